"""Compact sources: fewer point sources than samples, fitted to all the samples at once.

With many samples it is cheaper to solve for the amplitudes of the sources than to work with the
covariance of the samples, and the cost is then linear in the samples. So every tile of a large
scan profits from the whole scan. Lengths are in wavelengths.

Reference: Rasmussen and Williams, Gaussian Processes for Machine Learning (2006), section 2.1 (the
weight-space view).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg.blas import zherk

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.inference.posterior import GaussianPosterior, column_powers
from fieldfold.inference.prior import (
    FIRST_NOISE,
    LEAST_NOISE,
    FeaturePrior,
    PosteriorEstimate,
    Samples,
)
from fieldfold.measurement.planar.priors.beam_process import Beam
from fieldfold.measurement.planar.priors.point_sources import PointSources
from fieldfold.measurement.planar.priors.proposal import LEARNING_SAMPLES, ScanSurvey
from fieldfold.numerics.threads import blocks

_DEPTHS = np.array([-1.6, -0.8, 0, 0.8, 1.6])
"""The planes of sources, about the likeliest distance."""
_MOST_SOURCES, _UPDATES = 1400, 5
"""Each update costs the cube of the number of sources."""
_SCREENING_SOURCES, _SCREENING_SAMPLES = 350, 2500
"""The size of the rough fits that compare distances."""
_POINTS_AT_ONCE = 400
"""This bounds the memory of the sources' fields."""
_DRAWS, _ROUGH_LEVERAGE = 64, 0.2
"""So many draws from the posterior give the field's variance to an eighth. Where that variance is
below this share of the noise's, their sum is good to 2%, and the exact variance is not computed."""
_WORTH_DRAWING = 500
"""With fewer sources the exact variance costs under four times as much as the draws."""
_TOO_LARGE = 0.5
"""If half of the sources miss this fraction of the field, all of them would not hold it."""


@dataclass(frozen=True, eq=False)
class CompactSources(FeaturePrior):
    """Independent `sources`, with the posterior of their amplitudes given the whole scan.

    Attributes:
        deviations: the prior standard deviation of each amplitude.
        system: the posterior precision of the amplitudes over `deviations`, solved for their mean.
        evidence: the log marginal likelihood, without its constant.
        misfit: the norm of the fit's residual, over that of the samples.
    """

    sources: PointSources
    deviations: RealArray
    system: GaussianPosterior
    evidence: float
    misfit: float
    floor: float = LEAST_NOISE

    @classmethod
    def propose(cls, survey: ScanSurvey) -> Self | None:
        """The prior, if other priors cannot learn from all samples and the antenna is small."""
        samples, few = survey.samples, survey.samples[:_SCREENING_SAMPLES]
        if len(samples) < LEARNING_SAMPLES:
            return None

        def evidence(distance: float) -> float:
            count = min(len(few) // 3, _SCREENING_SOURCES)
            plane = PointSources.brightest(survey.image, np.array([distance]), count)
            return cls.fit(plane, few, 2).evidence

        depths = max(survey.distances, key=evidence) + _DEPTHS
        count = min(len(samples) * 2 // 3, _MOST_SOURCES)
        half, whole = (PointSources.brightest(survey.image, depths, n) for n in (count // 2, count))
        return None if cls.fit(half, samples, 1).misfit > _TOO_LARGE else cls.fit(whole, samples)

    @classmethod
    def fit(cls, sources: PointSources, samples: Samples, updates: int = _UPDATES) -> Self:
        """The fit after so many of MacKay's updates of the variances and the noise."""
        count, size = len(samples), np.count_nonzero(sources.members)
        normal, projection = np.zeros((size, size), complex, "F"), np.zeros(size, complex)
        for part in blocks(count, _POINTS_AT_ONCE):
            fields = sources.fields(samples.points[part])
            adjoint = np.conjugate(fields, out=fields).T
            normal = zherk(1.0, adjoint, beta=1.0, c=normal, lower=1, overwrite_c=1)
            projection += adjoint @ samples.values[part]
        energy, floor = count * samples.power, FIRST_NOISE * samples.power
        deviations = np.full(size, np.sqrt(energy / (normal.trace().real + 1e-300)))
        for update in range(updates + 1):
            # In these units the prior is white, and the posterior variances are at most 1.
            right = deviations * projection / floor
            system = _solved(normal, deviations / np.sqrt(floor), right)
            power, explained = abs(system.weights) ** 2, np.vdot(right, system.weights).real
            residual = max(float(energy - floor * (explained + power.sum())), 0)
            if update < updates:
                determined = np.maximum(1 - system.precision_diagonal(), 1e-12)
                floor = max(residual / max(count - determined.sum(), 1), LEAST_NOISE)
                deviations = np.sqrt(sources.next_variances(deviations**2 * power, determined))
                del system  # so that only one factor is in memory at a time
        evidence = explained - energy / floor - system.log_determinant - count * np.log(floor)
        return cls(sources, deviations, system, evidence, np.sqrt(residual / energy), floor)

    def adapt(self, ratio: float, samples: Samples, beam: Beam) -> Self:
        return self.fit(self.sources.rescale(ratio), samples)

    def features(self, points: RealArray) -> ComplexArray:
        return self.sources.fields(points) * self.deviations

    @cached_property
    def _draws(self) -> ComplexArray:
        """Seeded errors of the amplitudes, whose fields' powers add up to a variance."""
        turns = np.random.default_rng(0).random((len(self.deviations), _DRAWS))
        return self.system.random_weights(np.exp(2j * np.pi * turns) / np.sqrt(_DRAWS))

    def _posterior_variance(self, features: ComplexArray) -> RealArray:
        variance = np.full(len(features), np.inf)
        if len(self.deviations) >= _WORTH_DRAWING:
            variance = column_powers((features @ self._draws).T)
        if (is_large := variance > _ROUGH_LEVERAGE * self.floor).any():
            variance[is_large] = column_powers(self.system.whiten(features[is_large].conj().T))
        return variance

    def predict(self, samples: Samples, targets: RealArray) -> PosteriorEstimate:
        """The posterior given the whole scan that was fitted, of which `samples` are a part."""
        points, count = np.vstack([samples.points, targets]), len(samples)
        mean, variance = np.empty(len(points), complex), np.full(len(points), self.floor)
        for part in blocks(len(points), _POINTS_AT_ONCE):
            features = self.features(points[part])
            mean[part] = features @ self.system.weights
            variance[part] += self._posterior_variance(features)
        # A residual over one minus its leverage is the leave-one-out error.
        rest = np.maximum(2 - variance[:count] / self.floor, 1e-6)
        error = (samples.values - mean[:count]) / rest
        return PosteriorEstimate(mean[count:], variance[count:], error, self.floor / rest)

    def error_covariance(self, samples: Samples, targets: RealArray) -> ComplexArray:
        factor = self.system.whiten(self.features(targets).conj().T)
        return factor.conj().T @ factor + np.diag(self.noise(targets))


def _solved(normal: ComplexArray, scale: RealArray, right: ComplexArray) -> GaussianPosterior:
    """The system 1 + scale normal scale, factorised in place unless rounding calls for jitter."""

    def scaled() -> ComplexArray:
        matrix = normal * scale
        matrix *= scale[:, None]
        return matrix

    try:
        return GaussianPosterior(scaled(), 1.0, right, overwrite=True)
    except np.linalg.LinAlgError:
        return GaussianPosterior(scaled(), 1.0, right)
