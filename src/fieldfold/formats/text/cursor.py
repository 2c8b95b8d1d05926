"""A cursor over the lines of a text file, which never holds the whole file."""

import re
from collections.abc import Callable, Iterator
from itertools import chain, islice

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.formats.limits import MAX_HEADER_LINES, check_samples
from fieldfold.formats.source import Source
from fieldfold.formats.text.decoding import line_batches
from fieldfold.formats.text.numbers import parse_line, parse_plain_rows
from fieldfold.parameters import option

Run = tuple[int, list[str]]
"""The number of a line, and the lines from there on."""

_BLOCK_BYTES = 1 << 18
"""A few thousand rows, so that NumPy's cost for each call is small and little memory is held."""
_ROW_OR_BLANK = re.compile(r"\s*(?:[-+]?[.,]?\d|$)")


def first_lines(source: Source, count: int) -> list[str]:
    """The first lines that are not blank, stripped."""
    lines = chain.from_iterable(line_batches(source))
    return list(islice(filter(None, map(str.strip, lines)), count))


def quote(line: str) -> str:
    """A line as a message quotes it."""
    line = " ".join(line[:400].split())
    return repr(line if len(line) <= 60 else line[:57] + "...")


class Text:
    """A cursor over the lines of a text file. Blank lines are passed over."""

    def __init__(self, source: Source) -> None:
        self._size = source.size
        self._batches = line_batches(source, _BLOCK_BYTES)
        self._lines: list[str] = []
        self._next = 0
        self._before = 0

    @property
    def number(self) -> int:
        """The number of the last line taken."""
        return self._before + self._next

    def error(self, message: str) -> InputError:
        """An error about the last line taken."""
        return InputError(f"line {max(self.number, 1)}: {message}")

    def peek(self) -> str | None:
        """The next line that is not blank, which is not taken; None at the end."""
        while True:
            while self._next < len(self._lines):
                if (line := self._lines[self._next]) and not line.isspace():
                    return line
                self._next += 1
            if (batch := next(self._batches, None)) is None:
                return None
            self._before, self._lines, self._next = self.number, batch, 0

    def line(self, what: str) -> str:
        """Take the next line, stripped. `what` names it if the file ends instead."""
        if (line := self.peek()) is None:
            raise self.error(f"the file ends where {what} should follow; copy or export it again")
        self._next += 1
        return line.strip()

    def __iter__(self) -> Iterator[str]:
        while (line := self.peek()) is not None:
            self._next += 1
            yield line.strip()

    def header(self, is_last: Callable[[str], object], what: str) -> list[str]:
        """Take lines up to and including `what`, the first of which `is_last` holds."""
        lines = []
        for _ in range(MAX_HEADER_LINES):
            lines.append(self.line(what))
            if is_last(lines[-1]):
                return lines
        raise self.error(
            f"{what} is not within {MAX_HEADER_LINES:,} lines; check {option('format')}"
        )

    def batch(self, limit: int | None = None) -> list[str]:
        """Take as many lines as are at hand, the first not blank; none at the end."""
        if self.peek() is None:
            return []
        lines = self._lines[self._next : None if limit is None else self._next + limit]
        self._next += len(lines)
        return lines

    def numbers(self, what: str, count: int, *, comment: str = "") -> list[float]:
        """Take a line of `count` finite numbers, which ends at the mark `comment`."""
        line = self.line(what)
        numbers = parse_line(line.partition(comment)[0] if comment else line)
        if numbers is None or len(numbers) != count or not np.isfinite(numbers).all():
            raise self.unexpected(what, line)
        return numbers

    def unexpected(self, what: str, line: str) -> InputError:
        """The error for a last line that is not `what`."""
        return self.error(f"expected {what} but found {quote(line)}; correct it or export it again")

    def count(self, value: float, what: str, *, least: int = 1) -> int:
        """`value`, from the last line, as a count."""
        if not (value >= least and float(value).is_integer()):
            raise self.error(f"{what} must be a whole number from {least} up, not {value:g}")
        return int(value)

    def require_size(self, rows: int, width: int) -> None:
        """Refuse a header that promises more numbers than the file can hold."""
        if 2 * rows * width > self._size + 1:
            promised = f"{rows:,}" if rows < 10**30 else "over 10^30"
            raise self.error(
                f"the header promises {promised} rows, which a file of {self._size:,} bytes "
                "cannot hold; it is cut short or damaged, so copy or export it again"
            )
        check_samples(rows)

    def require_end(self) -> None:
        """Refuse anything after the data that the header promised."""
        if self.peek() is not None:
            line = self.line("a line")
            raise self.error(
                f"{quote(line)} follows the data that the header promises; "
                "correct the header's counts or export it again"
            )

    def runs(self, count: int, width: int) -> Iterator[Run]:
        """Take the lines of `count` rows of `width` numbers, unparsed."""
        self.require_size(count, width)
        left = count
        while left:
            lines = self._promised(left, count)
            left -= len(lines) - lines.count("") - sum(map(str.isspace, lines))
            yield self._run(lines)

    def rows(self, count: int, width: int, *, comment: str = "") -> Iterator[RealArray]:
        """Take `count` rows of `width` numbers, in batches. A line ends at the mark `comment`."""
        self.require_size(count, width)
        left = count
        while left:
            first, lines = self._run(self._promised(left, count))
            if (rows := parse_plain_rows(lines, width)) is None:
                lines = [line.partition(comment)[0] for line in lines] if comment else lines
                rows = parse_runs([(first, lines)], width)
            left -= len(rows)
            if len(rows):
                yield rows

    def _promised(self, left: int, count: int) -> list[str]:
        if not (lines := self.batch(left)):
            raise self.error(
                f"the file ends after {count - left:,} of the {count:,} rows that the header "
                "promises; copy or export it again"
            )
        return lines

    def rows_until_text(self, width: int) -> Iterator[RealArray]:
        """Take rows, in batches, while lines begin with a number."""
        while (line := self.peek()) is not None and _ROW_OR_BLANK.match(line):
            end = self._next + 1
            while end < len(self._lines) and _ROW_OR_BLANK.match(self._lines[end]):
                end += 1
            yield parse_runs([self._run(self.batch(end - self._next))], width)

    def rows_to_end(
        self, width: int, *, separator: str | None = None, drop: tuple[str, ...] = ()
    ) -> Iterator[RealArray]:
        """Take all remaining rows, in batches. Words in `drop` are ignored."""
        while lines := self.batch():
            yield parse_runs([self._run(lines, drop)], width, separator)

    def _run(self, lines: list[str], drop: tuple[str, ...] = ()) -> Run:
        if drop:
            joined = "\n".join(lines)
            for word in drop:
                joined = joined.replace(word, " " * len(word))
            lines = joined.split("\n")
        return self.number - len(lines) + 1, lines


def parse_runs(runs: list[Run], width: int, separator: str | None = None) -> RealArray:
    """The rows of `width` numbers on the lines that are not blank."""
    lines: list[str] = []
    for _, more in runs:
        lines += more
    plain = parse_plain_rows(lines, width, separator) if lines and lines[0].strip() else None
    if plain is not None:
        return plain
    rows = []
    for first, lines in runs:
        for number, line in enumerate(lines, first):
            if not line.strip():
                continue
            if (row := parse_line(line)) is None or len(row) != width:
                raise InputError(
                    f"line {number}: expected a row of {width} numbers but found {quote(line)}; "
                    "correct it or export it again"
                )
            rows.append(row)
    return np.array(rows).reshape(-1, width)
