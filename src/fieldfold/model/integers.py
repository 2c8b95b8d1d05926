"""Arrays of integers to and from bytes: each value's size is predicted from those before it."""

import math
from collections.abc import Callable
from itertools import chain

import numpy as np

from fieldfold.arrays import ByteArray, IntArray
from fieldfold.errors import InputError
from fieldfold.memory import require_memory
from fieldfold.model import range_coder
from fieldfold.model.range_coder import SCALE, code_integer
from fieldfold.numerics.compiled import lean_kernel, run_or_interpret, subroutine
from fieldfold.waves.modes import Modes

_FEATURES = 16
_NEIGHBOURLY = 13
"""So many of a mode's features are sizes of its neighbours."""
_PAD = 2
_FREELY_DECODED, _MAX_VALUES_PER_BYTE = 20_000_000, 2_000
"""The first number takes seconds to decode. A model with more must have bytes in proportion, which
only one that is almost all zeros does not."""
_GUIDES = 5


class IntegerStream:
    """One range-coded stream: written if `data` is None, and else read.

    When reading, the methods take the shape of what to read in place of its values.
    """

    def __init__(self, data: bytes | None = None) -> None:
        self._is_reading = data is not None
        self._data = np.frombuffer(data or b"", np.uint8).copy()
        self._state = range_coder.initial_state(self._data if self._is_reading else None)

    def table(self, values: IntArray | tuple[int, int]) -> IntArray:
        """A matrix whose neighbouring entries are of like size."""
        values = self._prepare(values)
        self._code(_code_table, values)
        return values

    def components(self, values: IntArray | tuple[int, ...], modes: Modes) -> IntArray:
        """Mode coefficients (rank, 2, modes, 2), with the real and imaginary parts last."""
        if isinstance(values, tuple):
            count = math.prod(values)
            if count > max(_FREELY_DECODED, _MAX_VALUES_PER_BYTE * len(self._data)):
                raise InputError(
                    f"its {len(self._data):,} bytes unpack to {count:,} numbers, and the limit is "
                    f"{_FREELY_DECODED:,}, or {_MAX_VALUES_PER_BYTE:,} for each byte; compress the "
                    "data again, in several narrower bands"
                )
        values = self._prepare(values)
        used = [modes.n[part.any(axis=(0, 2))].max(initial=0) for part in values]
        degrees = self.table(np.diff([used], prepend=modes.degree))[0].cumsum() + modes.degree
        if not ((degrees >= 1) & (degrees <= modes.degree)).all():
            raise InputError("a component's degree is out of range")
        self._reserve(values.size)
        # |real| + |imaginary| of this component and the two before, as [age, n, m, TE or TM].
        sizes = np.zeros((3, degrees.max() + 2 * _PAD, 2 * (modes.order + _PAD) + 1, 2), np.int64)
        self._code(
            _code_components, values.reshape(-1), modes.starts, degrees, sizes.reshape(-1),
            _neighbours(sizes.shape, modes.order), *_predictor(4, 1 << 15),
        )  # fmt: skip
        return values

    def series(self, values: IntArray | tuple[int, ...]) -> IntArray:
        """Complex series (rank, rows, length, 2) that are all large at about the same places."""
        if isinstance(values, tuple):
            self._require_bytes_for(values)
        values = self._prepare(values)
        history = np.zeros((2, *values.shape[1:3]), np.int64)
        guides = np.zeros((_GUIDES, values.shape[2] + 1), np.int64)
        self._code(_code_series, values, history, guides, *_predictor(2, 1 << 16))
        return values

    def finish(self) -> bytes:
        """The bytes written. When reading, check that all were used and no more."""
        if not self._is_reading:
            return range_coder.finish(self._state, self._data)
        if range_coder.bytes_used(self._state) != len(self._data):
            raise InputError("its coded numbers do not match their length")
        return self._data.tobytes()

    def _code(self, coder: Callable[..., None], values: IntArray, *others: IntArray) -> None:
        if values.size:
            run_or_interpret(coder, self._state, self._data, values, *others, values=values.size)

    def _prepare(self, values: IntArray | tuple[int, ...]) -> IntArray:
        if isinstance(values, tuple):
            count = float(np.prod(values, dtype=float))
            if len(values) == 2:
                self._require_bytes_for(values)
            require_memory(24 * count, "this model", "open it where there is more")
            return np.zeros(values, np.int64)
        if abs(values).max(initial=0) > range_coder.LARGEST:
            raise OverflowError("an integer is too large for the range coder")
        self._reserve(values.size)
        return np.array(values, np.int64, order="C")

    def _require_bytes_for(self, shape: tuple[int, ...]) -> None:
        if np.prod(shape, dtype=float) > range_coder.MOST_VALUES_PER_BYTE * len(self._data):
            raise InputError("it claims more numbers than its bytes can hold")

    def _reserve(self, count: int) -> None:
        """Make room for `count` more values. Pages that are never written take no memory."""
        used = range_coder.bytes_used(self._state)
        size = used + range_coder.MOST_BYTES_PER_VALUE * count
        if not self._is_reading and size > len(self._data):
            grown = np.zeros(size, np.uint8)
            grown[:used] = self._data[:used]
            self._data = grown


