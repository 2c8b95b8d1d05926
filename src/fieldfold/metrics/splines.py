"""Patterns that interpolate a grid in theta and phi, or in u and v, by splines."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.fields.canonical import distinct
from fieldfold.fields.coverage import EDGE, Coverage, ordinary, phi_runs, theta_runs
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.polarisation import from_ludwig3, to_ludwig3
from fieldfold.fields.samples import SphereSamples
from fieldfold.metrics.pattern import WIDEST_STEP, Pattern
from fieldfold.numerics.stencils import high_differences

_DEGREE = 5
"""Quintic splines are far more accurate than cubic ones on a well sampled field."""
_GHOSTS = 12
"""Samples borrowed from across a pole or the seam in phi, so that neither is an edge. The effect of
a quintic spline's end falls by 0.43 with each sample, so 12 leave under -85 dB of it."""
_POLE_GAP = 1.26
"""In steps of theta. A ring this near a pole leaves no gap there, by the rule of
`grid_coverage`."""
_ROUGHNESS_LINES = 90
"""The roughness is averaged over at most this many lines of the grid, to save time."""
_SAME_UV = 1e-8
"""Direction cosines this close are equal but for rounding."""
_MIN_COS_THETA = 0.1
"""Nearer to the horizon than this, a field is not smooth in u and v."""


@dataclass(kw_only=True, eq=False)
class GridPattern(Pattern):
    """Quintic splines through the `samples` (2, T, P) of a grid, one for each patch or cut.

    With `no_phase`, they interpolate the products of the components, which do not depend on a
    common phase. The `error` is estimated from the roughness of the samples.
    """

    theta: RealArray
    phi: RealArray
    samples: ComplexArray

    def __post_init__(self) -> None:
        first, second = self.samples
        # The parity is the factor that the values take on when theta continues through a pole.
        parts, self._parity = [first, second], -1
        if self.no_phase:
            parts = [abs(first) ** 2 + 1j * abs(second) ** 2, first.conj() * second]
            self._parity = 1
        values, is_closed = np.stack(parts, -1), not self.coverage.phi_gaps
        self._patches, roughness = [], 0.0
        for low, high in theta_runs(self.coverage):
            rows = np.flatnonzero((self.theta > low - EDGE) & (self.theta < high + EDGE))
            for start, stop in phi_runs(self.coverage):
                columns, azimuths = _columns(self.phi, start, stop, is_closed=is_closed)
                rings, block = self.theta[rows], values[rows]
                patch = block[:, columns]
                if (opposite := _opposite(self.phi, columns)) is not None:
                    rings, patch = _past_poles(rings, patch, self._parity * block[:, opposite])
                self._patches.append(((low, high, start, stop), _spline(rings, azimuths, patch)))
                roughness = max(roughness, _roughness(rings, azimuths, patch))
        self.error = _relative_error(roughness, values)

    def _values(self, theta: RealArray, phi: RealArray, is_grid: bool) -> ComplexArray:
        is_separable = is_grid and theta.min() >= 0 and theta.max() <= math.pi
        splined = self._on_axes(theta, phi) if is_separable else None
        theta, phi = np.broadcast_arrays(theta[:, None] if is_grid else theta, phi)
        values = self._as_field(self._at_points(theta, phi) if splined is None else splined)
        # A pole is one direction, so a cut that reaches it gives its field for every phi.
        if (lost := np.isnan(values[0]) & (abs(np.sin(theta)) < EDGE)).any():
            pole, cut_phi = ordinary(theta[lost], phi[lost])[0], self.phi[0]
            first, second = self._as_field(self._at_points(pole, np.full(len(pole), cut_phi)))
            values[:, lost] = to_ludwig3(first, second, np.cos(pole) * (cut_phi - phi[lost]))
        return values

    def _as_field(self, splined: ComplexArray) -> ComplexArray:
        """E_theta and E_phi (2, ...) from the splines' values (..., 2)."""
        if not self.no_phase:
            return np.moveaxis(splined, -1, 0)
        squares, product = np.moveaxis(splined, -1, 0)
        first, second = np.sqrt(np.maximum([squares.real, squares.imag], 0))
        return np.array([first, second * np.exp(1j * np.angle(product))])

    def _at_points(self, theta: RealArray, phi: RealArray) -> ComplexArray:
        """The splines' values (..., 2), which are NaN outside the patches."""
        theta, phi, past = ordinary(theta, phi)
        result = np.full((*theta.shape, 2), complex(math.nan, math.nan))
        for (low, high, start, stop), spline in self._patches:
            turned = (phi - start + EDGE) % math.tau + start - EDGE
            inside = (theta > low - EDGE) & (theta < high + EDGE) & (turned < stop + EDGE)
            result[inside] = spline(np.column_stack([theta[inside], turned[inside]])).view(complex)
        result[past] *= self._parity
        return result

    def _on_axes(self, theta: RealArray, phi: RealArray) -> ComplexArray:
        """The same on a grid with theta in [0, pi], one axis at a time, which is much quicker."""
        from scipy.interpolate import BSpline

        result = np.full((len(theta), len(phi), 2), complex(math.nan, math.nan))
        for (low, high, start, stop), spline in self._patches:
            turned = (phi - start + EDGE) % math.tau + start - EDGE
            rows, columns = (theta > low - EDGE) & (theta < high + EDGE), turned < stop + EDGE
            values = spline.c
            for axis, places in enumerate((theta[rows], turned[columns])):
                values = BSpline(spline.t[axis], values, spline.k[axis], axis=axis)(places)
            result[np.ix_(rows, columns)] = np.ascontiguousarray(values).view(complex)
        return result


