"""Patterns from samples on a sphere: by spherical waves where those hold, else by splines."""

import math
from collections.abc import Container, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.canonical import canonical, distinct, list_as_grid
from fieldfold.fields.coverage import (
    EDGE,
    FEW_CUTS,
    MAP_SHAPE,
    Coverage,
    Gaps,
    common_coverage,
    grid_coverage,
    has_area,
    holes_at,
    measured_coverage,
)
from fieldfold.fields.meaning import Fault
from fieldfold.fields.polarisation import to_ludwig3
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import format_frequency
from fieldfold.metrics.crossed_cuts import CrossPattern, split_cross
from fieldfold.metrics.pattern import (
    MAX_AMPLITUDE,
    WARNING_ERROR,
    WIDEST_STEP,
    Pattern,
    missing_component_reason,
    squared_magnitude,
    wave_pattern,
)
from fieldfold.metrics.splines import GridPattern, uv_grid, uv_pattern
from fieldfold.numerics.grid_gaps import filled, in_holes
from fieldfold.waves.degree_spectrum import extrapolated_tail
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.fitting.expand import expansion_of, fit_samples
from fieldfold.waves.fitting.fit import Fit, significant_modes
from fieldfold.waves.fitting.grid_fit import MIN_AZIMUTHS
from fieldfold.waves.fitting.scattered_fit import ScatteredFit
from fieldfold.waves.grid_transform import exact_modes
from fieldfold.waves.ground import above_ground, with_evident_ground

_FEW_CONES = 4
"""Up to this many values of theta are separate conical cuts: too few for a spline across them."""
_NODES_A_LEVEL = 4
"""A list of levels counts as a grid with gaps if it has one for every so many of the nodes."""
_FIT_TARGET = 1e-3
"""A fit to -60 dB gives the directivity to 0.01 dB. A closer one would only take longer."""
_LONG_LIST, _LEAST_PART, _PARTS = 30_000, 6000, 25
"""So many directions take seconds for each degree that is tried. A part of the least size resolves
degree 40 or so, and of a longer list one direction in 25 is taken."""
_PART_MARGIN = 1.1
"""Noise alone leaves the error at all the samples within a few percent of the part's estimate."""
_QUICK_POSITIONS, _QUICK_DEGREE = 3000, 40
"""Beyond either, a least-squares fit is too slow for `info` to make unasked."""
_MAX_SURVEY_NODES = 400_000
"""A spline is searched on a grid up to three times finer than its samples, within this size."""
_AZIMUTH_ERROR = WARNING_ERROR
"""If a few azimuths leave a larger error between them, the figures of the cuts alone are safer."""
_POLE_MISMATCH = 0.2
"""Of the peak field. At a pole, noise scatters the vectors by less than this and a wrong basis by
more."""
_WIDEST_SPACING = 3 * WIDEST_STEP
"""After the threefold refinement, this gives the widest step of any search."""


def sample_patterns(samples: SphereSamples) -> Iterator[Pattern]:
    """The far field at each frequency of `samples`."""
    samples = _within_valid_angle(checked_samples(samples))
    grid = as_grid(samples)
    if samples.radius is not None:
        yield from _fitted(grid or samples)
    elif grid is not None:
        yield from map(_on_grid, _each_frequency(grid))
    elif axes := uv_grid(samples):
        yield from (uv_pattern(one, *axes) for one in _each_frequency(samples))
    elif samples.defect and (cross := split_cross(samples)):
        for vertical, cone in zip(*map(_each_frequency, cross), strict=True):
            yield CrossPattern.of(_of_levels(vertical), cone)
    elif samples.defect:
        yield from map(_of_levels, _each_frequency(samples))
    else:
        yield from _fitted(samples)


def _each_frequency(samples: SphereSamples) -> Iterator[SphereSamples]:
    return (samples.at_frequencies(slice(n, n + 1)) for n in range(len(samples.frequency)))


def is_slow_to_fit(samples: SphereSamples) -> bool:
    """Whether canonical samples need least squares, and are too many or too dense for speed."""
    grid = as_grid(samples)
    if grid is not None and (grid.radius is None or exact_modes(grid.theta, grid.phi)):
        return False
    if samples.defect or uv_grid(samples) or _are_cuts(samples):
        return False
    if samples.e_theta[0].size > _QUICK_POSITIONS:
        return True
    return ScatteredFit(samples, _FIT_TARGET).limit.degree > _QUICK_DEGREE


