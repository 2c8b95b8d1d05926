"""The thin plate spline, at a cost that is linear in the number of points."""

import numpy as np
from scipy.interpolate import RBFInterpolator

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.numerics.tiles import tiles

MAX_UNTILED = 2500
"""Up to this many points make one spline. More make a spline for each of overlapping tiles."""
_TILE_CORE, _TILE_SIZE = 250, 600
"""Points in a tile's core, and with its overlap. More overlap is slower, but hides the seams."""


def thin_plate_spline(points: RealArray, values: ComplexArray, targets: RealArray) -> ComplexArray:
    """r^2 log r and an affine part through `values` (K, C) at `points` (K, D), at `targets`.

    Values at one place are averaged.
    """
    scale = float(np.ptp(points, axis=0).max()) or 1.0
    points, targets = points / scale, targets / scale
    _, first, place = np.unique(points.round(9), axis=0, return_index=True, return_inverse=True)
    means = np.zeros((len(first), values.shape[1]), complex)
    np.add.at(means, place.ravel(), values)
    means /= np.bincount(place.ravel())[:, None]
    points = points[first]
    result = np.empty((len(targets), values.shape[1]), complex)
    size = MAX_UNTILED if len(points) <= MAX_UNTILED else _TILE_SIZE
    for tile in tiles(points, targets, core=_TILE_CORE, size=size):
        if len(tile.targets):
            near = points[tile.samples]
            result[tile.targets] = _spline(near, means[tile.samples], targets[tile.targets])
    return result


def _spline(points: RealArray, values: ComplexArray, targets: RealArray) -> ComplexArray:
    # Along an axis on which the points do not spread, the affine part would be undetermined.
    centre = points.mean(axis=0)
    _, spreads, axes = np.linalg.svd(points - centre, full_matrices=False)
    axes = axes[spreads > 1e-9 * spreads[0]].T
    if not axes.size:
        return np.tile(values[0], (len(targets), 1))
    return RBFInterpolator((points - centre) @ axes, values)((targets - centre) @ axes)
