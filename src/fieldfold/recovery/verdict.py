"""How every recovery ends: a verdict on its error, and its coefficients coded as a model."""

import warnings
from dataclasses import replace

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.compression.compress import compress
from fieldfold.errors import (
    AccuracyError,
    AccuracyWarning,
    FrequencyGapWarning,
    warn,
)
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.metrics import relative_errors
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import format_decibels
from fieldfold.model.contents import Provenance, describe_gaps
from fieldfold.model.field_model import FieldModel
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.probe import Probe
from fieldfold.waves.quadrature import gauss_legendre_grid

UNTRUSTED = 0.03


def judged(estimate: float, tolerance: float | None, scan: SphereSamples, suspect: str) -> float:
    """The estimated error, with a warning that names `suspect` if it is large.

    Raises:
        AccuracyError: if it is above `tolerance`.
    """
    error = float(np.clip(estimate, 1e-7, 0.95))
    if tolerance is not None and error > tolerance:
        raise AccuracyError(
            f"{scan.source or 'the scan'}: {format_decibels(tolerance)} is out of reach: the "
            f"estimated error is {format_decibels(error)}; measure more, or leave --tol out",
            error,
        )
    if error > UNTRUSTED:
        warn(
            AccuracyWarning,
            f"{scan.source or 'the scan'}: it is too sparse or too noisy to trust: the "
            f"estimated error is {format_decibels(error)}; measure more, or check {suspect}",
        )
    return error


def misfit(waves: Expansion, scan: SphereSamples, probe: Probe | None) -> RealArray:
    """The relative error of the waves' signal at the scan's own values, at each frequency."""
    got = probe.signal(waves, like=scan) if probe else waves.evaluate(like=scan)
    return relative_errors((got.e_theta, got.e_phi), (scan.e_theta, scan.e_phi))


def coded(
    waves: Expansion,
    scan: SphereSamples,
    probe: Probe | None,
    coverage: Coverage,
    error: float,
    method: str,
    *,
    share: float = 0.25,
) -> FieldModel:
    """The coefficients, coded to a `share` of their `error`, which adds almost nothing to it."""
    waves = replace(waves, sample_radius=scan.radius)
    # A near field is coded on its own sphere, where its error is known.
    data: Expansion | SphereSamples = waves
    if scan.radius is not None:
        grid = gauss_legendre_grid(waves.degree + 4)
        data = waves.evaluate(None, *grid, scan.radius, grid=True)
    with warnings.catch_warnings():  # gaps are judged below, against the recovery's own error
        warnings.simplefilter("ignore", FrequencyGapWarning)
        model = compress(data, share * min(error, UNTRUSTED))
    total = float(np.hypot(error, model.error))
    if gaps := tuple(gap for gap in model.gaps if gap.error > 5 * total):
        warn(FrequencyGapWarning, describe_gaps(gaps))
    model = replace(model, gaps=gaps)
    decoded = replace(model.expansion(), error=np.zeros(1), sample_radius=scan.radius)
    values = int((~np.isnan([scan.e_theta, scan.e_phi])).sum())
    model = replace(
        model,
        tolerance=total,
        error=float(misfit(decoded if probe else model.expansion(), scan, probe).max()),
        estimated_error=total,
        coverage=coverage,
        provenance=Provenance(method, scan.source, values, scan.radius),
        quantity=scan.quantity.probe_corrected() if probe else scan.quantity,
        medium=scan.medium,
    )
    return model
