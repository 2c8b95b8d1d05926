"""An array from one file for each port, and one file for each port from an array."""

import math
import os
import re
import unicodedata
import warnings
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from fieldfold import progress
from fieldfold.errors import CoverageWarning, InputError, OutputWarning, warn
from fieldfold.fields.joining import joined_arrays, joined_samples
from fieldfold.fields.ports.array_samples import ArraySamples, PortReader, port_names
from fieldfold.fields.positions import resolving_step
from fieldfold.fields.samples import SphereSamples
from fieldfold.files import PathLike, check_output
from fieldfold.formats.ports.neutral_ports import MOST_BYTES_IN_MEMORY
from fieldfold.formats.ports.touchstone import is_touchstone, natural_key

PLACEHOLDER = "{port}"
"""In the name of an output, this stands for the name of each port."""
Opener = Callable[[Any], Any]
"""Gives the contents of a file, or an object itself, with the reading options applied."""

_CST_EXCITATION = re.compile(r".*\[([^][]+)\]")
"""CST ends the name of a far field with its excitation, as in farfield (f=2.4) [1]."""
_UNSAFE_IN_NAME = re.compile(r'[<>:"/\\|?*\x00-\x1f]|^[.-]|[. ]$')
_DEVICE_NAME = re.compile(r"^(?:con|prn|aux|nul|com[1-9]|lpt[1-9])(?= *(?:\.|$))", re.IGNORECASE)
"""On Windows, AUX.ffd is a device and no file."""


def gather_ports(sources: Any, open_one: Opener, name: str = "") -> ArraySamples:
    """The array whose ports are `sources`, which may be files, folders or objects.

    A port is named by its key in a mapping, or after its file. It may have several files, for
    different frequencies: those of a list, of a folder, or with one excitation in CST's names.
    Files that hold several ports each are the parts of one array. Large files are read lazily.
    """
    groups = _groups(sources)
    first = [open_one(part) for part in next(iter(groups.values()))]
    if hasattr(first[0], "port") and len(groups) == len(first) == 1:
        return first[0]
    if isinstance(first[0], ArraySamples):
        others = [part for group in list(groups.values())[1:] for part in group]
        return joined_arrays([_require_array(each) for each in (*first, *map(open_one, others))])
    files = [part for group in groups.values() for part in group if _is_path(part)]
    size = sum(Path(file).stat().st_size for file in files if Path(file).is_file())
    is_lazy = size > MOST_BYTES_IN_MEMORY and isinstance(first[0], SphereSamples)
    opened: list[Any] = [first]
    for port, group in list(groups.items())[1:]:
        progress.report(f"reading port {port}")
        opened.append(group if is_lazy else [*map(open_one, group)])
    sample = _sampler(first if is_lazy else [part for group in opened for part in group])
    patterns: list[SphereSamples | PortReader] = [
        partial(_read_port, group, open_one, sample) if is_lazy and place else _port(group, sample)
        for place, group in enumerate(opened)
    ]
    return ArraySamples(patterns, tuple(groups), source=name)


def _is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def _require_array(data: Any) -> ArraySamples:
    if not isinstance(data, ArraySamples):
        name = getattr(data, "source", "") or "one input"
        raise InputError(f"{name} holds one port, and another input several; give one kind only")
    return data


def _files_in(source: Any) -> list[Any]:
    """The parts of one port, or the files of a folder but for hidden and Touchstone ones."""
    if not (_is_path(source) and Path(source).is_dir()):
        return list(source) if isinstance(source, list | tuple) else [source]
    files = [path for path in Path(source).iterdir() if path.is_file() and path.name[0] != "."]
    files = [path for path in files if not is_touchstone(path)]
    if not files:
        raise InputError(f"{os.fspath(source)}: this folder holds no patterns")
    return sorted(files, key=lambda path: natural_key(path.name))


def _groups(sources: Any) -> dict[str, list[Any]]:
    """The sources of each port, by its name."""
    names: Sequence[str] | None = None
    if isinstance(sources, Mapping):
        names, sources = list(sources), list(sources.values())
    elif not isinstance(sources, list | tuple) or (len(sources) == 1 and _is_path(sources[0])):
        sources = _files_in(sources[0] if isinstance(sources, list | tuple) else sources)
    if not all(groups := [_files_in(source) for source in sources]) or not groups:
        raise InputError("give at least one pattern for each port")
    if names is None and all(map(_is_path, sources)):
        paths = [Path(source).absolute() for source in sources]
        if len(set(paths)) < len(paths):
            twice = next(path for path in paths if paths.count(path) > 1)
            raise InputError(f"{twice.name} is given twice; give each port once")
        stems = [_stem(path) for path in paths]
        excitations = [match[1] for match in map(_CST_EXCITATION.fullmatch, stems) if match]
        if len(excitations) == len(stems) and len(set(excitations)) > 1:
            by_excitation = defaultdict(list)
            for excitation, source in zip(excitations, sources, strict=True):
                by_excitation[excitation].append(source)
            return dict(sorted(by_excitation.items(), key=lambda item: natural_key(item[0])))
        choices = stems, [path.parent.name for path in paths], [path.name for path in paths]
        names = next((each for each in choices if len(set(each)) == len(paths)), None)
    return dict(zip(port_names(names, len(groups)), groups, strict=True))


