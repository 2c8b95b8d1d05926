"""A planar scan to the far field or another plane, at every frequency."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fieldfold.errors import AccuracyWarning, CoverageWarning, InputError, warn
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.positions import Positions, equiangular_grid, resolving_step
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import format_decibels, format_frequency
from fieldfold.measurement.planar.transform.single_frequency import Setup, Slice
from fieldfold.memory import require_memory
from fieldfold.numerics.threads import for_each, serial_blas
from fieldfold.parameters import option, uses_flags
from fieldfold.progress import report

_NOTABLE_ERROR = 10 ** (-25 / 20)
"""A truncation error, or a level at which the scan is cut off, above -25 dB reaches side lobes."""
_BRIGHT_EDGE = 10 ** (-15 / 20)
"""A field that is continued beyond the edge may be 10 dB stronger there before a warning."""
_NARROWEST_CONE = math.radians(2)
"""A narrower valid cone holds almost no direction, so the whole half space is given instead."""


@dataclass(frozen=True, eq=False, kw_only=True)
class FarField(SphereSamples):
    """The far field of a planar scan.

    Attributes:
        valid_angle: in radians, the theta up to which the scan decides the field at every
            frequency; NaN if the antenna's distance is not known.
        truncation_error: an estimate of the relative L2 error that the scan's edge causes inside
            that angle, at the worst frequency; NaN if there is none.
    """

    valid_angle: float
    truncation_error: float


def to_far_field(scan: PlaneSamples, setup: Setup, positions: Positions | None) -> FarField:
    """The far field at `positions`, or by default on a grid out to the valid angle."""
    count = len(scan.frequency)
    with serial_blas():
        angles, sizes, edges = np.array([_survey(Slice(scan, n, setup)) for n in range(count)]).T
        valid = float(angles.min())
        positions = positions or _cone(valid, sizes.max())
        theta, phi = (each.ravel() for each in np.broadcast_arrays(*positions.angles()))
        if abs(theta).max() > np.pi / 2 + 1e-9:
            raise InputError(
                f"a planar scan says nothing behind its plane, and {option('theta')} reaches "
                f"{np.degrees(abs(theta).max()):.6g} degrees; keep it within 90 degrees"
                + (
                    ""
                    if uses_flags()
                    else '. Numbers are in radians; a text like "0:3:1" is in degrees'
                )
            )
        require_memory(
            (32.0 * count + 600) * len(theta),
            f"a field at {len(theta):,} directions and {count:,} frequencies",
            f"ask for fewer with {option('theta')} and {option('phi')}",
        )
        outside = abs(theta) > valid + 1e-9
        counted = ~outside if valid >= _NARROWEST_CONE and not outside.all() else slice(None)
        field, errors = np.empty((2, count, len(theta)), complex), np.empty(count)

        def transform(index: int) -> None:
            report(f"transforming {format_frequency(scan.frequency[index], digits=5)}")
            field[:, index], error = Slice(scan, index, setup).far_field(theta, phi)
            norm = np.linalg.norm(field[:, index, counted])
            errors[index] = np.linalg.norm(error[counted]) / (norm or 1)

        for_each(transform, range(count))
    worst = float(errors.max())
    _warn_of_far_field(valid, int(outside.sum()), len(theta), worst, edges.max())
    shape = (len(positions.theta), len(positions.phi)) if positions.is_grid else (len(theta),)
    e_theta, e_phi = field.reshape(2, count, *shape)
    facts = _description(scan, setup)
    facts.update(valid_angle=valid, truncation_error=worst)
    return FarField(scan.frequency, positions.theta, positions.phi, e_theta, e_phi, **facts)


def _survey(part: Slice) -> tuple[float, float, float]:
    """The valid angle, the antenna's farthest corner from the axis, and the level at the edge."""
    corner = np.maximum(abs(part.antenna.low), abs(part.antenna.high))
    return part.valid_angle(), float(np.hypot(*corner)), part.edge_level


def _cone(valid: float, reach: float) -> Positions:
    """A grid out to the valid angle that resolves the degree k a + 10, and whole degrees."""
    step = min(resolving_step(int(2 * np.pi * reach) + 10), math.radians(1))
    widest = valid if valid >= _NARROWEST_CONE else np.pi / 2
    rings, columns = equiangular_grid(step)
    return Positions(rings[rings <= widest + 1e-9], columns, True, None)


def _warn_of_far_field(valid: float, outside: int, total: int, error: float, edge: float) -> None:
    if math.isnan(valid):
        warn(
            CoverageWarning,
            "the distance from the antenna to the scan is not known, so neither is the valid "
            f"angle, and wide angles may be wholly wrong; give {option('distance')}",
        )
    elif outside:
        warn(
            CoverageWarning,
            f"{outside:,} of {total:,} directions lie beyond the valid angle of "
            f"{math.degrees(valid):.1f} degrees, where the field may be wholly wrong; scan a wider "
            "area or nearer the antenna",
        )
    if error > _NOTABLE_ERROR:
        warn(
            AccuracyWarning,
            f"the edge of the scan cuts off enough to make the far field wrong by about "
            f"{format_decibels(error)}; scan a wider area",
        )
    elif math.isnan(error):
        _warn_of_edge(edge, _NOTABLE_ERROR)


def to_plane(scan: PlaneSamples, setup: Setup, z: float) -> PlaneSamples:
    """The field on the same grid in the plane `z`."""
    fields = np.empty((2, len(scan.frequency), len(scan.y), len(scan.x)), complex)
    edges = np.empty(len(scan.frequency))

    def move(index: int) -> None:
        report(f"propagating {format_frequency(scan.frequency[index], digits=5)}")
        part = Slice(scan, index, setup)
        fields[:, index], edges[index] = part.plane(z), part.edge_level

    for_each(move, range(len(edges)))
    _warn_of_edge(
        edges.max(), _NOTABLE_ERROR if setup.plain or not setup.distance else _BRIGHT_EDGE
    )
    description = _description(scan, setup)
    if z < setup.z:
        note = "taken towards the antenna without evanescent waves, so finer detail is lost"
        description["notes"] += (note,)
    if setup.distance is not None and z < setup.z - setup.distance - 1e-9:
        warn(
            CoverageWarning,
            f"z = {z:g} m is behind the antenna, so the result is an image and not the field there",
        )
    moved = {name: fields[("e_x", "e_y").index(name)] for name in scan.components}
    return replace(scan, z=z, **moved | description)


def _warn_of_edge(level: float, limit: float) -> None:
    """Warn if the scan ends where its field is above `limit`."""
    if level > limit:
        warn(
            AccuracyWarning,
            f"the field at the edge of the scan is still {format_decibels(level)} of its peak, so "
            "the result has errors from what the scan missed; scan a wider area",
        )


def _description(scan: PlaneSamples, setup: Setup) -> dict[str, Any]:
    """The result's source and quantity, and notes that add what the transform assumed."""
    notes = [
        f"the scan has no {name}, which is taken as zero"
        for name in ("e_x", "e_y")
        if name not in scan.components
    ]
    if scan.z is None:
        notes.append(f"the scan states no z, and is taken to lie at z = {setup.z:g} m")
    if setup.probe is not None:
        notes.append("corrected for the probe's pattern, but not for its gain")
    quantity = scan.quantity if setup.probe is None else scan.quantity.probe_corrected()
    powers = scan.powers if setup.probe is None else None
    return {
        "source": scan.source,
        "quantity": quantity,
        "powers": powers,
        "notes": (*scan.notes, *notes),
    }
