"""Scattering samples in one order: angles in range, lists as grids, and parts joined."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError, InputWarning, warn
from fieldfold.fields.canonical import REPEAT_MISMATCH, SAME_ANGLE, distinct
from fieldfold.fields.coverage import GAP_STEPS, Coverage, ordinary
from fieldfold.fields.meaning import Quantity
from fieldfold.fields.positions import Positions, solid_angles
from fieldfold.fields.samples import FREQUENCY_AGREEMENT, require_frequency
from fieldfold.fields.targets.scatter_samples import (
    LINEAR_BASIS,
    BistaticSamples,
    MonostaticSamples,
    ScatterSamples,
    mixed,
)
from fieldfold.fields.units import DEGREES_ADVICE, format_decibels, parse_angle, parse_if_text
from fieldfold.memory import require_memory
from fieldfold.parameters import option

Samples = TypeVar("Samples", bound=ScatterSamples)

_LEAST_FILL = 0.5
"""A list is taken as a grid if it fills this share of one. Two cuts of unequal length do."""


def in_range(theta: RealArray, phi: RealArray) -> tuple[RealArray, RealArray, RealArray]:
    """Theta in [0, pi] and phi in [0, 2 pi), with the sign that the unit vectors take on."""
    at_pole = abs(np.sin(theta)) < SAME_ANGLE
    theta = np.where(at_pole, np.pi * (np.cos(theta) < 0), theta)
    theta, phi, is_past = ordinary(theta, phi)
    return theta, np.where(phi > 2 * np.pi - SAME_ANGLE, 0.0, phi), np.where(is_past, -1.0, 1.0)


def listed_directions(positions: Positions) -> tuple[RealArray, RealArray]:
    """Theta and phi of every direction, in the order of a flattened pattern."""
    theta, phi = np.broadcast_arrays(*positions.angles())
    return theta.ravel(), phi.ravel()


def sampled_areas(positions: Positions) -> RealArray:
    """`solid_angles`, but the edges of a sector or a cut do not stand for the gap beside them."""
    if not positions.is_grid:
        return solid_angles(positions)
    widths = []
    for angles in (positions.theta, positions.phi):
        order, width = np.argsort(angles), np.ones(len(angles))
        if len(steps := np.diff(angles[order])):
            steps[steps > GAP_STEPS * np.median(steps)] = np.median(steps)
            width[order] = np.convolve(np.pad(steps, 1, mode="edge"), [0.5, 0.5], "valid")
        widths.append(width + 1e-12)
    # A pole stands for the cap that reaches half way to the first ring.
    rings = widths[0] * np.maximum(abs(np.sin(positions.theta)), widths[0] / 8)
    return np.outer(rings / rings.sum(), widths[1] / widths[1].sum())


def as_grid(theta: RealArray, phi: RealArray) -> tuple[RealArray, RealArray, IntArray] | None:
    """The axes of the grid that directions in range fill, and their places in it; or None."""
    (rows, row), (columns, column) = distinct(theta, SAME_ANGLE), distinct(phi, SAME_ANGLE)
    place = row * len(columns) + column
    if len(np.unique(place)) <= _LEAST_FILL * len(rows) * len(columns):
        return None
    return rows, columns, place


def canonical_scattering(samples: Samples, *, regrid: bool = False) -> Samples:
    """The same scattering with all angles in range, and those of a grid ascending.

    As in `canonical`, the unit vectors run smoothly through a pole, and gaps in a pole's row are
    filled from the rest of it. With `regrid`, a list that fills a grid becomes one.
    """
    if isinstance(samples, BistaticSamples):
        theta, phi, sign = in_range(samples.incidence_theta, samples.incidence_phi)
        values = samples.scattering
        if (sign < 0).any():
            values = values * sign.reshape(-1, *[1] * (values.ndim - 2))
        samples = replace(samples, scattering=values, incidence_theta=theta, incidence_phi=phi)
    theta, phi, sign = in_range(*listed_directions(samples.positions))
    values = samples.scattering.reshape(*samples.scattering.shape[: samples.received_axis + 2], -1)
    # In a monostatic matrix the signs of the two sides cancel.
    if isinstance(samples, BistaticSamples) and (sign < 0).any():
        values = values * sign
    grid = as_grid(theta, phi) if samples.is_grid or regrid else None
    if grid is None:
        return replace(samples, theta=theta, phi=phi, scattering=values)
    rows, columns, place = grid
    values = merged(values, place, len(rows) * len(columns), samples.source)
    values = values.reshape(*values.shape[:-1], len(rows), len(columns))
    return _with_poles_filled(replace(samples, theta=rows, phi=columns, scattering=values))


def merged(
    values: ComplexArray, place: IntArray, count: int, source: str, *, are_parts: bool = False
) -> ComplexArray:
    """The last axis of `values`, moved to its `place` among `count`. Other places are NaN.

    Of values for one place the first is kept, with a warning if they differ much. If they
    `are_parts` of several inputs, that is an error.
    """
    if np.array_equal(place, np.arange(count)):
        return values
    require_memory(32.0 * count * values[..., 0].size, "these samples", "give fewer at a time")
    result = np.full((*values.shape[:-1], count), complex(np.nan, np.nan))
    waiting, mismatch, power = np.arange(len(place)), 0.0, 0.0
    while len(waiting):
        places, first = np.unique(place[waiting], return_index=True)
        held, new = result[..., places], values[..., waiting[first]]
        mismatch += np.nansum(abs(held - new) ** 2)
        power += np.sum(abs(held[~np.isnan(held + new)]) ** 2)
        result[..., places] = np.where(np.isnan(held), new, held)
        waiting = np.delete(waiting, first)
    if mismatch > REPEAT_MISMATCH**2 * power > 0:
        fault = (
            f"{source or 'the input'}: values that are given twice differ by "
            f"{format_decibels(np.sqrt(mismatch / power))}"
        )
        if are_parts:
            raise InputError(
                f"{fault}; the parts of one target's data must differ in frequency, direction or "
                f"polarisation. Convert each FEKO file with its {option('polarisation_angle')}"
            )
        warn(InputWarning, f"{fault}; the first of each pair is kept")
    return result


def _with_poles_filled(samples: Samples) -> Samples:
    """A pole is one direction, so its matrix at one azimuth gives that at all others."""
    values, axis = samples.scattering, samples.received_axis
    if samples.defect or samples.basis != LINEAR_BASIS:
        return samples
    for row in np.flatnonzero(np.sin(samples.theta) < SAME_ANGLE):
        missing = np.isnan(values[..., row, :]).reshape(-1, len(samples.phi)).sum(axis=0)
        fullest = int(missing.argmin())
        for column in np.flatnonzero(missing > missing[fullest]):
            turn = (samples.phi[column] - samples.phi[fullest]) * np.cos(samples.theta[row])
            rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
            turned = mixed(rotation, values[..., row, fullest], axis)
            if isinstance(samples, MonostaticSamples):
                turned = mixed(rotation, turned, axis + 1)
            values = values.copy() if values is samples.scattering else values
            np.copyto(values[..., row, column], turned, where=np.isnan(values[..., row, column]))
    return replace(samples, scattering=values)


def joined(parts: Sequence[Samples]) -> Samples:
    """One set of samples from parts at other frequencies, incidences or directions.

    Its frequencies ascend. What no part holds is NaN.
    """
    first = parts[0]
    for part in parts:
        require_frequency(part.frequency, part.source)
        if (type(part), part.basis, part.medium) != (type(first), first.basis, first.medium):
            raise InputError(
                f"{part.source or 'a part'} and {first.source or 'the first'} differ in kind, "
                "polarisation basis or ground, so they are not parts of one target's data"
            )
    parts = [canonical_scattering(part) for part in parts]
    every = np.concatenate([part.frequency for part in parts])
    _, step = distinct(np.log(every), FREQUENCY_AGREEMENT / 1000)
    frequency = every[np.unique(step, return_index=True)[1]]
    if len(parts) == 1 and np.array_equal(frequency, every):
        return canonical_scattering(parts[0], regrid=True)
    (theta, phi), directions = _union([listed_directions(part.positions) for part in parts])
    incidence, incidences = _union([_incidences(part) for part in parts])
    shape = len(frequency), len(incidence[0]), len(theta)
    steps = np.split(step, np.cumsum([len(part.frequency) for part in parts])[:-1])
    places = [
        np.ravel_multi_index(np.ix_(*axes), shape).ravel()
        for axes in zip(steps, incidences, directions, strict=True)
    ]
    values = np.hstack([np.moveaxis(part.entries, 2, 0).reshape(4, -1) for part in parts])
    source = first.source if len(parts) == 1 else f"{first.source or 'the input'} and others"
    values = merged(
        values, np.concatenate(places), int(np.prod(shape)), source, are_parts=len(parts) > 1
    )
    values = np.moveaxis(values.reshape(4, *shape), 0, 2)
    changes = {
        "frequency": frequency, "theta": theta, "phi": phi, "source": source,
        "scattering": values.reshape(*shape[: first.received_axis], 2, 2, len(theta)),
        "quantity": Quantity.of_parts(part.quantity for part in parts),
        "defect": next((part.defect for part in parts if part.defect), None),
    }  # fmt: skip
    if isinstance(first, BistaticSamples):
        changes |= {"incidence_theta": incidence[0], "incidence_phi": incidence[1]}
    return canonical_scattering(replace(first, **changes), regrid=True)  # type: ignore[arg-type]


def _incidences(samples: ScatterSamples) -> tuple[RealArray, RealArray]:
    if isinstance(samples, BistaticSamples):
        return samples.incidence_theta, samples.incidence_phi
    return np.zeros(1), np.zeros(1)


def _union(
    lists: list[tuple[RealArray, RealArray]],
) -> tuple[tuple[RealArray, RealArray], list[IntArray]]:
    """The distinct directions of several lists, and the places of each list's among them."""
    theta, phi = (np.concatenate(angles) for angles in zip(*lists, strict=True))
    first, place = distinct_directions(theta, phi)
    ends = np.cumsum([len(angles) for angles, _ in lists])[:-1]
    return (theta[first], phi[first]), np.split(place, ends)


