"""The record, kept beside a batch's outputs, of which files it made and from what."""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from fieldfold.batches.input_files import real_path
from fieldfold.errors import InputError, OutputError
from fieldfold.files import check_output, file_digest, open_input, open_output
from fieldfold.parameters import option

NAME = ".fieldfold-batch.jsonl"


@dataclass(frozen=True)
class Entry:
    """How an output came to be.

    Attributes:
        source: the input's path from the folder of outputs.
        content, recipe: digests of the input, and of the job with its options.
        nbytes, error, estimated_error, seconds, warnings: what the summary says of it.
    """

    source: str = ""
    content: str = ""
    recipe: str = ""
    nbytes: int | None = None
    error: float | None = None
    estimated_error: float | None = None
    seconds: float | None = None
    warnings: list[str] = field(default_factory=list)


class Ledger:
    """A line for each output ever written, under its name and the digest of its bytes.

    The line goes in before the output does. So wherever a run is cut off, the file that is there,
    old or new, is known as the batch's own; and one that somebody changed is not.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self._real_folder = folder, real_path(folder)
        self._entries: dict[str, dict[str, Entry]] = {}
        if os.path.lexists(folder / NAME):
            with open_input(folder / NAME) as stream:
                for line in stream:
                    with suppress(ValueError, LookupError, TypeError):  # cut short by a power cut
                        record = json.loads(line)
                        self._note(record["name"], record["digest"], Entry(**record["entry"]))

    def source_of(self, path: Path) -> str:
        """The name by which an input is known. It holds if both folders move together."""
        try:
            return Path(os.path.relpath(real_path(path), self._real_folder)).as_posix()
        except ValueError:  # on another drive
            return real_path(path).as_posix()

    def owners(self) -> dict[str, Entry]:
        """The newest entry of each model that is still in the folder."""
        newest = {name: [*entries.values()][-1] for name, entries in self._entries.items()}
        return {
            name: entry
            for name, entry in newest.items()
            if entry.source and os.path.lexists(self.folder / name)
        }

    def entry(self, name: str) -> Entry | None:
        """The record of the file `name`, if it is there as a batch wrote it."""
        if name in self._entries and (self.folder / name).is_file():
            with suppress(InputError):
                return self._entries[name].get(file_digest(self.folder / name))
        return None

    def check(self, name: str, *, overwrite: bool) -> None:
        """Refuse to replace what a batch did not write, unless that is allowed."""
        path = self.folder / name
        check_output(path, overwrite=True)
        if not overwrite and os.path.lexists(path) and self.entry(name) is None:
            raise InputError(
                f"{path}: the file exists, and a batch did not write it or it has been changed; "
                f"move it, or give {option('overwrite', True)} to replace it"
            )

    def write(self, name: str, data: bytes, entry: Entry, *, overwrite: bool) -> None:
        """Put an output in place, whole or not at all."""
        self.check(name, overwrite=overwrite)
        self.record(name, hashlib.sha256(data).hexdigest(), entry)
        with open_output(self.folder / name) as stream:
            stream.write(data)

    def record(self, name: str, digest: str, entry: Entry) -> None:
        """Add a line. It starts with the line break, which sets it apart from a torn one."""
        line = json.dumps({"name": name, "digest": digest, "entry": asdict(entry)})
        try:
            with (self.folder / NAME).open("ab") as stream:
                stream.write(f"\n{line}".encode())
                stream.flush()
                os.fsync(stream.fileno())
        except OSError as error:
            raise OutputError(f"{self.folder}: cannot write in it: {error.strerror}") from None
        self._note(name, digest, entry)

    def _note(self, name: str, digest: str, entry: Entry) -> None:
        if name == Path(name).name:
            entries = self._entries.setdefault(name, {})
            entries.pop(digest, None)
            entries[digest] = entry
