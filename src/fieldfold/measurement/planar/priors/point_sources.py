"""Lattices of point sources, and their fields on a plane. Lengths are in wavelengths.

The sources lie on a small array, so that what is learned about one can be shared with its
neighbours.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import j0, roots_legendre

from fieldfold.arrays import BoolArray, ComplexArray, RealArray
from fieldfold.numerics.compiled import kernel

_TABLE_STEP = 1 / 16
"""A cubic spline through such steps gives a band-limited profile to about 1e-4."""
_FINE_STEPS = 16


def _spectrum(profile: "Profile") -> tuple[RealArray, ComplexArray]:
    """Direction sines and weights that integrate a blurred point source's plane waves."""
    distance, blur, reach = profile.distance, profile.blur or 0.0, profile.reach
    nodes, weights = quadrature(16 * int(2 + (reach + abs(distance)) / 6))
    sine, cosine = np.sin(nodes), np.cos(nodes)
    weights = weights * sine * cosine * np.exp(-2 * (np.pi * blur * sine) ** 2)
    # Each wave carries unit power, whatever its blur.
    weights /= np.sqrt(weights @ np.exp(-2 * (np.pi * blur * sine) ** 2))
    return sine, weights * np.exp(-2j * np.pi * distance * (cosine - 1))


@cache
def quadrature(count: int) -> tuple[RealArray, RealArray]:
    """Gauss's nodes and weights for the angle from the axis, up to the horizon."""
    nodes, weights = roots_legendre(count)
    return np.pi / 4 * (nodes + 1), np.pi / 4 * weights


@dataclass(frozen=True, eq=False)
class Profile:
    """The field of a point source at `distance` behind the plane, out to a radius of `reach`.

    Its plane waves have a Gaussian spectrum, that of a spot of standard deviation `blur`, and
    none is evanescent. With a `blur` of None it is the isotropic source exp(-jkr) / r.
    """

    distance: float
    blur: float | None
    reach: float

    def rescaled(self, ratio: float) -> "Profile":
        """The profile of the same size in metres at `ratio` times the frequency."""
        return Profile(self.distance * ratio, self.blur and self.blur * ratio, self.reach * ratio)

    @cached_property
    def table(self) -> ComplexArray:
        """Values at even steps of the radius, close enough for linear interpolation."""
        if self.blur is None:
            path = np.hypot(np.arange(0, self.reach + 1, _TABLE_STEP / _FINE_STEPS), self.distance)
            return np.exp(-2j * np.pi * (path - self.distance)) / path
        sine, weights = _spectrum(self)
        radius = np.arange(0, self.reach + 1, _TABLE_STEP)
        coarse = j0(2 * np.pi * np.outer(radius, sine)) @ weights.view(float).reshape(-1, 2)
        spline = CubicSpline(radius, coarse, bc_type=((1, [0, 0]), "not-a-knot"))
        return spline(np.arange(0, radius[-1], _TABLE_STEP / _FINE_STEPS)).view(complex)[:, 0]


@kernel
def _profiles(
    points: RealArray, x: RealArray, y: RealArray, table: ComplexArray, out: ComplexArray
) -> None:
    for i in range(len(points)):
        for j in range(len(x)):
            across, up = points[i, 0] - x[j], points[i, 1] - y[j]
            place = np.sqrt(across * across + up * up) * (_FINE_STEPS / _TABLE_STEP)
            if place < len(table) - 1:
                index = int(place)
                part = place - index
                out[i, j] = (1 - part) * table[index] + part * table[index + 1]


@dataclass(frozen=True, eq=False)
class PointSources:
    """Sources on a lattice."""

    profile: Profile
    x: RealArray
    y: RealArray
    members: BoolArray

    def rescaled(self, ratio: float) -> "PointSources":
        profile = self.profile.rescaled(ratio)
        return PointSources(profile, self.x * ratio, self.y * ratio, self.members)

    def at(self, points: RealArray) -> ComplexArray:
        rows, columns = np.nonzero(self.members)
        out = np.zeros((len(points), len(rows)), complex)
        _profiles(
            np.ascontiguousarray(points), self.x[columns], self.y[rows], self.profile.table, out
        )
        return out