def _columns(
    phi: RealArray, start: float, stop: float, *, is_closed: bool
) -> tuple[IntArray, RealArray]:
    """The columns of a run of phi, in order, and their ascending azimuths."""
    turns = np.concatenate([phi - math.tau, phi, phi + math.tau])
    kept = np.flatnonzero((turns > start - EDGE) & (turns < stop + EDGE))
    if is_closed:
        kept = np.arange(max(0, kept[0] - _GHOSTS), min(len(turns), kept[-1] + 1 + _GHOSTS))
    return kept % len(phi), turns[kept]


def _opposite(phi: RealArray, columns: IntArray) -> IntArray | None:
    wanted = (phi[columns] + math.pi + EDGE) % math.tau - EDGE
    found = np.minimum(np.searchsorted(phi, wanted - EDGE), len(phi) - 1)
    return found if abs(phi[found] - wanted).max() < EDGE else None


def _past_poles(
    theta: RealArray, values: ComplexArray, opposite: ComplexArray
) -> tuple[RealArray, ComplexArray]:
    if len(theta) < 2:
        return theta, values
    reach = _POLE_GAP * np.median(np.diff(theta))
    north = np.flatnonzero(theta > EDGE)[: _GHOSTS * (theta[0] < reach)][::-1]
    south = np.flatnonzero(theta < math.pi - EDGE)[::-1][: _GHOSTS * (theta[-1] > math.pi - reach)]
    return (
        np.concatenate([-theta[north], theta, math.tau - theta[south]]),
        np.concatenate([opposite[north], values, opposite[south]]),
    )


def _spline(first: RealArray, second: RealArray, values: ComplexArray) -> Any:
    """The `NdBSpline` through values (A, B, C). It gives real and imaginary parts in turn."""
    from scipy.interpolate import NdBSpline, make_interp_spline  # slow to import

    coefficients, knots, degrees = np.ascontiguousarray(values).view(float), [], []
    for axis, nodes in enumerate((first, second)):
        if len(nodes) == 1:
            nodes, coefficients = nodes + np.arange(2), np.repeat(coefficients, 2, axis)
        degree = min(_DEGREE, len(nodes) - 1)
        along = make_interp_spline(nodes, coefficients, degree - (degree == 4), axis=axis)
        coefficients = np.moveaxis(along.c, 0, axis)
        knots.append(along.t)
        degrees.append(along.k)
    return NdBSpline(tuple(knots), np.ascontiguousarray(coefficients), tuple(degrees))


