"""Access to the disk: clear errors on reading, and outputs that appear whole or not at all."""

import hashlib
import os
import secrets
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from fieldfold.errors import InputError, OutputError
from fieldfold.parameters import option

PathLike = str | os.PathLike[str]

_RENAME_PAUSES = (0.01, 0.05, 0.2, 0.75) if sys.platform == "win32" else ()
"""Seconds between tries. Windows renames nothing that is open, and a virus scanner opens each new
file for a moment."""

_partial_outputs: dict[Path, BinaryIO | None] = {}


@contextmanager
def open_input(path: PathLike) -> Iterator[BinaryIO]:
    """Open a file to read, or say why that is not possible."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; give a file")
    try:
        stream = path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    with stream:
        yield stream


def check_output(path: PathLike, *, overwrite: bool) -> None:
    """Refuse a place that cannot take an output. Call this before long work.

    Only a trial shows a disk that is full or read-only, so one byte is written and removed.
    """
    try:
        _check_name(Path(path), overwrite)
    except OSError as error:
        raise _cannot_write(path, error) from None
    check_folder(Path(path).resolve().parent, path)


def check_folder(folder: PathLike, subject: PathLike | None = None) -> None:
    """Refuse a folder in which no file can be written. The error names `subject`, or the folder."""
    try:
        with _trial_file(Path(folder)) as trial:
            trial.write(b"0")
    except OSError as error:
        raise _cannot_write(subject or folder, error) from None


def _trial_file(folder: Path) -> BinaryIO:
    """A file that vanishes when it is closed."""
    if sys.platform == "win32":
        # There `tempfile` takes a folder's refusal for a clash of names, and tries almost for ever.
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | os.O_TEMPORARY
        return os.fdopen(os.open(folder / _partial_name(), flags), "wb", buffering=0)
    else:
        return tempfile.TemporaryFile(buffering=0, prefix=".fieldfold-", dir=folder)


def _partial_name() -> str:
    return f".fieldfold-{secrets.token_hex(6)}.part"


def _cannot_write(path: PathLike, error: OSError) -> OutputError:
    return OutputError(f"{path}: cannot write it: {error.strerror or error}")


def _check_name(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; give a file name for the output")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist; create it first")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is not an ordinary file; give a file name for the output")
    if path.exists() and not overwrite:
        raise InputError(f"{path}: the file exists; give {option('overwrite', True)} to replace it")


@contextmanager
def open_output(path: PathLike, *, overwrite: bool = True) -> Iterator[BinaryIO]:
    """A stream whose bytes take the name `path` only if the block ends without an error."""
    check_output(path, overwrite=overwrite)
    target = Path(path).resolve()
    partial = target.with_name(_partial_name())
    _partial_outputs[partial] = None
    try:
        with partial.open("xb") as stream:
            _partial_outputs[partial] = stream
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        _check_name(Path(path), overwrite)
        # The only mode on Windows is read-only, with which `partial` could not be removed.
        if sys.platform != "win32" and target.exists():
            partial.chmod(target.stat().st_mode)
        rename(partial, target)
    except OSError as error:
        raise _cannot_write(path, error) from None
    finally:
        with suppress(OSError):
            partial.unlink()
        del _partial_outputs[partial]


def rename(path: Path, target: Path) -> Path:
    """Give a file or folder the name `target` in one step, in place of any file of that name."""
    for pause in _RENAME_PAUSES:
        with suppress(PermissionError):
            return path.replace(target)
        time.sleep(pause)
    return path.replace(target)


def discard_partial_outputs() -> None:
    """Remove the outputs that are still being written, for a process that must end at once."""
    for partial, stream in _partial_outputs.copy().items():
        if sys.platform == "win32" and stream is not None:  # it deletes no open file
            with suppress(OSError, ValueError):
                os.close(stream.fileno())
        with suppress(OSError):
            partial.unlink()


def file_digest(path: PathLike) -> str:
    """The SHA-256 of a file's contents, in hexadecimal."""
    digest = hashlib.sha256()
    with open_input(path) as stream:
        try:
            while block := stream.read(1 << 18):
                digest.update(block)
        except OSError as error:
            raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    return digest.hexdigest()


def make_folder(path: PathLike) -> None:
    """Create a folder for outputs, unless it is there."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{path}: this is a file, or lies in one; give a folder") from None
    except OSError as error:
        raise OutputError(f"{path}: cannot create the folder: {error.strerror}") from None
