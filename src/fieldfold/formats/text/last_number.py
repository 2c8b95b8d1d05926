"""A copy that stops within its last number, which would otherwise read as another number.

Only a last line with no line end is in doubt. It is judged by the rows above it that have as many
numbers: a program that prints a fixed number of digits never prints fewer.
"""

import re
from typing import NamedTuple

from fieldfold.errors import InputError

ROWS_COMPARED = 200
_NUMBER = re.compile(r"[-+]?(\d*)(?:[.,](\d*))?([ed][-+]?(\d*))?", re.IGNORECASE | re.ASCII)
_MIN_ROWS = 3
_UNIFORM_ROWS = 60
"""A writer that drops trailing zeros shortens one number in ten, so these many would show it."""
_FULL_PRECISION, _FEW_DIGITS = 10, 5
"""Among numbers that all have the first count of decimals, one with the second has lost some."""
_LOST_EXPONENT = 30
"""A number with no exponent that exceeds all those above it so many times has lost its own."""


class _Digits(NamedTuple):
    """How many digits a number has after its decimal mark, and in its exponent (-1 for none)."""

    decimals: int
    exponent: int


def refuse_cut_number(last: str, before: list[str]) -> None:
    """Raise an InputError if the lines `before` show that the line `last` is not whole."""
    if len(last) > 100_000 or len(words := _words(last)) < 2 or _digits(words[-1]) is None:
        return
    rows: list[list[str]] = []
    for row in map(_words, reversed(before)):
        if len(row) == len(words) and _digits(row[-1]) and any(map(str.isdigit, row[-1])):
            rows.append(row)
        elif len(row) != len(words) and len(rows) >= _MIN_ROWS:
            break  # a header, above which a line with as many numbers need not be a row
    tests = _has_fewer_digits, _lost_exponent, _lost_most_digits
    if len(rows) >= _MIN_ROWS and any(test(words, rows) for test in tests):
        raise InputError(
            f"it is cut short within its last number, {words[-1]!r}; copy it again, or if that "
            "number is whole, end its line"
        )


def _words(line: str) -> list[str]:
    has_decimal_commas = "." not in line and re.search(r"[;\t]|\d +[-+]?\d", line)
    return re.findall(r'[^\s;|"]+' if has_decimal_commas else r'[^\s;|",]+', line)


def _digits(word: str) -> _Digits | None:
    if (match := _NUMBER.fullmatch(word)) is None:
        return None
    return _Digits(len(match[2] or ""), len(match[4]) if match[3] else -1)


def _has_fewer_digits(words: list[str], rows: list[list[str]]) -> bool:
    own, above = _digits(words[-1]), {digits for row in rows if (digits := _digits(row[-1]))}
    assert own is not None
    exponents = {digits.exponent for digits in above} - {-1}
    if 0 <= own.exponent < min(exponents, default=1):
        return True
    usual = min(above)
    if len({digits.decimals for digits in above}) > 1 or own.exponent >= 0:
        return False
    if all(digits.exponent > 0 for digits in above):
        return own.decimals <= usual.decimals and usual.decimals > 0
    keeps_zeros = usual.decimals > 1 and any(row[-1].endswith("0") for row in rows)
    # A last row that was typed by hand is likely to differ in its other numbers too.
    is_alike = list(map(_digits, words[:-1])) == list(map(_digits, rows[0][:-1]))
    is_fixed = not exponents and (keeps_zeros or len(rows) >= _UNIFORM_ROWS)
    return is_fixed and is_alike and own.decimals < usual.decimals


def _lost_exponent(words: list[str], rows: list[list[str]]) -> bool:
    """For a writer of shortest numbers, whose mantissa lies between 1 and 10."""
    if not re.fullmatch(r"[-+]?[1-9](?:\.\d*)?", words[-1]):
        return False
    above = [row[-1].lower() for row in rows]
    small = (re.fullmatch(r"[-+]?\d+(?:\.\d*)?(?:e[-+]?\d+)?", word) for word in above)
    sizes = [abs(float(match[0])) for match in small if match]
    has_exponents = any("e-" in word for word in above)
    return has_exponents and abs(float(words[-1])) > _LOST_EXPONENT * max(sizes, default=10)


def _lost_most_digits(words: list[str], rows: list[list[str]]) -> bool:
    """For a writer of shortest numbers, where the values above need every digit."""
    own = _digits(words[-1])
    if not own or own.exponent >= 0 or own.decimals > _FEW_DIGITS or not words[-1].strip("+-0."):
        return False
    above = [digits for row in rows if row[-1].strip("+-0.") and (digits := _digits(row[-1]))]
    return len(above) >= _UNIFORM_ROWS // 3 and min(above).decimals >= _FULL_PRECISION
