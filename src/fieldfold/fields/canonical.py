"""One angle range for every grid: theta ascending in [0, pi], phi ascending in [0, 2 pi)."""

import math
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.errors import InputWarning, warn
from fieldfold.fields.meaning import Fault
from fieldfold.fields.polarisation import from_ludwig3, to_ludwig3
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import format_decibels

Samples = TypeVar("Samples", bound=SphereSamples)

SAME_ANGLE = 1e-8
"""Angles this close, in radians, are one angle."""

REPEAT_MISMATCH = 0.1
"""Repeated directions that differ by more than this part of the RMS field draw a warning."""

_BATCH = 1 << 16
"""Values are moved this many at a time, so that no second copy of the field is needed."""
_MAX_REPEATS = 3
"""Further copies of one angle are ignored, which bounds the time on a malformed grid."""


def canonical(samples: Samples) -> Samples:
    """The same field with theta ascending in [0, pi] and phi ascending in [0, 2 pi).

    Samples past a pole are taken as continued: their unit vectors run smoothly through it, so
    both tangential components change sign on the way to the ordinary direction. Of a direction
    given twice, the sample already in range is kept. Gaps in a pole's row are filled from the
    rest of the row; other directions that the input lacks are NaN. A point list keeps its order.
    Samples that need none of this are returned as they are.
    """
    if not samples.is_grid:
        return _canonical_list(samples)
    if not (_in_range(samples) and _ascends(samples.theta) and _ascends(samples.phi)):
        samples = _regridded(samples)
    elif any(_has_fillable_gap(samples, row) for row in _pole_rows(samples)):
        copies = {name: values.copy() for name, values in samples.components.items()}
        samples = replace(samples, **copies)  # type: ignore[arg-type]
    else:
        return samples
    for row in _pole_rows(samples):
        _fill_pole(samples, row)
    return samples


def distinct(values: RealArray, tolerance: float) -> tuple[RealArray, IntArray]:
    """The ascending values that differ by more than `tolerance`, and each input's place there."""
    ordered = np.unique(values)
    kept = ordered[np.diff(ordered, prepend=-math.inf) > tolerance]
    return kept, np.searchsorted(kept, values, side="right") - 1


def list_as_grid(samples: SphereSamples, cells_a_sample: float) -> SphereSamples | None:
    """A canonical list on the grid that it spans, with NaN in the gaps; None if too large."""
    (theta, rows), (phi, columns) = (distinct(a, 1e-7) for a in (samples.theta, samples.phi))
    if len(theta) * len(phi) > cells_a_sample * len(rows):
        return None
    field = np.full((2, len(samples.frequency), len(theta), len(phi)), math.nan, complex)
    field[:, :, rows, columns] = samples.e_theta, samples.e_phi
    grid = SphereSamples(
        samples.frequency, theta, phi, field[0], field[1], samples.radius, frame=samples.frame,
        source=samples.source, defect=samples.defect, **samples.meaning,
    )  # fmt: skip
    return canonical(grid)


def _in_range(samples: SphereSamples) -> bool:
    theta, phi = samples.theta, samples.phi
    return bool(
        theta.min() >= 0
        and theta.max() <= math.pi
        and phi.min() >= 0
        and phi.max() < math.tau - SAME_ANGLE
    )


def _ascends(angles: RealArray) -> bool:
    return bool((np.diff(angles) > SAME_ANGLE).all())


def _wrapped(angles: RealArray) -> RealArray:
    wrapped = angles % math.tau
    return np.where((wrapped < SAME_ANGLE) | (wrapped >= math.tau - SAME_ANGLE), 0.0, wrapped)


def _folded(theta: RealArray) -> tuple[RealArray, BoolArray]:
    """Theta within [0, pi], and which values lay past a pole."""
    signed = theta - math.tau * np.round(theta / math.tau)
    folded = abs(signed)
    folded[folded < SAME_ANGLE] = 0.0
    folded[folded > math.pi - SAME_ANGLE] = math.pi
    return folded, (signed < 0) & (folded > 0) & (folded < math.pi)


