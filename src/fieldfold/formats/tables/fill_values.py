"""Numbers like -999, which loggers write where nothing was measured."""

import math

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.formats.interface import Request
from fieldfold.formats.text.numbers import parse_number
from fieldfold.parameters import option

_NINES = (999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 999999)
_SCPI_NAN, _SCPI_INFINITY, _NETCDF_FILL = 9.91e37, 9.9e37, 9.969209968386869e36
_USUAL = np.array([*_NINES, _SCPI_NAN, _SCPI_INFINITY, _NETCDF_FILL])
"""With either sign."""
_NEC_NULL = -999.99
"""In dB, this is how NEC and its relatives write a field of zero."""
_APART = 1.5
"""A number is no measurement if it is this many times as large as every other in its column."""


def remove_fill_values(columns: list[tuple[RealArray, bool]], request: Request) -> None:
    """Put NaN in place of the fill values of neighbouring columns, each of which may be in dB.

    Without the option `missing`, a usual fill value counts only where the data shows that it is
    one: it lies far outside the rest of its column, or stands beside itself in the next.
    """
    if request.missing is not None:
        if (marker := _given_marker(request.missing)) is not None:
            for values, _ in columns:
                values[values == marker] = math.nan
        return
    suspects = [_suspects(values, is_decibels) for values, is_decibels in columns]
    proved = []
    for place, ((values, _), rows) in enumerate(zip(columns, suspects, strict=True)):
        neighbours = [columns[n][0] for n in (place - 1, place + 1) if 0 <= n < len(columns)]
        if len(rows) and (
            abs(values[rows]).min()
            > _APART * np.fmax.reduce(abs(np.delete(values, rows)), initial=0)
            or any((other[rows] == values[rows]).all() for other in neighbours)
        ):
            proved.append((values, rows))
    if markers := {float(marker) for values, rows in proved for marker in np.unique(values[rows])}:
        request.warn(
            f"{sum(len(rows) for _, rows in proved):,} of its cells hold the fill value "
            f"{' or '.join(f'{marker:g}' for marker in sorted(markers))}, and count as not "
            f"measured; give {option('missing', f'{min(markers):g}')} to confirm, or "
            f"{option('missing', 'none')} if they are true values"
        )
    for values, rows in proved:
        values[rows] = math.nan


def _given_marker(text: str) -> float | None:
    if text.strip().lower() == "none":
        return None
    if (marker := parse_number(text.strip())) is None:
        raise InputError(f"{option('missing')} must be a number or none, not {text!r}")
    return marker


def _suspects(values: RealArray, is_decibels: bool) -> np.ndarray:
    """The rows that hold one of the usual fill values."""
    rows = np.flatnonzero((values >= _NINES[0]) | (values <= -_NINES[0]))
    large = values[rows]
    return rows[np.isin(abs(large), _USUAL) & ~(is_decibels & (large == _NEC_NULL))]
