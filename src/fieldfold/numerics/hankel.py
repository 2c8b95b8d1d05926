"""Hankel functions of orders 0 and 1, and unit phasors, for compiled loops.

Numba cannot cache a call to SciPy's Bessel functions, nor vectorise one to the C library's sine.
These are polynomials throughout, good to about 1e-9.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import digamma, factorial, hankel2e

from fieldfold.arrays import RealArray
from fieldfold.numerics.compiled import kernel

_SWITCH = 4.0
"""Power series serve below this argument, and an envelope times exp(-jx) above it."""
# So many terms bring each polynomial to about 1e-9 over its range.
_ENVELOPE_TERMS = 9
_SERIES_TERMS = 12
_SINE_TERMS = 8


def _envelopes() -> RealArray:
    """P and x Q of orders 0 and 1 (DLMF 10.17.6), as polynomials in 1/x^2, highest power first."""
    inverse_square = (chebyshev.chebpts1(4 * _ENVELOPE_TERMS) + 1) / (2 * _SWITCH**2)
    x = inverse_square**-0.5
    parts = []
    for order in (0, 1):
        envelope = hankel2e(order, x) * np.sqrt(np.pi * x / 2) / 1j ** (order + 0.5)
        parts += [envelope.real, -x * envelope.imag]
    return np.polyfit(inverse_square, np.transpose(parts), _ENVELOPE_TERMS - 1).copy()


def _power_series() -> RealArray:
    """The sums in J0, Y0, J1 and Y1 (DLMF 10.2.2, 10.8.1), as polynomials in -x^2/4."""
    k = np.arange(_SERIES_TERMS)[::-1]
    even, odd = 1 / factorial(k) ** 2, 1 / (factorial(k) * factorial(k + 1))
    return np.column_stack(
        [even, even * digamma(k + 1), odd, odd * (digamma(k + 1) + digamma(k + 2)) / 2]
    )


_ENVELOPES, _SERIES = _envelopes(), _power_series()
_SINES = 1 / factorial(2 * np.arange(_SINE_TERMS)[::-1, None] + np.arange(2))


@kernel
def phasors(angle: RealArray, cosine: RealArray, sine: RealArray) -> None:
    """Fill the first len(angle) places of `cosine` and `sine`."""
    for i in range(len(angle)):
        half = 0.5 * angle[i] - math.pi * np.floor(angle[i] * (0.5 / math.pi) + 0.5)
        square, c, s = -half * half, 0.0, 0.0
        for term in range(_SINE_TERMS):
            c, s = c * square + _SINES[term, 0], s * square + _SINES[term, 1]
        s *= half
        cosine[i], sine[i] = c * c - s * s, 2 * c * s


@kernel
def bessels(x: RealArray, j0: RealArray, y0: RealArray, j1: RealArray, y1: RealArray) -> None:
    """Fill the first len(x) places with J0, Y0, J1 and Y1 of x > 0. H2 is J - jY."""
    small = 0
    for i in range(len(x)):
        small += x[i] < _SWITCH
    if small < len(x):
        _large_arguments(x, j0, y0, j1, y1)
    # The early exit stops the compiler from vectorising this loop, logarithm and all, over every x.
    for i in range(len(x)):
        if not small:
            break
        if x[i] < _SWITCH:
            small -= 1
            half = 0.5 * x[i]
            square, a, b, c, d = -half * half, 0.0, 0.0, 0.0, 0.0
            for term in range(_SERIES_TERMS):
                a, b = a * square + _SERIES[term, 0], b * square + _SERIES[term, 1]
                c, d = c * square + _SERIES[term, 2], d * square + _SERIES[term, 3]
            logarithm = math.log(half)
            j0[i], y0[i] = a, 2 / math.pi * (logarithm * a - b)
            j1[i], y1[i] = half * c, 2 / math.pi * (half * (logarithm * c - d) - 0.5 / half)


@kernel
def _large_arguments(
    x: RealArray, j0: RealArray, y0: RealArray, j1: RealArray, y1: RealArray
) -> None:
    phasors(x, j0, y0)
    for i in range(len(x)):
        inverse = 1 / x[i]
        square, p0, q0, p1, q1 = inverse * inverse, 0.0, 0.0, 0.0, 0.0
        for term in range(_ENVELOPE_TERMS):
            p0, q0 = p0 * square + _ENVELOPES[term, 0], q0 * square + _ENVELOPES[term, 1]
            p1, q1 = p1 * square + _ENVELOPES[term, 2], q1 * square + _ENVELOPES[term, 3]
        size = math.sqrt(inverse * (1 / math.pi))
        c, s = size * (j0[i] + y0[i]), size * (y0[i] - j0[i])
        q0, q1 = q0 * inverse, q1 * inverse
        j0[i], y0[i] = p0 * c - q0 * s, p0 * s + q0 * c
        j1[i], y1[i] = p1 * s + q1 * c, q1 * s - p1 * c
