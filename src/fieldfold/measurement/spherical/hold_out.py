"""Setting values aside, to judge a fit by what it has not seen."""

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, RealArray
from fieldfold.inference.cross_validation import random_folds
from fieldfold.measurement.spherical.measurements import Measurements

_SHARE_OF_VALUES, _MOST_VALUES = 0.07, 3000
"""Single values are held out up to this share and number, which give their error within 0.1 dB."""
_FOLDS, _ENOUGH_POSITIONS = 10, 100
"""Positions are held out a tenth at a time, until so many give their error to about 1 dB."""


def hold_outs(scan: Measurements, random: np.random.Generator) -> list[BoolArray]:
    """Disjoint random sets of values (F, 2, K); whole positions, if the frequencies share them.

    A few positions are a poor witness, so a small scan gets several sets. A value and its image
    in a ground are one measurement, and stay together.
    """
    originals = scan.measured & scan.is_original
    if not scan.is_shared:
        used, held = np.flatnonzero(originals), np.zeros(scan.measured.shape, bool)
        count = int(np.clip(_SHARE_OF_VALUES * len(used), 1, _MOST_VALUES))
        held.flat[random.permutation(used)[:count]] = True
        return [held | held[..., scan.images]]
    used = np.flatnonzero(originals[0].any(axis=0))
    folds = -(-_ENOUGH_POSITIONS * _FOLDS // len(used))
    parts = random_folds(used, min(_FOLDS, len(used)), random)[:folds]
    chosen = [np.isin(np.arange(scan.positions.count), part) for part in parts]
    return [scan.measured & (each | each[scan.images]) for each in chosen]


def small_scan_margin(scan: Measurements, few: int) -> float:
    """The factor for an expected variance: 2 for up to `few` shared positions, and less for more.

    From few positions an estimate scatters by several dB, and a prior is learnt too well.
    """
    positions = int((scan.measured[0].any(axis=0) & scan.is_original).sum())
    return 1 + min(few / positions, 1) ** 2


def mean_square(values: ComplexArray, where: BoolArray, area: RealArray) -> float:
    """The mean square of values (F, 2, K) `where` they count, each weighted by its solid angle."""
    weights = area[np.nonzero(where)[2]]
    return float(abs(values[where]) ** 2 @ weights / weights.sum())
