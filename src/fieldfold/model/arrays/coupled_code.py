"""An array of like elements, as the amplitudes of their local modes.

    E_p(r) = sum over elements e and modes q of C[e, q, p] b_q(r) exp(jk r . x_e)

Most of C follows from multiple scattering. An element radiates what its port feeds, c, and T times
what it receives from the others, so C = c + T G C. The reactions G follow from the modes and the
positions, so a file holds only T, c and what this prediction leaves of C.
"""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.model.arrays.local_modes import LocalModes
from fieldfold.model.arrays.port_positions import Layout
from fieldfold.model.frequency_factors import step_sizes
from fieldfold.model.integers import IntegerStream
from fieldfold.model.tensor_code import TensorCode
from fieldfold.model.wire import Reader, block, unsigned
from fieldfold.waves.element_coupling import Coupling

GAIN_STEP = 2.0**-9
"""The step of the natural logarithm of a port's gain, in its real and its imaginary part."""
MAX_EXPONENT = 400
"""A step is 2^100 at most, so that a product of a few stays finite."""
MAX_UNKNOWNS = 2048
"""Elements times modes. Each frequency takes a dense solve of this size."""
_MAX_KEPT_VALUES = 2**24
"""So many amplitudes, which take 256 MB, are kept for the next port or beam."""


@dataclass(frozen=True, eq=False)
class Elements:
    """Where the elements are, about the code's origin, and which of them each port feeds."""

    layout: Layout
    of_port: IntArray

    def __len__(self) -> int:
        return len(self.layout)

    @cached_property
    def feed_of_port(self) -> IntArray:
        """(N,) how many earlier ports each port's element has. Such ports are fed alike."""
        order = np.argsort(self.of_port, kind="stable")
        feeds = np.empty_like(order)
        feeds[order] = np.arange(len(order)) - np.searchsorted(
            self.of_port[order], self.of_port[order]
        )
        return feeds

    @property
    def feed_count(self) -> int:
        """The most ports that an element has."""
        return int(self.feed_of_port.max()) + 1

    @cached_property
    def _pairs(self) -> tuple[IntArray, IntArray, RealArray]:
        """The element, the port and their distance, for all pairs from the nearest on."""
        squared = self.layout.squared_distances()[:, self.of_port]
        port, element = np.divmod(np.argsort(squared.T, axis=None, kind="stable"), len(self))
        return element, port, self.layout.distances()[element, self.of_port[port]]

    def _factors(self, hertz: float, exponents: IntArray) -> ComplexArray:
        _, port, distance = self._pairs
        delays: ComplexArray = np.exp(-1j * WAVENUMBER_PER_HERTZ * hertz * distance)
        return delays * step_sizes(exponents)[port]

    def table(self, amplitudes: ComplexArray, hertz: float, exponents: IntArray) -> ComplexArray:
        """Amplitudes (E Q, N) as a table (Q, pairs), without each pair's delay and port's step."""
        element, port, _ = self._pairs
        by_element = amplitudes.reshape(len(self), -1, len(self.of_port))
        return by_element[element, :, port].T / self._factors(hertz, exponents)

    def amplitudes(self, table: ComplexArray, hertz: float, exponents: IntArray) -> ComplexArray:
        """The inverse of `table`."""
        element, port, _ = self._pairs
        amplitudes = np.empty((len(self), len(table), len(self.of_port)), complex)
        amplitudes[element, :, port] = (table * self._factors(hertz, exponents)).T
        return amplitudes.reshape(-1, len(self.of_port))

    def fed(self, feeds: ComplexArray) -> ComplexArray:
        """The amplitudes (E Q, N) that the ports excite by themselves, from c (feeds, Q)."""
        ports = np.arange(len(self.of_port))
        amplitudes = np.zeros((len(self), feeds.shape[1], len(ports)), complex)
        amplitudes[self.of_port, :, ports] = feeds[self.feed_of_port]
        return amplitudes.reshape(-1, len(ports))


def symmetric(triangle: ComplexArray, count: int) -> ComplexArray:
    """The symmetric matrices (..., count, count) with these upper triangles, row by row."""
    matrix = np.empty((*triangle.shape[:-1], count, count), complex)
    row, column = np.triu_indices(count)
    matrix[..., row, column] = matrix[..., column, row] = triangle
    return matrix


def scattering_system(scattering: ComplexArray, reactions: ComplexArray) -> ComplexArray:
    """1 - T G, from T (Q, Q) and G (E Q, E Q)."""
    size = len(reactions)
    scattered = scattering @ reactions.reshape(-1, len(scattering), size)
    return np.eye(size) - scattered.reshape(size, size)