def _predictor(sets: int, weight: int) -> tuple[IntArray, IntArray]:
    """The first weights, in several sets one after the other, and room for the features."""
    return np.full(sets * _FEATURES, weight, np.int64), np.zeros(_FEATURES, np.int64)


def _neighbours(shape: tuple[int, ...], order: int) -> IntArray:
    """[m, TE or TM, feature, 2]: how far from a mode's own size lie the two that a feature adds up.

    A feature of one size names it twice.
    """
    m, s = np.ogrid[-order : order + 1, :2]
    left, below, last = -2, -2 * shape[2], 2 * shape[1] * shape[2]
    twin, mirror = 1 - 2 * s, -4 * m
    features = [
        (below,) * 2,
        (2 * below,) * 2,
        (below + left, below - left),
        (left,) * 2,
        (2 * left,) * 2,
        (mirror + below * (m <= 0),) * 2,
        (-1,) * 2,  # TE of this mode, or TM of the one on its left
        (below + twin,) * 2,
        (2 * (below + left), 2 * (below - left)),
        (last,) * 2,
        (last - below, last - left),
        (last + mirror, last + twin),
        (2 * last,) * 2,
    ]
    table = np.empty((len(m), 2, 2 * _NEIGHBOURLY), np.int64)
    for index, distance in enumerate(chain.from_iterable(features)):
        table[..., index] = distance
    return table.reshape(-1)


@lean_kernel
def _code_table(state: IntArray, data: ByteArray, values: IntArray) -> None:
    rows, columns = values.shape
    for row in range(rows):
        for column in range(columns):
            total, count = 0, 0
            for above in range(max(0, row - 3), row + 1):
                for left in range(max(0, column - 2), min(columns, column + 2)):
                    if above < row or left < column:
                        total, count = total + abs(values[above, left]), count + 1
            expected = ((total << SCALE) + 64) // count if count else 8 << SCALE
            values[row, column] = code_integer(state, data, expected, values[row, column])


