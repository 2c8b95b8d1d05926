"""A closed curve made of straight lines and circular arcs. A point is the complex number x + jy."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray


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
