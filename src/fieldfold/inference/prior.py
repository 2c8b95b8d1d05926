"""The `Prior` protocol: a Gaussian process for a complex function of position.

A prior gives `covariance`, `variance` and `floor`. A class that inherits from `Prior` gets the
prediction and the cross-validation from those. `FeaturePrior` and `SparsePrior` supply more.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, Self

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.inference.cross_validation import HeldOut, leave_one_out, leave_one_out_by_fold
from fieldfold.inference.posterior import GaussianPosterior, column_powers, gram
from fieldfold.numerics.threads import blocks

FOLDS = 3
"""Each fold repeats the learning, so there are few. With 2, each would miss half the samples."""
FIRST_NOISE = 0.01
"""Learning starts from noise with this fraction of the samples' power."""
LEAST_NOISE = 1e-9
"""For values that peak at 1. Learned noise stays above it, since an update cannot leave 0."""
_POINTS_AT_ONCE = 1500
"""This bounds the memory of a covariance between samples and other points."""


@dataclass(frozen=True, eq=False)
class Samples:
    """K `values` at `points` (K, D), in a random order, each in one `fold` below FOLDS."""

    points: RealArray
    values: ComplexArray
    fold: IntArray

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: IntArray | BoolArray | slice) -> "Samples":
        return Samples(self.points[index], self.values[index], self.fold[index])

    @property
    def power(self) -> float:
        """The mean squared magnitude of the values."""
        return float(np.mean(abs(self.values) ** 2))

    def subset(self, count: int) -> "Samples":
        """At most `count` samples: half are the strongest, and half a random part of the rest."""
        priority = np.arange(len(self))
        priority[np.argsort(-abs(self.values))[: count // 2]] = -1
        return self[np.sort(np.argsort(priority, kind="stable")[:count])]

    def relative(self, errors: ComplexArray) -> float:
        """The norm of `errors` at the samples, over that of the values."""
        return float(np.linalg.norm(errors) / np.linalg.norm(self.values))


class PosteriorEstimate(NamedTuple):
    """The posterior at some targets, and the error at each sample when it is held out.

    The variances are those of a measurement, so they include the noise.
    """

    mean: ComplexArray
    variance: RealArray
    held_out_error: ComplexArray
    held_out_variance: RealArray


class Prior(Protocol):
    """A zero-mean, circular complex Gaussian process, with independent noise at each point."""

    @property
    def floor(self) -> float:
        """The variance of the noise that is the same everywhere."""

    def covariance(self, first: RealArray, second: RealArray) -> ComplexArray:
        """The covariance (K, T) between K points and T points, without the noise."""

    def variance(self, points: RealArray) -> RealArray:
        """The diagonal of `covariance`."""

    def noise(self, points: RealArray) -> RealArray:
        """The variance of the noise at each point."""
        return np.full(len(points), self.floor)

    def condition(self, samples: Samples) -> GaussianPosterior:
        """The posterior, given `samples`."""
        points = samples.points
        return GaussianPosterior(
            self.covariance(points, points), self.noise(points), samples.values
        )

    def fold_priors(self) -> Sequence["Prior"]:
        """The priors learned without each fold. One with few parameters needs none."""
        return ()

    def held_out(self, samples: Samples, posterior: GaussianPosterior | None = None) -> HeldOut:
        """Predict each sample from the others. Give `condition(samples)` if it is known."""
        if folds := self.fold_priors():
            return leave_one_out_by_fold([fold.condition(samples) for fold in folds], samples.fold)
        return leave_one_out(posterior or self.condition(samples))

    def held_out_error(self, samples: Samples) -> float:
        """The norm of the errors of `held_out`, over that of the values."""
        return samples.relative(self.held_out(samples).error)

    def predict(self, samples: Samples, targets: RealArray) -> PosteriorEstimate:
        """The posterior at the points `targets`, given `samples`."""
        posterior = self.condition(samples)
        mean, variance = np.zeros(len(targets), complex), np.zeros(len(targets))
        for part in blocks(len(targets), _POINTS_AT_ONCE):
            cross = self.covariance(samples.points, targets[part])
            mean[part], variance[part] = posterior.predict(cross, self.variance(targets[part]))
        return PosteriorEstimate(
            mean, variance + self.noise(targets), *self.held_out(samples, posterior)
        )

    def error_covariance(self, samples: Samples, targets: RealArray) -> ComplexArray:
        """The covariance of the errors with which `predict` foresees measurements at `targets`."""
        whitened = self.condition(samples).whiten(self.covariance(samples.points, targets))
        prior = self.covariance(targets, targets) + np.diag(self.noise(targets))
        return prior - whitened.conj().T @ whitened


class FeaturePrior(Prior):
    """A sum of known functions whose amplitudes are independent and have unit variance."""

    @abstractmethod
    def features(self, points: RealArray) -> ComplexArray:
        """The functions at the points: (points, features)."""

    def covariance(self, first: RealArray, second: RealArray) -> ComplexArray:
        return (self.features(first).conj() @ self.features(second).T).conj()

    def variance(self, points: RealArray) -> RealArray:
        return column_powers(self.features(points).T)

    def condition(self, samples: Samples) -> GaussianPosterior:
        return GaussianPosterior(gram(self.features(samples.points)), self.floor, samples.values)

    def predict(self, samples: Samples, targets: RealArray) -> PosteriorEstimate:
        """As for any prior, but the features of each point are computed only once."""
        seen = self.features(samples.points)
        posterior = GaussianPosterior(gram(seen), self.floor, samples.values)
        mean, variance = np.zeros(len(targets), complex), np.zeros(len(targets))
        for part in blocks(len(targets), _POINTS_AT_ONCE):
            wanted = self.features(targets[part]).conj().T
            mean[part], variance[part] = posterior.predict(seen @ wanted, column_powers(wanted))
        return PosteriorEstimate(
            mean, variance + self.noise(targets), *self.held_out(samples, posterior)
        )


@dataclass(frozen=True, eq=False)
class SparsePrior(Prior):
    """A prior with a variance for each of many features, found by sparse Bayesian learning.

    So many variances could fit any samples. They are therefore learned once without each fold,
    which keeps the held-out errors honest, and the prior is the mean of those `folds`.
    """

    variances: RealArray
    floor: float = LEAST_NOISE
    folds: Sequence[tuple[RealArray, float]] = ()

    @abstractmethod
    def update(self, samples: Samples, updates: int) -> Self:
        """The prior after so many of MacKay's updates on all of `samples`."""

    def fold_priors(self) -> Sequence[Self]:
        return [replace(self, variances=v, floor=floor, folds=()) for v, floor in self.folds]

    def cross_fit(self, samples: Samples, updates: int = 2) -> Self:
        """The prior after so many more updates of each fold's variances, without that fold.

        The default suits variances that are nearly right already.
        """
        return self.with_folds([self.without_fold(samples, n, updates) for n in range(FOLDS)])

    def without_fold(self, samples: Samples, fold: int, updates: int) -> Self:
        """The prior of one fold, after so many more updates without that fold's samples."""
        start = self.fold_priors()[fold] if self.folds else self
        return start.update(samples[samples.fold != fold], updates)

    def with_folds(self, priors: Sequence[Self]) -> Self:
        """The mean of the priors that were learned without each fold."""
        folds = [(prior.variances, prior.floor) for prior in priors]
        variances, floor = (np.mean(each, axis=0) for each in zip(*folds, strict=True))
        return replace(self, variances=variances, floor=float(floor), folds=folds)
