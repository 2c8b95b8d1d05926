"""Tables in Excel workbooks."""

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

from fieldfold.extras import import_extra
from fieldfold.fields.point_samples import PointSamples
from fieldfold.formats.interface import Format, Request, Samples
from fieldfold.formats.source import Source, library_errors, open_archive
from fieldfold.formats.tables.field_table import samples_of
from fieldfold.formats.tables.heading import no_heading
from fieldfold.formats.tables.row_groups import Split, TableScanner

_MAX_ROWS = 1 << 20
"""The limit of Excel itself."""


class _SheetRow(NamedTuple):
    """A `Row` of a worksheet."""

    number: int
    values: list[str | float]

    @property
    def text(self) -> str:
        return "\t".join(self._texts())

    def cells(self, separator: str | None, width: int) -> list[str | float]:
        # A sheet's cells cannot slip sideways, so whatever stands beside the table is harmless.
        return (self.values + [""] * width)[:width]

    def splits(self) -> list[Split]:
        return [("\t", self._texts())]

    def _texts(self) -> list[str]:
        return [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in self.values]


def read(source: Source, request: Request) -> Samples | PointSamples:
    """Read the worksheet that holds a table, with the values that Excel last calculated."""
    openpyxl = import_extra("openpyxl", "xlsx", "reading .xlsx")
    open_archive(source).close()
    # openpyxl warns of styles and extensions that it passes over.
    with warnings.catch_warnings(action="ignore"):
        with library_errors("Excel workbook"):
            book = openpyxl.load_workbook(source.stream, read_only=True, data_only=True)
        tables, likeliest = {}, list[str]()
        for sheet in book.worksheets:
            scanner, rows = TableScanner(request, "row"), _rows(sheet)
            while not (scanner.titles or scanner.has_given_up) and (row := next(rows, None)):
                scanner.take(row)
            likeliest = max(likeliest, scanner.likeliest, key=len)
            if scanner.titles:
                tables[str(sheet.title)] = scanner, rows
        if not tables:
            raise no_heading(request, likeliest)
        name = next(iter(tables))
        if len(tables) > 1 or (request.part or "").lower() == name.lower():
            name = list(tables)[request.choose(list(tables))]
        scanner, rows = tables[name]
        for row in rows:
            scanner.take(row)
        return samples_of(scanner.table(), request)


def _rows(sheet: Any) -> Iterator[_SheetRow]:
    """The rows that are not empty, with their numbers."""
    with library_errors("Excel workbook"):
        sheet.reset_dimensions()
        for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
            if number > _MAX_ROWS:
                raise ValueError("it has more rows than Excel allows")
            if any(cell is not None for cell in row):
                yield _SheetRow(number, [_cell(cell) for cell in row])


def _cell(value: object) -> str | float:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).replace("\N{MINUS SIGN}", "-").strip()


def recognises(source: Source) -> bool:
    """A ZIP archive with a workbook in it."""
    return source.is_zip and "xl/workbook.xml" in open_archive(source).namelist()


FORMAT = Format("xlsx", read, recognises, is_binary=True)
