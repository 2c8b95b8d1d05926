"""The frequencies that a sweep may ask for: round numbers, which any solver takes as typed."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError

PRINTED_DIGITS = 6e-5
"""A solver may print its frequency with five digits."""
_NARROWEST = 1e-4
"""Relative to the top of the band. So narrow a band is not worth a sweep."""


@dataclass(frozen=True)
class Lattice:
    """A band in Hz, whose inner frequencies are multiples of a power of ten."""

    low: float
    high: float

    def __post_init__(self) -> None:
        if not 0 < self.low < self.high < 1e30:
            raise InputError("the band must run from a frequency above zero to a higher one")
        if self.high - self.low < _NARROWEST * self.high:
            raise InputError("the band is under 0.01% wide; solve at its ends and use compress")

    @property
    def quantum(self) -> float:
        """The spacing, which leaves at least 2000 choices, and several near the low end."""
        return 10.0 ** math.floor(math.log10(min((self.high - self.low) / 2000, self.low / 100)))

    def snapped(self, frequency: ArrayLike) -> RealArray:
        """The nearest frequencies of the lattice."""
        multiples = np.rint(np.asarray(frequency) / self.quantum) * self.quantum
        return np.clip(multiples, self.low, self.high)

    def candidates(self) -> RealArray:
        """Ascending frequencies that cover the band finely, its lowest octaves too."""
        spread = np.linspace(self.low, self.high, 1501), np.geomspace(self.low, self.high, 301)
        return np.union1d(self.snapped(np.concatenate(spread)), [self.low, self.high])

    def position(self, frequency: RealArray) -> RealArray:
        """From 0 at the low end to 1 at the high one."""
        return (frequency - self.low) / (self.high - self.low)
