"""A model at every frequency of its band, so that the page answers at one that is typed.

The field is a sum of patterns times factors. A model's own patterns and rational functions go into
the page as they are. Any other model gets a table of factors, fine enough to interpolate.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldfold.arrays import RealArray, spread_indices
from fieldfold.errors import FieldfoldWarning
from fieldfold.fields.coverage import has_area, upper_part
from fieldfold.fields.powers import Powers, input_powers
from fieldfold.model.field_model import FieldModel
from fieldfold.model.frequency_factors import (
    FrequencyFactors,
    as_complex,
    decode_weights,
    step_sizes,
)
from fieldfold.model.levels.level_model import FREQUENCY_STENCIL, LevelModel
from fieldfold.model.low_rank import LowRankCode
from fieldfold.numerics.stencils import interpolation_weights
from fieldfold.numerics.threads import pattern_blocks
from fieldfold.reports.field_forms import grid_form, of_levels, waves_form
from fieldfold.reports.packing import PackedNumbers, parts, rounding_for, rounding_steps
from fieldfold.waves.covered_power import covered_power

Band = dict[str, Any]

MAX_NUMBERS = 3_000_000
"""A page holds a model of up to this many numbers, at about a byte for each."""
_STENCIL = 6
"""A table over frequency is interpolated from this many nodes."""
_FIRST_NODES, _MAX_NODES = 201, 2000
_MAX_TABLE = 30_000_000
"""Frequencies times coefficients that a table may cost: some seconds, and 500 MB."""
_FIELD_ERROR, _LEVEL_ERROR_DB = 1e-4, 0.003
"""How closely a table gives a field, and a power. The page shows levels to 0.01 dB."""


def band_of_model(model: FieldModel | LevelModel, numbers: PackedNumbers) -> Band | None:
    """The model over its band; None if it is too large for a page."""
    if isinstance(model, LevelModel):
        band = _of_levels(model, numbers)
    elif isinstance(code := model.code, LowRankCode):
        band = _of_low_rank(model, code, numbers)
    else:
        band = _tabulated(model, numbers)
    return band and band | {"ends": model.band}


def rational_factors(factors: FrequencyFactors, numbers: PackedNumbers) -> Band:
    """What `band.js` needs to compute `factors(f)`."""
    weights = decode_weights(factors.weight_changes, factors.weight_bits)

    def exactly(integers: NDArray[Any], exponents: NDArray[Any]) -> Any:
        steps = step_sizes(exponents)
        return numbers.add(parts(as_complex(integers) * steps[:, None]), steps)

    rational = {
        "nodes": factors.frequency[factors.support].tolist(),
        "weights": np.column_stack([weights.real, weights.imag]).tolist(),
        "values": exactly(factors.values, factors.exponents),
        "delay": factors.delay,
    }
    if len(factors.corrections):
        corrections = exactly(factors.corrections, factors.correction_exponents)
        rational["corrections"] = {"hertz": factors.frequency.tolist(), "rows": corrections}
    return {"rational": rational}


def _form_of(model: FieldModel) -> Band:
    has_ground = model.medium.has_ground
    return waves_form(model.code.modes, model.origin, model.coverage, has_ground=has_ground)


def _of_low_rank(model: FieldModel, code: LowRankCode, numbers: PackedNumbers) -> Band | None:
    if 4 * code.rank * code.modes.count > MAX_NUMBERS:
        return None
    rows = parts(as_complex(code.components)[..., 0])
    steps = 1 / np.maximum(np.linalg.norm(rows, axis=1), 0.5)
    return rational_factors(code.factors, numbers) | {
        "form": _form_of(model) | {"basis": int(code.basis), "radius": model.reference_radius},
        "patterns": numbers.add(rows * steps[:, None], steps),
    }


def _of_levels(model: LevelModel, numbers: PackedNumbers) -> Band | None:
    grid = model.grid
    if len(model.frequency) * len(model.names) * grid.theta.size * grid.phi.size > MAX_NUMBERS:
        return None
    rows = np.sqrt(model.code.squares()).reshape(len(model.frequency), -1)
    steps = rounding_steps(rows, rounding_for(model.tolerance))
    form = grid_form(grid.theta, grid.phi, model.coverage, has_ground=model.medium.has_ground)
    return {
        "form": form | of_levels(model.names),
        "patterns": numbers.add(rows, steps, is_smooth=True),
        "table": {"hertz": model.frequency.tolist(), "stencil": FREQUENCY_STENCIL},
    }


def _tabulated(model: FieldModel, numbers: PackedNumbers) -> Band | None:
    """A port or a beam of an array, or a thresholded model, by its principal patterns."""

    def coefficients(hertz: RealArray) -> NDArray[Any]:
        return model.expansion(hertz).coefficients.reshape(len(hertz), -1)

    def is_missed(missed: NDArray[Any], exact: NDArray[Any]) -> NDArray[Any]:
        return np.linalg.norm(missed, axis=1) > _FIELD_ERROR * np.linalg.norm(exact, axis=1)

    if (table := _refined(model, coefficients, is_missed)) is None:
        return None
    hertz, rows = table
    sizes = np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), np.finfo(float).tiny)
    left, values, patterns = np.linalg.svd(rows / sizes, full_matrices=False)
    shares = abs(left * values)
    tails = np.sqrt(np.cumsum(shares[:, ::-1] ** 2, axis=1)[:, ::-1].max(axis=0))
    rank = max(1, int((tails > _FIELD_ERROR).sum()))
    if 2 * rank * rows.shape[1] > MAX_NUMBERS:
        return None
    factors, patterns = parts((left * values * sizes)[:, :rank]), parts(patterns[:rank])
    errors = _FIELD_ERROR / np.sqrt(rank) / np.maximum(shares[:, :rank].max(axis=0), _FIELD_ERROR)
    packed = numbers.add(factors, rounding_steps(factors, _FIELD_ERROR / 3))
    return {
        "form": _form_of(model),
        "patterns": numbers.add(patterns, rounding_steps(patterns, errors)),
        "table": {"hertz": hertz.tolist(), "stencil": _STENCIL, "rows": packed},
    }


def _refined(
    model: FieldModel | LevelModel,
    function: Callable[[RealArray], NDArray[Any]],
    is_missed: Callable[[NDArray[Any], NDArray[Any]], Any],
) -> tuple[RealArray, NDArray[Any]] | None:
    """Frequencies between which `function` can be interpolated, and its rows there.

    An interval is halved for as long as `is_missed(error, value)` holds in its middle. Gives None
    if that takes too many frequencies.
    """
    size = 2 * model.code.modes.count if isinstance(model, FieldModel) else 1
    limit = min(_MAX_NODES, _MAX_TABLE // size)

    def rows_at(hertz: RealArray) -> NDArray[Any]:
        # The page itself warns of a gap between the data's frequencies, where it shows one.
        with warnings.catch_warnings(action="ignore", category=FieldfoldWarning):
            return np.concatenate([function(hertz[n]) for n in pattern_blocks(len(hertz), size)])

    first = min(_FIRST_NODES, max(2, limit // 2))
    hertz = model.frequency[spread_indices(len(model.frequency), first)]
    rows, middles = rows_at(hertz), (hertz[1:] + hertz[:-1]) / 2
    while len(middles):
        if len(hertz) + len(middles) > limit:
            return None
        exact, (used, weights) = (
            rows_at(middles),
            interpolation_weights(hertz, middles, _STENCIL, 0),
        )
        found = sum(weights[:, [n]] * rows[used[:, n]] for n in range(used.shape[1]))
        added = is_missed(found - exact, exact)
        order = np.argsort(hertz := np.append(hertz, middles[added]))
        is_new = order >= len(rows)
        hertz, rows = hertz[order], np.concatenate([rows, exact[added]])[order]
        middles = ((hertz[1:] + hertz[:-1]) / 2)[is_new[1:] | is_new[:-1]]
    return hertz, rows


def scale_table(
    model: FieldModel | LevelModel, stops: RealArray, scales: list[Any], numbers: PackedNumbers
) -> Band | None:
    """A table of what turns a squared field into the directivity, the gain and the realised gain.

    Each follows its own power, and takes the value that it has in the `scales` of each stop.
    """
    names = ("directivity", "gain", "realised_gain")
    at_stops = np.array([[each.get(name, np.nan) for name in names] for each in scales], float)
    if not (is_known := np.isfinite(at_stops)).any():
        return None

    def levels(hertz: RealArray) -> RealArray:
        with np.errstate(divide="ignore"):
            return np.asarray(-10 * np.log10(_powers(model, hertz)[:, is_known.any(axis=0)]))

    table = _refined(model, levels, lambda missed, _: (abs(missed) > _LEVEL_ERROR_DB).any(axis=1))
    if table is None:
        return None
    hertz, rows = table
    with warnings.catch_warnings(action="ignore", category=FieldfoldWarning):
        constants = at_stops[:, is_known.any(axis=0)] - levels(stops)
    for column, constant in zip(rows.T, constants.T, strict=True):
        is_held = np.isfinite(constant)
        column += np.interp(hertz, stops[is_held], constant[is_held]) if is_held.any() else np.nan
    return {
        "names": [name for name, known in zip(names, is_known.T, strict=True) if known.any()],
        "hertz": hertz.tolist(),
        "stencil": _STENCIL,
        "columns": numbers.add(rows.T, _LEVEL_ERROR_DB / 3, is_smooth=True),
    }


def _powers(model: FieldModel | LevelModel, hertz: RealArray) -> RealArray:
    """(F, 3) the radiated, the accepted and the incident power, each up to a constant factor."""
    data: Any = model.evaluate(hertz) if isinstance(model, LevelModel) else model.expansion(hertz)
    powers, coverage = input_powers(data) or Powers(hertz), model.coverage
    radiated = powers.watts("radiated")
    if model.medium.has_ground:
        coverage = upper_part(coverage)
    is_whole = coverage.is_whole or (model.medium.has_ground and coverage.fraction() > 0.499)
    if is_whole and isinstance(model, FieldModel):
        radiated = covered_power(data.coefficients, data.modes, coverage)
    elif is_whole and has_area(coverage):
        squares = np.nansum([abs(data.e_theta) ** 2, abs(data.e_phi) ** 2], axis=0)
        radiated = np.trapezoid(squares.mean(axis=2) * np.sin(data.theta), data.theta)
    return np.column_stack([radiated, powers.watts("accepted"), powers.watts("incident")])
