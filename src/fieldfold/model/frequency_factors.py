"""How a model's components vary with frequency: one rational function, held as integers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.model.integers import IntegerStream
from fieldfold.model.wire import Reader, double, unsigned
from fieldfold.numerics.barycentric import cardinal_functions

_LARGEST_FACTOR = 1e120
"""No field that can be compressed is this large, and its square is still finite."""


def as_complex(pairs: IntArray) -> ComplexArray:
    """Integers (..., 2 k) as complex numbers (..., k), real part first."""
    return np.ascontiguousarray(pairs, float).view(complex)


def step_sizes(exponents: IntArray) -> RealArray:
    """Quantiser steps, which come in quarters of an octave."""
    return np.exp2(exponents / 4)


def encode_weights(weights: ComplexArray, bits: int) -> IntArray:
    """Weights as a row of logarithms and a row of phases, each the change from the last node."""
    logarithm = np.log(abs(weights) / abs(weights).max() + 1e-30)
    phase = np.angle(weights * (-1.0) ** np.arange(len(weights)))
    levels = np.rint(np.array([logarithm, np.unwrap(phase)]) * 2.0**bits).astype(np.int64)
    return np.diff(levels, axis=1)


def decode_weights(changes: IntArray, bits: int) -> ComplexArray:
    """The inverse of `encode_weights`, up to a common factor that cancels."""
    logarithm, phase = np.hstack([[[0], [0]], changes]).cumsum(axis=1) / 2.0**bits
    return np.exp(logarithm - logarithm.max() + 1j * phase) * (-1.0) ** np.arange(len(phase))


def delay_phase(frequency: RealArray, delay: float, start: float) -> ComplexArray:
    """The factor of a `delay` in seconds, which is 1 at the frequency `start`."""
    return np.exp(-2j * np.pi * delay * (frequency - start))


@dataclass(frozen=True, eq=False)
class FrequencyFactors:
    """factors(f) = delay(f) (rational(f) + corrections(f)), with a column for each component.

    The corrections hold what is not smooth, such as a range's drift from one frequency to the
    next. They are interpolated linearly, and most models have none.

    Attributes:
        frequency: (F,) the ascending frequencies of the data, in Hz.
        support: (J,) which of them are the rational function's nodes.
        weight_changes: (2, J - 1), see `encode_weights`.
        exponents, values: (J,) and (J, 2 R): each node's step, and its values in steps.
        correction_exponents, corrections: the same for all F frequencies, or both empty.
    """

    frequency: RealArray
    delay: float
    support: IntArray
    weight_bits: int
    weight_changes: IntArray
    exponents: IntArray
    values: IntArray
    correction_exponents: IntArray
    corrections: IntArray

    @property
    def rank(self) -> int:
        """How many columns there are."""
        return self.values.shape[1] // 2

    @cached_property
    def _weights(self) -> ComplexArray:
        return decode_weights(self.weight_changes, self.weight_bits)

    def __call__(self, frequency: RealArray) -> ComplexArray:
        """The factors (len(frequency), R) at frequencies in the band."""
        basis = cardinal_functions(self.frequency[self.support], self._weights, frequency)
        factors = basis @ (as_complex(self.values) * step_sizes(self.exponents)[:, None])
        if len(self.corrections):
            place = np.interp(frequency, self.frequency, np.arange(len(self.frequency)))
            for index in (np.floor(place).astype(int), np.floor(place).astype(int) + 1):
                share = 1 - abs(place - index)
                index = np.minimum(index, len(self.frequency) - 1)
                share *= step_sizes(self.correction_exponents[index])
                factors += share[:, None] * as_complex(self.corrections[index])
        return factors * delay_phase(frequency, self.delay, self.frequency[0])[:, None]

    def write(self, stream: IntegerStream) -> bytes:
        """Put the tables into `stream`, and give the header that must come just before it."""
        stream.table(np.diff(self.support[None], prepend=-1) - 1)
        stream.table(self.weight_changes.T)
        stream.table(np.diff(self.exponents[None], prepend=0))
        stream.table(self.values)
        if len(self.corrections):
            stream.table(np.diff(self.correction_exponents[None], prepend=0))
            stream.table(self.corrections)
        header = unsigned(self.rank, len(self.support), self.weight_bits, len(self.corrections) > 0)
        return header + double(self.delay)

    @classmethod
    def read(
        cls, reader: Reader, frequency: RealArray, *, max_rank: int | None = None
    ) -> tuple["FrequencyFactors", IntegerStream]:
        """The inverse of `write`, and the stream that fills the rest of `reader`.

        The rank may be as high as `max_rank`, which by default is the number of frequencies.
        """
        count = len(frequency)
        rank = reader.unsigned(minimum=1, maximum=max_rank or count)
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
        for steps, table in ((exponents, values), (correction_exponents, corrections)):
            if (step_sizes(steps)[:, None] * abs(table) > _LARGEST_FACTOR).any():
                raise InputError("its scale is out of range")
        factors = cls(
            frequency, delay, support, weight_bits, weight_changes, exponents, values,
            correction_exponents, corrections,
        )  # fmt: skip
        return factors, stream