def _sign_past_pole(samples: SphereSamples, name: str) -> float:
    return 1.0 if name.endswith("_r") or not samples.quantity.has_phase else -1.0


def _canonical_list(samples: Samples) -> Samples:
    if _in_range(samples):
        return samples
    theta, past = _folded(samples.theta)
    parts = {
        name: values * np.where(past, _sign_past_pole(samples, name), 1.0)
        for name, values in samples.components.items()
    }
    phi = _wrapped(samples.phi + math.pi * past)
    return replace(samples, theta=theta, phi=phi, **parts)  # type: ignore[arg-type]


@dataclass(frozen=True)
class _Move:
    """Rows and columns of the input, and the distinct places that they take in the result."""

    rows: IntArray
    columns: IntArray
    new_rows: IntArray
    new_columns: IntArray
    past_pole: bool


def _rounds(candidates: IntArray, places: IntArray, in_range: BoolArray) -> list[IntArray]:
    """`candidates` in groups within which no place repeats, those in range coming first."""
    left = candidates[np.argsort(~in_range[candidates], kind="stable")]
    rounds: list[IntArray] = []
    while len(left) and len(rounds) < _MAX_REPEATS:
        _, first = np.unique(places[left], return_index=True)
        rounds.append(left[first])
        left = np.delete(left, first)
    return rounds


def _plan(theta: RealArray, phi: RealArray) -> tuple[RealArray, RealArray, list[_Move]]:
    folded, past = _folded(theta)
    new_theta, row_places = distinct(folded, SAME_ANGLE)
    sides = [side for side in (False, True) if (past == side).any()]
    turned = np.array([_wrapped(phi + math.pi * side) for side in sides])
    new_phi, column_places = distinct(turned, SAME_ANGLE)
    rows_in_range = abs(theta - folded) < SAME_ANGLE
    columns_in_range = abs(phi - _wrapped(phi)) < SAME_ANGLE
    moves = [
        _Move(rows, columns, row_places[rows], places[columns], side)
        for side, places in zip(sides, column_places, strict=True)
        for rows in _rounds(np.flatnonzero(past == side), row_places, rows_in_range)
        for columns in _rounds(np.arange(len(phi)), places, columns_in_range)
    ]
    return new_theta, new_phi, moves


def _regridded(samples: Samples) -> Samples:
    theta, phi, moves = _plan(samples.theta, samples.phi)
    parts = {}
    misfit, repeats = 0.0, 0
    for name, values in samples.components.items():
        result = np.full((len(values), len(theta), len(phi)), complex(math.nan, math.nan))
        for move in moves:
            sign = _sign_past_pole(samples, name) if move.past_pole else 1.0
            for difference in _apply(move, values, result, sign, untouched=move is moves[0]):
                misfit, repeats = misfit + difference[0], repeats + difference[1]
        parts[name] = result
    if misfit > 0 and not samples.defect:
        power = sum(_mean_square(values) for values in parts.values()) / len(parts)
        if misfit / repeats > REPEAT_MISMATCH**2 * power > 0:
            warn(
                InputWarning,
                f"{samples.source or 'the input'}: directions that it gives twice differ by "
                f"{format_decibels(math.sqrt(misfit / repeats / power))} of the field; the samples "
                "with theta in [0, 180] and phi in [0, 360) degrees were kept",
            )
    return replace(samples, theta=theta, phi=phi, **parts)  # type: ignore[arg-type]


