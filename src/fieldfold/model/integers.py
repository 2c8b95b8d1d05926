"""Arrays of integers to and from bytes: each value's size is predicted from those before it."""

import math

import numpy as np

from fieldfold.arrays import ByteArray, IntArray
from fieldfold.errors import InputError
from fieldfold.memory import require_memory
from fieldfold.model import range_coder
from fieldfold.model.range_coder import SCALE, code_integer
from fieldfold.numerics.compiled import kernel
from fieldfold.waves.modes import Modes

_FEATURES = 16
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
        _code_table(self._state, self._data, values)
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
        _code_components(self._state, self._data, values, modes.starts, degrees)
        return values

    def series(self, values: IntArray | tuple[int, ...]) -> IntArray:
        """Complex series (rank, rows, length, 2) that are all large at about the same places."""
        if isinstance(values, tuple):
            self._require_bytes_for(values)
        values = self._prepare(values)
        _code_series(self._state, self._data, values)
        return values

    def finish(self) -> bytes:
        """The bytes written. When reading, check that all were used and no more."""
        if not self._is_reading:
            return range_coder.finish(self._state, self._data)
        if range_coder.bytes_used(self._state) != len(self._data):
            raise InputError("its coded numbers do not match their length")
        return self._data.tobytes()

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


@kernel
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


