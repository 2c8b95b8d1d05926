"""From a full, truncated or sparse scan to a model, with an estimate of its error."""

from dataclasses import replace

import numpy as np

from fieldfold.arrays import ComplexArray
from fieldfold.compression.tolerance import CODING_SHARE
from fieldfold.errors import InputError
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.meaning import Medium
from fieldfold.fields.samples import SphereSamples
from fieldfold.measurement.spherical.completed_scan import completed, has_unseen_gaps
from fieldfold.measurement.spherical.estimate import Estimate, band_mean
from fieldfold.measurement.spherical.hold_out import hold_outs, mean_square
from fieldfold.measurement.spherical.model_coding import (
    check_estimate,
    encode_recovery,
    misfit,
    share_within,
)
from fieldfold.measurement.spherical.scan import (
    measurements_of,
    modes_for,
    prepare_scan,
    used_positions,
    wider_modes,
)
from fieldfold.measurement.spherical.sparse_recovery import recover_sparse
from fieldfold.measurement.spherical.valdez import methods as valdez
from fieldfold.memory import require_memory
from fieldfold.model.field_model import FieldModel
from fieldfold.numerics.threads import serial_blas
from fieldfold.parameters import option
from fieldfold.progress import report
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.fitting.estimation import estimated_fits
from fieldfold.waves.ground import with_images
from fieldfold.waves.modes import Modes
from fieldfold.waves.probes.probe import Probe
from fieldfold.waves.radial import to_far_field
from fieldfold.waves.synthesis import spreading

METHODS = ("default", *valdez.METHODS)
_FIRST_ORDER, _HIGHER_ORDER_SHARE = 1e-6, 0.03
"""A probe's higher orders are ignored below -120 dB, or below this share of the scan's error."""
_MAX_CORRECTIONS = 6
"""Each correction for them repeats the recovery. If they do not settle, the error shows it."""
_BYTES_PER_VALUE = 150.0
"""A rough figure for the memory: about nine complex arrays of the scan's size."""
_GRID_TARGET = 1e-5
"""A fit to a grid goes no further than -100 dB, which no range reaches."""
_MAX_DIRECT_POSITIONS = 1500
"""Beyond this, the search for the degree of a least-squares fit takes over a few seconds."""
_MAX_BROKEN_RINGS = 0.26
"""Of a grid's rings: two dead probes on a small arch. Beyond that the scan counts as sparse."""
_COMPLETION_MARGIN = 2
"""The error of a completed scan at its worst frequency, over the held-out error of the band."""
_LOWER_DEGREE_PREFERENCE = 1.4
"""A lower degree amplifies that error less, so it is kept even if its estimate is 3 dB higher."""
_SPARSE_SHARE = 0.25
"""A sparse scan's estimate may be a few dB high, so it is coded well below that."""


def recover_scan(
    scan: SphereSamples,
    *,
    degree: int | None,
    probe: Probe | None,
    method: str,
    tolerance: float | None,
    seed: int,
) -> FieldModel:
    """See `fieldfold.recover`."""
    if method not in METHODS:
        raise InputError(f"the method must be one of {', '.join(METHODS)}, not {method!r}")
    scan = prepare_scan(scan)
    if probe is not None and scan.medium is Medium.PERFECT_GROUND:
        # The image of a probe is another probe, so its signals have no exact images.
        scan = replace(scan, medium=Medium.REAL_GROUND)
    modes = modes_for(scan, degree)
    size = _BYTES_PER_VALUE * len(scan.frequency) * max(modes.count, scan.e_phi[0].size)
    require_memory(
        size, f"recovering degree {modes.degree}", f"lower {option('degree')}, or split the band"
    )
    # Asked first, so that a probe that does not fit is refused before the work.
    higher_orders = probe.higher_order_share(modes, scan.frequency, scan.radius) if probe else 0.0
    with serial_blas():
        estimate = _spectrum(scan, modes, degree, method, seed)
        far = _far_field(estimate.coefficients, estimate.modes, scan, probe)
        waves = Expansion(scan.frequency, far, estimate.modes, error=np.zeros(1), frame=scan.frame)
        if probe is not None and higher_orders > max(
            _FIRST_ORDER, _HIGHER_ORDER_SHARE * estimate.error
        ):
            waves, estimate = _without_higher_orders(
                waves, estimate, modes, scan, probe, method, seed
            )
    check_estimate(
        estimate.error, tolerance, scan, option("degree"), is_truncated=estimate.is_truncated
    )
    share = CODING_SHARE if method == "default" and _has_whole_rings(scan) else _SPARSE_SHARE
    share = share_within(share, estimate.error, tolerance)
    return encode_recovery(
        waves, scan, probe, estimate.coverage, estimate.errors, estimate.power, method,
        share=share, in_holes=estimate.in_holes,
    )  # fmt: skip


