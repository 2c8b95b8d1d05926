"""The bytes of an input, with gzip undone and the file's name put into every error."""

import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import BinaryIO, cast

from fieldfold.errors import FieldfoldError, InputError
from fieldfold.files import PathLike, open_input
from fieldfold.formats.limits import check_unpacked

_GZIP_MAGIC = b"\x1f\x8b"


@dataclass(frozen=True)
class Source:
    """A stream that can be rewound, and how many bytes it holds."""

    stream: BinaryIO
    size: int

    def head(self, count: int) -> bytes:
        """The first bytes. The stream is left at its start."""
        self.stream.seek(0)
        head = self.stream.read(count)
        self.stream.seek(0)
        return head

    @property
    def is_zip(self) -> bool:
        """Whether it begins as a ZIP archive does, like .npz and .xlsx."""
        return self.head(4) == b"PK\x03\x04"


@contextmanager
def open_source(path: PathLike) -> Iterator[Source]:
    """Open `path`. An InputError from within the block gains the file's name."""
    with open_input(path) as stream:
        try:
            yield _unpacked(stream if stream.seekable() else io.BytesIO(stream.read()))
        except InputError as error:
            joint = ", " if str(error).startswith(("line ", "row ")) else ": "
            raise InputError(f"{os.fspath(path)}{joint}{error}") from None
        except MemoryError:
            raise FieldfoldError(
                f"{os.fspath(path)}: there is not enough memory to read it; split it by frequency"
            ) from None


def _unpacked(stream: BinaryIO) -> Source:
    source = Source(stream, stream.seek(0, os.SEEK_END))
    if source.head(2) == _GZIP_MAGIC:
        # The size in the trailer proves nothing, so one pass measures it and tests the checksum.
        inner, size = gzip.GzipFile(fileobj=stream), 0
        try:
            while block := inner.read(1 << 20):
                size += len(block)
                check_unpacked(size, source.size)
        except (OSError, EOFError, zlib.error):
            raise InputError("its gzip data is damaged or cut short; copy it again") from None
        inner.seek(0)
        source = Source(cast(BinaryIO, inner), size)
    if source.size == 0:
        raise InputError("the file is empty; export it again")
    return source


@contextmanager
def library_errors(what: str) -> Iterator[None]:
    """Turn whatever another library raises on a damaged file into an InputError."""
    try:
        yield
    except (FieldfoldError, MemoryError):
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(f"it is not a valid {what} ({reason}); save or copy it again") from None


def open_archive(source: Source) -> zipfile.ZipFile:
    """The ZIP archive in `source`, once the sizes that it claims are found to be in proportion."""
    with library_errors("ZIP archive"):
        archive = zipfile.ZipFile(source.stream)
    check_unpacked(sum(member.file_size for member in archive.infolist()), source.size)
    return archive
