"""Prolate spheroidal wave functions: the best basis for band-limited functions on an interval.

They are found as series of Legendre polynomials, from the differential operator that commutes with
the sinc kernel (Xiao, Rokhlin and Yarvin, Inverse Problems 17, 2001). Its eigenvalues lie well
apart, so the functions come out the same on every machine.
"""

from functools import lru_cache

import numpy as np
import scipy.linalg
from numpy.polynomial import legendre

from fieldfold.arrays import RealArray

_EXTRA_TERMS = 60
"""Beyond the bandwidth the series fall faster than exponentially; these terms reach rounding."""


class Prolates:
    """The functions on [-1, 1] for exp(j w x) with |w| <= `bandwidth`, each of mean square 1.

    Attributes:
        concentrations: the share of each function's energy that lies in the interval, from about 1
            down. It is also the variance of its coefficient, for a flat spectrum.
    """

    def __init__(self, bandwidth: float) -> None:
        count = int(1.1 * bandwidth) + _EXTRA_TERMS
        n = np.arange(count, dtype=float)
        diagonal = n * (n + 1) + bandwidth**2 * (2 * n * (n + 1) - 1) / ((2 * n + 3) * (2 * n - 1))
        beside = bandwidth**2 * (n + 2) * (n + 1) / (2 * n + 3) / np.sqrt((2 * n + 1) * (2 * n + 5))
        norms = np.sqrt(2 * n + 1)
        middle = legendre.legvander(0.0, count - 1)[0]
        self._series, self.concentrations = np.zeros((count, count)), np.zeros(count)
        for parity in (0, 1):
            terms = slice(parity, None, 2)
            vectors = scipy.linalg.eigh_tridiagonal(diagonal[terms], beside[terms][:-1])[1]
            # The value or the slope in the middle is never zero, so it fixes the sign.
            centre = (norms * (n * np.roll(middle, 1) if parity else middle))[terms] @ vectors
            self._series[terms, terms] = norms[terms, None] * vectors * np.sign(centre)
            gain = 2 * vectors[0] / centre * (bandwidth / np.sqrt(3)) ** parity
            self.concentrations[terms] = bandwidth / (2 * np.pi) * gain**2

    def __call__(self, x: RealArray, count: int) -> RealArray:
        """The first `count` functions at points in the interval: (points, count)."""
        return legendre.legvander(x, len(self._series) - 1) @ self._series[:, :count]


prolates = lru_cache(maxsize=4)(Prolates)
