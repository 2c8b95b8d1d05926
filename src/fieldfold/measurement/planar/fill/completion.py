"""Completing a sparse scan, with no knowledge of its source."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError, OutputWarning, warn
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.samples import SphereSamples, require_frequency
from fieldfold.fields.units import format_decibels
from fieldfold.measurement.planar.checks import require_spread, require_usable
from fieldfold.measurement.planar.fill import lattices
from fieldfold.measurement.planar.fill.calibration import SQUARED_BAR
from fieldfold.measurement.planar.fill.cautions import warn_if_aliased, warn_if_sparse, warn_if_wild
from fieldfold.measurement.planar.fill.fuchs import Lattice, Settings, spline_at
from fieldfold.measurement.planar.fill.gaussian_process_fill import Job, fill_component
from fieldfold.measurement.planar.fill.layout import Layout, half_wavelength, measured
from fieldfold.measurement.planar.fill.next_points import next_places
from fieldfold.numerics.threads import serial_blas

_WIDEST_SPACING = 25.0
_HELD_OUT_SHARE = 0.6
"""Holding a sample out widens a gap, so the error of the whole fill is about this part of that."""


@dataclass(frozen=True, eq=False, kw_only=True)
class FilledScan(PlaneSamples):
    """A completed planar scan, with what is known of its error.

    Attributes:
        held_out_error: (F,) the relative L2 error of the measured values, when each is predicted
            without itself. NaN for a method that holds none out.
        expected_error: (F,) the relative L2 error of the whole result that the error bars imply.
            Unlike the held-out error, it counts holes. NaN for a method with no error bars.
        next_points: (K, 2) x and y of the points to measure next, best first.
        alpha: (components, F) the alpha that the combined method used, or else None.
    """

    held_out_error: RealArray = field(repr=False)
    expected_error: RealArray = field(repr=False)
    next_points: RealArray = field(default_factory=lambda: np.zeros((0, 2)), repr=False)
    alpha: RealArray | None = field(default=None, repr=False)


def fill_learned(
    scan: PlaneSamples, layout: Layout, *, noise: float, suggest: int, seed: int
) -> FilledScan:
    """The default method, at the positions of `layout`."""
    require_frequency(scan.frequency, "")
    order = np.random.default_rng(seed).permutation(np.flatnonzero(measured(scan)))
    points, targets = Layout.of(scan).points[order], layout.points
    _require_related(scan, points)
    job = Job(scan.frequency, points, targets, layout.places_of(points), scan.z, noise)
    given = _flat(scan)[..., order]
    with serial_blas():
        parts = [fill_component(job, *pair) for pair in zip(scan.components, given, strict=True)]
        values, bars = np.array([p.values for p in parts]), np.array([p.bars for p in parts])
        norms = _norms(values)
        doubts = [
            replace(each, bars=each.bars / norms[each.index])
            for part in parts
            for each in part.uncertainties
        ]
        chosen = next_places(doubts, suggest) if suggest and doubts else np.zeros(0, np.int64)
    if len(chosen) < suggest:
        warn(
            OutputWarning,
            f"only {len(chosen):,} points are left to measure; give a finer --step for more",
        )
    models = dict.fromkeys(name for part in parts for name in part.models)
    shape = (len(scan.frequency), *layout.shape)
    result = _result(
        scan, layout, values, f"filled by the learned models: {'; '.join(models) or 'none needed'}",
        held_out_error=_ratio(_norms(np.array([p.held_out for p in parts])), _norms(given)),
        expected_error=_ratio(_norms(bars) / math.sqrt(SQUARED_BAR), norms),
        next_points=targets[chosen],
        **{f"{n}_error": own.reshape(shape) for n, own in zip(scan.components, bars, strict=True)},
    )  # fmt: skip
    warn_if_sparse(scan, np.fmax(result.expected_error, _HELD_OUT_SHARE * result.held_out_error))
    warn_if_aliased(scan, job)
    for name, part in zip(scan.components, parts, strict=True):
        warn_if_wild(job, name, part.suspects)
    return result


def fill_by_paper(
    scan: PlaneSamples, layout: Layout | None, settings: Settings, cylinder: float | None, seed: int
) -> FilledScan:
    """One of the paper's methods, at the positions of `layout`, or on a polar lattice for None."""
    points, given, seen = Layout.of(scan).points, _flat(scan), measured(scan)
    polar = None
    if layout is None:
        polar = lattices.PolarLattice.through(points)
        layout, lattice, cells = polar.layout, polar.lattice, polar.cells[: len(points)][seen]
    else:
        lattice, cells = lattices.flat_lattice(layout, cylinder), layout.places_of(points[seen])
    unknown = np.full(len(scan.frequency), np.nan)
    note = f"filled by the {settings.method} method, which gives no error bars"
    if polar is None and (not layout.is_grid or (cells < 0).any()):
        if settings.method != "spline":
            raise InputError(
                f"the {settings.method} method needs samples on the nodes of a grid, and these are "
                "not; use the default method or --method spline, or --polar for rings and spokes"
            )
        own = lattices.flat_lattice(Layout.of(scan), cylinder)
        values = spline_at(own, given, lattice)
        return _result(scan, layout, values, note, held_out_error=unknown, expected_error=unknown)
    matrices = np.full((*given.shape[:2], *lattice.points.shape[:2]), np.nan, complex)
    matrices.reshape(*given.shape[:2], -1)[..., cells] = given[..., seen]
    if polar is not None and polar.has_centre:
        matrices[..., 0, :] = matrices[..., 0, :1]
    done, held_out = _completed(scan, lattice, matrices, settings, seed)
    values = done.values.reshape(*given.shape[:2], -1)
    return _result(
        scan, layout, values if polar is None else values[..., polar.cells], note,
        held_out_error=held_out, expected_error=unknown,
        alpha=done.alpha if settings.method == "combined" else None,
    )  # fmt: skip


