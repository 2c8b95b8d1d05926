"""Which of the unmeasured points would lower the error most."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.measurement.planar.fill.component_samples import Samples
from fieldfold.measurement.planar.fill.prediction import correlation_of
from fieldfold.measurement.planar.fill.tiling import Patch
from fieldfold.numerics.gaussian_process import column_powers

_CANDIDATES = 900
_CHOSEN_AT_ONCE = 300


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """What is unknown about one component at one frequency.

    Attributes:
        places: the index in the output of each of the `targets` that the patches cover.
        index: which of the frequencies it is.
        bars: the error bar at each position of the output.
    """

    samples: Samples
    targets: RealArray
    places: IntArray
    patches: list[Patch]
    index: int
    bars: RealArray

    def covariance(self, candidates: IntArray) -> ComplexArray:
        """That of the errors at these positions of the output; none is taken between patches."""
        result = np.zeros((len(candidates),) * 2, complex)
        for patch in self.patches:
            _, own, index = np.intersect1d(
                self.places[patch.tile.targets], candidates, return_indices=True
            )
            if len(index):
                samples = self.samples[patch.tile.samples]
                points = self.targets[patch.tile.targets[own]]
                result[np.ix_(index, index)] = np.mean(
                    [correlation_of(each, samples, points) for each in patch.models.values()],
                    axis=0,
                )
        result *= np.outer(self.bars[candidates], self.bars[candidates])
        return result


def next_places(uncertainties: Sequence[Uncertainty], count: int) -> IntArray:
    """Up to `count` positions of the output, best first.

    Each is the one whose measurement removes the most variance from all the others, given those
    before it.
    """
    wanted = np.unique(np.concatenate([each.places for each in uncertainties]))
    doubt = np.sum([each.bars[wanted] ** 2 for each in uncertainties], axis=0)
    left, chosen = wanted[np.argsort(-doubt, kind="stable")], np.zeros(0, np.int64)
    while len(left) and len(chosen) < count:
        candidates = left[:_CANDIDATES]
        covariances = [each.covariance(candidates) for each in uncertainties]
        batch = min(count - len(chosen), _CHOSEN_AT_ONCE, len(candidates))
        chosen = np.concatenate([chosen, candidates[_greedy(covariances, batch)]])
        left = left[~np.isin(left, chosen)]
    return chosen


def _greedy(covariances: list[ComplexArray], count: int) -> list[int]:
    floors = [1e-6 * each.diagonal().real + 1e-300 for each in covariances]
    chosen: list[int] = []
    for _ in range(count):
        variances = [
            np.maximum(each.diagonal().real, 0) + floor
            for each, floor in zip(covariances, floors, strict=True)
        ]
        pairs = list(zip(covariances, variances, strict=True))
        gains = np.sum([column_powers(each) / variance for each, variance in pairs], axis=0)
        gains[chosen] = -1
        chosen.append(best := int(np.argmax(gains)))
        for each, variance in pairs:
            each -= np.outer(each[:, best] / variance[best], each[best])
    return chosen
