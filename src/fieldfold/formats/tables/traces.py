"""A table's numbers as traces, which no longer show whether it was long, wide or in blocks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import BoolArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.formats.interface import Request
from fieldfold.formats.tables.account import Account
from fieldfold.formats.tables.caption_labels import Label
from fieldfold.formats.tables.coordinates import Coordinates, Places
from fieldfold.formats.tables.fill_values import remove_fill_values
from fieldfold.formats.tables.heading import Column
from fieldfold.formats.tables.row_groups import Section
from fieldfold.formats.tables.titles import (
    COORDINATES,
    UNNAMED,
    TitleMeaning,
    in_context,
    meaning_of,
    polarisation_of,
)
from fieldfold.formats.text.cursor import quote
from fieldfold.parameters import option

_Numbers = list[tuple[Column, RealArray]]
_BY_NAME = ("polarisation", "measure", "part")
"""What a name in a cell or a caption can say of a row."""


@dataclass(eq=False)
class Series:
    """The values that a column has in one trace. `name` is what a message calls them."""

    column: Column
    meaning: TitleMeaning
    values: RealArray
    name: str


@dataclass(eq=False)
class Trace:
    """Rows of one data set, the `part`: their places, and the values that they have there."""

    count: int
    places: Places
    series: list[Series]
    part: str = ""

    def only(self, rows: BoolArray | IntArray, count: int) -> "Trace":
        """The trace of some rows, of which there are `count`."""
        places = {name: at[rows] if at.ndim else at for name, at in self.places.items()}
        series = [replace(each, values=each.values[rows]) for each in self.series]
        return Trace(count, places, series, self.part)


def traces_of(request: Request, account: Account) -> tuple[list[Trace], Coordinates]:
    """The traces of the account's table, whose numbers they take over."""
    sections = account.table.sections
    numbers = [_numbers(section) for section in sections]
    positions = [[n for n in each if n[0].meaning.quantity in COORDINATES] for each in numbers]
    coordinates = Coordinates([n for each in positions for n in each], request, account)
    polarisations = _polarisation_words(account, numbers)
    if request.missing is None:
        account.captioned.add("missing")
    else:
        account.overruled["missing"] = option("missing")
    traces = []
    for section in sections:
        columns = numbers.pop(0)
        values = [(column, each) for column, each in columns if column.meaning.part]
        markers = {str(b["missing"].value) for _, b in section.blocks if "missing" in b}
        remove_fill_values([(each, c.meaning.part) for c, each in values], markers, request)
        series = [Series(column, column.meaning, each, column.title) for column, each in values]
        whole = Trace(section.count, coordinates.of_section(section, positions.pop(0)), series)
        for trace, names in _split_by_names(whole, section, columns, account):
            for each in trace.series:
                _add_names(each, names, polarisations, account)
            traces += _split_by_labels(trace, names.get("part", ""), coordinates)
    return traces, coordinates


def _numbers(section: Section) -> _Numbers:
    """The columns and their numbers. A column of complex cells becomes two."""
    arrays, found = section.take_columns(), []
    imaginary = iter(arrays[len(section.heading.columns) :])
    for column, values in zip(section.heading.columns, arrays, strict=False):
        if column.meaning.part == "complex" and not np.isnan(other := next(imaginary)).all():
            other[np.isnan(other) & ~np.isnan(values)] = 0
            for part, each in (("re", values), ("im", other)):
                found.append((replace(column, meaning=replace(column.meaning, part=part)), each))
        else:
            found.append((column, values))
    return found


def _polarisation_words(account: Account, numbers: list[_Numbers]) -> dict[str, str]:
    """For each polarisation that cells or captions name, words that a title could have."""
    table = account.table
    names = [
        table.names[int(code)]
        for columns in numbers
        for column, codes in columns
        if column.meaning.quantity == "polarisation"
        for code in np.unique(codes)
    ]
    blocks = (block for section in table.sections for _, block in section.blocks)
    names = names or [str(b["polarisation"].value) for b in blocks if "polarisation" in b]
    names = list(dict.fromkeys(names))
    words = dict(zip(names, in_context(names), strict=True))
    unknown = [name for name, text in words.items() if not polarisation_of(text)]
    if len(unknown) == len(names) == 2:
        # Of names like 0 and 90, the option `polarisation` can say what the first one is.
        return dict(zip(names, ("co", "cross"), strict=True))
    if unknown and len(names) > 1 and any(map(_has_unnamed_values, table.sections)):
        raise InputError(
            f"the polarisation {quote(unknown[0])} is not understood; use names like theta and "
            "phi, V and H, co and cross, or RHCP and LHCP"
        )
    return {name: text for name, text in words.items() if name not in unknown}


