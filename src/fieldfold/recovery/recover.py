"""From a full, truncated or sparse scan to a model, with a verdict on its error."""

from dataclasses import replace

import numpy as np

from fieldfold.arrays import ComplexArray
from fieldfold.errors import InputError
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.samples import SphereSamples
from fieldfold.memory import require_memory
from fieldfold.model.field_model import FieldModel
from fieldfold.numerics.threads import serial_blas
from fieldfold.progress import report
from fieldfold.recovery.hold_out import hold_outs, mean_square
from fieldfold.recovery.learned import Estimate, recover_learned
from fieldfold.recovery.scan import measurements_of, modes_for, tidied
from fieldfold.recovery.valdez import methods as valdez
from fieldfold.recovery.verdict import coded, judged, misfit
from fieldfold.waves.expand import fit_samples
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.modes import Modes
from fieldfold.waves.probe import Probe
from fieldfold.waves.radial import to_far_field
from fieldfold.waves.synthesis import spreading

METHODS = ("default", *valdez.METHODS)
_FIRST_ORDER = 1e-6
_MOST_CORRECTIONS = 6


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
    scan = tidied(scan)
    modes = modes_for(scan, degree)
    size = 150.0 * len(scan.frequency) * max(modes.count, scan.e_phi[0].size)
    require_memory(size, f"recovering degree {modes.degree}", "lower --degree, or split the band")
    # Asked first, so that a probe that does not fit is refused before the work.
    higher_orders = probe.higher_order_share(modes, scan.frequency, scan.radius) if probe else 0.0
    with serial_blas():
        estimate, modes, coverage = _spectrum(scan, modes, degree, method, seed)
        far = _far_field(estimate.coefficients, modes, scan, probe)
        waves = Expansion(scan.frequency, far, modes, error=np.zeros(1), frame=scan.frame)
        if probe is not None and higher_orders > max(_FIRST_ORDER, 0.03 * estimate.error):
            waves, estimate = _without_higher_orders(waves, estimate, scan, probe, method, seed)
    error = judged(estimate.error, tolerance, scan, "--degree")
    return coded(waves, scan, probe, coverage, error, method)


def _spectrum(
    scan: SphereSamples, modes: Modes, degree: int | None, method: str, seed: int
) -> tuple[Estimate, Modes, Coverage]:
    """The coefficients of the two signals, taken as E_theta and E_phi."""
    is_complete = not (np.isnan(scan.e_theta).any() or np.isnan(scan.e_phi).any())
    if method == "default" and scan.is_grid and is_complete:
        return _of_complete_grid(scan, degree)
    measurements, coverage = measurements_of(scan, modes), scan.coverage
    if method == "default":
        return recover_learned(measurements, coverage, seed), modes, coverage
    report(f"running {method} without the held-out values")
    held = hold_outs(measurements, np.random.default_rng(seed))[0]
    trial = measurements.forward(valdez.solve(measurements.only(~held), method, seed=seed))
    missed = mean_square(trial - measurements.values, held, measurements.area)
    power = mean_square(measurements.values, measurements.measured, measurements.area)
    report(f"running {method}")
    found = valdez.solve(measurements, method, seed=seed)
    return Estimate(found, float(np.sqrt(missed / power))), modes, coverage


def _of_complete_grid(scan: SphereSamples, degree: int | None) -> tuple[Estimate, Modes, Coverage]:
    """The direct transform, or least squares on a truncated sphere.

    The values outnumber the unknowns, and the surplus does the work of held-out samples.
    """
    fit = fit_samples(scan, degree=degree, target=1e-5, denoise=True)
    taken = min(fit.modes.count * fit.coverage.fraction() / scan.e_phi[0].size, 0.8)
    share = max(taken / (1 - taken), fit.is_coarse)
    squares = np.maximum(share * fit.residual**2, fit.between**2 - fit.residual**2)
    error = np.sqrt(np.average(squares, weights=fit.level**2))
    coefficients = fit.coefficients
    if scan.radius is not None:
        coefficients = coefficients / spreading(WAVENUMBER_PER_HERTZ * scan.frequency, scan.radius)
    return Estimate(coefficients, float(error)), fit.modes, fit.coverage


def _far_field(
    spectrum: ComplexArray, modes: Modes, scan: SphereSamples, probe: Probe | None
) -> ComplexArray:
    if probe is not None:
        return probe.corrected(spectrum, modes, scan.frequency, scan.radius)
    if scan.radius is None:
        return spectrum
    return to_far_field(spectrum, modes, WAVENUMBER_PER_HERTZ * scan.frequency * scan.radius)


def _without_higher_orders(
    waves: Expansion, estimate: Estimate, scan: SphereSamples, probe: Probe, method: str, seed: int
) -> tuple[Expansion, Estimate]:
    """Improve a first-order result for a probe that has higher orders too."""
    modes, count = waves.modes, len(scan.frequency)
    signals = np.stack([scan.e_theta, scan.e_phi], axis=1).reshape(count, -1)
    values = int((~np.isnan(signals)).sum(axis=1).min())
    report("correcting for the probe's higher orders")
    if method == "default" and values >= 3 * modes.count and scan.coverage.is_whole:
        theta, phi = (np.tile(angles, 2) for angles in scan.directions())
        chi = np.repeat([0, np.pi / 2], len(theta) // 2)
        far = probe.fit(signals, modes, scan.frequency, scan.radius, theta, phi, chi)
        waves = replace(waves, coefficients=far)
        share = np.sqrt(2 * modes.count / (values - 2 * modes.count))
        return waves, Estimate(
            far, float(np.sqrt(np.mean(misfit(waves, scan, probe) ** 2)) * share)
        )
    # Too few values for that. The part of the signal that is not of first order is worked out from
    # the last result and taken away, until the result settles.
    for _ in range(_MOST_CORRECTIONS):
        first_order = measurements_of(scan, modes).forward(estimate.coefficients)
        if scan.radius is not None:
            first_order *= spreading(waves.wavenumber, scan.radius)
        whole, parts = (
            probe.signal(waves, like=scan),
            first_order.reshape(count, 2, *scan.e_phi.shape[1:]),
        )
        cleaned = replace(
            scan,
            e_theta=scan.e_theta - whole.e_theta + parts[:, 0],
            e_phi=scan.e_phi - whole.e_phi + parts[:, 1],
        )
        estimate, earlier = (
            _spectrum(cleaned, modes, modes.degree, method, seed)[0],
            waves.coefficients,
        )
        waves = replace(waves, coefficients=_far_field(estimate.coefficients, modes, scan, probe))
        change = float(np.linalg.norm(waves.coefficients - earlier) / np.linalg.norm(earlier))
        if change <= estimate.error:
            return waves, estimate
    return waves, replace(estimate, error=change)
