"""An antenna's figures over frequency, as `fieldfold info` prints them."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.api.sources import Data, Source, finish_reading, name_of, opened, split_reading
from fieldfold.arrays import IntArray, spread_indices
from fieldfold.errors import InputError
from fieldfold.fields.samples import SphereSamples
from fieldfold.metrics.antenna_figures import Figures, cautions_of, correct_for_quantity
from fieldfold.metrics.bases import PolarisationChoice
from fieldfold.metrics.from_samples import checked_samples, is_slow_to_fit
from fieldfold.metrics.pattern import Pattern
from fieldfold.metrics.pattern_metrics import PatternMetrics, measure
from fieldfold.metrics.radiator import at_frequencies, patterns
from fieldfold.model.field_model import FieldModel
from fieldfold.progress import report
from fieldfold.waves.expansion import Expansion

_QUICK_FREQUENCIES, _QUICK_SPREAD = 25, 11
_QUICK_DIRECTIONS, _MOST_DIRECTIONS = 400_000, 1_100_000


def figures(
    source: Source,
    *,
    frequency: ArrayLike | None = None,
    basis: str | None = None,
    co_polar: str | float | None = None,
    **reading: Any,
) -> Figures:
    """Directivity, beamwidths, lobes, polarisation, power and phase centre, over frequency.

    `source` is a model, an expansion, far- or near-field samples on a sphere, or a file of one.
    A figure that the data does not define is NaN, and `Figures.reasons` says why. A level that
    lies within the data's error is a bound, and `Figures.bounds` says of which kind.

    Args:
        frequency: in Hz; by default, all of the data's. It picks any in a model's band or some of
            those that other data holds, and gives those of a file that states none.
        basis: "theta-phi", "ludwig3" or "circular"; by default, the one that suits the peak.
        co_polar: "theta", "phi", "x", "y", "rhcp", "lhcp", or a Ludwig-3 direction in radians from
            x towards y; by default, the polarisation at the peak.
        reading: the other options of `read`.

    Warns:
        AccuracyWarning: if the data is coarse or noisy.
        CoverageWarning: if the peak may lie outside the data, or a near field is truncated.

    Raises:
        InputError: if the data determines no far field at all, as a planar scan does not.

    Example:
        >>> figures("horn.ffs", basis="ludwig3").directivity_dbi  # doctest: +SKIP
    """
    choice = PolarisationChoice.of(basis, co_polar)
    data, frequency = opened_for(source, frequency, reading)
    try:
        chosen = at_frequencies(data, frequency)
        rows = [row for _, row in measured(chosen, choice)]
    except InputError as error:
        raise named(error, source) from None
    for caution in cautions_of(rows):
        caution.warn()
    return Figures.of(chosen.frequency, rows)


def quick_figures(data: Data, choice: PolarisationChoice, most: int | None) -> dict[str, Any]:
    """The figures as `info` gives them, at `most` frequencies or else at as many as are quick.

    Raises:
        InputError: with the reason if there are none, which may be that they would be slow.
    """
    whole = data if isinstance(data, FieldModel) else at_frequencies(data)
    count, is_limited = len(whole.frequency), most is None
    if most is None:
        most = min(_QUICK_FREQUENCIES, max(1, _QUICK_DIRECTIONS // pattern_size(whole)))
        most = count if count <= most else min(most, _QUICK_SPREAD)
    chosen, index = some_of(whole, most)
    if is_limited and (
        pattern_size(chosen) > _MOST_DIRECTIONS
        or (isinstance(chosen, SphereSamples) and is_slow_to_fit(checked_samples(chosen)))
    ):
        raise InputError("they take a while for data of this size; ask with --figures 1 or all")
    rows = [row for _, row in measured(chosen, choice)]
    return {"index": index.tolist()} | Figures.of(chosen.frequency, rows).as_dict()


def measured(
    data: SphereSamples | Expansion, choice: PolarisationChoice
) -> Iterator[tuple[Pattern, PatternMetrics]]:
    """The pattern and its figures at each frequency in turn."""
    for index, pattern in enumerate(patterns(data), 1):
        report(f"measuring pattern {index} of {len(data.frequency)}")
        row = measure(pattern, choice)
        correct_for_quantity(row, data.quantity)
        yield pattern, row


def opened_for(
    source: Source, frequency: ArrayLike | None, reading: dict[str, Any]
) -> tuple[Data, ArrayLike | None]:
    """The data, and the frequencies to pick from it unless they served to read the file."""
    if frequency is None or not isinstance(source, str | os.PathLike):
        return opened(source, **reading), frequency
    try:
        return opened(source, frequency=frequency, **reading), None
    except InputError as error:
        refusal = error
    reading, later = split_reading(reading)
    data = opened(source, **reading)
    if np.isnan(data.frequency).all():
        raise refusal
    return finish_reading(data, source, later), frequency


def named(error: InputError, source: Source) -> InputError:
    """`error` with the name of `source` in front."""
    return InputError(f"{name_of(source)}: {str(error).removeprefix('the input: ')}")


def pattern_size(data: SphereSamples | Expansion | FieldModel) -> int:
    """About how many directions one pattern has or needs: a measure of the work in it."""
    if isinstance(data, SphereSamples):
        return data.e_theta[0].size
    modes = data.modes if isinstance(data, Expansion) else data.code.modes
    return 2 * modes.count


def some_of(
    data: SphereSamples | Expansion | FieldModel, most: int
) -> tuple[SphereSamples | Expansion, IntArray]:
    """`data` at no more than `most` of its frequencies, evenly spread, and their places in it."""
    order = np.argsort(data.frequency, kind="stable")
    most = min(most, len(order))
    index = order[[len(order) // 2] if most == 1 else spread_indices(len(order), most)]
    if isinstance(data, FieldModel):
        return data.expansion(data.frequency[index]), index
    is_all = np.array_equal(index, np.arange(len(order)))
    return data if is_all else data.at_frequencies(index), index
