"""Linear operators known only by their products."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.numerics.compiled import kernel


@dataclass(frozen=True)
class Operator:
    """A linear map and its adjoint. `outer @ inner` applies `inner` first."""

    forward: Callable[[ComplexArray], ComplexArray]
    adjoint: Callable[[ComplexArray], ComplexArray]

    def __matmul__(self, inner: "Operator") -> "Operator":
        return Operator(
            lambda unknowns: self.forward(inner.forward(unknowns)),
            lambda values: inner.adjoint(self.adjoint(values)),
        )


def squared_norm(array: ComplexArray) -> float:
    """The sum of the squared magnitudes."""
    return float(np.vdot(array, array).real)


def mixing(matrix: ComplexArray) -> Operator:
    """Multiplication by `matrix` along the first axis."""
    conjugate = matrix.conj().T
    return Operator(
        lambda rows: np.tensordot(matrix, rows, 1), lambda rows: np.tensordot(conjugate, rows, 1)
    )


def scaling(weights: RealArray | BoolArray) -> Operator:
    """Multiplication of each entry by its real weight."""
    return Operator(lambda values: values * weights, lambda values: values * weights)


def sampled_product(
    left: NDArray[np.number], rows: IntArray, columns: IntArray, shape: tuple[int, ...]
) -> Operator:
    """From X (B, *shape) to some entries of `left` @ X, without forming the rest of the product.

    Entry i is in row `rows[i]` and column `columns[i]`, where the axes of `shape` are flattened.
    """
    left = np.ascontiguousarray(left)

    def forward(right: ComplexArray) -> ComplexArray:
        return _entries(left, right.reshape(len(right), -1).T.copy(), rows, columns)

    def adjoint(entries: ComplexArray) -> ComplexArray:
        transposed = np.zeros((np.prod(shape), left.shape[1]), complex)
        _add_entries(left, transposed, rows, columns, entries)
        return transposed.T.copy().reshape(-1, *shape)

    return Operator(forward, adjoint)


@kernel
def _entries(
    left: NDArray[np.number], right: ComplexArray, rows: IntArray, columns: IntArray
) -> ComplexArray:
    """(left @ right.T)[rows, columns]."""
    entries = np.empty(len(rows), np.complex128)
    for i in range(len(rows)):
        first, second, total = left[rows[i]], right[columns[i]], 0j
        for k in range(len(first)):
            total += first[k] * second[k]
        entries[i] = total
    return entries


@kernel
def _add_entries(
    left: NDArray[np.number],
    right: ComplexArray,
    rows: IntArray,
    columns: IntArray,
    entries: ComplexArray,
) -> None:
    """Add to `right` the adjoint of `_entries`, as a map of its right factor."""
    for i in range(len(rows)):
        first, second, entry = left[rows[i]], right[columns[i]], entries[i]
        for k in range(len(first)):
            second[k] += first[k].conjugate() * entry