def checked_samples(samples: SphereSamples) -> SphereSamples:
    """Canonical samples, unless they say nothing about the far field."""
    if samples.fault and (not samples.fault.lacks_phase or samples.radius is not None):
        raise InputError(samples.defect)
    if samples.radius is not None:
        replace(samples, source="").require_complete()
    if any((abs(part) > MAX_AMPLITUDE).any() for part in (samples.e_theta, samples.e_phi)):
        raise InputError("it holds infinite or huge values; mark what was not measured with NaN")
    missing = np.isnan(samples.e_theta), np.isnan(samples.e_phi)
    if (missing[0] | missing[1]).all():
        absent = [
            name for name, part in zip(("E_theta", "E_phi"), missing, strict=True) if part.all()
        ]
        raise InputError(missing_component_reason(absent[0] if len(absent) == 1 else None))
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
        if (grid := list_as_grid(samples, 2)) is None:
            return None
        samples = grid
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
    fit = _fit_from_part(samples) or fit_samples(samples, target=_FIT_TARGET)
    is_exact = samples.is_grid and fit.modes == exact_modes(samples.theta, samples.phi)
    waves = _waves(samples, fit, trim=is_exact)
    for index, one in enumerate(_each_frequency(samples)):
        yield replace(wave_pattern(waves, index), fitted_samples=one)


