"""The paper's methods on planar, cylindrical, polar and spherical lattices."""

from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.errors import CoverageWarning, InputError, warn
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.samples import SphereSamples
from fieldfold.measurement.planar.fill.fuchs import Lattice, Settings, complete_component
from fieldfold.measurement.planar.fill.layout import Layout, distinct
from fieldfold.memory import require_memory
from fieldfold.progress import report

_SAME_ANGLE = 1e-3
_EMPTIEST_POLAR = 25


@dataclass(frozen=True, eq=False)
class Completions:
    """`values` (C, F, M, N), with the `alpha` and the norm of the `held_out` errors, (C, F)."""

    values: ComplexArray
    alpha: RealArray
    held_out: RealArray


def complete_all(
    lattice: Lattice, values: ComplexArray, settings: Settings, seed: int
) -> Completions:
    """Complete every matrix of `values` (C, F, M, N)."""
    known = ~np.isnan(values)
    if settings.method == "nuclear" and not (known.any(axis=2).all() and known.any(axis=3).all()):
        warn(
            CoverageWarning,
            "some rows or columns of the lattice hold no sample, and the nuclear norm leaves them "
            "zero; use --method combined",
        )
    result = Completions(np.empty_like(values), *np.empty((2, *values.shape[:2])))
    for part, index in np.ndindex(values.shape[:2]):
        report(f"completing component {part + 1} at frequency {index + 1} of {values.shape[1]}")
        own = complete_component(lattice, values[:, index], part, settings, seed)
        result.values[part, index] = own.values
        result.alpha[part, index], result.held_out[part, index] = own.alpha, own.held_out
    return result


def flat_lattice(layout: Layout, cylinder: float | None) -> Lattice:
    """A grid on a plane, or rolled on a cylinder of that radius with x as the arc length."""
    points = layout.points.reshape(-1, layout.shape[-1], 2)
    if cylinder is None:
        return Lattice(points)
    if np.ptp(layout.x) > 2 * np.pi * cylinder * (1 + 1e-3):
        raise InputError(
            f"x spans {np.ptp(layout.x):.4g} m, which is more than once round a cylinder of radius "
            f"{cylinder:.4g} m; give x as the arc length, and check --cylinder"
        )
    angle, height = points[..., 0] / cylinder, points[..., 1]
    return Lattice(np.stack([cylinder * np.cos(angle), cylinder * np.sin(angle), height], axis=-1))


def sphere_lattice(samples: SphereSamples) -> Lattice:
    """A grid of theta and phi."""
    vectors = unit_vectors(samples.theta[:, None], samples.phi)
    return Lattice(vectors[0], vectors[1:])


@dataclass(frozen=True, eq=False)
class PolarLattice:
    """Rings and spokes about x = y = 0.

    Attributes:
        layout: the scan's own positions, then those of the lattice that it lacks.
        cells: the index of each of those in the flattened lattice.
        has_centre: whether the first ring is the one point at the centre.
    """

    lattice: Lattice
    layout: Layout
    cells: IntArray
    has_centre: bool

    @classmethod
    def through(cls, points: RealArray) -> "PolarLattice":
        """The lattice of the radii and angles that `points` have."""
        radius = np.hypot(*points.T)
        radii, ring = distinct(radius, 1e-4 * radius.max())
        has_centre = bool(radii[0] <= 1e-4 * radius.max())
        outer = (ring > 0) | (not has_centre)
        turned = (np.arctan2(points[outer, 1], points[outer, 0]) + 0.01) % (2 * np.pi) - 0.01
        spoke = np.zeros(len(points), np.int64)
        angles, spoke[outer] = distinct(turned, _SAME_ANGLE)
        if len(radii) * len(angles) > _EMPTIEST_POLAR * len(points) or 2 * len(radii) > len(points):
            raise InputError(
                f"its {len(points):,} positions have {len(radii):,} radii and {len(angles):,} "
                "angles about x = y = 0, so they are no polar lattice; leave out --polar"
            )
        require_memory(400.0 * len(radii) * len(angles), "the polar lattice", "use fewer points")
        nodes = radii[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        own = ring * len(angles) + spoke
        lacking = np.setdiff1d(np.arange(has_centre * len(angles), nodes[..., 0].size), own)
        x, y = np.concatenate([points, nodes.reshape(-1, 2)[lacking]]).T
        return cls(Lattice(nodes), Layout(x, y, False), np.concatenate([own, lacking]), has_centre)
