"""From a scan at any points to a model, with its valid region and its error.

The antenna is a set of dipoles whose variances are learnt from the scan. Each frequency's posterior
gives their far field and a map of its error, from which the valid region follows.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldfold.arrays import BoolArray
from fieldfold.compression.verification import with_errors
from fieldfold.errors import CoverageWarning, InputError, naming, warn
from fieldfold.fields.coverage import Coverage, theta_runs
from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.results.enclosing_surface import Surface
from fieldfold.fields.results.source_map import SourceMap
from fieldfold.fields.units import format_decibels
from fieldfold.measurement.points import scan_checks
from fieldfold.measurement.points.contradicted_values import warn_of_outliers
from fieldfold.measurement.points.crossed_currents import crossed_error
from fieldfold.measurement.points.posterior_field import FINEST, FarField, far_field
from fieldfold.measurement.points.refinement import refined
from fieldfold.measurement.points.source_search import learn_sources
from fieldfold.measurement.points.valid_directions import (
    THETA,
    mean_over,
    scanned_directions,
    valid_region,
)
from fieldfold.measurement.spherical.estimate import band_mean
from fieldfold.measurement.spherical.model_coding import check_estimate, encode_waves, share_within
from fieldfold.model.contents import Provenance
from fieldfold.model.field_model import FieldModel
from fieldfold.parameters import option
from fieldfold.progress import report
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.modes import checked_degree
from fieldfold.waves.probes.probe import Probe

POINTS_METHOD = "points"
"""What a model from here records as its method."""
_CODING_SHARE = 0.1
"""Coding to this share of the error adds 0.04 dB to it."""
_SIZE_SHARE = 0.99
"""The antenna's radius holds this share of the sources' variance."""


def recover_points(
    scan: PointSamples,
    *,
    surfaces: Sequence[Surface] = (),
    probe: Probe | None = None,
    degree: int | None = None,
    cell: float | None = None,
    tolerance: float | None = None,
    seed: int = 0,
) -> FieldModel:
    """The model of a scan. The arguments are those of `fieldfold.recover`."""
    scan.require_complete()
    degree = None if degree is None else checked_degree(degree)
    name = scan.source or "the scan"
    with naming(name):
        scan = scan_checks.usable(scan, probe)
        learner = learn_sources(scan, surfaces, probe, cell, seed)
        scan, lattice = learner.prior.receiver.scan, learner.prior.lattice
        antenna = lattice.strongest(_SIZE_SHARE)
        scan_checks.check_probe_faces(scan, antenna.centre, probe)
        centre = antenna.centre * [1, 1, not scan.medium.has_ground]
        scanned = scanned_directions(scan.position, centre)
        final = refined(learner) if scanned.all() else learner
        field = far_field(final, centre, scanned, degree)
        warn_of_outliers(scan, field.is_outlier)
        coverage = _coverage(scan, scanned, field)
    power, error, lost = (
        mean_over(coverage, each) for each in (field.power, field.error, field.lost)
    )
    errors = np.sqrt((error + lost) / power)
    estimate, is_truncated = band_mean(errors, power), bool(lost.sum() > error.sum())
    suspect = "the positions, their unit and the time convention"
    suspect += f", and that {option('surface')} encloses the antenna" * bool(surfaces)
    check_estimate(estimate, tolerance, scan, suspect, is_truncated=is_truncated)
    report("coding")
    quantity = scan.quantity.probe_corrected() if probe else scan.quantity
    waves = Expansion(scan.frequency, field.coefficients, field.modes, error=np.zeros(1))
    provenance = Provenance(POINTS_METHOD, scan.source, int(scan.measured.sum()))
    model = encode_waves(
        waves, coverage, errors, power, provenance,
        scan.meaning | {"quantity": quantity}, lambda _: field.misfits,
        share=share_within(_CODING_SHARE, estimate, tolerance),
        finest=min(FINEST, tolerance or 1),
    )  # fmt: skip
    x, y, z = (centre + model.origin).tolist()
    radius = float(np.linalg.norm(antenna.points, axis=1).max()) + lattice.pitch / 2
    if not surfaces and coverage.is_whole:
        radius = min(radius, float(np.linalg.norm(scan.position, axis=1).max()))
    sources = SourceMap.of_dipoles(final.prior.lattice.points, field.strength, scan.frequency[-1])
    model = replace(model, origin=(x, y, z), minimum_radius=radius, source_map=sources)
    _warn_of_region(name, model)
    if len(lattice.shares) > 1 and not scan_checks.has_one_polarisation(scan, centre):
        return model
    message = (
        f"{name}: the probe was never turned, so the other polarisation is a guess, and the whole "
        "field's error cannot be estimated"
    )
    if len(lattice.shares) == 1:
        crossed = crossed_error(final, lattice.components[:3, 0].real, coverage)
        message += (
            ". The error of the probe's own polarisation may reach "
            f"{format_decibels(np.hypot(estimate, crossed))}. It is about "
            f"{format_decibels(estimate)} only if all the currents are parallel to the probe"
        )
        assert model.errors is not None and model.estimated_errors is not None
        cautious = np.hypot(model.estimated_errors, crossed)
        model = with_errors(model, model.errors, cautious, band_mean=estimate)
    warn(CoverageWarning, message)
    return replace(model, estimated_error=None)


def _coverage(scan: PointSamples, scanned: BoolArray, field: FarField) -> Coverage:
    if scan.medium.has_ground:
        scanned = scanned & (np.pi / 2 > THETA)[:, None]
    levels = field.power.mean(axis=(1, 2), keepdims=True)
    coverage = valid_region(
        scanned, *((each / levels).mean(axis=0) for each in (field.error, field.power))
    )
    if coverage is None:
        raise InputError(
            "seen from the antenna its positions span no solid angle, so they give the far field "
            "in no direction; scan a wider surface, and not one line or circle"
        )
    return coverage


def _warn_of_region(name: str, model: FieldModel) -> None:
    coverage = model.coverage
    if not coverage.is_whole:
        low, high = np.degrees(theta_runs(coverage)[0])
        warn(
            CoverageWarning,
            f"{name}: it does not surround the antenna, so the model and its estimated error hold "
            f"in {coverage.fraction():.0%} of the directions, "
            f"{'within' if coverage.holes else 'for'} theta from {low:.0f} to {high:.0f} degrees",
        )
