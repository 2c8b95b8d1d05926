"""A polygon's vertices from a table in text, with or without titles."""

import re
from collections.abc import Sequence
from itertools import chain, islice

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError, InputWarning, warn
from fieldfold.fields.units import LENGTH_UNITS
from fieldfold.files import PathLike
from fieldfold.formats.interface import Request
from fieldfold.formats.source import open_source
from fieldfold.formats.tables.cells import COMMENT_MARK, ERROR_VALUE, CellReader
from fieldfold.formats.tables.delimited import SEPARATORS, split_cells, title_splits
from fieldfold.formats.tables.heading import MAX_TITLE_ROWS, Column, Heading
from fieldfold.formats.tables.titles import TitleMeaning, meaning_of
from fieldfold.formats.text.cursor import quote
from fieldfold.formats.text.decoding import line_batches
from fieldfold.formats.text.numbers import parse_number
from fieldfold.parameters import option

_OTHER_UNIT = re.compile(
    r"\b(?:[mck]m|(?:milli|centi|kilo)met(?:er|re)s?|inch(?:es)?|feet|ft|wavelengths?|lambda)\b",
    re.IGNORECASE,
)
_TITLE_REMEDY = "title two columns x and y, with any unit like x_mm or x [mm]"


def read_vertices(path: PathLike, length_unit: str | None = None) -> RealArray:
    """The (V, 2) vertices in metres. `length_unit` is for a table whose titles state none."""
    request = Request(str(path), length_unit=length_unit)
    with open_source(path) as source:
        if source.is_zip:
            raise InputError("it is a workbook or an archive; save the vertices as CSV")
        lines = list(chain.from_iterable(line_batches(source)))
        above, start, separator = _first_row(lines)
        rows = list(enumerate((split_cells(line, separator) for line in lines[start:]), start + 1))
        width = max(n + 1 for n, cell in enumerate(rows[0][1]) if cell)
        reader = _titled(lines, above, separator, width, request)
        is_titled = reader is not None
        reader = reader or _untitled(above, separator, width, request)
        table = reader.table([reader.rows(rows)])
        _note_break(rows, request)
        columns = reader.heading.columns
        if not is_titled and len(columns) == 3 and _is_row_number(table[:, 0]):
            table, columns = table[:, 1:], columns[:2]
        vertices = _in_metres(table, columns, length_unit)
    has_unit = length_unit or any(column.meaning.unit for column in columns)
    if not has_unit and (mention := _OTHER_UNIT.search(" ".join(above))):
        remedy = f"give {option('length_unit')}"
        request.note(f"it mentions {mention[0]!r} but is read in metres; {remedy}")
    for note in request.notes:
        warn(InputWarning, f"{path}: {note}")
    return vertices


def _note_break(rows: list[tuple[int, list[str]]], request: Request) -> None:
    """Blank lines or comments between the numbered rows may separate two bodies."""
    numbers = [number for number, cells in rows if any(cells) and not COMMENT_MARK.match(cells[0])]
    steps = np.diff(numbers)
    if len(steps) and steps.max() > steps.min():
        request.note(
            f"the rows break after line {numbers[steps.argmax()]}, and all are joined into one "
            "contour; several bodies are not supported"
        )


def _first_row(lines: list[str]) -> tuple[list[str], int, str | None]:
    """The lines above the first that holds two numbers, that line's index, and its separator."""
    above: list[str] = []
    filled = ((index, line) for index, line in enumerate(lines) if line.strip())
    for index, line in islice(filled, MAX_TITLE_ROWS):
        splits, is_broken = [], re.search(ERROR_VALUE, line)
        for separator in () if COMMENT_MARK.match(line) else SEPARATORS:
            cells = [cell for cell in split_cells(line, separator) if cell]
            numbers = sum(parse_number(cell.replace(",", ".")) is not None for cell in cells)
            is_row = numbers >= 2 or ((numbers or is_broken) and _is_damaged_row(line, above))
            if len(cells) >= 2 and is_row:
                splits.append((len(cells) - numbers, separator))
        # Words among the numbers make a caption, unless titles have come before.
        words, separator = min(splits, key=lambda split: split[0], default=(0, None))
        if splits and (not words or separator is not None or _is_damaged_row(line, above)):
            return above, index, separator
        above.append(line)
    raise InputError("it has no rows of numbers; a contour needs a line of x,y for each vertex")


