"""The directions for which a recovery on a surface holds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from fieldfold.arrays import spread_indices
from fieldfold.fields.coverage import MAP_SHAPE, Coverage
from fieldfold.fields.directions import list_spacing, spiral, unit_vectors
from fieldfold.fields.positions import Positions
from fieldfold.fields.samples import SphereSamples
from fieldfold.measurement.spherical.scan import used_positions
from fieldfold.measurement.surfaces.channels import Channel

_MAX_DIRECTIONS = 300_000
"""Limits the time and memory for a small region, which few directions of a spiral fall in."""
_HOLE = 3.0
"""A gap narrower than this many spacings is no hole: a plan is sparser where a surface is seen
edge on.
"""


def measured_positions(scan: SphereSamples) -> Positions:
    """The positions at which anything was measured, as a list."""
    used = np.flatnonzero(used_positions(scan))
    return Positions(*scan.directions(), False, scan.radius).subset(used)


def covered_region(scan: SphereSamples) -> Coverage:
    """The scan's coverage, taken half a spacing past its last rings, and without a ragged edge."""
    coverage, at = scan.coverage, measured_positions(scan)
    if scan.is_grid and at.count == scan.e_phi[0].size:
        return coverage
    spacing = list_spacing(at.theta, at.phi)
    reach = min(_HOLE * spacing, 0.9)
    cells = np.divmod(np.array(coverage.holes, np.int64), MAP_SHAPE[1])
    theta, phi = ((index + 0.5) * np.pi / MAP_SHAPE[0] for index in cells)
    inside = (theta >= at.theta.min()) & (theta <= at.theta.max())
    tree = KDTree(unit_vectors(at.theta, at.phi)[0])
    if (tree.query(unit_vectors(theta, phi)[0][inside])[0] > reach).any():
        return coverage
    margin = min(spacing / 2, np.radians(5))
    first, last = at.theta.min(), at.theta.max()
    caps = [(-1, first - margin)] * bool(first > reach)
    caps += [(last + margin, np.pi + 1)] * bool(np.pi - last > reach)
    # A .fold file keeps single precision.
    gaps = tuple((float(np.float32(low)), float(np.float32(high))) for low, high in caps)
    return replace(coverage, theta_gaps=gaps, holes=())


def spread_positions(scan: SphereSamples, coverage: Coverage, count: int) -> Positions:
    """About `count` directions, spread over those for which the model gives no warning."""
    theta, phi = spiral(
        round(min(count / max(coverage.fraction(), 0.01), _MAX_DIRECTIONS)), 0, np.pi
    )
    if (inside := ~coverage.misses(theta, phi)).any():
        return Positions(theta[inside], phi[inside], False, scan.radius)
    measured = measured_positions(scan)
    return measured.subset(spread_indices(measured.count, count))


def mean_square(channels: Sequence[Channel], region: Positions) -> float:
    """The mean square of the values over `region`, where each direction takes the nearest value.

    A plain mean would favour where the scan is dense, and a few directions can miss a pencil beam.
    """
    wanted, means = unit_vectors(region.theta, region.phi)[0], []
    for channel in channels:
        points = unit_vectors(channel.positions.theta, channel.positions.phi)[0]
        for row in channel.table:
            if (known := ~np.isnan(row)).any():
                means.append(np.mean(abs(row[known][KDTree(points[known]).query(wanted)[1]]) ** 2))
    return float(np.mean(means))
