"""Directions by u and v, or by azimuth and elevation with the bases of Ludwig's second kind."""

from dataclasses import replace

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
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


def uv_vectors(u: RealArray, v: RealArray) -> RealArray:
    """Unit vectors (K, 3) in the upper half space; NaN outside the unit circle."""
    squared = 1 - u * u - v * v
    return np.column_stack([u, v, np.sqrt(np.where(abs(squared) < 1e-12, 0, squared))])


def at_directions(pattern: Pattern, vectors: RealArray) -> Pattern:
    """A list's values over theta and phi, with each of the directions `vectors` (K, 3) once."""
    # Straight back, the file's basis rests on a phi that only its writer's rounding knows.
    usable = np.flatnonzero(vectors[:, 2] > -1 + 1e-14)
    usable = usable[~np.isnan(pattern.values[:, usable]).all(axis=(0, 2))]
    if not len(usable):
        raise InputError("none of its grid points is a direction in space; export it again")
    kept = usable[first_occurrences(vectors[usable])]
    theta, phi = np.degrees(direction_angles(vectors[kept]))
    return replace(pattern, first=theta, second=phi, values=pattern.values[:, kept])
