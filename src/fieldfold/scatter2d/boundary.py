"""The boundary of a cross-section: a closed curve of lines and arcs, or a polygon.

A point is the complex number x + jy.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.numerics.compiled import kernel

_CORNER_TURN = 0.15
"""A vertex that turns by fewer radians than this, 8.6 degrees, may be a sample of a smooth curve. A
circle drawn with 42 vertices or more counts as smooth."""
_FACET_TURN = 0.03
"""The same, between edges that are longer than a cell."""
_SAME_POINT = 1e-9
"""Points closer than this share of the polygon's size coincide."""


@dataclass(frozen=True, eq=False)
class Contour:
    """Arcs that follow one another anticlockwise. Lengths are in metres.

    Attributes:
        starts: where each arc begins, relative to `origin`.
        headings: the direction in which it sets out, in radians.
        curvatures: positive where the body is convex, and zero for a straight line.
        lengths: along each arc.
        corners: the angle of the corner at each arc's start; zero where it is smooth.
        origin: a point near the body, so that a distant body loses no digits.
    """

    starts: ComplexArray
    headings: RealArray
    curvatures: RealArray
    lengths: RealArray
    corners: RealArray
    origin: complex = 0j

    @cached_property
    def stations(self) -> RealArray:
        """The distance along the contour to each arc's start, and last to the end."""
        return np.concatenate([[0.0], np.cumsum(self.lengths)])

    @property
    def perimeter(self) -> float:
        """The length of the whole contour."""
        return float(self.stations[-1])

    def points(self, distance: RealArray) -> ComplexArray:
        """The points at distances along the contour, relative to `origin`."""
        distance = distance % self.perimeter
        arc = np.searchsorted(self.stations[:-1], distance, side="right") - 1
        along = distance - self.stations[arc]
        half_turn = self.curvatures[arc] * along / 2
        chord = along * np.sinc(half_turn / np.pi)
        return self.starts[arc] + chord * np.exp(1j * (self.headings[arc] + half_turn))


def format_point(point: complex) -> str:
    """Like `(1.5, -2) m`."""
    x, y = (part if abs(part) > 1e-10 * abs(point) else 0 for part in (point.real, point.imag))
    return f"({x:.7g}, {y:.7g}) m"


@dataclass(frozen=True, eq=False)
class Polygon:
    """A simple polygon, anticlockwise from its lowest leftmost vertex.

    Attributes:
        vertices: relative to `origin`, in metres.
        clearances: from each vertex to the nearest edge that does not end there, where that is
            much less than the edge's length; elsewhere it may be infinite.
        origin: the middle of the bounding box.
    """

    vertices: ComplexArray
    clearances: RealArray
    origin: complex

    @property
    def perimeter(self) -> float:
        """The sum of the edges' lengths."""
        return float(abs(np.roll(self.vertices, -1) - self.vertices).sum())

    def contour(self, step: float) -> Contour:
        """The polygon with its gentle vertices rounded off, each over at most `step` metres."""
        edges = np.roll(self.vertices, -1) - self.vertices
        lengths, headings = abs(edges), np.angle(edges)
        turns = np.angle(edges / np.roll(edges, 1))
        turns[abs(turns) < 1e-9] = 0
        shorter = np.minimum(lengths, np.roll(lengths, 1))
        cut = np.minimum(step, shorter) / 2
        is_corner = abs(turns) >= np.where(shorter > step, _FACET_TURN, _CORNER_TURN)
        # Rounding must not carry one face of a thin wall towards the other.
        is_corner |= cut * abs(turns) > self.clearances
        cut[is_corner | (turns == 0)] = 0
        bends = cut * np.cos(turns / 2) * 2 / np.sinc(turns / (2 * np.pi))
        before, zero = np.roll(headings, 1), np.zeros(len(edges))
        # Each vertex gives a bend and then a straight line. Either may have no length.
        starts, directions, curvatures, spans, corners = (
            np.column_stack(pair).ravel()
            for pair in (
                (self.vertices - cut * np.exp(1j * before), self.vertices + cut * edges / lengths),
                (before, headings),
                (turns / np.where(bends > 0, bends, np.inf), zero),
                (bends, lengths - cut - np.roll(cut, -1)),
                (zero, turns * is_corner),
            )
        )
        kept = spans > 0
        return Contour(
            starts[kept], directions[kept], curvatures[kept], spans[kept], corners[kept],
            self.origin,
        )  # fmt: skip


