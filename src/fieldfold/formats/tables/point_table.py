"""A scan at any points from a table with x, y and z, whose positions are kept as they are.

The values are Cartesian components, or one signal beside the probe's polarisation as three columns.
"""

import math
import re
from typing import Any

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.meaning import Caveat
from fieldfold.fields.point_samples import PointSamples
from fieldfold.formats.interface import Request
from fieldfold.formats.limits import check_samples
from fieldfold.formats.native.point_layout import point_samples
from fieldfold.formats.tables.account import Account
from fieldfold.formats.tables.amplitudes import ValueColumns
from fieldfold.formats.tables.arrangement import Channel
from fieldfold.formats.tables.components import no_field, no_phase, plane_components
from fieldfold.formats.tables.titles import DIRECTION, UNNAMED, Scale
from fieldfold.formats.tables.traces import Trace
from fieldfold.parameters import option

_CARTESIAN = "e_x", "e_y", "e_z"
_MANY_HEIGHTS, _THICK = 20, 0.1
"""A table with so many values of z, over this share of its width, is not a few planes."""
_ORIENTATION = re.compile(
    r"'(?:roll|pitch|yaw|[abc]|(?:[npqru]|rot|quat|dir)[ _]?[wxyz0-4])(?![a-z])", re.IGNORECASE
)
"""How robots and drones title their angles, quaternions and vectors."""
_Vectors = dict[str, dict[int, RealArray]]
"""The columns of each direction, by the identity of the column of x that they stand beside."""


def is_at_points(traces: list[Trace], request: Request) -> bool:
    """Whether a table with x and y is to be read as a scan at any points, and not as a plane."""
    if any(series.meaning.part == DIRECTION for trace in traces for series in trace.series):
        return True
    if not all({"x", "y", "z"} <= set(trace.places) for trace in traces):
        return False
    if request.part is not None and not any(trace.part for trace in traces):
        return False
    x, y, z = (np.concatenate([trace.places[name].ravel() for trace in traces]) for name in "xyz")
    is_thick = np.ptp(z) > _THICK * max(np.ptp(x), np.ptp(y))
    return request.prefers_points or bool(is_thick and len(np.unique(z)) >= _MANY_HEIGHTS)


def points_of(traces: list[Trace], request: Request, account: Account) -> PointSamples:
    """The scan in the traces of a table, whose places are complete."""
    if not all("z" in trace.places for trace in traces):
        raise InputError("it gives the probe's direction, but no z; add that column")
    vectors = _take_directions(traces, account)
    if len(parts := list(dict.fromkeys(t.part for t in traces if t.series))) > 1:
        chosen = parts[request.choose(parts)]
        traces = [trace for trace in traces if trace.part == chosen]
    if not any(trace.series for trace in traces):
        if account.unknown_titles() or not vectors["polarisation"]:
            raise no_field(account, UNNAMED)
        rows = np.vstack([_placements(trace, vectors, None) for trace in traces])
        return _samples(request, np.full(1, math.nan), rows, None, None)
    values = ValueColumns(traces, request, account)
    if vectors["polarisation"]:
        if not values.has(UNNAMED):
            raise no_field(account, UNNAMED)
        sources = {UNNAMED: UNNAMED}
    else:
        sources = {name: name for name in _CARTESIAN if values.has(name)}
        if not sources:
            _refuse_unread_orientation(request, account)
            sources = plane_components(values, request, account)
    scale = values.common_scale(list(sources.values()))
    is_own_layout = values.has(UNNAMED) and values.first(UNNAMED).column.title == "signal_re"
    if scale is not Scale.FIELD and not is_own_layout:
        request.state(Caveat.PROBE_SIGNALS if scale is Scale.TRANSMISSION else Caveat.UNCALIBRATED)
    found = []
    for meaning, name in sources.items():
        fixed = np.eye(3)[_CARTESIAN.index(meaning)] if meaning in _CARTESIAN else None
        for trace, signal in _signals(values.channel(name, scale)):
            hertz = np.broadcast_to(trace.places["frequency"], trace.count)
            found.append((hertz, _placements(trace, vectors, fixed), signal))
        values.describe(name, meaning)
    hertz, rows, signal = map(np.concatenate, zip(*found, strict=True))
    if rows.shape[1] == 6 and UNNAMED not in sources and "e_z" not in sources:
        # As on a planar scan, the probe looks at the plane z = 0.
        rows = np.column_stack([rows, np.outer(np.where(rows[:, 2] < 0, 1, -1), [0, 0, 1])])
    frequency, band = np.unique(hertz, return_inverse=True)
    first, place = _distinct_placements(rows, band)
    check_samples(len(frequency) * len(first))
    table = np.full((len(frequency), len(first)), complex(math.nan, math.nan))
    table[band, place] = signal
    defect = None if all(map(values.has_phase, sources.values())) else no_phase(account)
    return _samples(request, frequency, rows[first], table, defect)


