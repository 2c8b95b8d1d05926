"""The fit on a grid whose quadrature is exact, with an estimate of what aliasing hides in it."""

import numpy as np

from fieldfold.fields.metrics import norms
from fieldfold.fields.samples import SphereSamples
from fieldfold.waves.fit import Fit, misfits
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.modes import Modes
from fieldfold.waves.reach import extrapolated_tail


def exact_fit(samples: SphereSamples, modes: Modes) -> Fit:
    """The projection on `modes`, which are all that the samples' grid holds."""
    transform = GridTransform(modes, samples.theta, samples.phi)
    coefficients = transform.analysis(samples.e_theta, samples.e_phi)
    norm = np.maximum(norms((samples.e_theta, samples.e_phi)), 1e-300)
    residual = misfits(coefficients, modes, samples) / norm
    level = norm * np.sqrt(4 * np.pi / samples.e_theta[0].size)
    scale = np.maximum(level[:, None] ** 2, 1e-300)

    # Most aliasing shows in the residual. That of low orders in theta, or of any order on a grid
    # with few azimuths, does not; it is estimated from how the spectrum decays towards its end.
    by_degree = modes.power_by_degree(coefficients) / scale
    aliased = extrapolated_tail(by_degree) if modes.degree >= 4 else 0 * residual
    # High orders have samples to spare. If they are strong in the last degree and yet leave no
    # residual, the field truly ends there.
    last = coefficients[..., (modes.n == modes.degree) & (abs(modes.m) > 2)]
    aliased[norms((last,)) > 1e4 * level * np.maximum(residual, 1e-14)] = 0
    if 3 <= modes.order < modes.degree:
        aliased += extrapolated_tail(modes.power_by_order(coefficients) / scale)

    # White noise is as strong in the last degrees as in the residual. A field that is cut short
    # in degree is stronger there, and one that is cut short in order weaker.
    worst, top = np.argmax(residual), modes.n >= modes.degree - 1
    strength = np.linalg.norm(coefficients[worst][:, top]) / level[worst] / np.sqrt(top.sum())
    white = residual[worst] / np.sqrt(max(1, samples.e_theta[0].size - modes.count))
    is_coarse = not 0.2 * white <= strength <= 1.6 * white or residual[worst] > 0.25
    return Fit(modes, coefficients, level, residual, np.sqrt(aliased), bool(is_coarse))
