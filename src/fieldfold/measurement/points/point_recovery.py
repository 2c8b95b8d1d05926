"""From a scan at any points to a model, with its valid region and its error.

The antenna is a set of dipoles whose variances are learnt from the scan. Each frequency's posterior
gives their far field, and draws from it map the error. Values that the learning did not see show
whether the posterior is too sure of itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import CoverageWarning, InputError, naming, warn
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.coverage import Coverage, theta_runs
from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.results.enclosing_surface import Surface
from fieldfold.fields.results.source_map import SourceMap
from fieldfold.fields.units import format_decibels
from fieldfold.measurement.points import scan_checks
from fieldfold.measurement.points.coupling import dipole_waves
from fieldfold.measurement.points.learning import Learner
from fieldfold.measurement.points.source_search import learn_sources
from fieldfold.measurement.points.valid_directions import (
    PHI,
    THETA,
    mean_over,
    scanned_directions,
    valid_region,
)
from fieldfold.measurement.spherical.estimate import band_mean
from fieldfold.measurement.spherical.model_coding import check_estimate, encode_waves, share_within
from fieldfold.memory import require_memory
from fieldfold.model.contents import Provenance
from fieldfold.model.field_model import FieldModel
from fieldfold.parameters import option
from fieldfold.progress import report
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.modes import Modes, checked_degree
from fieldfold.waves.probes.probe import Probe
from fieldfold.waves.translation import added_degree

POINTS_METHOD = "points"
"""What a model from here records as its method."""
_FEW_POSITIONS = 60
"""From few positions the prior is learnt too well, and few can test it. So the estimate is raised,
by 3 dB for up to this many and by less for more."""
_DRAWS = 16
"""Draws from the posterior. Even if one pattern holds all the error, they give it to about 1 dB."""
_FINEST = 1e-4
"""No scan is this good, and below -80 dB the lattice's own error would have to be counted."""
_CODING_SHARE = 0.3
"""Coding to this share of the error adds 0.4 dB to it."""
_SIZE_SHARE = 0.99
"""The antenna's radius holds this share of the sources' variance."""


@dataclass(frozen=True, eq=False)
class _FarField:
    """Coefficients (F, 2, modes) about a centre, with maps (F, T, P) of their power and errors.

    Attributes:
        error: the squared error of the posterior.
        lost: the power that a given degree cuts off.
        misfits: (F,) the sources' relative error at the scan's values.
        strength: (P,) each source's share of the squared moments, summed over the frequencies.
    """

    coefficients: ComplexArray
    modes: Modes
    power: RealArray
    error: RealArray
    lost: RealArray
    misfits: RealArray
    strength: RealArray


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
        field = _far_field(learner, centre, degree)
        coverage = _coverage(scan, centre, field)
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
        finest=min(_FINEST, tolerance or 1),
    )  # fmt: skip
    x, y, z = (centre + model.origin).tolist()
    radius = float(np.linalg.norm(antenna.points, axis=1).max()) + lattice.pitch / 2
    if not surfaces and coverage.is_whole:
        radius = min(radius, float(np.linalg.norm(scan.position, axis=1).max()))
    sources = SourceMap.of_dipoles(lattice.points, field.strength, scan.frequency[-1])
    model = replace(model, origin=(x, y, z), minimum_radius=radius, source_map=sources)
    _warn_of_region(name, model)
    if len(lattice.shares) > 1 and not scan_checks.has_one_polarisation(scan, centre):
        return model
    message = (
        f"{name}: the probe was never turned, so the other polarisation is a guess, and the whole "
        "field's error cannot be estimated"
    )
    if len(lattice.shares) == 1:
        message += (
            ". The currents were taken to be parallel to the probe, and the error of its "
            f"polarisation is about {format_decibels(estimate)}"
        )
    warn(CoverageWarning, message)
    return replace(model, estimated_error=None)


def _far_field(learner: Learner, centre: RealArray, degree: int | None) -> _FarField:
    prior, scan = learner.prior, learner.prior.receiver.scan
    lattice, k = prior.lattice, WAVENUMBER_PER_HERTZ * scan.frequency
    points, random = lattice.points - centre, np.random.default_rng(learner.seed)
    reach = float(np.linalg.norm(points, axis=1).max()) + lattice.pitch / 2
    degrees = [added_degree(wavenumber * reach, _FINEST / 10) for wavenumber in k]
    whole = Modes(degrees[-1], degrees[-1])
    modes, size = (
        whole.limited(degree or whole.degree),
        len(scan.position) * lattice.deviations.size,
    )
    require_memory(
        64.0 * size + (64 * whole.count + 12 * THETA.size * PHI.size) * len(k),
        f"a fit of {lattice.deviations.size:,} sources to {len(scan.position):,} values",
        f"take fewer positions or a smaller {option('band')}; a whole plane can be propagated",
    )
    transform = GridTransform(whole, THETA, PHI)
    coefficients = np.empty((len(k), 2, modes.count), complex)
    maps, misfits = np.empty((3, len(k), len(THETA), len(PHI))), np.empty(len(k))
    ratio, surprises = learner.ratios[min(learner.ratios)], []
    strength = np.zeros(len(points))
    for index, is_measured in enumerate(scan.measured):
        report(f"fitting frequency {index + 1} of {len(k)}")
        fit = prior.fit(index, rows := np.flatnonzero(is_measured), ratio)
        fit = replace(fit, linear=(linear := fit.linear.settled()))
        ratio, misfits[index] = linear.ratio, fit.misfit
        if len(tested := np.flatnonzero(learner.held[rows])):
            held_out = linear.held_out(tested)
            surprises.append(abs(held_out.error) ** 2 / held_out.variance)
        amplitudes = np.column_stack([linear.mean, linear.draw_errors(_DRAWS, random)])
        amplitudes = amplitudes.reshape(*fit.deviations.shape, -1) * fit.deviations[..., None]
        moments = (abs(amplitudes[..., 0]) ** 2).sum(axis=1)
        strength += moments / moments.sum()
        waves = dipole_waves(points, lattice.components @ amplitudes, k[index], degrees[index])
        waves = Modes(degrees[index], degrees[index]).resize(waves, whole)
        coefficients[index] = whole.resize(waves[0], modes)
        waves = np.concatenate([waves, waves[:1] * (whole.n > modes.degree)])
        squares = sum(abs(component) ** 2 for component in transform.synthesis(waves))
        maps[:, index] = squares[0], squares[1:-1].mean(axis=0), squares[-1]  # type: ignore[index]
    surprise = float(np.concatenate(surprises).mean()) if surprises else 1.0
    margin = 1 + min(_FEW_POSITIONS / len(np.unique(scan.position, axis=0)), 1) ** 2
    return _FarField(
        coefficients,
        modes,
        maps[0],
        maps[1] * max(surprise, 1) * margin,
        maps[2],
        misfits,
        strength,
    )


def _coverage(scan: PointSamples, centre: RealArray, field: _FarField) -> Coverage:
    scanned = scanned_directions(scan.position, centre)
    if scan.medium.has_ground:
        scanned &= (np.pi / 2 > THETA)[:, None]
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
