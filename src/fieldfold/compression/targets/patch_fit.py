"""A cut, a sector or some of the polarisations, from a grid that has no holes."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from fieldfold.compression.targets.axis_fit import AxisFit, fit_axis, separate_cuts
from fieldfold.compression.targets.target_fit import (
    Patterns,
    TargetFit,
    is_noise_in_frequency,
    is_smooth_in_frequency,
)
from fieldfold.fields.coverage import EDGE, FEW_CUTS
from fieldfold.fields.positions import Positions
from fieldfold.waves.grid_transform import is_full_circle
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
    theta, phi = patterns.positions.theta, patterns.positions.phi
    circle = np.append(theta, 2 * np.pi - theta[-2:0:-1])
    is_sphere = theta[0] < EDGE and len(phi) % 2 == 0 and min(len(circle), len(phi)) > FEW_CUTS
    if not (is_sphere and is_full_circle(circle) and is_full_circle(phi)):
        return _fit_grid(patterns, target, degree)
    # Continued past the poles, theta makes a full circle too, which needs no samples to spare.
    is_vector = len(patterns.measured) == 2
    beyond = np.roll(patterns.values[..., -2:0:-1, :], len(phi) // 2, axis=-1) * (-1) ** is_vector
    values = np.concatenate([patterns.values, beyond], axis=-2)
    fit = _fit_grid(Patterns(values, Positions(circle, phi, True, None)), target, degree)
    if fit.is_aliased and not (plain := _fit_grid(patterns, target, degree)).is_aliased:
        return plain  # the data do not run on smoothly through a pole
    # By that symmetry half of the coefficients are zero, and the others hold all the noise.
    assert isinstance(fit.basis, PatchBasis)
    row, column = np.indices((fit.basis.theta.size, fit.basis.phi.size)).reshape(2, -1)
    exists = ((row > 0) & (row % 2 == 0)) == ((column + 1) // 2 % 2 != is_vector)
    return replace(fit, variances=2 * fit.variances * np.tile(exists, fit.basis.shape[0]))


def _fit_grid(patterns: Patterns, target: float, degree: int | None) -> TargetFit:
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
            fits.append(
                fit_axis(
                    angles, rows, target, degree, is_azimuth=place == 1 or angles[-1] > np.pi + EDGE
                )
            )
    for place, angles in enumerate(axes):
        limit = _CUT_FLOOR_RATIO * max(fits[1 - place].floors.mean(), target**2)
        is_few = len(angles) <= FEW_CUTS < len(axes[1 - place])
        if is_few and fits[place].floors.mean() + fits[place].between > min(limit, _HIGHEST_FLOOR):
            fits[place] = separate_cuts(angles, len(values))
    return fits
