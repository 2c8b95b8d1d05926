"""The randomised singular value decomposition of Halko, Martinsson and Tropp."""

import numpy as np
from scipy.linalg import qr, svd

from fieldfold.arrays import ComplexArray, RealArray

_OVERSAMPLING = 10
_POWER_STEPS = 2


def randomised_svd(matrix: ComplexArray, rank: int, *, seed: int) -> tuple[ComplexArray, RealArray]:
    """The first `rank` left singular vectors, as columns, and their singular values."""
    width = min(rank + _OVERSAMPLING, *matrix.shape)
    trial = np.random.default_rng(seed).standard_normal((matrix.shape[1], 2 * width)).view(complex)
    span = qr(matrix @ trial, mode="economic")[0]
    for _ in range(_POWER_STEPS):
        back = qr((span.conj().T @ matrix).conj().T, mode="economic")[0]
        span = qr(matrix @ back, mode="economic")[0]
    left, values, _ = svd(span.conj().T @ matrix, full_matrices=False)
    return span @ left[:, :rank], values[:rank]
