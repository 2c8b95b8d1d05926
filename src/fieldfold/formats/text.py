"""The one place that decodes text, and a cursor over its lines that never holds the whole file."""

import codecs
import re
from collections.abc import Callable, Iterator
from itertools import chain, islice

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.formats.limits import MOST_HEADER_LINES, MOST_LINE_CHARACTERS, check_samples
from fieldfold.formats.numbers import parse_line, parse_plain_rows
from fieldfold.formats.source import Source

Run = tuple[int, list[str]]
"""The number of a line, and the lines from there on."""

_BLOCK_BYTES = 1 << 18
_HEAD_BLOCK_BYTES = 1 << 14
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = {
    "\ufeff": "",
    "\N{ZERO WIDTH SPACE}": "",
    "\N{MINUS SIGN}": "-",
    "\N{NO-BREAK SPACE}": " ",
    "\N{NARROW NO-BREAK SPACE}": " ",
}
_ROW_OR_BLANK = re.compile(r"\s*(?:[-+]?[.,]?\d|$)")
_LAST_NUMBER = re.compile(r"\.(\d{0,30}(?:[eE][-+]?\d{0,3})?)$")


def _as_code_page(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# Bytes that are not UTF-8 are read as Windows-1252. Numbers are ASCII in every code page, so a
# wrong guess can only make a title unknown.
codecs.register_error("fieldfold-code-page", _as_code_page)


def _encoding(head: bytes) -> str:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    for offset, name in enumerate(("utf-16-be", "utf-16-le")):
        if head[offset::2].count(0) > len(head) / 3:
            return name
    return "utf-8"


def _line_batches(source: Source, block_bytes: int) -> Iterator[list[str]]:
    decoder = codecs.getincrementaldecoder(_encoding(source.head(256)))("fieldfold-code-page")
    rest, lines = "", [""]
    # Reading as much again as is left over keeps a very long line from being scanned often.
    while block := source.stream.read(max(block_bytes, len(rest))):
        text = rest + decoder.decode(block)
        if not text.isascii():
            for lookalike, plain in _LOOKALIKES.items():
                text = text.replace(lookalike, plain)
        # Carriage returns at the end of a block may belong to a line feed in the next.
        held = text[-2:][len(text[-2:].rstrip("\r")) :]
        if "\r" in text:
            text = text.removesuffix(held).replace("\r\r\n", "\n").replace("\r\n", "\n")
            text = text.replace("\r", "\n")
        *whole, rest = text.split("\n")
        rest += held
        if len(rest) > MOST_LINE_CHARACTERS:
            raise InputError(
                f"it has a line of over {MOST_LINE_CHARACTERS:,} characters; is it a text file?"
            )
        if whole:
            lines = whole
            yield lines
    if last := rest.rstrip("\x1a\r"):
        if not rest.endswith("\r"):
            _refuse_cut_number(last, lines[-8:])
        yield [last]


def _refuse_cut_number(last: str, before: list[str]) -> None:
    """A copy that stops within its last number would otherwise read as another number."""
    tails = [match[1] if (match := _LAST_NUMBER.search(line.rstrip())) else "" for line in before]
    lengths = {len(tail) for tail in tails}
    if len(tails) < 3 or len(lengths) > 1 or not all("e" in tail.lower() for tail in tails):
        return
    word = re.split(r"[\s,;]", last[-60:])[-1]
    if word and word[0] in "+-.0123456789" and len(word.partition(".")[2]) < lengths.pop():
        raise InputError(f"it is cut short within its last number, {word!r}; copy it again")


def first_lines(source: Source, count: int) -> list[str]:
    """The first lines that are not blank, stripped."""
    lines = chain.from_iterable(_line_batches(source, _HEAD_BLOCK_BYTES))
    return list(islice(filter(None, map(str.strip, lines)), count))


def shown(line: str) -> str:
    """A line as a message quotes it."""
    line = " ".join(line[:400].split())
    return repr(line if len(line) <= 60 else line[:57] + "...")


class Text:
    """A cursor over the lines of a text file. Blank lines are passed over."""

    def __init__(self, source: Source) -> None:
        self._size = source.size
        self._batches = _line_batches(source, _BLOCK_BYTES)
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
        while self.peek() is not None:
            yield self.line("a line")

    def header(self, is_last: Callable[[str], object], what: str) -> list[str]:
        """Take lines up to and including `what`, the first of which `is_last` holds."""
        lines = []
        for _ in range(MOST_HEADER_LINES):
            lines.append(self.line(what))
            if is_last(lines[-1]):
                return lines
        raise self.error(f"{what} is not within {MOST_HEADER_LINES:,} lines; check --format")

    def batch(self, most: int | None = None) -> list[str]:
        """Take as many lines as are at hand, the first not blank; none at the end."""
        if self.peek() is None:
            return []
        lines = self._lines[self._next : None if most is None else self._next + most]
        self._next += len(lines)
        return lines

    def numbers(self, what: str, count: int) -> list[float]:
        """Take a line of `count` finite numbers."""
        line = self.line(what)
        numbers = parse_line(line)
        if numbers is None or len(numbers) != count or not np.isfinite(numbers).all():
            raise self.unexpected(what, line)
        return numbers

    def unexpected(self, what: str, line: str) -> InputError:
        """The error for a last line that is not `what`."""
        return self.error(f"expected {what} but found {shown(line)}; mend it or export it again")

    def count(self, value: float, what: str, *, least: int = 1) -> int:
        """`value`, from the last line, as a count."""
        if not (value >= least and float(value).is_integer()):
            raise self.error(f"{what} must be a whole number from {least} up, not {value:g}")
        return int(value)

    def require_room(self, rows: int, width: int) -> None:
        """Refuse a header that promises more numbers than the file has room for."""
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
                f"{shown(line)} follows the data that the header promises; "
                "mend the header's counts or export it again"
            )

    def runs(self, count: int, width: int) -> Iterator[Run]:
        """Take the lines of `count` rows of `width` numbers, unparsed."""
        self.require_room(count, width)
        left = count
        while left:
            if not (lines := self.batch(left)):
                raise self.error(
                    f"the file ends after {count - left:,} of the {count:,} rows that the header "
                    "promises; copy or export it again"
                )
            left -= len(lines) - lines.count("") - sum(map(str.isspace, lines))
            yield self._run(lines)

    def rows(self, count: int, width: int) -> Iterator[RealArray]:
        """Take `count` rows of `width` numbers, in batches."""
        return (parse_runs([run], width) for run in self.runs(count, width))

    def rows_until_text(self, width: int, *, drop: tuple[str, ...] = ()) -> Iterator[RealArray]:
        """Take rows, in batches, while lines begin with a number. Words in `drop` are ignored."""
        while (line := self.peek()) is not None and _ROW_OR_BLANK.match(line):
            end = self._next + 1
            while end < len(self._lines) and _ROW_OR_BLANK.match(self._lines[end]):
                end += 1
            yield parse_runs([self._run(self.batch(end - self._next), drop)], width)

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
    if (
        lines
        and lines[0].strip()
        and (plain := parse_plain_rows(lines, width, separator)) is not None
    ):
        return plain
    rows = []
    for first, lines in runs:
        for number, line in enumerate(lines, first):
            if not line.strip():
                continue
            if (row := parse_line(line)) is None or len(row) != width:
                raise InputError(
                    f"line {number}: expected a row of {width} numbers but found {shown(line)}; "
                    "mend it or export it again"
                )
            rows.append(row)
    return np.array(rows).reshape(-1, width)
