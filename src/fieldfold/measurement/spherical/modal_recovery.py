"""From a full, truncated or sparse scan to a model, with an estimate of its error."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.compression.tolerance import CODING_SHARE
from fieldfold.errors import InputError
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.meaning import Medium
from fieldfold.fields.samples import SphereSamples
from fieldfold.measurement.spherical.estimate import Estimate, band_mean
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
)
from fieldfold.measurement.spherical.signal_spectrum import has_whole_rings, signal_spectrum
from fieldfold.measurement.spherical.valdez import methods as valdez
from fieldfold.memory import require_memory
from fieldfold.model.field_model import FieldModel
from fieldfold.numerics.threads import serial_blas
from fieldfold.parameters import option
from fieldfold.progress import report
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.fitting.expand import exact_grid_modes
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
_FINEST_FIT = 1e-6
"""Only an exact transform claims less than -120 dB. Below that, a solver's ridge and rounding set
the error, and no estimate counts those."""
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
    scan = _as_probed(scan, probe)
    waves, estimate = far_field_estimate(scan, degree, probe, method, seed)
    suspect = option("degree")
    if scan.radius is not None:
        suspect += ", and that the scan's sphere encloses the antenna"
    check_estimate(estimate.error, tolerance, scan, suspect, is_truncated=estimate.is_truncated)
    share = CODING_SHARE if method == "default" and has_whole_rings(scan) else _SPARSE_SHARE
    share = share_within(share, estimate.error, tolerance)
    model = encode_recovery(
        waves, scan, probe, estimate.coverage, estimate.errors, estimate.power, method,
        share=share, in_holes=estimate.in_holes,
    )  # fmt: skip
    return replace(model, source_map=estimate.source_map)


def far_field_estimate(
    scan: SphereSamples,
    degree: int | None,
    probe: Probe | None,
    method: str,
    seed: int,
    boxes: Sequence[RealArray] = (),
) -> tuple[Expansion, Estimate]:
    """The antenna's waves and the estimate of its signals, for a scan from `prepare_scan`.

    `boxes` are the bounds of any surfaces that enclose the antenna.
    """
    scan = _as_probed(scan, probe)
    modes = modes_for(scan, degree)
    size = _BYTES_PER_VALUE * len(scan.frequency) * max(modes.count, scan.e_phi[0].size)
    require_memory(
        size, f"recovering degree {modes.degree}", f"lower {option('degree')}, or split the band"
    )
    # Asked first, so that a probe that does not fit is refused before the work.
    higher_orders = probe.higher_order_share(modes, scan.frequency, scan.radius) if probe else 0.0
    with serial_blas():
        estimate = signal_spectrum(scan, modes, degree, method, seed, boxes)
        if exact_grid_modes(scan) is None:
            estimate = replace(estimate, errors=np.maximum(estimate.errors, _FINEST_FIT))
        far = _far_field(estimate.coefficients, estimate.modes, scan, probe)
        waves = Expansion(scan.frequency, far, estimate.modes, error=np.zeros(1), frame=scan.frame)
        if probe is not None and higher_orders > max(
            _FIRST_ORDER, _HIGHER_ORDER_SHARE * estimate.error
        ):
            waves, estimate = _without_higher_orders(
                waves, estimate, modes, scan, probe, method, seed, boxes
            )
    return waves, estimate


def _as_probed(scan: SphereSamples, probe: Probe | None) -> SphereSamples:
    if probe is not None and scan.medium is Medium.PERFECT_GROUND:
        # The image of a probe is another probe, so its signals have no exact images.
        return replace(scan, medium=Medium.REAL_GROUND)
    return scan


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
    boxes: Sequence[RealArray],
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
        earlier = waves
        estimate = signal_spectrum(cleaned, modes, modes.degree, method, seed, boxes)
        far = _far_field(estimate.coefficients, estimate.modes, scan, probe)
        waves = replace(waves, coefficients=far, modes=estimate.modes)
        change = waves.errors_against(earlier)
        if band_mean(change, estimate.power) <= estimate.error:
            return waves, estimate
    return waves, replace(estimate, errors=change)
