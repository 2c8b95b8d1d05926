"""The error from a beam that leaves through an opening of the scan.

Independent sources radiate about equally in all directions. So their posterior expects as much
field in an opening as the scan saw elsewhere, while a horn may send nearly all its power there. The
error at the rim of the valid region grows with that unseen field, and no held-out value shows it.

The scan does see the flank of such a beam. Where the posterior mean is stronger than the prior
expects of it, the unseen field is taken to be stronger by the same factor. That is MacKay's update
of a variance, applied to directions.
"""

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, RealArray
from fieldfold.fields.directions import spiral, unit_vectors
from fieldfold.inference.linear_fit import complex_normal
from fieldfold.inference.sparse_bayesian import update_variances
from fieldfold.measurement.points.learning import LatticeFit
from fieldfold.measurement.points.source_regions import Lattice
from fieldfold.measurement.points.valid_directions import value_at
from fieldfold.measurement.sources.cloud_radiation import far_patterns

_DIRECTIONS = 600
"""About 8 degrees apart. The beams are random draws, so these need not resolve the antenna."""
_POOL_WIDTH = np.radians(20)
"""Wide enough that the factor rests on several lobes of the field."""
_SOURCE_SHARE = 0.95
"""The scan says little about which part of the antenna sends the beam. So it comes evenly from the
points that hold this share of the variance."""


def draw_errors(
    fit: LatticeFit,
    lattice: Lattice,
    k: float,
    scanned: BoolArray,
    count: int,
    random: np.random.Generator,
) -> ComplexArray:
    """(N, count) draws of the error of `fit.linear.mean`, with that from unseen beams.

    `scanned` is the map that `scanned_directions` gives.
    """
    linear, (theta, phi) = fit.linear, spiral(_DIRECTIONS, 0, np.pi)
    errors, is_open = linear.draw_errors(count, random), ~value_at(scanned, theta, phi)
    if not is_open.any():
        return errors
    outward, *tangents = unit_vectors(theta[is_open], phi[is_open])
    phases = np.exp(1j * k * (outward @ lattice.points.T))
    patterns = far_patterns(*tangents) @ lattice.components

    def power(amplitudes: ComplexArray) -> RealArray:
        moments = amplitudes.reshape(*fit.deviations.shape, -1) * fit.deviations[..., None]
        fields = patterns @ np.tensordot(phases, moments, 1)
        return (abs(fields) ** 2).sum(axis=1).mean(axis=1)

    unknown, expected = power(errors), power(linear.draw_means(count, random))
    unknown_share = unknown / (unknown + expected)
    weights = np.exp((outward @ outward.T - 1) / _POOL_WIDTH**2) * unknown_share
    factor = update_variances(power(linear.mean), expected, weights.dot)
    # Without this share the estimate was up to 20 dB too high for beams that the scan mostly sees.
    excess = np.maximum(factor - 1, 0) * (unknown + expected) * np.sqrt(unknown_share)
    if not excess.any():
        return errors
    fields = np.sqrt(excess)[:, None, None] * complex_normal(random, len(outward), 2, count)
    moments = np.tensordot(phases.conj().T, patterns.transpose(0, 2, 1) @ fields, 1)
    least = lattice.strongest(_SOURCE_SHARE).variances.min()
    moments *= np.sqrt(np.minimum(lattice.variances / least, 1))[:, None, None]
    beams = (moments / fit.deviations[..., None]).reshape(-1, count)
    beams *= np.sqrt(excess.sum() / power(beams).sum())
    return errors + beams - linear.mean_for(linear.features @ beams)