def _fit_from_part(samples: SphereSamples) -> Fit | None:
    """The fit of a long list, whose degree is sought on a random part; None if that will not do.

    All the samples test the part's fit, so a narrow beam or a region that it missed is noticed.
    """
    count = len(samples.theta)
    if samples.is_grid or count < _LONG_LIST or samples.medium.has_ground:
        return None
    if not samples.measured.all():
        return None
    size = max(_LEAST_PART, count // _PARTS)
    picks = np.sort(np.random.default_rng(0).choice(count, size, replace=False))
    values = np.array([samples.e_theta[:, picks], samples.e_phi[:, picks]])
    part = fit_samples(
        _with(samples, samples.theta[picks], samples.phi[picks], values), target=_FIT_TARGET
    )
    fit = Fit.of(samples, part.modes, part.coefficients)
    if fit.residual.max() <= _FIT_TARGET:
        coverage = measured_coverage(samples.theta, samples.phi, samples.measured[0])
        return replace(fit, coverage=coverage)
    if part.is_coarse or (fit.residual > _PART_MARGIN * part.off_sample_error).any():
        return None
    # What is left is noise, which all the samples average better than the part.
    return fit_samples(samples, degree=part.modes.degree, target=_FIT_TARGET)


def _of_levels(samples: SphereSamples) -> Pattern:
    """The pattern of levels at one frequency, on a grid or cuts that may lack some values.

    A value that is missing alone is interpolated. Wider gaps are holes in the coverage.
    """
    if (whole := as_grid(samples)) is not None:
        return _on_grid(whole)
    grid = samples if samples.is_grid else list_as_grid(samples, _NODES_A_LEVEL)
    if grid is None:
        raise InputError(
            "magnitudes with no phase, or one polarisation, can be interpolated only on a grid or "
            "on cuts"
        )
    power = abs(np.concatenate([grid.e_theta, grid.e_phi])) ** 2
    known = ~np.isnan(power.sum(axis=0))
    if not known.any():
        raise InputError(f"every level is missing at {format_frequency(grid.frequency[0])}")
    rings = known.any(axis=1)
    off_pole = rings & (np.sin(grid.theta) > EDGE)
    cuts = known[off_pole if off_pole.any() else rings].any(axis=0)
    theta, phi = grid.theta[rings], grid.phi[cuts]
    power = np.where(known, power, math.nan)[:, rings][..., cuts]
    is_closed = not grid_coverage(theta, phi).phi_gaps
    axes = {0: False} if len(theta) > _FEW_CONES else {}
    axes |= {1: is_closed} if len(phi) > FEW_CUTS else {}
    levels = np.sqrt(np.maximum([filled(part, axes) for part in power], 0))
    pattern = _on_grid(_with(grid, theta, phi, levels[:, None].astype(complex)))
    holes = _holes(theta, phi, in_holes(np.isnan(power[0]), axes), axes)
    return replace(
        pattern,
        coverage=common_coverage([pattern.coverage, holes]),
        fitted_samples=_with(grid, theta, phi, np.sqrt(power)[:, None].astype(complex)),
    )


def _holes(theta: RealArray, phi: RealArray, lost: BoolArray, axes: Container[int]) -> Coverage:
    """The cells from each `lost` node (T, P) up to the next nodes along the `axes`."""
    spans = []
    for axis, (nodes, index) in enumerate(zip((theta, phi), np.nonzero(lost), strict=True)):
        reach = float(np.median(np.diff(nodes))) - 10 * EDGE if axis in axes else 0.0
        count = 1 + 2 * math.ceil(reach * MAP_SHAPE[0] / math.pi)
        spans.append(nodes[index, None] + np.linspace(-reach, reach, count))
    return holes_at(*np.broadcast_arrays(spans[0].clip(0, math.pi)[..., None], spans[1][:, None]))


def _on_grid(samples: SphereSamples) -> Pattern:
    """The pattern of a far field at one frequency."""
    samples = with_evident_ground(samples)
    grounded = samples.medium.has_ground
    upper = above_ground(samples) if grounded else samples
    theta, phi, field = upper.theta, upper.phi, np.concatenate([upper.e_theta, upper.e_phi])
    no_phase = "the file has no phase" if samples.defect else _pole_fault(theta, phi, field)
    if is_partial := samples.fault is Fault.ONE_COMPONENT:
        no_phase = "only one polarisation was measured"
    elif no_phase:
        field = _magnitudes(theta, field, has_phase=not samples.defect)
    coverage, candidates = grid_coverage(theta, phi), list[Pattern]()
    if len(theta) <= _FEW_CONES:
        coverage = replace(coverage, theta_gaps=_between_cones(theta))
    if not coverage.phi_gaps and not _azimuths_suffice(field, len(theta)):
        coverage = coverage.along_cuts(phi)
    elif coverage.is_whole and not (grounded or no_phase) and exact_modes(theta, phi):
        fit = fit_samples(samples)
        candidates.append(wave_pattern(_waves(samples, fit, trim=True), 0))
        if candidates[0].error < WARNING_ERROR or not fit.is_coarse:
            return candidates[0]
    finer = max(1, min(3, math.isqrt(_MAX_SURVEY_NODES // field[0].size)))
    splined = GridPattern(
        frequency=float(samples.frequency[0]),
        steps=(_spacing(theta) / finer, _spacing(phi) / finer),
        coverage=coverage,
        over_ground=grounded,
        no_phase=no_phase,
        no_polarisation=no_phase,
        is_one_polarisation=is_partial,
        theta=theta,
        phi=phi,
        samples=field,
    )
    best = min([*candidates, splined], key=lambda pattern: pattern.error)
    if best.error > WARNING_ERROR and not no_phase:
        # Far from the origin, an antenna's phase is undersampled long before its magnitude is.
        by_level = replace(splined, no_phase="the phase changes too fast for this grid")
        if by_level.error < best.error / 2:
            return by_level
    return best


def _pole_fault(theta: RealArray, phi: RealArray, field: ComplexArray) -> str | None:
    """Why the components cannot be those of a vector field, if a pole's row shows that."""
    for row in np.flatnonzero(np.sin(theta) < EDGE):
        vectors = np.array(to_ludwig3(field[0, row], field[1, row], np.cos(theta[row]) * phi))
        if vectors.var(axis=1).sum() > _POLE_MISMATCH**2 * squared_magnitude(field).max():
            return "the samples at a pole are not one vector, so only magnitudes were used"
    return None


def _magnitudes(theta: RealArray, field: ComplexArray, *, has_phase: bool) -> ComplexArray:
    """The total magnitude as the first component: nothing else survives the loss of phase."""
    total = np.sqrt(squared_magnitude(field))
    poles = np.sin(theta) < EDGE
    # With a phase, the gaps at a pole were filled as vectors, which a wrong basis makes too small.
    total[poles] = (np.max if has_phase else np.mean)(total[poles], axis=1, keepdims=True)
    return np.array([total, 0 * total], complex)


def _between_cones(theta: RealArray) -> Gaps:
    edges = [-1.0] * (theta[0] > EDGE).item(), [math.pi + 1] * (theta[-1] < math.pi - EDGE).item()
    return tuple(pairwise([*edges[0], *theta, *edges[1]]))


def _azimuths_suffice(field: ComplexArray, rings: int) -> bool:
    """Whether azimuths round the circle describe a surface, and are not merely a few cuts.

    As in `compress`, enough azimuths show how the orders decay, and what lies beyond the last one
    counts as error. With fewer, the last order must be empty.
    """
    count = field.shape[-1]
    if count > FEW_CUTS or count >= 2 * rings - 2:
        return True
    orders = abs(np.fft.fftfreq(count, 1 / count)).round().astype(int)
    power = np.bincount(orders, (abs(np.fft.fft(field)) ** 2).sum(axis=(0, 1)))
    last = (count - 1) // 2
    if count < MIN_AZIMUTHS:
        return bool(power[last:].sum() <= _FIT_TARGET**2 * power.sum())
    unresolved = (
        extrapolated_tail(power[None, : last + 1].astype(float))[0] + power[last + 1 :].sum()
    )
    return bool(unresolved <= _AZIMUTH_ERROR**2 * power.sum())


def _spacing(angles: RealArray) -> float:
    steps = np.diff(angles)
    typical = float(np.quantile(steps, 0.25)) if len(steps) else math.inf
    return min(typical, _WIDEST_SPACING)


def _waves(samples: SphereSamples, fit: Fit, *, trim: bool) -> Expansion:
    """The expansion of a fit; with `trim`, without the degrees that hold only noise."""
    if trim:
        fit = fit.cut(significant_modes(fit, samples.e_theta[0].size))
    return expansion_of(samples, fit.modes, fit.coefficients, fit)
