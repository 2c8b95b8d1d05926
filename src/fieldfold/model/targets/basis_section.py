"""Section B of a scatter model's file: the functions of direction that its code refers to."""

import numpy as np

from fieldfold.errors import InputError
from fieldfold.model.wire import Reader, double, unsigned
from fieldfold.waves.modes import Modes
from fieldfold.waves.targets.patch_basis import (
    MAX_ARC_BANDWIDTH,
    Arc,
    Axis,
    Circle,
    Cuts,
    PatchBasis,
)
from fieldfold.waves.targets.spin_basis import SpinBasis, spins_of

Basis = SpinBasis | PatchBasis

_CIRCLE, _ARC, _CUTS = range(3)
_MAX_ORDER = 1_000_000


def write_basis(basis: Basis) -> bytes:
    """Zero and the modes for the whole sphere; or the measured entries and two axes."""
    if isinstance(basis, SpinBasis):
        return unsigned(0, basis.modes.degree, basis.modes.order)
    return unsigned(as_bits(basis.measured)) + _write_axis(basis.theta) + _write_axis(basis.phi)


def read_basis(reader: Reader, entries: int) -> Basis:
    """The inverse of `write_basis`, for the 4 `entries` of a matrix or the 2 of a vector."""
    if bits := reader.unsigned(maximum=2**entries - 1):
        return PatchBasis(_read_axis(reader), _read_axis(reader), from_bits(bits, entries))
    modes = Modes(reader.unsigned(), reader.unsigned())
    return SpinBasis(modes, spins_of(entries))


def as_bits(flags: tuple[bool, ...]) -> int:
    """The flags as one number, the first in its lowest bit."""
    return sum(flag << place for place, flag in enumerate(flags))


def from_bits(bits: int, count: int) -> tuple[bool, ...]:
    """The inverse of `as_bits`."""
    return tuple(bool(bits >> place & 1) for place in range(count))


def _write_axis(axis: Axis) -> bytes:
    if isinstance(axis, Circle):
        return unsigned(_CIRCLE, axis.degree)
    if isinstance(axis, Arc):
        return unsigned(_ARC, axis.degree, axis.size) + double(axis.start, axis.length)
    return unsigned(_CUTS, axis.size) + double(*axis.angles)


def _read_axis(reader: Reader) -> Axis:
    kind, number = reader.unsigned(maximum=_CUTS), reader.unsigned(minimum=1, maximum=_MAX_ORDER)
    if kind == _CIRCLE:
        return Circle(number)
    if kind == _CUTS:
        angles = tuple(reader.double() for _ in range(number))
        if not all(0 <= angle <= 2 * np.pi for angle in angles):
            raise InputError("its cuts are out of range")
        return Cuts(angles)
    size, start, length = reader.unsigned(minimum=1), reader.double(), reader.double()
    is_in_range = 0 <= start <= 2 * np.pi and 1e-9 < length < 2 * np.pi
    if not is_in_range or number * length / 2 > MAX_ARC_BANDWIDTH:
        raise InputError("its arc is out of range")
    if len((arc := Arc(start, length, number, size)).variances) < size:
        raise InputError("its arc has more functions than its degree allows")
    return arc
