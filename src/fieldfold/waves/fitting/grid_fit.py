"""The fit on a grid whose quadrature is exact, with an estimate of what aliasing hides in it."""

from dataclasses import replace

import numpy as np

from fieldfold.arrays import BoolArray, RealArray
from fieldfold.fields.norms import norms
from fieldfold.fields.samples import SphereSamples
from fieldfold.waves.degree_spectrum import extrapolated_tail
from fieldfold.waves.fitting.fit import COARSE_RESIDUAL, Fit
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.modes import Modes

MIN_AZIMUTHS = 7
"""With fewer, too few orders are resolved to show how they decay."""
MIN_TAIL_DEGREE = 4
"""The decay of a spectrum is read from its last four degrees."""
_WHITE_RANGE = 0.2, 1.6
"""Last degrees within these multiples of white noise count as noise, and others as aliasing."""
_EXACT_RATIO = 1e4
"""A last degree 80 dB above the residual cannot be part of a spectrum that goes on."""


def exact_fit(samples: SphereSamples, modes: Modes) -> Fit:
    """The projection on `modes`, which are all that the samples' grid holds."""
    transform = GridTransform(modes, samples.theta, samples.phi)
    coefficients = transform.analysis(samples.e_theta, samples.e_phi)
    fit = Fit.of(samples, modes, coefficients)
    level, residual = np.maximum(fit.level, 1e-150), fit.residual

    # White noise is as strong in the last degrees as in the residual. A field that is cut short
    # in degree is stronger there, and one that is cut short in order weaker.
    worst, top = np.argmax(residual), modes.n >= modes.degree - 1
    strength = np.linalg.norm(coefficients[worst][:, top]) / level[worst] / np.sqrt(top.sum())
    white = residual[worst] / np.sqrt(max(1, samples.e_theta[0].size - modes.count))
    low, high = _WHITE_RANGE
    return replace(
        fit,
        off_sample_error=np.sqrt(_aliased_power(fit)) / level,
        is_coarse=bool(
            not low * white <= strength <= high * white or residual[worst] > COARSE_RESIDUAL
        ),
    )


def _aliased_power(fit: Fit) -> RealArray:
    """The power in the next two degrees and orders, which need not show in the residual."""
    modes, aliased = fit.modes, 0 * fit.residual
    if modes.degree >= MIN_TAIL_DEGREE:
        aliased = extrapolated_tail(modes.sum_by_degree(fit.mode_power))
        aliased[fills_grid_exactly(fit)] = 0
    if MIN_AZIMUTHS // 2 <= modes.order < modes.degree:
        aliased += extrapolated_tail(modes.sum_by_order(fit.mode_power))
    return aliased


def fills_grid_exactly(fit: Fit) -> BoolArray:
    """Where the field truly ends at the grid's last degree.

    High orders have samples to spare. There they are strong, and yet they leave no residual.
    """
    last = fit.coefficients[..., (fit.modes.n == fit.modes.degree) & (abs(fit.modes.m) > 2)]
    return norms((last,)) > _EXACT_RATIO * fit.level * np.maximum(fit.residual, 1e-14)
