"""`recover` and `equivalent_currents`: from a scan to a model, or to currents."""

import warnings
from functools import partial

import numpy as np

from fieldfold.api.arguments.outputs import check_extension, write_output
from fieldfold.api.arguments.reference_antenna import Scan, calibrate
from fieldfold.api.arguments.sources import Source, is_path, name_of, open_as, open_data
from fieldfold.api.arguments.surface_inputs import surfaces_and_basis
from fieldfold.api.by_kind import point_scans
from fieldfold.api.options.declaration import verb
from fieldfold.api.options.modelling import CurrentsOptions, RecoverOptions
from fieldfold.compression.compress import compress
from fieldfold.errors import FrequencyGapWarning, InputError
from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.results.surface_currents import SurfaceCurrents
from fieldfold.fields.samples import SphereSamples
from fieldfold.formats import check_result_output, write
from fieldfold.measurement.spherical.modal_recovery import recover_scan
from fieldfold.measurement.substitution import warn_if_implausible, with_level_errors
from fieldfold.measurement.surfaces.current_recovery import SMOOTHING, Recovery
from fieldfold.model.field_model import FieldModel
from fieldfold.parameters import option
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.fitting.expand import expand
from fieldfold.waves.probes.probe import Probe
from fieldfold.waves.probes.waveguide import OpenWaveguide

_SAME_FREQUENCY = 1e-9
"""Frequencies that differ by less than this fraction differ only by rounding."""
_PROBE_TOLERANCES = 1e-6, 1e-2
"""A probe is interpolated as finely as it is known, but within these bounds of time and error."""


@verb(RecoverOptions)
def recover(options: RecoverOptions) -> FieldModel:
    """Reconstruct an antenna's near and far field from a measured scan.

    This is a near-field to far-field transformation with probe correction. The scan may be full,
    truncated or sparse, and may lie on a sphere, on a plane or at any points. With `reference`, the
    gain is calibrated by substitution, and the model is for an incident power of 1 W.

    Returns:
        A `FieldModel`. Its `estimated_error` is the relative L2 error over the whole band,
        estimated by cross-validation.

    Raises:
        AccuracyError: if the estimated error is above `tolerance`.

    Warns:
        AccuracyWarning: if the scan is too sparse to trust.
        CoverageWarning: if a scan at any points determines the field in only some directions.

    Examples:
        A scan at a radius of 0.3 m gives the antenna's far field.

        >>> import fieldfold as ff
        >>> model = ff.recover(ff.datasets.aperture("10GHz", radius="0.3m"), degree=12)
        >>> ff.compare(model, ff.datasets.aperture("10GHz")).error_db < -40
        True
    """
    check_extension(options.output, "a model", ".fold")
    options.check(wants_currents=options.currents is not None)
    if options.currents is not None:
        check_result_output(SurfaceCurrents, options.currents, overwrite=options.overwrite)
    scan = point_scans.open_scan(options.source, **options.reading())
    if options.reference is not None:
        scan, errors = calibrate(scan, options, partial(_recover_reference, options=options))
    if isinstance(scan, PointSamples):
        model = point_scans.recovered(scan, _probe(options, scan), options)
    elif options.has_surface:
        recovery = _recover_on_surfaces(scan, options, wants_currents=options.currents is not None)
        model = recovery.model(options.tolerance)
        if options.currents is not None:
            write(recovery.currents(), options.currents, overwrite=options.overwrite)
    else:
        model = recover_scan(
            scan,
            degree=options.degree,
            probe=_probe(options, scan),
            method=options.method,
            tolerance=options.tolerance,
            seed=options.seed,
        )
    if options.reference is not None:
        model = with_level_errors(model, errors, options.tolerance)
        warn_if_implausible(model)
    write_output(model, options)
    return model


def _recover_reference(scan: Scan, options: RecoverOptions | CurrentsOptions) -> FieldModel:
    """The probe is the range's. The degree, surface and method are those of the other antenna."""
    # Only the reference's own frequencies are used, so the gaps between them do not matter.
    with warnings.catch_warnings(action="ignore", category=FrequencyGapWarning):
        return recover(scan, probe=options.probe, seed=options.seed)