def _stem(path: Path) -> str:
    return path.name if path.is_dir() else Path(path.name.removesuffix(".gz")).stem


def _sampler(parts: list[Any]) -> dict[str, Any]:
    """Where coefficients and models are evaluated: as other ports are, or finely enough for all."""
    for part in parts:
        if isinstance(part, SphereSamples):
            return {
                "theta": part.theta,
                "phi": part.phi,
                "radius": part.radius,
                "grid": part.is_grid,
            }
    degrees = [part.expansion().recentred().degree for part in parts if hasattr(part, "expansion")]
    return {"step": resolving_step(max(degrees, default=1) + 1)}


def _read_port(group: list[Any], open_one: Opener, sampling: dict[str, Any]) -> SphereSamples:
    return _port([*map(open_one, group)], sampling)


def _port(parts: list[Any], sampling: dict[str, Any]) -> SphereSamples:
    samples = []
    for part in parts:
        name = getattr(part, "source", "") or "an input"
        if hasattr(part, "port"):
            raise InputError(
                f"{name} holds several ports, and another input one; give one kind only"
            )
        if hasattr(part, "expansion"):
            part = _evaluated(part, sampling)
        if not isinstance(part, SphereSamples):
            raise InputError(f"{name}: a port must be a field on a sphere, and this is none")
        samples.append(part)
    return joined_samples(samples)


def _evaluated(waves: Any, sampling: dict[str, Any]) -> SphereSamples:
    """The samples of coefficients or a model, with NaN where their own data had none."""
    with warnings.catch_warnings(action="ignore", category=CoverageWarning):
        samples = waves.evaluate(**sampling)
    for values, coverage in zip(
        samples.components.values(), waves.coverage.polarisations, strict=True
    ):
        values[:, coverage.misses(*samples.directions()).reshape(values.shape[1:])] = math.nan
    return replace(samples, source=getattr(waves, "source", ""), notes=waves.notes)


def file_names(ports: Sequence[str], *, whole: bool = False) -> list[str]:
    """The ports' names with nothing in them that leaves a folder or that Windows forbids.

    With `whole`, each is all of its file's name but for the extension.
    """
    names = [_UNSAFE_IN_NAME.sub("_", port)[:100] for port in ports]
    if whole:
        names = [_DEVICE_NAME.sub(r"\g<0>_", name) for name in names]
    # macOS takes two spellings of an accented letter for one.
    if len({unicodedata.normalize("NFD", name).casefold() for name in names}) == len(names):
        return names
    return [f"{number}_{name}" for number, name in enumerate(names, 1)]


def port_paths(output: PathLike, ports: Sequence[str]) -> list[Path]:
    """The files that an output stands for: itself, or one for each port if it has {port}."""
    if PLACEHOLDER not in (path := Path(output)).name:
        return [path]
    names = file_names(ports, whole=path.name.partition(".")[0] == PLACEHOLDER)
    return [path.with_name(path.name.replace(PLACEHOLDER, name)) for name in names]


def one_port_only(output: PathLike, count: int) -> InputError:
    """The error for an output whose format holds one port, with the ways out."""
    path = Path(output)
    return InputError(
        f"{output}: this format holds one port, and there are {count}; write .npz, or "
        f"{path.stem}_{PLACEHOLDER}{path.suffix} for a file for each port, or pick a port or a beam"
    )


def write_port_files(
    array: Any, output: PathLike, write: Callable[[Any, Path], None], *, overwrite: bool
) -> None:
    """Write each port of samples or a model. No file is replaced unless all of them may be."""
    paths = port_paths(output, array.port)
    for path in paths:
        check_output(path, overwrite=overwrite)
    notices: dict[tuple[Any, str], None] = {}
    for index, path in enumerate(paths):
        progress.report(f"writing port {array.port[index]}")
        with warnings.catch_warnings(record=True, action="always") as caught:
            write(array[index], path)
        # What holds for every file is said once.
        for each in caught:
            notices[each.category, str(each.message).replace(str(path), str(output))] = None
    for category, message in notices:
        warn(category, message)
    if array.network is not None:
        warn(
            OutputWarning,
            f"{output}: these files have no place for the S-parameters; write those to a name "
            f"that ends in .s{len(paths)}p",
        )
