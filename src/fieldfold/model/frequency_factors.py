"""How a model's components vary with frequency: one rational function, held as integers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.numerics.barycentric import cardinal_functions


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
    logarithm, phase = np.pad(changes, ((0, 0), (1, 0))).cumsum(axis=1) / 2.0**bits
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
