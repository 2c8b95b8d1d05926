"""Products of a few complex rows with each of many small matrices.

BLAS copies a complex matrix before it multiplies, which for a few rows takes longer than the
product. Its real routines need not, so treating the matrices as real is about twice as fast.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def times(rows: NDArray[Any], matrices: NDArray[Any]) -> NDArray[Any]:
    """rows (B, R, M) @ matrices (B, M, N), where each of the latter is contiguous."""
    batch, count, length = rows.shape
    parts = np.empty((batch, 2 * count, length), matrices.real.dtype)
    parts[:, :count], parts[:, count:] = rows.real, rows.imag
    products = (parts @ matrices.view(parts.dtype)).view(matrices.dtype)
    result = 1j * products[:, count:]
    result += products[:, :count]
    return result


def times_transposed(rows: NDArray[Any], matrices: NDArray[Any]) -> NDArray[Any]:
    """rows (B, R, N) @ the transposes of matrices (B, M, N)."""
    batch, count, length = rows.shape
    real = matrices.real.dtype
    columns = np.empty((batch, length, 2, count), matrices.dtype)
    columns[:, :, 0], columns[:, :, 1] = rows.mT, 1j * rows.mT
    products = matrices.view(real) @ columns.view(real).reshape(batch, 2 * length, 2 * count)
    return products.view(matrices.dtype).mT


def in_groups(rows: NDArray[Any], size: int) -> NDArray[Any]:
    """(R, N) as (G, R, size), with zeros after the end."""
    padded = np.zeros((len(rows), -(-rows.shape[1] // size) * size), rows.dtype)
    padded[:, : rows.shape[1]] = rows
    return np.ascontiguousarray(padded.reshape(len(rows), -1, size).swapaxes(0, 1))


def ungrouped(grouped: NDArray[Any], length: int) -> NDArray[Any]:
    """The inverse of `in_groups`, for rows of `length`."""
    return grouped.swapaxes(0, 1).reshape(grouped.shape[1], -1)[:, :length]
