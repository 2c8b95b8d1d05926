"""Patterns from samples on a sphere: by spherical waves where those hold, else by splines."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.canonical import canonical, distinct
from fieldfold.fields.coverage import FEW_CUTS, Gaps, grid_coverage
from fieldfold.fields.polarisation import to_ludwig3
from fieldfold.fields.region import EDGE, has_area
from fieldfold.fields.samples import SphereSamples
from fieldfold.metrics.from_uv import UvGrid
from fieldfold.metrics.from_waves import wave_pattern
from fieldfold.metrics.radiation import (
    LARGEST,
    POOR,
    Pattern,
    SampledPattern,
    no_total_field,
    squared,
)
from fieldfold.metrics.small_holes import SmallHoles
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.fitting.expand import expansion_of, fit_samples
from fieldfold.waves.fitting.fit import Fit, significant_modes
from fieldfold.waves.fitting.scattered_fit import ScatteredFit
from fieldfold.waves.grid_transform import exact_modes

_FEW_CONES = 4
_FIT_TARGET = 1e-3
_QUICK_POSITIONS, _QUICK_DEGREE = 3000, 40
_MOST_SURVEYED = 400_000


def sample_patterns(samples: SphereSamples) -> Iterator[Pattern]:
    """The far field at each frequency of `samples`."""
    samples = _within_valid_angle(usable(samples))
    grid = as_grid(samples)
    if samples.radius is not None:
        yield from _fitted(grid or samples)
    elif grid is not None:
        for index in range(len(grid.frequency)):
            yield _on_grid(grid.at_frequencies(slice(index, index + 1)))
    elif uv_grid := UvGrid.of(samples):
        for index in range(len(samples.frequency)):
            yield uv_grid.pattern(samples, index)
    elif samples.defect:
        raise InputError("magnitudes with no phase can be interpolated only on a full grid or cut")
    else:
        yield from _fitted(samples)


def is_slow_to_fit(samples: SphereSamples) -> bool:
    """Whether canonical samples need least squares, and are too many or too dense for speed."""
    grid = as_grid(samples)
    if grid is not None and (grid.radius is None or exact_modes(grid.theta, grid.phi)):
        return False
    if samples.defect or UvGrid.of(samples) or _are_cuts(samples):
        return False
    if samples.e_theta[0].size > _QUICK_POSITIONS:
        return True
    return ScatteredFit(samples, _FIT_TARGET).limit.degree > _QUICK_DEGREE


def usable(samples: SphereSamples) -> SphereSamples:
    """Canonical samples, unless they say nothing about the far field."""
    if samples.fault and (not samples.fault.lacks_phase or samples.radius is not None):
        raise InputError(samples.defect)
    if samples.radius is not None:
        replace(samples, source="").require_complete()
    if any((abs(part) > LARGEST).any() for part in (samples.e_theta, samples.e_phi)):
        raise InputError("it holds infinite or huge values; mark what was not measured with NaN")
    missing = np.isnan(samples.e_theta), np.isnan(samples.e_phi)
    if (missing[0] | missing[1]).all():
        absent = [
            name for name, part in zip(("E_theta", "E_phi"), missing, strict=True) if part.all()
        ]
        raise InputError(no_total_field(absent[0] if len(absent) == 1 else None))
    return canonical(samples)


def _within_valid_angle(samples: SphereSamples) -> SphereSamples:
    """Without the directions that a planar scan, if they come from one, does not decide."""
    beyond = samples.theta > getattr(samples, "valid_angle", math.nan) + EDGE
    if beyond.all() or not beyond.any():
        return samples
    beyond = beyond[:, None] if samples.is_grid else beyond
    return replace(samples, e_theta=np.where(beyond, math.nan, samples.e_theta))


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
        like.frequency, theta, phi, e[0], e[1], like.radius, defect=like.defect, **like.meaning
    )


def _are_cuts(samples: SphereSamples) -> bool:
    """Whether the samples lie on so few cuts that a fit would have to invent the rest."""
    known = np.isfinite(samples.e_theta + samples.e_phi).any(axis=0).ravel()
    theta, phi = (distinct(angles[known], 1e-7)[0] for angles in samples.directions())
    if len(theta) <= _FEW_CONES or not has_area(grid_coverage(theta, phi)):
        return True
    if len(phi) > FEW_CUTS:
        return False
    field = np.concatenate([samples.e_theta, samples.e_phi])
    return not (samples.is_grid and _azimuths_suffice(field, len(theta)))


def _fitted(samples: SphereSamples) -> Iterator[Pattern]:
    if _are_cuts(samples):
        kind = "with values missing" if samples.radius is None else "through a near field"
        raise InputError(f"cuts {kind} do not determine the far field")
    fit = fit_samples(samples, target=_FIT_TARGET)
    is_exact = samples.is_grid and fit.modes == exact_modes(samples.theta, samples.phi)
    waves = _waves(samples, fit, trim=is_exact)
    for index in range(len(waves.frequency)):
        yield replace(wave_pattern(waves, index), small_holes=SmallHoles(samples, index))


def _on_grid(samples: SphereSamples) -> Pattern:
    """The pattern of a far field at one frequency."""
    theta, phi = samples.theta, samples.phi
    field = np.concatenate([samples.e_theta, samples.e_phi])
    below = theta > math.pi / 2 + EDGE
    is_silent = below.any() and not field[:, below].any() and field.any()
    grounded = bool(is_silent or samples.medium.has_ground) and not below.all()
    if grounded:
        theta, field = theta[~below], field[:, ~below]
    no_phase = "the file has no phase" if samples.defect else _pole_fault(theta, phi, field)
    if no_phase:
        field = _magnitudes(theta, field)
    coverage, rivals = grid_coverage(theta, phi), list[Pattern]()
    if len(theta) <= _FEW_CONES:
        coverage = replace(coverage, theta_gaps=_between_cones(theta))
    if not coverage.phi_gaps and not _azimuths_suffice(field, len(theta)):
        coverage = replace(coverage, phi_gaps=tuple(pairwise([*phi, phi[0] + math.tau])))
    elif coverage.is_whole and not (grounded or no_phase) and exact_modes(theta, phi):
        fit = fit_samples(samples)
        rivals.append(wave_pattern(_waves(samples, fit, trim=True), 0))
        if rivals[0].error < POOR or not fit.is_coarse:
            return rivals[0]
    finer = max(1, min(3, math.isqrt(_MOST_SURVEYED // field[0].size)))
    splined = SampledPattern(
        frequency=float(samples.frequency[0]),
        steps=(_spacing(theta) / finer, _spacing(phi) / finer),
        coverage=coverage,
        over_ground=grounded,
        no_phase=no_phase,
        no_polarisation=no_phase,
        theta=theta,
        phi=phi,
        samples=field,
    )
    best = min([*rivals, splined], key=lambda pattern: pattern.error)
    if best.error > POOR and not no_phase:
        # Far from the origin, an antenna's phase outruns the grid long before its magnitude does.
        by_level = replace(splined, no_phase="the phase changes too fast for this grid")
        if by_level.error < best.error / 2:
            return by_level
    return best


def _pole_fault(theta: RealArray, phi: RealArray, field: ComplexArray) -> str | None:
    """Why the components cannot be those of a vector field, if a pole's row shows that."""
    for row in np.flatnonzero(np.sin(theta) < EDGE):
        vectors = np.array(to_ludwig3(field[0, row], field[1, row], np.cos(theta[row]) * phi))
        if vectors.var(axis=1).sum() > 0.04 * squared(field).max():
            return "the samples at a pole are not one vector, so only magnitudes were used"
    return None


def _magnitudes(theta: RealArray, field: ComplexArray) -> ComplexArray:
    """The total magnitude as the first component: nothing else survives the loss of phase."""
    total = np.sqrt(squared(field))
    poles = np.sin(theta) < EDGE
    total[poles] = total[poles].max(axis=1, keepdims=True)  # gaps there were filled as vectors
    return np.array([total, 0 * total], complex)


def _between_cones(theta: RealArray) -> Gaps:
    edges = [-1.0] * (theta[0] > EDGE).item(), [math.pi + 1] * (theta[-1] < math.pi - EDGE).item()
    return tuple(pairwise([*edges[0], *theta, *edges[1]]))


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


def _waves(samples: SphereSamples, fit: Fit, *, trim: bool) -> Expansion:
    """The expansion of a fit; with `trim`, without the degrees that hold only noise."""
    if trim:
        fit = fit.cut(significant_modes(fit, samples.e_theta[0].size))
    return expansion_of(samples, fit.modes, fit.coefficients, fit)
