"""Traces laid out by frequency on a grid or a list, with their gaps and repeats."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.canonical import REPEAT_MISMATCH, distinct
from fieldfold.fields.units import format_decibels
from fieldfold.formats.blocks import (
    MIN_GRID_FILL,
    SAME_POSITION,
    Pattern,
    are_poles,
    check_shared_positions,
    fills_grid,
    warn_of_missing_rows,
)
from fieldfold.formats.interface import Request
from fieldfold.formats.tables.coordinates import chunks, distinct_values
from fieldfold.formats.tables.readback import MAX_SCATTER, nominal_positions, one_position
from fieldfold.formats.tables.traces import Trace
from fieldfold.parameters import option

Source = list[tuple[Trace, RealArray]]
"""The pieces that make up one real array, each with the trace that gives its places."""

HARMLESS_SCATTER = 0.02
"""As a part of a step. Ignoring it costs at most -24 dB at the sampling limit, and mostly far less.
Positions that scatter more are moved only if the values cannot be used otherwise."""
_MIN_KEPT_SHARE = 0.95
"""If moving positions joins more samples than this leaves, they were separate measurements."""


@dataclass
class Channel:
    """A complex array's real and imaginary parts, or if it `is_polar` its amplitude and radians.

    An amplitude without a phase has no `second` source.
    """

    first: Source
    second: Source
    is_polar: bool


@dataclass
class _Layout:
    """Which positions there are, and the one that each row of each trace has.

    Attributes:
        axes: the ascending values of the two coordinates.
        cells: for each trace, the flat index of its rows in the grid of those axes.
        used: the cells that some row has, ascending.
    """

    axes: list[RealArray]
    cells: dict[Trace, IntArray]
    used: IntArray
    is_grid: bool


class Arrangement:
    """The places of some traces, at which their values can then be laid out.

    Args:
        names: the slow and the fast coordinate.
        turn: a full circle, if those are angles.
        main: the traces of one source, which has a row for each sample.
        may_move: the part of a step by which positions that scatter may be moved to their grid.
    """

    def __init__(
        self,
        traces: list[Trace],
        names: tuple[str, str],
        turn: float | None,
        request: Request,
        main: list[Trace],
        may_move: float,
    ) -> None:
        self._request, self._turn = request, turn
        hertz = {trace: trace.places.pop("frequency") for trace in traces}
        self.frequency = distinct_values(hertz.values())
        self._bands = {trace: _indices(self.frequency, hertz.pop(trace)) for trace in traces}
        stated = [distinct_values(trace.places[name] for trace in traces) for name in names]
        if not all((abs(axis) < 1e15).all() for axis in stated):
            raise InputError("a row's position is missing or not a finite number; correct that row")
        layout = self._layout_at(traces, names, stated, stated)
        samples = sum(trace.count for trace in main)
        is_shared = samples >= MIN_GRID_FILL * len(self.frequency) * len(layout.used)
        if may_move and not (layout.is_grid and is_shared):
            limit = may_move if is_shared else MAX_SCATTER
            layout = self._moved(traces, names, stated, limit, main, layout, is_shared) or layout
        for trace in traces:
            trace.places.clear()
        self._take_positions(layout)
        check_shared_positions(len(self.frequency) * self._count, samples)

    def _layout_at(
        self,
        traces: list[Trace],
        names: tuple[str, str],
        stated: list[RealArray],
        nominal: list[RealArray],
    ) -> _Layout:
        """The layout in which each of the `stated` values of an axis stands for a `nominal` one."""
        (first, rows), (second, columns) = (distinct(each, SAME_POSITION) for each in nominal)
        size = len(first) * len(second)
        kind: Any = np.int32 if size < 2**31 else np.int64
        shared: dict[tuple[int, int], IntArray] = {}
        cells = {}
        for trace in traces:
            slow, fast = (trace.places[name] for name in names)
            if (key := (id(slow), id(fast))) not in shared:
                shared[key] = found = np.empty(trace.count, kind)
                for part in chunks(trace.count):
                    row = rows[np.searchsorted(stated[0], _some(slow, part))]
                    column = columns[np.searchsorted(stated[1], _some(fast, part))]
                    found[part] = row * len(second) + column
            cells[trace] = shared[key]
        used = _used_cells(list(shared.values()), size)
        is_grid = fills_grid(used, self._poles(first), len(second))
        return _Layout([first, second], cells, used, is_grid)

    def _poles(self, first: RealArray) -> BoolArray:
        return are_poles(first, self._turn and self._turn / 2)

    def _moved(
        self,
        traces: list[Trace],
        names: tuple[str, str],
        stated: list[RealArray],
        limit: float,
        main: list[Trace],
        before: _Layout,
        is_shared: bool,
    ) -> _Layout | None:
        """The layout at the nominal positions, if the stated ones only scatter about those."""
        nominal = [nominal_positions(axis, self._turn) for axis in stated]
        for n in (1, 0):
            if single := one_position(stated[n], nominal[1 - n].step):
                nominal[n] = single
                break
        shifts = [abs(each.values - axis) for each, axis in zip(nominal, stated, strict=True)]
        if self._turn:
            shifts = [np.minimum(shift, abs(shift - self._turn)) for shift in shifts]
        scatter = max(shift.max() / each.step for shift, each in zip(shifts, nominal, strict=True))
        if not 0 < scatter <= limit:
            return None
        after = self._layout_at(traces, names, stated, [each.values for each in nominal])
        counts = [self._sample_count(each, main) for each in (before, after)]
        if counts[1] < _MIN_KEPT_SHARE * counts[0] or (is_shared and not after.is_grid):
            return None
        size = max(shift.max() for shift in shifts) * (360 / self._turn if self._turn else 1e3)
        tell = self._request.note if scatter <= HARMLESS_SCATTER else self._request.warn
        tell(
            f"its positions scatter by up to {size:.2g} {'deg' if self._turn else 'mm'} "
            f"({scatter:.1%} of a step), and were moved to their nominal places"
        )
        return after

    def _sample_count(self, layout: _Layout, main: list[Trace]) -> int:
        size = len(layout.axes[0]) * len(layout.axes[1])
        places = [layout.cells[trace] + self._bands[trace] * float(size) for trace in main]
        return len(np.unique(np.concatenate(places)))

    def _take_positions(self, layout: _Layout) -> None:
        first, second = layout.axes
        self._cells = layout.cells
        if layout.is_grid:
            self.first, self.second = first, second
            self._shape: tuple[int, ...] = (len(first), len(second))
            self._needed = np.repeat(~self._poles(first), len(second))
        else:
            # A list keeps the file's order.
            arrays = {id(cells): cells for cells in layout.cells.values()}
            order = np.argsort(np.unique(np.concatenate([*arrays.values()]), return_index=True)[1])
            rows, columns = np.divmod(layout.used[order], len(second))
            self.first, self.second = first[rows], second[columns]
            self._shape, self._needed = (len(order),), np.ones(len(order), bool)
            rank = np.argsort(order)
            for cells in arrays.values():
                cells[:] = rank[np.searchsorted(layout.used, cells)]
        self._count = math.prod(self._shape)

    def pattern(self, channels: list[Channel]) -> Pattern:
        """The channels as a pattern's components. Their sources are emptied, to free the memory."""
        size = len(self.frequency) * self._count
        # Components lie one after another in memory, so that the samples need no further copy.
        values, lacks_row = np.empty((len(channels), size), complex), np.zeros(size, bool)
        repeats = _Repeats()
        for number, (channel, target) in enumerate(zip(channels, values, strict=True)):
            target.real, target.imag = math.nan, math.nan if channel.second else 0
            for slot, source in enumerate((channel.first, channel.second)):
                if source:
                    part = target.imag if slot else target.real
                    lacks_row |= ~self._place(source, part, repeats, (number, slot))
        warn_of_missing_rows(self._request, lacks_row.reshape(-1, self._count) & self._needed)
        places, earlier = repeats.first_values(values)
        for channel, target, other in zip(channels, values, earlier, strict=True):
            _make_complex(target, channel.is_polar)
            _make_complex(other, channel.is_polar)
        if len(places):
            self._settle(values, places, earlier)
        shaped = values.reshape(len(channels), len(self.frequency), *self._shape)
        return Pattern(self.frequency, self.first, self.second, np.moveaxis(shaped, 0, -1))

    def _place(
        self, source: Source, target: RealArray, repeats: "_Repeats", key: tuple[int, int]
    ) -> BoolArray:
        """Put the last value of each place into `target`, and tell which places had a row."""
        has_row = np.zeros(len(target), bool)
        source.reverse()
        while source:
            trace, values = source.pop()
            for rows in chunks(trace.count):
                band = _some(self._bands[trace], rows).astype(np.int64)
                places, new = band * self._count + self._cells[trace][rows], values[rows]
                has_row[places] = True
                if (is_missing := np.isnan(new)).any():
                    places, new = places[~is_missing], new[~is_missing]
                old = target[places]
                target[places] = new
                repeats.add(key, places, old, ~np.isnan(old) & (old != new))
                repeats.add(key, places, new, target[places] != new)
        return has_row

    def _settle(self, values: ComplexArray, places: IntArray, earlier: ComplexArray) -> None:
        """Keep one value where rows repeat, if they agree or the option `repeats` says which."""
        request, later = self._request, values[:, places]
        powers = np.nansum(abs(values[:, :: values.shape[1] // 4099 + 1]) ** 2, axis=0)
        sizes = np.sqrt(np.maximum(np.nansum(abs(later) ** 2, axis=0), powers.mean()))
        errors = np.sqrt(np.nansum(abs(later - earlier) ** 2, axis=0)) / sizes
        if request.repeats is None and not errors.max() <= REPEAT_MISMATCH:
            cell = int(places[np.argmax(errors)]) % self._count
            row, column = divmod(cell, self._shape[-1]) if len(self._shape) == 2 else (cell, cell)
            raise InputError(
                f"it gives different values for the position ({self.first[row]:g}, "
                f"{self.second[column]:g}) at one frequency; if they were measured again, give "
                f"{option('repeats', 'last')} or {option('repeats', 'first')}; if a column tells "
                f"them apart, map it, like {option('columns', 'part=TITLE')}, or as frequency_ghz "
                "or polarisation"
            )
        if request.repeats == "first":
            values[:, places] = earlier
        # When most of a table comes twice, the second may as well be another port or antenna.
        is_doubtful = request.repeats is None and 2 * len(places) > values.shape[1]
        (request.warn if is_doubtful else request.note)(
            f"{len(places):,} of its samples come more than once, and differ by up to "
            f"{format_decibels(errors.max())} of the field; the {request.repeats or 'last'} of "
            "each is kept"
        )


class _Repeats:
    """The values that later rows replaced, in the order of the file."""

    def __init__(self) -> None:
        self._found: list[tuple[tuple[int, int], IntArray, RealArray]] = []

    def add(
        self, key: tuple[int, int], places: IntArray, values: RealArray, is_replaced: BoolArray
    ) -> None:
        """Keep those of `values` that were replaced. `key` is the channel and its source."""
        if is_replaced.any():
            self._found.append((key, places[is_replaced], values[is_replaced]))

    def first_values(self, values: ComplexArray) -> tuple[IntArray, ComplexArray]:
        """The places that came again, and what `values` would hold there from the first rows."""
        places = np.unique(np.concatenate([np.zeros(0, np.int64), *(f[1] for f in self._found)]))
        earlier = values[:, places]
        for (channel, slot), where, replaced in reversed(self._found):
            target = earlier[channel].imag if slot else earlier[channel].real
            target[np.searchsorted(places, where[::-1])] = replaced[::-1]
        return places, earlier


def _used_cells(arrays: list[IntArray], size: int) -> IntArray:
    """The distinct values of `arrays`, which lie below `size`."""
    if size > 8 * sum(map(len, arrays)):
        return np.unique(np.concatenate(arrays))
    # A byte for each cell takes less time and memory than sorting.
    is_used = np.zeros(size, bool)
    for cells in arrays:
        for rows in chunks(len(cells)):
            is_used[cells[rows]] = True
    return np.arange(size, dtype=arrays[0].dtype)[is_used]


def _some(values: np.ndarray, rows: slice) -> np.ndarray:
    return values[rows] if values.ndim else values


def _indices(axis: RealArray, values: RealArray) -> IntArray:
    """The place of each of `values` in an ascending axis, in as few bytes as it takes."""
    found = np.zeros(values.shape if len(axis) > 1 else (), np.min_scalar_type(len(axis)))
    for rows in chunks(found.size if len(axis) > 1 else 0):
        found.reshape(-1)[rows] = np.searchsorted(axis, values.reshape(-1)[rows])
    return found


def _make_complex(pairs: ComplexArray, is_polar: bool) -> None:
    """Turn two sources into one complex number in place, which is NaN if either is."""
    for rows in chunks(len(pairs)):
        some = pairs[rows]
        if is_polar and some.imag.any():
            # A null has no phase, so it needs none.
            some[:] = some.real * np.exp(1j * np.where(some.real == 0, 0, some.imag))
        some[np.isnan(some)] = complex(math.nan, math.nan)
