"""Choosing one of a table's data sets: a port, a radius or a plane."""

import math

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.constants import SPEED_OF_LIGHT
from fieldfold.formats.interface import Request
from fieldfold.formats.tables.coordinates import distinct_values, largest
from fieldfold.formats.tables.traces import Trace

_SCATTER_IN_WAVELENGTHS = 0.02
"""Levels within this span are one. None is then further from it than 3.6 degrees of phase."""
_SCATTER_IN_SIZES = 0.002
"""The same, as a part of the scan's size, where the table states no frequency."""
_MIN_ROWS_A_LEVEL = 2
"""With fewer on average, the rows follow a curved surface and do not form separate scans."""


def chosen_data_set(
    traces: list[Trace], name: str, request: Request
) -> tuple[list[Trace], float | None]:
    """The traces of one part at one level, and that level. `name` is "radius" or "z"."""
    parts = list(dict.fromkeys(trace.part for trace in traces))
    if len(parts) > 1 or (parts[0] and request.part and name not in traces[0].places):
        part = parts[request.choose([each or "no name" for each in parts])]
        traces = [trace for trace in traces if trace.part == part]
    stated = [trace.places.pop(name, None) for trace in traces]
    if all(each is None for each in stated):
        return traces, None
    arrays = [np.array(math.nan) if each is None else each for each in stated]
    values = distinct_values(arrays)
    if np.isnan(values).all():
        return traces, math.nan
    if np.isnan(values).any():
        raise InputError(f"some rows lack their {name}; fill it in")
    if len(values) == 1:
        return traces, float(values[0])
    span = _allowed_span(traces, largest(values))
    groups = np.split(values, np.flatnonzero(~(np.diff(values) <= span)) + 1)
    is_curved = _MIN_ROWS_A_LEVEL * len(groups) > sum(trace.count for trace in traces)
    if is_curved or any(np.ptp(group) > span for group in groups):
        raise InputError(
            f"its {name} wanders from {values[0]:g} to {values[-1]:g} m, by more than the "
            f"{span:.2g} m that one surface allows; remove that column to ignore it"
        )
    levels = [_nominal(group) for group in groups]
    choice = 0
    if len(levels) > 1:
        asked = [n for n, level in enumerate(levels) if request.asks_for_radius(level)]
        names = [f"{name} {level:g} m" for level in levels]
        choice = asked[0] if asked and not request.part else request.choose(names)
        masks = [(at >= groups[choice][0]) & (at <= groups[choice][-1]) for at in arrays]
        traces = [
            trace if mask.all() else trace.only(mask, int(mask.sum()))
            for trace, mask in zip(traces, masks, strict=True)
            if mask.any()
        ]
    if (scatter := abs(groups[choice] - levels[choice]).max()) > 1e-6 * abs(levels[choice]):
        request.note(
            f"its {name} scatters by up to {1e3 * scatter:.2g} mm about {levels[choice]:g} m"
        )
    return traces, levels[choice]


def _allowed_span(traces: list[Trace], level: float) -> float:
    if hertz := max(largest(trace.places["frequency"].reshape(-1)) for trace in traces):
        return _SCATTER_IN_WAVELENGTHS * SPEED_OF_LIGHT / hertz
    sizes = [
        np.ptp(trace.places[axis]) for trace in traces for axis in "xy" if axis in trace.places
    ]
    return _SCATTER_IN_SIZES * max([level, *sizes])


def _nominal(values: np.ndarray) -> float:
    """The number with the fewest decimals in the middle half of the range of ascending `values`."""
    middle, reach = float(values[0] + values[-1]) / 2, float(np.ptp(values)) / 4
    choices = (round(middle, digits) for digits in range(16))
    return next((each for each in choices if abs(each - middle) <= reach), middle) + 0.0
