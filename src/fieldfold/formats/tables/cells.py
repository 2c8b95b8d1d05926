"""The cells of a hand-made table as numbers: gaps, decimal commas, and rows that are not data."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.formats.blocks import gather_rows
from fieldfold.formats.interface import Request
from fieldfold.formats.tables.heading import Column, Heading
from fieldfold.formats.tables.titles import meaning_of
from fieldfold.formats.text.cursor import quote
from fieldfold.formats.text.numbers import parse_number

_GAPS = {"", "na", "n/a", "#n/a", "null", "none"}
_MAY_BE_EMPTY = ("frequency", "radius", "z")
"""Besides a field's values, which may not have been measured."""
_COMMENT = re.compile(r"//|[%!]|#(?![A-Z/0]+[!?]$|N/A$|##)")
"""Not a spreadsheet's error value, like #REF!, which is a damaged cell."""
_SUMMARY = re.compile(r"(?:total|sum|average|mean):?", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,. '\u2019])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[,.]\d{3}")


class CellReader:
    """Reads the wanted cells of rows, and sees that the table keeps to one decimal mark."""

    def __init__(self, heading: Heading, width: int, request: Request, row_word: str) -> None:
        self.heading, self.width = heading, width
        self._request, self._row_word = request, row_word
        self._marks: dict[str, str] = {}
        self._ambiguous_marks: dict[str, str] = {}
        self._remark: str | None = None
        self._has_rows = False

    def take_units(self, cells: Sequence[str]) -> bool:
        """If `cells` are units under the titles, add them to the heading."""
        columns = []
        for column in self.heading.columns:
            unit = cells[column.index].strip("-") if column.index < len(cells) else ""
            title = f"{column.title} [{unit}]"
            if unit and (meaning := meaning_of(title)) is None:
                return False
            columns.append(Column(column.index, title, meaning) if unit and meaning else column)
        self.heading = replace(self.heading, columns=columns)
        return True

    def take_plain(self, number: int, lines: list[str]) -> None:
        """Account for lines, from `number` on, that NumPy's reader took."""
        self._refuse_remark_within()
        if any("." in line for line in lines):
            self._marks.setdefault(".", f"{self._row_word} {number} or soon after")

    def rows(self, numbered: Iterable[tuple[int, Sequence[str | float]]]) -> RealArray:
        """The wanted cells of the rows that hold data: (rows, columns)."""
        rows = []
        for number, cells in numbered:
            where = f"{self._row_word} {number}"
            if not self._is_data(where, cells):
                continue
            self._refuse_remark_within()
            extra = any(cell != "" for cell in cells[self.width :])
            if extra or len(cells) <= self.heading.columns[-1].index:
                hint = "quote numbers that have a decimal comma" if extra else "complete the row"
                raise InputError(
                    f"{where}: it has {len(cells)} cells under {self.width} titles; {hint}"
                )
            rows.append([self._value(where, c, cells[c.index]) for c in self.heading.columns])
        return np.array(rows, float).reshape(-1, len(self.heading.columns))

    def table(self, batches: Iterable[RealArray]) -> RealArray:
        """All `batches` of rows as one array, if the table keeps to one decimal mark."""
        rows = gather_rows(batches, len(self.heading.columns))
        places = self._ambiguous_marks | self._marks
        if len(places) > 1:
            raise InputError(
                f"it has a comma in a number ({places[',']}) and a point in another "
                f"({places['.']}); use one decimal mark and no thousands separators"
            )
        if "," in self._ambiguous_marks and not self._marks:
            raise InputError(
                f"{self._ambiguous_marks[',']}: the comma may mark decimals or thousands; "
                "write numbers with a decimal point and no thousands separators"
            )
        if self._remark:
            self._request.note(f"the text from {self._remark} on is not read")
        if not len(rows):
            raise InputError("it has no rows of numbers under its titles; add them")
        return rows

    def _refuse_remark_within(self) -> None:
        if self._remark:
            raise InputError(f"{self._remark}: this text interrupts the rows of numbers; remove it")
        self._has_rows = True

    def _is_data(self, where: str, cells: Sequence[str | float]) -> bool:
        """False for a blank row, a comment, a rule, repeated titles or a remark."""
        filled = [cell for cell in cells if cell != ""]
        if not filled or (isinstance(filled[0], str) and _COMMENT.match(filled[0])):
            return False
        columns = [column for column in self.heading.columns if column.index < len(cells)]
        numbers = (_is_number(cells[column.index]) for column in columns)
        is_summary = isinstance(filled[0], str) and _SUMMARY.fullmatch(filled[0])
        if _is_number(filled[0]) or (not is_summary and sum(islice(filter(None, numbers), 2)) == 2):
            return True
        is_titles = columns and all(cells[column.index] == column.title for column in columns)
        is_rule = not "".join(map(str, filled)).strip("-=_+:| ")
        if not (is_titles or is_rule):
            self._remark = self._remark or where
        return False

    def _value(self, where: str, column: Column, cell: str | float) -> float:
        if not isinstance(cell, str):
            return cell
        if cell.lower() in _GAPS and (
            column.meaning.part or column.meaning.quantity in _MAY_BE_EMPTY
        ):
            return math.nan
        value, mark = _spelled(cell)
        if value is None:
            raise InputError(
                f"{where}: {quote(cell)} under {quote(column.title)} is not a number; correct the "
                "cell"
            )
        if mark:
            marks = self._ambiguous_marks if _MAYBE_THOUSANDS.fullmatch(cell) else self._marks
            marks.setdefault(mark, f"{where}, {quote(cell)}")
        return value


def _is_number(cell: str | float) -> bool:
    return not isinstance(cell, str) or _spelled(cell)[0] is not None


def _spelled(cell: str) -> tuple[float | None, str]:
    """A cell's number, and the decimal mark that its spelling implies."""
    cell = cell.removeprefix("'")
    grouped = _GROUPED.fullmatch(cell)
    if grouped and not _MAYBE_THOUSANDS.fullmatch(cell):
        mark = grouped[2] or {",": ".", ".": ","}.get(grouped[1], "")
        return float(cell.replace(grouped[1], "").replace(",", ".")), mark
    mark = "," if "," in cell else "." if "." in cell else ""
    return parse_number(cell.replace(",", ".")), mark