def _apply(
    move: _Move, values: ComplexArray, result: ComplexArray, sign: float, *, untouched: bool
) -> list[tuple[float, int]]:
    """Fill gaps of `result` in small batches. Gives each one's squared misfit and repeat count."""
    row_step = max(1, _BATCH // len(move.columns))
    frequency_step = max(1, row_step // len(move.rows))
    differences = []
    for low in range(0, len(values), frequency_step):
        band = slice(low, low + frequency_step)
        for start in range(0, len(move.rows), row_step):
            rows = slice(start, start + row_step)
            target = (band, move.new_rows[rows, None], move.new_columns)
            incoming = values[band, move.rows[rows, None], move.columns]
            if sign < 0:
                incoming = -incoming
            if not untouched:
                present = result[target]
                difference = present - incoming
                difference = difference[np.isfinite(difference)]
                differences.append((float(np.vdot(difference, difference).real), difference.size))
                incoming = np.where(np.isnan(present), incoming, present)
            result[target] = incoming
    return differences


def _mean_square(values: ComplexArray) -> float:
    """Estimated from a few thousand samples spread over the array."""
    some = values.ravel()[:: (values.size // 4099) | 1]
    some = some[np.isfinite(some)]
    return float(np.vdot(some, some).real) / max(some.size, 1)


def _pole_rows(samples: SphereSamples) -> list[int]:
    ends = {0, len(samples.theta) - 1}
    return [row for row in ends if abs(math.sin(samples.theta[row])) < SAME_ANGLE]


def _has_fillable_gap(samples: SphereSamples, row: int) -> bool:
    missing = np.isnan(samples.e_theta[:, row]) | np.isnan(samples.e_phi[:, row])
    return bool((missing.any(axis=1) & ~missing.all(axis=1)).any())


def _fill_pole(samples: SphereSamples, row: int) -> None:
    """Fill gaps in place: a pole has one vector, which each phi sees in its own basis."""
    if not _has_fillable_gap(samples, row):
        return
    if not samples.quantity.has_phase:
        _fill_pole_levels(samples, row)
        return
    parts = {name: values[:, row] for name, values in samples.components.items()}
    phi = samples.phi if samples.theta[row] < 1 else -samples.phi
    for kind in "eh":
        if f"{kind}_theta" in parts:
            pair = parts[f"{kind}_theta"], parts[f"{kind}_phi"]
            e_x, e_y = map(_mean_of_known, to_ludwig3(*pair, phi))
            for values, filling in zip(pair, from_ludwig3(e_x, e_y, phi), strict=True):
                np.copyto(values, filling, where=np.isnan(values))
        if (radial := parts.get(f"{kind}_r")) is not None:
            np.copyto(radial, _mean_of_known(radial), where=np.isnan(radial))


def _fill_pole_levels(samples: SphereSamples, row: int) -> None:
    """Without phases, a pole has one total level, and the same levels at opposite azimuths."""
    pair = samples.e_theta[:, row], samples.e_phi[:, row]
    turned = _wrapped(samples.phi + math.pi)
    opposite = np.minimum(np.searchsorted(samples.phi, turned - SAME_ANGLE), len(turned) - 1)
    has_opposite = abs(samples.phi[opposite] - turned) < SAME_ANGLE
    for values in pair:
        np.copyto(values, values[:, opposite], where=np.isnan(values) & has_opposite)
    if samples.fault is Fault.ONE_COMPONENT:
        np.copyto(pair[0], _mean_of_known(pair[0]), where=np.isnan(pair[0]))
        return
    # The total is shared between the components as it is on the next ring.
    total = np.sqrt(_mean_of_known(pair[0] * pair[0] + pair[1] * pair[1]))
    ring = min(1, len(samples.theta) - 1) if row == 0 else row - 1
    share = np.nan_to_num(np.arctan2(abs(samples.e_phi[:, ring]), abs(samples.e_theta[:, ring])))
    is_gap = np.isnan(pair[0]) & np.isnan(pair[1])
    for values, part in zip(pair, (np.cos(share), np.sin(share)), strict=True):
        np.copyto(values, total * part, where=is_gap)


def _mean_of_known(values: ComplexArray) -> ComplexArray:
    count = (~np.isnan(values)).sum(axis=1, keepdims=True)
    return np.nansum(values, axis=1, keepdims=True) * np.where(
        count > 0, 1 / np.maximum(count, 1), math.nan
    )
