"""Coefficients over a band as Yuan et al. store them: the large ones, in full, at a few nodes."""

from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.model.wire import Reader, unsigned
from fieldfold.numerics.barycentric import cardinal_functions
from fieldfold.waves.modes import Modes


@dataclass(frozen=True, eq=False)
class ThresholdedCode:
    """A barycentric interpolant of the coefficients that passed a threshold.

    Attributes:
        samples_used: how many frequencies the interpolant was made from, nodes and tests.
        support, weights: (J,) which frequencies are nodes, and their weights.
        kept: (2 modes,) which coefficients passed, TE first.
        values: (J, kept) those coefficients at the nodes.
    """

    modes: Modes
    frequency: RealArray
    samples_used: int
    support: IntArray
    weights: ComplexArray
    kept: BoolArray
    values: ComplexArray

    @property
    def rank(self) -> int:
        """How many mode patterns are stored."""
        return len(self.support)

    def coefficients(self, frequency: RealArray) -> ComplexArray:
        """(len(frequency), 2, modes)."""
        rows = np.zeros((len(frequency), len(self.kept)), complex)
        basis = cardinal_functions(self.frequency[self.support], self.weights, frequency)
        rows[:, self.kept] = basis @ self.values
        return rows.reshape(len(frequency), 2, -1)

    @property
    def encoded(self) -> bytes:
        """The code's section of a `.fold` file."""
        header = unsigned(self.modes.degree, self.modes.order, self.samples_used, self.rank)
        numbers = np.append(self.weights, self.values).astype("<c16").tobytes()
        return header + unsigned(*self.support) + np.packbits(self.kept).tobytes() + numbers

    @classmethod
    def decode(cls, section: bytes, frequency: RealArray) -> "ThresholdedCode":
        """The inverse of `encoded`, given the data's frequencies."""
        reader, count = Reader(section), len(frequency)
        modes = Modes(reader.unsigned(), reader.unsigned())
        used, nodes = reader.unsigned(maximum=count), reader.unsigned(minimum=1, maximum=count)
        support = np.array([reader.unsigned(maximum=count - 1) for _ in range(nodes)])
        bits = np.frombuffer(reader.take(-(-2 * modes.count // 8)), np.uint8)
        kept = np.unpackbits(bits, count=2 * modes.count).astype(bool)
        numbers = np.frombuffer(reader.take(16 * nodes * (1 + int(kept.sum()))), "<c16")
        if reader.remaining or not (abs(numbers.view("<f8")) < 1e120).all():
            raise InputError("its coefficients are out of range")
        if (np.diff(support) < 1).any():
            raise InputError("its nodes are not among its frequencies")
        weights, values = np.split(numbers.astype(complex), [nodes])
        return cls(modes, frequency, used, support, weights, kept, values.reshape(nodes, -1))
