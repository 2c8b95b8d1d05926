"""Error bars that the held-out errors bear out."""

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.measurement.planar.fill.prediction import Estimate

COVERAGE = 0.95
SQUARED_BAR = -np.log(1 - COVERAGE)
"""The squared radius that holds COVERAGE of a circular Gaussian of unit variance."""

_LEVEL_WIDTH_DB = 5.0
_POOLED = 8
"""At each level, the samples at all the others count as this many more."""
_FITTED = 16
"""About how many complex numbers the parameters of the beam and its rings amount to."""


def error_bars(estimate: Estimate, values: ComplexArray, *, has_beam: bool) -> RealArray:
    """The radius about each target's mean that holds a measurement with probability COVERAGE.

    The models' own variances give the shape. Their scale is a quantile of the standardised
    held-out errors of the samples `values`, among those at about the target's level, since a model
    can suit the skirts and yet be overconfident in the main beam.
    """
    scores = abs(estimate.held_out_error) ** 2 / estimate.held_out_variance
    order = np.argsort(scores)
    scores, levels = scores[order], _level(values, estimate.held_out_variance)[order]
    knots = np.linspace(levels.min(), levels.max(), 24)
    factors = np.empty(len(knots))
    for number, knot in enumerate(knots):
        weights = np.exp(-0.5 * ((levels - knot) / _LEVEL_WIDTH_DB) ** 2) + _POOLED / len(scores)
        count = weights.sum() ** 2 / (weights @ weights)
        rank = COVERAGE * (1 + 1 / count)
        local = np.interp(rank, np.cumsum(weights) / weights.sum(), scores)
        # The beam's parameters have seen the held-out samples, and the few strongest decide them.
        stronger = np.count_nonzero(levels > knot - 6)
        optimism = 1 + has_beam * _FITTED * (1 / len(scores) + 1 / stronger)
        factors[number] = optimism * max(local, 0.7 * np.quantile(scores, COVERAGE))
    factor = np.interp(_level(estimate.mean, estimate.variance), knots, factors)
    return np.sqrt(factor * estimate.variance)


def _level(values: ComplexArray, variance: RealArray) -> RealArray:
    return 20 * np.log10(abs(values) + np.sqrt(variance))
