"""Focused sources: the field as a sum of elementary waves whose variances are learned.

The variances come from MacKay's fixed-point rule, with its numerator and denominator smoothed
over neighbouring waves. There are thousands of them, so they could fit any samples. Each is
therefore learned several times, with one fold of the samples kept out each time; the samples
kept out give an honest error, and the mean of the variances is the prior. Lengths are in
wavelengths.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import cast

import numpy as np
from scipy.ndimage import gaussian_filter1d

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.measurement.planar.fill.component_samples import FOLDS, Samples
from fieldfold.measurement.planar.priors.beam import Beam
from fieldfold.measurement.planar.priors.point_sources import PointSources
from fieldfold.numerics.gaussian_process import Observed, column_powers, gram

LEAST_NOISE = 1e-9
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True, eq=False)
class Variances:
    """What is learned: a variance for each wave, the noise, and a factor on a beam's covariance."""

    waves: RealArray
    noise: float
    beam: float


@dataclass(frozen=True, eq=False)
class Sources:
    """A prior for the field: independent waves, and perhaps a beam process beside them.

    Attributes:
        folds: the variances learned without each fold of the samples.
        smoothing: the standard deviation, in pitches, over which waves share what is learned.
    """

    families: Sequence[PointSources]
    beam: Beam | None = None
    smoothing: float = 1.5
    folds: Sequence[Variances] = ()

    def rescaled(self, ratio: float) -> "Sources":
        """The sources of the same size in metres at `ratio` times the frequency."""
        families = [family.rescaled(ratio) for family in self.families]
        return replace(self, families=families, beam=self.beam and self.beam.rescaled(ratio))

    def waves(self, points: RealArray) -> ComplexArray:
        """The field of every wave: (points, waves)."""
        return np.hstack([family.at(points) for family in self.families])

    @property
    def pooled(self) -> Variances:
        """The mean of the folds' variances."""
        return Variances(
            np.mean([fold.waves for fold in self.folds], axis=0),
            float(np.mean([fold.noise for fold in self.folds])),
            float(np.mean([fold.beam for fold in self.folds])),
        )

    def learned(self, samples: Samples, updates: int) -> "Sources":
        """The prior after so many more updates on these samples."""
        waves, background = self._rough_waves(samples.points), self._background(samples.points)
        folds = []
        for fold in range(FOLDS):
            seen = samples.fold != fold
            values, own_waves = samples.values[seen], waves[seen]
            start = self.folds[fold] if self.folds else self._flat(own_waves, values)
            own = None if background is None else background[np.ix_(seen, seen)]
            folds.append(self._updated(start, own_waves, own, values, updates))
        learned = replace(self, folds=folds)
        carried = _carried(learned.pooled, waves)
        order = np.argsort(carried)
        return learned._only(order[np.cumsum(carried[order]) >= _NEGLIGIBLE * carried.sum()])

    def evidence(self, samples: Samples, updates: int) -> float:
        """The log marginal likelihood that so many updates reach from equal variances."""
        waves, background = self._rough_waves(samples.points), self._background(samples.points)
        start = self._flat(waves, samples.values)
        variances = self._updated(start, waves, background, samples.values, updates)
        return _observed(variances, waves, background, samples.values)[0].evidence

    def shortlisted(self, samples: Samples, updates: int, most: int) -> "Sources":
        """The `most` waves that carry the most power after so many updates on all the samples.

        Their variances are forgotten, so that no fold starts from what its own samples taught.
        """
        waves = self._rough_waves(samples.points)
        if waves.shape[1] <= most:
            return self
        start, background = self._flat(waves, samples.values), self._background(samples.points)
        variances = self._updated(start, waves, background, samples.values, updates)
        return self._only(np.argsort(-_carried(variances, waves))[:most])

    def _rough_waves(self, points: RealArray) -> ComplexArray:
        """Variances need few digits, and single precision doubles the speed."""
        return cast(ComplexArray, self.waves(points).astype(np.complex64))

    def _background(self, points: RealArray) -> ComplexArray | None:
        if self.beam is None:
            return None
        covariance = self.beam.covariance(points, points) + np.diag(self.beam.noise(points))
        # Single precision would turn the smallest entries into slow subnormal numbers.
        return np.where(abs(covariance) > 1e-15, covariance, 0).astype(np.complex64)

    def _spans(self) -> list[slice]:
        ends = np.cumsum([0] + [np.count_nonzero(family.members) for family in self.families])
        return [slice(*pair) for pair in pairwise(ends)]

    def _flat(self, waves: ComplexArray, values: ComplexArray) -> Variances:
        energy, powers = float(np.vdot(values, values).real) + 1e-6, column_powers(waves)
        variances = np.empty(waves.shape[1])
        for span in self._spans():
            variances[span] = energy / len(self.families) / (powers[span].sum() + 1e-12)
        if self.beam is not None:
            variances *= 0.1
        return Variances(variances, 0.01 * energy / len(values), 0.5)

    def _updated(
        self,
        variances: Variances,
        waves: ComplexArray,
        background: ComplexArray | None,
        values: ComplexArray,
        updates: int,
    ) -> Variances:
        for _ in range(updates):
            observed, scaled = _observed(variances, waves, background, values)
            weights, share = observed.weights, variances.beam
            found = variances.waves * abs(weights.conj() @ scaled) ** 2
            determined = column_powers(observed.whitened(scaled))
            learned = self.shared_ratio(found, determined)
            if background is not None:
                expected = float(np.vdot(observed.precision(), background).real)
                share *= float(np.vdot(weights, background @ weights).real / max(expected, 1e-30))
            noise = variances.noise * np.vdot(weights, weights).real
            noise /= (1 / observed.left_out_variance).sum()
            variances = Variances(learned, max(float(noise), LEAST_NOISE), max(share, 1e-8))
        return variances

    def shared_ratio(self, found: RealArray, determined: RealArray) -> RealArray:
        """MacKay's new variances: the power found in each wave, over how well it is determined."""
        ratio = np.empty(len(found))
        for family, span in zip(self.families, self._spans(), strict=True):
            spread = np.zeros((2, *family.members.shape))
            spread[:, family.members] = found[span], determined[span]
            rows, columns = (_smoother(size, self.smoothing) for size in family.members.shape)
            spread = rows @ spread @ columns.T
            ratio[span] = spread[0, family.members] / (spread[1, family.members] + 1e-30)
        return np.maximum(ratio, 1e-14)

    def _only(self, chosen: IntArray) -> "Sources":
        kept = np.zeros(self._spans()[-1].stop, bool)
        kept[chosen] = True
        families = []
        for family, span in zip(self.families, self._spans(), strict=True):
            members = family.members.copy()
            members[family.members] = kept[span]
            if members.any():
                families.append(replace(family, members=members))
        folds = [replace(fold, waves=fold.waves[kept]) for fold in self.folds]
        return replace(self, families=families, folds=folds)


def _observed(
    variances: Variances, waves: ComplexArray, background: ComplexArray | None, values: ComplexArray
) -> tuple[Observed, ComplexArray]:
    """The prior given `values`, and the waves times their standard deviations."""
    scaled = waves * np.sqrt(variances.waves).astype(np.float32)
    signal = gram(scaled)
    if background is not None:
        signal += variances.beam * background
    return Observed(signal, variances.noise, values), scaled


def _carried(variances: Variances, waves: ComplexArray) -> RealArray:
    """The power of each wave, counting that of one in a hole as if it were among the samples."""
    powers = column_powers(waves)
    return variances.waves * np.maximum(powers, np.median(powers))


@lru_cache(maxsize=32)
def _smoother(size: int, spread: float) -> RealArray:
    """A Gaussian filter as a matrix, which is faster than the filter at these sizes."""
    return gaussian_filter1d(np.eye(size), spread, axis=0)
