"""Patterns from samples on a sphere: by spherical waves where those hold, else by splines."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fieldfold.antenna.from_waves import POOR, wave_pattern
from fieldfold.antenna.radiation import Pattern, SampledPattern, squared
from fieldfold.antenna.region import EDGE, has_area, phi_runs, theta_runs
from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.canonical import canonical, distinct
from fieldfold.fields.coverage import FEW_CUTS, Coverage, grid_coverage
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import format_decibels
from fieldfold.waves.expand import _expansion, fit_samples
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.fit import Fit, significant_modes
from fieldfold.waves.grid_transform import exact_modes

_HOPELESS = 0.3
_FIT_TARGET = 1e-3
_MOST_SURVEYED = 400_000


def sample_patterns(samples: SphereSamples) -> Iterator[Pattern]:
    """The far field at each frequency of `samples`."""
    samples = usable(samples)
    grid = as_grid(samples)
    if samples.radius is not None:
        yield from _fitted(grid or samples)
    elif grid is not None:
        for index in range(len(grid.frequency)):
            yield _on_grid(grid.at_frequencies(slice(index, index + 1)))
    elif samples.defect:
        raise InputError("magnitudes with no phase can be interpolated only on a full grid or cut")
    else:
        yield from _fitted(samples)


def needs_least_squares(samples: SphereSamples) -> bool:
    """Whether the patterns take a fit, which is slow for many samples."""
    grid = as_grid(canonical(samples))
    if grid is None or samples.radius is None:
        return grid is None
    return exact_modes(grid.theta, grid.phi) is None


def usable(samples: SphereSamples) -> SphereSamples:
    """Canonical samples, unless they say nothing about the far field."""
    if samples.defect and ("no phase" not in samples.defect or samples.radius is not None):
        raise InputError(samples.defect)
    if samples.radius is not None:
        replace(samples, source="").require_complete()
    if np.isinf(samples.e_theta).any() or np.isinf(samples.e_phi).any():
        raise InputError("it holds infinite values; mark a value that was not measured with NaN")
    if (np.isnan(samples.e_theta) | np.isnan(samples.e_phi)).all():
        raise InputError("no direction has both components of the field")
    samples = canonical(samples)
    if valid := getattr(samples, "valid_angle", 0) > 0:
        beyond = samples.theta > getattr(samples, "valid_angle", valid) + EDGE
        beyond = beyond[:, None] if samples.is_grid else beyond
        if not beyond.all():
            samples = replace(samples, e_theta=np.where(beyond, math.nan, samples.e_theta))
    return samples


def as_grid(samples: SphereSamples) -> SphereSamples | None:
    """Canonical samples as a grid with no value missing, if they form one."""
    if not samples.is_grid:
        (theta, rows), (phi, columns) = (distinct(a, 1e-7) for a in (samples.theta, samples.phi))
        if len(theta) * len(phi) > 2 * len(rows):
            return None
        field = np.full((2, len(samples.frequency), len(theta), len(phi)), math.nan, complex)
        field[:, :, rows, columns] = samples.e_theta, samples.e_phi
        samples = canonical(_with(samples, theta, phi, field))
    known = ~(np.isnan(samples.e_theta) | np.isnan(samples.e_phi))
    if known.all():
        return samples
    rings = known.any(axis=(0, 2))
    off_pole = rings & (np.sin(samples.theta) > EDGE)
    cuts = known[:, off_pole if off_pole.any() else rings].any(axis=(0, 1))
    if not (rings.any() and known[:, rings][..., cuts].all()):
        return None
    field = np.array([samples.e_theta, samples.e_phi])[:, :, rings][..., cuts]
    return _with(samples, samples.theta[rings], samples.phi[cuts], field)


def _with(like: SphereSamples, theta: RealArray, phi: RealArray, e: ComplexArray) -> SphereSamples:
    return SphereSamples(
        like.frequency, theta, phi, e[0], e[1], like.radius, notes=like.notes, defect=like.defect
    )


def _fitted(samples: SphereSamples) -> Iterator[Pattern]:
    if samples.is_grid and not has_area(grid_coverage(samples.theta, samples.phi)):
        raise InputError("cuts through a near field do not determine the far field")
    fit = fit_samples(samples, target=_FIT_TARGET)
    if samples.is_grid and fit.modes == exact_modes(samples.theta, samples.phi):
        fit = fit.cut(significant_modes(fit, samples.e_theta[0].size))
    waves = _waves(samples, fit)
    assert waves.error is not None
    if waves.error.min() > _HOPELESS:
        raise InputError(
            "the samples are too few or too noisy to give the far field: a fit to them is "
            f"uncertain by {format_decibels(waves.error.min())}"
        )
    for index in range(len(waves.frequency)):
        yield wave_pattern(waves, index)


def _on_grid(samples: SphereSamples) -> Pattern:
    """The pattern of a far field at one frequency."""
    theta, phi = samples.theta, samples.phi
    field = np.concatenate([samples.e_theta, samples.e_phi])
    below = theta > math.pi / 2 + EDGE
    is_silent = below.any() and not below.all() and not field[:, below].any() and field.any()
    grounded = is_silent or any("over ground" in note for note in samples.notes)
    if grounded and not below.all():
        theta, field = theta[~below], field[:, ~below]
    coverage = grid_coverage(theta, phi)
    if not (grounded or samples.defect) and exact_modes(theta, phi) is not None:
        fit = fit_samples(samples)
        waves = _waves(samples, fit.cut(significant_modes(fit, field[0].size)))
        pattern = wave_pattern(waves, 0)
        is_round = _azimuths_suffice(field, len(theta))
        if is_round and (pattern.error < POOR or not fit.is_coarse):
            return pattern
    if not coverage.phi_gaps and not _azimuths_suffice(field, len(theta)):
        around = np.append(phi, phi[0] + math.tau).tolist()
        coverage = replace(coverage, phi_gaps=tuple(zip(around, around[1:], strict=False)))
    reaches_horizon = theta_runs(coverage) == [(0, math.pi / 2)] and not coverage.phi_gaps
    error, no_phase = _roughness(theta, phi, field, coverage), None
    if samples.defect:
        no_phase = "the file has no phase"
    # Far from the origin, an antenna's phase outruns the grid long before its magnitude does.
    by_level = _roughness(theta, phi, squared(field)[None].astype(complex), coverage)
    if no_phase or (error > POOR and by_level < error / 2):
        error, no_phase = by_level, no_phase or "the phase changes too fast for this grid"
    cautions = [
        "the samples are too coarse or too noisy for this pattern: between them it is uncertain "
        f"by about {format_decibels(error)}"
    ] * (error > POOR)
    finer = max(1, min(3, math.isqrt(_MOST_SURVEYED // field[0].size)))
    return SampledPattern(
        frequency=float(samples.frequency[0]),
        steps=(_spacing(theta) / finer, _spacing(phi) / finer),
        error=error,
        coverage=coverage,
        over_ground=bool(grounded and reaches_horizon),
        no_phase=no_phase,
        no_polarisation=no_phase if samples.defect else None,
        cautions=tuple(cautions),
        theta=theta,
        phi=phi,
        samples=field,
    )


def _azimuths_suffice(field: ComplexArray, rings: int) -> bool:
    """Whether azimuths round the circle describe a surface, and are not merely a few cuts."""
    count = field.shape[-1]
    if count > FEW_CUTS or count >= 2 * rings - 2:
        return True
    power = (abs(np.fft.fft(field)) ** 2).sum(axis=(0, 1))
    highest = abs(np.fft.fftfreq(count, 1 / count)) >= (count - 1) // 2
    return bool(power[highest].sum() <= 1e-6 * power.sum())


def _spacing(angles: RealArray) -> float:
    steps = np.diff(angles)
    typical = float(np.quantile(steps, 0.25)) if len(steps) else math.inf
    return min(typical, math.radians(9))


def _roughness(theta: RealArray, phi: RealArray, values: ComplexArray, cover: Coverage) -> float:
    """An estimate of the splines' relative error, from sixth differences along each axis.

    White noise comes out at its own level, and a wave with three samples to its period at 60%.
    """
    from fieldfold.antenna.splines import columns_of

    worst = 0.0
    for low, high in theta_runs(cover):
        rows = values[:, (theta > low - EDGE) & (theta < high + EDGE)]
        for start, stop in phi_runs(cover):
            columns, azimuths = columns_of(phi, start, stop, is_closed=not cover.phi_gaps)
            rings = theta[(theta > low - EDGE) & (theta < high + EDGE)]
            for axis, nodes in ((1, rings), (2, azimuths)):
                if len(nodes) > 6 and np.ptp(np.diff(nodes)) < 1e-3 * np.ptp(nodes) / len(nodes):
                    steps = np.diff(rows[..., columns], 6, axis)
                    worst = max(worst, float(np.mean(abs(steps) ** 2)))
    return math.sqrt(worst / 924 / max(float(np.mean(abs(values) ** 2)), 1e-300))


def _waves(samples: SphereSamples, fit: Fit) -> Expansion:
    return _expansion(samples, fit.modes, fit.coefficients, fit)
