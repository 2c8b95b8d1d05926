"""Any table of complex numbers over a band, as a short sum of patterns times rational functions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.model.frequency_factors import FrequencyFactors, as_complex
from fieldfold.model.integers import IntegerStream
from fieldfold.model.wire import Reader


@dataclass(frozen=True, eq=False)
class TensorCode:
    """values(f) = sum over r of factors(f)[r] patterns[r] / |patterns[r]|.

    Attributes:
        patterns: (R, rows, length, 2) integers, with the real and imaginary parts last. They take
            the fewest bytes if their size changes slowly along a row, and alike in all rows.
    """

    patterns: IntArray
    factors: FrequencyFactors

    @cached_property
    def unit_patterns(self) -> ComplexArray:
        """(R, rows, length), each of norm 1."""
        patterns = as_complex(self.patterns)[..., 0]
        return patterns / np.maximum(np.linalg.norm(patterns, axis=(1, 2), keepdims=True), 0.5)

    def __call__(self, frequency: RealArray) -> ComplexArray:
        """(len(frequency), rows, length) at frequencies in the band."""
        return np.tensordot(self.factors(frequency), self.unit_patterns, 1)

    @cached_property
    def encoded(self) -> bytes:
        """The bytes, which hold neither the frequencies nor the shape."""
        stream = IntegerStream()
        header = self.factors.write(stream)
        stream.series(self.patterns)
        return header + stream.finish()

    @classmethod
    def decode(cls, data: bytes, frequency: RealArray, shape: tuple[int, int]) -> "TensorCode":
        """The inverse of `encoded`, given the data's frequencies, and the rows and their length."""
        factors, stream = FrequencyFactors.read(Reader(data), frequency)
        code = cls(stream.series((factors.rank, *shape, 2)), factors)
        stream.finish()
        vars(code)["encoded"] = data  # fills the cached property
        return code
