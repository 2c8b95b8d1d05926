"""Tables in text with any separator: their lines as cells."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby
from typing import NamedTuple

from fieldfold.arrays import RealArray
from fieldfold.fields.point_samples import PointSamples
from fieldfold.formats.interface import Request, Samples
from fieldfold.formats.tables.cells import COMMENT_MARK, CellReader
from fieldfold.formats.tables.field_table import samples_of
from fieldfold.formats.tables.heading import Column, Heading
from fieldfold.formats.tables.row_groups import Split, TableScanner
from fieldfold.formats.tables.titles import TitleMeaning
from fieldfold.formats.text.cursor import Text
from fieldfold.formats.text.numbers import parse_plain_rows

SEPARATORS = ("\t", ";", ",", "|", None)
"""None stands for runs of spaces."""

_SPACED_TITLE = re.compile(r'"[^"]*"|[^\s"]+(?: ?\[[^\]]*\]| \([^)]*\))*')
_STARTS_WITH_NUMBER = re.compile(r"\s*[-+]?\.?\d")
_MAX_SEARCHED = 400_000
"""The characters of a line that patterns are tried on, so that a huge line costs little time."""
_MAX_SPACED = 4000
"""Titles with single spaces between them take longer to find, so fewer characters are searched."""


def split_cells(line: str, separator: str | None) -> list[str]:
    """The stripped cells of a line. A separator within quotes is part of its cell."""
    if separator is None:
        return [cell.strip('"') for cell in line.split()]
    cells = line.split(separator)
    if '"' in line:
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def title_splits(line: str) -> Iterator[Split]:
    """Each way in which a line may be a row of titles: a separator, and the titles."""
    line = COMMENT_MARK.sub("", line[:_MAX_SEARCHED])
    for separator in SEPARATORS:
        if separator and separator in line:
            yield separator, split_cells(line, separator)
    if len(wide := re.split(r"\s{2,}", line.strip())) > 1:
        yield None, wide
    # Beside several commas or semicolons, a single space is part of a title.
    if max(line.count(","), line.count(";")) < 2:
        yield None, [cell.strip('"') for cell in _SPACED_TITLE.findall(line[:_MAX_SPACED])]


class _Line(NamedTuple):
    """A `Row` of text."""

    number: int
    text: str

    def cells(self, separator: str | None, width: int) -> list[str]:
        return split_cells(self.text, separator)

    def splits(self) -> Iterator[Split]:
        return title_splits(self.text)


def read_samples(text: Text, request: Request) -> Samples | PointSamples:
    """Read a table of a field, wherever its titles are among the first lines."""
    scanner = TableScanner(request, "line")
    while not scanner.has_given_up and (lines := text.batch(None if scanner.titles else 1)):
        first = text.number - len(lines) + 1
        if _take_plain(scanner, first, lines):
            continue
        # Only the captions between blocks need a look at each line.
        for _, group in groupby(lines, lambda line: bool(_STARTS_WITH_NUMBER.match(line))):
            _take_run(scanner, first, run := list(group))
            first += len(run)
    return samples_of(scanner.table(), request)


def _take_run(scanner: TableScanner, first: int, lines: list[str]) -> None:
    """Take lines one by one, but all the rest at once if they follow the first of a block."""
    for offset, line in enumerate(lines):
        if offset == 1 and _take_plain(scanner, first + 1, lines[1:]):
            return
        if line.strip():
            scanner.take(_Line(first + offset, line))


def _take_plain(scanner: TableScanner, first: int, lines: list[str]) -> bool:
    """Whether the lines were all plain numbers that go on from a row, and so were taken."""
    is_open = scanner.is_within_rows and scanner.cells.takes_plain_rows and lines[0].strip()
    if not is_open or scanner.titles is None:
        return False
    if (rows := parse_plain_rows(lines, scanner.cells.width, scanner.titles.separator)) is not None:
        scanner.take_plain(first, lines, rows)
    return rows is not None


def read_columns(text: Text, request: Request) -> dict[str, RealArray]:
    """Read a table whose first line holds its titles, and all of whose cells are numbers."""
    separator, titles = next(title_splits(text.line("the titles")))
    if len(set(titles)) < len(titles):
        raise text.error("two columns have one title; remove or rename one")
    columns = tuple(Column(n, title, TitleMeaning(title)) for n, title in enumerate(titles))
    cells = CellReader(Heading(columns), len(titles), request, "line")
    return dict(zip(titles, cells.table(_batches(text, cells, separator)).T, strict=True))


def _batches(text: Text, cells: CellReader, separator: str | None) -> Iterator[RealArray]:
    while lines := text.batch():
        first = text.number - len(lines) + 1
        if (rows := parse_plain_rows(lines, cells.width, separator)) is not None:
            yield cells.plain(first, lines, rows)
        else:
            yield cells.rows(enumerate((split_cells(line, separator) for line in lines), first))
