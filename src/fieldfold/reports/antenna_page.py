"""The contents of a report: the frequencies that it shows, and the page at those frequencies."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.fields.samples import SphereSamples
from fieldfold.metrics.antenna_figures import Figures, cautions_of
from fieldfold.metrics.bases import PolarisationChoice
from fieldfold.metrics.comparison import Comparison, Field
from fieldfold.metrics.labels import bound_remarks, missing, place
from fieldfold.metrics.over_frequency import (
    check_patterns,
    measure_patterns,
    pattern_size,
    spread_frequencies,
)
from fieldfold.metrics.radiator import at_frequencies
from fieldfold.model.field_model import FieldModel
from fieldfold.reports import charts
from fieldfold.reports.page import page
from fieldfold.reports.pattern_drawings import PatternDrawings
from fieldfold.reports.wording import rows_of
from fieldfold.waves.expansion import Expansion

# These trade a smooth slider against the page's size and the time to make it.
_MIN_STOPS, _MAX_STOPS, _SWEEP_STOPS = 11, 101, 61
_MAX_DIRECTIONS = 2_000_000
"""Summed over the stops, so that a large pattern gets fewer of them."""
_LARGE_PATTERN = 400_000
"""A pattern of more directions takes seconds by itself, and gets fewer than the fewest stops."""
_MAX_PICKED = 501
"""A page with more stops takes minutes to make, and a browser is slow to open it."""


def slider_stops(
    data: Field, frequency: ArrayLike | None, *, is_picked: bool
) -> tuple[SphereSamples | Expansion, list[int]]:
    """The data at the slider's stops, in ascending order, and the number of each pattern."""
    if is_picked:
        check_patterns(
            data, np.size(data.frequency if frequency is None else frequency), _MAX_PICKED
        )
    if frequency is not None or not isinstance(data, FieldModel):
        data = at_frequencies(data, frequency)
    elif data.sweep_history and len(data.frequency) > 1:
        return data.expansion(np.linspace(*data.band, _SWEEP_STOPS)), list(range(_SWEEP_STOPS))
    size = pattern_size(data)
    fewest = min(_MIN_STOPS, max(1, _MIN_STOPS * _LARGE_PATTERN // size))
    count = min(_MAX_STOPS, max(fewest, _MAX_DIRECTIONS // size))
    stops, index = spread_frequencies(data, len(data.frequency) if is_picked else count)
    return stops, index.tolist()


def antenna_page(
    title: str,
    facts: dict[str, Any],
    stops: SphereSamples | Expansion,
    index: list[int],
    choice: PolarisationChoice,
    against: tuple[str, Comparison] | None,
    array: dict[str, Any] | None = None,
) -> tuple[str, Figures]:
    """The HTML text and its figures. `against` is a reference's name and the error against it.

    `array` is the data of the part that picks a port or steers a beam.
    """
    views, rows = PatternDrawings(), []
    for pattern, row in measure_patterns(stops, choice):
        views.add(pattern, row)
        rows.append(row)
    for caution in cautions_of(rows):
        caution.warn()
    found = Figures.of(stops.frequency, rows)
    figures, about = found.as_dict(), rows_of(facts)
    if against is not None:
        about.append(("compared", f"{against[1].error_db:.1f} dB at worst, against {against[0]}"))
    errors = (None, None) if against is None else (against[1].frequency, against[1].errors)
    remarks = [*found.notes, *bound_remarks(figures), *charts.uncharted(figures)]
    text = page(
        title,
        "The model, its error and where it holds"
        if facts["kind"].endswith("model")
        else "The data",
        about,
        [f"No {reason}." for reason in missing(figures)]
        + [f"{note[0].upper()}{note[1:]}." for note in remarks],
        {
            "places": list(map(place, figures["frequency_hz"], index)),
            "scale": charts.frequency_scale(figures["frequency_hz"], index),
            "tiles": charts.tiles(figures),
            "trends": charts.trends(figures),
            "accuracy": charts.accuracy(facts, *errors),
            "array": array,
            "views": views.each,
            "grids": views.grids,
            "levels": views.levels.packed(),
        },
    )
    return text, found
