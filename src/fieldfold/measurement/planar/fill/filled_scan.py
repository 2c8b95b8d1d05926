"""Completing a sparse scan, with no knowledge of its source."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import AccuracyWarning, CoverageWarning, InputError, OutputWarning, warn
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.samples import SphereSamples, require_frequency
from fieldfold.fields.units import format_decibels, format_frequency
from fieldfold.measurement.planar.checks import require_spread, require_usable
from fieldfold.measurement.planar.fill import lattices
from fieldfold.measurement.planar.fill.calibration import SQUARED_BAR
from fieldfold.measurement.planar.fill.fuchs import (
    CompletionSettings,
    MatrixPositions,
    complete_component,
    spline_at,
)
from fieldfold.measurement.planar.fill.gaussian_process_fill import GaussianProcessFill
from fieldfold.measurement.planar.fill.layout import (
    Layout,
    flatten,
    half_wavelength,
    warn_if_aliased,
)
from fieldfold.numerics.threads import serial_blas
from fieldfold.parameters import option
from fieldfold.progress import report

_WIDEST_SPACING = 25.0
"""In wavelengths. Samples so far apart almost surely come from a wrong unit."""
_HELD_OUT_SHARE = 0.6
"""Holding a sample out widens a gap, so the fill's error is about this fraction of that error."""
_TOO_SPARSE = 10 ** (-15 / 20)
"""An estimated error above -15 dB would hide ordinary side lobes, and draws a warning."""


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
    points, given, seen = flatten(scan)
    order = np.random.default_rng(seed).permutation(np.flatnonzero(seen))
    points, given = points[order], given[..., order]
    _require_related(scan, points)
    with serial_blas():
        fill = GaussianProcessFill(scan, points, given, layout, noise)
        next_points = fill.suggest(suggest)
    if len(next_points) < suggest:
        warn(
            OutputWarning,
            f"only {len(next_points):,} points are left to measure; give a finer "
            f"{option('spacing')} for more",
        )
    held_out = _ratio(_norms(fill.held_out), _norms(given))
    expected = _ratio(_norms(fill.bars) / math.sqrt(SQUARED_BAR), _norms(fill.values))
    remedy = f"measure more points; {option('suggest')} says which"
    _warn_if_sparse(scan, np.fmax(expected, _HELD_OUT_SHARE * held_out), remedy)
    warn_if_aliased(scan, points, layout.points)
    note = f"filled by the learned models: {'; '.join(fill.names) or 'none needed'}"
    bars = zip(scan.components, fill.bars.reshape(*given.shape[:2], *layout.shape), strict=True)
    facts = {"held_out_error": held_out, "expected_error": expected, "next_points": next_points}
    facts |= {f"{name}_error": each for name, each in bars}
    return _result(scan, layout, fill.values, note, **facts)


def fill_by_paper(
    scan: PlaneSamples,
    layout: Layout | None,
    settings: CompletionSettings,
    cylinder: float | None,
    seed: int,
) -> FilledScan:
    """One of the paper's methods, at the positions of `layout`, or on a polar lattice for None."""
    points, given, seen = flatten(scan)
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
                f"not; use the default method or {option('method', 'spline')}, or "
                f"{option('polar_grid', True)} for rings and spokes"
            )
        values = spline_at(lattices.flat_lattice(Layout.of(scan), cylinder), given, lattice)
        return _result(scan, layout, values, note, held_out_error=unknown, expected_error=unknown)
    matrices = np.full((*given.shape[:2], *lattice.points.shape[:2]), np.nan, complex)
    matrices.reshape(*given.shape[:2], -1)[..., cells] = given[..., seen]
    if polar is not None and polar.has_centre:
        matrices[..., 0, :] = matrices[..., 0, :1]
    values, alpha, held_out = _complete(scan, lattice, matrices, settings, seed)
    values = values.reshape(*given.shape[:2], -1)[..., polar.cells if polar else slice(None)]
    facts = {"expected_error": unknown, "alpha": alpha if settings.method == "combined" else None}
    return _result(scan, layout, values, note, held_out_error=held_out, **facts)


def fill_sphere(samples: SphereSamples, settings: CompletionSettings, seed: int) -> SphereSamples:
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
    values, _, held_out = _complete(samples, lattice, given, settings, seed)
    notes = [f"filled by the {settings.method} method"]
    if not np.isnan(held_out).any():
        notes.append(f"its held-out error is {format_decibels(held_out.max())} at worst")
    return SphereSamples(
        samples.frequency, samples.theta, samples.phi, values[0], values[1],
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


def _complete(
    scan: PlaneSamples | SphereSamples,
    lattice: MatrixPositions,
    matrices: ComplexArray,
    settings: CompletionSettings,
    seed: int,
) -> tuple[ComplexArray, RealArray, RealArray]:
    """Complete `matrices` (C, F, M, N). Also give each alpha, and the held-out errors (F,)."""
    known = ~np.isnan(matrices)
    if settings.method == "nuclear" and not (known.any(axis=2).all() and known.any(axis=3).all()):
        warn(
            CoverageWarning,
            "some rows or columns of the lattice hold no sample, and the nuclear norm leaves them "
            f"zero; use {option('method', 'combined')}",
        )
    values, (alpha, errors) = np.empty_like(matrices), np.empty((2, *matrices.shape[:2]))
    with serial_blas():
        for part, f in np.ndindex(alpha.shape):
            report(f"completing component {part + 1} at frequency {f + 1} of {alpha.shape[1]}")
            done = complete_component(lattice, matrices[:, f], part, settings, seed)
            values[part, f], alpha[part, f], errors[part, f] = done
    held_out = _ratio(np.linalg.norm(errors, axis=0), _norms(matrices))
    remedy = "measure more points, or try the default method"
    _warn_if_sparse(scan, _HELD_OUT_SHARE * held_out, remedy)
    return values, alpha, held_out


def _norms(values: ComplexArray | RealArray) -> RealArray:
    """The norm at each frequency, which is the second axis, leaving out NaN."""
    squares = abs(values.reshape(*values.shape[:2], -1)) ** 2
    return np.sqrt(np.nansum(squares, axis=(0, 2)))


def _ratio(error: RealArray, norm: RealArray) -> RealArray:
    return error / np.where(norm > 0, norm, 1)


def _result(
    scan: PlaneSamples, layout: Layout, values: ComplexArray, note: str, **facts: Any
) -> FilledScan:
    facts |= zip(scan.components, values.reshape(*values.shape[:2], *layout.shape), strict=True)
    facts |= {"z": scan.z, "source": scan.source, "notes": (*scan.notes, note), **scan.meaning}
    return FilledScan(scan.frequency, layout.x, layout.y, **facts)


def _warn_if_sparse(scan: PlaneSamples | SphereSamples, errors: RealArray, remedy: str) -> None:
    """Warn if any of the estimated `errors`, one per frequency, is too high."""
    if (poor := errors > _TOO_SPARSE).any():
        worst = int(np.nanargmax(errors))
        where = ""
        if len(errors) > 1 and not math.isnan(hertz := scan.frequency[worst]):
            where = f" at {format_frequency(hertz)}, the worst of {poor.sum()} poor frequencies"
        size = f"wrong by {format_decibels(errors[worst])}" if errors[worst] < 1 else "wholly wrong"
        warn(
            AccuracyWarning,
            f"the scan is too sparse or too noisy for this field: the fill may be {size}{where}; "
            f"{remedy}",
        )
