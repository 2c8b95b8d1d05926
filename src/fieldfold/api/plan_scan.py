"""`plan` and `surface_basis`: where to measure, and the modes that a surface can radiate."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from fieldfold.api.arguments.outputs import write_output
from fieldfold.api.arguments.sources import Source, open_as
from fieldfold.api.arguments.surface_inputs import open_basis, open_surfaces
from fieldfold.api.by_kind import point_scans
from fieldfold.api.options.declaration import verb
from fieldfold.api.options.scanning import BasisOptions, PlanOptions
from fieldfold.errors import InputError
from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.positions import Positions
from fieldfold.fields.results.measurement_plan import Plan
from fieldfold.fields.results.surface_basis import Basis, check_method
from fieldfold.fields.samples import SphereSamples, frequency_axis
from fieldfold.formats import check_result_output, write
from fieldfold.measurement.spherical.plan import make_plan
from fieldfold.measurement.surfaces.decomposition import DYNAMIC_RANGE, decompose
from fieldfold.measurement.surfaces.plan import offered_positions, plan_for
from fieldfold.parameters import option


@verb(PlanOptions)
def plan(options: PlanOptions) -> Plan | PointSamples:
    """Choose the positions of a spherical or cylindrical scan.

    With `surface`, the plan has the fewest positions that determine the field of sources inside
    that surface. With `degree`, and neither `count` nor `fraction`, it is the full Gauss-Legendre
    grid.

    Returns:
        A `Plan`, whose `theta` and `phi` (K,) are in radians, in an order that keeps the
        positioner's travel short. With `cylinder` it is `PointSamples` that have no values yet.

    Examples:
        >>> import fieldfold as ff
        >>> positions = ff.plan(10, count=150, theta_max="160deg", output="plan.csv")
        >>> len(positions.theta), bool(positions.theta_deg.max() <= 160)
        (150, True)
    """
    if options.cylinder is not None or options.height is not None:
        return point_scans.planned(options)
    if options.output is not None:
        check_result_output(Plan, options.output, overwrite=options.overwrite)
    has_surface = options.surface is not None or options.rom is not None
    result = _plan_for_surface(options) if has_surface else _plan_for_degree(options)
    write_output(result, options)
    return result


@verb(BasisOptions)
def surface_basis(options: BasisOptions) -> Basis:
    """Compute a reduced-order model: the fields that sources inside a surface can radiate.

    The basis is computed at the highest of the frequencies. Its positions are those of `like`, or
    else an igloo grid, which has a nearly constant spacing, at `radius` or in the far field.

    Returns:
        A `Basis` with the radiating modes, strongest first. `plan` and `recover` take it as `rom`.

    Examples:
        A larger aperture has more modes.

        >>> import fieldfold as ff
        >>> small, large = (ff.surface_basis(f"plane:{w}x{w}mm", "10GHz") for w in (20, 40))
        >>> small.order < large.order
        True
    """
    if options.output is not None:
        check_result_output(Basis, options.output, overwrite=options.overwrite)
    modes = _decompose(options, thin=options.thin)
    write_output(modes, options)
    return modes


basis = surface_basis
"""Its name in release 0.1.0. Elsewhere `basis` is that of the polarisation."""


def _plan_for_degree(options: PlanOptions) -> Plan:
    options.refuse_without_surface("method", "save_rom")
    like, frequency = _open_like(options.like, options.reading()), options.frequency
    if frequency is None and like is not None and not np.isnan(like.frequency).any():
        frequency = like.frequency
    return make_plan(
        options.degree,
        like=like,
        count=options.count,
        density=options.fraction,
        seed=options.seed,
        theta_range=options.theta_range,
        frequency=None if frequency is None else frequency_axis(frequency),
    )


def _plan_for_surface(options: PlanOptions) -> Plan:
    if options.degree is not None or options.fraction is not None:
        raise InputError(
            f"{option('degree')} and {option('fraction')} do not go with a surface; give one or "
            "the other"
        )
    if options.save_rom is not None:
        check_result_output(Basis, options.save_rom, overwrite=options.overwrite)
        if options.output and Path(options.output).resolve() == Path(options.save_rom).resolve():
            raise InputError(f"{options.output}: the plan and the basis need a file each")
    if options.rom is None:
        thin = options.method in (None, "default")
        modes = _decompose(options, thin=thin, rough=options.save_rom is None)
    else:
        free = ("output", "overwrite", "count", "seed", "rom", "save_rom")
        modes = open_basis(options.rom, [name for name in options.given() if name not in free])
    result = plan_for(modes, options.count)
    if options.save_rom is not None:
        write(modes, options.save_rom, overwrite=options.overwrite)
    return result


def _decompose(options: PlanOptions | BasisOptions, *, thin: bool, rough: bool = False) -> Basis:
    surfaces, method = (
        open_surfaces(options.surface, options.mesh_unit),
        options.method or "default",
    )
    check_method(method, surfaces)
    reading, frequency = options.reading(), options.frequency
    radius = reading.pop("radius", None)
    if (like := _open_like(options.like, reading)) is not None:
        frequency = like.frequency if frequency is None else frequency
        radius = like.radius if radius is None else radius
    if frequency is None or math.isnan(highest := float(frequency_axis(frequency).max())):
        raise InputError(f"a surface's modes depend on the frequency; give {option('frequency')}")
    if radius is not None and not radius > 0:
        raise InputError(f"give the scan's {option('radius')} as a length above zero, or as far")
    positions = offered_positions(
        surfaces,
        highest,
        None if radius is None or math.isinf(radius) else float(radius),
        like=None if like is None else Positions.of(like),
        theta_range=options.theta_range,
        count=options.count,
        thin=thin,
    )
    return decompose(
        surfaces,
        highest,
        positions,
        dynamic_range=options.mode_cutoff or DYNAMIC_RANGE,
        method=method,
        cell=options.cell,
        seed=options.seed,
        rough=rough,
    )


def _open_like(like: Source | None, reading: dict[str, Any]) -> SphereSamples | None:
    refusal = f"{option('like')} needs a file of positions on a sphere"
    return None if like is None else open_as(SphereSamples, like, refusal, **reading)
