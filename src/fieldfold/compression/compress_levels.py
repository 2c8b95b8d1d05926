"""A far field that has levels but no phase to a small model of verified error."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.compression.tolerance import DEFAULT_TOLERANCE, TIGHTEST_TOLERANCE
from fieldfold.errors import (
    AccuracyWarning,
    FrequencyGapWarning,
    InputError,
    InputWarning,
    warn,
)
from fieldfold.fields.canonical import canonical, list_as_grid
from fieldfold.fields.coverage import EDGE
from fieldfold.fields.levels import has_only_levels, level_arrays
from fieldfold.fields.meaning import Quantity
from fieldfold.fields.powers import joined_powers
from fieldfold.fields.samples import SphereSamples, require_frequency
from fieldfold.fields.units import format_decibels, format_frequency, parse_tolerance
from fieldfold.model.contents import FrequencyGap, Provenance, describe_gaps
from fieldfold.model.levels.cosine_code import SCALE_STEPS, CosineCode, cosine_transform
from fieldfold.model.levels.level_grid import STENCIL, LevelGrid
from fieldfold.model.levels.level_model import (
    CONTENTS,
    FREQUENCY_STENCIL,
    LevelModel,
)
from fieldfold.model.range_coder import LARGEST
from fieldfold.numerics.stencils import high_differences, interpolation_weights

_ROUNDING = 0.38
"""Added before rounding down. Less than a half makes more zeros, which cost the fewest bits."""
_SEARCH_ROUNDS = 12
_CLOSE_ENOUGH = 0.97
"""The search for the step ends when the error is above this share of the tolerance."""
_FREE_BYTES, _FREE_HALVINGS = 24, 5
"""A simple pattern's few numbers are stored more finely while that costs this little, since their
rounding would all add up at the peak."""
_MAX_CELLS_A_SAMPLE = 200
"""Two crossing cuts in steps of 0.5 degrees span a grid with 180 cells for each sample."""
_NOTABLE_ERROR = 0.03
"""An estimate above this, about -30 dB, and above twice the tolerance draws a warning."""
_CHECKED_DIRECTIONS = 2000
"""The interpolation is tested in this many directions, which fixes its error to about 1 dB."""
_LEFT_OUT_RATIO = 4
"""Leaving a frequency out doubles a step, which makes a straight line's error 4 times larger."""


def compress_levels(parts: Sequence[SphereSamples], tolerance: float | str | None) -> LevelModel:
    """A model of far fields with no phase, which are different frequencies on one grid.

    The tolerance holds for the levels at every frequency, over the samples and by solid angle.
    """
    asked = DEFAULT_TOLERANCE if tolerance is None else parse_tolerance(tolerance)
    if asked < TIGHTEST_TOLERANCE:
        raise InputError(
            f"a model's tolerance must be at least {format_decibels(TIGHTEST_TOLERANCE)}"
        )
    grids = [_checked(part) for part in parts]
    first, name = grids[0], ", ".join(dict.fromkeys(filter(None, (p.source for p in parts[:3]))))
    frequency, names, levels = _joined(grids)
    grid = LevelGrid(first.theta, first.phi)
    code, errors = _coded(levels, grid, asked)
    power = np.square(levels.swapaxes(0, 1), order="C")
    pairs = zip(power, code.squares(), strict=True)
    estimates = np.maximum(errors, [_estimated_error(given, coded, grid) for given, coded in pairs])
    limit = max(_NOTABLE_ERROR, 2 * asked)
    model = LevelModel(
        frequency, grid, names, code, asked, errors, estimates,
        Provenance("levels", name, math.ceil(np.count_nonzero(~np.isnan(levels)) / 2)),
        _gaps(frequency, power, limit), first.frame, medium=first.medium,
        quantity=Quantity.of_parts(part.quantity for part in grids),
        powers=joined_powers(grids, frequency),
    )  # fmt: skip
    model = LevelModel.from_bytes(model.to_bytes())
    _warn_of_limits(model, parts[0], limit)
    return model


def _warn_of_limits(model: LevelModel, source: SphereSamples, limit: float) -> None:
    warn(
        InputWarning,
        f"{source.source or 'the input'}: the model gives only far-field levels, and no near field "
        f"or spherical waves, since {source.defect}",
    )
    if model.estimated_error > limit:
        warn(
            AccuracyWarning,
            "the data is coarse or noisy, so between its samples the levels may be wrong by "
            f"{format_decibels(model.estimated_error)}; a level needs half the step of a field",
        )
    if model.gaps:
        warn(FrequencyGapWarning, describe_gaps(model.gaps))


