"""A sparse matrix whose rows come in runs that share their columns."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldfold.arrays import IntArray
from fieldfold.numerics.compiled import kernel
from fieldfold.numerics.threads import for_each, shared_blocks


class BlockRows:
    """Run g is rows g * size to (g + 1) * size, and has entries in `columns[g]`, in complex64.

    The entries are zero until `block(g)` is filled in.
    """

    def __init__(self, columns: list[IntArray], size: int) -> None:
        self._columns = np.concatenate(columns)
        self._starts = np.cumsum([0, *map(len, columns)])
        self._entries = np.zeros((len(self._columns), size), np.complex64)

    def block(self, run: int) -> NDArray[Any]:
        """A view of the transpose of a run's entries: (columns, size)."""
        return self._entries[self._starts[run] : self._starts[run + 1]]

    def __call__(self, vectors: NDArray[Any]) -> NDArray[Any]:
        """The product with each row of complex64 `vectors` (R, N)."""
        vectors = np.ascontiguousarray(vectors)
        out, entries = np.empty_like(vectors), self._entries.view(np.float32)

        def multiply(runs: slice) -> None:
            _multiply(vectors, self._columns, self._starts, entries, out, runs.start, runs.stop)

        for_each(multiply, shared_blocks(len(self._starts) - 1, 256))
        return out


@kernel
def _multiply(
    vectors: NDArray[Any], columns: IntArray, starts: IntArray, entries: NDArray[Any],
    out: NDArray[Any], first: int, last: int,
) -> None:  # fmt: skip
    # BLAS copies a complex matrix before it multiplies, which for a few vectors takes longer than
    # the product. Its real routines need not, so real and imaginary parts go separately.
    count, length = vectors.shape
    size = entries.shape[1] // 2
    products = np.empty((2 * count, 2 * size), np.float32)
    for run in range(first, last):
        used = columns[starts[run] : starts[run + 1]]
        parts = np.empty((2 * count, len(used)), np.float32)
        for r in range(count):
            for j in range(len(used)):
                value = vectors[r, used[j]]
                parts[2 * r, j], parts[2 * r + 1, j] = value.real, value.imag
        np.dot(parts, entries[starts[run] : starts[run + 1]], products)
        for r in range(count):
            real, imaginary, row = products[2 * r], products[2 * r + 1], out[r, run * size :]
            for i in range(min(size, length - run * size)):
                row[i] = complex(
                    real[2 * i] - imaginary[2 * i + 1], real[2 * i + 1] + imaginary[2 * i]
                )
