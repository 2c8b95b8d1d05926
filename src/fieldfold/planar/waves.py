"""Families of elementary waves, whose sums make a field on a plane. Lengths are in wavelengths.

A family's members lie on a small array, so that what is learned about one can be shared with its
neighbours.
"""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Protocol

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import j0, j1, roots_legendre

from fieldfold.arrays import BoolArray, ComplexArray, RealArray
from fieldfold.numerics.compiled import kernel

_TABLE_STEP = 1 / 16
"""A cubic spline through such steps gives a band-limited profile to about 1e-4."""
_FINE_STEPS = 16


class Family(Protocol):
    """Waves at the true entries of `members`."""

    @property
    def members(self) -> BoolArray:
        """Which places of the family's array hold a wave."""

    def at(self, points: RealArray) -> ComplexArray:
        """The field of each wave: (points, waves)."""

    def rescaled(self, ratio: float) -> "Family":
        """The family of the same size in metres at `ratio` times the frequency."""


def _spectrum(profile: "Profile") -> tuple[RealArray, ComplexArray]:
    """Direction sines and weights that integrate a blurred point source's plane waves."""
    distance, blur, reach = profile.distance, profile.blur or 0.0, profile.reach
    nodes, weights = _quadrature(16 * int(2 + (reach + abs(distance)) / 6))
    sine, cosine = np.sin(nodes), np.cos(nodes)
    weights = weights * sine * cosine * np.exp(-2 * (np.pi * blur * sine) ** 2)
    # Each wave carries unit power, whatever its blur.
    weights /= np.sqrt(weights @ np.exp(-2 * (np.pi * blur * sine) ** 2))
    return sine, weights * np.exp(-2j * np.pi * distance * (cosine - 1))


@cache
def _quadrature(count: int) -> tuple[RealArray, RealArray]:
    nodes, weights = roots_legendre(count)
    return np.pi / 4 * (nodes + 1), weights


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
def _add_profiles(
    points: RealArray, sources: RealArray, table: ComplexArray, sign: float, out: ComplexArray
) -> None:
    for i in range(len(points)):
        for j in range(len(sources)):
            across, up = points[i, 0] - sources[j, 0], points[i, 1] - sources[j, 1]
            place = np.sqrt(across * across + up * up) * (_FINE_STEPS / _TABLE_STEP)
            if place < len(table) - 1:
                index = int(place)
                part = place - index
                out[i, j] += sign * (1 - part) * table[index] + sign * part * table[index + 1]


@dataclass(frozen=True, eq=False)
class Symmetry:
    """Mirror planes through `centre`, with a sign for each, of a field tilted by two sines."""

    centre: RealArray
    tilt: RealArray
    signs: RealArray

    def rescaled(self, ratio: float) -> "Symmetry":
        """The same planes at `ratio` times the frequency."""
        return replace(self, centre=self.centre * ratio)

    def phase(self, points: RealArray) -> ComplexArray:
        """The tilt's factor at each point, as a column."""
        return np.exp(-2j * np.pi * ((points - self.centre) @ self.tilt))[:, None]


@dataclass(frozen=True, eq=False)
class PointSources:
    """Sources on a lattice; with a `symmetry`, each comes with its three mirror images."""

    profile: Profile
    x: RealArray
    y: RealArray
    members: BoolArray
    symmetry: Symmetry | None = None

    def rescaled(self, ratio: float) -> "PointSources":
        symmetry = self.symmetry and self.symmetry.rescaled(ratio)
        profile = self.profile.rescaled(ratio)
        return PointSources(profile, self.x * ratio, self.y * ratio, self.members, symmetry)

    def at(self, points: RealArray) -> ComplexArray:
        rows, columns = np.nonzero(self.members)
        sources = np.column_stack([self.x[columns], self.y[rows]])
        out = np.zeros((len(points), len(sources)), complex)
        points, table = np.ascontiguousarray(points), self.profile.table
        if self.symmetry is None:
            _add_profiles(points, sources, table, 1.0, out)
            return out
        centre = self.symmetry.centre
        for flips in np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]):
            sign = float(np.where(flips < 0, self.symmetry.signs, 1).prod())
            _add_profiles(points, centre + flips * (sources - centre), table, sign / 2, out)
        return out * self.symmetry.phase(points)


@dataclass(frozen=True, eq=False)
class Rings:
    """Rings about the centre of a symmetry whose current goes as the cosine of `order` phi."""

    profile: Profile
    radii: RealArray
    members: BoolArray
    symmetry: Symmetry
    order: int

    def rescaled(self, ratio: float) -> "Rings":
        profile, symmetry = self.profile.rescaled(ratio), self.symmetry.rescaled(ratio)
        return Rings(profile, self.radii * ratio, self.members, symmetry, self.order)

    @cached_property
    def _radial(self) -> CubicSpline:
        """The field of each ring against the radius, at the angle of its maximum."""
        sine, weights = _spectrum(self.profile)
        radii = self.radii[self.members]
        rings = _bessel(self.order, 2 * np.pi * np.outer(sine, radii)) * weights[:, None]
        radius = np.arange(0, self.profile.reach, 1.5 * _TABLE_STEP)
        spread = _bessel(self.order, 2 * np.pi * np.outer(radius, sine))
        table = (spread @ (rings * np.sqrt(1 + 12 * radii)).view(float)).view(complex)
        return CubicSpline(radius, table, extrapolate=False)

    def at(self, points: RealArray) -> ComplexArray:
        x, y = (points - self.symmetry.centre).T
        angle = self.order * np.arctan2(y, x)
        turn = (np.cos(angle) if self.symmetry.signs[1] > 0 else np.sin(angle))[:, None]
        return np.nan_to_num(self._radial(np.hypot(x, y))) * (turn * self.symmetry.phase(points))


@dataclass(frozen=True, eq=False)
class PlaneWaves:
    """Plane waves with the direction sines `u` and `v`: sources that are very far away."""

    u: RealArray
    v: RealArray
    members: BoolArray

    def rescaled(self, ratio: float) -> "PlaneWaves":
        return self

    def at(self, points: RealArray) -> ComplexArray:
        rows, columns = np.nonzero(self.members)
        along_x = np.exp(-2j * np.pi * np.outer(points[:, 0], self.u))
        along_y = np.exp(-2j * np.pi * np.outer(points[:, 1], self.v))
        return along_x[:, columns] * along_y[:, rows]


def _bessel(order: int, x: RealArray) -> RealArray:
    """J of a low order, many times faster than SciPy's `jv`."""
    if order == 0:
        return j0(x)
    below, value, safe = j0(x), j1(x), np.maximum(x, 0.5)
    for n in range(1, order):
        below, value = value, 2 * n / safe * value - below
    # The recurrence loses its digits near zero, where three terms of the series have enough.
    half = x[x < 0.5] / 2
    series = 1 - half**2 / (order + 1) * (1 - half**2 / (2 * order + 4))
    value[x < 0.5] = half**order / math.factorial(order) * series
    return value
