"""Where to measure: the twin of `fieldfold plan`."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.api.basis import basis, positions_like
from fieldfold.api.sources import Source
from fieldfold.api.surfaces import Surfaces, refuse_without_surface, saved_basis
from fieldfold.errors import InputError
from fieldfold.fields.results.measurement_plan import Plan
from fieldfold.fields.results.surface_basis import Basis
from fieldfold.fields.samples import frequency_axis
from fieldfold.files import PathLike
from fieldfold.formats import check_result_output, write
from fieldfold.measurement.spherical.plan import ThetaRange, make_plan
from fieldfold.measurement.surfaces.plan import plan_for


def plan(
    degree: int | None = None,
    *,
    surface: Surfaces | None = None,
    like: Source | None = None,
    count: int | None = None,
    density: float | None = None,
    frequency: ArrayLike | None = None,
    theta_range: ThetaRange | None = None,
    dynamic_range: float | str | None = None,
    method: str | None = None,
    cell: float | None = None,
    mesh_unit: str | None = None,
    rom: Basis | PathLike | None = None,
    save_rom: PathLike | None = None,
    seed: int = 0,
    output: PathLike | None = None,
    overwrite: bool = True,
    **reading: Any,
) -> Plan:
    """The positions of a spherical scan, ordered for short travel.

    For a surface, the fewest that determine its modes. For a degree, with neither `count` nor
    `density`, the full Gauss-Legendre grid.

    Args:
        degree: the antenna's, about k a + 10; by default, what `like` resolves.
        surface: in place of a degree, what encloses the antenna. `basis` describes it, and
            `dynamic_range`, `method`, `cell`, `mesh_unit` and `radius`.
        like: samples or a file, from whose positions the plan chooses.
        count: this many positions.
        density: at each frequency, measure only this share of the classical scan's positions.
        frequency: in Hz; by default, those of `like`.
        theta_range: the positioner's limits, in radians.
        rom: in place of a surface, a `Basis` or its file.
        save_rom: an .npz file in which to keep the surface's basis.
        reading: the options of `read`, for `like`.
    """
    if output is not None:
        check_result_output(Plan, output, overwrite=overwrite)
    shaping: dict[str, Any] = {"dynamic_range": dynamic_range, "cell": cell, "mesh_unit": mesh_unit}
    if surface is None and rom is None:
        refuse_without_surface(method=method, save_rom=save_rom, **shaping)
        offered = positions_like(like, reading)
        if frequency is None and offered is not None and not np.isnan(offered.frequency).any():
            frequency = offered.frequency
        result = make_plan(
            degree, like=offered, count=count, density=density, seed=seed,
            theta_range=theta_range,
            frequency=None if frequency is None else frequency_axis(frequency),
        )  # fmt: skip
    else:
        if degree is not None or density is not None:
            raise InputError(
                "--degree and --density do not go with a surface; give one or the other"
            )
        if save_rom is not None:
            check_result_output(Basis, save_rom, overwrite=overwrite)
            if output is not None and Path(output).resolve() == Path(save_rom).resolve():
                raise InputError(f"{output}: the plan and the basis need a file each")
        if rom is not None:
            modes = saved_basis(
                rom, surface=surface, like=like, frequency=frequency, method=method,
                theta_max=theta_range, **shaping, **reading,
            )  # fmt: skip
        else:
            assert surface is not None
            modes = basis(
                surface, frequency, like=like, theta_range=theta_range, method=method or "default",
                thin=method in (None, "default"), count=count, seed=seed, **shaping, **reading,
            )  # fmt: skip
        result = plan_for(modes, count)
        if save_rom is not None:
            write(modes, save_rom, overwrite=overwrite)
    if output is not None:
        write(result, output, overwrite=overwrite)
    return result
