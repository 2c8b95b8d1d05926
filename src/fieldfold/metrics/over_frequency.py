"""An antenna's figures at many frequencies, or at as many as are quick to measure."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fieldfold.arrays import IntArray, spread_indices
from fieldfold.errors import InputError
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.powers import Powers
from fieldfold.fields.samples import SphereSamples
from fieldfold.metrics.antenna_figures import Figures, correct_for_quantity
from fieldfold.metrics.bases import PolarisationChoice
from fieldfold.metrics.comparison import Field
from fieldfold.metrics.from_samples import checked_samples, is_slow_to_fit
from fieldfold.metrics.gains import add_gains
from fieldfold.metrics.one_polarisation import as_measurable
from fieldfold.metrics.pattern import Pattern
from fieldfold.metrics.pattern_metrics import PatternMetrics, measure
from fieldfold.metrics.radiator import at_frequencies, patterns
from fieldfold.model.field_model import FieldModel
from fieldfold.model.levels.level_model import LevelModel
from fieldfold.parameters import option
from fieldfold.progress import report
from fieldfold.waves.expansion import Expansion

# These trade what `info` shows unasked against how long it takes.
_QUICK_FREQUENCIES, _QUICK_SPREAD = 25, 11
"""Up to the first number, all frequencies are measured. Of more, only the second number are."""
_QUICK_DIRECTIONS = 400_000
"""Summed over the frequencies, so that a large pattern is measured at fewer of them."""
_MAX_DIRECTIONS = 1_100_000
"""Of one pattern. It admits a whole sphere in steps of 0.25 degrees."""
MAX_PATTERNS, _MAX_TOTAL_DIRECTIONS = 10_001, 100_000_000
"""The most frequencies in one call, and directions summed over them. Each takes some minutes."""


def quick_figures(data: Field, choice: PolarisationChoice, limit: int | None) -> dict[str, Any]:
    """The figures as `info` gives them, at `limit` frequencies or else at as many as are quick.

    Raises:
        InputError: with the reason if there are none, which may be that they would be slow.
    """
    whole = data if isinstance(data, FieldModel) else at_frequencies(data)
    count, is_limited = len(whole.frequency), limit is None
    if limit is None:
        limit = min(_QUICK_FREQUENCIES, max(1, _QUICK_DIRECTIONS // pattern_size(whole)))
        limit = count if count <= limit else min(limit, _QUICK_SPREAD)
    slow = InputError(
        f"they take a while for data of this size; ask with {option('figures', 1)} or all"
    )
    is_large = isinstance(whole, FieldModel) and getattr(whole.code, "is_slow_to_decode", False)
    if is_limited and (is_large or pattern_size(whole) > _MAX_DIRECTIONS):
        raise slow
    check_patterns(whole, min(limit, count))
    chosen, index = spread_frequencies(whole, limit)
    if is_limited and isinstance(chosen, SphereSamples) and _is_slow(chosen):
        raise slow
    rows = [row for _, row in measure_patterns(chosen, choice)]
    return {"index": index.tolist()} | Figures.of(chosen.frequency, rows).as_dict()


def check_patterns(data: Field, count: int, limit: int = MAX_PATTERNS) -> None:
    """Refuse to measure `count` patterns of `data` if that is over `limit`, or would take hours."""
    if isinstance(data, PlaneSamples):
        return
    allowed = min(limit, max(1, _MAX_TOTAL_DIRECTIONS // pattern_size(data)))
    if count > allowed:
        raise InputError(
            f"{count:,} frequencies are too many to measure at once, where the limit for patterns "
            f"of this size is {allowed:,}; pick fewer with {option('frequency')}"
        )


def _is_slow(samples: SphereSamples) -> bool:
    measurable = as_measurable(samples)
    return isinstance(measurable, SphereSamples) and is_slow_to_fit(checked_samples(measurable))


def measure_patterns(
    data: SphereSamples | Expansion, choice: PolarisationChoice
) -> Iterator[tuple[Pattern, PatternMetrics]]:
    """The pattern and its figures at each frequency in turn."""
    for index, pattern in enumerate(patterns(as_measurable(data)), 1):
        report(f"measuring pattern {index} of {len(data.frequency)}")
        row = measure(pattern, choice)
        correct_for_quantity(row, data.quantity)
        add_gains(row, data.powers or Powers(data.frequency), index - 1)
        yield pattern, row


def pattern_size(data: SphereSamples | Expansion | FieldModel | LevelModel) -> int:
    """About how many directions one pattern has or needs: a measure of the work in it."""
    if isinstance(data, SphereSamples):
        return data.e_theta[0].size
    if isinstance(data, LevelModel):
        return len(data.grid.theta) * len(data.grid.phi)
    modes = data.modes if isinstance(data, Expansion) else data.code.modes
    return 2 * modes.count


def spread_frequencies(
    data: SphereSamples | Expansion | FieldModel, limit: int
) -> tuple[SphereSamples | Expansion, IntArray]:
    """`data` at no more than `limit` of its frequencies, evenly spread, and their places in it."""
    order = np.argsort(data.frequency, kind="stable")
    limit = min(limit, len(order))
    index = order[[len(order) // 2] if limit == 1 else spread_indices(len(order), limit)]
    if isinstance(data, FieldModel):
        return data.expansion(data.frequency[index]), index
    is_all = np.array_equal(index, np.arange(len(order)))
    return data if is_all else data.at_frequencies(index), index
