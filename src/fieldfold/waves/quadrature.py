"""Exact integration over theta from rings that cover the sphere.

In a tangential field, the factor of exp(j m phi) is a cosine series in theta for odd m and a sine
series for even m. The rings determine that series, and the integral of a product of two series is
known in closed form. This one rule is exact on Gauss-Legendre rings and on equiangular rings with
both poles, one or none, up to the highest degree that they can hold.
"""

from functools import lru_cache

import numpy as np
from scipy.special import roots_legendre

from fieldfold.arrays import RealArray
from fieldfold.fields.coverage import GAP_STEPS
from fieldfold.waves.ring_transform import is_mirrored

_POLE = 1e-7


def gauss_legendre_grid(degree: int) -> tuple[RealArray, RealArray]:
    """Theta and phi of the smallest grid that holds `degree`: N + 1 rings of 2N + 1 points."""
    theta = _gauss_rings(degree + 1)
    return (theta + np.pi - theta[::-1]) / 2, np.arange(2 * degree + 1) * np.pi / (degree + 0.5)


@lru_cache(maxsize=32)
def _gauss_rings(count: int) -> RealArray:
    return np.arccos(roots_legendre(count)[0][::-1])


def ring_degree(theta: RealArray) -> int:
    """The highest degree that these rings hold, if they cover the sphere."""
    return min(int((np.sin(theta) > _POLE).sum()), len(theta) - 1)


def ring_quadrature(theta: RealArray) -> RealArray | None:
    """Matrices [m mod 2, parity about the equator] for `RingTransform.adjoint`.

    On Gauss-Legendre rings they come down to one weight for each ring of the northern half, which
    is given instead. None if the rings leave so large a gap that interpolating across it would
    amplify noise.
    """
    if ring_degree(theta) < 1 or theta[0] < -_POLE or theta[-1] > np.pi + _POLE:
        return None
    steps = np.diff(theta)
    widest = max(steps.max(), theta[0], np.pi - theta[-1])
    if steps.min() <= 0 or widest > GAP_STEPS * np.pi / len(theta):
        return None
    return _matrices(theta.tobytes())


@lru_cache(maxsize=8)
def _matrices(key: bytes) -> RealArray | None:
    theta = np.frombuffer(key)
    mirrored = is_mirrored(theta)
    nodes = theta[: (len(theta) + 1) // 2] if mirrored else theta
    paired = mirrored & (2 * np.arange(len(nodes)) + 1 < len(theta))
    if _are_gauss_legendre(theta):
        return roots_legendre(len(theta))[1][: len(nodes)]
    matrices = np.zeros((2, 2, len(nodes), len(nodes)))
    for odd_order in (0, 1):
        noise_gain = 0.0
        for parity in (0, 1) if mirrored else (0,):
            usable = (odd_order | (np.sin(nodes) > _POLE)).astype(bool) & (paired | (parity == 0))
            index = np.flatnonzero(usable)
            k = np.arange(len(index)) * (1 + mirrored) + parity + 1 - odd_order
            series = (np.cos if odd_order else np.sin)(np.outer(nodes[index], k))
            gram = _integral(k[:, None] - k) + (2 * odd_order - 1) * _integral(k[:, None] + k)
            try:
                fit = np.linalg.inv(series)
            except np.linalg.LinAlgError:
                return None
            # The transform hands over north plus south, not their mean.
            matrix = fit.T @ (gram / 2) @ fit / (1 + paired[index])
            matrices[odd_order, parity][np.ix_(index, index)] = matrix
            noise_gain += np.trace(matrix) / 2
        if not 0 <= noise_gain < 2:
            return None
    if not mirrored:
        matrices[:, 1] = matrices[:, 0]
    return matrices


def _are_gauss_legendre(theta: RealArray) -> bool:
    # The first ring lies near 2.405 / (count + 1/2), the first zero of a Bessel function.
    if abs(theta[0] * (len(theta) + 0.5) - 2.405) > 0.05 or not is_mirrored(theta):
        return False
    return bool(abs(theta - gauss_legendre_grid(len(theta) - 1)[0]).max() < 1e-14)


def _integral(k: np.ndarray) -> RealArray:
    """The integral of cos(k theta) sin(theta) from 0 to pi."""
    even = k % 2 == 0
    return np.where(even, 2 / (1 - np.where(even, k, 0) ** 2.0), 0.0)
