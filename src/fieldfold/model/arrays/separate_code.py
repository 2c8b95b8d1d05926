"""An array as one code for each port. It suits any antenna, and is the fall-back of the others."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.samples import Vector
from fieldfold.model.low_rank import LowRankCode
from fieldfold.model.thresholded import ThresholdedCode
from fieldfold.model.wire import Reader, block, double, unsigned
from fieldfold.waves.expansion import NO_OFFSET
from fieldfold.waves.modes import Modes
from fieldfold.waves.radial import to_far_field
from fieldfold.waves.translation import move_sources, moved_modes

_IS_THRESHOLDED, _HAS_ORIGIN, _HAS_RADIUS = 1, 2, 4
_MOVE_SHARE = 0.01
"""The share of the tolerance that a move to the common origin may take, which is negligible."""


@dataclass(frozen=True, eq=False)
class PortCode:
    """One port's code, with its `origin` and `reference_radius` as in a `FieldModel`."""

    code: LowRankCode | ThresholdedCode
    origin: Vector
    reference_radius: float | None

    @property
    def encoded(self) -> bytes:
        """The port's part of the section."""
        flags = _IS_THRESHOLDED * isinstance(self.code, ThresholdedCode)
        flags += _HAS_ORIGIN * any(self.origin) + _HAS_RADIUS * (self.reference_radius is not None)
        place = double(*self.origin) if any(self.origin) else double(self.reference_radius)
        return unsigned(flags) + place + block(self.code.encoded)

    @classmethod
    def read(cls, reader: Reader, frequency: RealArray) -> "PortCode":
        """The inverse of `encoded`."""
        flags = reader.unsigned(maximum=_HAS_RADIUS + _IS_THRESHOLDED)
        origin = reader.vector() if flags & _HAS_ORIGIN else NO_OFFSET
        radius = reader.double() if flags & _HAS_RADIUS else None
        if max(map(abs, origin)) > 1e12 or not (radius is None or 0 < radius < 1e30):
            raise InputError("a port's origin or radius is out of range")
        kind = ThresholdedCode if flags & _IS_THRESHOLDED else LowRankCode
        return cls(kind.decode(reader.block(), frequency), origin, radius)


@dataclass(frozen=True, eq=False)
class SeparateCode:
    """An `ArrayCode` of ports that share nothing. `tolerance` is that of the model."""

    ports: tuple[PortCode, ...]
    tolerance: float
    section: ClassVar[str] = "S"
    description: ClassVar[str] = "a code for each port"

    @property
    def frequency(self) -> RealArray:
        return self.ports[0].code.frequency

    @property
    def port_count(self) -> int:
        return len(self.ports)

    @property
    def rank(self) -> int:
        return sum(port.code.rank for port in self.ports)

    @cached_property
    def origin(self) -> Vector:
        origins = np.array([port.origin for port in self.ports])
        x, y, z = map(float, (origins.min(axis=0) + origins.max(axis=0)) / 2)
        return x, y, z

    @cached_property
    def reference_radius(self) -> float | None:
        radii = {port.reference_radius for port in self.ports}
        return radii.pop() if len(radii) == 1 else None

    @cached_property
    def modes(self) -> Modes:
        k, each = WAVENUMBER_PER_HERTZ * self.frequency[-1], []
        for port in self.ports:
            modes, offset = port.code.modes, np.subtract(port.origin, self.origin)
            accuracy = _MOVE_SHARE * self.tolerance
            each.append(moved_modes(modes, k, offset, accuracy) if offset.any() else modes)
        return Modes(max(modes.degree for modes in each), max(modes.order for modes in each))

    def combined(self, frequency: RealArray, weights: ComplexArray) -> ComplexArray:
        k, accuracy = WAVENUMBER_PER_HERTZ * frequency, _MOVE_SHARE * self.tolerance
        total = np.zeros((*weights.shape[:2], 2, self.modes.count), complex)
        for index in np.flatnonzero(weights.any(axis=(0, 1))):
            port = self.ports[index]
            modes, waves = port.code.modes, port.code.coefficients(frequency)
            if port.reference_radius is not None and self.reference_radius is None:
                waves = to_far_field(waves, modes, k * port.reference_radius)
            if (offset := np.subtract(port.origin, self.origin)).any():
                waves = move_sources(waves, modes, k, offset, self.modes, accuracy=accuracy)
            else:
                waves = modes.resize(waves, self.modes)
            for beam in np.flatnonzero(weights[..., index].any(axis=0)):
                total[:, beam] += weights[:, beam, index, None, None] * waves
        return total

    @cached_property
    def encoded(self) -> bytes:
        return b"".join(port.encoded for port in self.ports)

    @classmethod
    def decode(
        cls, section: bytes, frequency: RealArray, ports: int, tolerance: float
    ) -> "SeparateCode":
        """The inverse of `encoded`."""
        reader = Reader(section)
        code = cls(tuple(PortCode.read(reader, frequency) for _ in range(ports)), tolerance)
        if reader.remaining:
            raise InputError("it holds more codes than ports")
        return code
