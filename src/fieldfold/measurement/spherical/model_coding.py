"""How every recovery ends: a check of its error, and its coefficients coded as a model."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.compression.coding_problem import CodingProblem
from fieldfold.compression.compress import verified_model
from fieldfold.compression.inputs import Inputs
from fieldfold.compression.model_warnings import warn_of_advance, warn_of_sampling
from fieldfold.compression.tolerance import budget_for, floors, rounded_up
from fieldfold.compression.verification import minimum_radius, with_errors
from fieldfold.errors import AccuracyError, AccuracyWarning, warn
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.norms import norms, relative_errors
from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import format_decibels
from fieldfold.measurement.spherical.estimate import band_mean
from fieldfold.measurement.spherical.truncation import warn_of_truncation
from fieldfold.model.contents import Provenance
from fieldfold.model.field_model import FieldModel
from fieldfold.numerics.threads import serial_blas
from fieldfold.parameters import option
from fieldfold.waves.covered_power import covered_power
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.modes import Modes
from fieldfold.waves.probes.probe import Probe
from fieldfold.waves.quadrature import gauss_legendre_grid
from fieldfold.waves.radial import to_radius

UNTRUSTED = 0.03
"""Above -30 dB, side lobes and cross-polar levels are no longer worth reading."""
_NOTABLE_TRUNCATION = 0.003
"""A degree that holds the field to -50 dB was a fair choice, even if more would do better."""
_FEW_VALUES = 30
"""So many are the unknowns of degree 3. Fewer leave only a handful to spare for any antenna."""
_FINEST = 1e-7
"""No recovery is coded more finely: the transform at listed directions is not much better."""
_MAX_ERROR, _MAX_TOLERANCE = 2, 0.95
"""A field of the right size errs by 2 at most, and a tolerance must be below 1."""
_SPARE_DEGREES = 4
"""A near field is resampled with empty degrees to spare, so that its fit sees no aliasing."""
_FLOOR_MARGIN = 1.5
"""The coder's tolerance stays this far above the tightest possible, which it might just miss."""
_LEAST_SHARE = 0.05
"""Coding to this share of the error adds 0.01 dB to it."""
_NEGLIGIBLE_GAP = 1e-4
"""A gap in frequency whose error stays below -80 dB is of no concern to a range."""
_GAP_ERROR_RATIO = 5
"""A gap in frequency is reported only if its error stands this far above the recovery's."""


def check_estimate(
    error: float, tolerance: float | None, scan: SphereSamples | PointSamples, suspect: str, *,
    is_truncated: bool = False,
) -> None:  # fmt: skip
    """Warn if the estimated `error` is large, and name a `suspect`; or if a low degree causes it.

    Raises:
        AccuracyError: if it is above `tolerance`.
    """
    name, error = scan.source or "the scan", float(np.clip(error, _FINEST, _MAX_TOLERANCE))
    estimate = f"the estimated error is {format_decibels(error)}"
    remedy = f"raise {option('degree')}" if is_truncated else "measure more"
    if tolerance is not None and error > tolerance:
        raise AccuracyError(
            f"{name}: {format_decibels(tolerance)} is out of reach: {estimate}; {remedy}, or "
            f"leave {option('tolerance')} out",
            rounded_up(error * (1 + _LEAST_SHARE**2)),
        )
    if is_truncated and error > _NOTABLE_TRUNCATION:
        warn(AccuracyWarning, f"{name}: the degree is too low for it: {estimate}; {remedy}")
    elif error > UNTRUSTED:
        warn(
            AccuracyWarning,
            f"{name}: it is too sparse or too noisy to trust: {estimate}; {remedy}, or check "
            f"{suspect}",
        )
    elif (values := int(scan.measured.any(axis=0).sum())) < _FEW_VALUES:
        warn(
            AccuracyWarning,
            f"{name}: {estimate}, but with only {values} values at each frequency it may be 10 dB "
            "too low; measure more",
        )


def share_within(share: float, error: float, tolerance: float | None) -> float:
    """The coding `share`, or a smaller one that keeps the total error within `tolerance`."""
    spare = np.inf if tolerance is None else (tolerance / max(error, _FINEST)) ** 2 - 1
    return float(np.clip(np.sqrt(max(spare, 0) / 2), _LEAST_SHARE, share))