@dataclass(frozen=True, eq=False)
class Curves:
    """Some numbers as functions of frequency, each in its own step. Without a code they are 0."""

    exponents: IntArray
    code: TensorCode | None

    def at(self, hertz: float) -> ComplexArray:
        """The numbers at one frequency."""
        if self.code is None:
            return np.zeros(len(self.exponents), complex)
        return self.code(np.array([hertz]))[0, 0] * step_sizes(self.exponents)


@dataclass(frozen=True, eq=False)
class CoupledCode:
    """C = gains (1 - T G)^-1 c + rest.

    Attributes:
        margin: the reactions are summed to this many degrees above k d at the highest frequency.
        scattering, feeds: the upper triangle of T, and c (feeds, Q), row by row.
        gains: (N, 2) the logarithm of each port's own factor, in steps of `GAIN_STEP`.
        rest, exponents: the `Elements.table` of what the prediction leaves, if that matters.
    """

    elements: Elements
    local: LocalModes
    margin: int
    scattering: Curves
    feeds: Curves
    gains: IntArray
    exponents: IntArray
    rest: TensorCode | None = None
    _kept: dict[float, ComplexArray] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def _coupling(self) -> Coupling:
        return Coupling(self.elements.layout.metres, self.local.modes)

    def predicted(self, hertz: float) -> ComplexArray:
        """The amplitudes (E Q, N) without the rest."""
        count, k = len(self.local), WAVENUMBER_PER_HERTZ * hertz
        amplitudes = self.elements.fed(self.feeds.at(hertz).reshape(-1, count))
        if self.scattering.code is not None:
            limit = np.array([self.margin, WAVENUMBER_PER_HERTZ * self.local.band[-1]])
            reactions = self._coupling.reactions(self.local.at(hertz), k, limit)
            system = scattering_system(symmetric(self.scattering.at(hertz), count), reactions)
            with suppress(np.linalg.LinAlgError):  # only a damaged file's is singular
                amplitudes = np.linalg.solve(system, amplitudes).astype(complex, copy=False)
        return amplitudes * np.exp(GAIN_STEP * (self.gains @ [1, 1j]))

    def amplitudes(self, hertz: float) -> ComplexArray:
        """C (E Q, N)."""
        if (amplitudes := self._kept.get(hertz)) is None:
            amplitudes = self.predicted(hertz)
            if self.rest is not None:
                table = self.rest(np.array([hertz]))[0]
                amplitudes += self.elements.amplitudes(table, hertz, self.exponents)
            if (len(self._kept) + 1) * amplitudes.size <= _MAX_KEPT_VALUES:
                self._kept[hertz] = amplitudes
        return amplitudes

    @property
    def rank(self) -> int:
        """How many local modes there are."""
        return len(self.local)

    @cached_property
    def encoded(self) -> bytes:
        """The code's part of a section."""
        stream = IntegerStream()
        columns = (
            self.elements.of_port,
            self.exponents,
            self.scattering.exponents,
            self.feeds.exponents,
        )
        for column in columns:
            stream.table(np.diff(column, prepend=0)[:, None])
        stream.table(self.gains)
        data = unsigned(len(self.elements), self.margin) + self.elements.layout.encoded
        data += self.local.encoded + block(stream.finish())
        codes = self.scattering.code, self.feeds.code, self.rest
        return data + b"".join(block(b"" if code is None else code.encoded) for code in codes)

    @classmethod
    def decode(cls, data: bytes, frequency: RealArray, ports: int) -> "CoupledCode":
        """The inverse of `encoded`."""
        reader = Reader(data)
        count, margin = reader.unsigned(minimum=2, maximum=ports), reader.unsigned(maximum=99)
        layout, local = Layout.read(reader, count), LocalModes.read(reader, frequency)
        stream, rank = IntegerStream(reader.block()), len(local)

        def column(length: int, limit: int) -> IntArray:
            values = stream.table((length, 1))[:, 0].cumsum()
            if abs(values).max() > limit:
                raise InputError("its elements or scales are out of range")
            return values

        def code(rows: int, length: int) -> TensorCode | None:
            coded = reader.block()
            return TensorCode.decode(coded, frequency, (rows, length)) if coded else None

        elements = Elements(layout, abs(column(ports, count - 1)))
        exponents = column(ports, MAX_EXPONENT)
        lengths = rank * (rank + 1) // 2, elements.feed_count * rank
        steps = [column(length, MAX_EXPONENT) for length in lengths]
        gains = stream.table((ports, 2))
        stream.finish()
        if count * rank > MAX_UNKNOWNS or abs(gains).max() * GAIN_STEP > 50:
            raise InputError("its elements or gains are out of range")
        scattering, feeds = (Curves(each, code(1, len(each))) for each in steps)
        return cls(
            elements, local, margin, scattering, feeds, gains, exponents, code(rank, count * ports)
        )
