"""Arrays that are kept in memory while they are few, and in a temporary file beyond that."""

import tempfile
from contextlib import ExitStack
from typing import IO

import numpy as np

from fieldfold.errors import OutputError

MEMORY_BYTES = 2**28
"""The arrays of one `Scratch` may take 256 MB of memory."""


class Scratch:
    """A list of arrays, any rows of which can be read back. Close it to free its file."""

    def __init__(self) -> None:
        self._items: list[np.ndarray | tuple[int, tuple[int, ...], np.dtype]] = []
        self._file: IO[bytes] | None = None
        self._held, self._cleanup = 0, ExitStack()

    def append(self, values: np.ndarray) -> int:
        """Keep one more array, and give its index."""
        if self._held + values.nbytes <= MEMORY_BYTES:
            self._held += values.nbytes
            self._items.append(values)
            return len(self._items) - 1
        try:
            self._file = self._file or self._cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            self._items.append((self._file.seek(0, 2), values.shape, values.dtype))
            self._file.write(np.ascontiguousarray(values).data)
            self._file.flush()
        except OSError as error:
            raise OutputError(
                f"the array does not fit in memory, and {tempfile.gettempdir()} cannot hold it: "
                f"{error.strerror}; set TMPDIR to a folder with more space"
            ) from None
        return len(self._items) - 1

    def read(self, index: int, rows: slice = slice(None)) -> np.ndarray:
        """Consecutive `rows` of the array at `index`, which must not be changed."""
        if isinstance(item := self._items[index], np.ndarray):
            return item[rows]
        assert self._file is not None
        start, shape, kind = item
        first, last, _ = rows.indices(shape[0])
        row_bytes = kind.itemsize * int(np.prod(shape[1:]))
        self._file.seek(start + first * row_bytes)
        return np.frombuffer(self._file.read((last - first) * row_bytes), kind).reshape(
            -1, *shape[1:]
        )

    def close(self) -> None:
        """Forget the arrays."""
        self._items.clear()
        self._cleanup.close()
