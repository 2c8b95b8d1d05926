"""Some of the singular values of a large dense matrix."""

import numpy as np
from scipy.linalg import LinAlgError, blas, cho_factor, cho_solve, eigvalsh, qr, svd
from scipy.sparse.linalg import LinearOperator, eigsh

from fieldfold.arrays import ComplexArray, RealArray

_OVERSAMPLING, _POWER_STEPS = 10, 2
"""The usual values for the randomised SVD, as Halko, Martinsson and Tropp advise."""
_DENSE = 600
"""Up to this many columns all the eigenvalues are found. For more, Lanczos' method finds two."""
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
