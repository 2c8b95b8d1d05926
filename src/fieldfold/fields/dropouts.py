"""Exact zeros that stand for values which were not measured, as from a dead probe or padding."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.errors import InputWarning, warn
from fieldfold.fields.canonical import SAME_ANGLE, canonical
from fieldfold.fields.coverage import FEW_CUTS
from fieldfold.fields.norms import Components, norms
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
_DEAD_SHARE = 0.2
"""Of a scan's values. The nulls of a symmetric antenna's principal planes hold fewer."""

_LineReader = Callable[[ComplexArray, IntArray], ComplexArray]


def without_dropouts(samples: SphereSamples) -> SphereSamples:
    """The samples with NaN, and a warning, for zeros of a grid that no smooth field can have.

    A symmetric antenna has true zeros too, where its field changes sign or grows from nothing.
    """
    if not samples.is_grid or (samples.e_theta.all() and samples.e_phi.all()):
        return samples
    ordered = canonical(samples)
    # In the canonical order the rings above a ground come first.
    above = np.cos(ordered.theta) > (SAME_ANGLE if samples.medium.has_ground else -2)
    if not (count := np.count_nonzero(above)):
        return samples
    field = ordered.e_theta[:, :count], ordered.e_phi[:, :count]
    is_zero = np.array([values == 0 for values in field])
    lost = np.zeros((2, *ordered.e_theta.shape), bool)
    # A probe may fail for part of a sweep, so frequencies with the same zeros are judged together.
    groups = defaultdict(list)
    for index in range(len(ordered.frequency)):
        groups[np.packbits(is_zero[:, index]).tobytes()].append(index)
    levels = norms(field) / np.sqrt(is_zero[:, 0].size) + 1e-300
    for group in groups.values():
        read = partial(_unit_lines, frequencies=group, levels=levels[group])
        found = _dropouts(field, is_zero[:, group[0]], read, ordered.theta[:count], ordered.phi)
        lost[:, group, :count] = found[:, None]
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
    e_theta, e_phi = np.where(lost, np.nan, [ordered.e_theta, ordered.e_phi])
    return replace(ordered, e_theta=e_theta, e_phi=e_phi)


def warn_of_dead_channel(values: ComplexArray, name: str) -> None:
    """Warn of a scan with many exact zeros, whose positions cannot show if those are real."""
    zeros, measured = np.count_nonzero(values == 0), np.count_nonzero(~np.isnan(values))
    if zeros >= _DEAD_SHARE * measured:
        warn(
            InputWarning,
            f"{name}: {zeros / measured:.0%} of its values are exactly zero, as from a dead "
            "channel or padding. The model and its estimated error hold only if the field does "
            "vanish there; mark values that were not measured with NaN",
        )


def _unit_lines(
    values: ComplexArray, lines: IntArray, *, frequencies: list[int], levels: RealArray
) -> ComplexArray:
    """Of values (F, lines, places), some (lines, frequencies, places) over the pattern's level.

    NaN, and a line beyond the edge, count as zero.
    """
    inside = np.clip(lines, 0, values.shape[1] - 1)
    chosen = values[frequencies, inside[:, None]] * (1 / levels[:, None])
    chosen[np.isnan(chosen) | (inside != lines)[:, None, None]] = 0
    return chosen


def _dropouts(
    field: Components, is_zero: BoolArray, read: _LineReader, theta: RealArray, phi: RealArray
) -> BoolArray:
    """The impossible ones among the zeros (2, T, P) that all the frequencies of `read` share."""
    lost, poles = np.zeros(is_zero.shape, bool), np.flatnonzero(np.sin(theta) < SAME_ANGLE)
    for component, (values, zero) in enumerate(zip(field, is_zero, strict=True)):
        in_columns = _silent_lines(values.swapaxes(1, 2), zero.T, read).T
        lost[component] = _silent_lines(values, zero, read) | in_columns
        # At a pole, E_phi is E_theta a quarter turn on, so one cannot vanish without the other.
        if zero.all() and len(poles) and np.ptp(phi) > np.pi:
            lost[component] |= np.mean(abs(read(field[1 - component], poles)) ** 2) > _STRONG
    return lost


def _silent_lines(values: ComplexArray, is_zero: BoolArray, read: _LineReader) -> BoolArray:
    """The zeros (lines, places) of values (F, lines, places) that interrupt a strong field."""
    is_silent, lost = is_zero.mean(axis=1) >= _ZERO_SHARE, np.zeros_like(is_zero)
    edges = np.flatnonzero(np.diff(is_silent, prepend=False, append=False))
    for first, end in edges.reshape(-1, 2):
        places = is_zero[first:end].all(axis=0)
        if not places.any():
            continue
        beside = read(values, np.array([first - 1, end, first - 2, end + 1]))[..., places]
        power = np.mean(abs(beside) ** 2, axis=(1, 2))
        overlap = np.vdot(beside[0], beside[1]).real / beside[0].size
        is_alike = overlap > _MIN_CORRELATION * np.sqrt(power[0] * power[1])
        is_interrupted = is_alike and power[2:].sum() < _NULL_GROWTH * power[:2].sum()
        # Two lines of zeros in a row are no null, unless the lines are a few separate cuts.
        is_wide = end - first > 1 and len(lost) > FEW_CUTS
        if power[:2].max() > _STRONG and (is_interrupted or is_wide):
            lost[first:end] = places
    return lost
