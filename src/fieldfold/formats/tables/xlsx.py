"""Tables in Excel workbooks."""

import warnings
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.formats.interface import Format, Request, Samples
from fieldfold.formats.source import Source, library_errors, open_archive
from fieldfold.formats.tables.cells import CellReader
from fieldfold.formats.tables.field_table import samples_of
from fieldfold.formats.tables.heading import MAX_TITLE_ROWS, Heading, heading_of, no_heading

Rows = Iterator[tuple[int, list[str | float]]]

_MAX_ROWS = 1 << 20
"""The limit of Excel itself."""
_BATCH_ROWS = 4096
"""This only bounds the memory of rows that are held as Python objects."""


def read(source: Source, request: Request) -> Samples:
    """Read the worksheet that holds a table, with the values that Excel last calculated."""
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            "reading .xlsx needs openpyxl; run pip install 'fieldfold[xlsx]', or save it as CSV"
        ) from None
    open_archive(source).close()
    # openpyxl warns of styles and extensions that it passes over.
    with warnings.catch_warnings(action="ignore"):
        with library_errors("Excel workbook"):
            book = openpyxl.load_workbook(source.stream, read_only=True, data_only=True)
        tables, likeliest = {}, list[str]()
        for sheet in book.worksheets:
            table, widest = _find_heading(_rows(sheet), request)
            likeliest = max(likeliest, widest, key=len)
            if table:
                tables[str(sheet.title)] = table
        if not tables:
            raise no_heading(request, likeliest)
        name = next(iter(tables))
        if len(tables) > 1 or (request.part or "").lower() == name.lower():
            name = list(tables)[request.choose(list(tables))]
        heading, width, rows = tables[name]
        cells = CellReader(heading, width, request, "row")
        below = list(islice(rows, 1))
        if below and not cells.take_units(list(map(str, below[0][1]))):
            rows = chain(below, rows)
        return samples_of(cells.heading, cells.table(_batches(rows, cells)), request)


def _rows(sheet: Any) -> Rows:
    """The rows that are not empty, with their numbers."""
    with library_errors("Excel workbook"):
        sheet.reset_dimensions()
        for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
            if number > _MAX_ROWS:
                raise ValueError("it has more rows than Excel allows")
            if any(cell is not None for cell in row):
                yield number, [_cell(cell) for cell in row]


def _cell(value: object) -> str | float:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).replace("\N{MINUS SIGN}", "-").strip()


def _find_heading(
    rows: Rows, request: Request
) -> tuple[tuple[Heading, int, Rows] | None, list[str]]:
    """The heading, its width and the rows below it, if there is one; and the likeliest titles."""
    above: list[str] = []
    likeliest: list[str] = []
    for number, row in islice(rows, MAX_TITLE_ROWS):
        titles = list(map(str, row))
        is_numbers = sum(isinstance(cell, float) for cell in row) > 2
        if heading := heading_of(titles, request, above):
            return (heading, len(row), chain([(number, row)] * is_numbers, rows)), likeliest
        if not is_numbers:
            likeliest = max(likeliest, list(filter(None, titles)), key=len)
        above.append(" ".join(titles))
    return None, likeliest


def _batches(rows: Rows, cells: CellReader) -> Iterator[RealArray]:
    # A sheet's cells cannot slip sideways, so whatever stands beside the table is harmless.
    blank: list[str | float] = [""] * cells.width
    while batch := list(islice(rows, _BATCH_ROWS)):
        yield cells.rows((number, (row + blank)[: cells.width]) for number, row in batch)


def recognises(source: Source) -> bool:
    """A ZIP archive with a workbook in it."""
    return source.is_zip and "xl/workbook.xml" in open_archive(source).namelist()


FORMAT = Format("xlsx", read, recognises, is_binary=True)
