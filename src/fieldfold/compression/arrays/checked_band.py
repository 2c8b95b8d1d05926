"""A `Band` for a table that ports share, without the poles that would spike in all of them."""

from dataclasses import replace

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.compression.band import Band
from fieldfold.compression.leave_one_out import (
    MAX_NODE_SHARE,
    frequency_gaps,
    gap_errors,
    leave_one_out,
)
from fieldfold.model.contents import FrequencyGap
from fieldfold.numerics.aaa import Rational, SampledCurves, near_poles

_CLEAR_GAIN = 0.3
"""A true resonance between two samples predicts those round it far better than a smooth curve does.
A pole that does not cut their error to this share fits a solver's small jump instead."""
_NEIGHBOURS = 3


def checked_band(
    frequency: RealArray,
    table: ComplexArray,
    allowed: RealArray,
    tolerance: RealArray,
    share: RealArray | float = 1.0,
) -> tuple[Band, tuple[FrequencyGap, ...]]:
    """The band of a table (F, ...), and its gaps.

    The table's error `allowed` (F,) stands for that `share` of the fields' `tolerance` (F,).
    """
    band, share = Band(frequency, table, allowed), np.broadcast_to(share, allowed.shape)
    rational, errors = band.fit.rational, band.fit.gap_errors * np.maximum(share[1:], share[:-1])
    x = (frequency - frequency[0]) / (np.ptp(frequency) or 1)
    curves = SampledCurves(x, band.coordinates[: len(x)], share / allowed)
    if (calm := _without_needless_poles(curves, rational)) is not rational:
        errors = gap_errors(curves, calm, leave_one_out(curves, calm))
        band = Band(frequency, table, allowed, (band.delay, calm))
    relative = errors * np.maximum(tolerance[1:], tolerance[:-1])
    return band, frequency_gaps(frequency, band.fit.rational, relative, tolerance)


def _without_needless_poles(curves: SampledCurves, rational: Rational) -> Rational:
    """Move each pole that is near the axis away from it, unless it clearly helps to predict."""
    nodes = curves.x[rational.support]
    if not 1 < len(nodes) <= MAX_NODE_SHARE * len(curves.x):
        return rational  # with so many nodes, leaving a sample out tests other poles than these
    for pole, gap in zip(*near_poles(curves.x, rational), strict=True):
        moved = complex(pole.real, np.copysign(gap, pole.imag))
        change = (nodes - moved) / np.where(nodes == pole, 1e-16, nodes - pole)
        calm = replace(rational, weights=rational.weights * change)
        near = abs(curves.x - pole.real) < _NEIGHBOURS * gap
        with_pole, without = (leave_one_out(curves, each)[near].max() for each in (rational, calm))
        if with_pole > _CLEAR_GAIN * without:
            rational = calm
    return rational
