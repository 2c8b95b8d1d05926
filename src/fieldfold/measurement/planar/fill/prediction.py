"""What a prior says about the field, given samples, and how several such estimates combine."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import compress

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.measurement.planar.fill.component_samples import Samples
from fieldfold.measurement.planar.priors.beam import Beam
from fieldfold.measurement.planar.priors.compact import CompactSources
from fieldfold.measurement.planar.priors.emitters import Emitters
from fieldfold.measurement.planar.priors.focused_sources import Sources, Variances
from fieldfold.measurement.planar.priors.plane_waves import PlaneWaves
from fieldfold.measurement.planar.priors.round_aperture import Rings
from fieldfold.measurement.planar.priors.separable import Separable
from fieldfold.numerics.gaussian_process import Observed, gram
from fieldfold.numerics.threads import blocks

Model = Beam | Emitters | Rings | PlaneWaves | Separable | Sources | CompactSources

_TARGETS_AT_ONCE = 1500
_HOPELESS = 30.0
"""An estimate with this many times the held-out energy of the best is left out."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """The field at the targets, and the error at each sample when it is held out.

    The variances are those of a measurement, so they include the noise.
    """

    mean: ComplexArray
    variance: RealArray
    held_out_error: ComplexArray
    held_out_variance: RealArray


class _Posterior:
    """A prior, given samples."""

    def __init__(
        self, prior: Beam | Emitters | Rings | PlaneWaves | Separable | Sources, samples: Samples
    ) -> None:
        self._samples = samples
        self._sources = prior if isinstance(prior, Sources) else None
        self._process = prior.beam if isinstance(prior, Sources) else prior
        self._variances = self._sources.pooled if self._sources else Variances(np.zeros(0), 0, 1)
        self._background = np.zeros((len(samples),) * 2, complex)
        if self._process is not None:
            self._background = self._process.covariance(samples.points, samples.points)
        if self._sources is None:
            self._folds = []
            signal = self._background
        else:
            self._waves = self._sources.waves(samples.points)
            self._folds = [
                (gram(self._waves * np.sqrt(fold.waves)), fold) for fold in self._sources.folds
            ]
            signal = self._background.copy()
            signal *= self._variances.beam
            for own, _ in self._folds:
                signal += own / len(self._folds)
        noise = self._noise(samples.points, self._variances)
        self._observed = Observed(signal, noise, samples.values)

    def _noise(self, points: RealArray, variances: Variances) -> RealArray:
        own = np.zeros(len(points)) if self._process is None else self._process.noise(points)
        return variances.noise + variances.beam * own

    def held_out(self) -> tuple[ComplexArray, RealArray]:
        """The error and variance of each sample, predicted from all the others."""
        samples = self._samples
        if isinstance(self._process, Separable | PlaneWaves):
            folds = self._process.observed_folds(samples)
        else:
            folds = [
                Observed(
                    own + fold.beam * self._background,
                    self._noise(samples.points, fold),
                    samples.values,
                )
                for own, fold in self._folds
            ]
        if not folds:
            return self._observed.left_out_error, self._observed.left_out_variance
        own = samples.fold, np.arange(len(samples))
        return (
            np.array([each.left_out_error for each in folds])[own],
            np.array([each.left_out_variance for each in folds])[own],
        )

    def _prior_at(self, targets: RealArray) -> tuple[ComplexArray, RealArray]:
        """The covariance between samples and targets, and the targets' variance."""
        cross = np.zeros((len(self._samples), len(targets)), complex)
        variance, share = np.zeros(len(targets)), self._variances.beam
        if self._sources is not None:
            waves = self._sources.waves(targets)
            cross += ((self._waves * self._variances.waves).conj() @ waves.T).conj()
            variance += (waves.real**2 + waves.imag**2) @ self._variances.waves
        if self._process is not None:
            cross += share * self._process.covariance(self._samples.points, targets)
            variance += share * self._process.variance(targets)
        return cross, variance

    def estimate(self, targets: RealArray) -> Estimate:
        """The posterior at `targets`."""
        mean, variance = np.zeros(len(targets), complex), self._noise(targets, self._variances)
        for part in blocks(len(targets), _TARGETS_AT_ONCE):
            mean[part], left = self._observed.predict(*self._prior_at(targets[part]))
            variance[part] += left
        return Estimate(mean, variance, *self.held_out())

    def covariance(self, targets: RealArray) -> ComplexArray:
        """The covariance of the errors of measurements at `targets`."""
        whitened = self._observed.whitened(self._prior_at(targets)[0])
        covariance = np.diag(self._noise(targets, self._variances)) - whitened.conj().T @ whitened
        if self._sources is not None:
            waves = self._sources.waves(targets)
            covariance += (waves * self._variances.waves) @ waves.conj().T
        if self._process is not None:
            covariance += self._variances.beam * self._process.covariance(targets, targets)
        return covariance


def estimate_of(model: Model, samples: Samples, targets: RealArray) -> Estimate:
    """What `model` says at `targets`, given `samples`."""
    if isinstance(model, CompactSources):
        return Estimate(*model.predict(targets), *model.held_out(samples.points, samples.values))
    return _Posterior(model, samples).estimate(targets)


def correlation_of(model: Model, samples: Samples, targets: RealArray) -> ComplexArray:
    """The correlation between the errors at `targets`."""
    given = model if isinstance(model, CompactSources) else _Posterior(model, samples)
    covariance = given.covariance(targets)
    spread = np.sqrt(np.maximum(covariance.diagonal().real, 1e-30))
    return covariance / np.outer(spread, spread)


def combined(estimates: Sequence[Estimate]) -> Estimate:
    """The mean of estimates, each weighted at each point by a power of its precision there.

    Its variance includes their disagreement, which is large where the samples leave a hole.
    """
    energies = np.array([np.linalg.norm(each.held_out_error) ** 2 + 1e-30 for each in estimates])
    useful = energies < _HOPELESS * energies.min()
    estimates, energies = list(compress(estimates, useful)), energies[useful]
    # Variances are scaled to match the held-out errors, and poor predictors count for still less.
    scales = (energies / energies.min()) ** 0.25 * [_overconfidence(each) for each in estimates]
    means, variances, errors, own_variances = (
        np.array([getattr(each, field.name) for each in estimates]) for field in fields(Estimate)
    )
    return Estimate(
        *_mixture(means, scales[:, None] * variances),
        *_mixture(errors, scales[:, None] * own_variances),
    )


def _overconfidence(estimate: Estimate) -> float:
    ratios = abs(estimate.held_out_error) ** 2 / estimate.held_out_variance
    return float(np.average(ratios, weights=np.sqrt(estimate.held_out_variance))) + 1e-6


def _mixture(means: ComplexArray, variances: RealArray) -> tuple[ComplexArray, RealArray]:
    weights = (variances.min(axis=0) / variances) ** 1.5
    weights /= weights.sum(axis=0)
    mean = (weights * means).sum(axis=0)
    return mean, (weights * (variances + abs(means - mean) ** 2)).sum(axis=0)
