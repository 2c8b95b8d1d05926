"""Which spherical waves an array of coefficients holds, and in what order."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError

MAX_DEGREE = 1500
"""Above this the Legendre recurrence would start from numbers that underflow."""

TE, TM = 0, 1
"""Positions on the axis of length 2 in an array of coefficients."""


@dataclass(frozen=True)
class Modes:
    """All (n, m) with 1 <= n <= degree and |m| <= min(n, order).

    They are stored by m from -order to order, and by rising n within each m.
    """

    degree: int
    order: int

    def __post_init__(self) -> None:
        if not 1 <= self.degree <= MAX_DEGREE:
            raise InputError(f"the degree must be from 1 to {MAX_DEGREE}, not {self.degree}")
        if not 0 <= self.order <= self.degree:
            raise InputError(f"the order must be from 0 to the degree, not {self.order}")

    @cached_property
    def starts(self) -> IntArray:
        """Where each m, from -order on, begins; the last entry is the count."""
        lowest = np.maximum(1, abs(np.arange(-self.order, self.order + 1)))
        return np.concatenate([[0], np.cumsum(self.degree + 1 - lowest)])

    @property
    def count(self) -> int:
        """How many (n, m) pairs there are."""
        return int(self.starts[-1])

    @cached_property
    def m(self) -> IntArray:
        """The order of each mode."""
        return np.repeat(np.arange(-self.order, self.order + 1), np.diff(self.starts))

    @cached_property
    def n(self) -> IntArray:
        """The degree of each mode."""
        first = self.starts[self.m + self.order]
        return np.arange(self.count) - first + np.maximum(1, abs(self.m))

    def index(self, n: ArrayLike, m: ArrayLike) -> IntArray:
        """The positions of modes (n, m)."""
        n, m = np.asarray(n), np.asarray(m)
        if np.any((n < 1) | (n > self.degree) | (abs(m) > np.minimum(n, self.order))):
            raise InputError(f"no such mode within degree {self.degree} and order {self.order}")
        return self.starts[m + self.order] + n - np.maximum(1, abs(m))

    def span(self, m: int) -> slice:
        """The positions of all modes of order `m`."""
        return slice(int(self.starts[m + self.order]), int(self.starts[m + self.order + 1]))

    def limited(self, degree: int) -> "Modes":
        """These modes up to `degree`."""
        return Modes(min(degree, self.degree), min(degree, self.order))

    def resize(self, coefficients: ComplexArray, target: "Modes") -> ComplexArray:
        """Coefficients (..., count) of these modes, cut or padded with zeros to `target`."""
        if target == self:
            return coefficients
        shared = (target.n <= self.degree) & (abs(target.m) <= self.order)
        kept = np.take(coefficients, self.index(target.n[shared], target.m[shared]), axis=-1)
        if shared.all():
            return kept
        resized = np.zeros((*coefficients.shape[:-1], target.count), complex)
        resized[..., shared] = kept
        return resized

    def power_by_degree(self, coefficients: ComplexArray) -> RealArray:
        """Sum of squares of coefficients (F, 2, count) for n = 1..degree: (F, degree)."""
        return self.sum_by_degree(mode_powers(coefficients))

    def power_by_order(self, coefficients: ComplexArray) -> RealArray:
        """Sum of squares of coefficients (F, 2, count) for |m| = 0..order: (F, order + 1)."""
        return self.sum_by_order(mode_powers(coefficients))

    def sum_by_degree(self, values: RealArray) -> RealArray:
        """The sums of values (F, count) for n = 1..degree."""
        bins = self.n - 1
        return np.array([np.bincount(bins, row, self.degree) for row in values])

    def sum_by_order(self, values: RealArray) -> RealArray:
        """The sums of values (F, count) for |m| = 0..order."""
        signed = np.add.reduceat(values, self.starts[:-1], axis=1)
        signed[:, self.order + 1 :] += signed[:, : self.order][:, ::-1]
        return signed[:, self.order :]


def checked_degree(degree: object) -> int:
    """A degree that a user gave, if it is a whole number from 1 up."""
    if not isinstance(degree, int | np.integer) or degree < 1:
        raise InputError(f"the degree must be a whole number from 1 up, not {degree!r}")
    return int(degree)


def mode_powers(coefficients: ComplexArray) -> RealArray:
    """The squares of coefficients (F, 2, count), summed over both types of wave: (F, count)."""
    pairs = np.ascontiguousarray(coefficients, complex).view(float)
    squares = np.einsum("fsi,fsi->fi", pairs, pairs)
    return squares[:, ::2] + squares[:, 1::2]
