"""Exact zeros that stand for values which were not measured, as from a dead probe or padding."""

from dataclasses import replace

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray
from fieldfold.errors import InputWarning, warn
from fieldfold.fields.canonical import SAME_ANGLE, canonical
from fieldfold.fields.samples import SphereSamples

_STRONG = 1e-3
"""A line's mean power, over the pattern's. Beside a weaker one, zeros may be only rounding."""
_ZERO_SHARE = 0.4
"""So much of a line must be zero. One probe of an arch measures half a ring."""
_NULL_GROWTH = 6.0
"""In power. From one step beside a double null to two, the field grows 16 times, or less on a
coarse grid. Beside a dead probe it hardly changes."""


def without_dropouts(samples: SphereSamples) -> SphereSamples:
    """The samples with NaN, and a warning, for zeros of a grid that no smooth field can have.

    A symmetric antenna has true zeros too, where its field changes sign or grows from nothing.
    """
    if not samples.is_grid or (samples.e_theta[0].all() and samples.e_phi[0].all()):
        return samples
    ordered = canonical(samples)
    exists = np.cos(ordered.theta) > (SAME_ANGLE if samples.medium.has_ground else -2)
    field = np.array([ordered.e_theta, ordered.e_phi])[:, :, exists]
    field = field / (np.sqrt(np.nanmean(abs(field) ** 2, axis=(0, 2, 3), keepdims=True)) + 1e-300)
    is_zero = np.asarray((field == 0).all(axis=1))
    field, lost = np.nan_to_num(field), np.zeros((2, *ordered.e_phi.shape[1:]), bool)
    for component in range(2 if exists.any() else 0):
        values, zero = field[component], is_zero[component]
        found = _silent_lines(values, zero) | _silent_lines(values.swapaxes(1, 2), zero.T).T
        # At a pole, E_phi is E_theta a quarter turn on, so one cannot vanish without the other.
        at_poles = field[1 - component][:, np.sin(ordered.theta[exists]) < SAME_ANGLE]
        is_absent = zero.all() and at_poles.size and np.ptp(ordered.phi) > np.pi
        lost[component, exists] = found | bool(is_absent and np.mean(abs(at_poles) ** 2) > _STRONG)
    if not lost.any():
        return samples
    rings = ordered.theta_deg[lost.any(axis=(0, 2))]
    where = f"{rings[0]:g}" + f" to {rings[-1]:g}" * (len(rings) > 1)
    warn(
        InputWarning,
        f"{samples.source or 'the input'}: {lost.sum():,} values at theta = {where} degrees are "
        "exactly zero where no smooth field can be, as from a dead probe or padding, and were "
        "taken as not measured; mark such values with NaN",
    )
    e_theta, e_phi = np.where(lost[:, None], np.nan, [ordered.e_theta, ordered.e_phi])
    return replace(ordered, e_theta=e_theta, e_phi=e_phi)


def _silent_lines(values: ComplexArray, is_zero: BoolArray) -> BoolArray:
    """The zeros (lines, places) of values (F, lines, places) that interrupt a strong field."""
    is_silent, lost = is_zero.mean(axis=1) >= _ZERO_SHARE, np.zeros_like(is_zero)
    padded = np.pad(values, ((0, 0), (2, 2), (0, 0)))
    for first, end in np.flatnonzero(np.diff(is_silent, prepend=False, append=False)).reshape(
        -1, 2
    ):
        places = is_zero[first:end].all(axis=0)
        if not places.any():
            continue
        beside = padded[:, [first + 1, end + 2, first, end + 3]][..., places].swapaxes(0, 1)
        power = np.mean(abs(beside) ** 2, axis=(1, 2))
        is_alike = (
            np.vdot(beside[0], beside[1]).real > 0.5 * np.sqrt(power[0] * power[1]) * beside[0].size
        )
        is_interrupted = is_alike and power[2:].sum() < _NULL_GROWTH * power[:2].sum()
        # Two lines of zeros in a row are no null, unless they are all that there is to compare.
        if power[:2].max() > _STRONG and (is_interrupted or (end - first > 1 and len(lost) > 8)):
            lost[first:end] = places
    return lost
