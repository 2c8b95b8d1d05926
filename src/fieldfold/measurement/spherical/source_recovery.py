"""A spherical scan with shared positions, recovered by learning where its sources are.

A prior on spherical modes cannot see that an antenna is thin, flat or made of parts. A prior on
space can. A probe's signals are taken as a field here, and corrected afterwards like any others.
"""

import numpy as np

from fieldfold.arrays import BoolArray, RealArray
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.directions import spiral, unit_vectors
from fieldfold.fields.results.source_map import SourceMap
from fieldfold.measurement.sources.band_posterior import radiated_waves
from fieldfold.measurement.sources.dipole_cloud import IdealProbes
from fieldfold.measurement.sources.source_fit import fit_sources, is_affordable
from fieldfold.measurement.sources.source_learning import ProbeValues
from fieldfold.measurement.spherical.estimate import Estimate
from fieldfold.measurement.spherical.hold_out import hold_outs
from fieldfold.measurement.spherical.measurements import Measurements
from fieldfold.waves.covered_power import covered_power
from fieldfold.waves.radial import to_radius
from fieldfold.waves.synthesis import transform_at

_HELD_POSITIONS, _MAX_FOLDS = 20, 3
"""Folds are added until so many positions have been held out. Each fold learns the prior again."""
_TARGETS = 100
"""The posterior variance is averaged over about so many directions of the covered region."""
_MAX_REACH = 0.7
"""Of the scan's radius. The waves of a source that is closer to the probe converge too slowly."""


def recover_from_sources(scan: Measurements, coverage: Coverage, seed: int) -> Estimate | None:
    """The estimate; None for an antenna so large that learning would take minutes."""
    k, radius = WAVENUMBER_PER_HERTZ * scan.frequency, scan.positions.radius
    measured, degree = scan.measured[0], scan.transform.modes.degree
    size = max(degree - degree ** (1 / 3), 1)
    if not is_affordable(int(measured.sum()), size):
        return None
    random = np.random.default_rng(seed)
    folds = [held[0] for held in hold_outs(scan, random)[:_MAX_FOLDS]]
    positions = np.cumsum([(held.any(axis=0) & scan.is_original).sum() for held in folds])
    folds = [held[measured] for held in folds[: 1 + np.searchsorted(positions, _HELD_POSITIONS)]]
    theta, phi = (angle.ravel() for angle in np.broadcast_arrays(*scan.positions.angles()))
    data = ProbeValues(_probes(theta, phi, measured, radius), k, scan.values[:, measured])
    radii = size / k[-1], _MAX_REACH * (radius or np.inf)
    fit = fit_sources(data, folds, _targets(coverage, radius), radii, random)

    coefficients, modes = radiated_waves(fit.cloud, fit.amplitudes, k)
    if radius is not None:
        coefficients = to_radius(coefficients, modes, k * radius)
    field = np.stack(transform_at(modes, scan.positions).synthesis(coefficients), axis=1)
    lost = np.mean(abs(field.reshape(scan.values.shape)[:, measured] - fit.fitted) ** 2, axis=1)
    polarisations = 1 if coverage.unmeasured_component else 2
    variance = 4 * np.pi * polarisations * (fit.variance + lost)
    power = covered_power(coefficients, modes, coverage)
    power += np.minimum(variance, power)
    return Estimate(
        coefficients, modes, coverage, np.sqrt(variance / power), power, np.sqrt(fit.held_out),
        source_map=SourceMap.of_dipoles(fit.cloud.points, fit.cloud.variance, scan.frequency[-1]),
    )  # fmt: skip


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
