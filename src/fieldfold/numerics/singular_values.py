"""Some of the singular values of a large dense matrix."""

from typing import Any

import numpy as np
from scipy.linalg import (
    LinAlgError,
    blas,
    cho_factor,
    cho_solve,
    eigvalsh,
    get_blas_funcs,
    get_lapack_funcs,
    lapack,
    qr,
    svd,
)
from scipy.sparse.linalg import LinearOperator, eigsh

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.progress import report

_OVERSAMPLING, _POWER_STEPS = 10, 2
"""The usual values for the randomised SVD, as Halko, Martinsson and Tropp advise."""
_DENSE = 600
"""Up to this many columns all the eigenvalues are found. For more, Lanczos' method finds two."""
_ROWS_AT_ONCE = 128
"""Enough for matrix products to run at full speed. More would overshoot the rank further."""
_REDUNDANT = 0.02
"""A row is passed over if the others of its block leave this fraction of a typical one's power."""
_ABOVE_NOISE = 5
"""In white noise the largest singular value is under four times the one three quarters down."""
_LEAST_SIGNAL, _ENOUGH_FOR_A_FLOOR = 1e-6, 16
"""No measurement holds signal 120 dB down, and fewer singular values may all be signal."""


def randomised_svd(matrix: ComplexArray, rank: int, *, seed: int) -> tuple[ComplexArray, RealArray]:
    """The first `rank` left singular vectors, as columns, and their singular values.

    Reference: Halko, Martinsson and Tropp, SIAM Review 53 (2011).
    """
    width = min(rank + _OVERSAMPLING, *matrix.shape)
    trial = np.random.default_rng(seed).standard_normal((matrix.shape[1], 2 * width)).view(complex)
    span = qr(matrix @ trial, mode="economic")[0]
    for _ in range(_POWER_STEPS):
        back = qr((span.conj().T @ matrix).conj().T, mode="economic")[0]
        span = qr(matrix @ back, mode="economic")[0]
    left, values, _ = svd(span.conj().T @ matrix, full_matrices=False)
    return span @ left[:, :rank], values[:rank]


def leading_singular_vectors(
    matrix: ComplexArray, floor: float, *, seed: int
) -> tuple[ComplexArray, RealArray]:
    """The left singular vectors, as columns, and the singular values above `floor` of the largest.

    Rows are drawn with a chance in proportion to the power that the earlier ones leave of them,
    and made orthonormal (Deshpande, Rademacher, Vempala and Wang, Theory of Computing 2, 2006).
    That does not square the singular values, so single precision serves for a `floor` of 1e-3.
    """
    image = _on_row_space(matrix, floor, np.random.default_rng(seed))
    report("finding the modes")
    small = get_blas_funcs("herk", (image,))(1.0, image.T, trans=2, lower=1)
    # With SciPy's least workspace, LAPACK would transform the vectors one reflection at a time.
    work = len(small) * (len(small) + 2 * _ROWS_AT_ONCE)
    values, vectors, _ = get_lapack_funcs("heevd", (small,))(small, lower=1, lwork=work)
    kept = np.flatnonzero(values >= floor**2 * values[-1])[::-1]
    values = np.sqrt(values[kept])
    return image.T @ (vectors[:, kept] / values), values.astype(float)


def _on_row_space(matrix: ComplexArray, floor: float, random: np.random.Generator) -> ComplexArray:
    """(rank, rows) the matrix's rows, in an orthonormal basis that holds nearly all of them."""
    size, limit = len(matrix), min(matrix.shape)
    # Rows of these that are never written take no memory.
    basis, image = (np.empty((limit, length), matrix.dtype) for length in matrix.shape[::-1])
    residual = _row_powers(matrix)
    rounding, rank, largest = np.finfo(matrix.real.dtype).eps * residual, 0, 0.0
    while rank < limit:
        report(f"building the basis: {rank:,} directions")
        chance = np.maximum(residual, rounding)
        chance /= chance.sum()
        drawn, times = np.unique(random.choice(size, _ROWS_AT_ONCE, p=chance), return_counts=True)
        rows = matrix[drawn] - image[:rank, drawn].T @ basis[:rank]
        # The drawn rows show what is left even when `residual` is lost in rounding.
        if times @ (_row_powers(rows) / chance[drawn]) <= _ROWS_AT_ONCE * floor**2 * largest:
            break
        rows = _orthonormal(rows)[: limit - rank]
        rows = _orthonormal(rows - (rows.conj() @ basis[:rank].T).conj() @ basis[:rank])
        new = slice(rank, rank := rank + len(rows))
        basis[new], image[new] = rows, rows.conj() @ matrix.T
        largest = max(largest, _row_powers(image[new]).max())  # at most the first eigenvalue
        residual -= _row_powers(image[new].T)
    return image[:rank]


def _row_powers(matrix: ComplexArray) -> RealArray:
    parts = (matrix.real, matrix.imag)
    return np.sum([np.einsum("ij,ij->i", part, part, dtype=float) for part in parts], axis=0)


def _orthonormal(rows: ComplexArray) -> ComplexArray:
    """Orthonormal rows that span all but the redundant ones, by pivoted Cholesky QR."""
    products: Any = (rows @ rows.conj().T).astype(complex)
    upper, order, count, _ = lapack.zpstrf(products, _REDUNDANT * products.diagonal().real.mean())
    inverse = np.triu(lapack.ztrtri(upper[:count, :count])[0])
    return inverse.conj().T.astype(rows.dtype) @ rows[order[:count] - 1]


def extreme_singular_values(matrix: ComplexArray) -> tuple[float, float]:
    """The smallest and the largest. With fewer rows than columns, the smallest is 0."""
    gram = blas.zherk(1.0, matrix, trans=2, lower=1)
    if len(gram) <= _DENSE:
        low, high = eigvalsh(gram, lower=True)[[0, -1]]
        return float(np.sqrt(max(low, 0))) * (len(matrix) >= len(gram)), float(np.sqrt(high))

    def top(product: object) -> float:
        operator = LinearOperator(gram.shape, product, dtype=complex)
        start = np.ones(len(gram))
        return float(eigsh(operator, 1, v0=start, tol=1e-3, return_eigenvectors=False)[0])

    high = top(lambda x: blas.zhemv(1.0, gram, x, lower=1))
    try:
        factor = cho_factor(gram, lower=True, overwrite_a=True)
    except LinAlgError:
        return 0.0, high**0.5
    low = top(lambda x: cho_solve(factor, x, check_finite=False)) ** -0.5
    return low * (len(matrix) >= len(gram)), high**0.5


def signal_rank(singular: RealArray) -> int:
    """How many of a matrix's descending singular values stand above those of its white noise."""
    floor = singular[3 * len(singular) // 4] if len(singular) >= _ENOUGH_FOR_A_FLOOR else 0.0
    return max(1, int((singular > max(_ABOVE_NOISE * floor, _LEAST_SIGNAL * singular[0])).sum()))