def _is_damaged_row(line: str, above: list[str]) -> bool:
    """Whether a line with few numbers should be a vertex, and so must not be passed over."""
    if any(_columns(title) for title in above[-2:]) or re.match(rf'\s*"?{ERROR_VALUE}', line):
        return True
    return bool(re.match(r'\s*"?[-+]?[\d.]+(?:[eE][-+]?\d+)?"?\s*[,;\t|]', line))


def _columns(line: str) -> list[Column]:
    """The coordinates' columns, if the line titles an x and a y."""
    for _, titles in title_splits(line):
        columns = [
            Column(index, title, meaning)
            for index, title in enumerate(titles)
            if (meaning := meaning_of(re.sub(r"(?i)[-_ ]?coord(?:inate)?s?", "", title)))
            and meaning.quantity in ("x", "y", "z")
        ]
        if {"x", "y"} <= {column.meaning.quantity for column in columns}:
            return columns
    return []


def _titled(
    lines: list[str], above: list[str], separator: str | None, width: int, request: Request
) -> CellReader | None:
    for place in reversed(range(len(above))):
        if columns := _columns(above[place]):
            if len({column.meaning.quantity for column in columns}) < len(columns):
                raise InputError(
                    f"{quote(above[place])} titles a coordinate twice; keep one contour"
                )
            width = max(width, len(split_cells(above[place], separator)) if separator else 0)
            reader = CellReader(Heading(tuple(columns)), width, request, "line")
            for line in above[place + 1 :]:
                is_rule = not line.strip("-=_+:|,; \t")
                units = [cell.strip("[]()") for cell in split_cells(line, separator)]
                if not (is_rule or COMMENT_MARK.match(line) or reader.take_units(units)):
                    raise InputError(
                        f"line {lines.index(line) + 1}: {quote(line)} is neither units nor a "
                        "vertex; correct it"
                    )
            return reader
    return None


def _untitled(above: list[str], separator: str | None, width: int, request: Request) -> CellReader:
    last = above[-1].strip() if above else ""
    words = dict(title_splits(last)).get(separator, [COMMENT_MARK.sub("", last)] * bool(last))
    is_caption = separator is None or COMMENT_MARK.match(last)
    if len([word for word in words if word]) == width and (
        not is_caption or any(meaning_of(word) or re.match(r"[xXyY][\W_]", word) for word in words)
    ):
        raise InputError(f"the titles {quote(last)} do not name x and y; {_TITLE_REMEDY}")
    # A whole number alone is the count of the vertices.
    if words and parse_number(words[0]) is not None and not re.match(r"\d+$|[#%!/]", last):
        raise InputError(f"{quote(last)} is not a whole vertex; correct it, or put # before it")
    if width not in (2, 3):
        raise InputError(f"its rows have {width} cells and no titles; {_TITLE_REMEDY}")
    columns = [
        Column(n, f"column {n + 1}", TitleMeaning(name)) for n, name in enumerate("xyz"[:width])
    ]
    return CellReader(Heading(tuple(columns)), width, request, "line")


def _is_row_number(values: RealArray) -> bool:
    return bool(values[0] in (0, 1) and (values[1:] == values[:-1] + 1).all())


def _in_metres(table: RealArray, columns: Sequence[Column], length_unit: str | None) -> RealArray:
    if len(bad := np.flatnonzero(~(abs(table) < 1e100).all(axis=1))):
        raise InputError(f"vertex {bad[0] + 1} is not finite; correct it")
    values = {column.meaning.quantity: table[:, n] for n, column in enumerate(columns)}
    if "z" in values and not np.ptp(values["z"]) <= 1e-6 * np.ptp(values["x"]):
        raise InputError(
            f"its third coordinate varies, but a contour lies in a plane; {_TITLE_REMEDY}"
        )
    units = {column.meaning.quantity: column.meaning.unit for column in columns}
    for unit in (units["x"], units["y"]):
        if unit and length_unit and unit != length_unit:
            raise InputError(f"{option('length_unit')} is {length_unit}, but its titles say {unit}")
    # A unit on one title holds for both.
    fallback = length_unit or units["x"] or units["y"] or "m"
    return np.column_stack(
        [values[name] * float(LENGTH_UNITS[units[name] or fallback]) for name in "xy"]
    )