def distinct_directions(theta: RealArray, phi: RealArray) -> tuple[IntArray, IntArray]:
    """Where each distinct pair of angles first occurs, in that order; and each pair's number."""
    key = distinct(theta, SAME_ANGLE)[1] * len(phi) + distinct(phi, SAME_ANGLE)[1]
    _, first, place = np.unique(key, return_index=True, return_inverse=True)
    return np.sort(first), np.argsort(np.argsort(first))[place]


def coverage_of(samples: ScatterSamples) -> Coverage:
    """The `coverage` of samples whose angles may be in any order and range."""
    return canonical_scattering(samples, regrid=True).coverage


def within_half_turn(angles: RealArray) -> RealArray:
    """The same angles, from -pi to pi."""
    return (angles + np.pi) % (2 * np.pi) - np.pi


def requested_incidences(incidence: ArrayLike) -> Positions:
    """From theta and phi in radians, several such pairs, or a text in degrees like "90,0;90,45"."""
    pairs = parse_if_text("incidence", incidence, parse_directions, parse_angle)
    try:
        theta, phi = np.array(pairs, float, ndmin=2).T
    except (TypeError, ValueError):
        theta = phi = np.empty(0)
    if theta.ndim != 1 or not theta.size or not np.isfinite([theta, phi]).all():
        raise InputError(
            f"{option('incidence')} must be a finite theta and phi, or a list of such pairs"
        )
    if max(abs(theta).max(), abs(phi).max() / 2) > 2 * np.pi + 1e-6:
        raise InputError(f"{option('incidence')} has an angle beyond a turn, {DEGREES_ADVICE}")
    return Positions(theta, phi, False, None)


def parse_directions(text: str) -> RealArray:
    """Pairs (I, 2) of theta and phi in radians, from a text in degrees like "90,0;90,45"."""
    pairs = [pair.split(",") for pair in text.split(";")]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(f"{text!r} is not a direction; give theta and phi in degrees, like 90,0")
    return np.array([[parse_angle(angle) for angle in pair] for pair in pairs])
