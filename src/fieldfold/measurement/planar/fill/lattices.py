"""Planar, cylindrical, polar and spherical lattices, for the methods of Fuchs et al."""

from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.samples import SphereSamples
from fieldfold.measurement.planar.fill.fuchs import MatrixPositions
from fieldfold.measurement.planar.fill.layout import Layout, distinct
from fieldfold.memory import require_memory
from fieldfold.parameters import option

_SAME_RADIUS, _SAME_ANGLE = 1e-4, 1e-3
"""Relative to the largest radius, and in radians: above the rounding of printed positions."""
_EMPTIEST_POLAR = 25
"""Positions that fill less than one node in so many are scattered, and not rings and spokes."""


def flat_lattice(layout: Layout, cylinder: float | None) -> MatrixPositions:
    """A grid on a plane, or rolled on a cylinder of that radius with x as the arc length."""
    points = layout.points.reshape(-1, layout.shape[-1], 2)
    if cylinder is None:
        return MatrixPositions(points)
    if np.ptp(layout.x) > 2 * np.pi * cylinder * (1 + 1e-3):
        raise InputError(
            f"x spans {np.ptp(layout.x):.4g} m, which is more than once round a cylinder of radius "
            f"{cylinder:.4g} m; give x as the arc length, and check {option('cylinder')}"
        )
    angle, height = points[..., 0] / cylinder, points[..., 1]
    return MatrixPositions(
        np.stack([cylinder * np.cos(angle), cylinder * np.sin(angle), height], axis=-1)
    )


def sphere_lattice(samples: SphereSamples) -> MatrixPositions:
    """A grid of theta and phi."""
    vectors = unit_vectors(samples.theta[:, None], samples.phi)
    return MatrixPositions(vectors[0], vectors[1:])


@dataclass(frozen=True, eq=False)
class PolarLattice:
    """Rings and spokes about x = y = 0.

    Attributes:
        layout: the scan's cells positions, then those of the lattice that it lacks.
        cells: the index of each of those in the flattened lattice.
        has_centre: whether the first ring is the one point at the centre.
    """

    lattice: MatrixPositions
    layout: Layout
    cells: IntArray
    has_centre: bool

    @classmethod
    def through(cls, points: RealArray) -> "PolarLattice":
        """The lattice of the radii and angles that `points` have."""
        radius = np.hypot(*points.T)
        radii, ring = distinct(radius, _SAME_RADIUS * radius.max())
        has_centre = bool(radii[0] <= _SAME_RADIUS * radius.max())
        outer = (ring > 0) | (not has_centre)
        # The cut lies a little below 0, so that rounding does not split the spoke along x.
        turned = (np.arctan2(points[outer, 1], points[outer, 0]) + 0.01) % (2 * np.pi) - 0.01
        spoke = np.zeros(len(points), np.int64)
        angles, spoke[outer] = distinct(turned, _SAME_ANGLE)
        if len(radii) * len(angles) > _EMPTIEST_POLAR * len(points) or 2 * len(radii) > len(points):
            raise InputError(
                f"its {len(points):,} positions have {len(radii):,} radii and {len(angles):,} "
                f"angles about x = y = 0, so they are no polar lattice; leave out "
                f"{option('polar_grid')}"
            )
        require_memory(400.0 * len(radii) * len(angles), "the polar lattice", "use fewer points")
        nodes = radii[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        cells = ring * len(angles) + spoke
        lacking = np.setdiff1d(np.arange(has_centre * len(angles), nodes[..., 0].size), cells)
        x, y = np.concatenate([points, nodes.reshape(-1, 2)[lacking]]).T
        return cls(
            MatrixPositions(nodes),
            Layout(x, y, False),
            np.concatenate([cells, lacking]),
            has_centre,
        )
