"""How outgoing spherical waves depend on the radius."""

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.waves.modes import TE, TM, Modes

SATURATION = 1e280
"""Factors stop growing here. Such a wave has no far field that a float could hold."""


def radial_factors(degree: int, kr: RealArray) -> ComplexArray:
    """r E exp(+jkr) of each wave's tangential part, over its far field: (..., 2, degree).

    With h the spherical Hankel function of the second kind and x = kr, these are
    x h exp(jx) / j^(n+1) for TE and (x h)' exp(jx) / j^n for TM: polynomials in 1/(jx) that tend
    to 1. They grow with n, so the upward recurrence is stable.
    """
    inverse = -1j / np.maximum(kr, 1e-20)
    n = np.arange(1, degree + 1).reshape(-1, *[1] * np.ndim(kr))
    slopes, te = (2 * n - 1) * inverse, np.empty((degree + 1, *np.shape(kr)), complex)
    te[0] = below = current = np.ones(np.shape(kr), complex)
    with np.errstate(over="ignore", invalid="ignore"):
        for row, slope in enumerate(slopes, 1):
            below, current = current, slope * current + below
            te[row] = current
        te[~(abs(te) < SATURATION)] = SATURATION
    factors = np.empty((*np.shape(kr), 2, degree), complex)
    by_degree = np.moveaxis(factors, -1, 0)
    by_degree[..., TE], by_degree[..., TM] = te[1:], te[:-1] + n * inverse * te[1:]
    return factors


def to_radius(coefficients: ComplexArray, modes: Modes, kr: RealArray) -> ComplexArray:
    """From far-field coefficients (F, 2, modes) to those of r E exp(+jkr) at a radius."""
    return coefficients * np.take(radial_factors(modes.degree, kr), modes.n - 1, axis=-1)


def to_far_field(coefficients: ComplexArray, modes: Modes, kr: RealArray) -> ComplexArray:
    """The inverse of `to_radius`."""
    factors = radial_factors(modes.degree, kr)
    inverse = np.where(abs(factors) < SATURATION, 1 / factors, 0)
    return coefficients * np.take(inverse, modes.n - 1, axis=-1)
