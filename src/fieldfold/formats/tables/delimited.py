"""Tables in text with any separator: their lines as cells, and where their titles are."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress

from fieldfold.arrays import RealArray
from fieldfold.formats.interface import Request, Samples
from fieldfold.formats.tables.cells import CellReader
from fieldfold.formats.tables.field_table import samples_of
from fieldfold.formats.tables.heading import (
    MAX_TITLE_ROWS,
    Column,
    Heading,
    heading_of,
    no_heading,
)
from fieldfold.formats.tables.titles import TitleMeaning
from fieldfold.formats.text.cursor import Text
from fieldfold.formats.text.numbers import parse_line, parse_plain_rows

SEPARATORS = ("\t", ";", ",", "|", None)
"""None stands for runs of spaces."""
COMMENT_MARK = re.compile(r"^\s*(?:[#%!]+|//) *")

_SPACED_TITLE = re.compile(r'"[^"]*"|[^\s"]+(?: ?\[[^\]]*\]| \([^)]*\))*')
_MAX_SEARCHED = 4000
"""The characters of a line that patterns are tried on, so that a huge line costs little time."""


def split_cells(line: str, separator: str | None) -> list[str]:
    """The stripped cells of a line. A separator within quotes is part of its cell."""
    if separator is None:
        return [cell.strip('"') for cell in line.split()]
    cells = line.split(separator)
    if '"' in line:
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def title_splits(line: str) -> Iterator[tuple[str | None, list[str]]]:
    """Each way in which a line may be a row of titles: a separator, and the titles."""
    line = COMMENT_MARK.sub("", line[:100_000])
    for separator in SEPARATORS:
        if separator and separator in line:
            yield separator, split_cells(line, separator)
    if len(wide := re.split(r"\s{2,}", line.strip())) > 1:
        yield None, wide
    yield None, [cell.strip('"') for cell in _SPACED_TITLE.findall(line[:_MAX_SEARCHED])]


def _find_heading(text: Text, request: Request) -> tuple[Heading, str | None, int]:
    """The heading, the separator and the number of cells in a row."""
    above: list[str] = []
    likeliest: list[str] = []
    while (line := text.peek()) is not None and len(above) < MAX_TITLE_ROWS:
        is_numbers = len(parse_line(line[:_MAX_SEARCHED]) or ()) > 2
        splits = list(title_splits(line))
        found = [
            (heading, separator, len(cells))
            for separator, cells in splits
            if (heading := heading_of(cells, request, above))
        ]
        if found and is_numbers:
            return found[0]
        stripped = text.line("the titles")
        if any(title.isdecimal() for title in request.columns.values()):
            # Column numbers would also fit the words of a caption.
            below = text.peek() or ""
            found = [choice for choice in found if len(split_cells(below, choice[1])) == choice[2]]
        if found:
            return max(found, key=lambda choice: len(choice[0].columns))
        if not is_numbers:
            likeliest = max(likeliest, splits[0][1], key=len)
        above.append(stripped)
    raise no_heading(request, likeliest)


def read_samples(text: Text, request: Request) -> Samples:
    """Read a table of a field, wherever its row of titles is among the first lines."""
    heading, separator, width = _find_heading(text, request)
    cells = CellReader(heading, width, request, "line")
    if (line := text.peek()) is not None and cells.take_units(split_cells(line, separator)):
        text.line("the units")
    return samples_of(cells.heading, cells.table(_batches(text, cells, separator)), request)


def read_columns(text: Text, request: Request) -> dict[str, RealArray]:
    """Read a table whose first line holds its titles, and all of whose cells are numbers."""
    separator, titles = next(title_splits(text.line("the titles")))
    if len(set(titles)) < len(titles):
        raise text.error("two columns have one title; remove or rename one")
    columns = [Column(index, title, TitleMeaning(title)) for index, title in enumerate(titles)]
    cells = CellReader(Heading(columns, [], []), len(titles), request, "line")
    return dict(zip(titles, cells.table(_batches(text, cells, separator)).T, strict=True))


def _batches(text: Text, cells: CellReader, separator: str | None) -> Iterator[RealArray]:
    while lines := text.batch():
        first = text.number - len(lines) + 1
        if (rows := parse_plain_rows(lines, cells.width, separator)) is not None:
            cells.take_plain(first, lines)
            yield rows[:, cells.heading.indices]
        else:
            yield cells.rows(enumerate((split_cells(line, separator) for line in lines), first))
