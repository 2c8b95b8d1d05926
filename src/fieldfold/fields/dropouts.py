"""Exact zeros that stand for values which were not measured, as from a dead probe or padding."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, RealArray
from fieldfold.errors import InputWarning, warn
from fieldfold.fields.canonical import SAME_ANGLE, canonical
from fieldfold.fields.coverage import FEW_CUTS
from fieldfold.fields.samples import SphereSamples

_STRONG = 1e-3
"""A line's mean power, over the pattern's. Beside a weaker one, zeros may be only rounding."""
_ZERO_SHARE = 0.4
"""So much of a line must be zero. One probe of an arch measures half a ring."""
_MIN_CORRELATION = 0.5
"""Across a dead line the field is much the same. Across a simple null it changes sign."""
_NULL_GROWTH = 6.0
"""In power. From one step beside a double null to two, the field grows 16 times, or less on a
coarse grid. Beside a dead probe it hardly changes."""


def without_dropouts(samples: SphereSamples) -> SphereSamples:
    """The samples with NaN, and a warning, for zeros of a grid that no smooth field can have.

    A symmetric antenna has true zeros too, where its field changes sign or grows from nothing.
    """
    if not samples.is_grid or (samples.e_theta.all() and samples.e_phi.all()):
        return samples
    ordered = canonical(samples)
    exists = np.cos(ordered.theta) > (SAME_ANGLE if samples.medium.has_ground else -2)
    field = np.array([ordered.e_theta, ordered.e_phi])
    lost = np.zeros(field.shape, bool)
    # A probe may fail for part of a sweep, so frequencies with the same zeros are judged together.
    groups = defaultdict(list)
    for index in range(field.shape[1] if exists.any() else 0):
        groups[(field[:, index] == 0).tobytes()].append(index)
    for group in groups.values():
        found = _dropouts(field[:, group][:, :, exists], ordered.theta[exists], ordered.phi)
        lost[np.ix_(np.arange(2), np.array(group), np.flatnonzero(exists))] = found[:, None]
    if not lost.any():
        return samples
    rings = ordered.theta_deg[lost.any(axis=(0, 1, 3))]
    where = f"{rings[0]:g}" + f" to {rings[-1]:g}" * (len(rings) > 1)
    warn(
        InputWarning,
        f"{samples.source or 'the input'}: {lost.sum():,} values at theta = {where} degrees are "
        "exactly zero where no smooth field can be, as from a dead probe or padding, and were "
        "taken as not measured; mark such values with NaN",
    )
    e_theta, e_phi = np.where(lost, np.nan, field)
    return replace(ordered, e_theta=e_theta, e_phi=e_phi)


def _dropouts(field: ComplexArray, theta: RealArray, phi: RealArray) -> BoolArray:
    """The impossible zeros (2, T, P) of a field (2, F, T, P) with the same zeros throughout."""
    is_zero, field = field[:, 0] == 0, np.nan_to_num(field)
    field = field / (np.sqrt(np.mean(abs(field) ** 2, axis=(0, 2, 3), keepdims=True)) + 1e-300)
    lost = np.zeros(is_zero.shape, bool)
    for component, (values, zero) in enumerate(zip(field, is_zero, strict=True)):
        found = _silent_lines(values, zero) | _silent_lines(values.swapaxes(1, 2), zero.T).T
        # At a pole, E_phi is E_theta a quarter turn on, so one cannot vanish without the other.
        at_poles = field[1 - component][:, np.sin(theta) < SAME_ANGLE]
        is_absent = zero.all() and at_poles.size and np.ptp(phi) > np.pi
        lost[component] = found | bool(is_absent and np.mean(abs(at_poles) ** 2) > _STRONG)
    return lost


def _silent_lines(values: ComplexArray, is_zero: BoolArray) -> BoolArray:
    """The zeros (lines, places) of values (F, lines, places) that interrupt a strong field."""
    is_silent, lost = is_zero.mean(axis=1) >= _ZERO_SHARE, np.zeros_like(is_zero)
    padded = np.pad(values, ((0, 0), (2, 2), (0, 0)))
    edges = np.flatnonzero(np.diff(is_silent, prepend=False, append=False))
    for first, end in edges.reshape(-1, 2):
        places = is_zero[first:end].all(axis=0)
        if not places.any():
            continue
        beside = padded[:, [first + 1, end + 2, first, end + 3]][..., places].swapaxes(0, 1)
        power = np.mean(abs(beside) ** 2, axis=(1, 2))
        overlap = np.vdot(beside[0], beside[1]).real / beside[0].size
        is_alike = overlap > _MIN_CORRELATION * np.sqrt(power[0] * power[1])
        is_interrupted = is_alike and power[2:].sum() < _NULL_GROWTH * power[:2].sum()
        # Two lines of zeros in a row are no null, unless the lines are a few separate cuts.
        is_wide = end - first > 1 and len(lost) > FEW_CUTS
        if power[:2].max() > _STRONG and (is_interrupted or is_wide):
            lost[first:end] = places
    return lost
