"""The angles that a user gives to samples or a plan: texts, and degrees that pass for radians."""

import math
from typing import Any

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputWarning, warn
from fieldfold.fields import units
from fieldfold.parameters import uses_flags

_MOST_TURNS = 6
"""Azimuths in radians seldom wind further. It is below 45, so an octant in degrees is caught."""


def parse_theta_phi(theta: Any, phi: Any) -> tuple[Any, Any]:
    """Theta and phi in radians, where either may be a text in degrees, or a list of such."""
    theta, phi = (
        units.parse_if_text(name, angles, units.parse_angles, units.parse_angles)
        for name, angles in (("theta", theta), ("phi", phi))
    )
    return theta, phi


def check_directions(theta: RealArray, phi: RealArray, *, is_grid: bool) -> None:
    """Refuse a theta beyond one turn, and warn of azimuths that look like degrees."""
    units.check_radians(theta, math.tau, "theta")
    if symptom := azimuths_in_degrees(phi, is_grid=is_grid):
        warn(InputWarning, symptom)


def azimuths_in_degrees(phi: RealArray, *, is_grid: bool) -> str | None:
    """The words for azimuths that look like degrees; None if they do not.

    They do if they pass one turn and are all whole numbers, or if they pass a few turns. A spiral
    scan may wind further, but it goes there in steps of less than half a turn.
    """
    largest = float(max(phi.max(initial=0), -phi.min(initial=0)))
    if not largest > math.tau or uses_flags():
        return None
    is_spiral = not is_grid and phi.size > 1 and abs(np.diff(phi.ravel())).max() < math.pi
    if (phi == np.rint(phi)).all() or (largest > _MOST_TURNS * math.tau and not is_spiral):
        return f"phi reaches {largest:g}, {units.DEGREES_ADVICE}"
    return None
