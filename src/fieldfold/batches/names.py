"""A model's name for each input: never another input's, and the same in every run."""

import itertools
import os
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from fieldfold.batches.input_files import real_path
from fieldfold.batches.ledger import Ledger
from fieldfold.errors import InputError
from fieldfold.files import file_digest

_UNNUMBERED_NAMES = 4
"""How many names `_candidates` gives before it starts to count."""


def model_names(inputs: list[Path], ledger: Ledger) -> dict[Path, str]:
    """The name that each input's model has already, or else the shortest that is its alone."""
    names = _earlier_names(inputs, ledger)
    folder = real_path(ledger.folder)
    inputs_here = [path.name for path in map(real_path, inputs) if path.parent == folder]
    taken = set(map(_comparable, [*ledger.owners(), *inputs_here]))
    unnamed = {path: _candidates(path) for path in inputs if path not in names}
    for turn in itertools.count():
        if not unnamed:
            break
        proposals = {path: next(candidates) for path, candidates in unnamed.items()}
        demand = Counter(map(_comparable, proposals.values()))
        for path, name in proposals.items():
            is_numbered = turn >= _UNNUMBERED_NAMES
            if _comparable(name) not in taken and (is_numbered or demand[_comparable(name)] == 1):
                names[path] = name
                taken.add(_comparable(name))
                del unnamed[path]
    return {path: names[path] for path in inputs}


def _earlier_names(inputs: list[Path], ledger: Ledger) -> dict[Path, str]:
    """An input that has moved is known again by its file name and contents."""
    owners = ledger.owners()
    by_source = {entry.source: name for name, entry in owners.items()}
    folder = real_path(ledger.folder)
    sources = {path: ledger.source_of(path) for path in inputs}
    names = {path: by_source.pop(source) for path, source in sources.items() if source in by_source}
    gone = {
        (Path(source).name, owners[name].content): name
        for source, name in by_source.items()
        if not os.path.lexists(folder / source)
    }
    gone_names = {file_name for file_name, _ in gone}
    for path, source in sources.items():
        if path not in names and Path(source).name in gone_names and os.path.isfile(path):  # noqa: PTH113
            with suppress(InputError, KeyError):
                names[path] = gone.pop((Path(source).name, file_digest(path)))
    return names


def _candidates(path: Path) -> Iterator[str]:
    """For a/horn.ffs: horn, horn.ffs, a-horn, a-horn.ffs, a-horn-1, a-horn-2 and so on."""
    stem = Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
    parent = real_path(path.parent).name
    for name in (stem, path.name, f"{parent}-{stem}", f"{parent}-{path.name}"):
        yield f"{name}.fold"
    for number in itertools.count(1):
        yield f"{parent}-{stem}-{number}.fold"


def _comparable(name: str) -> str:
    """The same for names that some file system takes for one."""
    return unicodedata.normalize("NFD", name).casefold()
