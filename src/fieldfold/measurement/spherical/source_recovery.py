"""A spherical scan with shared positions, recovered by learning where its sources are.

A prior on spherical modes cannot see that an antenna is thin, flat or made of parts. A prior on
space can. A probe's signals are taken as a field here, and corrected afterwards like any others.
"""

from collections.abc import Sequence

import numpy as np

from fieldfold.arrays import BoolArray, RealArray
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.coverage import Coverage, has_area
from fieldfold.fields.directions import spiral, unit_vectors
from fieldfold.fields.results.source_map import SourceMap
from fieldfold.measurement.sources.cloud_radiation import radiated_waves
from fieldfold.measurement.sources.dipole_cloud import IdealProbes
from fieldfold.measurement.sources.source_fit import fit_sources, is_affordable
from fieldfold.measurement.sources.source_learning import ProbeValues
from fieldfold.measurement.spherical.estimate import Estimate
from fieldfold.measurement.spherical.hold_out import hold_outs, small_scan_margin
from fieldfold.measurement.spherical.measurements import Measurements
from fieldfold.waves.covered_power import covered_power
from fieldfold.waves.radial import to_radius
from fieldfold.waves.synthesis import transform_at

_HELD_POSITIONS, _MAX_FOLDS = 17, 3
"""Folds are added until so many positions have been held out. Each fold learns the prior again."""
_MAX_FOLDS_AT_ONE_FREQUENCY = 8
"""There a fold takes little time, and its few values say little."""
_FEW_POSITIONS = 25
"""See `small_scan_margin`. The frequencies share this prior, so it needs fewer than the modes."""
_TARGETS = 100
"""The posterior variance is averaged over about so many directions of the covered region."""
_MAX_REACH = 0.7
"""Of the scan's radius. The waves of a source that is closer to the probe converge too slowly."""


def recover_from_sources(
    scan: Measurements,
    coverage: Coverage,
    seed: int,
    max_held_out: float,
    boxes: Sequence[RealArray],
) -> tuple[Estimate, float] | None:
    """The estimate, and the relative error at the first of the `hold_outs` for this seed.

    There is none if that error is above `max_held_out`, if learning would take minutes, or if the
    scan is only cuts, which cannot place a source.
    """
    k, radius = WAVENUMBER_PER_HERTZ * scan.frequency, scan.positions.radius
    measured, degree = scan.measured[0], scan.transform.modes.degree
    size = max(degree - degree ** (1 / 3), 1)
    if not (
        is_affordable(int(measured.sum()), size) and any(map(has_area, coverage.polarisations))
    ):
        return None
    random = np.random.default_rng(seed)
    most = max(_MAX_FOLDS, _MAX_FOLDS_AT_ONE_FREQUENCY // len(k))
    folds = [held[0] for held in hold_outs(scan, random)[:most]]
    positions = np.cumsum([(held.any(axis=0) & scan.is_original).sum() for held in folds])
    folds = [held[measured] for held in folds[: 1 + np.searchsorted(positions, _HELD_POSITIONS)]]
    theta, phi = (angle.ravel() for angle in np.broadcast_arrays(*scan.positions.angles()))
    data = ProbeValues(_probes(theta, phi, measured, radius), k, scan.values[:, measured])
    radii = size / k[-1], _MAX_REACH * (radius or np.inf)
    fit = fit_sources(
        data, folds, _targets(coverage, radius), radii, max_held_out**2, random, boxes
    )
    if fit is None:
        return None

    coefficients, modes = radiated_waves(fit.cloud, fit.amplitudes, k[fit.rows])
    if radius is not None:
        coefficients = to_radius(coefficients, modes, k[fit.rows] * radius)
    field = np.stack(transform_at(modes, scan.positions).synthesis(coefficients), axis=1)
    # The waves end at some degree, and so lose a little of the dipoles' field.
    lost = abs(field.reshape(len(field), 2, -1)[:, measured] - fit.fitted) ** 2
    lost = abs(fit.interpolation) ** 2 @ lost.mean(axis=1)
    coefficients = np.tensordot(fit.interpolation, coefficients, 1)
    polarisations = 1 if coverage.unmeasured_component else 2
    variance = 4 * np.pi * polarisations * (fit.variance + lost)
    variance *= small_scan_margin(scan, _FEW_POSITIONS)
    power = covered_power(coefficients, modes, coverage)
    power += np.minimum(variance, power)
    estimate = Estimate(
        coefficients, modes, coverage, np.sqrt(variance / power), power,
        np.sqrt(fit.held_out.mean()),
        source_map=SourceMap.of_dipoles(fit.cloud.points, fit.cloud.variance, scan.frequency[-1]),
    )  # fmt: skip
    return estimate, float(np.sqrt(fit.held_out[0]))


def _probes(theta: RealArray, phi: RealArray, used: BoolArray, radius: float | None) -> IdealProbes:
    """The `used` (2, K) of the probes along theta and phi, in these directions."""
    axes = unit_vectors(theta, phi)
    curvature = np.full(int(used.sum()), 1 / (radius or np.inf))
    return IdealProbes(axes[[0, 0]][used], axes[1:][used], curvature)


def _targets(coverage: Coverage, radius: float | None) -> IdealProbes:
    theta, phi = spiral(100 * _TARGETS, 0, np.pi)
    used = np.array([~each.misses(theta, phi) for each in coverage.polarisations])
    inside = np.flatnonzero(used.any(axis=0))
    inside = np.random.default_rng(0).permutation(inside)[:_TARGETS]
    return _probes(theta[inside], phi[inside], used[:, inside], radius)
