"""A planar scan to the far field, at every frequency."""

import math
from dataclasses import dataclass

import numpy as np

from fieldfold.errors import AccuracyWarning, CoverageWarning, InputError, warn
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.positions import Positions, equiangular_grid, resolving_step
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import format_decibels, format_frequency
from fieldfold.measurement.planar.transform.single_frequency import (
    BRIGHT_EDGE,
    Setup,
    Slice,
    notes_of,
    quantity_of,
    warn_of_edge,
)
from fieldfold.memory import require_memory
from fieldfold.numerics.threads import for_each, serial_blas
from fieldfold.progress import report

_NOTABLE_ERROR = 10 ** (-25 / 20)
_NARROWEST_CONE = math.radians(2)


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
            raise InputError("a planar scan says nothing behind its plane; keep theta within 90")
        require_memory(
            (32.0 * count + 600) * len(theta),
            f"a field at {len(theta):,} directions and {count:,} frequencies",
            "ask for fewer with --theta and --phi",
        )
        outside = abs(theta) > valid + 1e-9
        judged = (
            ~outside if valid >= _NARROWEST_CONE and not outside.all() else np.ones_like(outside)
        )
        field, errors = np.empty((2, count, len(theta)), complex), np.empty(count)

        def transform(index: int) -> None:
            report(f"transforming {format_frequency(scan.frequency[index], digits=5)}")
            field[:, index], error = Slice(scan, index, setup).far_field(theta, phi)
            norm = np.linalg.norm(field[:, index, judged])
            errors[index] = np.linalg.norm(error[judged]) / (norm or 1)

        for_each(transform, range(count))
    _warn_of_far_field(valid, int(outside.sum()), len(theta), float(errors.max()), edges.max())
    shape = (len(positions.theta), len(positions.phi)) if positions.is_grid else (len(theta),)
    e_theta, e_phi = field.reshape(2, count, *shape)
    return FarField(
        scan.frequency, positions.theta, positions.phi, e_theta, e_phi,
        source=scan.source, notes=notes_of(scan, setup), quantity=quantity_of(scan, setup),
        valid_angle=valid,
        truncation_error=float(errors.max()),
    )  # fmt: skip


def _survey(own: Slice) -> tuple[float, float, float]:
    """The valid angle, the antenna's farthest corner from the axis, and the level at the edge."""
    corner = np.maximum(abs(own.antenna.low), abs(own.antenna.high))
    return own.valid_angle(), float(np.hypot(*corner)), own.edge_level


def _cone(valid: float, reach: float) -> Positions:
    step = min(resolving_step(int(2 * np.pi * reach) + 10), math.radians(1))
    widest = valid if valid >= _NARROWEST_CONE else np.pi / 2
    rings, columns = equiangular_grid(step)
    return Positions(rings[rings <= widest + 1e-9], columns, True, None)


def _warn_of_far_field(valid: float, outside: int, total: int, error: float, edge: float) -> None:
    if math.isnan(valid):
        warn(
            CoverageWarning,
            "the distance from the antenna to the scan is not known, so neither is the valid "
            "angle, and wide angles may be wholly wrong; give --distance",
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
        warn_of_edge(edge, BRIGHT_EDGE)
