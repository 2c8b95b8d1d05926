"""S-parameters as rational functions of frequency."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.constants import FREQUENCY_AGREEMENT, WAVENUMBER_PER_HERTZ
from fieldfold.model.arrays.port_positions import Layout
from fieldfold.model.contents import FrequencyGap
from fieldfold.model.frequency_factors import step_sizes
from fieldfold.model.integers import IntegerStream
from fieldfold.model.sections import read_frequencies, read_gaps, write_frequencies, write_gaps
from fieldfold.model.tensor_code import TensorCode
from fieldfold.model.wire import Reader, block, double, unsigned

_LEAST_REFLECTION, _LEAST_ACCEPTANCE = 0.01, 1e-4
"""A match better than -40 dB, and a mismatch loss above 40 dB, tighten the tolerance no more."""


def allowed_errors(s: ComplexArray, tolerance: float) -> RealArray:
    """The norm (F, N) of the error that each column of S (F, N, N) may have.

    It is the tolerance times the column's own norm. Where nearly all power comes back, it is the
    tolerance times the share that does not, so that the accepted power keeps its accuracy.
    """
    returned = np.linalg.norm(s, axis=1)
    accepted = np.maximum(abs(1 - returned**2), _LEAST_ACCEPTANCE)
    return tolerance * np.minimum(np.maximum(returned, _LEAST_REFLECTION), accepted)


@dataclass(frozen=True, eq=False)
class PortPairs:
    """A matrix (N, N) as a table (2, pairs) that is cheap to code.

    The rows are the symmetric part and the skew part, which reciprocity makes zero. The pairs are
    sorted by distance, with the delay over that distance taken out if `has_delays`. Each is divided
    by the step of its more exacting port, whose `exponents` (N,) are in quarters of an octave.
    """

    layout: Layout
    has_delays: bool
    exponents: IntArray

    @cached_property
    def _pairs(self) -> tuple[IntArray, IntArray]:
        row, column = np.triu_indices(len(self.layout))
        order = np.lexsort((column - row, self.layout.squared_distances()[row, column]))
        return row[order], column[order]

    def _factors(self, frequency: RealArray) -> ComplexArray:
        row, column = self._pairs
        scale = step_sizes(np.minimum(self.exponents[row], self.exponents[column]))
        path = self.layout.distances()[row, column] * self.has_delays
        phase: ComplexArray = np.exp(-1j * WAVENUMBER_PER_HERTZ * frequency[:, None, None] * path)
        return phase * scale

    @property
    def shape(self) -> tuple[int, int]:
        """That of the table."""
        return 2, len(self.layout) * (len(self.layout) + 1) // 2

    def table(self, frequency: RealArray, s: ComplexArray) -> ComplexArray:
        """The table (F, 2, pairs) of matrices (F, N, N)."""
        row, column = self._pairs
        above, below = s[:, row, column], s[:, column, row]
        return np.stack([above + below, above - below], axis=1) / (2 * self._factors(frequency))

    def matrix(self, frequency: RealArray, table: ComplexArray) -> ComplexArray:
        """The inverse of `table`."""
        (row, column), count = self._pairs, len(self.layout)
        symmetric, skew = (table * self._factors(frequency)).swapaxes(0, 1)
        s = np.empty((len(frequency), count, count), complex)
        s[:, row, column] = symmetric + skew * (row != column)
        s[:, column, row] = symmetric - skew * (row != column)
        return s


@dataclass(frozen=True, eq=False)
class NetworkCode:
    """The S-parameters of an array's model.

    Attributes:
        reference_ohm: one impedance for all ports, or (N,) where they differ.
        gaps: where their frequencies lie too far apart.
    """

    pairs: PortPairs
    code: TensorCode
    reference_ohm: float | RealArray
    gaps: tuple[FrequencyGap, ...] = ()

    @property
    def frequency(self) -> RealArray:
        """The ascending frequencies of the S-parameters that were given, in Hz."""
        return self.code.factors.frequency

    def at(self, frequency: RealArray) -> ComplexArray:
        """(F, N, N) at frequencies in the band."""
        return self.pairs.matrix(frequency, self.code(frequency))

    @cached_property
    def encoded(self) -> bytes:
        """Its section of a file."""
        ohm, stream = np.atleast_1d(self.reference_ohm), IntegerStream()
        stream.table(np.diff(self.pairs.exponents, prepend=0)[:, None])
        header = write_frequencies(self.frequency) + unsigned(len(ohm)) + double(*ohm)
        pairs = self.pairs.layout.encoded + unsigned(self.pairs.has_delays) + block(stream.finish())
        return header + block(write_gaps(self.gaps)) + pairs + self.code.encoded

    @classmethod
    def decode(cls, section: bytes, band: RealArray, ports: int) -> "NetworkCode":
        """The inverse of `encoded`, for an array whose patterns have the frequencies `band`."""
        reader = Reader(section)
        frequency = read_frequencies(reader)
        ohm = np.array([reader.double() for _ in range(reader.unsigned(minimum=1, maximum=ports))])
        gaps, layout = read_gaps(Reader(reader.block())), Layout.read(reader, ports)
        has_delays, stream = bool(reader.unsigned(maximum=1)), IntegerStream(reader.block())
        exponents = stream.table((ports, 1))[:, 0].cumsum()
        stream.finish()
        margin = 1 + 2 * FREQUENCY_AGREEMENT
        covers = frequency[0] <= band[0] * margin and band[-1] <= frequency[-1] * margin
        if not covers or len(ohm) not in (1, ports) or ohm.min() <= 0 or abs(exponents).max() > 400:
            raise InputError("its S-parameters are out of range")
        pairs = PortPairs(layout, has_delays, exponents)
        code = TensorCode.decode(reader.rest(), frequency, pairs.shape)
        return cls(pairs, code, ohm if len(ohm) > 1 else float(ohm[0]), gaps)