def misfit(waves: Expansion, scan: SphereSamples, probe: Probe | None) -> RealArray:
    """The relative error of the waves' signal at the scan's own values, at each frequency."""
    got = probe.signal(waves, like=scan) if probe else waves.evaluate(like=scan)
    return relative_errors((got.e_theta, got.e_phi), (scan.e_theta, scan.e_phi))


def encode_recovery(
    waves: Expansion,
    scan: SphereSamples,
    probe: Probe | None,
    coverage: Coverage,
    errors: RealArray,
    power: RealArray,
    method: str,
    *,
    share: float,
    in_holes: RealArray | float = 0.0,
) -> FieldModel:
    """`encode_waves` for a spherical scan, with warnings of what the scan lacks."""
    model = encode_waves(
        waves, coverage, errors, power,
        Provenance(method, scan.source, int(scan.measured.sum()), scan.radius),
        scan.meaning | ({"quantity": scan.quantity.probe_corrected()} if probe else {}),
        lambda decoded: misfit(decoded, scan, probe), share=share,
    )  # fmt: skip
    warn_of_sampling(model, [scan], in_holes + 0 * errors)
    warn_of_advance(model)
    warn_of_truncation(model, waves, scan)
    return model


def encode_waves(
    waves: Expansion,
    coverage: Coverage,
    errors: RealArray,
    power: RealArray,
    provenance: Provenance,
    meaning: dict[str, Any],
    misfits: Callable[[Expansion], RealArray],
    *,
    share: float,
    finest: float = _FINEST,
) -> FieldModel:
    """The coefficients, coded to a `share` of their `errors` (F,), which adds little to those.

    Args:
        power: (F,) weights the frequencies in the error over the whole band.
        meaning: the model's quantity, medium and powers.
        misfits: gives the error (F,) of the decoded waves at the scan's values.
        finest: smaller errors are coded as if they were this large.
    """
    radius = provenance.sample_radius
    waves, errors = replace(waves, sample_radius=radius), np.minimum(errors, _MAX_ERROR)
    # Frequencies that are far better than the band as a whole gain nothing from being coded so.
    finest = min(max(band_mean(errors, power) / 2, finest), UNTRUSTED)
    goal = share * np.clip(errors, finest, UNTRUSTED)
    # A near field is coded on its own sphere, where its error is known.
    data: Expansion | SphereSamples = waves
    if radius is not None:
        data = waves.evaluate(
            None, *gauss_legendre_grid(waves.degree + _SPARE_DEGREES), radius, grid=True
        )
    with serial_blas():
        wanted = _on_sphere(waves, radius, waves.modes)
        covered = covered_power(wanted, waves.modes, coverage)
        # Outside the scan the field may be far stronger, which must not loosen the code.
        inside = np.sqrt(np.minimum(covered / norms((wanted,)) ** 2, 1))
        problem = CodingProblem.of(Inputs.of(data), float(goal.max()), None, None)
        tolerance = np.maximum(goal * inside, _FLOOR_MARGIN * floors(problem.fit))
        problem = replace(problem, budget=budget_for(problem.fit, tolerance))
        model = verified_model(problem, "default").model
        decoded = replace(model.expansion(), error=np.zeros(1), sample_radius=radius)
        decoded = decoded.recentred()
        modes = Modes(*[max(decoded.degree, waves.degree)] * 2)
        difference = _on_sphere(decoded, radius, modes) - waves.modes.resize(wanted, modes)
        errors = np.sqrt(errors**2 + covered_power(difference, modes, coverage) / covered)
    total = band_mean(errors, power)
    model = replace(
        model,
        tolerance=min(total, _MAX_TOLERANCE),
        coverage=coverage,
        gaps=tuple(
            gap for gap in model.gaps if gap.error > max(_GAP_ERROR_RATIO * total, _NEGLIGIBLE_GAP)
        ),
        provenance=provenance,
        **meaning,
    )
    model = with_errors(model, misfits(decoded), errors, band_mean=total)
    return replace(model, minimum_radius=minimum_radius(model))


def _on_sphere(waves: Expansion, radius: float | None, modes: Modes) -> ComplexArray:
    """The coefficients of r E exp(+jkr) at `radius`, in `modes`."""
    coefficients = waves.modes.resize(waves.coefficients, modes)
    if radius is None:
        return coefficients
    return to_radius(coefficients, modes, waves.wavenumber * radius)