def polygon(vertices: ArrayLike) -> Polygon:
    """The polygon through (V, 2) vertices in metres, in either orientation, closed or not."""
    points = as_points(vertices, "the vertices")
    if len(points) < 3:
        raise InputError(f"a contour needs at least 3 vertices, and this has {len(points)}")
    low = complex(points.real.min(), points.imag.min())
    high = complex(points.real.max(), points.imag.max())
    origin, tolerance = (low + high) / 2, _SAME_POINT * abs(high - low)
    points = points[abs(points - np.roll(points, 1)) > tolerance] - origin
    if len(points) < 3 or abs((points * _axis(points).conjugate()).imag).max() <= tolerance:
        raise InputError(
            "the contour is degenerate: its vertices lie on one line and enclose no area; "
            "give a strip some thickness"
        )
    if (points.conj() * np.roll(points, -1)).imag.sum() < 0:
        points = points[::-1]
    points = np.roll(points, -np.lexsort((points.imag, points.real))[0])
    return Polygon(points, _clearances(points, origin, tolerance), origin)


def as_points(pairs: ArrayLike, what: str) -> ComplexArray:
    """(K, 2) coordinates, or one pair, as K complex numbers."""
    try:
        table = np.atleast_2d(np.asarray(pairs))
    except ValueError:
        table = np.empty(0)
    if table.ndim != 2 or table.shape[1] != 2 or table.dtype.kind not in "iuf":
        raise InputError(f"{what} must be pairs of numbers (x, y) in metres, of shape (K, 2)")
    if len(bad := np.flatnonzero(~(abs(table.astype(float)) < 1e100).all(axis=1))):
        raise InputError(f"{what} must be finite, and number {bad[0] + 1} is not; correct it")
    return table[:, 0] + 1j * table[:, 1].astype(float)


def _axis(points: ComplexArray) -> complex:
    farthest = points[np.argmax(abs(points))]
    return complex(farthest / abs(farthest))


def _clearances(points: ComplexArray, origin: complex, tolerance: float) -> RealArray:
    """The vertices' clearances, once no edges are found to cross or touch."""
    ends = np.roll(points, -1)
    margin = _CORNER_TURN / 2 * abs(ends - points) + tolerance
    boxes = np.column_stack(
        [
            bound(part(points), part(ends)) + sign * margin
            for part in (np.real, np.imag)
            for bound, sign in ((np.minimum, -1), (np.maximum, 1))
        ]
    )
    clearances = np.full(len(points), np.inf)
    first, second = _sweep(points, ends, boxes, np.argsort(boxes[:, 0]), clearances, tolerance)
    if first >= 0:
        a, b, c, d = (
            format_point(side[edge] + origin) for edge in (first, second) for side in (points, ends)
        )
        raise InputError(
            f"the contour intersects itself: the edge from {a} to {b} crosses the edge from {c} "
            f"to {d}; list the vertices of one body in their order round it"
        )
    if clearances.min() <= tolerance:
        raise InputError(
            "the contour intersects itself: it touches or doubles back on itself at "
            f"{format_point(points[clearances.argmin()] + origin)}; go round the body once, and "
            "give every part of it some thickness"
        )
    return clearances


@kernel
def _sweep(
    starts: ComplexArray, ends: ComplexArray, boxes: RealArray, order: IntArray,
    clearances: RealArray, tolerance: float,
) -> tuple[int, int]:  # fmt: skip
    """Lower `clearances` for all edges whose boxes overlap. Returns two that cross, or -1."""
    count = len(starts)
    for place in range(count):
        first = order[place]
        for later in range(place + 1, count):
            second = order[later]
            if boxes[second, 0] > boxes[first, 1]:
                break
            if boxes[second, 2] > boxes[first, 3] or boxes[first, 2] > boxes[second, 3]:
                continue
            straddles = 0
            for edge, other in ((first, second), (second, first)):
                length = abs(ends[edge] - starts[edge])
                turn = (ends[edge] - starts[edge]).conjugate() * (1 / length)
                sides = 0
                for vertex in (other, (other + 1) % count):
                    if vertex != edge and vertex != (edge + 1) % count:
                        local = (starts[vertex] - starts[edge]) * turn
                        gap = abs(local - min(max(local.real, 0.0), length))
                        clearances[vertex] = min(clearances[vertex], gap)
                        sides |= (local.imag > tolerance) + 2 * (local.imag < -tolerance)
                straddles += sides == 3
            if straddles == 2:
                return first, second
    return -1, -1