def _checked(part: SphereSamples) -> SphereSamples:
    """The part as a canonical grid."""
    name = getattr(part, "source", "") or "the input"
    if not (isinstance(part, SphereSamples) and has_only_levels(part)):
        raise InputError(f"{name}: all the inputs must have a phase, or none of them")
    if part.radius is not None:
        raise InputError(f"{name}: a near field needs its phase, but {part.defect}")
    require_frequency(part.frequency, part.source)
    grid = canonical(part)
    if not grid.is_grid and (found := list_as_grid(grid, _MAX_CELLS_A_SAMPLE)):
        # Scattered directions also span a grid, but no two of them share a row or a column.
        grid = found if len(found.theta) + len(found.phi) < 1.5 * len(grid.theta) else grid
    if not grid.is_grid:
        raise InputError(f"{name}: levels with no phase can be modelled only on a grid or on cuts")
    return grid


def _joined(parts: list[SphereSamples]) -> tuple[RealArray, tuple[str, ...], RealArray]:
    """The ascending frequencies, the names of the levels, and those (C, F, T, P)."""
    first, arrays = parts[0], [level_arrays(part) for part in parts]
    for part, own in zip(parts, arrays, strict=True):
        is_alike = (part.frame, part.medium, list(own)) == (first.frame, first.medium, [*arrays[0]])
        if not is_alike or not all(
            a.shape == b.shape and np.allclose(a, b, 0, EDGE)
            for a, b in ((part.theta, first.theta), (part.phi, first.phi))
        ):
            raise InputError(
                f"{first.source or 'the first input'} and {part.source or 'another'} differ in "
                "their directions, components, frame or ground; without a phase, all must agree"
            )
    names = tuple(name for name in arrays[0] if any(name in each for each in CONTENTS))
    frequency = np.concatenate([part.frequency for part in parts])
    levels = np.array([np.concatenate([own[name] for own in arrays]) for name in names])
    distinct, kept, places = np.unique(frequency, return_index=True, return_inverse=True)
    for index in np.setdiff1d(np.arange(len(frequency)), kept):
        if not np.array_equal(levels[:, index], levels[:, kept[places[index]]], equal_nan=True):
            raise InputError(
                f"{format_frequency(frequency[index])} comes twice with different levels; the "
                "inputs must be different frequencies of one antenna"
            )
    sizes = _norms(levels := levels[:, kept])
    if (is_bad := ~((sizes > 1e-100) & (sizes < 1e100))).any():
        raise InputError(
            f"the levels are zero, missing or absurdly large at "
            f"{format_frequency(distinct[is_bad][0])}; leave that frequency out"
        )
    return distinct, names, levels


def _norms(levels: RealArray, weights: RealArray | float = 1.0) -> RealArray:
    """(F,) over all the levels that were measured. `weights` (T) are those of the rings."""
    with np.errstate(over="ignore"):
        return np.sqrt((np.nansum(levels**2, axis=(0, 3)) * weights).sum(axis=1))


def _ring_areas(theta: RealArray) -> RealArray:
    edges = np.concatenate([theta[:1], (theta[1:] + theta[:-1]) / 2, theta[-1:]])
    return -np.diff(np.cos(edges)) if len(theta) > 1 else np.ones(1)


def _coded(levels: RealArray, grid: LevelGrid, tolerance: float) -> tuple[CosineCode, RealArray]:
    """A coarse code that meets the tolerance, and its error (F,) over the samples."""
    is_missing, areas = np.isnan(levels), _ring_areas(grid.theta)
    sizes, area_sizes = _norms(levels), _norms(levels, areas)
    counts = np.count_nonzero(~is_missing, axis=(0, 2, 3))
    exponents = np.rint(SCALE_STEPS * np.log2(sizes / np.sqrt(counts))).astype(np.int64)
    scaled = _filled(levels) / (2.0 ** (exponents / SCALE_STEPS))[:, None, None]
    spectrum = cosine_transform(scaled)

    def attempt(step: float) -> tuple[CosineCode, RealArray, float]:
        integers = np.copysign(abs(spectrum) / step + _ROUNDING, spectrum).astype(np.int64)
        code = CosineCode(step, exponents, integers, is_missing)
        misfit = code.levels() - levels
        errors = _norms(misfit) / sizes
        return code, errors, max(errors.max(), (_norms(misfit, areas) / area_sizes).max())

    # Each step that is rounded away adds about a twelfth of its square to the mean squared error.
    low, high = tolerance, float(abs(spectrum).max())
    while (best := attempt(low))[2] > tolerance:
        low, high = low / 4, low
    for _ in range(_SEARCH_ROUNDS):
        trial = attempt(step := math.sqrt(low * high))
        if trial[2] > tolerance:
            high = step
        elif (best := trial)[2] > _CLOSE_ENOUGH * tolerance:
            break
        else:
            low = step
    if abs(best[0].integers).max() <= LARGEST >> _FREE_HALVINGS:
        allowed = len(best[0].encoded) + _FREE_BYTES
        for _ in range(_FREE_HALVINGS):
            if len((trial := attempt(best[0].step / 2))[0].encoded) > allowed or trial[2] > best[2]:
                break
            best = trial
    elif abs(best[0].integers).max() > LARGEST:
        raise InputError(
            f"{format_decibels(tolerance)} needs more digits than a model of this size can hold; "
            "give a looser tolerance"
        )
    return best[:2]


