"""One port or one beam of an array, as the code of a `FieldModel`."""

from dataclasses import dataclass, field

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.model.arrays.array_code import ArrayCode
from fieldfold.model.arrays.codes import MAX_PORTS, decode_array_code
from fieldfold.model.wire import Reader, block, double, unsigned
from fieldfold.waves.modes import Modes


@dataclass(frozen=True, eq=False)
class Excitation:
    """How the ports are driven: by `weights` (N,), each after its delay (N,) in seconds."""

    weights: ComplexArray
    delays: RealArray

    def at(self, frequency: RealArray) -> ComplexArray:
        """The weights (F, N) at these frequencies."""
        return self.weights * np.exp(-2j * np.pi * frequency[:, None] * self.delays)


@dataclass(frozen=True, eq=False)
class BeamCode:
    """coefficients(f) = sum over ports p of excitation(f)[p] times those of port p.

    Attributes:
        tolerance: that of the array's model, which its code needs to be decoded.
        known: frequencies, and the coefficients there, that need not be computed again.
    """

    array: ArrayCode
    excitation: Excitation
    tolerance: float
    known: tuple[RealArray, ComplexArray] | None = field(default=None, repr=False)

    @property
    def frequency(self) -> RealArray:
        """The ascending frequencies of the data, in Hz."""
        return self.array.frequency

    @property
    def modes(self) -> Modes:
        """The waves that `coefficients` gives."""
        return self.array.modes

    @property
    def rank(self) -> int:
        """How many patterns the array's code stores."""
        return self.array.rank

    def coefficients(self, frequency: RealArray) -> ComplexArray:
        """(len(frequency), 2, modes)."""
        if self.known is not None:
            held, values = self.known
            place = dict(zip(held.tolist(), range(len(held)), strict=True))
            if all(hertz in place for hertz in frequency.tolist()):
                return values[[place[hertz] for hertz in frequency.tolist()]]
        return self.array.combined(frequency, self.excitation.at(frequency)[:, None])[:, 0]

    @property
    def encoded(self) -> bytes:
        """The code's section of a `.fold` file."""
        weights, delays = self.excitation.weights, self.excitation.delays
        driven = np.flatnonzero(weights)
        data = self.array.section.encode() + block(self.array.encoded)
        data += unsigned(len(weights)) + double(self.tolerance)
        for step, index in zip(np.diff(driven, prepend=-1), driven, strict=True):
            data += unsigned(step) + double(weights[index].real, weights[index].imag, delays[index])
        return data

    @classmethod
    def decode(cls, section: bytes, frequency: RealArray) -> "BeamCode":
        """The inverse of `encoded`, given the data's frequencies."""
        reader = Reader(section)
        letter, data = chr(reader.take(1)[0]), reader.block()
        ports, tolerance = reader.unsigned(minimum=1, maximum=MAX_PORTS), reader.double()
        weights, delays, index = np.zeros(ports, complex), np.zeros(ports), -1
        while reader.remaining:
            index += reader.unsigned(minimum=1, maximum=ports - 1 - index)
            weights[index], delays[index] = (
                complex(reader.double(), reader.double()),
                reader.double(),
            )
        if not (0 < tolerance < 1 and 0 < abs(weights).max() < 1e60 and abs(delays).max() < 1e9):
            raise InputError("its weights are out of range")
        array = decode_array_code(letter, data, frequency, ports, tolerance)
        return cls(array, Excitation(weights, delays), tolerance)
