"""Directions by azimuth and elevation about the z axis, with the bases of Ludwig's second kind."""

from dataclasses import replace

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.fields.polarisation import direction_angles, from_cartesian
from fieldfold.formats.blocks import Pattern, first_occurrences

Axes = tuple[RealArray, RealArray, RealArray]
"""The direction and the unit vectors of growing azimuth and elevation, each (K, 3)."""


def about_y(azimuth: RealArray, elevation: RealArray) -> Axes:
    """The system whose poles lie on the y axis. Azimuth grows towards +x, elevation towards +y."""
    level = np.column_stack([np.sin(azimuth), np.zeros_like(azimuth), np.cos(azimuth)])
    upward = np.array([0.0, 1.0, 0.0])
    cosine, sine = np.cos(elevation)[:, None], np.sin(elevation)[:, None]
    return cosine * level + sine * upward, np.cross(upward, level), cosine * upward - sine * level


def about_x(azimuth: RealArray, elevation: RealArray) -> Axes:
    """The system whose poles lie on the x axis: `about_y` with x and y exchanged."""
    direction, along_elevation, along_azimuth = (
        vectors[:, [1, 0, 2]] for vectors in about_y(elevation, azimuth)
    )
    return direction, along_azimuth, along_elevation


def to_theta_phi(pattern: Pattern, axes: Axes) -> Pattern:
    """A list of (azimuth, elevation) components as (E_theta, E_phi), each direction once."""
    kept = first_occurrences(axes[0])
    direction, along_azimuth, along_elevation = (vectors[kept] for vectors in axes)
    theta, phi = direction_angles(direction)
    values = pattern.values[:, kept]
    cartesian = values[..., :1] * along_azimuth + values[..., 1:] * along_elevation
    values = np.stack(from_cartesian(cartesian, theta, phi), axis=-1)
    return replace(pattern, first=np.degrees(theta), second=np.degrees(phi), values=values)
