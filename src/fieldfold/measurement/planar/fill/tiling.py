"""One component at one frequency, tile by tile. Lengths are in wavelengths.

A small scan is one tile. A large one is cut into overlapping tiles, which use the priors learned
from the whole scan. A tile that those predict poorly adds plane waves of its own. No tile costs
more than a fixed amount, so the time is linear in the samples. The numbers here were chosen by
trial on the benchmarks.
"""

from collections.abc import Sequence

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.inference.prior import PosteriorEstimate, Prior, Samples
from fieldfold.measurement.planar.fill.prior_selection import MOST_DENSE
from fieldfold.measurement.planar.priors.plane_waves import PlaneWaves
from fieldfold.numerics.threads import for_each
from fieldfold.numerics.tiles import tiles
from fieldfold.progress import report

_CORE, _SIZE = 260, 440
"""The samples that a tile predicts, and those with its overlap. Its cost is the cube of that."""
_GOOD_ENOUGH = 1e-6
"""A tile whose held-out power is 60 dB below the scan's mean power needs no plane waves."""
_LOCAL_UPDATES = 6
"""Of a tile's plane waves. They take much of the time of a large scan."""
_SHARPNESS, _PENALTY = 1.5, 0.25
"""Exponents. A prior's weight is its precision ** _SHARPNESS. Before that, its variance is
multiplied by (its held-out energy over the best prior's) ** _PENALTY."""


class TiledPosterior:
    """The average of some priors, given `samples`, at the points `targets`.

    Attributes:
        estimate: for all the targets and samples.
        error: the relative held-out error.
        priors: for each tile, the priors that serve it, by name.
    """

    def __init__(
        self, samples: Samples, targets: RealArray, priors: dict[str, Prior], stage: str
    ) -> None:
        self._samples, self._targets, self._stage = samples, targets, stage
        size = _SIZE if len(samples) > MOST_DENSE else MOST_DENSE
        self._tiles = tiles(samples.points, targets, core=_CORE, size=size)
        self.priors = [dict(priors) for _ in self._tiles]
        mean, error = np.empty(len(targets), complex), np.empty(len(samples), complex)
        self.estimate = PosteriorEstimate(
            mean, np.empty(len(targets)), error, np.empty(len(samples))
        )
        for_each(self._predict, range(len(self._tiles)))
        self.error = samples.relative(error)

    def _predict(self, number: int) -> None:
        tile, priors, whole = self._tiles[number], self.priors[number], self.estimate
        samples, targets = self._samples[tile.samples], self._targets[tile.targets]
        estimates = [prior.predict(samples, targets) for prior in priors.values()]
        if len(self._tiles) > 1:
            report(f"{self._stage}, patch {number + 1} of {len(self._tiles)}")
            missed = average(estimates).held_out_error[tile.core]
            if np.mean(abs(missed) ** 2) > _GOOD_ENOUGH * self._samples.power:
                local = PlaneWaves.uniform(samples).cross_fit(samples, _LOCAL_UPDATES)
                priors["local plane waves"] = local
                estimates.append(local.predict(samples, targets))
        whole.mean[tile.targets], whole.variance[tile.targets], *held_out = average(estimates)
        for total, part in zip(whole[2:], held_out, strict=True):
            total[tile.samples[tile.core]] = part[tile.core]

    def correlation(self, labels: IntArray, wanted: IntArray) -> ComplexArray:
        """That of the errors at the targets whose `labels` are `wanted`.

        It is 0 between tiles, and for a label that no target has.
        """
        result = np.zeros((len(wanted),) * 2, complex)
        for tile, priors in zip(self._tiles, self.priors, strict=True):
            _, local, inside = np.intersect1d(labels[tile.targets], wanted, return_indices=True)
            samples, targets = self._samples[tile.samples], self._targets[tile.targets[local]]
            for prior in priors.values() if len(inside) else ():
                covariance = prior.error_covariance(samples, targets)
                scale = np.sqrt(len(priors) * np.maximum(covariance.diagonal().real, 1e-30))
                result[np.ix_(inside, inside)] += covariance / np.outer(scale, scale)
        return result


def average(estimates: Sequence[PosteriorEstimate]) -> PosteriorEstimate:
    """The mean of estimates, each weighted at each point by a power of its precision there.

    Its variance includes their disagreement, which is large where the samples leave a hole.
    """
    means, variances, errors, held_out_variances = map(np.array, zip(*estimates, strict=True))
    # Variances are scaled to match the held-out errors, and poor predictors count for still less.
    squares = abs(errors) ** 2
    ratios = np.average(squares / held_out_variances, axis=1, weights=np.sqrt(held_out_variances))
    energies = squares.sum(axis=1) + 1e-30
    scales = ((ratios + 1e-6) * (energies / energies.min()) ** _PENALTY)[:, None]
    return PosteriorEstimate(
        *_mix(means, scales * variances), *_mix(errors, scales * held_out_variances)
    )


def _mix(means: ComplexArray, variances: RealArray) -> tuple[ComplexArray, RealArray]:
    weights = (variances.min(axis=0) / variances) ** _SHARPNESS
    weights /= weights.sum(axis=0)
    mean = (weights * means).sum(axis=0)
    return mean, (weights * (variances + abs(means - mean) ** 2)).sum(axis=0)
