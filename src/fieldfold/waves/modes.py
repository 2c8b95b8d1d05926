"""Which spherical waves an array of coefficients holds, and in what order."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.numerics.threads import blocks

MAX_DEGREE = 1500
"""Above this the Legendre recurrence would start from numbers that underflow."""

_POWERS_AT_ONCE = 2**15
"""So many fit the cache."""

TE, TM = 0, 1
"""Positions on the axis of length 2 in an array of coefficients."""


@dataclass(frozen=True)
class Modes:
    """The indices (n, m) of the spherical waves in an expansion, and their order in storage.

    They are all pairs with 1 <= n <= degree and |m| <= min(n, order). They are stored by m from
    -order to order, and by rising n within each m.

    Attributes:
        degree: the highest n, often called N.
        order: the highest |m|, often called M.

    Examples:
        >>> import fieldfold as ff
        >>> modes = ff.Modes(degree=2, order=1)
        >>> modes.n, modes.m
        (array([1, 2, 1, 2, 1, 2]), array([-1, -1,  0,  0,  1,  1]))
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
        """Find where modes are stored.

        Args:
            n, m: the degree and order of each mode. They are broadcast against each other.

        Returns:
            The index of each mode along the last axis of the coefficients.

        Raises:
            InputError: if there is no such mode.

        Examples:
            >>> import fieldfold as ff
            >>> ff.Modes(2, 1).index(n=[1, 2], m=0)
            array([2, 3])
        """
        n, m = np.asarray(n), np.asarray(m)
        if np.any((n < 1) | (n > self.degree) | (abs(m) > np.minimum(n, self.order))):
            raise InputError(f"no such mode within degree {self.degree} and order {self.order}")
        return self.starts[m + self.order] + n - np.maximum(1, abs(m))

    def span(self, m: int) -> slice:
        """Find where all the modes of one order are stored.

        Args:
            m: the order, from -order to order.

        Returns:
            A slice of the last axis of the coefficients.

        Examples:
            >>> import fieldfold as ff
            >>> modes = ff.Modes(3, 2)
            >>> modes.n[modes.span(2)]
            array([2, 3])
        """
        return slice(int(self.starts[m + self.order]), int(self.starts[m + self.order + 1]))

    def limited(self, degree: int) -> "Modes":
        """Truncate the modes at a degree.

        Args:
            degree: the highest n to keep.

        Returns:
            The `Modes` up to that degree.

        Examples:
            >>> import fieldfold as ff
            >>> ff.Modes(10, 10).limited(3)
            Modes(degree=3, order=3)
        """
        return Modes(min(degree, self.degree), min(degree, self.order))

    def resize(self, coefficients: ComplexArray, target: "Modes") -> ComplexArray:
        """Truncate coefficients, or pad them with zeros, to fit other modes.

        Args:
            coefficients: (..., count) for these modes.
            target: the modes that are wanted.

        Returns:
            The coefficients (..., target.count).

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> ff.Modes(1, 1).resize(np.array([1, 2, 3 + 0j]), ff.Modes(2, 1)).real
            array([1., 0., 2., 0., 3., 0.])
        """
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
        """Sum the squared magnitudes of the coefficients for each degree n.

        Args:
            coefficients: (F, 2, count).

        Returns:
            The sums for n from 1 to `degree`, (F, degree). For coefficients in volts, a sum over 2
            Z0 is a power in watts.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> modes = ff.Modes(2, 2)
            >>> modes.power_by_degree(np.ones((1, 2, modes.count), complex))
            array([[ 6., 10.]])
        """
        return self.sum_by_degree(mode_powers(coefficients))

    def power_by_order(self, coefficients: ComplexArray) -> RealArray:
        """Sum the squared magnitudes of the coefficients for each order |m|.

        Args:
            coefficients: (F, 2, count).

        Returns:
            The sums for |m| from 0 to `order`, (F, order + 1).

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> modes = ff.Modes(2, 2)
            >>> modes.power_by_order(np.ones((1, 2, modes.count), complex))
            array([[4., 8., 4.]])
        """
        return self.sum_by_order(mode_powers(coefficients))

    def sum_by_degree(self, values: RealArray) -> RealArray:
        """Add up the values of all the modes that have the same degree n.

        Args:
            values: (F, count), one for each mode.

        Returns:
            The sums for n from 1 to `degree`, (F, degree).

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> ff.Modes(2, 2).sum_by_degree(np.ones((1, 8)))
            array([[3., 5.]])
        """
        bins = self.n - 1
        return np.array([np.bincount(bins, row, self.degree) for row in values])

    def sum_by_order(self, values: RealArray) -> RealArray:
        """Add up the values of all the modes that have the same order |m|.

        Args:
            values: (F, count), one for each mode.

        Returns:
            The sums for |m| from 0 to `order`, (F, order + 1).

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> ff.Modes(2, 2).sum_by_order(np.ones((1, 8)))
            array([[2., 4., 2.]])
        """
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
    powers = np.empty((len(coefficients), coefficients.shape[-1]))
    for part in blocks(len(powers), _POWERS_AT_ONCE // powers.shape[1]):
        pairs = np.ascontiguousarray(coefficients[part], complex).view(float)
        squares = np.einsum("fsi,fsi->fi", pairs, pairs)
        np.add(squares[:, ::2], squares[:, 1::2], out=powers[part])
    return powers