@subroutine
def _code_predicted(
    state: IntArray, data: ByteArray, weights: IntArray, which: int, features: IntArray, seen: int,
    value: int,
) -> int:  # fmt: skip
    """One value whose expected magnitude is a sum of `features`, by one set of learning weights."""
    first, expected = which * _FEATURES, 0
    for k in range(_FEATURES):
        expected += weights[first + k] * features[k]
    expected = (expected >> 14) + 1
    value = code_integer(state, data, expected, value)
    surprise = min((min(abs(value), 1 << 30) << (SCALE + 8)) // expected, 1024) - 256
    inverse = (1 << 48) // expected
    # The weights learn fast at first, which small files need, and then settle.
    slowness = 20 + (seen > 20) + (seen > 150) + (seen > 4000)
    for k in range(_FEATURES):
        weight = weights[first + k]
        share = (weight * features[k] >> 6) * inverse >> 44
        weight += weight * share * surprise >> slowness
        weights[first + k] = min(max(weight, 256), 1 << 20)
    return value


@lean_kernel
def _code_components(
    state: IntArray, data: ByteArray, values: IntArray, starts: IntArray, degrees: IntArray,
    sizes: IntArray, neighbours: IntArray, weights: IntArray, features: IntArray,
) -> None:  # fmt: skip
    """Each expected magnitude is a sum of neighbours' sizes, with weights learnt on the way.

    The arrays are flat, since each further axis adds to the time of compiling.
    """
    order, count, seen = len(starts) // 2 - 1, starts[len(starts) - 1], 0
    row, last = 4 * (order + _PAD) + 2, len(sizes) // 3
    features[15] = 1
    for component in range(len(degrees)):
        for k in range(len(sizes) - 1, -1, -1):
            sizes[k] = sizes[k - last] if k >= last else 0
        recent = recent_last = recent_older = gain = older_gain = 0
        for n in range(1, degrees[component] + 1):
            top = min(n, order)
            for column in range(2 * (order - top), 2 * (order + top + 1)):
                m, s = (column >> 1) - order, column & 1
                if s == 0:
                    gain = min(((recent + 256) << 8) // (recent_last + 256), 1024)
                    older_gain = min(((recent + 256) << 8) // (recent_older + 256), 1024)
                here = (n + _PAD - 1) * row + 2 * _PAD + column
                for k in range(_NEIGHBOURLY):
                    pair = 2 * (column * _NEIGHBOURLY + k)
                    total = sizes[here + neighbours[pair]] + sizes[here + neighbours[pair + 1]]
                    features[k] = (256 if k < 9 else gain if k < 12 else older_gain) * total >> 7
                features[13], size = recent >> 6, 0
                first = 2 * ((2 * component + s) * count + starts[order + m] + n - max(1, abs(m)))
                for i in range(first, first + 2):
                    features[14], which = 8 * size, 2 * s + (i & 1)
                    value = _code_predicted(state, data, weights, which, features, seen, values[i])
                    values[i], size = value, size + min(abs(value), 1 << 30)
                sizes[here], seen = size, seen + 2 * s
                recent += 8 * size - (recent >> 5)
                recent_last += 8 * sizes[here + last] - (recent_last >> 5)
                recent_older += 8 * sizes[here + 2 * last] - (recent_older >> 5)


@lean_kernel
def _code_series(
    state: IntArray, data: ByteArray, values: IntArray, history: IntArray, guides: IntArray,
    weights: IntArray, features: IntArray,
) -> None:  # fmt: skip
    """Each expected magnitude comes from the last few sizes, and from guides at the same place.

    The guides are earlier series, each scaled by how this one has lately compared with it. The
    first three are the row before, the one before that, and a fading sum of all rows. The others
    come from `history`: |real| + |imaginary| in the pattern before, and a fading sum over all those
    before. The last column of `guides` holds each one's recent size.
    """
    rank, rows, length, _ = values.shape
    features[10], seen = 1, 0
    for pattern in range(rank):
        for row in range(rows):
            for k in range(_GUIDES):
                guides[k, length] = 0
            previous = quick = recent = slow = 0
            for i in range(length):
                guides[3, i], guides[4, i] = history[0, row, i], history[1, row, i]
                for k in range(_GUIDES):
                    guide, recent_guide = guides[k, i], guides[k, length]
                    features[k] = (
                        min(((recent + 64) << 8) // (recent_guide + 64), 1024) * guide >> 6
                    )
                    guides[k, length] = recent_guide + 8 * guide - (recent_guide + 31 >> 5)
                features[5] = 4 * previous
                features[6] = 4 * quick // (8 * min(i, 4) + 1)
                features[7] = 4 * recent // (8 * min(i, 32) + 1)
                features[8] = 4 * slow // (8 * min(i, 256) + 1)
                features[11] = 64 * (seen == 0)
                previous = 0
                for part in range(2):
                    index, features[9] = (pattern, row, i, part), 8 * previous
                    values[index] = value = _code_predicted(
                        state, data, weights, part, features, seen, values[index]
                    )
                    previous += min(abs(value), 1 << 30)
                seen += 1
                quick += 8 * previous - (quick + 3 >> 2)
                recent += 8 * previous - (recent + 31 >> 5)
                slow += 8 * previous - (slow >> 8)
                guides[1, i], guides[0, i] = guides[0, i], previous
                guides[2, i] = previous + (3 * guides[2, i] >> 2)
                history[0, row, i] = previous
                history[1, row, i] = previous + (3 * guides[4, i] >> 2)
