"""Cells along a contour: even where it is smooth, and shrinking steadily towards its corners.

The nodes are evenly spaced in a parameter t, and the distance along the contour is a smooth
function of t. That keeps a plain sum over the nodes as accurate as the trapezoidal rule.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.memory import require_memory
from fieldfold.numerics.threads import serial_blas
from fieldfold.scatter2d.boundary import Contour, Polygon
from fieldfold.scatter2d.shapes import Shape

MIN_CELLS = 64
"""However small the body, this many cells follow its shape."""
_GROWTH = 0.75
"""Near a corner, a cell's width over its distance from the corner. Like the refinements below, it
trades the number of cells for the accuracy of the singular current."""
_CONVEX_REFINEMENT, _CONCAVE_REFINEMENT = 2000.0, 10.0
"""How many times smaller the cell at a right angle is than an ordinary one."""
_TURN_PER_CELL = 0.25
"""In radians. A bend that turns by more than this within an ordinary cell gets smaller cells."""
_INFLUENCE = 30.0
"""A corner has no effect beyond this many ordinary cells."""
_BYTES_PER_CELL = 2000
"""A rough allowance for a cell and its near entries, to refuse an absurd size early."""
_POWERS_FROM_SAMPLES = np.linalg.inv(np.vander(np.linspace(-0.5, 0.5, 5), increasing=True)).T


@dataclass(frozen=True, eq=False)
class Mesh:
    """N cells, anticlockwise. Lengths are in metres.

    Attributes:
        cells: (N, 5); cell j is the curve sum(cells[j, p] u^p) for u from -1/2 to 1/2.
        corner_cells: the cells that begin at a corner.
        step: the width of an ordinary cell.
        origin: the point to which the cells are relative.
    """

    cells: ComplexArray
    corner_cells: IntArray
    step: float
    origin: complex

    def __len__(self) -> int:
        return len(self.cells)

    @cached_property
    def nodes(self) -> ComplexArray:
        """The middle of each cell, relative to `origin`."""
        return self.cells[:, 0].copy()

    @cached_property
    def widths(self) -> RealArray:
        """The length of contour that each node stands for."""
        return np.abs(self.cells[:, 1])

    @cached_property
    def normals(self) -> ComplexArray:
        """Outward unit normals at the nodes."""
        return -1j * self.cells[:, 1] / self.widths

    @cached_property
    def stations(self) -> RealArray:
        """The distance along the contour to each node."""
        return np.cumsum(self.widths) - self.widths / 2

    @cached_property
    def corners(self) -> ComplexArray:
        """Where the corners are, relative to `origin`."""
        return self.cells[self.corner_cells] @ (-0.5) ** np.arange(5)

    @cached_property
    def _changes(self) -> IntArray:
        """A running count of the cells whose size, shape or turn differs from the one before."""
        tangents = self.cells[:, 1]
        forms = np.column_stack(
            [
                np.log(self.widths),
                tangents / np.roll(tangents, 1),
                self.cells[:, 2:] / tangents[:, None],
            ]
        )
        return np.cumsum((abs(forms - np.roll(forms, 1, axis=0)) > 1e-8).any(axis=1))

    def is_even(self, first: IntArray, last: IntArray) -> BoolArray:
        """Whether cells `first` to `last` are equal parts of one line or circle.

        Work done for one stretch of such cells holds for the next.
        """
        changes = self._changes
        is_within = (first >= 0) & (last < len(self))
        return is_within & (changes.take(first, mode="clip") == changes.take(last, mode="clip"))

    def at_corner(self, nodes: IntArray) -> BoolArray:
        """Whether each of `nodes` is within a quarter of an ordinary cell of a corner."""
        gaps = KDTree(as_pairs(self.corners)).query(as_pairs(self.nodes[nodes]))[0]
        return gaps < self.step / 4

    @property
    def perimeter(self) -> float:
        """The length of the whole contour."""
        return float(self.widths.sum())


def as_pairs(points: ComplexArray) -> RealArray:
    """Points as (K, 2) coordinates."""
    return np.column_stack([points.real, points.imag])


def make_mesh(shape: Shape, step: float, count: int | None = None) -> Mesh:
    """Cells at most `step` metres wide, or else exactly `count` cells."""
    step = shape.perimeter / count if count else min(step, shape.perimeter / MIN_CELLS)
    _require_mesh_memory(shape.perimeter / step)
    contour = shape.contour(step) if isinstance(shape, Polygon) else shape
    # Corners cut the contour into pieces, each of a whole number of cells.
    cuts = contour.stations[:-1][contour.corners != 0]
    first = cuts[0] if len(cuts) else 0.0
    bounds = np.append(cuts if len(cuts) else first, first + contour.perimeter)
    distance, parameter, width = _parametrise(bounds, step, _width_rule(contour, bounds, step))
    limits = parameter[np.searchsorted(distance, bounds)]
    counts = _cells_per_piece(np.diff(limits), count)
    offsets = np.concatenate([[0], np.cumsum(counts)])
    # Without a corner to begin at, the first node lies at the contour's start.
    places = np.arange(4 * offsets[-1] + 1) / 4 - (0 if len(cuts) else 0.5)
    wanted = np.interp(places % offsets[-1], offsets, limits)
    points = contour.points(_hermite(wanted, parameter, distance, width))
    samples = np.lib.stride_tricks.sliding_window_view(points, 5)[::4]
    with serial_blas():
        cells = (samples - samples[:, 2:3]) @ _POWERS_FROM_SAMPLES
    cells[:, 0] = samples[:, 2]
    return Mesh(cells, offsets[: len(cuts)], step, contour.origin)


def _require_mesh_memory(cells: float) -> None:
    require_memory(
        _BYTES_PER_CELL * cells,
        f"a mesh of {cells:.3g} cells",
        "check the units of the contour and the frequency",
    )


def _fine_spots(contour: Contour, bounds: RealArray, step: float) -> tuple[RealArray, RealArray]:
    """How far along the contour its corners and tight bends are, and the cell width for each."""
    turns, pieces = contour.corners[contour.corners != 0], np.diff(bounds)
    scale = np.minimum(step, np.minimum(pieces, np.roll(pieces, 1)))[: len(turns)]
    refinement = np.where(turns > 0, _CONVEX_REFINEMENT, _CONCAVE_REFINEMENT)
    corner_widths = scale / (2 + refinement * (turns / (np.pi / 2)) ** 2)

    # A bend is marked each time that the contour has turned by another cell's share.
    turned = np.concatenate([[0], np.cumsum(abs(contour.curvatures) * contour.lengths)])
    marks = np.interp(np.arange(0, turned[-1], _TURN_PER_CELL), turned, contour.stations)
    gaps = np.diff(marks)
    is_tight = gaps < step
    return (
        np.concatenate([bounds[: len(turns)], (marks[:-1] + gaps / 2)[is_tight]]),
        np.concatenate([corner_widths, 1.5 * gaps[is_tight]]),
    )


def _width_rule(
    contour: Contour, bounds: RealArray, step: float
) -> Callable[[RealArray], RealArray]:
    """The cell width wanted at distances along the contour: a smooth minimum over fine spots."""
    places, widths = _fine_spots(contour, bounds, step)
    if not len(places):
        return lambda distance: np.full(len(distance), step)
    tree = KDTree(as_pairs(contour.points(places)))
    widths = np.append(np.maximum(widths, 1e-10 * contour.perimeter) / step, np.inf)
    ranks = list(range(1, min(6, len(places)) + 1))

    def rule(distance: RealArray) -> RealArray:
        gaps, spots = tree.query(
            as_pairs(contour.points(distance)), ranks, distance_upper_bound=_INFLUENCE * step
        )
        squares = widths[spots] ** 2 + (_GROWTH * gaps / step) ** 2
        fading = np.maximum(1 - (gaps / (_INFLUENCE * step)) ** 2, 0) ** 2
        return step / np.sqrt(1 + np.sqrt(((fading / squares) ** 2).sum(axis=1)))

    return rule


def _parametrise(
    bounds: RealArray, step: float, rule: Callable[[RealArray], RealArray]
) -> tuple[RealArray, RealArray, RealArray]:
    """A table of the distance s, the parameter t = integral of ds / width, and the width."""
    even = np.linspace(bounds[0], bounds[-1], math.ceil((bounds[-1] - bounds[0]) / step) + 1)
    distance = np.union1d(even, bounds)
    width = rule(distance)
    while True:
        narrowest = np.minimum(width[:-1], width[1:])
        coarse = np.flatnonzero((np.diff(distance) > narrowest / 2) & (narrowest < 0.98 * step))
        if not len(coarse):
            break
        _require_mesh_memory(len(distance) / 2)
        middles = (distance[coarse] + distance[coarse + 1]) / 2
        distance = np.insert(distance, coarse + 1, middles)
        width = np.insert(width, coarse + 1, rule(middles))
    middle = rule((distance[:-1] + distance[1:]) / 2)
    simpson = np.diff(distance) * (1 / width[:-1] + 4 / middle + 1 / width[1:]) / 6
    return distance, np.concatenate([[0], np.cumsum(simpson)]), width


def _cells_per_piece(needs: RealArray, total: int | None) -> IntArray:
    """The number of cells in each piece."""
    if total is None:
        return np.ceil(needs - 1e-6).astype(np.int64)
    if needs.sum() > 1.25 * total:
        raise InputError(
            f"{total:,} segments are too few for the corners and bends of this contour; "
            "give more, or leave the number out"
        )
    return np.diff(np.round(np.cumsum(needs) * total / needs.sum()), prepend=0).astype(np.int64)


def _hermite(x: RealArray, knots: RealArray, values: RealArray, slopes: RealArray) -> RealArray:
    left = np.searchsorted(knots[:-1], x, side="right") - 1
    span, rise = knots[left + 1] - knots[left], values[left + 1] - values[left]
    u = (x - knots[left]) / np.where(span > 0, span, 1)
    bulge = (1 - u) * (slopes[left] * span - rise) - u * (slopes[left + 1] * span - rise)
    return values[left] + u * rise + u * (1 - u) * bulge
