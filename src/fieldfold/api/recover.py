"""A scan to a model: the twin of `fieldfold recover`."""

from typing import Any

import numpy as np

from fieldfold.api.sources import Source, name_of, opened
from fieldfold.api.surfaces import Surfaces, refuse_without_surface, saved_basis, surfaces_of
from fieldfold.compression.compress import compress
from fieldfold.errors import InputError
from fieldfold.fields.results.surface_basis import Basis
from fieldfold.fields.results.surface_currents import SurfaceCurrents
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import parse_tolerance
from fieldfold.files import PathLike
from fieldfold.formats import check_result_output, write
from fieldfold.measurement.spherical.modal_recovery import recover_scan
from fieldfold.measurement.surfaces.current_recovery import SMOOTHING, Recovery
from fieldfold.model.field_model import FieldModel
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.fitting.expand import expand
from fieldfold.waves.probes.probe import Probe


def recover(
    scan: Source,
    *,
    degree: int | None = None,
    surface: Surfaces | None = None,
    probe: Source | Probe | None = None,
    method: str = "default",
    tolerance: float | str | None = None,
    rom: Basis | PathLike | None = None,
    mesh_unit: str | None = None,
    cell: float | None = None,
    dynamic_range: float | str | None = None,
    currents: PathLike | None = None,
    overwrite: bool = True,
    seed: int = 0,
    **reading: Any,
) -> FieldModel:
    """A model from a full, truncated or sparse spherical scan, in which NaN was not measured.

    The model's `estimated_error` is the relative L2 error over the whole band, judged on held-out
    values. A warning says when the scan is too sparse to trust.

    Args:
        degree: the antenna's; by default, the most that the scan's positions could show.
        surface: in place of a degree, what encloses the antenna. `basis` describes it, and
            `mesh_unit` and `cell`.
        probe: a `Probe`, or its pattern in any form; by default, an ideal dipole.
        method: "default"; one of Valdez et al.: "ibos", "jbos", "mmv" or "lowrank"; or, with a
            plane, one of Corre et al.: "svd" or "rsvd".
        tolerance: refuse, with AccuracyError, a result whose estimated error is above this.
        rom: in place of a surface, a `Basis` or its file.
        currents: an .npz or .csv file for the surface's equivalent currents.
        dynamic_range: the weakest mode in those currents, by default -15 dB; or in the basis of
            "svd" and "rsvd", by default -50 dB.
        seed: picks the values to hold out.
        reading: the options of `read`, for `scan`.
    """
    limit = None if tolerance is None else parse_tolerance(tolerance)
    shaping: dict[str, Any] = {"dynamic_range": dynamic_range, "cell": cell, "mesh_unit": mesh_unit}
    if surface is None and rom is None:
        refuse_without_surface(currents=currents, **shaping)
        samples, probe = _inputs(scan, probe, reading)
        return recover_scan(
            samples, degree=degree, probe=probe, method=method, tolerance=limit, seed=seed
        )
    if degree is not None:
        raise InputError("--degree does not go with a surface; give one or the other")
    if currents is not None:
        check_result_output(SurfaceCurrents, currents, overwrite=overwrite)
    recovery = _on_surfaces(
        scan,
        surface,
        rom,
        probe,
        method,
        seed,
        reading,
        has_currents=currents is not None,
        **shaping,
    )
    model = recovery.model(limit)
    if currents is not None:
        write(recovery.currents(), currents, overwrite=overwrite)
    return model


def equivalent_currents(
    scan: Source,
    surface: Surfaces | None = None,
    *,
    probe: Source | Probe | None = None,
    method: str = "default",
    rom: Basis | PathLike | None = None,
    mesh_unit: str | None = None,
    cell: float | None = None,
    dynamic_range: float | str | None = None,
    seed: int = 0,
    **reading: Any,
) -> SurfaceCurrents:
    """The currents on surfaces that radiate a scan's field. The arguments are `recover`'s."""
    recovery = _on_surfaces(
        scan, surface, rom, probe, method, seed, reading, has_currents=True,
        mesh_unit=mesh_unit, cell=cell, dynamic_range=dynamic_range,
    )  # fmt: skip
    recovery.verdict(None)
    return recovery.currents()


def _on_surfaces(
    scan: Source,
    surface: Surfaces | None,
    rom: Basis | PathLike | None,
    probe: Source | Probe | None,
    method: str,
    seed: int,
    reading: dict[str, Any],
    *,
    has_currents: bool,
    mesh_unit: str | None,
    cell: float | None,
    dynamic_range: float | str | None,
) -> Recovery:
    floor = None if dynamic_range is None else parse_tolerance(dynamic_range)
    if method == "default" and floor is not None and not has_currents:
        raise InputError(
            "the default fit cuts off no mode; --dynamic-range is for --currents, svd and rsvd"
        )
    if method == "default" and has_currents:
        floor = floor or SMOOTHING
    basis = None
    if rom is None:
        surfaces = surfaces_of(surface or (), mesh_unit)
    else:
        settled = None if method == "default" else dynamic_range
        basis = saved_basis(
            rom, surface=surface, mesh_unit=mesh_unit, cell=cell, dynamic_range=settled
        )
        surfaces = basis.surfaces
        if method != "default":
            cell, floor = basis.cell, basis.dynamic_range
    samples, probe = _inputs(scan, probe, reading)
    return Recovery.of(
        samples, surfaces, basis=basis, probe=probe, method=method, dynamic_range=floor, cell=cell,
        seed=seed,
    )  # fmt: skip


def _inputs(
    scan: Source, probe: Source | Probe | None, reading: dict[str, Any]
) -> tuple[SphereSamples, Probe | None]:
    samples = opened(scan, **reading)
    if not isinstance(samples, SphereSamples):
        raise InputError(f"{name_of(scan)}: recover takes samples on a sphere")
    samples.require_complete()
    return samples, probe if probe is None or isinstance(probe, Probe) else _probe(probe, samples)


def _probe(source: Source, scan: SphereSamples) -> Probe:
    pattern = opened(source)
    if isinstance(pattern, FieldModel):
        return Probe.from_waves(pattern)
    if not isinstance(pattern, SphereSamples | Expansion):
        raise InputError(f"{name_of(source)}: a probe's pattern must be on a sphere")
    if np.isnan(pattern.frequency).any():
        raise InputError(
            f"{name_of(source)}: the probe's file has no frequency; convert it with --frequency"
        )
    waves = expand(pattern) if isinstance(pattern, SphereSamples) else pattern
    nearest = abs(scan.frequency[:, None] - waves.frequency).min(axis=1)
    if (nearest <= 1e-9 * scan.frequency).all() or len(waves.frequency) == 1:
        return Probe.from_waves(waves)
    # Between its own frequencies, the pattern is interpolated as finely as it is known.
    known = 0.0 if waves.error is None else float(waves.error.max())
    return Probe.from_waves(compress(waves, float(np.clip(known, 1e-6, 1e-2))))