def _refuse_unread_orientation(request: Request, account: Account) -> None:
    """Refuse to take the probe as fixed, if unused columns seem to say how it was turned."""
    titles = account.unknown_titles()
    if request.polarisation is None and len(_ORIENTATION.findall(titles)) > 1:
        raise InputError(
            f"the columns {titles} may give the probe's orientation, but are not understood; give "
            "its polarisation as a unit vector in polarisation_x, polarisation_y and "
            f"polarisation_z, to which {option('columns')} can map other titles. If the probe was "
            f"never turned, give {option('polarisation', 'x')} or {option('polarisation', 'y')}"
        )


def _samples(
    request: Request,
    frequency: RealArray,
    rows: RealArray,
    signal: ComplexArray | None,
    defect: str | None,
) -> PointSamples:
    axis = rows[:, 6:] if rows.shape[1] > 6 else None
    return point_samples(request, frequency, rows[:, :3], rows[:, 3:6], signal, axis, defect)


def _take_directions(traces: list[Trace], account: Account) -> _Vectors:
    """Remove the columns of the probe's directions from the traces."""
    vectors: _Vectors = {"polarisation": {}, "axis": {}}
    for trace in traces:
        given = {s.meaning.quantity: s for s in trace.series if s.meaning.part == DIRECTION}
        trace.series = [series for series in trace.series if series.meaning.part != DIRECTION]
        for name, found in vectors.items():
            titles = [f"{name}_{component}" for component in "xyz"]
            if not (present := [given[title] for title in titles if title in given]):
                continue
            if len(present) < len(titles):
                raise InputError(f"the probe's {name} needs three columns: {', '.join(titles)}")
            found[id(trace.places["x"])] = np.column_stack([series.values for series in present])
            for series in present:
                account.use(series.column, f"the probe's {series.meaning.quantity}")
    return vectors


def _placements(trace: Trace, vectors: _Vectors, polarisation: RealArray | None) -> RealArray:
    """A row of position, polarisation and any axis for each row of the trace."""
    columns = [np.broadcast_to(trace.places[name], trace.count) for name in "xyz"]
    if polarisation is not None:
        columns.append(np.tile(polarisation, (trace.count, 1)))
    for name, found in vectors.items():
        if found and id(trace.places["x"]) not in found:
            raise InputError(f"only some of its rows give the probe's {name}; give it for each")
        columns += [found[id(trace.places["x"])]] if found else []
    return np.column_stack(columns)


def _signals(channel: Channel) -> list[tuple[Trace, ComplexArray]]:
    seconds = dict(channel.second)
    found: list[tuple[Trace, Any]] = []
    for trace, first in channel.first:
        second = seconds.get(trace, math.nan if seconds else 0.0)
        found.append(
            (trace, first * np.exp(1j * second) if channel.is_polar else first + 1j * second)
        )
    return found


def _distinct_placements(rows: RealArray, band: IntArray) -> tuple[IntArray, IntArray]:
    """The first row of each placement in the table's order, and the placement of each row.

    A placement that was measured twice at one frequency counts as two.
    """
    place = np.unique(rows + 0.0, axis=0, return_inverse=True)[1].ravel()
    keys = place * (band.max() + 1) + band
    order = np.argsort(keys, kind="stable")
    repeat = np.empty_like(order)
    repeat[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    _, first, place = np.unique(repeat * len(keys) + place, return_index=True, return_inverse=True)
    return np.sort(first), np.argsort(np.argsort(first))[place]
