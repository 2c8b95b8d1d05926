"""Lattices of point sources, and their fields on a plane. Lengths are in wavelengths."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d
from scipy.special import j0, roots_legendre

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.inference.sparse_bayesian import update_variances
from fieldfold.measurement.planar.priors.back_propagation import PIXEL, BackPropagation
from fieldfold.numerics.compiled import kernel

_SPLINE_STEP, _TABLE_STEP = 1 / 16, 1 / 256
"""A cubic spline and a linear table with these steps each give a profile to about 1e-4."""
_NEAREST_ISOTROPIC = 1.5
"""Isotropic sources reach the widest angles. Nearer than this, their 1 / r would touch the scan."""
_PLANE_SMOOTHING, _VOLUME_SMOOTHING = 1.5, 0.6
"""In pitches, the width over which neighbouring sources share a variance; chosen by trial."""
_LEAST_VARIANCE = 1e-14
"""This keeps subnormal numbers, which are slow, out of single precision."""


@cache
def quadrature(count: int) -> tuple[RealArray, RealArray]:
    """Gauss's nodes and weights for the angle from the axis, up to the horizon."""
    nodes, weights = roots_legendre(count)
    return np.pi / 4 * (nodes + 1), np.pi / 4 * weights


@dataclass(frozen=True, eq=False)
class Profile:
    """The field of a point source at `distance` behind the plane, out to a radius of `reach`.

    If it is `isotropic`, that is exp(-jkr) / r. Otherwise it has unit power and a flat spectrum of
    travelling waves, so that it stays finite at any distance, even a negative one.
    """

    distance: float
    isotropic: bool
    reach: float

    @cached_property
    def table(self) -> ComplexArray:
        """Values at even steps of the radius, close enough for linear interpolation."""
        fine = np.arange(0, self.reach + 1, _TABLE_STEP)
        if self.isotropic:
            path = np.hypot(fine, self.distance)
            return np.exp(-2j * np.pi * (path - self.distance)) / path
        # The integrand oscillates once for each wavelength of path, and gets about 3 nodes for it.
        nodes, weights = quadrature(16 * int(2 + (self.reach + abs(self.distance)) / 6))
        sine, cosine, radius = np.sin(nodes), np.cos(nodes), np.arange(0, fine[-1], _SPLINE_STEP)
        spectrum = weights * sine * cosine * np.exp(-2j * np.pi * self.distance * (cosine - 1))
        coarse = j0(2 * np.pi * np.outer(radius, sine)) @ (np.sqrt(2) * spectrum)
        return CubicSpline(radius, coarse, bc_type=("clamped", "not-a-knot"))(fine)


@kernel
def _look_up(
    points: RealArray, x: RealArray, y: RealArray, table: ComplexArray, out: ComplexArray
) -> None:
    for i in range(len(points)):
        for j in range(len(x)):
            across, up = points[i, 0] - x[j], points[i, 1] - y[j]
            place = np.sqrt(across * across + up * up) / _TABLE_STEP
            if place < len(table) - 1:
                index = int(place)
                part = place - index
                out[i, j] = (1 - part) * table[index] + part * table[index + 1]


@dataclass(frozen=True, eq=False)
class PointSources:
    """Sources at the `members` (planes, y, x) of a lattice, with a profile for each plane."""

    profiles: Sequence[Profile]
    x: RealArray
    y: RealArray
    members: BoolArray

    @classmethod
    def brightest(cls, image: BackPropagation, distances: RealArray, count: int) -> "PointSources":
        """Sources at the `count` brightest pixels of the planes at these ascending `distances`."""
        x, y = (
            np.arange(low - PIXEL, high + 1.5 * PIXEL, PIXEL)
            for low, high in zip(image.low, image.high, strict=True)
        )
        brightness = np.array([image.brightness(distance, x, y) for distance in distances])
        members = np.zeros(brightness.shape, bool)
        members.ravel()[np.argsort(-brightness, axis=None)[:count]] = True
        # The profiles reach across the scan's diagonal, and to targets a little outside it.
        reach = 1.1 * float(np.hypot(*(image.high - image.low))) + 4
        # Of three planes the nearest decides, and of five the second nearest.
        isotropic = bool(distances[(len(distances) - 1) // 3] > _NEAREST_ISOTROPIC)
        return cls([Profile(distance, isotropic, reach) for distance in distances], x, y, members)

    def rescale(self, ratio: float) -> "PointSources":
        """The sources at the same places in metres at `ratio` times the frequency."""
        profiles = [
            Profile(p.distance * ratio, p.isotropic, p.reach * ratio) for p in self.profiles
        ]
        return PointSources(profiles, self.x * ratio, self.y * ratio, self.members)

    def subset(self, chosen: IntArray) -> "PointSources":
        """Only the members with these indices."""
        members = np.zeros_like(self.members)
        members.ravel()[np.flatnonzero(self.members)[chosen]] = True
        return replace(self, members=members)

    def fields(self, points: RealArray) -> ComplexArray:
        """The field of each member: (points, members)."""
        planes = []
        for profile, (rows, columns) in zip(
            self.profiles, map(np.nonzero, self.members), strict=True
        ):
            planes.append(out := np.zeros((len(points), len(rows)), complex))
            _look_up(
                np.ascontiguousarray(points), self.x[columns], self.y[rows], profile.table, out
            )
        return np.hstack(planes)

    def next_variances(self, power: RealArray, determined: RealArray) -> RealArray:
        """MacKay's update of the members' variances, shared between neighbours."""
        return np.maximum(update_variances(power, determined, self._smooth), _LEAST_VARIANCE)

    def _smooth(self, values: RealArray) -> RealArray:
        """A value for each member, averaged with those of its neighbours in its plane."""
        width = _PLANE_SMOOTHING if len(self.profiles) == 1 else _VOLUME_SMOOTHING
        planes = np.zeros(self.members.shape)
        planes[self.members] = values
        return (_filter(len(self.y), width) @ planes @ _filter(len(self.x), width).T)[self.members]


@lru_cache(maxsize=32)
def _filter(size: int, width: float) -> RealArray:
    """A Gaussian filter as a matrix, which is faster than the filter at these sizes."""
    return gaussian_filter1d(np.eye(size), width, axis=0)
