"""All ports of an array in one code: coupled local modes, shared bases, or the sum of both."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import scipy.fft

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.samples import Vector
from fieldfold.memory import require_memory
from fieldfold.model.arrays.coupled_code import CoupledCode
from fieldfold.model.arrays.shared_code import SharedCode
from fieldfold.model.wire import Reader, block, double, unsigned
from fieldfold.numerics.threads import blocks, for_each
from fieldfold.waves.expansion import NO_OFFSET
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.modes import MAX_DEGREE, Modes
from fieldfold.waves.quadrature import gauss_legendre_grid

_HAS_ORIGIN, _HAS_RADIUS = 1, 2
_BATCH_VALUES = 2**18
"""Fields are made this many directions at a time, which is 8 MB for both components."""
TIGHTEST_TOLERANCE = 1e-5
"""`phase_factors` err by about 1e-7, which is 40 dB below this."""


def phase_factors(phase: RealArray) -> ComplexArray:
    """exp(j phase) to single precision, which is several times quicker than to double."""
    turns = phase * (0.5 / np.pi)
    turns -= np.rint(turns)
    angle = (turns * (2 * np.pi)).astype(np.float32)
    factors = np.empty(phase.shape, complex)
    factors.real, factors.imag = np.cos(angle), np.sin(angle)
    return factors


@dataclass(frozen=True, eq=False)
class JointCode:
    """An `ArrayCode` that adds up its two parts, either of which may be missing.

    Attributes:
        grid_degree: that of the Gauss-Legendre grid on which the parts are moved and added.
        groups: for consecutive ports, how many they are, and their shared code if they need one.
    """

    frequency: RealArray
    modes: Modes
    grid_degree: int
    origin: Vector
    reference_radius: float | None
    coupled: CoupledCode | None
    groups: tuple[tuple[int, SharedCode | None], ...]
    section: ClassVar[str] = "J"

    @property
    def port_count(self) -> int:
        return sum(count for count, _ in self.groups)

    @property
    def rank(self) -> int:
        shared = sum(code.factors.rank for _, code in self._shared())
        return shared + (self.coupled.rank if self.coupled else 0)

    @property
    def description(self) -> str:
        parts = ["coupled local modes"] * (self.coupled is not None)
        return " and ".join(parts + ["shared bases"] * any(self._shared()))

    def _shared(self) -> Iterator[tuple[int, SharedCode]]:
        """Each shared code, after the index of its first port."""
        first = 0
        for count, code in self.groups:
            if code is not None:
                yield first, code
            first += count

    @cached_property
    def _grid(self) -> tuple[RealArray, RealArray]:
        columns = scipy.fft.next_fast_len(2 * self.grid_degree + 1)
        require_memory(400.0 * self.grid_degree * columns, "this model", "open it on a larger one")
        return gauss_legendre_grid(self.grid_degree)[0], np.arange(columns) * (2 * np.pi / columns)

    @cached_property
    def _outward(self) -> RealArray:
        return unit_vectors(self._grid[0][:, None], self._grid[1])[0]

    @cached_property
    def _transforms(self) -> dict[Modes, GridTransform]:
        used = [self.modes, *(code.modes for _, code in self._shared())]
        used += [self.coupled.local.modes] if self.coupled else []
        return {modes: GridTransform(modes, *self._grid) for modes in used}

    def combined(self, frequency: RealArray, weights: ComplexArray) -> ComplexArray:
        total = np.zeros((*weights.shape[:2], 2, self.modes.count), complex)
        if self.coupled is not None:
            for_each(
                lambda row: self._add_coupled(frequency[row], weights[row], total[row]),
                range(len(total)),
            )
        size = _BATCH_VALUES // (weights.shape[1] * self._outward[..., 0].size)
        for rows in blocks(len(frequency), size) if any(self._shared()) else ():
            self._add_shared(frequency[rows], weights[rows], total[rows])
        return total

    def _add_coupled(self, hertz: float, weights: ComplexArray, total: ComplexArray) -> None:
        """Add the beams (B, 2, modes) of `weights` (B, N) at one frequency."""
        code = self.coupled
        assert code is not None
        patterns = self._transforms[code.local.modes].synthesis(code.local.at(hertz))
        positions = WAVENUMBER_PER_HERTZ * hertz * code.elements.layout.metres
        phases = phase_factors(positions @ self._outward.reshape(-1, 3).T)
        amplitudes = code.amplitudes(hertz)
        for beams in blocks(len(weights), _BATCH_VALUES // phases.shape[1]):
            by_mode = (weights[beams] @ amplitudes.T).reshape(-1, len(positions), code.rank)
            factors = by_mode.swapaxes(1, 2).reshape(-1, len(positions)) @ phases
            factors = factors.reshape(len(by_mode), *patterns[0].shape)
            field = (np.einsum("bqtp,qtp->btp", factors, part) for part in patterns)
            total[beams] += self._transforms[self.modes].analysis(*field)

    def _add_shared(self, frequency: RealArray, weights: ComplexArray, total: ComplexArray) -> None:
        """Add the beams (F, B, 2, modes) of `weights` (F, B, N). All share one analysis."""
        field, k = None, WAVENUMBER_PER_HERTZ * frequency[:, None, None]
        for first, code in self._shared():
            factors, own = code.factors(frequency), weights[..., first : first + len(code)]
            for port in np.flatnonzero(own.any(axis=(0, 1))).tolist():
                waves, centre = code.waves(factors, port), code.centres.metres[port]
                beams = np.flatnonzero(own[..., port].any(axis=0))
                shares = own[:, beams, port, None, None]
                if not centre.any():
                    total[:, beams] += shares * code.modes.resize(waves, self.modes)[:, None]
                    continue
                moved = np.array(self._transforms[code.modes].synthesis(waves))
                moved *= phase_factors(k * (self._outward @ centre))
                if field is None:
                    field = np.zeros((2, *weights.shape[:2], *moved.shape[2:]), complex)
                field[:, :, beams] += shares * moved[:, :, None]
        if field is not None:
            parts = field.reshape(2, -1, *field.shape[3:])
            total += self._transforms[self.modes].analysis(*parts).reshape(total.shape)

    @cached_property
    def encoded(self) -> bytes:
        flags = _HAS_ORIGIN * any(self.origin) + _HAS_RADIUS * (self.reference_radius is not None)
        data = unsigned(self.modes.degree, self.modes.order, self.grid_degree, flags)
        data += double(*self.origin) if any(self.origin) else double(self.reference_radius)
        data += block(self.coupled.encoded if self.coupled else b"")
        for count, code in self.groups:
            data += unsigned(count) + block(b"" if code is None else code.encoded)
        return data

    @classmethod
    def decode(cls, section: bytes, frequency: RealArray, ports: int, _: float) -> "JointCode":
        """The inverse of `encoded`."""
        reader = Reader(section)
        modes = Modes(reader.unsigned(), reader.unsigned())
        grid_degree = reader.unsigned(minimum=modes.degree, maximum=MAX_DEGREE)
        flags = reader.unsigned(maximum=_HAS_RADIUS)
        origin = reader.vector() if flags == _HAS_ORIGIN else NO_OFFSET
        radius = reader.double() if flags == _HAS_RADIUS else None
        if max(map(abs, origin)) > 1e12 or not (radius is None or 0 < radius < 1e30):
            raise InputError("its origin or radius is out of range")
        coupled = CoupledCode.decode(data, frequency, ports) if (data := reader.block()) else None
        groups = []
        while ports:
            count, data = reader.unsigned(minimum=1, maximum=ports), reader.block()
            groups.append((count, SharedCode.decode(data, frequency, count) if data else None))
            ports -= count
        return cls(frequency, modes, grid_degree, origin, radius, coupled, tuple(groups))
