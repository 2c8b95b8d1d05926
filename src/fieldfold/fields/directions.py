"""Directions on the unit sphere: their vectors, an even spread of them, and their spacing."""

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import RealArray

_NEIGHBOURS = 12
"""The local density is taken over this many neighbours: two shells of an even spread."""


def spiral(count: int, low: float, high: float) -> tuple[RealArray, RealArray]:
    """The golden-angle spiral, which gives every direction an equal area of a zone of theta."""
    steps = np.arange(count)
    height = np.cos(low) + (np.cos(high) - np.cos(low)) * (steps + 0.5) / count
    return np.arccos(height), steps * np.pi * (3 - np.sqrt(5)) % (2 * np.pi)


def unit_vectors(theta: ArrayLike, phi: ArrayLike) -> RealArray:
    """r_hat, theta_hat and phi_hat in Cartesian components: (3, ..., 3)."""
    theta, phi = np.broadcast_arrays(theta, phi)
    ct, st, cp, sp = np.cos(theta), np.sin(theta), np.cos(phi), np.sin(phi)
    rows = [[st * cp, st * sp, ct], [ct * cp, ct * sp, -st], [-sp, cp, np.zeros_like(sp)]]
    return np.moveaxis(np.array(rows), 1, -1)


def spherical_coordinates(points: RealArray) -> tuple[RealArray, RealArray, RealArray]:
    """Radius, theta and phi of Cartesian points (K, 3)."""
    x, y, z = points.T
    return np.linalg.norm(points, axis=1), np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)


def list_spacing(theta: RealArray, phi: RealArray) -> float:
    """The square root of the typical solid angle for each distinct direction."""
    from scipy.spatial import KDTree

    points = np.unique(unit_vectors(theta, phi)[0].round(9) + 0.0, axis=0)
    neighbours = min(_NEIGHBOURS, len(points) - 1)
    if neighbours < 1:
        return np.pi
    chord = KDTree(points).query(points[:: 1 + len(points) // 2000], [neighbours + 1])[0]
    return float(np.median(chord) * np.sqrt(np.pi / neighbours))


def list_solid_angles(theta: RealArray, phi: RealArray) -> RealArray:
    """The solid angle of each direction: an even share of the cap that holds its neighbours."""
    from scipy.spatial import KDTree

    points = unit_vectors(theta, phi)[0]
    tree = KDTree(points)
    # On a ring near a pole the neighbours lie in a line, so a typical cap is the least.
    chord = tree.query(points, [min(_NEIGHBOURS + 1, len(points))])[0][:, 0]
    reach = np.maximum(chord, max(np.median(chord), 1e-6)) * (1 + 1e-9)
    return np.pi * reach**2 / tree.query_ball_point(points, reach, return_length=True)
