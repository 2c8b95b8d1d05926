"""The directions in which a scan at any points gives the far field.

A direction is valid if the scan lies that way from the antenna, and the posterior error there is
not far above the usual. The first test is the ray picture of the classical valid angle. The second
takes away the rim, where that picture fails, and the directions that a coarse scan aliases.
"""

import numpy as np
from scipy.ndimage import uniform_filter
from scipy.spatial import ConvexHull, QhullError

from fieldfold.arrays import BoolArray, RealArray
from fieldfold.fields.coverage import MAP_SHAPE, Coverage, grid_coverage
from fieldfold.fields.directions import unit_vectors
from fieldfold.numerics.threads import blocks

_RINGS_PER_CELL = 5
THETA = (np.arange(_RINGS_PER_CELL * MAP_SHAPE[0]) + 0.5) * np.pi / (_RINGS_PER_CELL * MAP_SHAPE[0])
PHI = (np.arange(MAP_SHAPE[1]) + 0.5) * 2 * np.pi / MAP_SHAPE[1]
"""The grid on which errors are mapped: rings of one degree, in the cells of a `Coverage`."""
_AREA = np.sin(THETA)[:, None] * np.ones(len(PHI))

_OPENING, _WIDEST_GAP = 3.0, np.radians(60)
"""An empty cap is an opening of the scan if it is this many times as wide as those near it, which
random directions hardly ever leave, or if it is very wide."""
_RIM = 8
"""A cap that is no wider than gaps elsewhere is an opening only with so many directions on its rim,
as the end of a long cylinder has."""
_ERROR_RATIO, _HARMLESS_ERROR = 10.0, 1e-5
"""A direction is dropped if its error is 10 dB above the median, and above -50 dB of the field."""
_ZONE_ERROR_SHARE = 0.5
"""A scan without openings loses its poles only if the rest holds less than this of the error."""
_RINGS_SHARE = 0.7
"""If whole rings hold this share of the valid area, the region is those rings: a valid angle."""


def scanned_directions(positions: RealArray, centre: RealArray) -> BoolArray:
    """On the grid, whether the scan lies in each direction from `centre`.

    The faces of the directions' convex hull are their Delaunay triangles, and each face cuts off
    an empty cap.
    """
    outward = positions - centre
    outward = np.unique((outward / np.linalg.norm(outward, axis=1)[:, None]).round(6), axis=0)
    try:
        hull = ConvexHull(outward)
    except QhullError:  # one line or circle of positions
        return np.zeros(_AREA.shape, bool)
    normals, heights = hull.equations[:, :3], -hull.equations[:, 3]
    caps = np.arccos(np.clip(heights, -1, 1))
    narrowest = np.full(len(outward), np.inf)
    np.minimum.at(narrowest, hull.simplices, caps[:, None])
    is_opening = caps > _OPENING * narrowest[hull.simplices].max(axis=1)
    usual = np.quantile(narrowest[hull.vertices], 0.9)
    for face in np.flatnonzero(is_opening & (caps < _OPENING * usual)):
        is_opening[face] = (outward @ normals[face] > np.cos(1.05 * caps[face])).sum() >= _RIM
    is_opening |= caps > _WIDEST_GAP
    scanned = np.ones(_AREA.size, bool)
    if is_opening.any():
        directions = unit_vectors(THETA[:, None], PHI)[0].reshape(-1, 3)
        for part in blocks(int(is_opening.sum()), 256):
            cosines = directions @ normals[is_opening][part].T
            scanned &= (cosines < heights[is_opening][part]).all(axis=1)
    return scanned.reshape(_AREA.shape)


def valid_region(scanned: BoolArray, error: RealArray, power: RealArray) -> Coverage | None:
    """The valid part of the `scanned` directions, from maps of the squared error and field.

    Returns:
        None if no direction is valid.
    """
    if not scanned.any():
        return None
    error = uniform_filter(error, (_RINGS_PER_CELL, 3), mode=("nearest", "wrap"))
    median = np.quantile(error[scanned], 0.5, weights=_AREA[scanned], method="inverted_cdf")
    level = np.average(power[scanned], weights=_AREA[scanned])
    limit = max(_ERROR_RATIO * median, _HARMLESS_ERROR * level)
    if scanned.all():
        # The ends of a coarse cylinder are as narrow as its other gaps, but hold most error.
        rings = _longest_run(error.mean(axis=1) <= limit)
        is_wide = _AREA[rings].sum() >= _RINGS_SHARE * _AREA.sum()
        is_open = (error * _AREA)[rings].sum() < _ZONE_ERROR_SHARE * (error * _AREA).sum()
        return _zone(rings) if is_wide and is_open else Coverage()
    valid = scanned & (error <= limit)
    rings = _longest_run(np.all(valid, axis=1))
    if len(rings) > 1 and _AREA[rings].sum() >= _RINGS_SHARE * _AREA[valid].sum():
        return _zone(rings)
    cells = np.all(valid.reshape(MAP_SHAPE[0], _RINGS_PER_CELL, -1), axis=1)
    if not cells.any():
        return None
    rows = np.flatnonzero(cells.any(axis=1).repeat(_RINGS_PER_CELL))
    zone = _zone(np.arange(rows[0], rows[-1] + 1))
    return Coverage(zone.theta_gaps, holes=tuple(np.flatnonzero(~cells).tolist()))


def _longest_run(flags: BoolArray) -> np.ndarray:
    places = np.flatnonzero(flags)
    return max(np.split(places, np.flatnonzero(np.diff(places) > 1) + 1), key=len)


def _zone(rings: np.ndarray) -> Coverage:
    edges = np.arange(rings[0], rings[-1] + 2) * np.pi / len(THETA)
    return grid_coverage(edges, PHI)


def mean_over(coverage: Coverage, maps: RealArray) -> RealArray:
    """The mean by solid angle of `maps` (..., T, P) over a region."""
    weights = _AREA * ~coverage.misses(THETA[:, None], PHI)
    return np.tensordot(maps, weights / weights.sum(), 2)


def value_at(flags: BoolArray, theta: RealArray, phi: RealArray) -> BoolArray:
    """The entries of a map (T, P) in the cells that hold these directions."""
    ring = np.minimum(theta * len(THETA) / np.pi, len(THETA) - 1).astype(int)
    return flags[ring, np.floor(phi * len(PHI) / (2 * np.pi)).astype(int) % len(PHI)]
