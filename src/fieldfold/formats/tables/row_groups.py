"""The rows of a table, sorted into titles, captions and numbers.

Captions between the rows divide them into blocks, and the titles may change from block to block.
All the blocks under the same titles form one `Section`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.formats.blocks import NumberBuffer
from fieldfold.formats.interface import Request
from fieldfold.formats.tables.caption_labels import Label, caption_labels, labels_under
from fieldfold.formats.tables.cells import COMMENT_MARK, CellReader, Cells
from fieldfold.formats.tables.heading import (
    MAX_TITLE_ROWS,
    Heading,
    axis_labels,
    ends_in_numerals,
    heading_of,
    is_coordinate,
    is_numeral,
    maps_by_number,
    no_heading,
    stacked,
)
from fieldfold.formats.tables.titles import meaning_of

Split = tuple[str | None, list[str]]
"""A separator, or None for runs of spaces, and the cells that it gives."""

_HELD_NUMBERS = 1 << 16
"""Rows are held until they have this many numbers, and then moved to their columns at once."""
_MAX_BUFFERS = 12
"""More columns share one buffer, since the memory of many small ones is not given back."""


class Row(Protocol):
    """A line of text or a row of a worksheet, which is not blank."""

    @property
    def number(self) -> int:
        """Its place in the file, from 1."""

    @property
    def text(self) -> str:
        """All of it, as a caption."""

    def cells(self, separator: str | None, width: int) -> Cells:
        """Its cells, as a row of numbers under `width` titles."""

    def splits(self) -> Iterable[Split]:
        """Each way in which it may be a row of titles."""


@dataclass(frozen=True)
class Caption:
    """A line of text, and what it says of the rows below it."""

    number: int
    text: str
    labels: tuple[Label, ...]


class Section:
    """The rows under one heading, stored by column so that each can be freed on its own.

    Attributes:
        blocks: the first row of each block, and the labels that the captions give it.
    """

    def __init__(self, heading: Heading, width: int) -> None:
        self.heading, self.count = heading, 0
        self.blocks: list[tuple[int, dict[str, Label]]] = []
        self._width = width
        self._buffers = [NumberBuffer() for _ in range(width if width <= _MAX_BUFFERS else 1)]
        self._batches: list[RealArray] = []
        self._rows: list[list[float]] = []
        self._stored = 0

    def add(self, rows: RealArray | list[float]) -> None:
        """Append one row as a list, or several as an array."""
        if isinstance(rows, list):
            self._rows.append(rows)
            self.count += 1
        else:
            self._batch_rows()
            self._batches.append(rows)
            self.count += len(rows)
        if (self.count - self._stored) * self._width > _HELD_NUMBERS:
            self._store()

    def take_columns(self) -> list[RealArray]:
        """Hand over the columns, in the order of a row of `CellReader`."""
        self._store()
        buffers, self._buffers = self._buffers, []
        return [column for buffer in buffers for column in buffer.real(self.count, -1).T]

    def by_row(self, values: Sequence[float]) -> RealArray:
        """A value for each block as one for each row, or as one with no axes if all are equal."""
        if len(set(values)) == 1:
            return np.array(values[0], float)
        starts = [start for start, _ in self.blocks]
        return np.repeat(np.array(values, float), np.diff([*starts, self.count]))

    def _batch_rows(self) -> None:
        if self._rows:
            self._batches.append(np.array(self._rows, float))
            self._rows = []

    def _store(self) -> None:
        self._batch_rows()
        if self._batches:
            pieces = np.hsplit(np.vstack(self._batches), len(self._buffers))
            for buffer, values in zip(self._buffers, pieces, strict=True):
                buffer.add(values)
        self._batches, self._stored = [], self.count


@dataclass(frozen=True)
class Table:
    """All that a table holds. `names` are those in its columns of polarisations and parts."""

    sections: list[Section]
    captions: list[Caption]
    names: list[str]


@dataclass(frozen=True)
class _Titles:
    """One or more rows that may be the titles, until a row of numbers confirms them."""

    heading: Heading
    separator: str | None
    cells: list[str]
    rows: tuple[int, ...]


@dataclass
class TableScanner:
    """Takes a table's rows in order. `row_word` is what a message calls one."""

    request: Request
    row_word: str
    likeliest: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.cells = CellReader(Heading(()), 0, self.request, self.row_word)
        self.titles: _Titles | None = None
        self._sections: dict[Heading, Section] = {}
        self._section: Section | None = None
        self._text: list[Row] = []
        self._captions: dict[str, Caption] = {}
        self._labels: dict[str, Label] = {}
        self._headings: dict[tuple[str, ...], Heading | None] = {}
        self._frequency_title: tuple[int, str] | None = None

    @property
    def is_within_rows(self) -> bool:
        """Whether the last row was one of numbers."""
        return self._section is not None and not self._text

    @property
    def has_given_up(self) -> bool:
        """Whether so many rows have passed without titles that this is no table."""
        return self.titles is None and len(self._text) >= MAX_TITLE_ROWS

    def take(self, row: Row) -> None:
        """Take the next row, whatever it is."""
        cells = self.titles and row.cells(self.titles.separator, self.cells.width)
        if cells and self.cells.has_position(cells) and not self._outdoes_titles(cells):
            self._take_numbers(row, cells)
        elif titles := self._as_titles(row):
            self.titles = titles
            self.cells.use(titles.heading, len(titles.cells))
            if titles.rows:
                self._text.append(row)
            else:
                self._take_numbers(row, row.cells(titles.separator, self.cells.width))
        elif cells and self.cells.is_data(cells) and not self._is_caption(row, cells):
            self._take_numbers(row, cells)
        elif row.text.strip(' \t,;|"'):
            self._text.append(row)

    def take_plain(self, number: int, lines: list[str], rows: RealArray) -> None:
        """Take `rows` that NumPy read from `lines`, while the scanner `is_within_rows`."""
        assert self._section is not None
        self._section.add(self.cells.plain(number, lines, rows))

    def table(self) -> Table:
        """What was taken."""
        if self.titles is None:
            raise no_heading(self.request, self.likeliest)
        if self._section is not None:
            for row in self._text:
                self._keep_caption(row, ())
                self._check_remark(row)
        self.cells.finish(len(self._sections))
        captions = list(self._captions.values())
        return Table(list(self._sections.values()), captions, list(self.cells.names))

    def _outdoes_titles(self, cells: Cells) -> bool:
        """Whether what was taken for titles, only by the columns' numbers, does not fit the row."""
        is_open = self._section is None and maps_by_number(self.request)
        return is_open and len(cells) != self.cells.width

    def _is_caption(self, row: Row, cells: Cells) -> bool:
        """Whether a row that has some numbers opens a block, and is no damaged row."""
        first = next(str(cell) for cell in cells if cell != "")
        has_axis = any(axis_labels(titles, self.request) for _, titles in self._splits(row))
        return has_axis or (
            bool(caption_labels(_uncommented(row)))
            and not is_numeral(first)
            and not any(c.meaning.quantity == "polarisation" for c in self.cells.heading.columns)
        )

    def _splits(self, row: Row) -> list[Split]:
        """Once there are numbers, the separator is settled."""
        settled = self._section is not None and self.titles
        return [split for split in row.splits() if not settled or split[0] == settled.separator]

    def _heading(self, titles: Sequence[str]) -> Heading | None:
        key = tuple(titles)
        if key not in self._headings:
            self._headings[key] = heading_of(key, self.request)
        return self._headings[key]

    def _as_titles(self, row: Row) -> _Titles | None:
        """The best reading of `row` as titles, alone or under the row before it."""
        options: list[_Titles] = []
        for separator, cells in self._splits(row):
            self._remember(cells)
            numerals = sum(map(is_numeral, cells))
            axis = axis_labels(cells, self.request)
            if numerals and axis is None:
                # Mapped by their numbers, columns need no titles.
                is_bare = self._section is None and maps_by_number(self.request)
                if is_bare and numerals > 1 and (heading := self._heading(cells)):
                    options += [_Titles(heading, separator, cells, ())] * (
                        2 * numerals > len(cells)
                    )
                continue
            alone = self._titles_of(separator, axis or cells, (row.number,))
            if axis:
                options += self._under_axis_name(separator, cells, row.number) or alone
            else:
                # The row above belongs to the titles only if it changes what they say.
                joined = self._under_row_above(separator, cells, row.number)
                options += [each for each in joined if not _say_the_same(each, alone)] + alone
        options = [each for each in options if each.separator] or options
        best = max(options, key=lambda option: len(option.heading.columns), default=None)
        return best if best and self._is_credible(best, row) else None

    def _titles_of(
        self, separator: str | None, cells: list[str], rows: tuple[int, ...]
    ) -> list[_Titles]:
        heading = self._heading(cells)
        return [_Titles(heading, separator, cells, rows)] if heading else []

    def _under_row_above(
        self, separator: str | None, cells: list[str], number: int
    ) -> list[_Titles]:
        """The titles that `cells` give as units or subtitles under the row before."""
        if not self._text or not any(cells):
            return []
        last, held = self._text[-1], self.titles
        if held and last.number in held.rows and held.separator == separator:
            above = [(held.cells, held.rows)]
        else:
            splits = [titles for mark, titles in self._splits(last) if mark == separator]
            above = [(axis_labels(each, self.request) or each, (last.number,)) for each in splits]
        # Spaces cannot show an empty cell, so only rows of the same length can be matched.
        return [
            titles
            for upper, rows in above
            if separator or len(upper) == len(cells)
            for titles in self._titles_of(separator, stacked(upper, cells), (*rows, number))
        ]

    def _under_axis_name(
        self, separator: str | None, cells: list[str], number: int
    ) -> list[_Titles]:
        """The titles of a matrix whose columns' axis is named alone in the row before."""
        name = self._text[-1].text.strip(' \t,;|"') if self._text else ""
        if not (cells[0] and is_coordinate(name)):
            return []
        axis = axis_labels([f"{cells[0]}\\{name}", *cells[1:]], self.request)
        return self._titles_of(separator, axis, (self._text[-1].number, number)) if axis else []

    def _is_credible(self, titles: _Titles, row: Row) -> bool:
        """Whether titles that can be read are not rather a caption, or a row of odd units."""
        held, columns = self.titles, titles.heading.columns
        is_addition = held and held.separator == titles.separator and held.rows
        if held and is_addition and set(held.rows) < set(titles.rows):
            is_caption = _say_the_same(titles, [held]) and caption_labels(_uncommented(row))
            return len(columns) >= len(held.heading.columns) and not is_caption
        if not titles.rows:
            return True
        if maps_by_number(self.request):
            if held and self._section is not None:
                return titles.heading.coordinates == held.heading.coordinates
            has_labelled_values = any(column.labels for column in columns if column.meaning.part)
            return has_labelled_values or not _states_coordinate(row)
        # `Theta Phase` is a caption, unless nothing else can be the titles.
        is_phrase = titles.separator is None and len(columns) == 2 and caption_labels(row.text)
        return not (is_phrase and held and held.cells != titles.cells)

    def _remember(self, cells: list[str]) -> None:
        """Keep the row that looks most like titles, for the message if none is understood."""
        filled = list(filter(None, cells))
        if self.titles is None and filled and not is_numeral(cells[0] or "-"):
            is_titles = sum(map(is_numeral, filled)) < 2 and len(filled) > len(self.likeliest)
            if not ends_in_numerals(self.likeliest) and (is_titles or ends_in_numerals(filled)):
                self.likeliest = filled

    def _take_numbers(self, row: Row, cells: Cells) -> None:
        if not self.is_within_rows:
            self._open_block(cells)
        assert self._section is not None
        self._section.add(self.cells.row(row.number, cells))

    def _open_block(self, first_row: Cells) -> None:
        """Apply the text since the last row of numbers, and confirm any new titles."""
        assert self.titles is not None
        stated: dict[str, set[Label]] = {}
        texts = {r.number: _uncommented(r) for r in self._text if r.number not in self.titles.rows}
        for row in self._text:
            labels = self._frequency_under_title(row)
            if row.number in texts:
                labels += labels_under(texts.get(row.number - 1, ""), texts[row.number])
            if labels or row.number not in self.titles.rows:
                self._keep_caption(row, labels)
            for label in labels:
                stated.setdefault(label.quantity, set()).add(label)
        last_title = max(self.titles.rows, default=self._text[-1].number if self._text else 0)
        for row in self._text if not stated or self._section is None else ():
            is_among_rows = self._section is not None or row.number > last_title
            is_understood = row.number in self.titles.rows or caption_labels(_uncommented(row))
            if is_among_rows and not is_understood:
                self._check_remark(row)
        self._text = []
        # Captions that contradict each other state nothing.
        kept = {name: label for name, label in self._labels.items() if name not in stated}
        self._labels = kept | {name: each.pop() for name, each in stated.items() if len(each) == 1}
        self.cells.take_units_of_numbers(first_row)
        heading = self.cells.heading
        if heading not in self._sections:
            width = len(heading.columns) + len(self.cells.complex_columns)
            self._sections[heading] = Section(heading, width)
        self._section = self._sections[heading]
        if not self._section.blocks or self._section.blocks[-1][1] != self._labels:
            self._section.blocks.append((self._section.count, self._labels))

    def _frequency_under_title(self, row: Row) -> tuple[Label, ...]:
        """The frequency in a caption's cell that lies below a cell like `Frequency (MHz)`."""
        assert self.titles is not None
        separator = self.titles.separator
        cells = next((each for mark, each in row.splits() if separator and mark == separator), [])
        found: tuple[Label, ...] = ()
        if self._frequency_title is not None:
            index, title = self._frequency_title
            if index < len(cells) and is_numeral(cells[index]):
                found = caption_labels(f"{title}={cells[index]}")
        for index, cell in enumerate(cells):
            is_title = (meaning := meaning_of(cell)) and meaning.quantity == "frequency"
            if is_title and not any(map(is_numeral, cells)) and row.number not in self.titles.rows:
                self._frequency_title = index, cell
        return found

    def _keep_caption(self, row: Row, labels: tuple[Label, ...]) -> None:
        if (text := row.text.strip(" \t,;|")).strip("-=_+:|*# "):
            self._captions.setdefault(text, Caption(row.number, text, labels))

    def _check_remark(self, row: Row) -> None:
        assert self.titles is not None
        if row.number not in self.titles.rows and self.cells.is_remark(
            row.cells(self.titles.separator, self.cells.width)
        ):
            self.cells.remark(row.number)


def _say_the_same(titles: _Titles, others: list[_Titles]) -> bool:
    def sense(each: _Titles) -> list[object]:
        return [(column.index, column.meaning, column.labels) for column in each.heading.columns]

    return any(sense(titles) == sense(other) for other in others)


def _uncommented(row: Row) -> str:
    return COMMENT_MARK.sub("", row.text)


def _states_coordinate(row: Row) -> bool:
    return any(not isinstance(label.value, str) for label in caption_labels(_uncommented(row)))
