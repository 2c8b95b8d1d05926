"""Focused sources: point sources behind the scan, with a variance each. Lengths are in wavelengths.

The variances come from sparse Bayesian learning, and are shared between neighbouring sources. This
prior suits more emitters than the samples can locate one by one.
"""

from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.inference.posterior import GaussianPosterior, column_powers, gram
from fieldfold.inference.prior import FIRST_NOISE, LEAST_NOISE, FeaturePrior, Samples, SparsePrior
from fieldfold.inference.sparse_bayesian import amplitude_statistics, update_noise
from fieldfold.measurement.planar.priors.back_propagation import BackPropagation
from fieldfold.measurement.planar.priors.beam_process import Beam
from fieldfold.measurement.planar.priors.point_sources import PointSources
from fieldfold.measurement.planar.priors.proposal import (
    LEARNING_SAMPLES,
    SCREENING_SAMPLES,
    ScanSurvey,
)

_DEPTHS = np.array([-0.8, 0, 0.8])
"""The planes of sources, about the likeliest distance."""
_CANDIDATES, _SHORTLIST = 1700, 500
"""How many sources are tried at first, and the fewest that are kept for cross-fitting."""
_SCREENING_UPDATES, _UPDATES = 4, 6
"""Of the candidates, and then of each fold. Stopping early keeps the variances smooth."""


@dataclass(frozen=True, eq=False, kw_only=True)
class FocusedSources(SparsePrior, FeaturePrior):
    """A prior of independent `sources`."""

    sources: PointSources

    @classmethod
    def uniform(cls, sources: PointSources, samples: Samples) -> Self:
        """Sources of equal variance, which together have the power of the samples."""
        powers = column_powers(sources.fields(samples.points))
        variance = samples.power * len(samples) / (powers.sum() + 1e-12)
        return cls(np.full(len(powers), variance), FIRST_NOISE * samples.power, sources=sources)

    @classmethod
    def on_plane(cls, image: BackPropagation, distance: float, samples: Samples) -> Self:
        """A few sources on one plane: a cheap test of a distance."""
        return cls.uniform(PointSources.brightest(image, np.array([distance]), _SHORTLIST), samples)

    @classmethod
    def in_volume(cls, image: BackPropagation, distance: float, samples: Samples) -> Self:
        """All the candidates, on several planes about `distance`."""
        return cls.uniform(PointSources.brightest(image, distance + _DEPTHS, _CANDIDATES), samples)

    @classmethod
    def propose(cls, survey: ScanSurvey) -> Self | None:
        """The prior, if the field is that of sources which a few emitters do not explain."""
        if "sources" not in survey.kinds or survey.predicts_well("emitters"):
            return None
        samples = survey.samples.subset(LEARNING_SAMPLES)
        few = samples.subset(max(SCREENING_SAMPLES, 3 * len(samples) // 4))
        rough = cls.in_volume(survey.image, survey.distance, few).update(few, _SCREENING_UPDATES)
        # A source behind a hole counts as if it were among the samples.
        powers = column_powers(rough.sources.fields(few.points))
        order = np.argsort(-rough.variances * np.maximum(powers, np.median(powers)))
        shortlist = rough.sources.subset(order[: max(_SHORTLIST, 3 * len(samples) // 2)])
        # The variances start afresh, so that no fold knows what its own samples taught.
        return cls.uniform(shortlist, samples).cross_fit(samples, _UPDATES)

    def adapt(self, ratio: float, samples: Samples, beam: Beam) -> Self:
        moved = replace(self, sources=self.sources.rescale(ratio))
        return moved.cross_fit(samples.subset(LEARNING_SAMPLES))

    def features(self, points: RealArray) -> ComplexArray:
        return self.sources.fields(points) * np.sqrt(self.variances)

    def update(self, samples: Samples, updates: int) -> Self:
        # Variances need few digits, and single precision doubles the speed.
        fields = cast(ComplexArray, self.sources.fields(samples.points).astype(np.complex64))
        variances, floor = self.variances, self.floor
        for _ in range(updates):
            scaled = fields * np.sqrt(variances).astype(np.float32)
            posterior = GaussianPosterior(gram(scaled), floor, samples.values)
            statistics = amplitude_statistics(posterior, scaled, variances)
            variances = self.sources.next_variances(*statistics)
            floor = max(update_noise(posterior, floor), LEAST_NOISE)
        return replace(self, variances=variances, floor=floor)