def _has_whole_rings(scan: SphereSamples) -> bool:
    """Whether the scan is a grid that lacks at most some rings or arcs, at every frequency alike.

    Neighbours along a ring predict each other too well for held-out positions to test anything.
    """
    measured = scan.measured
    if not scan.is_grid or not (measured == measured[0]).all():
        return False
    is_broken = measured[0].any(axis=-1) & ~measured[0].all(axis=-1)
    return bool(is_broken.any(axis=0).sum() <= _MAX_BROKEN_RINGS * len(scan.theta))


def _spectrum(
    scan: SphereSamples, modes: Modes, degree: int | None, method: str, seed: int
) -> Estimate:
    """The coefficients of the two signals, taken as E_theta and E_phi."""
    coverage, measured = scan.coverage, scan.measured
    whole = with_images(scan) if scan.medium is Medium.PERFECT_GROUND else scan
    if method != "default":
        return _by_valdez(whole, modes, coverage, method, seed)
    if _has_whole_rings(scan):
        return _by_direct_fit(scan, degree)[0]
    if not (measured == measured[0]).all():
        return _with_varying_positions(scan, whole, modes, degree, seed)
    # Where the values outnumber the antenna's modes, least squares beats any prior.
    reference = None
    if measured[0].any(axis=0).sum() <= _MAX_DIRECT_POSITIONS:
        reference, is_coarse = _by_direct_fit(scan, None)
        if reference.modes.degree <= modes.degree and not is_coarse:
            return reference
    estimate = recover_sparse(measurements_of(whole, modes), coverage, seed)
    reference = reference or _with_wider_modes(scan, whole, modes, seed)
    if reference is None:
        return estimate
    if reference.modes.degree <= modes.degree and reference.error < estimate.error:
        return reference
    # With values to spare, what the modes cannot hold passes for noise and is not counted.
    return estimate.checked_against(reference, modes)


def _with_wider_modes(
    scan: SphereSamples, whole: SphereSamples, modes: Modes, seed: int
) -> Estimate | None:
    """A recovery that shows whether `modes` are too few. `whole` is the scan with its images."""
    if (wider := wider_modes(scan, modes)) is None:
        return None
    report(f"checking against degree {wider.degree}")
    return recover_sparse(measurements_of(whole, wider), scan.coverage, seed)


def _with_varying_positions(
    scan: SphereSamples, whole: SphereSamples, modes: Modes, degree: int | None, seed: int
) -> Estimate:
    estimate = recover_sparse(measurements_of(whole, modes), scan.coverage, seed)
    reference = _with_wider_modes(scan, whole, modes, seed) or estimate
    if not has_unseen_gaps(scan):
        return estimate.checked_against(reference, modes)
    report("filling the gaps between the positions")
    at_positions = min(estimate, reference, key=lambda each: each.held_out)
    full = completed(scan, at_positions)
    between = _spectrum(full, modes, degree, "default", seed)
    if _has_whole_rings(full) or used_positions(full).sum() <= _MAX_DIRECT_POSITIONS:
        # The completion's own error lies in the modes too, and draws a search to too high a degree.
        fewer = _by_direct_fit(full, None, _COMPLETION_MARGIN * at_positions.held_out)[0]
        is_as_good = fewer.error < _LOWER_DEGREE_PREFERENCE * between.error
        between = fewer if is_as_good and fewer.modes.degree < between.modes.degree else between
    # Of that error, what lies in the modes that are kept passes for a part of the field.
    kept = np.sqrt(min(between.modes.count / at_positions.modes.count, 1))
    return replace(between, errors=np.hypot(between.errors, kept * at_positions.errors))


