"""Where in the band the samples lie too far apart to fix the field between them."""

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.model.contents import FrequencyGap
from fieldfold.numerics.aaa import Rational, near_poles

_DOUBTFUL = 5.0
"""Leaving a sample out doubles a gap, which costs far more accuracy than the gap itself does."""
_WORST = 1.0


def frequency_gaps(
    frequency: RealArray, rational: Rational | None, doubt: RealArray, tolerance: RealArray
) -> tuple[FrequencyGap, ...]:
    """The gaps, from `doubt`: the relative error in each if a sample beside it is left out."""
    if len(frequency) < 2:
        return ()
    errors = np.minimum(doubt, _WORST)
    tolerance = np.maximum(tolerance[1:], tolerance[:-1])
    limit = np.minimum(_DOUBTFUL * tolerance, np.maximum(0.2, 1.5 * tolerance))
    edges = np.flatnonzero(np.diff(errors > limit, prepend=False, append=False)).reshape(-1, 2)
    gaps = [FrequencyGap(frequency[a], frequency[b], errors[a:b].max()) for a, b in edges]

    if rational is not None:
        gaps += _narrow_resonances(frequency, rational, errors, limit)
    merged: list[FrequencyGap] = []
    for low, high, error in sorted((gap.low, gap.high, gap.error) for gap in gaps):
        if merged and low < merged[-1].high:
            last = merged.pop()
            low, high, error = last.low, max(high, last.high), max(error, last.error)
        merged.append(FrequencyGap(float(low), float(high), float(error)))
    return tuple(merged)


def _narrow_resonances(
    frequency: RealArray, rational: Rational, errors: RealArray, limits: RealArray
) -> list[FrequencyGap]:
    """The samples see such a resonance only by its tails, so their doubt grows towards its peak."""
    gaps = []
    span = np.ptp(frequency)
    for pole, width in zip(*near_poles((frequency - frequency[0]) / span, rational), strict=True):
        centre = frequency[0] + pole.real * span
        above = int(np.clip(np.searchsorted(frequency, centre), 1, len(errors)))
        error, limit = errors[above - 1], limits[above - 1]
        peak = min(error * width / 2 / max(abs(pole.imag), 1e-12), _WORST)
        if error <= limit and peak > 0.6 * limit:
            reach = span * width * error / limit
            low, high = np.clip([centre - reach, centre + reach], *frequency[above - 1 : above + 1])
            gaps.append(FrequencyGap(low, high, peak))
    return gaps
