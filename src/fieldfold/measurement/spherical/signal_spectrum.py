"""The spherical waves of a scan's two signals, by the method that suits its positions."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.meaning import Medium
from fieldfold.fields.samples import SphereSamples
from fieldfold.measurement.spherical.completed_scan import completed, has_unseen_gaps
from fieldfold.measurement.spherical.estimate import Estimate
from fieldfold.measurement.spherical.hold_out import hold_outs, mean_square
from fieldfold.measurement.spherical.scan import (
    measurements_of,
    shares_positions,
    used_positions,
    wider_modes,
)
from fieldfold.measurement.spherical.source_recovery import recover_from_sources
from fieldfold.measurement.spherical.sparse_recovery import completed_fit, first_fit, recover_sparse
from fieldfold.measurement.spherical.valdez import methods as valdez
from fieldfold.progress import report
from fieldfold.waves.fitting.estimation import estimated_fits
from fieldfold.waves.ground import with_images
from fieldfold.waves.modes import Modes
from fieldfold.waves.synthesis import spreading

_GRID_TARGET = 1e-5
"""A fit to a grid goes no further than -100 dB, which no range reaches."""
_MAX_DIRECT_POSITIONS = 1500
"""Beyond this, the search for the degree of a least-squares fit takes over a few seconds."""
_CREDIBLE_NOISE, _MANY_POSITIONS = 0.01, 100
"""An error above -40 dB is put down to noise only if there are positions for all the modes. With no
degree, so many positions are taken to suffice, which spares a large noisy scan the priors' time."""
_MAX_BROKEN_RINGS = 0.26
"""Of a grid's rings: two dead probes on a small arch. Beyond that the scan counts as sparse."""
_COMPLETION_MARGIN = 2
"""The error of a completed scan at its worst frequency, over the held-out error of the band."""
_LOWER_DEGREE_PREFERENCE = 1.4
"""A lower degree amplifies that error less, so it is kept even if its estimate is 3 dB higher."""
_FINEST_FROM_SOURCES = 5e-4
"""The source prior is learnt in single precision, and cannot improve on an error of -66 dB."""
_LEAST_NOISE = 2e-4
"""No range's noise is below -74 dB. A held-out error that is so small comes from missing degrees,
which a fit does not average out as it does noise."""
_DECISIVE_FOR_SOURCES, _DECISIVE_FOR_MODES = 2.5, 1.7
"""If one prior predicts the same held-out positions so many times better, the other would get next
to no weight, and is not finished. The source prior takes longer, and so is given up sooner."""


def has_whole_rings(scan: SphereSamples) -> bool:
    """Whether the scan is a grid that lacks at most some rings or arcs, at every frequency alike.

    Neighbours along a ring predict each other too well for held-out positions to test anything.
    """
    measured = scan.measured
    if not (scan.is_grid and shares_positions(scan)):
        return False
    is_broken = measured[0].any(axis=-1) & ~measured[0].all(axis=-1)
    return bool(is_broken.any(axis=0).sum() <= _MAX_BROKEN_RINGS * len(scan.theta))


def signal_spectrum(
    scan: SphereSamples,
    modes: Modes,
    degree: int | None,
    method: str,
    seed: int,
    boxes: Sequence[RealArray] = (),
) -> Estimate:
    """The coefficients of the two signals, taken as E_theta and E_phi.

    A search for the sources starts in the `boxes`, if there are any.
    """
    whole = with_images(scan) if scan.medium is Medium.PERFECT_GROUND else scan
    if method != "default":
        return _by_valdez(whole, modes, scan.coverage, method, seed)
    if has_whole_rings(scan):
        return _by_direct_fit(scan, degree)[0]
    if not shares_positions(scan):
        return _with_varying_positions(scan, whole, modes, degree, seed)
    # Where the values outnumber the antenna's modes, least squares beats any prior.
    reference, positions = None, used_positions(scan).sum()
    is_determined = degree is not None and scan.measured[0].sum() > 2 * modes.count
    if is_determined or degree is None or positions <= _MAX_DIRECT_POSITIONS:
        reference, is_coarse = _by_direct_fit(scan, None)
        # To least squares, a field that is sampled too sparsely looks like a noisy one.
        is_sparse = positions < (modes.count if degree else min(modes.count, _MANY_POSITIONS))
        if not (is_coarse or (is_sparse and reference.error > _CREDIBLE_NOISE)):
            return reference
    return _by_priors(scan, whole, modes, reference, seed, boxes)


def _by_priors(
    scan: SphereSamples,
    whole: SphereSamples,
    modes: Modes,
    reference: Estimate | None,
    seed: int,
    boxes: Sequence[RealArray],
) -> Estimate:
    """The priors on modes and on sources, each as far as the held-out positions support it."""
    measurements = measurements_of(whole, modes)
    first, from_sources = first_fit(measurements, seed), None
    max_held_out = _DECISIVE_FOR_MODES * first.held_out
    if first.held_out > _FINEST_FROM_SOURCES and (
        found := recover_from_sources(measurements, scan.coverage, seed, max_held_out, boxes)
    ):
        from_sources, held_out = found
        if first.held_out > _DECISIVE_FOR_SOURCES * held_out:
            return from_sources
    estimate = completed_fit(first, scan.coverage)
    if estimate.error < estimate.held_out < _LEAST_NOISE:
        estimate = replace(estimate, errors=estimate.errors * estimate.held_out / estimate.error)
    if reference := reference or _with_wider_modes(scan, whole, modes, seed):
        is_better = reference.modes.degree <= modes.degree and reference.error < estimate.error
        # With values to spare, what the modes cannot hold passes for noise and is not counted.
        estimate = reference if is_better else estimate.checked_against(reference, modes)
    return estimate if from_sources is None else estimate.blended_with(from_sources)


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
    between = signal_spectrum(full, modes, degree, "default", seed)
    if has_whole_rings(full) or used_positions(full).sum() <= _MAX_DIRECT_POSITIONS:
        # The completion's own error lies in the modes too, and draws a search to too high a degree.
        fewer = _by_direct_fit(full, None, _COMPLETION_MARGIN * at_positions.held_out)[0]
        preference = _LOWER_DEGREE_PREFERENCE if has_whole_rings(full) else 1
        is_as_good = fewer.error < preference * between.error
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
