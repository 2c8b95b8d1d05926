"""Rows that carry their own coordinates, gathered by frequency and laid out as a grid or a list."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.canonical import distinct
from fieldfold.fields.polarisation import from_circular
from fieldfold.formats.interface import Request
from fieldfold.formats.limits import check_samples

SAME_POSITION = 1e-9
"""In the file's unit: above the rounding of doubles, and far below any real step."""
MIN_GRID_FILL = 0.9
"""Positions that fill less of the grid that they span are a list."""


class NumberBuffer:
    """Numbers gathered batch by batch in one buffer, which grows without a second copy."""

    def __init__(self) -> None:
        self._bytes = bytearray()

    def add(self, values: RealArray | ComplexArray) -> None:
        """Append `values` in C order."""
        self._bytes += np.ascontiguousarray(values).ravel().data

    @property
    def size(self) -> int:
        """How many bytes were added."""
        return len(self._bytes)

    def real(self, *shape: int) -> RealArray:
        """All that was added, as real numbers."""
        return np.frombuffer(self._bytes, np.float64).reshape(shape)

    def complex(self, *shape: int) -> ComplexArray:
        """All that was added, as complex numbers."""
        return np.frombuffer(self._bytes, np.complex128).reshape(shape)


def gather_rows(batches: Iterable[RealArray], width: int) -> RealArray:
    """Batches of rows as one array (rows, width), without a second copy."""
    buffer = NumberBuffer()
    for rows in batches:
        buffer.add(rows)
    return buffer.real(-1, width)


@dataclass(frozen=True)
class Pattern:
    """Values as a file gives them, over (theta, phi) in degrees or over (y, x).

    Attributes:
        frequency: (F,) in Hz, NaN where the file states none.
        first, second: (A,) and (B,) for a grid, both (K,) for a list.
        values: (F, A, B, components) or (F, K, components).
    """

    frequency: RealArray
    first: RealArray
    second: RealArray
    values: ComplexArray

    @property
    def is_grid(self) -> bool:
        """Whether every first coordinate is paired with every second."""
        return self.values.ndim == 4

    def to_linear(self, *, is_conjugated_later: bool) -> None:
        """Turn right- and left-hand components into the linear pair behind them, in place."""
        right, left = self.values[..., 0], self.values[..., 1]
        # A later conjugation must not swap the hands.
        hands = (left, right) if is_conjugated_later else (right, left)
        right[...], left[...] = from_circular(*hands)

    def as_list(self) -> "Pattern":
        """The same samples as a list."""
        if not self.is_grid:
            return self
        first, second = map(np.ravel, np.meshgrid(self.first, self.second, indexing="ij"))
        values = self.values.reshape(len(self.frequency), len(first), -1)
        return Pattern(self.frequency, first, second, values)


def first_occurrences(positions: RealArray) -> IntArray:
    """The rows of `positions` that no earlier row repeats, in their order."""
    rounded = np.round(positions / (abs(positions).max() or 1), 9) + 0.0
    return np.sort(np.unique(rounded, axis=0, return_index=True)[1])


class Blocks:
    """Collects rows, a frequency after another."""

    def __init__(self) -> None:
        self.frequency: list[float] = []
        self._positions: list[RealArray] = []
        self._open, self._values = NumberBuffer(), NumberBuffer()

    def add(self, positions: RealArray, values: ComplexArray) -> None:
        """Add rows to the open block: coordinates (K, 2) and values (K, components)."""
        self._open.add(positions)
        self._values.add(values)

    def close(self, frequency: float = math.nan) -> None:
        """End the open block, which is at `frequency`."""
        positions, self._open = self._open.real(-1, 2), NumberBuffer()
        if not len(positions):
            raise InputError("it has no rows of numbers under its titles; export it again")
        if self._positions and np.array_equal(positions, self._positions[0]):
            positions = self._positions[0]
        elif not (abs(positions) < 1e15).all():
            raise InputError("a row's position is missing or not a finite number; correct that row")
        self._positions.append(positions)
        self.frequency.append(frequency)

    def pattern(self, request: Request, *, half_turn: float | None = 180.0) -> Pattern:
        """Hand over all blocks. A first coordinate at a multiple of `half_turn` is a pole."""
        blocks, self._positions = self._positions, []
        frequency = np.array(self.frequency)
        values = self._values.complex(sum(map(len, blocks)), -1)
        self._values = NumberBuffer()
        if all(block is blocks[0] for block in blocks):
            for fast in (1, 0):
                if axes := _nested_loops(blocks[0][:, 1 - fast], blocks[0][:, fast]):
                    grid = values.reshape(len(blocks), len(axes[0]), len(axes[1]), -1)
                    if fast:
                        return Pattern(frequency, axes[0], axes[1], grid)
                    return Pattern(frequency, axes[1], axes[0], grid.swapaxes(1, 2))
        return _scattered(request, frequency, blocks, values, half_turn)


