"""One HTML page about an antenna: the twin of `fieldfold report`."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.api.compare import compare
from fieldfold.api.figures import measured, named, opened_for, pattern_size, some_of
from fieldfold.api.info import contents
from fieldfold.api.sources import Data, Source, name_of
from fieldfold.errors import InputError
from fieldfold.fields.samples import SphereSamples
from fieldfold.files import PathLike, check_output, open_output
from fieldfold.metrics.antenna_figures import Figures, cautions_of
from fieldfold.metrics.bases import PolarisationChoice
from fieldfold.metrics.labels import bound_remarks, missing, place
from fieldfold.metrics.radiator import at_frequencies
from fieldfold.model.field_model import FieldModel
from fieldfold.reports import charts
from fieldfold.reports.page import page
from fieldfold.reports.pattern_drawings import PatternDrawings
from fieldfold.reports.wording import rows_of
from fieldfold.waves.expansion import Expansion

_MOST_FREQUENCIES, _FEWEST, _DIRECTIONS = 101, 11, 2_000_000
_SWEPT = 61


def report(
    source: Source,
    output: PathLike,
    *,
    frequency: ArrayLike | None = None,
    basis: str | None = None,
    co_polar: str | float | None = None,
    reference: Source | None = None,
    title: str | None = None,
    overwrite: bool = True,
    **reading: Any,
) -> Figures:
    """Write a page with the pattern, its cuts and its figures over frequency. It works offline.

    `source`, `basis`, `co_polar` and `reading` are as for `figures`.

    Args:
        output: a name that ends in .html.
        frequency: in Hz, the slider's stops. By default, up to 101 of the data's own, or fewer for
            a large pattern; for a sweep, 61 spread evenly over its band.
        reference: a field to compare with. The page then shows the error against it, beside the
            errors that a model states itself.
        title: by default, the file's name.

    Returns:
        The figures that the page shows.

    Example:
        >>> report("horn.fold", "horn.html", reference="horn.ffs")  # doctest: +SKIP
    """
    check_output(output, overwrite=overwrite)
    if Path(output).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{output}: the name of a report must end in .html")
    choice = PolarisationChoice.of(basis, co_polar)
    is_picked = frequency is not None
    data, frequency = opened_for(source, frequency, reading)
    facts = contents(source, data, reading.get("format"))
    check = None if reference is None else compare(data, reference)
    views, rows = PatternDrawings(), []
    try:
        chosen, index = _stops(data, frequency, is_picked)
        for pattern, row in measured(chosen, choice):
            views.add(pattern, row)
            rows.append(row)
    except InputError as error:
        raise named(error, source) from None
    for caution in cautions_of(rows):
        caution.warn()
    found = Figures.of(chosen.frequency, rows)
    figures = found.as_dict()
    if isinstance(source, str | os.PathLike):  # a page gets passed on, so it keeps no folders
        facts["file"] = Path(source).name
    about = rows_of(facts)
    if check is not None and reference is not None:
        against = Path(name_of(reference)).name
        about.append(("compared", f"{check.error_db:.1f} dB at worst, against {against}"))
    errors = (None, None) if check is None else (check.frequency, check.errors)
    remarks = [*found.notes, *bound_remarks(figures), *charts.uncharted(figures)]
    text = page(
        title
        or facts.get("file")
        or facts.get("source")
        or getattr(data, "source", "")
        or "Antenna",
        "The model, its error and where it holds" if isinstance(data, FieldModel) else "The data",
        about,
        [f"No {reason}." for reason in missing(figures)]
        + [f"{note[0].upper()}{note[1:]}." for note in remarks],
        {
            "places": list(map(place, figures["frequency_hz"], index)),
            "scale": charts.frequency_scale(figures["frequency_hz"], index),
            "tiles": charts.tiles(figures),
            "trends": charts.trends(figures),
            "accuracy": charts.accuracy(facts, *errors),
            "views": views.each,
            "grids": views.grids,
            "levels": views.levels.packed(),
        },
    )
    with open_output(output, overwrite=overwrite) as stream:
        stream.write(text.encode("utf-8"))
    return found


def _stops(
    data: Data, frequency: ArrayLike | None, is_picked: bool
) -> tuple[SphereSamples | Expansion, list[int]]:
    """The data at the slider's stops, in ascending order, and the number of each pattern."""
    if frequency is None and isinstance(data, FieldModel):
        if data.sweep_history and len(data.frequency) > 1:
            return data.expansion(np.linspace(*data.band, _SWEPT)), list(range(_SWEPT))
    else:
        data = at_frequencies(data, frequency)
    most = min(_MOST_FREQUENCIES, max(_FEWEST, _DIRECTIONS // pattern_size(data)))
    chosen, index = some_of(data, len(data.frequency) if is_picked else most)
    return chosen, index.tolist()