def _filled(levels: RealArray) -> RealArray:
    """With the nearest level in place of each missing one, which keeps the transform compact."""
    from scipy.ndimage import distance_transform_edt

    filled = levels.copy()
    for plane in filled.reshape(-1, *levels.shape[2:]):
        if (is_missing := np.isnan(plane)).all():
            plane[:] = 0
        elif is_missing.any():
            plane[:] = plane[tuple(distance_transform_edt(is_missing, None, False, True))]
    return filled


def _estimated_error(power: RealArray, coded: RealArray, grid: LevelGrid) -> float:
    """The relative error of the `coded` power (C, T, P) between the nodes, against the true one.

    A small error e of a level A changes the power by 2 A e, so the power's roughness tells the
    noise. An interpolation of lower order tells what coding and the steps lose.
    """
    mean, roughness = float(np.nanmean(power)), 0.0
    for axis, nodes in ((1, grid.theta), (2, grid.phi)):
        if len(nodes) > 1 and (axis == 1 or len(grid.coverage.phi_gaps) <= 1):
            squares = high_differences(nodes, np.moveaxis(power, axis, 0)) ** 2
            if (is_known := ~np.isnan(squares)).any():
                roughness = max(roughness, float(squares[is_known].mean()))
    random = np.random.default_rng(0)
    cosine = random.uniform(math.cos(grid.theta[-1]), math.cos(grid.theta[0]), _CHECKED_DIRECTIONS)
    phi = random.choice(grid.phi, len(cosine))
    phi += random.uniform(0, math.tau, len(phi)) * (not grid.coverage.phi_gaps)
    fine, coarse = (
        np.sqrt(grid.interpolate(each.reshape(len(each), -1).T, np.arccos(cosine), phi, size))
        for each, size in ((power, STENCIL), (coded, STENCIL // 2))
    )
    missed = np.nansum((fine - coarse) ** 2) / (np.nansum(fine**2) or 1)
    return math.sqrt(roughness / (4 * mean**2) + missed)


def _gaps(frequency: RealArray, power: RealArray, limit: float) -> tuple[FrequencyGap, ...]:
    """Where a frequency that is left out is predicted so badly that the steps are too wide."""
    if len(frequency) < 2:
        return ()
    errors = np.empty(len(frequency))
    for index in range(len(frequency)):
        others = np.delete(np.arange(max(index - 4, 0), min(index + 5, len(power))), min(index, 4))
        nodes, weights = interpolation_weights(
            frequency[others], frequency[[index]], FREQUENCY_STENCIL, 0
        )
        predicted = np.tensordot(weights[0], power[others[nodes[0]]], 1)
        misfit = np.nansum((np.sqrt(np.maximum(predicted, 0)) - np.sqrt(power[index])) ** 2)
        errors[index] = math.sqrt(misfit / np.nansum(power[index])) / _LEFT_OUT_RATIO
    if len(errors) > 2:
        # At an end the prediction is an extrapolation, which says little about the step.
        errors[[0, -1]] = errors[[1, -2]]
    gaps: list[FrequencyGap] = []
    for index in np.flatnonzero((worst := np.maximum(errors[:-1], errors[1:])) > limit).tolist():
        gap = FrequencyGap(
            *(float(x) for x in (frequency[index], frequency[index + 1], worst[index]))
        )
        if gaps and gaps[-1].high == gap.low:
            last = gaps.pop()
            gap = replace(gap, low=last.low, error=max(last.error, gap.error))
        gaps.append(gap)
    return tuple(gaps)
