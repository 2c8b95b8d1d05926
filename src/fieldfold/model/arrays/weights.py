"""The weights, delays and directions that a user gives for a beam, checked."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError, naming
from fieldfold.fields import units
from fieldfold.fields.constants import SPEED_OF_LIGHT
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.meaning import Medium
from fieldfold.fields.ports.array_samples import Port, port_index
from fieldfold.model.arrays.beam_code import Excitation
from fieldfold.parameters import option
from fieldfold.waves.ground import is_underground

Weights = ArrayLike | Mapping[str, complex] | Mapping[int, complex] | Mapping[Port, complex]
"""A number for each port in order, or for some ports by name or index; the others get zero."""

_WEIGHT_RANGE = 1e-50, 1e50
"""Beyond this, the powers of a beam could overflow or vanish."""
_LONGEST_DELAY = 1.0
"""In seconds. A longer one was surely meant in another unit."""


def checked_excitation(
    names: Sequence[str], weights: Weights, delays: Weights | None
) -> Excitation:
    """The excitation of the ports with these `names`."""
    with naming(option("weights")):
        values = _for_each_port(names, weights)
        if not values.any():
            raise InputError("all of them are zero, so there is no beam")
        if not _WEIGHT_RANGE[0] < abs(values).max() < _WEIGHT_RANGE[1]:
            raise InputError(f"the largest is {abs(values).max():g}; scale them to about 1")
    if delays is None:
        return Excitation(values, np.zeros(len(names)))
    with naming(option("delays")):
        seconds = _for_each_port(names, delays)
        if seconds.imag.any() or abs(seconds).max() > _LONGEST_DELAY:
            raise InputError("they must be real numbers of seconds, like 2e-9")
    return Excitation(values, seconds.real)


def _for_each_port(names: Sequence[str], given: Weights) -> ComplexArray:
    places = list(range(len(names)))
    if isinstance(given, Mapping):
        places, given = [port_index(names, port) for port in given], list(given.values())
        if len(set(places)) < len(places):
            twice = next(place for place in places if places.count(place) > 1)
            raise InputError(f"port {names[twice]} is given twice")
    try:
        numbers = np.asarray(given)
    except ValueError:
        numbers = np.asarray(None)
    if numbers.dtype.kind not in "biufc" or not np.isfinite(numbers).all():
        raise InputError("each must be a finite number")
    if numbers.shape != (len(places),):
        raise InputError(
            f"they have the shape {numbers.shape}, but the array has {len(names)} ports; give one "
            "number for each, or a dictionary by name"
        )
    values = np.zeros(len(names), complex)
    values[places] = numbers
    return values


def steering_delays(
    positions: RealArray, medium: Medium, theta: float | str, phi: float | str
) -> RealArray:
    """The delays (N,) in seconds that point the beam of ports at `positions` to a direction."""
    direction = checked_direction(theta, phi)
    if medium.has_ground and is_underground(np.arccos(direction[2:]))[0]:
        raise InputError("that direction lies below the ground; theta counts from the zenith")
    return positions @ direction / SPEED_OF_LIGHT


def checked_direction(theta: float | str, phi: float | str) -> RealArray:
    """The unit vector of one direction, given in radians or as texts in degrees."""
    angles = [
        units.parse_if_text(name, units.check_radians(angle, limit), units.parse_angle)
        for name, angle, limit in (("theta", theta, np.pi), ("phi", phi, None))
    ]
    for angle in map(np.asarray, angles):
        if angle.size != 1 or angle.dtype.kind not in "iuf" or not np.isfinite(angle).all():
            raise InputError("a beam is steered to one direction; give one theta and one phi")
    return unit_vectors(*map(np.ravel, angles))[0, 0]
