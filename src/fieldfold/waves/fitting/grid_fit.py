"""The fit on a grid whose quadrature is exact, with an estimate of what aliasing hides in it."""

from dataclasses import replace

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.fields.norms import norms
from fieldfold.fields.samples import SphereSamples
from fieldfold.waves.fitting.fit import Fit
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.modes import Modes
from fieldfold.waves.reach import extrapolated_tail

FEWEST_AZIMUTHS = 7
"""With fewer, too few orders are resolved to show how they decay."""


def exact_fit(samples: SphereSamples, modes: Modes) -> Fit:
    """The projection on `modes`, which are all that the samples' grid holds."""
    transform = GridTransform(modes, samples.theta, samples.phi)
    coefficients = transform.analysis(samples.e_theta, samples.e_phi)
    fit = Fit.of(samples, modes, coefficients)
    level, residual = np.maximum(fit.level, 1e-150), fit.residual
    by_degree, by_order = modes.power_by_degree(coefficients), modes.power_by_order(coefficients)

    # White noise is as strong in the last degrees as in the residual. A field that is cut short
    # in degree is stronger there, and one that is cut short in order weaker.
    worst, top = np.argmax(residual), modes.n >= modes.degree - 1
    strength = np.linalg.norm(coefficients[worst][:, top]) / level[worst] / np.sqrt(top.sum())
    white = residual[worst] / np.sqrt(max(1, samples.e_theta[0].size - modes.count))
    return replace(
        fit,
        between=np.sqrt(aliased_power(fit, by_degree, by_order)) / level,
        is_coarse=bool(not 0.2 * white <= strength <= 1.6 * white or residual[worst] > 0.25),
    )


def aliased_power(fit: Fit, by_degree: RealArray, by_order: RealArray) -> RealArray:
    """The power beyond the modes of an exact fit, from how its spectra decay towards their ends.

    Most aliasing shows in the residual. That of low orders in theta, or of any order on a grid
    with few azimuths, does not.
    """
    modes = fit.modes
    aliased = extrapolated_tail(by_degree) if modes.degree >= 4 else 0 * fit.residual
    # High orders have samples to spare. If they are strong in the last degree and yet leave no
    # residual, the field truly ends there.
    last = fit.coefficients[..., (modes.n == modes.degree) & (abs(modes.m) > 2)]
    aliased[norms((last,)) > 1e4 * fit.level * np.maximum(fit.residual, 1e-14)] = 0
    if FEWEST_AZIMUTHS // 2 <= modes.order < modes.degree:
        aliased += extrapolated_tail(by_order)
    return aliased
