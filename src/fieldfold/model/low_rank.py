"""Coefficients over a band as a short sum of mode patterns times functions of frequency."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.model.frequency_factors import FrequencyFactors, as_complex
from fieldfold.model.integers import IntegerStream
from fieldfold.model.mode_basis import ModeBasis
from fieldfold.model.wire import Reader, double, unsigned
from fieldfold.waves.modes import Modes


@dataclass(frozen=True, eq=False)
class LowRankCode:
    """coefficients(f) = sum over r of factors(f)[r] components[r] / |components[r]|.

    Attributes:
        components: (R, 2, modes, 2) integers in `basis`, with the real and imaginary parts last.
    """

    modes: Modes
    basis: ModeBasis
    components: IntArray
    factors: FrequencyFactors

    @property
    def frequency(self) -> RealArray:
        """The ascending frequencies of the data, in Hz."""
        return self.factors.frequency

    @property
    def rank(self) -> int:
        """How many components there are."""
        return len(self.components)

    @cached_property
    def _patterns(self) -> ComplexArray:
        patterns = self.basis.apply(as_complex(self.components)[..., 0], self.modes)
        patterns = patterns.reshape(self.rank, -1)
        return patterns / np.maximum(np.linalg.norm(patterns, axis=1, keepdims=True), 0.5)

    def coefficients(self, frequency: RealArray) -> ComplexArray:
        """(len(frequency), 2, modes), at a cost that does not depend on the rest of the band."""
        return (self.factors(frequency) @ self._patterns).reshape(len(frequency), 2, -1)

    @cached_property
    def encoded(self) -> bytes:
        """The code's section of a `.fold` file."""
        factors, stream = self.factors, IntegerStream()
        header = unsigned(self.modes.degree, self.modes.order, self.basis, self.rank)
        header += unsigned(len(factors.support), factors.weight_bits, len(factors.corrections) > 0)
        stream.table(np.diff(factors.support[None], prepend=-1) - 1)
        stream.table(factors.weight_changes.T)
        stream.table(np.diff(factors.exponents[None], prepend=0))
        stream.table(factors.values)
        if len(factors.corrections):
            stream.table(np.diff(factors.correction_exponents[None], prepend=0))
            stream.table(factors.corrections)
        stream.components(self.components, self.modes)
        return header + double(factors.delay) + stream.finish()

    @classmethod
    def decode(cls, section: bytes, frequency: RealArray) -> "LowRankCode":
        """The inverse of `encoded`, given the data's frequencies."""
        reader, count = Reader(section), len(frequency)
        modes = Modes(reader.unsigned(), reader.unsigned())
        basis, rank = (
            ModeBasis(reader.unsigned(maximum=3)),
            reader.unsigned(minimum=1, maximum=count),
        )
        nodes, weight_bits = reader.unsigned(minimum=1, maximum=count), reader.unsigned(maximum=40)
        corrected, delay = count * reader.unsigned(maximum=1), reader.double()
        stream = IntegerStream(reader.rest())
        support = (stream.table((1, nodes))[0] + 1).cumsum() - 1
        weight_changes = stream.table((nodes - 1, 2)).T
        exponents, values = stream.table((1, nodes))[0].cumsum(), stream.table((nodes, 2 * rank))
        correction_exponents = stream.table((1, corrected))[0].cumsum()
        corrections = stream.table((corrected, 2 * rank))
        if np.diff(support, prepend=-1).min() < 1 or support[-1] >= count:
            raise InputError("its nodes are not among its frequencies")
        if abs(np.append(exponents, correction_exponents)).max() > 2000 or abs(delay) > 1e9:
            raise InputError("its scale is out of range")
        components = stream.components((rank, 2, modes.count, 2), modes)
        stream.finish()
        factors = FrequencyFactors(
            frequency, delay, support, weight_bits, weight_changes, exponents, values,
            correction_exponents, corrections,
        )  # fmt: skip
        code = cls(modes, basis, components, factors)
        vars(code)["encoded"] = section  # fills the cached property
        return code
