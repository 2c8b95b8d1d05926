"""Coordinates that were printed with few digits, put back on the even grid that they came from."""

import numpy as np

from fieldfold.arrays import RealArray

_MAX_SHIFT = 0.02
"""Nothing moves by more than this part of a step, so that a truly uneven axis stays uneven."""


def _rounding_error(values: RealArray) -> float:
    """How far the largest of `values` may be from the number that was printed."""
    sizes = abs(values[abs(values) > 1e-9])
    decades = 10 ** np.floor(np.log10(sizes))
    for digits in range(1, 13):
        scaled = sizes / decades * 10.0 ** (digits - 1)
        if (abs(scaled - np.round(scaled)) < 1e-14 * scaled).all():
            return 0.51 * float(decades.max()) * 10.0 ** (1 - digits)
    single = (values.astype(np.float32) == values).all()
    return float(sizes.max()) * (2e-7 if single else 1e-11)


def _on_quarter(angle: float, turn: float) -> bool:
    quarters = 4 * angle / turn
    return round(quarters) != 0 and abs(quarters - round(quarters)) < 1e-9


def snap_angles(values: RealArray, turn: float = 360.0) -> RealArray:
    """An axis of angles in any order, made even if rounding explains all of its unevenness.

    `turn` is a full circle in the unit of `values`.
    """
    order = np.argsort(values)
    ordered = values[order]
    span = ordered[-1] - ordered[0]
    if len(values) < 3 or not (span > 1e-6 and abs(values).max() < 100 * turn):
        return values
    step, error = span / (len(values) - 1), _rounding_error(values)
    if error > min(_MAX_SHIFT * step, turn / 3600):
        return values
    between_ends = np.linspace(ordered[0], ordered[-1], len(values))
    unevenness = abs(between_ends - ordered).max()
    is_even = unevenness < 1e-12 * turn
    exact = turn / max(round(turn / step), 1)
    dividing = exact * (round(2 * ordered[0] / exact) / 2 + np.arange(len(values)))
    closes = _on_quarter(dividing[-1], turn) or _on_quarter(dividing[-1] + exact, turn)
    if abs(dividing - ordered).max() <= error and (closes or not is_even):
        best = dividing
    elif not is_even and len(values) > 4 and unevenness <= 2 * error:
        best = between_ends
    else:
        return values
    result = np.empty_like(values)
    result[order] = best
    return result


def snap_lengths(values: RealArray) -> RealArray:
    """An ascending axis of lengths, made even if rounding explains all of its unevenness."""
    even = np.linspace(values[0], values[-1], len(values))
    if len(values) < 5 or not even[1] - even[0] > 1e-8:
        return values
    error, unevenness = _rounding_error(values), abs(even - values).max()
    is_rounded = 1e-12 < unevenness <= 2 * error and error <= _MAX_SHIFT * (even[1] - even[0])
    return even if is_rounded else values


def stepped_angles(start: float, step: float, count: int) -> RealArray:
    """Degrees from a printed start and step; 0.3333 is a third if that closes the range."""
    if 1e-6 < abs(step) < 360 and count > 2 and abs(start) <= 720:
        error = _rounding_error(np.array([step]))
        for intervals in (count - 1, count):
            exact = 90 * round(step * intervals / 90) / intervals
            if exact and abs(exact - step) <= error < 1e-3 * min(1, 2 * abs(step)):
                step = exact
                break
        # A range that is meant to pass through zero must meet it.
        centred = step * round(2 * start / step) / 2
        if abs(start) > 1e-9 and abs(centred - start) <= min(
            _rounding_error(np.array([start])) + error * abs(start / step), 1e-4 * abs(step)
        ):
            start = centred
    return start + step * np.arange(count)
