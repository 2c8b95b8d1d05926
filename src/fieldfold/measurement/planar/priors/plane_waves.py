"""A prior of independent plane waves whose powers are learned. Lengths are in wavelengths.

It suits standing waves, and any small part of a large scan, which few rays cross. Its covariance
depends only on the step from one point to another, so on a lattice it is a look-up in a table.
The powers come from MacKay's rule, and are learned without each fold of the samples in turn.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.measurement.planar.fill.component_samples import FOLDS, Samples
from fieldfold.numerics.gaussian_process import Observed

_MOST_SINES = 32
_SMOOTHING = 0.6
_LEAST_NOISE = 1e-9


class Lags:
    """From the powers (u, v) of plane waves to their covariance between two sets of points."""

    def __init__(self, first: RealArray, second: RealArray, sines: Sequence[RealArray]) -> None:
        lags, places = [], []
        for mine, theirs in zip(first.T, second.T, strict=True):
            (rows, row), (columns, column) = (
                np.unique(each, return_inverse=True) for each in (mine, theirs)
            )
            own, index = np.unique((rows[:, None] - columns).round(10), return_inverse=True)
            lags.append(own)
            places.append(index.reshape(len(rows), -1).take(column, axis=1).take(row, axis=0))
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
            return (
                (self._first.conj() * (matrix @ self._second)).sum(axis=0).real.reshape(self._grid)
            )
        size, places = len(self._x) * len(self._y), self._places.ravel()
        real, imaginary = (
            np.bincount(places, own.ravel(), size) for own in (matrix.real, matrix.imag)
        )
        return (self._x.T @ (real - 1j * imaginary).reshape(len(self._x), -1) @ self._y).real


def _turns(coordinates: RealArray, sines: RealArray) -> ComplexArray:
    return np.exp(-2j * np.pi * np.outer(coordinates, sines))


def _waves(points: RealArray, sines: Sequence[RealArray]) -> ComplexArray:
    along_x, along_y = map(_turns, points.T, sines)
    return (along_x[:, :, None] * along_y[:, None]).reshape(len(points), -1)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The power of each wave (u, v), and of the noise."""

    powers: RealArray
    noise: float

    def observe(self, lags: Lags, values: ComplexArray) -> Observed:
        """The prior, given values at the points of `lags`."""
        return Observed(lags.forward(self.powers), self.noise, values)

    def updated(self, lags: Lags, values: ComplexArray, updates: int) -> "Spectrum":
        """After so many of MacKay's updates."""
        own = self
        for _ in range(updates):
            observed = own.observe(lags, values)
            weights, precision = observed.weights, observed.precision()
            found = own.powers**2 * lags.adjoint(np.outer(weights, weights.conj()))
            determined = own.powers * lags.adjoint(precision)
            upper, lower = gaussian_filter(
                np.maximum([found, determined], 0), _SMOOTHING, axes=(1, 2)
            )
            noise = own.noise * np.vdot(weights, weights).real / precision.trace().real
            powers = np.maximum(upper / (lower + 1e-30), 1e-16) * (own.powers > 0)
            own = Spectrum(powers, max(float(noise), _LEAST_NOISE))
        return own


@dataclass(frozen=True, eq=False)
class PlaneWaves:
    """Waves with the direction `sines` u and v, and their spectrum without each fold."""

    sines: Sequence[RealArray]
    folds: Sequence[Spectrum]

    @classmethod
    def even(cls, samples: Samples) -> "PlaneWaves":
        """Equal waves, a little closer than the samples can tell apart, if their number allows."""
        counts = np.minimum(np.ceil(1.3 * np.ptp(samples.points, axis=0)) + 2, _MOST_SINES)
        u, v = (np.linspace(-1, 1, 2 * int(count) + 1) for count in counts)
        visible = np.hypot(u[:, None], v) <= 1.05
        power = float(np.mean(abs(samples.values) ** 2)) + 1e-12
        return cls((u, v), [Spectrum(visible * power / visible.sum(), 0.01 * power)] * FOLDS)

    def _among(self, points: RealArray) -> Lags:
        return Lags(points, points, self.sines)

    def evidence(self, samples: Samples, updates: int) -> float:
        """The log marginal likelihood that so many updates on all the samples reach."""
        lags, values = self._among(samples.points), samples.values
        return self.folds[0].updated(lags, values, updates).observe(lags, values).evidence

    def learned(self, samples: Samples, updates: int) -> "PlaneWaves":
        """The prior after so many more updates on these samples."""
        folds = []
        for number, spectrum in enumerate(self.folds):
            seen = samples[np.flatnonzero(samples.fold != number)]
            folds.append(spectrum.updated(self._among(seen.points), seen.values, updates))
        return replace(self, folds=folds)

    def covariance(self, first: RealArray, second: RealArray) -> ComplexArray:
        """That of the field between two sets of points."""
        powers = np.mean([fold.powers for fold in self.folds], axis=0)
        return Lags(first, second, self.sines).forward(powers)

    def variance(self, points: RealArray) -> RealArray:
        """The diagonal of `covariance`."""
        return np.full(len(points), np.mean([fold.powers.sum() for fold in self.folds]))

    def noise(self, points: RealArray) -> RealArray:
        """The variance of what no neighbour predicts."""
        return np.full(len(points), np.mean([fold.noise for fold in self.folds]))

    def observed_folds(self, samples: Samples) -> list[Observed]:
        """All the samples, under the prior of each fold."""
        lags = self._among(samples.points)
        return [fold.observe(lags, samples.values) for fold in self.folds]
