"""One component at one frequency, tile by tile. Lengths are in wavelengths.

A small scan is one tile. A large one is cut into overlapping tiles, which use the priors learned
from the whole scan. A tile that those predict poorly adds plane waves of its own, if a first
trial shows that they help. No tile costs more than a fixed amount, so the time is linear in the
samples. The numbers here were chosen by trial on the benchmarks.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.inference.cross_validation import leave_one_out
from fieldfold.inference.prior import FOLDS, PosteriorEstimate, Prior, Samples
from fieldfold.measurement.planar.fill.prior_selection import MOST_DENSE
from fieldfold.measurement.planar.priors.plane_waves import PlaneWaves
from fieldfold.numerics.threads import for_each
from fieldfold.numerics.tiles import Tile, tiles
from fieldfold.progress import report

_CORE, _SIZE = 260, 440
"""The samples that a tile predicts, and those with its overlap. Its cost is the cube of that."""
_GOOD_ENOUGH = 1e-6
"""A tile whose held-out power is 60 dB below the scan's mean power needs no plane waves."""
_NEGLIGIBLE_SHARE = 0.03
"""Nor does one with this share of the scan's mean held-out power. All such tiles together could
lower the scan's error by about 0.1 dB at most."""
_HOPELESS_RATIO = 4.0
"""Plane waves whose held-out power in one fold is so many times that of the first prior, the beam,
would get little weight, so the other folds are not learned. Sources are no yardstick, since they
were placed by all the samples and their held-out errors can be too small."""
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
        estimates: list[list[PosteriorEstimate]] = [[] for _ in self._tiles]
        for_each(partial(self._predict, estimates), range(len(self._tiles)))
        untried = set(range(len(self._tiles))) if len(self._tiles) > 1 else set()
        # As the worst tiles improve, others may come to matter.
        while poor := sorted(untried & self._poor_tiles()):
            for_each(partial(self._add_plane_waves, estimates), poor)
            untried -= set(poor)
        self.error = samples.relative(error)

    def _predict(self, estimates: list[list[PosteriorEstimate]], number: int) -> None:
        tile, priors = self._tiles[number], self.priors[number].values()
        if len(self._tiles) > 1:
            report(f"{self._stage}, patch {number + 1} of {len(self._tiles)}")
        samples, targets = self._samples[tile.samples], self._targets[tile.targets]
        estimates[number] += [prior.predict(samples, targets) for prior in priors]
        self._enter(tile, average(estimates[number]))

    def _poor_tiles(self) -> set[int]:
        squares = abs(self.estimate.held_out_error) ** 2
        limit = max(_GOOD_ENOUGH * self._samples.power, _NEGLIGIBLE_SHARE * squares.mean())
        missed = (squares[tile.samples[tile.core]].mean() for tile in self._tiles)
        return {number for number, power in enumerate(missed) if power > limit}

    def _add_plane_waves(self, estimates: list[list[PosteriorEstimate]], number: int) -> None:
        tile = self._tiles[number]
        report(f"{self._stage}, refining patch {number + 1} of {len(self._tiles)}")
        samples, targets = self._samples[tile.samples], self._targets[tile.targets]
        start, unseen = PlaneWaves.uniform(samples), samples.fold == 0
        first = start.without_fold(samples, 0, _LOCAL_UPDATES)
        missed = leave_one_out(first.condition(samples), np.flatnonzero(unseen)).error
        of_beam = estimates[number][0].held_out_error[unseen]
        if np.vdot(missed, missed).real > _HOPELESS_RATIO * np.vdot(of_beam, of_beam).real:
            return
        rest = [start.without_fold(samples, fold, _LOCAL_UPDATES) for fold in range(1, FOLDS)]
        local = self.priors[number]["local plane waves"] = start.with_folds([first, *rest])
        self._enter(tile, average([*estimates[number], local.predict(samples, targets)]))

    def _enter(self, tile: Tile, estimate: PosteriorEstimate) -> None:
        whole = self.estimate
        whole.mean[tile.targets], whole.variance[tile.targets], *held_out = estimate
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
