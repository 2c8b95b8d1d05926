"""From checked samples to the coefficients that are coded, with their error against the truth."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.compression.targets.aliasing import WORST_ALIASING, aliasing_error
from fieldfold.compression.targets.denoising import denoised
from fieldfold.compression.targets.irregular_fit import fit_irregular
from fieldfold.compression.targets.patch_fit import fit_patch
from fieldfold.compression.targets.sphere_fit import fit_sphere
from fieldfold.compression.targets.target_fit import Patterns, TargetFit
from fieldfold.compression.tolerance import DEFAULT_TOLERANCE
from fieldfold.fields.coverage import EDGE, FEW_CUTS, Coverage, phi_runs
from fieldfold.fields.positions import Positions
from fieldfold.model.targets.basis_section import Basis
from fieldfold.waves.grid_transform import exact_modes
from fieldfold.waves.modes import Modes, checked_degree
from fieldfold.waves.targets.patch_basis import Arc, Cuts, PatchBasis
from fieldfold.waves.targets.spin_basis import SpinBasis

_FIT_SHARE = 0.05
"""Of the tolerance, over the band. The top frequencies take most of this error, so it is small."""
_NEGLIGIBLE_NOISE = 0.1
"""Noise below this share of the tolerance adds 1% to the error's power, and is left in."""


@dataclass(frozen=True, eq=False)
class Expanded:
    """Patterns as coefficients (F, J, size), with relative errors (F,) against the truth.

    Attributes:
        noise_error: what is left of the noise.
        unresolved: aliasing and all else that the samples do not fix.
        noise: the noise of the samples themselves.
    """

    basis: Basis
    coefficients: ComplexArray
    coverage: Coverage
    noise_error: RealArray
    unresolved: RealArray
    noise: RealArray

    @property
    def error(self) -> RealArray:
        """The whole error."""
        return np.hypot(self.noise_error, self.unresolved)


def expanded(
    patterns: Patterns,
    frequency: RealArray,
    coverage: Coverage,
    asked: float | None,
    degree: int | None,
    name: str,
) -> Expanded:
    """Fit in the basis that suits the directions, and take the noise out.

    Raises:
        AccuracyError: if the samples are aliased by more than the tolerance `asked`.
    """
    tolerance = asked or DEFAULT_TOLERANCE
    degree = None if degree is None else checked_degree(degree)
    patterns = _without_empty_lines(patterns)
    fit = _fit(patterns, coverage, _FIT_SHARE * tolerance, degree)
    if fit.is_aliased and fit.unresolved.max() > (limit := asked or WORST_ALIASING):
        raise aliasing_error(fit, patterns, frequency, limit, name)
    level = np.sqrt(patterns.powers(patterns.values)[1])
    coefficients, error = fit.coefficients, fit.noise * np.sqrt(fit.variances.sum())
    if (error > _NEGLIGIBLE_NOISE * tolerance * level).any():
        coefficients, error = denoised(fit)
    noise = fit.noise * np.sqrt(len(fit.basis.channels)) / level
    result = Expanded(fit.basis, coefficients, coverage, error / level, fit.unresolved, noise)
    if isinstance(fit.basis, SpinBasis):
        return _truncated(result, fit.basis, level, _FIT_SHARE * tolerance, degree)
    return replace(result, coverage=_on_patch(coverage, fit.basis))


def _without_empty_lines(patterns: Patterns) -> Patterns:
    positions = patterns.positions
    if not positions.is_grid:
        return patterns
    held = np.asarray(~np.isnan(patterns.values).all(axis=(0, 1, 2)))
    rows, columns = held.any(axis=1), held.any(axis=0)
    if rows.all() and columns.all():
        return patterns
    values = patterns.values[..., rows, :][..., columns]
    return Patterns(values, Positions(positions.theta[rows], positions.phi[columns], True, None))


def _fit(patterns: Patterns, coverage: Coverage, target: float, degree: int | None) -> TargetFit:
    positions, measured = patterns.positions, patterns.measured
    entries = np.moveaxis(patterns.values, 2, 0)
    has_holes = any(np.isnan(entries[index]).any() for index in np.flatnonzero(measured))
    if has_holes or not positions.is_grid:
        return fit_irregular(patterns, coverage, target, degree)
    modes = exact_modes(positions.theta, positions.phi)
    if modes and all(measured) and min(len(positions.phi), len(positions.theta) + 2) > FEW_CUTS:
        return fit_sphere(patterns, modes)
    return fit_patch(patterns, target, degree)


def _truncated(
    result: Expanded, basis: SpinBasis, level: RealArray, target: float, degree: int | None
) -> Expanded:
    """Without the last degrees and orders, as far as they hold less than `target`."""
    power = (abs(result.coefficients) ** 2).mean(axis=1) / level[:, None] ** 2
    power = power.reshape(len(level), *basis.shape).sum(axis=1)

    def needed(index: np.ndarray) -> int:
        tails = np.array([np.bincount(index, row)[::-1].cumsum() for row in power])
        return int((tails > target**2).any(axis=0).sum()) - 1

    degree = min(degree or max(needed(basis.n), 1), basis.degree)
    fewer, places = basis.limited(Modes(degree, int(np.clip(needed(abs(basis.m)), 0, degree))))
    dropped = np.delete(power, places[: fewer.shape[1]], axis=1).sum(axis=1)
    return replace(
        result,
        basis=fewer,
        coefficients=result.coefficients[..., places],
        unresolved=np.sqrt(result.unresolved**2 + dropped),
    )


def _on_patch(coverage: Coverage, basis: PatchBasis) -> Coverage:
    """Between separate cuts nothing is covered, however evenly they are spaced.

    An arc is covered, however few its samples are.
    """
    if isinstance(arc := basis.phi, Arc) and all(
        high - low < EDGE for low, high in phi_runs(coverage)
    ):
        ends = np.array([arc.start + arc.length, arc.start + 2 * np.pi], np.float32).tolist()
        coverage = replace(coverage, phi_gaps=((ends[0], ends[1]),))
    if isinstance(basis.phi, Cuts):
        coverage = coverage.along_cuts(np.array(basis.phi.angles))
    if isinstance(basis.theta, Cuts):
        edges = np.array([-1, *basis.theta.angles, np.pi + 1], np.float32).tolist()
        coverage = replace(coverage, theta_gaps=tuple(pairwise(edges)))
    return coverage