def fill_sphere(samples: SphereSamples, settings: Settings, seed: int) -> SphereSamples:
    """One of the paper's methods on a grid of theta and phi."""
    if not samples.is_grid:
        raise InputError(
            "it is a list of directions; give a grid of theta and phi with NaN where nothing was "
            "measured, or use recover"
        )
    lattice = lattices.sphere_lattice(samples)
    given = np.array([samples.e_theta, samples.e_phi])
    require_usable(samples)
    require_spread(samples, lattice.points.reshape(-1, 3), ("e_theta", "e_phi"))
    done, held_out = _completed(samples, lattice, given, settings, seed)
    notes = [f"filled by the {settings.method} method"]
    if not np.isnan(held_out).any():
        notes.append(f"its held-out error is {format_decibels(held_out.max())} at worst")
    return SphereSamples(
        samples.frequency, samples.theta, samples.phi, done.values[0], done.values[1],
        samples.radius, frame=samples.frame, source=samples.source, notes=(*samples.notes, *notes),
        **samples.meaning,
    )  # fmt: skip


def _require_related(scan: PlaneSamples, points: RealArray) -> None:
    spacing = math.sqrt(np.ptp(points, axis=0).prod() / len(points)) / (2 * half_wavelength(scan))
    if spacing > _WIDEST_SPACING:
        raise InputError(
            f"its samples are about {spacing:,.0f} wavelengths apart, too far to tell anything of "
            "the field between them; check the units of the positions and the frequency"
        )


def _completed(
    scan: PlaneSamples | SphereSamples,
    lattice: Lattice,
    matrices: ComplexArray,
    settings: Settings,
    seed: int,
) -> tuple[lattices.Completions, RealArray]:
    with serial_blas():
        done = lattices.complete_all(lattice, matrices, settings, seed)
    held_out = _ratio(np.linalg.norm(done.held_out, axis=0), _norms(matrices))
    warn_if_sparse(
        scan, _HELD_OUT_SHARE * held_out, "measure more points, or try the default method"
    )
    return done, held_out


def _flat(scan: PlaneSamples) -> ComplexArray:
    """The values as (components, frequencies, positions)."""
    return np.array([each.reshape(len(scan.frequency), -1) for each in scan.components.values()])


def _norms(values: ComplexArray | RealArray) -> RealArray:
    """The norm at each frequency, which is the second axis, leaving out NaN."""
    squares = abs(values.reshape(*values.shape[:2], -1)) ** 2
    return np.sqrt(np.nansum(squares, axis=(0, 2)))


def _ratio(error: RealArray, norm: RealArray) -> RealArray:
    return error / np.where(norm > 0, norm, 1)


def _result(
    scan: PlaneSamples, layout: Layout, values: ComplexArray, note: str, **facts: Any
) -> FilledScan:
    fields = values.reshape(*values.shape[:2], *layout.shape)
    facts |= zip(scan.components, fields, strict=True)
    return FilledScan(
        scan.frequency, layout.x, layout.y, z=scan.z, source=scan.source,
        notes=(*scan.notes, note), **scan.meaning, **facts,
    )  # fmt: skip
