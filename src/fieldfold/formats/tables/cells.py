"""The cells of a hand-made table as numbers: gaps, units, decimal commas and complex values."""

import cmath
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.units import FREQUENCY_UNITS, LENGTH_UNITS
from fieldfold.formats.blocks import gather_rows
from fieldfold.formats.interface import Request
from fieldfold.formats.tables.heading import Column, Heading
from fieldfold.formats.tables.titles import CATEGORIES, meaning_of
from fieldfold.formats.text.cursor import quote
from fieldfold.formats.text.numbers import parse_number

Cells = Sequence[str | float]

ERROR_VALUE = r"(?:#[¡¿]?[A-ZÀ-Ü/0_]{2,12}[!?]|#N/[AD]\b|#NV\b|Err:\d{3}|#{3,}(?=\"?(?:[,;\t|]|$)))"
"""What a spreadsheet writes in place of a number, like #REF!, in its several languages."""
COMMENT_MARK = re.compile(rf"^\s*(?!{ERROR_VALUE})(?:[#%!]+|//) *")

_GAPS = {"", "-", "--", "na", "n/a", "#n/a", "#nv", "null", "none"}
_MAY_BE_EMPTY = ("frequency", "radius", "z")
"""Besides a field's values, which may not have been measured."""
_SUMMARY = re.compile(r"(?:total|sum|average|mean|max(?:imum)?|min(?:imum)?):?", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,. '\u2019])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[,.]\d{3}")
_UNSIGNED = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_WITH_UNIT = re.compile(rf"([-+]?{_UNSIGNED}) ?((?:[^\W\d_]|°)[^\s\d]{{0,11}})")
_RECTANGULAR = re.compile(
    rf"(?:([-+]?{_UNSIGNED})(?=[-+]))?\+?([-+]?)(?:({_UNSIGNED})\*?[ij]|[ij]\*?({_UNSIGNED})?)"
)
_POLAR = re.compile(rf"({_UNSIGNED})[\u2220<]([-+]?{_UNSIGNED})(?:°|deg)")
_SIZES = {unit.lower(): Decimal(size) for unit, size in (FREQUENCY_UNITS | LENGTH_UNITS).items()}
_LONGEST_CELL = 120
"""No number is longer, and patterns are not tried on longer cells, which could take long."""


class CellReader:
    """Reads the wanted cells of rows, and sees that the table keeps to one decimal mark.

    A row has a number for each column of the heading, and then the imaginary part of each column
    that may be complex, which is NaN where the cell has none. A name in a column of CATEGORIES is
    given as its index in `names`.
    """

    def __init__(self, heading: Heading, width: int, request: Request, row_word: str) -> None:
        self._request, self.row_word = request, row_word
        self._marks: dict[str, str] = {}
        self._ambiguous_marks: dict[str, str] = {}
        self._remark: str | None = None
        self.names: dict[str, int] = {}
        self.use(heading, width)

    def use(self, heading: Heading, width: int) -> None:
        """Read the rows that follow under this heading."""
        self.heading, self.width = heading, width
        self.complex_columns = [c for c in heading.columns if c.meaning.part == "complex"]

    def take_units(self, cells: Sequence[str], *, are_in_cells: bool = False) -> bool:
        """If `cells` are units, add them to the meanings of the columns."""
        columns = []
        for column in self.heading.columns:
            unit = cells[column.index].strip("-") if column.index < len(cells) else ""
            text = f"{column.text or column.title} [{unit}]"
            meaning = meaning_of(text)
            if unit and meaning is None and not are_in_cells:
                return False
            if unit and meaning and meaning != column.meaning:
                column = replace(column, meaning=meaning, text=text, has_unit_cells=are_in_cells)
            columns.append(column)
        self.use(replace(self.heading, columns=tuple(columns)), self.width)
        return True

    def take_units_of_numbers(self, cells: Cells) -> None:
        """Learn the columns' units from a first row with cells like `3 GHz`."""
        matches = (_with_unit(cell) for cell in cells)
        self.take_units([match[2] if match else "" for match in matches], are_in_cells=True)

    @property
    def takes_plain_rows(self) -> bool:
        """Whether a row of bare numbers needs no look at each cell."""
        return not any(column.has_unit_cells for column in self.heading.columns)

    def plain(self, number: int, lines: list[str], rows: RealArray) -> RealArray:
        """The wanted cells of `rows`, which NumPy's reader took from the `lines` at `number`."""
        self.refuse_remark_within()
        if "." not in self._marks and any("." in line for line in lines):
            self._marks["."] = f"{self.row_word} {number} or soon after"
        wanted = rows[:, self.heading.indices]
        for place, column in enumerate(self.heading.columns):
            if column.meaning.quantity in CATEGORIES:
                values, inverse = np.unique(wanted[:, place], return_inverse=True)
                wanted[:, place] = np.array(list(map(self._name, values.tolist())))[inverse]
        if not self.complex_columns:
            return wanted
        return np.hstack([wanted, np.full((len(rows), len(self.complex_columns)), math.nan)])

    def row(self, number: int, cells: Cells) -> list[float]:
        """The wanted cells of a row that holds data."""
        self.refuse_remark_within()
        where = f"{self.row_word} {number}"
        extra = any(cell != "" for cell in cells[self.width :])
        if extra or len(cells) <= self.heading.columns[-1].index:
            hint = "quote numbers that have a decimal comma" if extra else "complete the row"
            raise InputError(
                f"{where}: it has {len(cells)} cells under {self.width} titles; {hint}"
            )
        values, imaginary = [], []
        for column in self.heading.columns:
            cell = cells[column.index]
            if column.meaning.part != "complex":
                values.append(self._value(where, column, cell))
                continue
            both = self._complex(where, cell)
            values.append(self._value(where, column, cell) if both is None else both.real)
            imaginary.append(math.nan if both is None else both.imag)
        return values + imaginary

    def rows(self, numbered: Iterable[tuple[int, Cells]]) -> RealArray:
        """The wanted cells of the rows that hold data: (rows, columns)."""
        rows = []
        for number, cells in numbered:
            if self.is_data(cells):
                rows.append(self.row(number, cells))
            elif self.is_remark(cells):
                self.remark(number)
        return np.array(rows, float).reshape(-1, len(self.heading.columns))

    def table(self, batches: Iterable[RealArray]) -> RealArray:
        """All `batches` of rows as one array."""
        rows = gather_rows(batches, len(self.heading.columns))
        self.finish(len(rows))
        return rows

    def finish(self, row_count: int) -> None:
        """Refuse a table that has no rows, or does not keep to one decimal mark."""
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
        if not row_count:
            raise InputError("it has no rows of numbers under its titles; add them")

    def remark(self, number: int) -> None:
        """Remember text that is not understood, after which no row of numbers may come."""
        self._remark = self._remark or f"{self.row_word} {number}"

    def refuse_remark_within(self) -> None:
        """Refuse a row of numbers that follows a remark."""
        if self._remark:
            raise InputError(
                f"{self._remark}: this text interrupts the rows of numbers; remove it, or if it "
                "opens a block, write it like 'Frequency: 2 GHz', 'Phi = 90 deg' or 'Port 2'"
            )

    def has_position(self, cells: Cells) -> bool:
        """Whether every coordinate's cell is a number, and the row has something besides."""
        places = [column.index for column in self.heading.coordinates]
        if not all(
            n < len(cells) and (_is_number(cells[n]) or _with_unit(cells[n])) for n in places
        ):
            return False
        # A polarisation may be called Total, but elsewhere that word opens a closing row.
        is_summary = 0 not in self.heading.indices and _SUMMARY.fullmatch(str(cells[0]))
        is_alone = len(places) == 1 and len(_filled(cells)) == 1
        return not (is_summary or is_alone or _is_comment(cells[0]))

    def is_data(self, cells: Cells) -> bool:
        """Whether a row is meant as numbers, even if some of its cells are damaged."""
        if not self.is_remark(cells) or _SUMMARY.fullmatch(str(_filled(cells)[0])):
            return False
        wanted = [cells[n] for n in self.heading.indices if n < len(cells)]
        return (
            _is_number(_filled(cells)[0])
            or sum(map(_is_number, wanted)) > 1
            or any(re.match(ERROR_VALUE, str(cell)) for cell in wanted)
            or len(_filled(wanted)) == len(self.heading.columns) == len(_filled(cells))
        )

    def is_remark(self, cells: Cells) -> bool:
        """False for a blank row, a comment, a rule or repeated titles."""
        filled = _filled(cells)
        if not filled or _is_comment(filled[0]):
            return False
        columns = [column for column in self.heading.columns if column.index < len(cells)]
        is_titles = columns and all(cells[column.index] == column.title for column in columns)
        is_rule = not "".join(map(str, filled)).strip("-=_+:|* " + "#" * (len(filled) == 1))
        return not (is_titles or is_rule)

    def _name(self, cell: str | float) -> int:
        return self.names.setdefault(
            cell if isinstance(cell, str) else f"{cell:g}", len(self.names)
        )

    def _value(self, where: str, column: Column, cell: str | float) -> float:
        meaning = column.meaning
        if meaning.quantity in CATEGORIES:
            number = _spelled(cell)[0] if isinstance(cell, str) and cell else None
            return self._name(cell if number is None else number)
        if isinstance(cell, str) and cell.lower() in _GAPS:
            if meaning.part or meaning.quantity in _MAY_BE_EMPTY:
                return math.nan
        elif (value := self._number(where, cell)) is not None and not column.has_unit_cells:
            return value
        elif (match := _with_unit(cell)) and (size := _unit_size(column, match[2])):
            return float(Decimal(repr(self._number(where, match[1]))) * size)
        elif value is not None:
            raise InputError(
                f"{where}: {quote(str(cell))} under {quote(column.title)} has no unit, but the "
                "first cell there has one; add it"
            )
        raise InputError(
            f"{where}: {quote(str(cell))} under {quote(column.title)} is not a number"
            f"{' in the unit of its column' * bool(_with_unit(cell))}; correct the cell"
        )

    def _number(self, where: str, cell: str | float) -> float | None:
        if not isinstance(cell, str):
            return cell
        value, mark = _spelled(cell)
        if value is not None and mark and mark not in self._marks:
            marks = self._ambiguous_marks if _MAYBE_THOUSANDS.fullmatch(cell) else self._marks
            marks.setdefault(mark, f"{where}, {quote(cell)}")
        return value

    def _complex(self, where: str, cell: str | float) -> complex | None:
        """The value of a cell like `1.5 - 2i`, `(1.5-2j)`, `1.5-j2` or `2.5<-53°`."""
        if not isinstance(cell, str) or len(cell) > _LONGEST_CELL:
            return None
        packed = re.sub(r"(?<![\d.,]) | (?![\d.,])", "", cell.strip("()"))
        if match := _POLAR.fullmatch(packed):
            size, degrees = (self._number(where, part) or 0.0 for part in match.groups())
            return cmath.rect(size, math.radians(degrees)) if math.isfinite(degrees) else None
        if match := _RECTANGULAR.fullmatch(packed):
            parts = match[1] or "0", match[2] + (match[3] or match[4] or "1")
            return complex(*(self._number(where, part) or 0.0 for part in parts))
        return complex(math.nan, math.nan) if packed.lower().startswith("nan+nan") else None


def _filled(cells: Cells) -> list[str | float]:
    return [cell for cell in cells if cell != ""]


def _is_comment(cell: str | float) -> bool:
    return isinstance(cell, str) and COMMENT_MARK.match(cell) is not None


def _is_number(cell: str | float) -> bool:
    return not isinstance(cell, str) or _spelled(cell)[0] is not None


def _with_unit(cell: str | float) -> re.Match[str] | None:
    if not isinstance(cell, str) or len(cell) > _LONGEST_CELL:
        return None
    match = _WITH_UNIT.fullmatch(cell)
    return match if match and match[2] not in ("i", "j") else None


def _unit_size(column: Column, unit: str) -> Decimal | None:
    """How many of the column's units the `unit` of a cell is; None if it does not fit."""
    meaning = column.meaning
    if meaning.part:
        return Decimal(1) if meaning_of(f"{column.text} [{unit}]") == meaning else None
    stated = meaning_of(f"{meaning.quantity} [{unit}]")
    if stated is None or stated.part or not meaning.unit:
        return None
    if stated.unit == meaning.unit:
        return Decimal(1)
    return _SIZES[stated.unit] / _SIZES[meaning.unit] if stated.unit in _SIZES else None


def _spelled(cell: str) -> tuple[float | None, str]:
    """A cell's number, and the decimal mark that its spelling implies."""
    if cell.isascii() and "_" not in cell:
        try:
            return float(cell), "." * ("." in cell)
        except ValueError:
            pass
    cell = cell.removeprefix("'")
    grouped = _GROUPED.fullmatch(cell)
    if grouped and not _MAYBE_THOUSANDS.fullmatch(cell):
        mark = grouped[2] or {",": ".", ".": ","}.get(grouped[1], "")
        return float(cell.replace(grouped[1], "").replace(",", ".")), mark
    mark = "," if "," in cell else "." if "." in cell else ""
    return parse_number(cell.replace(",", ".")), mark
