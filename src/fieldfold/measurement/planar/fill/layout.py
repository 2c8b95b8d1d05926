"""Where a scan's samples are, and where the filled scan's values go. Lengths are in metres."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.errors import AccuracyWarning, InputError, warn
from fieldfold.fields.constants import SPEED_OF_LIGHT
from fieldfold.fields.plane import PlaneSamples
from fieldfold.memory import require_memory
from fieldfold.parameters import option

STEP_SLACK = 1e-3
"""Steps and positions that differ by this fraction of a step are the same."""

_EMPTIEST_LATTICE = 100
"""Positions rounded to a fine unit lie on a lattice too; one this empty is not taken as meant."""
_FINEST_STEP, _EMPTIEST_FINE_LATTICE = 1 / 4, 20
"""Nor is one with a step below this fraction of half a wavelength, if it is this empty."""
_SAME_COORDINATE = 1e-5
"""Relative to the scan's span: about the rounding of positions that are printed with six digits."""
_OFF_LATTICE = 0.1
"""In steps. A target this near to a line of the samples' lattice cannot be aliased much."""
_BYTES_PER_VALUE = 120
"""A generous count of the working copies of each value of the result."""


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
        nodes = self.points
        spacing = np.ptp(points, axis=0).max() / math.sqrt(max(len(nodes), len(points)))
        distance, index = KDTree(nodes).query(points, distance_upper_bound=2 * STEP_SLACK * spacing)
        return np.where(np.isfinite(distance), index, -1)


def distinct(values: RealArray, tolerance: float) -> tuple[RealArray, IntArray]:
    """The ascending values more than `tolerance` apart, and the index of each among them."""
    order = np.argsort(values)
    index = np.empty(len(values), np.int64)
    index[order] = np.concatenate([[0], np.cumsum(np.diff(values[order]) > tolerance)])
    return np.bincount(index, values) / np.bincount(index), index


def even_axis(values: RealArray) -> RealArray | None:
    """The coarsest axis of equal steps that holds all the values, if there is one."""
    nodes = distinct(values, _SAME_COORDINATE * float(np.ptp(values)))[0]
    if len(nodes) < 2:
        return None
    for parts in (1, 2, 3):
        strides = np.rint(np.diff(nodes) / np.diff(nodes).min() * parts)
        axis = np.linspace(nodes[0], nodes[-1], int(strides.sum()) + 1)
        misfit = abs(axis[np.cumsum(strides).astype(int)] - nodes[1:]).max()
        if misfit <= STEP_SLACK * (axis[1] - axis[0]):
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


def flatten(scan: PlaneSamples) -> tuple[RealArray, ComplexArray, BoolArray]:
    """The K points, the values (components, F, K), and which points hold any value."""
    values = np.array([each.reshape(len(scan.frequency), -1) for each in scan.components.values()])
    return Layout.of(scan).points, values, ~np.isnan(values).all(axis=(0, 1))


def output_layout(scan: PlaneSamples, step: float | None) -> Layout:
    """Where to give the field, by default: in the scan's gaps, or on a grid fit to propagate."""
    given, limit = Layout.of(scan), half_wavelength(scan)
    points, values, measured = flatten(scan)
    if step is not None:
        return _spanning(scan, points, [step, step], stretch=False)
    has_gaps = np.isnan(values).any()
    if not given.is_grid and not measured.all():
        return given
    lattice = lattice_of(points)
    if lattice is None or (not given.is_grid and _is_far_too_fine(lattice, len(points), limit)):
        return given if given.is_grid and has_gaps else _spanning(scan, points, [limit, limit])
    if has_gaps or len(points) < math.prod(lattice.shape) or math.isnan(limit):
        return given if given.shape == lattice.shape else lattice
    steps = [float(axis[1] - axis[0]) for axis in (lattice.x, lattice.y)]
    return _spanning(scan, points, [s / math.ceil(s / limit - STEP_SLACK) for s in steps])


def _is_far_too_fine(lattice: Layout, count: int, limit: float) -> bool:
    is_fine = lattice.x[1] - lattice.x[0] < _FINEST_STEP * limit
    return bool(is_fine and math.prod(lattice.shape) > _EMPTIEST_FINE_LATTICE * count)


def _spanning(
    scan: PlaneSamples, points: RealArray, steps: list[float], *, stretch: bool = True
) -> Layout:
    """A grid over the points; with `stretch`, the steps shrink so that it ends where they do."""
    if math.isnan(steps[0]):
        raise InputError(
            f"its positions lie on no grid, and it states no frequency; give {option('spacing')}"
        )
    spans = np.ptp(points, axis=0) / steps
    counts = np.ceil(spans - STEP_SLACK) if stretch else np.floor(spans + STEP_SLACK)
    require_memory(
        _BYTES_PER_VALUE * np.prod(counts + 1) * len(scan.frequency) * len(scan.components),
        f"a grid of {counts[0] + 1:,.0f} x {counts[1] + 1:,.0f} points",
        f"check the units of the positions and the frequency, or give a wider {option('spacing')}",
    )
    low = points.min(axis=0)
    high = points.max(axis=0) if stretch else low + counts * steps
    x, y = (np.linspace(low[n], high[n], int(counts[n]) + 1) for n in (0, 1))
    return Layout(x, y, True)


def warn_if_aliased(scan: PlaneSamples, points: RealArray, targets: RealArray) -> None:
    """Samples on a coarse lattice say nothing of what lies between its lines."""
    limit = half_wavelength(scan)
    coarse = limit * (1 + STEP_SLACK)
    for name, given, wanted in zip("xy", points.T, targets.T, strict=True):
        if (axis := even_axis(given)) is None or (step := axis[1] - axis[0]) <= coarse:
            continue
        offsets = (wanted - axis[0]) / step
        if abs(offsets - np.rint(offsets)).max() > _OFF_LATTICE:
            warn(
                AccuracyWarning,
                f"every sample lies on a lattice with a step of {step / limit / 2:.2f} wavelengths "
                f"in {name}, on which waves from different directions look alike; the fill takes "
                "those nearest the axis, and its error estimates cannot tell if that is wrong. "
                "Measure some points off the lattice",
            )
            return
