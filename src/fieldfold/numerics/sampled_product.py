"""Chosen entries of a product of two thin matrices, without the rest of it."""

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray
from fieldfold.numerics.compiled import kernel


@kernel
def entries_of_product(
    left: ComplexArray, right: ComplexArray, rows: IntArray, columns: IntArray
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
def add_to_factor(
    left: ComplexArray,
    right: ComplexArray,
    rows: IntArray,
    columns: IntArray,
    entries: ComplexArray,
) -> None:
    """Add to `right` the adjoint of `entries_of_product`, as a map of its right factor."""
    for i in range(len(rows)):
        first, second, entry = left[rows[i]], right[columns[i]], entries[i]
        for k in range(len(first)):
            second[k] += first[k].conjugate() * entry