def _by_valdez(
    scan: SphereSamples, modes: Modes, coverage: Coverage, method: str, seed: int
) -> Estimate:
    measurements = measurements_of(scan, modes)
    report(f"running {method} without the held-out values")
    held = hold_outs(measurements, np.random.default_rng(seed))[0]
    trial = measurements.forward(valdez.solve(measurements.only(~held), method, seed=seed))
    held_out_error = mean_square(trial - measurements.values, held, measurements.area)
    level = mean_square(measurements.values, measurements.measured, measurements.area)
    report(f"running {method}")
    found = valdez.solve(measurements, method, seed=seed)
    errors = np.full(len(found), np.sqrt(held_out_error / level))
    return Estimate(found, modes, coverage, errors, np.ones(len(found)))


def _by_direct_fit(
    scan: SphereSamples, degree: int | None, target: float = _GRID_TARGET
) -> tuple[Estimate, bool]:
    """The transform or least squares, with the noise filtered; and whether sampling limits it."""
    fit = estimated_fits(scan, degree=degree, target=target)[0]
    coefficients = fit.coefficients
    if scan.radius is not None:
        coefficients = coefficients / spreading(WAVENUMBER_PER_HERTZ * scan.frequency, scan.radius)
    return Estimate(
        coefficients, fit.modes, fit.coverage, fit.error, fit.area_level**2,
        in_holes=fit.error_in_holes, is_truncated=fit.is_truncated,
    ), fit.is_coarse and fit.error.max() > target  # fmt: skip


def _far_field(
    spectrum: ComplexArray, modes: Modes, scan: SphereSamples, probe: Probe | None
) -> ComplexArray:
    if probe is not None:
        return probe.corrected(spectrum, modes, scan.frequency, scan.radius)
    if scan.radius is None:
        return spectrum
    return to_far_field(spectrum, modes, WAVENUMBER_PER_HERTZ * scan.frequency * scan.radius)


def _without_higher_orders(
    waves: Expansion,
    estimate: Estimate,
    modes: Modes,
    scan: SphereSamples,
    probe: Probe,
    method: str,
    seed: int,
) -> tuple[Expansion, Estimate]:
    """Improve a first-order result for a probe that has higher orders too."""
    count = len(scan.frequency)
    signals = np.stack([scan.e_theta, scan.e_phi], axis=1).reshape(count, -1)
    values = int((~np.isnan(signals)).sum(axis=1).min())
    report("correcting for the probe's higher orders")
    # A direct fit of the probe's signals needs half as many values again as unknowns.
    if method == "default" and values >= 3 * modes.count and scan.coverage.is_whole:
        theta, phi = (np.tile(angles, 2) for angles in scan.directions())
        chi = np.repeat([0, np.pi / 2], len(theta) // 2)
        far = probe.fit(signals, modes, scan.frequency, scan.radius, theta, phi, chi)
        waves = replace(waves, coefficients=far, modes=modes)
        share = np.sqrt(2 * modes.count / (values - 2 * modes.count))
        return waves, replace(estimate, errors=misfit(waves, scan, probe) * share)
    # Too few values for that. The part of the signal that is not of first order is worked out from
    # the last result and taken away, until the result settles.
    for _ in range(_MAX_CORRECTIONS):
        first_order = measurements_of(scan, estimate.modes).forward(estimate.coefficients)
        if scan.radius is not None:
            first_order *= spreading(waves.wavenumber, scan.radius)
        whole = probe.signal(waves, like=scan)
        parts = first_order.reshape(count, 2, *scan.e_phi.shape[1:])
        cleaned = replace(
            scan,
            e_theta=scan.e_theta - whole.e_theta + parts[:, 0],
            e_phi=scan.e_phi - whole.e_phi + parts[:, 1],
        )
        estimate, earlier = _spectrum(cleaned, modes, modes.degree, method, seed), waves
        far = _far_field(estimate.coefficients, estimate.modes, scan, probe)
        waves = replace(waves, coefficients=far, modes=estimate.modes)
        change = waves.errors_against(earlier)
        if band_mean(change, estimate.power) <= estimate.error:
            return waves, estimate
    return waves, replace(estimate, errors=change)
