"""Wigner's d functions, by the recurrence that runs upwards in degree.

The convention is d(n, m, mu; theta) = <n m| exp(-j theta J_y) |n mu>, so that
d(1, 1, 0) = -sin(theta) / sqrt(2). With r(n) = sqrt((n^2 - m^2) (n^2 - mu^2)) / n,

    r(n + 1) d(n + 1) = (2n + 1) (cos(theta) - m mu / (n (n + 1))) d(n) - r(n) d(n - 1).

A function first grows with n and then oscillates, so the recurrence is stable.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.numerics.compiled import kernel
from fieldfold.waves.modes import MAX_DEGREE

_ROOT_OF_LIFT = 1e140
_LIFT = _ROOT_OF_LIFT**2
"""The recurrence runs on d times this, as a start that would underflow can grow to matter."""


def wigner_d(degree: int, m: int, mu: ArrayLike, theta: ArrayLike) -> RealArray:
    """d(n, m, mu; theta) for each `mu`, n = 0..degree and each angle: (mu, degree + 1, theta).

    It is zero where n is below |m| or |mu|. Theta is any angle in radians.
    """
    if not 0 <= degree <= MAX_DEGREE:
        raise InputError(f"the degree must be from 0 to {MAX_DEGREE}, not {degree}")
    orders, angles = np.array(mu, np.int64, ndmin=1), np.array(theta, float, ndmin=1)
    return _table(int(degree), int(m), orders, np.cos(angles / 2), np.sin(angles / 2))


@kernel
def _table(
    degree: int, m: int, orders: IntArray, half_cosine: RealArray, half_sine: RealArray
) -> RealArray:
    count = len(half_sine)
    table = np.zeros((len(orders), degree + 1, count))
    cosine = (half_cosine - half_sine) * (half_cosine + half_sine)
    log_cosine, log_sine = np.log(np.abs(half_cosine)), np.log(np.abs(half_sine))
    below, current = np.empty(count), np.empty(count)
    for row, mu in enumerate(orders):
        lowest, cosines, sines = max(abs(m), abs(mu)), abs(m + mu), abs(m - mu)
        if lowest > degree:
            continue
        # At the lowest degree d is sqrt(binomial) cos(theta / 2)^cosines sin(theta / 2)^sines.
        binomial = math.lgamma(2 * lowest + 1) - math.lgamma(cosines + 1) - math.lgamma(sines + 1)
        for i in range(count):
            logarithm = binomial / 2 + (cosines * log_cosine[i] if cosines else 0.0)
            logarithm += sines * log_sine[i] if sines else 0.0
            start = (math.exp(logarithm / 2) * _ROOT_OF_LIFT) ** 2 if logarithm > -1300 else 0.0
            flips = cosines * (half_cosine[i] < 0) + sines * ((half_sine[i] < 0) != (m > mu))
            below[i], current[i] = 0.0, -start if flips & 1 else start
        step = 0.0
        for n in range(lowest, degree + 1):
            next_step = math.sqrt(((n + 1.0) ** 2 - m * m) * ((n + 1.0) ** 2 - mu * mu)) / (n + 1)
            forward, back = (2 * n + 1) / next_step, step / next_step
            shift, out = m * mu / max(1.0, n * (n + 1.0)), table[row, n]
            for i in range(count):
                value = current[i]
                # Numbers near underflow would slow the products down.
                out[i] = value * (1 / _LIFT) if abs(value) > 1e-100 * _LIFT else 0.0
                below[i], current[i] = (
                    value,
                    forward * (cosine[i] - shift) * value - back * below[i],
                )
            step = next_step
    return table
