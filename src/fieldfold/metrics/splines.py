"""Values between the samples of a grid that need not cover the sphere."""

import math

import numpy as np
from scipy.interpolate import BSpline, NdBSpline, make_interp_spline

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.region import EDGE, ordinary, phi_runs, theta_runs

_DEGREE = 5
_GHOSTS = 12
"""Samples borrowed from across a pole or the seam in phi, so that neither is an edge."""


class GridSpline:
    """Quintic splines through complex values (T, P, C), one for each patch or cut of a grid.

    `parity` is the factor that the values take on when theta runs on through a pole.

    Attributes:
        error: an estimate of the relative error between the samples, from noise or coarseness.
    """

    def __init__(
        self, theta: RealArray, phi: RealArray, values: ComplexArray, cover: Coverage, parity: int
    ) -> None:
        self._parity, self._depth = parity, values.shape[-1]
        self._patches, rough = [], 0.0
        for low, high in theta_runs(cover):
            rows = np.flatnonzero((theta > low - EDGE) & (theta < high + EDGE))
            for start, stop in phi_runs(cover):
                columns, azimuths = _columns(phi, start, stop, is_closed=not cover.phi_gaps)
                rings, block = theta[rows], values[rows]
                opposite = _opposite(phi, columns)
                patch = block[:, columns]
                if opposite is not None:
                    rings, patch = _past_poles(rings, patch, parity * block[:, opposite])
                self._patches.append(
                    ((low, high, start, stop), patch_spline(rings, azimuths, patch))
                )
                rough = max(rough, patch_roughness(rings, azimuths, patch))
        self.error = math.sqrt(rough / max(float(np.mean(abs(values) ** 2)), 1e-300))

    def __call__(self, theta: RealArray, phi: RealArray) -> ComplexArray:
        """(C, ...) at directions that broadcast together; NaN outside the patches."""
        theta, phi, past = ordinary(*np.broadcast_arrays(theta, phi))
        result = np.full((*theta.shape, self._depth), complex(math.nan, math.nan))
        for (low, high, start, stop), spline in self._patches:
            turned = (phi - start + EDGE) % math.tau + start - EDGE
            inside = (theta > low - EDGE) & (theta < high + EDGE) & (turned < stop + EDGE)
            result[inside] = spline(np.column_stack([theta[inside], turned[inside]])).view(complex)
        result[past] *= self._parity
        return np.moveaxis(result, -1, 0)

    def on_grid(self, theta: RealArray, phi: RealArray) -> ComplexArray:
        """(C, T, P) for theta in [0, pi], one axis at a time, which is much quicker."""
        result = np.full((len(theta), len(phi), self._depth), complex(math.nan, math.nan))
        for (low, high, start, stop), spline in self._patches:
            turned = (phi - start + EDGE) % math.tau + start - EDGE
            rows, columns = (theta > low - EDGE) & (theta < high + EDGE), turned < stop + EDGE
            values = spline.c
            for axis, places in enumerate((theta[rows], turned[columns])):
                values = BSpline(spline.t[axis], values, spline.k[axis], axis=axis)(places)
            result[np.ix_(rows, columns)] = np.ascontiguousarray(values).view(complex)
        return np.moveaxis(result, -1, 0)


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
    reach = 1.26 * np.median(np.diff(theta))
    north = np.flatnonzero(theta > EDGE)[: _GHOSTS * (theta[0] < reach)][::-1]
    south = np.flatnonzero(theta < math.pi - EDGE)[::-1][: _GHOSTS * (theta[-1] > math.pi - reach)]
    return (
        np.concatenate([-theta[north], theta, math.tau - theta[south]]),
        np.concatenate([opposite[north], values, opposite[south]]),
    )


def patch_spline(first: RealArray, second: RealArray, values: ComplexArray) -> NdBSpline:
    """The spline through values (A, B, C). It gives real and imaginary parts in turn."""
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


def patch_roughness(first: RealArray, second: RealArray, values: ComplexArray) -> float:
    """An estimate of the mean squared error of `patch_spline`."""
    return max(_roughness(first, values, 0), _roughness(second, values, 1))


def _roughness(nodes: RealArray, values: ComplexArray, axis: int) -> float:
    """The mean square of what changes from one sample to the next, by a high-order difference.

    White noise comes out at its own level, and so, roughly, does a wave with 2.6 samples to its
    period; one with 6 comes out 90 dB weaker.
    """
    order = min(16, max(2 * len(nodes) // 3, min(4, len(nodes) - 1)))
    if order < 1:
        return 0.0
    # Each row holds the weights of a divided difference, scaled to pass white noise unchanged.
    window = np.lib.stride_tricks.sliding_window_view(nodes, order + 1)
    apart = (window[:, :, None] - window[:, None]) / np.ptp(window, axis=1)[:, None, None]
    weights = 1 / (apart + np.eye(order + 1)).prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    rows = np.moveaxis(values, axis, 0)
    rows = rows[:, :: 1 + rows.shape[1] // 90]
    total = sum(w[:, None, None] * rows[i : i + len(w)] for i, w in enumerate(weights.T))
    return float(np.mean(np.abs(total) ** 2))
