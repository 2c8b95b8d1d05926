"""A prior of independent plane waves whose powers are learned. Lengths are in wavelengths.

It suits standing waves, and any small part of a large scan, which few rays cross. Its covariance
depends only on the step from one point to another, so on a lattice it is a look-up in a table.
The powers come from sparse Bayesian learning.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from scipy.ndimage import gaussian_filter

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.inference.posterior import GaussianPosterior
from fieldfold.inference.prior import FIRST_NOISE, LEAST_NOISE, Samples, SparsePrior
from fieldfold.inference.sparse_bayesian import update_noise, update_variances
from fieldfold.measurement.planar.priors.beam_process import Beam
from fieldfold.measurement.planar.priors.proposal import LEARNING_SAMPLES, ScanSurvey

_OVERSAMPLING, _MOST_SINES = 1.3, 32
"""The waves lie a little closer than the scan resolves, with at most so many sines of each sign."""
_WIDEST_SINE = 1.05
"""A little over 1, so that a grazing wave has neighbours on both sides."""
_SMOOTHING = 0.6
"""In steps of the sines, the width over which neighbouring waves share a power."""
_UPDATES = 8
"""Of each fold. Stopping early keeps the powers smooth."""
_LEAST_POWER = 1e-16
"""A travelling wave's power stays above this, since an update cannot leave 0."""


class Lags:
    """From the powers (u, v) of plane waves to their covariance between two sets of points."""

    def __init__(self, first: RealArray, second: RealArray, sines: Sequence[RealArray]) -> None:
        lags, places = [], []
        for axis in (0, 1):
            rows, row = np.unique(first[:, axis], return_inverse=True)
            columns, column = np.unique(second[:, axis], return_inverse=True)
            steps, index = np.unique((rows[:, None] - columns).round(10), return_inverse=True)
            lags.append(steps)
            places.append(index.reshape(len(rows), -1).take(column, axis=1).take(row, axis=0))
        # Scattered points have so many distinct lags that summing the waves is cheaper.
        self._is_table = len(lags[0]) * len(lags[1]) <= 4 * len(first) * len(second)
        if self._is_table:
            self._places = places[0] * len(lags[1]) + places[1]
            self._x, self._y = map(_turns, lags, sines)
        else:
            self._first, self._second = (_waves(each, sines) for each in (first, second))
        self._grid = len(sines[0]), len(sines[1])

    def forward(self, powers: RealArray) -> ComplexArray:
        """The covariance."""
        if self._is_table:
            return (self._x @ powers @ self._y.T).take(self._places)
        used = np.flatnonzero(powers)
        return (self._first[:, used] * powers.take(used)) @ self._second[:, used].conj().T

    def adjoint(self, matrix: ComplexArray) -> RealArray:
        """The real part of a^H `matrix` b, where a and b are a wave at the two sets of points."""
        if not self._is_table:
            products = self._first.conj() * (matrix @ self._second)
            return products.sum(axis=0).real.reshape(self._grid)
        size, places = len(self._x) * len(self._y), self._places.ravel()
        real = np.bincount(places, matrix.real.ravel(), size)
        imaginary = np.bincount(places, matrix.imag.ravel(), size)
        return (self._x.T @ (real - 1j * imaginary).reshape(len(self._x), -1) @ self._y).real


def _turns(coordinates: RealArray, sines: RealArray) -> ComplexArray:
    return np.exp(-2j * np.pi * np.outer(coordinates, sines))


def _waves(points: RealArray, sines: Sequence[RealArray]) -> ComplexArray:
    along_x, along_y = map(_turns, points.T, sines)
    return (along_x[:, :, None] * along_y[:, None]).reshape(len(points), -1)


@dataclass(frozen=True, eq=False, kw_only=True)
class PlaneWaves(SparsePrior):
    """Waves with the direction `sines` u and v, whose `variances` are (u, v)."""

    sines: Sequence[RealArray]

    @classmethod
    def uniform(cls, samples: Samples) -> Self:
        """Travelling waves of equal power, which together have that of the samples."""
        counts = np.ceil(_OVERSAMPLING * np.ptp(samples.points, axis=0)) + 2
        u, v = (np.linspace(-1, 1, 2 * min(int(count), _MOST_SINES) + 1) for count in counts)
        visible, power = np.hypot(u[:, None], v) <= _WIDEST_SINE, samples.power + 1e-12
        return cls(visible * power / visible.sum(), FIRST_NOISE * power, sines=(u, v))

    @classmethod
    def propose(cls, survey: ScanSurvey) -> Self | None:
        """The prior, if the field may be plane waves."""
        if "waves" not in survey.kinds:
            return None
        few = survey.samples.subset(LEARNING_SAMPLES)
        return cls.uniform(survey.samples).cross_fit(few, _UPDATES)

    def adapt(self, ratio: float, samples: Samples, beam: Beam) -> Self:
        return self.cross_fit(samples.subset(LEARNING_SAMPLES))

    def update(self, samples: Samples, updates: int) -> Self:
        lags = Lags(samples.points, samples.points, self.sines)
        powers, floor, smooth = (
            self.variances,
            self.floor,
            partial(gaussian_filter, sigma=_SMOOTHING),
        )
        for _ in range(updates):
            posterior = GaussianPosterior(lags.forward(powers), floor, samples.values)
            found = powers**2 * lags.adjoint(np.outer(posterior.weights, posterior.weights.conj()))
            determined = powers * lags.adjoint(posterior.precision())
            learned = update_variances(found.clip(0), determined.clip(0), smooth)
            powers = np.maximum(learned, _LEAST_POWER) * (powers > 0)
            floor = max(update_noise(posterior, floor), LEAST_NOISE)
        return replace(self, variances=powers, floor=floor)

    def covariance(self, first: RealArray, second: RealArray) -> ComplexArray:
        return Lags(first, second, self.sines).forward(self.variances)

    def variance(self, points: RealArray) -> RealArray:
        return np.full(len(points), self.variances.sum())
