"""Rows whose numbers stand in fixed columns, as Fortran prints them, read by array operations.

This is several times faster than reading number by number, and rounds as `float` does.

The exact product is from T. J. Dekker, "A floating-point technique for extending the available
precision", Numerische Mathematik 18, 1971.
"""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache

import numpy as np

from fieldfold.arrays import ByteArray, IntArray, RealArray

_FIELD = re.compile(r"( *[-+]?0+)\.(0+)(?:[Ee]([-+])(0{1,3}))?(?= |$)")
_ZEROED = str.maketrans("123456789", "000000000")
_MAX_DIGITS = 15
"""Whole numbers of this many digits are exact in double precision."""
_MAX_POWER = 250
"""Within this power of ten, no part of an exact product overflows or underflows."""
_MAX_CHARACTERS = 400
"""Longer rows go to the general reader, so that the cached layouts stay small."""

# Before a number's point, these classes of character may only follow in this order.
_BLANK, _SIGN, _DIGIT, _OTHER = range(4)
_CLASSES = np.full(256, _OTHER, np.uint8)
_CLASSES[list(b" ")], _CLASSES[list(b"+-")], _CLASSES[list(b"0123456789")] = _BLANK, _SIGN, _DIGIT


@dataclass(frozen=True)
class _Field:
    """The columns of one number."""

    lead: range
    """Blanks, a sign and the digits before the point."""
    fraction: range
    exponent: range
    """Its digits, which follow its sign."""


@dataclass(frozen=True)
class _Layout:
    """The fields of a row, and the range of character codes that each column may hold."""

    fields: list[_Field]
    lowest: ByteArray
    spread: ByteArray


@lru_cache(maxsize=1024)
def _layout(shape: str) -> _Layout | None:
    """The layout of a row whose digits are all written as 0."""
    lowest = np.frombuffer(shape.encode("ascii"), np.uint8).copy()
    spread = np.where(lowest == ord("0"), 9, 0).astype(np.uint8)
    fields, position = [], 0
    while match := _FIELD.match(shape, position):
        # The first column after another number stays blank, so that no two numbers touch.
        lead = range(position + bool(position), match.end(1))
        fields.append(_Field(lead, range(*match.span(2)), range(*match.span(4))))
        lowest[lead[:-1]], spread[lead[:-1]] = ord(" "), ord("9") - ord(" ")
        if match[3]:
            lowest[match.start(3)], spread[match.start(3)] = ord("+"), ord("-") - ord("+")
        position = match.end()
    if shape[position:].strip(" ") or any(len(field.fraction) >= _MAX_DIGITS for field in fields):
        return None
    return _Layout(fields, lowest[:, None], spread[:, None])


def parse_aligned_rows(lines: list[str], width: int) -> RealArray | None:
    """`lines` as (rows, width); None unless every character is in line with the first row's."""
    length = len(lines[0])
    if length > _MAX_CHARACTERS or len(lines[-1]) != length or not lines[0].isascii():
        return None
    layout = _layout(lines[0].translate(_ZEROED))
    if layout is None or len(layout.fields) != width:
        return None
    content = "\n".join([*lines, ""]).encode("ascii", "replace")
    if len(content) != len(lines) * (length + 1):
        return None
    # A line of another length would put a line feed in a column that cannot hold one.
    columns = np.frombuffer(content, np.uint8).reshape(len(lines), -1)[:, :-1].T.copy()
    if ((columns - layout.lowest) > layout.spread).any():
        return None
    rows = np.empty((len(lines), width))
    for n, field in enumerate(layout.fields):
        if (values := _values(columns, field)) is None:
            return None
        rows[:, n] = values
    return rows


def _values(columns: ByteArray, field: _Field) -> RealArray | None:
    lead = columns[field.lead.start : field.lead.stop]
    used = int(np.argmax((lead != ord(" ")).any(axis=1)))
    classes = _CLASSES.take(lead := lead[used:])
    earlier, later = classes[:-1], classes[1:]
    if ((later < earlier + (earlier == _SIGN)) | (earlier == _OTHER)).any():
        return None
    whole = np.where(classes == _DIGIT, lead, np.uint8(ord("0")))
    digits = np.concatenate([whole, columns[field.fraction.start : field.fraction.stop]])
    if (digits[:-_MAX_DIGITS] != ord("0")).any():
        return None
    mantissa = _whole_numbers(digits[-_MAX_DIGITS:]).astype(float)
    if not field.exponent:
        values = mantissa / 10.0 ** len(field.fraction)
    else:
        # A comma lies between the plus and the minus sign.
        signs = ord(",") - columns[field.exponent.start - 1].astype(np.int64)
        exponent = signs * _whole_numbers(columns[field.exponent.start : field.exponent.stop])
        exponent -= len(field.fraction)
        if not signs.all() or abs(exponent).max() > _MAX_POWER:
            return None
        values = _times_power_of_ten(mantissa, exponent)
    return values * (1 - 2 * (lead == ord("-")).any(axis=0).astype(np.int8))


def _whole_numbers(characters: ByteArray) -> IntArray:
    """The numbers that the digits (places, rows) spell, taken in pairs, which fit a byte."""
    digits = characters - np.uint8(ord("0"))
    odd = len(digits) % 2
    pairs = digits[odd::2] * np.uint8(10) + digits[odd + 1 :: 2]
    numbers = digits[0].astype(np.int64) * odd
    for pair in pairs:
        numbers *= 100
        numbers += pair
    return numbers


def _halves(values: RealArray) -> tuple[RealArray, RealArray]:
    """Veltkamp's split into two parts whose products with other such parts are exact."""
    stretched = values * (2.0**27 + 1)
    high = stretched - (stretched - values)
    return high, values - high


@cache
def _powers_of_ten() -> RealArray:
    """Each power as its nearest double, that double's halves, and what the double lacks."""
    exact = [Fraction(10) ** power for power in range(-_MAX_POWER, _MAX_POWER + 1)]
    nearest = np.array([float(power) for power in exact])
    lacking = [float(power - Fraction(float(power))) for power in exact]
    return np.array([nearest, *_halves(nearest), lacking])


def _times_power_of_ten(mantissa: RealArray, exponent: IntArray) -> RealArray:
    """By Dekker's exact product, so that the result is rounded only once."""
    power, power_high, power_low, lacking = _powers_of_ten().take(exponent + _MAX_POWER, axis=1)
    high, low = _halves(mantissa)
    product = mantissa * power
    error = high * power_high - product + high * power_low + low * power_high + low * power_low
    return product + (error + mantissa * lacking)