def _has_unnamed_values(section: Section) -> bool:
    return any(column.meaning.quantity == UNNAMED for column in section.heading.columns)


def _split_by_names(
    whole: Trace, section: Section, columns: _Numbers, account: Account
) -> Iterator[tuple[Trace, dict[str, str]]]:
    """The rows of each polarisation, measure and part that a column or the captions name."""
    keys: dict[str, tuple[list[str], RealArray]] = {}
    for column, codes in columns:
        if (quantity := column.meaning.quantity) in _BY_NAME:
            prefix = f"{column.title} " * (quantity == "part")
            keys[quantity] = [prefix + name for name in account.table.names], codes
            account.use(column, "the name of a data set" if prefix else "the polarisation")
    for quantity in _BY_NAME if _has_unnamed_values(section) else ["part"]:
        labels = [str(b[quantity].value) if quantity in b else "" for _, b in section.blocks]
        if quantity not in keys and any(labels):
            names = {name: n for n, name in enumerate(dict.fromkeys(labels))}
            keys[quantity] = list(names), section.by_row([names[label] for label in labels])
            account.captioned.update([quantity] * (quantity == "part" and len(names) > 1))
    combined = np.zeros((), np.int64)
    for listed, codes in keys.values():
        combined = combined * len(listed) + codes.astype(np.int64)
    order = np.argsort(combined.reshape(-1), kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(combined.reshape(-1)[order])) + 1)
    for rows in groups:
        said = {
            k: each[int(codes[rows[0]] if codes.ndim else codes)]
            for k, (each, codes) in keys.items()
        }
        yield (whole.only(rows, len(rows)) if len(groups) > 1 else whole), said


def _add_names(
    series: Series, names: dict[str, str], polarisations: dict[str, str], account: Account
) -> None:
    """Complete the meaning of a title like `Level (dBm)` with what the rows' names say."""
    column, meaning = series.column, series.meaning
    if meaning.quantity != UNNAMED:
        return
    if meaning.part == "untitled" and (measure := meaning_of(names.get("measure", ""))):
        meaning, text = measure, names["measure"]
        account.captioned.add("measure")
    else:
        text = column.text
    if (words := polarisations.get(names.get("polarisation", ""))) is not None:
        own = polarisation_of(words)
        assert own is not None
        joined = polarisation_of(f"{words} {text}")
        if meaning.part in ("re", "im") or (joined is None and own.part == "complex"):
            joined = replace(meaning, quantity=own.quantity)
        meaning, series.name = joined or own, names["polarisation"]
        account.captioned.add("polarisation")
    if meaning.part == "untitled":
        raise InputError(
            f"neither a title nor a caption says what the numbers under {quote(column.title)} are; "
            f"put a line like 'Gain (dBi)' above them, or give {column.mapping('gain_dbi')}"
        )
    series.meaning = meaning


def _split_by_labels(trace: Trace, part: str, coordinates: Coordinates) -> list[Trace]:
    """A trace for the columns of each frequency, cut or part that the titles name."""
    groups: dict[tuple[Label, ...], list[Series]] = {} if trace.series else {(): []}
    for series in trace.series:
        groups.setdefault(series.column.labels, []).append(series)
    traces = []
    for labels, members in groups.items():
        parts = [part, *(str(label.value) for label in labels if label.quantity == "part")]
        places = trace.places | coordinates.of_labels(labels)
        traces.append(Trace(trace.count, places, members, " ".join(filter(None, parts))))
    return traces


def complete_places(
    traces: list[Trace], coordinates: Coordinates, request: Request, account: Account
) -> None:
    """Give every trace a frequency, which may be NaN, and both coordinates of its positions."""
    if len({"frequency" in trace.places for trace in traces}) > 1:
        raise InputError("only some of its values have a frequency; give each one, or none")
    is_cut = len(traces) == 1 or len({frozenset(trace.places) for trace in traces}) == 1
    needed = ("theta", "phi") if coordinates.is_on_sphere else ("x", "y")
    for trace in traces:
        trace.places.setdefault("frequency", np.array(math.nan))
        for name in (name for name in needed if name not in trace.places):
            example = {"theta": "Theta = 90 deg", "phi": "Phi = 0 deg"}.get(name, f"{name} = 0 mm")
            remedy = f"add a column, or a caption like '{example}'"
            if not (is_cut and coordinates.is_on_sphere):
                raise InputError(
                    f"some of its values have no {name}{account.not_understood()}; {remedy}"
                )
            degrees = 90 * (name == "theta")
            trace.places[name] = np.array(degrees * coordinates.turn / 360)
            request.note(
                f"it states no {name}, and was taken as the cut at {name} = {degrees} deg; "
                f"otherwise {remedy}"
            )