@verb(CurrentsOptions)
def equivalent_currents(options: CurrentsOptions) -> SurfaceCurrents:
    """Reconstruct the equivalent currents on a surface from a spherical scan.

    This is source reconstruction for antenna diagnostics. A faulty element shows as a weak spot.

    Returns:
        `SurfaceCurrents` with the electric current `j` in A/m and the magnetic current `m` in V/m,
        each (F, K, 3) for F frequencies and K points on the surface.

    Raises:
        AccuracyError: if the estimated error is above `tolerance`.

    Examples:
        A dipole at x = 20 mm appears at that place on a plane through it.

        >>> import numpy as np
        >>> import fieldfold as ff
        >>> dipole = ff.Dipoles([0.02, 0, 0], electric=[0, 1e-3, 0])
        >>> scan = dipole.sample("10GHz", "0:180:15", "0:345:15")
        >>> currents = ff.equivalent_currents(scan, "plane:60x30mm")
        >>> strongest = np.linalg.norm(currents.j[0], axis=1).argmax()
        >>> print(f"x = {currents.points[strongest, 0]:.2f} m")
        x = 0.02 m
    """
    if not options.has_surface:
        raise InputError("give at least one surface")
    options.check(wants_currents=True)
    refusal = "equivalent currents need samples on a sphere"
    scan = open_as(SphereSamples, options.source, refusal, **options.reading())
    scan.require_complete()
    if options.reference is not None:
        scan = calibrate(scan, options, partial(_recover_reference, options=options))[0]
    recovery = _recover_on_surfaces(scan, options, wants_currents=True)
    recovery.check_error(options.tolerance)
    currents = recovery.currents()
    write_output(currents, options)
    return currents


def _recover_on_surfaces(
    scan: SphereSamples, options: RecoverOptions | CurrentsOptions, *, wants_currents: bool
) -> Recovery:
    surfaces, basis = surfaces_and_basis(options)
    cell, cutoff = options.cell, options.mode_cutoff
    if options.method != "default" and basis is not None:
        cell, cutoff = basis.cell, basis.dynamic_range
    elif options.method == "default" and wants_currents:
        cutoff = cutoff or SMOOTHING
    return Recovery.of(
        scan,
        surfaces,
        basis=basis,
        probe=_probe(options, scan),
        method=options.method,
        dynamic_range=cutoff,
        cell=cell,
        seed=options.seed,
    )


def _probe(options: RecoverOptions | CurrentsOptions, scan: Scan) -> Probe | None:
    probe = options.probe
    return probe if probe is None or isinstance(probe, Probe) else _open_probe(probe, scan)


def _open_probe(source: Source, scan: Scan) -> Probe:
    """The probe with this pattern, interpolated if the scan has other frequencies."""
    if is_path(source) and (guide := OpenWaveguide.from_name(str(source))):
        return Probe(guide)
    pattern = open_data(source)
    if isinstance(pattern, FieldModel):
        return Probe.from_waves(pattern)
    if not isinstance(pattern, SphereSamples | Expansion):
        raise InputError(f"{name_of(source)}: a probe's pattern must be on a sphere")
    if np.isnan(pattern.frequency).any():
        raise InputError(
            f"{name_of(source)}: the probe's file has no frequency; convert it with "
            f"{option('frequency')}"
        )
    waves = expand(pattern) if isinstance(pattern, SphereSamples) else pattern
    nearest = abs(scan.frequency[:, None] - waves.frequency).min(axis=1)
    if (nearest <= _SAME_FREQUENCY * scan.frequency).all() or len(waves.frequency) == 1:
        return Probe.from_waves(waves)
    error = 0.0 if waves.error is None else float(waves.error.max())
    return Probe.from_waves(compress(waves, float(np.clip(error, *_PROBE_TOLERANCES))))