def _roughness(first: RealArray, second: RealArray, values: ComplexArray) -> float:
    """An estimate of the mean squared error of `_spline`."""
    return max(_axis_roughness(first, values, 0), _axis_roughness(second, values, 1))


def _axis_roughness(nodes: RealArray, values: ComplexArray, axis: int) -> float:
    """The mean square of what changes from one sample to the next."""
    if len(nodes) < 2:
        return 0.0
    rows = np.moveaxis(values, axis, 0)
    rows = rows[:, :: 1 + rows.shape[1] // _ROUGHNESS_LINES]
    return float(np.mean(np.abs(high_differences(nodes, rows)) ** 2))


def _relative_error(mean_square: float, values: ComplexArray) -> float:
    return math.sqrt(mean_square / max(float(np.mean(abs(values) ** 2)), 1e-300))


def uv_grid(samples: SphereSamples) -> tuple[RealArray, RealArray, IntArray] | None:
    """The axes u and v, if a far field's list of directions fills such a grid; else None.

    Beams of reflectors are often given so. The third array sorts the samples with v fastest.
    """
    if samples.is_grid or samples.radius is not None or samples.defect:
        return None
    x, y, z = unit_vectors(samples.theta, samples.phi)[0].T
    (u, rows), (v, columns) = distinct(x, _SAME_UV), distinct(y, _SAME_UV)
    places = rows * len(v) + columns
    if min(len(u), len(v)) <= _DEGREE or not len(np.unique(places)) == len(x) == u.size * v.size:
        return None
    if z.min() < _MIN_COS_THETA or np.isnan(samples.e_theta + samples.e_phi).any():
        return None
    return u, v, np.argsort(places)


def uv_pattern(samples: SphereSamples, u: RealArray, v: RealArray, order: IntArray) -> Pattern:
    """The pattern of samples at one frequency, given their `uv_grid`."""
    pair = to_ludwig3(samples.e_theta[0], samples.e_phi[0], samples.phi)
    step = float(min(np.diff(u).min(), np.diff(v).min())) / 2
    widest = float(samples.theta.max())
    return UvPattern(
        frequency=float(samples.frequency[0]),
        steps=(step, min(WIDEST_STEP, step / math.sin(widest))),
        coverage=Coverage(((widest, math.pi + 1),)),
        u=u,
        v=v,
        samples=np.stack(pair, -1)[order].reshape(len(u), len(v), 2),
    )


@dataclass(kw_only=True, eq=False)
class UvPattern(Pattern):
    """Splines through Ludwig-3 `samples` (U, V, 2)."""

    u: RealArray
    v: RealArray
    samples: ComplexArray

    def __post_init__(self) -> None:
        self._spline = _spline(self.u, self.v, self.samples)
        self.error = _relative_error(_roughness(self.u, self.v, self.samples), self.samples)

    def _values(self, theta: RealArray, phi: RealArray, is_grid: bool) -> ComplexArray:
        theta, phi = np.broadcast_arrays(theta[:, None] if is_grid else theta, phi)
        points = unit_vectors(theta, phi)[0][..., :2]
        low, high = ([self.u[end], self.v[end]] for end in (0, -1))
        inside = (abs(points - np.clip(points, low, high)) < _SAME_UV).all(axis=-1)
        values = np.full(points.shape, complex(math.nan, math.nan))
        values[inside] = self._spline(points[inside]).view(complex)
        return np.array(from_ludwig3(values[..., 0], values[..., 1], phi))
