"""A cut, a sector or some of the polarisations, from a grid that has no holes."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from fieldfold.compression.targets.axis_fit import AxisFit, fit_axis, separate_cuts
from fieldfold.compression.targets.target_fit import (
    Patterns,
    TargetFit,
    is_noise_in_frequency,
    is_smooth_in_frequency,
)
from fieldfold.fields.coverage import FEW_CUTS
from fieldfold.waves.targets.entry_channels import Channels
from fieldfold.waves.targets.patch_basis import PatchBasis

_LONGEST_SIGNAL, _HIGHEST_FLOOR = 0.8, 0.15
"""A floor is noise if the signal fills at most this share of the spectrum, and the floor holds at
most this share of the power. An aliased target fills the whole spectrum."""
_FLOOR_RATIO = 4.0
"""Noise gives the same floor along both angles. One that is this much higher is aliasing."""
_NEIGHBOURS = 5
"""One frequency's floor rests on few numbers, so so many frequencies are averaged."""
_CUT_FLOOR_RATIO = 10.0
"""A few angles are separate cuts, unless their floor is within this of that of the other angle."""


def fit_patch(patterns: Patterns, target: float, degree: int | None) -> TargetFit:
    """Fit along theta and along phi, each to a relative error of `target`."""
    channels, grid = Channels(patterns.measured), patterns.positions
    values = channels.from_entries(patterns.flat)
    values = values.reshape(len(patterns.values), -1, len(grid.theta), len(grid.phi))
    power = np.array([np.mean(abs(row) ** 2) for row in values])
    values /= np.sqrt(power)[:, None, None, None]
    theta, phi = _fit_axes(values, patterns, target, degree)
    coefficients = theta.estimator @ values @ phi.estimator.T
    residual = values - theta.functions @ coefficients @ phi.functions.T

    # The residual of noise has the trace of (I - H)^T (I - H), where H is the product of two hats.
    hats = [fit.functions @ fit.estimator for fit in (theta, phi)]
    kept = 2 * np.prod([np.trace(hat) for hat in hats]) - np.prod([np.sum(hat**2) for hat in hats])
    left = np.array([np.mean(abs(row) ** 2) for row in residual])
    noise = left / max(1 - kept / grid.count, 0.5 / grid.count)
    fitted = [fit for fit in (theta, phi) if fit.axis.degree]
    lowest = min((fit.floors.mean() for fit in fitted), default=0.0)
    is_random = is_noise_in_frequency(residual, values)
    aliased = [
        fit
        for fit in fitted
        if fit.floors.mean() > _FLOOR_RATIO * lowest + target**2
        or not (is_random or (fit.filling <= _LONGEST_SIGNAL and lowest <= _HIGHEST_FLOOR))
    ]
    variances = np.outer(*[(fit.estimator**2).sum(axis=1) for fit in (theta, phi)]).ravel()
    unresolved = np.full(len(values), theta.between + phi.between)
    if aliased:
        beyond = uniform_filter1d(sum(fit.beyond for fit in aliased), _NEIGHBOURS, mode="nearest")
        unresolved, noise = unresolved + left + beyond, 0 * noise
    elif is_smooth_in_frequency(residual):
        # This is clutter, or a weak and distant scatterer that is aliased, or the spectrum's tail.
        unresolved, noise = (
            unresolved + left + noise.clip(0, 4 * left) * kept / grid.count,
            0 * noise,
        )
    return TargetFit(
        PatchBasis(theta.axis, phi.axis, channels.measured),
        coefficients.reshape(*patterns.values.shape[:2], -1) * np.sqrt(power)[:, None, None],
        np.sqrt(noise * power),
        np.tile(variances, len(channels)),
        np.sqrt(unresolved),
        bool(aliased),
    )


def _fit_axes(
    values: np.ndarray, patterns: Patterns, target: float, degree: int | None
) -> list[AxisFit]:
    """Up to `FEW_CUTS` angles that lie too far apart are separate cuts along the other angle."""
    axes, fits = (patterns.positions.theta, patterns.positions.phi), []
    for place, angles in enumerate(axes):
        rows = np.moveaxis(values, 2 + place, -1).reshape(len(values), -1, len(angles))
        if len(angles) <= 2:
            fits.append(separate_cuts(angles, len(values)))
        else:
            fits.append(fit_axis(angles, rows, target, degree, is_azimuth=place == 1))
    for place, angles in enumerate(axes):
        limit = _CUT_FLOOR_RATIO * max(fits[1 - place].floors.mean(), target**2)
        is_few = len(angles) <= FEW_CUTS < len(axes[1 - place])
        if is_few and fits[place].floors.mean() + fits[place].between > min(limit, _HIGHEST_FLOOR):
            fits[place] = separate_cuts(angles, len(values))
    return fits
