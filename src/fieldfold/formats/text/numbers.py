"""Numbers in text: fast readers first, and a forgiving one where they give up."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import BinaryIO

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.formats.text.aligned import parse_aligned_rows

DECIMAL = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
"""A pattern for a plain number within a line of text."""

# Fortran writes D for E, drops the letter before a three-digit exponent, and lets a minus sign
# take the place of the space between two numbers.
_FORTRAN = re.compile(
    r"([-+]?(?:\d+(?:\.\d*)?|\.\d+))(?:[ed]([-+]?\d+)|(?<=\d{4})([-+]\d{3})(?![\d.e]))?(?=[-+]|$)",
    re.IGNORECASE | re.ASCII,
)
_NOT_FINITE = re.compile(r"[-+]?(?:nan|inf|infinity)", re.IGNORECASE | re.ASCII)
_MIN_ALIGNED_ROWS = 1500
"""For fewer rows, the fixed cost of the aligned reader outweighs its speed for each row."""
_ROWS_PER_WRITE = 4096
"""This only bounds the memory of the text that is being formatted."""


def parse_number(word: str) -> float | None:
    """The one number that `word` spells, if it does."""
    numbers = _touching_numbers(word)
    return numbers[0] if numbers and len(numbers) == 1 else None


def _touching_numbers(word: str) -> list[float] | None:
    if _NOT_FINITE.fullmatch(word):
        return [float(word)]
    numbers, position = [], 0
    while position < len(word):
        if (match := _FORTRAN.match(word, position)) is None:
            return None
        numbers.append(float(f"{match[1]}e{match[2] or match[3] or 0}"))
        position = match.end()
    return numbers


def parse_line(line: str) -> list[float] | None:
    """The numbers on a line of a vendor's file, or None if it holds anything else.

    A comma between digits is a decimal comma if something else separates the numbers.
    """
    if line.isascii() and "_" not in line:
        with suppress(ValueError):
            return list(map(float, line.split()))
    words = [word.strip(",") for word in line.replace(";", " ").replace('"', " ").split()]
    words = [word for word in words if word]
    if "." not in line and all(word.count(",") <= 1 for word in words):
        words = [word.replace(",", ".") for word in words]
    numbers = []
    for word in words:
        for piece in word.split(","):
            if not (found := _touching_numbers(piece)):
                return None
            numbers += found
    return numbers


def parse_plain_rows(
    lines: list[str], width: int, separator: str | None = None
) -> RealArray | None:
    """`lines`, the first not blank, as (rows, width); None unless all are plainly written so."""
    if separator is None and len(lines) >= _MIN_ALIGNED_ROWS:
        aligned = parse_aligned_rows(lines, width)
        if aligned is not None:
            return aligned
    try:
        rows = np.loadtxt(lines, comments=None, delimiter=separator, ndmin=2)
    except ValueError:
        return None
    return rows if rows.shape[1] == width else None


def as_complex(pairs: RealArray) -> ComplexArray:
    """A view of alternating real and imaginary columns as complex ones."""
    return pairs.view(np.complex128)


def from_polar(magnitude: RealArray, degrees: RealArray) -> ComplexArray:
    """Complex numbers from their magnitude and their phase in degrees."""
    return np.asarray(magnitude * np.exp(1j * np.radians(degrees)), np.complex128)


def write_lines(stream: BinaryIO, *lines: str) -> None:
    """Write lines of ASCII text."""
    stream.write("".join(f"{line}\n" for line in lines).encode("ascii"))


def write_rows(
    stream: BinaryIO,
    columns: Iterable[RealArray | ComplexArray],
    style: str | list[str] = "% .11E",
    separator: str = " ",
) -> None:
    """Write flattened arrays side by side; a complex one takes two columns.

    `style` is that of every number, or a list with one for each column.
    """
    parts = [
        part
        for column in columns
        for part in ((column.real, column.imag) if np.iscomplexobj(column) else (column,))
    ]
    row = separator.join([style] * len(parts) if isinstance(style, str) else style) + "\n"
    for start in range(0, parts[0].size, _ROWS_PER_WRITE):
        batch = np.column_stack([part.flat[start : start + _ROWS_PER_WRITE] for part in parts])
        stream.write((row * len(batch) % tuple(batch.ravel().tolist())).encode("ascii"))
