"""Where a scan's samples are, and where the filled scan's values go. Lengths are in metres."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from fieldfold.arrays import BoolArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.constants import SPEED_OF_LIGHT
from fieldfold.fields.plane import PlaneSamples
from fieldfold.memory import require_memory

STEP_SLACK = 1e-3
"""Steps and positions that differ by this part of a step are the same."""

_EMPTIEST_LATTICE = 100
"""Positions rounded to a fine unit lie on a lattice too; one this empty is not taken as meant."""
_BYTES_PER_VALUE = 120


@dataclass(frozen=True, eq=False)
class Layout:
    """A grid or a list of positions on a plane."""

    x: RealArray
    y: RealArray
    is_grid: bool

    @classmethod
    def of(cls, scan: PlaneSamples) -> "Layout":
        """The positions of `scan`."""
        return cls(scan.x, scan.y, scan.is_grid)

    @property
    def shape(self) -> tuple[int, ...]:
        """That of a field at one frequency."""
        return (len(self.y), len(self.x)) if self.is_grid else (len(self.x),)

    @property
    def points(self) -> RealArray:
        """A row of x and y for each position, in the order of a flattened field."""
        x, y = np.meshgrid(self.x, self.y) if self.is_grid else (self.x, self.y)
        return np.column_stack([x.ravel(), y.ravel()])

    def places_of(self, points: RealArray) -> IntArray:
        """The index of each point among the positions, or -1 where it is at none."""
        own = self.points
        spacing = np.ptp(points, axis=0).max() / math.sqrt(max(len(own), len(points)))
        distance, index = KDTree(own).query(points, distance_upper_bound=2 * STEP_SLACK * spacing)
        return np.where(np.isfinite(distance), index, -1)


def distinct(values: RealArray, tolerance: float) -> tuple[RealArray, IntArray]:
    """The ascending values more than `tolerance` apart, and the index of each among them."""
    order = np.argsort(values)
    index = np.empty(len(values), np.int64)
    index[order] = np.concatenate([[0], np.cumsum(np.diff(values[order]) > tolerance)])
    return np.bincount(index, values) / np.bincount(index), index


def even_axis(values: RealArray) -> RealArray | None:
    """The coarsest axis of equal steps that holds all the values, if there is one."""
    own = distinct(values, 1e-5 * float(np.ptp(values)))[0]
    if len(own) < 2:
        return None
    for parts in (1, 2, 3):
        strides = np.rint(np.diff(own) / np.diff(own).min() * parts)
        axis = np.linspace(own[0], own[-1], int(strides.sum()) + 1)
        if abs(axis[np.cumsum(strides).astype(int)] - own[1:]).max() <= STEP_SLACK * (
            axis[1] - axis[0]
        ):
            return axis
    return None


def lattice_of(points: RealArray) -> Layout | None:
    """The even grid of which `points` are a fair part, if there is one."""
    x, y = map(even_axis, points.T)
    if x is None or y is None or len(x) * len(y) > _EMPTIEST_LATTICE * len(points):
        return None
    return Layout(x, y, True)


def half_wavelength(scan: PlaneSamples) -> float:
    """At the top of the band; NaN if the scan states no frequency."""
    return float(SPEED_OF_LIGHT / scan.frequency.max() / 2)


def measured(scan: PlaneSamples) -> BoolArray:
    """Which flattened positions hold a value, at any frequency and of any component."""
    parts = [~np.isnan(values).all(axis=0).ravel() for values in scan.components.values()]
    return np.any(parts, axis=0)


def output_layout(scan: PlaneSamples, step: float | None) -> Layout:
    """Where to give the field, by default: in the scan's gaps, or on a grid fit to propagate."""
    own, limit = Layout.of(scan), half_wavelength(scan)
    points = own.points
    if step is not None:
        return _spanning(scan, points, [step, step], stretch=False)
    has_gaps = any(np.isnan(values).any() for values in scan.components.values())
    if not own.is_grid and not measured(scan).all():
        return own
    lattice = lattice_of(points)
    if lattice is None or (not own.is_grid and _is_far_too_fine(lattice, len(points), limit)):
        return own if own.is_grid and has_gaps else _spanning(scan, points, [limit, limit])
    if has_gaps or len(points) < math.prod(lattice.shape) or math.isnan(limit):
        return own if own.shape == lattice.shape else lattice
    steps = [float(axis[1] - axis[0]) for axis in (lattice.x, lattice.y)]
    return _spanning(scan, points, [own / math.ceil(own / limit - STEP_SLACK) for own in steps])


def _is_far_too_fine(lattice: Layout, count: int, limit: float) -> bool:
    return bool(lattice.x[1] - lattice.x[0] < limit / 4 and math.prod(lattice.shape) > 20 * count)


def _spanning(
    scan: PlaneSamples, points: RealArray, steps: list[float], *, stretch: bool = True
) -> Layout:
    """A grid over the points; with `stretch`, the steps shrink so that it ends where they do."""
    if math.isnan(steps[0]):
        raise InputError("its positions lie on no grid, and it states no frequency; give --step")
    spans = np.ptp(points, axis=0) / steps
    counts = np.ceil(spans - STEP_SLACK) if stretch else np.floor(spans + STEP_SLACK)
    require_memory(
        _BYTES_PER_VALUE * np.prod(counts + 1) * len(scan.frequency) * len(scan.components),
        f"a grid of {counts[0] + 1:,.0f} x {counts[1] + 1:,.0f} points",
        "check the units of the positions and the frequency, or give a wider --step",
    )
    low = points.min(axis=0)
    high = points.max(axis=0) if stretch else low + counts * steps
    x, y = (np.linspace(low[n], high[n], int(counts[n]) + 1) for n in (0, 1))
    return Layout(x, y, True)
