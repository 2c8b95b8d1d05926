"""Numbers like -999, which loggers write where nothing was measured."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from fieldfold.arrays import IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.formats.interface import Request
from fieldfold.formats.tables.coordinates import largest
from fieldfold.formats.text.numbers import parse_number
from fieldfold.parameters import option

_NINES = (999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 999999)
_INTEGER_LIMITS = (2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31)
_USUAL = np.array([*_NINES, *_INTEGER_LIMITS])
"""With either sign."""
_HUGE = 1e30
"""SCPI's 9.91e37, netCDF's 9.97e36 and the largest floats are all above this, and no field is."""
_MIN_MARKER = 99
"""Loggers choose no smaller number, and smaller levels can equal their phase by chance."""
_DECIBELS = ("db", "level")
"""The parts that may be in dB."""
_NEC_NULL = -999.99
"""In dB, this is how NEC and its relatives write a field of zero."""
_APART = 1.5
"""A number is no measurement if it is this many times as large as every other in its column."""
_APART_AS_FIELD = 10
"""The same for any number in a real and an imaginary part, which a true peak at 45 deg is too."""
_ZEROS_APART_DB = 15
"""The samples beside a normalised peak lie within this, unless the steps miss the beam."""
_LOWEST_READING_DB = -150
"""Levels that are all below this are written nulls, and no receiver's readings."""


def remove_fill_values(
    columns: list[tuple[RealArray, str]], captioned: set[str], request: Request
) -> None:
    """Put NaN in place of the fill values of neighbouring columns, each given with its part.

    The option `missing` names the fill value, or else the `captioned` ones do. Otherwise a number
    counts only where the data shows that it is one.
    """
    if stated := captioned if request.missing is None else {request.missing}:
        for marker in map(_given_marker, stated):
            for values, _ in columns if marker is not None else ():
                values[values == marker] = math.nan
        return
    proved = [(values, rows) for values, rows in _proved_rows(columns) if len(rows)]
    if markers := {float(marker) for values, rows in proved for marker in np.unique(values[rows])}:
        request.warn(
            f"{sum(len(rows) for _, rows in proved):,} of its cells hold the fill value "
            f"{' or '.join(f'{marker:g}' for marker in sorted(markers))}, and count as not "
            f"measured; give {option('missing', f'{min(markers):g}')} to confirm, or "
            f"{option('missing', 'none')} if they are true values"
        )
    for values, rows in proved:
        values[rows] = math.nan
    _warn_of_zeros(columns, request)


def _given_marker(text: str) -> float | None:
    if text.strip().lower() == "none":
        return None
    if (marker := parse_number(text.strip())) is None:
        raise InputError(f"{option('missing')} must be a number or none, not {text!r}")
    return marker


def _proved_rows(columns: list[tuple[RealArray, str]]) -> Iterator[tuple[RealArray, IntArray]]:
    """Each column's values, and the rows in which they are shown to be fill values."""
    repeated = [np.empty(0, np.int64)] * len(columns)
    for place, pair in enumerate(pairwise(columns)):
        if len(rows := _filling_both(*pair)):
            repeated[place] = repeated[place + 1] = rows
    for place, (values, part) in enumerate(columns):
        rows = _usual_rows(values, part)
        neighbours = [columns[n][0] for n in (place - 1, place + 1) if 0 <= n < len(columns)]
        is_proved = len(rows) and (
            _is_apart(values, rows, _APART)
            or any((other[rows] == values[rows]).all() for other in neighbours)
        )
        yield values, np.union1d(repeated[place], rows if is_proved else rows[:0])


def _is_apart(values: RealArray, rows: IntArray, ratio: float) -> bool:
    return bool(abs(values[rows]).min() > ratio * largest(np.delete(values, rows)))


def _usual_rows(values: RealArray, part: str) -> IntArray:
    """The rows that hold one of the usual fill values."""
    rows = np.flatnonzero((values >= _NINES[0]) | (values <= -_NINES[0]))
    large = values[rows]
    is_usual = np.isin(abs(large), _USUAL) | ((abs(large) >= _HUGE) & np.isfinite(large))
    return rows[is_usual & ~((part in _DECIBELS) & (large == _NEC_NULL))]


def _filling_both(first: tuple[RealArray, str], second: tuple[RealArray, str]) -> IntArray:
    """The rows in which the extreme of a level is its phase too, or a real part the imaginary."""
    (values, part), (others, other_part) = first, second
    is_polar = other_part == "phase" and part in (*_DECIBELS, "mag", "complex")
    if is_polar or (part, other_part) == ("re", "im"):
        for marker in (np.fmin.reduce(values, initial=0), np.fmax.reduce(values, initial=0)):
            if not _MIN_MARKER <= abs(marker) < math.inf or (is_polar and marker == _NEC_NULL):
                continue
            rows = np.flatnonzero(values == marker)
            if (others[rows] == marker).all() and (
                (is_polar and len(rows) > 1)
                or _is_apart(values, rows, _APART if is_polar else _APART_AS_FIELD)
            ):
                return rows
    return np.empty(0, np.int64)


def _warn_of_zeros(columns: list[tuple[RealArray, str]], request: Request) -> None:
    """Zeros in dB may be an unfinished scan or an ideal aperture, so they are only pointed out."""
    levels = [values for values, part in columns if part in _DECIBELS]
    if not levels or any(np.fmax.reduce(values, initial=-math.inf) != 0 for values in levels):
        return
    is_zero = np.logical_and.reduce([values == 0 for values, _ in columns])
    highest = max(np.fmax.reduce(values[~is_zero], initial=-math.inf) for values in levels)
    if is_zero.sum() > 1 and _LOWEST_READING_DB < highest < -_ZEROS_APART_DB:
        request.warn(
            f"{is_zero.sum():,} of its rows hold only zeros, and were read as 0 dB, which is "
            f"{-highest:.0f} dB above all others; give {option('missing', '0')} if they were not "
            f"measured, or {option('missing', 'none')} to confirm"
        )
