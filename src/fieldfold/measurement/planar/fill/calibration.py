"""What the held-out errors say: how wide the error bars must be, and which sample is an outlier.

The numbers here were chosen by trial, for the coverage on the scans of
benchmarks/accuracy/planar_fill.py.
"""

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.inference.prior import PosteriorEstimate

COVERAGE = 0.95
"""The probability that an error bar holds a measurement."""
SQUARED_BAR = -np.log(1 - COVERAGE)
"""The squared radius that holds COVERAGE of a circular Gaussian of unit variance."""

_LEVELS, _LEVEL_WIDTH_DB = 24, 5.0
"""The scale is found at so many levels of the field, each from the samples about so near to it."""
_POOLED, _LEAST_SCALE = 8, 0.7
"""A level may have few samples. So all the others count as 8 more, and its scale is at least this
fraction of the whole scan's."""
_FITTED, _DECIDING_DB = 16, 6
"""The parameters of the beam and its rings amount to about 16 complex numbers. At each level they
are decided by the samples that are at most 6 dB weaker."""
_OUTLIER_SCORE = 20.0
"""Over the 90% quantile of the squared standardised errors. Sound scans stay below about 10."""
_LEAST_ERROR, _LEAST_SHARE = 0.02, 0.05
"""An outlier matters if its error is this fraction of the peak, and this of the held-out power."""


def error_bars(estimate: PosteriorEstimate, values: ComplexArray, *, has_beam: bool) -> RealArray:
    """The radius about each target's mean that holds a measurement with probability COVERAGE.

    The posterior variances give the shape. Their scale is a quantile of the standardised held-out
    errors of the samples `values`, as in conformal prediction. It is taken among the samples at
    about the target's level, since a prior can suit the skirts and be overconfident in the beam.
    """
    scores = abs(estimate.held_out_error) ** 2 / estimate.held_out_variance
    order = np.argsort(scores)
    scores, levels = scores[order], _level(values, estimate.held_out_variance)[order]
    knots, factors = np.linspace(levels.min(), levels.max(), _LEVELS), []
    for knot in knots:
        weights = np.exp(-0.5 * ((levels - knot) / _LEVEL_WIDTH_DB) ** 2) + _POOLED / len(scores)
        count = weights.sum() ** 2 / (weights @ weights)
        local = np.interp(COVERAGE * (1 + 1 / count), np.cumsum(weights) / weights.sum(), scores)
        # The beam's parameters have seen the held-out samples, which makes those errors too small.
        stronger = np.count_nonzero(levels > knot - _DECIDING_DB)
        optimism = 1 + has_beam * _FITTED * (1 / len(scores) + 1 / stronger)
        factors.append(optimism * max(local, _LEAST_SCALE * np.quantile(scores, COVERAGE)))
    factor = np.interp(_level(estimate.mean, estimate.variance), knots, factors)
    return np.sqrt(factor * estimate.variance)


def _level(values: ComplexArray, variance: RealArray) -> RealArray:
    return 20 * np.log10(abs(values) + np.sqrt(variance))


def find_outlier(estimate: PosteriorEstimate) -> int | None:
    """The index of a sample that its neighbours contradict, as after a slip of the probe."""
    squares = abs(estimate.held_out_error) ** 2
    scores = squares / estimate.held_out_variance
    worst = int(np.argmax(scores))
    matters = squares[worst] > max(_LEAST_ERROR**2, _LEAST_SHARE * squares.sum())
    return worst if matters and scores[worst] > _OUTLIER_SCORE * np.quantile(scores, 0.9) else None
