"""The leading eigenpairs of a large Gram matrix, from a few of its columns."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh, get_blas_funcs, get_lapack_funcs

from fieldfold.arrays import IntArray, RealArray
from fieldfold.numerics.threads import blocks
from fieldfold.progress import report

Matrix = NDArray[Any]
"""Real or complex, in double precision."""

_REDUNDANT = 0.02
"""A pivot is passed over if the others of its block leave this fraction of a typical one."""


class Gram(Protocol):
    """A positive semidefinite matrix that is never formed whole."""

    block_size: int

    def diagonal(self) -> RealArray:
        """Its diagonal."""

    def entries(self, rows: IntArray, columns: IntArray | None = None) -> Matrix:
        """Some rows, at some or (None) all of the columns."""


def leading_eigenpairs(
    gram: Gram, floor: float, *, expected_rank: int, seed: int
) -> tuple[RealArray, Matrix]:
    """The eigenvalues above `floor` times the largest, descending, with their vectors as columns.

    Randomly pivoted Cholesky (Chen, Epperly, Tropp and Webber, 2022) gives G = F^H F but for a
    remainder whose trace is below the last eigenvalue wanted.
    The rest is an eigenproblem for F F^H.
    """
    factor = _factor(gram, floor, expected_rank, np.random.default_rng(seed))
    report("finding the modes")
    square = get_blas_funcs("herk" if np.iscomplexobj(factor) else "syrk", (factor,))
    small = square(1.0, factor.T, trans=2, lower=1)
    driver = "evr" if np.iscomplexobj(small) else "evd"  # the quicker needs more memory
    values, vectors = eigh(small, lower=True, overwrite_a=True, check_finite=False, driver=driver)
    del small
    kept = int((values >= floor * values[-1]).sum())
    values = values[::-1][:kept]
    mixing = np.ascontiguousarray(vectors.T[::-1][:kept]) / np.sqrt(values)[:, None]
    del vectors
    for part in blocks(factor.shape[1], 2048):  # in place, since the factor may be gigabytes
        factor[:kept, part] = (mixing @ factor[:, part]).conj()
    return values, factor[:kept].T


def _factor(gram: Gram, floor: float, capacity: int, random: np.random.Generator) -> Matrix:
    residual = gram.diagonal().copy()
    size, total = len(residual), residual.sum()
    dtype = gram.entries(*[np.arange(1)] * 2).dtype
    factor, rank, largest = np.empty((min(size, capacity), size), dtype), 0, 0.0
    pivoted, inverse = get_lapack_funcs(("pstrf", "trtri"), (factor,))
    while rank < size and residual.sum() > max(0.5 * floor * largest, 1e-13 * total):
        report(f"building the basis: {rank:,} directions")
        drawn = np.unique(random.choice(size, gram.block_size, p=residual / residual.sum()))
        known = factor[:rank, drawn].conj().T
        block = gram.entries(drawn, drawn) - known @ known.conj().T
        upper, order, count, _ = pivoted(block, _REDUNDANT * residual[drawn].mean())
        if not (count := min(count, size - rank)):
            break
        order = order[:count] - 1
        rows = gram.entries(drawn[order])
        rows -= known[order] @ factor[:rank]
        rows = np.triu(inverse(upper[:count, :count])[0]).conj().T @ rows
        if rank + count > len(factor):
            larger = np.empty((min(size, rank * 5 // 4 + count), size), dtype)
            larger[:rank], factor = factor[:rank], larger
        factor[rank : rank + count], rank = rows, rank + count
        squares = (rows * rows.conj()).real
        largest = max(largest, squares.sum(axis=1).max())  # a lower bound on the first eigenvalue
        residual = np.maximum(residual - squares.sum(axis=0), 0)
        residual[drawn[order]] = 0
    return factor[:rank]