@kernel
def _code_predicted(
    state: IntArray,
    data: ByteArray,
    weights: IntArray,
    features: IntArray,
    slowness: int,
    value: int,
) -> int:
    """One value whose expected magnitude is a weighted sum of `features`. The weights learn."""
    expected = 0
    for k in range(_FEATURES):
        expected += weights[k] * features[k]
    expected = (expected >> 14) + 1
    value = code_integer(state, data, expected, value)
    surprise = min((min(abs(value), 1 << 30) << (SCALE + 8)) // expected, 1024) - 256
    inverse = (1 << 48) // expected
    for k in range(_FEATURES):
        share = (weights[k] * features[k] >> 6) * inverse >> 44
        change = weights[k] * share * surprise >> slowness
        weights[k] = min(max(weights[k] + change, 256), 1 << 20)
    return value


@kernel
def _code_components(
    state: IntArray, data: ByteArray, values: IntArray, starts: IntArray, degrees: IntArray
) -> None:
    """Each expected magnitude is a sum of neighbours' sizes, with weights learnt on the way."""
    order = len(starts) // 2 - 1
    # |real| + |imaginary| of the last three components, as [component, n, m, TE or TM].
    sizes = np.zeros((3, degrees.max() + 2 * _PAD, 2 * (order + _PAD) + 1, 2), np.int64)
    weights = np.full((4, _FEATURES), 1 << 15, np.int64)
    features, seen = np.zeros(_FEATURES, np.int64), 0
    for component in range(len(values)):
        now, last, older = (
            sizes[component % 3],
            sizes[(component + 2) % 3],
            sizes[(component + 1) % 3],
        )
        now[:] = 0
        recent, recent_last, recent_older = 0, 0, 0
        for n in range(1, degrees[component] + 1):
            i = n + _PAD - 1
            for m in range(-min(n, order), min(n, order) + 1):
                j, mirror = order + _PAD + m, order + _PAD - m
                place = starts[order + m] + n - max(1, abs(m))
                gain = min(((recent + 256) << 8) // (recent_last + 256), 1024)
                older_gain = min(((recent + 256) << 8) // (recent_older + 256), 1024)
                # The weights learn fast at first, which small files need, and then settle.
                slowness = 20 + (seen > 20) + (seen > 150) + (seen > 4000)
                seen += 2
                for s in range(2):
                    features[0] = 4 * now[i - 1, j, s]
                    features[1] = 4 * now[i - 2, j, s]
                    features[2] = 2 * (now[i - 1, j - 1, s] + now[i - 1, j + 1, s])
                    features[3] = 4 * now[i, j - 1, s]
                    features[4] = 4 * now[i, j - 2, s]
                    features[5] = 4 * (now[i, mirror, s] if m > 0 else now[i - 1, mirror, s])
                    features[6] = 4 * (now[i, j, 0] if s else now[i, j - 1, 1])
                    features[7] = 4 * now[i - 1, j, 1 - s]
                    features[8] = 2 * (now[i - 2, j - 2, s] + now[i - 2, j + 2, s])
                    features[9] = gain * last[i, j, s] >> 6
                    features[10] = gain * (last[i + 1, j, s] + last[i, j + 1, s]) >> 7
                    features[11] = gain * (last[i, mirror, s] + last[i, j, 1 - s]) >> 7
                    features[12] = older_gain * older[i, j, s] >> 6
                    features[13] = recent >> 6
                    features[14] = 0
                    features[15] = 1
                    for part in range(2):
                        value = _code_predicted(
                            state, data, weights[2 * s + part], features, slowness,
                            values[component, s, place, part],
                        )  # fmt: skip
                        values[component, s, place, part] = value
                        size = min(abs(value), 1 << 30)
                        now[i, j, s] += size
                        features[14] = 8 * size
                    recent += 8 * now[i, j, s] - (recent >> 5)
                    recent_last += 8 * last[i, j, s] - (recent_last >> 5)
                    recent_older += 8 * older[i, j, s] - (recent_older >> 5)


@kernel
def _code_series(state: IntArray, data: ByteArray, values: IntArray) -> None:
    """Each expected magnitude comes from the last few sizes, and from guides at the same place.

    The guides are earlier series, each scaled by how this one has lately compared with it.
    """
    rank, rows, length = values.shape[:3]
    # |real| + |imaginary| in the pattern before, and a fading sum over all those before.
    last, faded = np.zeros((rows, length), np.int64), np.zeros((rows, length), np.int64)
    guides, recent_guides = np.zeros((_GUIDES, length), np.int64), np.zeros(_GUIDES, np.int64)
    weights = np.full((2, _FEATURES), 1 << 16, np.int64)
    features, seen = np.zeros(_FEATURES, np.int64), 0
    for pattern in range(rank):
        for row in range(rows):
            # Guides 0 to 2 are the row before, the one before that, and a fading sum of all rows.
            guides[3], guides[4] = last[row], faded[row]
            recent_guides[:] = 0
            previous, quick, recent, slow = 0, 0, 0, 0
            for i in range(length):
                for k in range(_GUIDES):
                    gain = min(((recent + 64) << 8) // (recent_guides[k] + 64), 1024)
                    features[k] = gain * guides[k, i] >> 6
                features[5] = 4 * previous
                features[6] = 4 * quick // (8 * min(i, 4) + 1)
                features[7] = 4 * recent // (8 * min(i, 32) + 1)
                features[8] = 4 * slow // (8 * min(i, 256) + 1)
                features[9] = 0
                features[10] = 1
                features[11] = 64 * (seen == 0)
                slowness = 20 + (seen > 20) + (seen > 150) + (seen > 4000)
                previous, seen = 0, seen + 1
                for part in range(2):
                    value = _code_predicted(
                        state,
                        data,
                        weights[part],
                        features,
                        slowness,
                        values[pattern, row, i, part],
                    )
                    values[pattern, row, i, part] = value
                    previous += min(abs(value), 1 << 30)
                    features[9] = 8 * previous
                quick += 8 * previous - (quick + 3 >> 2)
                recent += 8 * previous - (recent + 31 >> 5)
                slow += 8 * previous - (slow >> 8)
                for k in range(_GUIDES):
                    recent_guides[k] += 8 * guides[k, i] - (recent_guides[k] + 31 >> 5)
                guides[1, i], guides[0, i] = guides[0, i], previous
                guides[2, i] = previous + (3 * guides[2, i] >> 2)
                last[row, i], faded[row, i] = previous, previous + (3 * faded[row, i] >> 2)
