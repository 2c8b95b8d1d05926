"""The contents of a report: the frequencies that it shows, and the page at those frequencies."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import RealArray
from fieldfold.fields.canonical import canonical
from fieldfold.fields.meaning import Fault
from fieldfold.fields.samples import SphereSamples
from fieldfold.metrics.antenna_figures import Figures, cautions_of
from fieldfold.metrics.bases import PolarisationChoice
from fieldfold.metrics.comparison import Comparison, Field
from fieldfold.metrics.from_samples import as_grid
from fieldfold.metrics.labels import bound_remarks, missing
from fieldfold.metrics.over_frequency import (
    check_patterns,
    measure_patterns,
    pattern_size,
    spread_frequencies,
)
from fieldfold.metrics.pattern_metrics import PatternMetrics
from fieldfold.metrics.radiator import at_frequencies
from fieldfold.metrics.source_images import source_images, source_remarks
from fieldfold.model.field_model import FieldModel
from fieldfold.model.levels.level_model import LevelModel
from fieldfold.reports import charts
from fieldfold.reports.field_forms import pattern_field
from fieldfold.reports.model_band import Band, band_of_model, scale_table
from fieldfold.reports.packing import PackedNumbers
from fieldfold.reports.page import page
from fieldfold.reports.pattern_drawings import Drawing, view_of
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
_SOURCE_RANGE = 20.0
"""In dB, as in the plot of the sources."""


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
    source: Field,
    stops: tuple[SphereSamples | Expansion, list[int]],
    choice: PolarisationChoice,
    against: tuple[str, Comparison] | None,
    array: dict[str, Any] | None = None,
) -> tuple[str, Figures]:
    """The HTML text and its figures.

    Args:
        stops: what `slider_stops` gives for the `source`.
        against: a reference's name and the error against it.
        array: the data of the part that picks a port or steers a beam.
    """
    (data, index), numbers = stops, PackedNumbers()
    views, rows, band = _views(source, data, choice, numbers)
    for caution in cautions_of(rows):
        caution.warn()
    found = Figures.of(data.frequency, rows)
    figures, about = found.as_dict(), rows_of(facts)
    if against is not None:
        about.append(("compared", f"{against[1].error_db:.1f} dB at worst, against {against[0]}"))
        if (valid := against[1].valid) is not None:
            about.append(("compared in the valid region", f"{valid.error_db:.1f} dB at worst"))
    errors = (None, None) if against is None else (against[1].frequency, against[1].errors)
    remarks = [*found.notes, *bound_remarks(figures), *charts.uncharted(figures)]
    has_map = isinstance(source, FieldModel) and source.source_map is not None
    text = page(
        "Antenna report",
        title,
        about,
        [f"No {reason}." for reason in missing(figures)]
        + [f"{note[0].upper()}{note[1:]}." for note in remarks],
        charts.slider(figures["frequency_hz"], index)
        | {
            "start": len(index) // 2,
            "tiles": charts.tiles(figures),
            "trends": charts.trends(figures),
            "accuracy": charts.accuracy(facts, *errors),
            "array": array,
            "views": views,
            "band": band,
            "cards": [_source_card(source, numbers)] if has_map else [],
            "numbers": numbers.packed(),
        },
        is_model=facts["kind"].endswith("model"),
    )
    return text, found


def _views(
    source: Field,
    stops: SphereSamples | Expansion,
    choice: PolarisationChoice,
    numbers: PackedNumbers,
) -> tuple[list[Drawing | None], list[PatternMetrics], Band | None]:
    """A view and the figures at each stop, and a model's band. With no band, views hold fields."""
    band, views, rows = None, [], []
    if isinstance(source, FieldModel | LevelModel):
        band = band_of_model(source, numbers)
    levels = None if band else _component_levels(stops)
    for place, (pattern, row) in enumerate(measure_patterns(stops, choice)):
        view = view_of(pattern, row, stops.quantity)
        if view is not None and band is None:
            own = None if levels is None else levels[:, place]
            view["form"], view["numbers"] = pattern_field(pattern, numbers, own)
        views.append(view)
        rows.append(row)
    if band is not None and isinstance(source, FieldModel | LevelModel):
        scales: list[dict[str, float]] = [view["scales"] if view else {} for view in views]
        band["scales"] = scale_table(source, stops.frequency, scales, numbers)
    return views, rows, band


def _component_levels(data: SphereSamples | Expansion) -> RealArray | None:
    """(2, F, T, P) the sizes of E_theta and E_phi, of a grid that has those but no phase."""
    if not isinstance(data, SphereSamples) or data.fault is not Fault.NO_PHASE:
        return None
    grid = as_grid(data := canonical(data)) or data
    return np.abs([grid.e_theta, grid.e_phi]) if grid.is_grid else None


def _source_card(model: Any, numbers: PackedNumbers) -> charts.Chart:
    figures = []
    for image in source_images(model):
        (hidden,) = set("xyz") - set(image.axes)
        across, up = (f"{image.axes[0]} (m)", image.across), (f"{image.axes[1]} (m)", image.up)
        levels = "Strength (dB)", image.level_db
        chart = charts.image(f"Summed along {hidden}", across, up, levels, _SOURCE_RANGE, numbers)
        chart["scale"]["limits"] = [-_SOURCE_RANGE, 0]
        figures.append(chart | {"isSquare": True, "circle": model.minimum_radius})
    return charts.card("Where the sources are", figures, source_remarks(model))
