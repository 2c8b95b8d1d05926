"""Coefficients over a band as a short sum of mode patterns times functions of frequency."""

from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.model.frequency_factors import FrequencyFactors, as_complex
from fieldfold.model.integers import IntegerStream
from fieldfold.model.mode_basis import ModeBasis
from fieldfold.model.wire import Reader, unsigned
from fieldfold.waves.modes import Modes

_QUICK_COUNT = 4_000_000
"""This many integers are decoded in about a second."""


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
        return self.factors.rank

    @property
    def is_slow_to_decode(self) -> bool:
        """Whether its first use will take seconds."""
        return False

    @cached_property
    def patterns(self) -> ComplexArray:
        """The components as coefficients of unit norm: (R, 2 modes)."""
        patterns = self.basis.apply(as_complex(self.components)[..., 0], self.modes)
        patterns = patterns.reshape(self.rank, -1)
        return patterns / np.maximum(np.linalg.norm(patterns, axis=1, keepdims=True), 0.5)

    def coefficients(self, frequency: RealArray) -> ComplexArray:
        """(len(frequency), 2, modes), at a cost that does not depend on the rest of the band."""
        return (self.factors(frequency) @ self.patterns).reshape(len(frequency), 2, -1)

    @cached_property
    def encoded(self) -> bytes:
        """The code's section of a `.fold` file."""
        stream = IntegerStream()
        header = unsigned(self.modes.degree, self.modes.order, self.basis)
        header += self.factors.write(stream)
        stream.components(self.components, self.modes)
        return header + stream.finish()

    @classmethod
    def decode(cls, section: bytes, frequency: RealArray) -> "LowRankCode":
        """The inverse of `encoded`, given the data's frequencies."""
        reader = Reader(section)
        modes = Modes(reader.unsigned(), reader.unsigned())
        basis = ModeBasis(reader.unsigned(maximum=3))
        factors, stream = FrequencyFactors.read(reader, frequency)
        code: LowRankCode = _DeferredCode.__new__(_DeferredCode)
        vars(code).update(
            modes=modes, basis=basis, factors=factors, encoded=section, _stream=stream
        )
        if not code.is_slow_to_decode:
            code.components  # noqa: B018  (damage is then found when the file is opened)
        return code


class _DeferredCode(LowRankCode):
    """A code from a file, whose components are decoded when they are first needed."""

    _stream: IntegerStream

    @property
    def is_slow_to_decode(self) -> bool:
        return "components" not in vars(self) and 4 * self.rank * self.modes.count > _QUICK_COUNT

    @cached_property
    def components(self) -> IntArray:
        stream = deepcopy(self._stream)  # a failed or interrupted attempt can then be repeated
        components = stream.components((self.rank, 2, self.modes.count, 2), self.modes)
        stream.finish()
        return components