def pattern_of(
    request: Request,
    blocks: Iterable[tuple[float, RealArray, ComplexArray]],
    *,
    half_turn: float | None = 180.0,
) -> Pattern:
    """`Blocks.pattern` for whole blocks, each of which is a frequency, positions and values."""
    collected = Blocks()
    for frequency, positions, values in blocks:
        collected.add(positions, values)
        collected.close(frequency)
    return collected.pattern(request, half_turn=half_turn)


def _nested_loops(slow: RealArray, fast: RealArray) -> tuple[RealArray, RealArray] | None:
    """The two axes, if the rows run through one for each value of the other."""
    run = int(np.argmax(slow != slow[0])) or len(slow)
    if len(slow) % run:
        return None
    outer, inner = slow[::run].copy(), fast[:run].copy()
    regular = (
        (slow.reshape(-1, run) == outer[:, None]).all()
        and (fast.reshape(-1, run) == inner).all()
        and all(len(distinct(axis, SAME_POSITION)[0]) == len(axis) for axis in (outer, inner))
    )
    return (outer, inner) if regular else None


def are_poles(first: RealArray, half_turn: float | None) -> BoolArray:
    """Which values of the first coordinate are poles, where one row stands for all."""
    if not half_turn:
        return np.zeros(len(first), bool)
    return abs(first / half_turn - np.round(first / half_turn)) < 1e-5


def fills_grid(used: IntArray, poles: BoolArray, columns: int) -> bool:
    """Whether the `used` flat indices of a grid fill enough of it, away from the `poles`."""
    off_pole = np.count_nonzero(~poles[used // columns])
    return bool(off_pole >= MIN_GRID_FILL * np.count_nonzero(~poles) * columns)


def check_shared_positions(samples: int, rows: int) -> None:
    """Refuse rows that would leave too many gaps among the `samples` at all their positions."""
    check_samples(samples)
    # A table that would be over nine tenths gaps is no single scan. Small ones may be.
    if samples > 10 * rows + 1000:
        raise InputError("its frequencies do not share their positions; give each its own file")


def warn_of_missing_rows(request: Request, lacks_row: BoolArray) -> None:
    """Tell how many samples have no row."""
    if missing := np.count_nonzero(lacks_row):
        request.warn(
            f"{missing:,} of its {lacks_row.size:,} samples have no row and count as not measured"
        )


def _scattered(
    request: Request,
    frequency: RealArray,
    blocks: list[RealArray],
    values: ComplexArray,
    half_turn: float | None,
) -> Pattern:
    """Rows in any order, with gaps or repeats."""
    positions = np.concatenate(blocks)
    first, rows = distinct(positions[:, 0], SAME_POSITION)
    second, columns = distinct(positions[:, 1], SAME_POSITION)
    cells = rows * len(second) + columns
    used, earliest, places = np.unique(cells, return_index=True, return_inverse=True)
    poles = are_poles(first, half_turn)
    if fills_grid(used, poles, len(second)):
        shape: tuple[int, ...] = (len(first), len(second))
        places, needed = cells, np.repeat(~poles, len(second))
    else:
        order = np.argsort(earliest)
        first, second = positions[earliest[order]].T
        shape, places, needed = (len(used),), np.argsort(order)[places], np.ones(len(used), bool)
    count = math.prod(shape)
    check_shared_positions(len(blocks) * count, len(values))
    places = places + count * np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
    result, filled = _placed(values, places, len(blocks) * count, positions)
    warn_of_missing_rows(request, ~filled.reshape(-1, count) & needed)
    return Pattern(frequency, first, second, result.reshape(len(blocks), *shape, -1))


def _placed(
    values: ComplexArray, places: IntArray, count: int, positions: RealArray
) -> tuple[ComplexArray, BoolArray]:
    result = np.full((count, values.shape[1]), complex(math.nan, math.nan))
    result[places] = values
    filled = np.zeros(count, bool)
    filled[places] = True
    if np.count_nonzero(filled) < len(places):
        kept = result[places]
        differs = (abs(kept - values) > 1e-9 * abs(values)) | (np.isnan(kept) != np.isnan(values))
        if differs.any():
            first, second = positions[np.argmax(differs.any(axis=1))]
            raise InputError(
                f"it gives different values for the position ({first:g}, {second:g}) at one "
                "frequency; keep one row for each frequency and position"
            )
    return result, filled
