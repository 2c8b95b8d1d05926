"""An adaptive binary range coder for signed integers, in integer arithmetic alone.

Every function serves both directions: it takes the value when encoding, ignores it when decoding,
and returns it either way. So the two cannot drift apart. docs/reference/fold-format.md specifies
each step, and released files depend on all of them: nothing here may change within a format
version. That is also why this is not a library's coder.
"""

import numpy as np

from fieldfold.arrays import ByteArray, IntArray
from fieldfold.numerics.compiled import subroutine

# The coder's state is one array, so that compiled loops can share it: these registers, and then
# a probability and a count for each context and unary step.
_DECODING, _POSITION, _RANGE, _LOW = range(4)
_CONTEXTS, _STEPS = 22, 18
_RAREST, _EVEN = 32, 32768

SCALE = 8
"""Expected magnitudes carry this many fractional bits."""
LARGEST = 2**36 - 1
"""The largest magnitude that can be coded."""
MOST_BYTES_PER_VALUE = 48
MOST_VALUES_PER_BYTE = 12_000


def initial_state(data: ByteArray | None) -> IntArray:
    """The state before the first value: for decoding `data`, or for encoding if it is None."""
    table = np.zeros((_CONTEXTS, _STEPS, 2), np.int64)
    for context in range(_CONTEXTS):
        # A two-sided geometric distribution whose mean is in the middle of the context.
        mean = (5 + 2 * (context % 2)) << min(context // 2, SCALE + 1) >> 2
        table[context, 1:, 0] = max(2048, (mean << 16) // (mean + 400))
        table[context, 0, 0] = max(_RAREST, (mean << 16) // (mean + 200))
        table[context, :, 1] = 20
    state = np.concatenate([[data is not None, 0, 2**32 - 1, 0], table.ravel()])
    if data is not None:
        state[_POSITION], state[_LOW] = 4, int.from_bytes(data[:4].tobytes().ljust(4, b"\0"))
    return state


def bytes_used(state: IntArray) -> int:
    """How far the coder has written or read."""
    return int(state[_POSITION])


def finish(state: IntArray, data: ByteArray) -> bytes:
    """The encoded bytes. They end with the last interval's lower end, as a decoder will read."""
    written = int.from_bytes(data[: state[_POSITION]].tobytes())
    return ((written << 32) + int(state[_LOW])).to_bytes(bytes_used(state) + 4)


@subroutine
def _code_bits(state: IntArray, data: ByteArray, chance: int, count: int, value: int) -> int:
    """The low `count` bits of `value`, highest first, each 1 with probability chance / 65536."""
    width, low, position, result = state[_RANGE], state[_LOW], state[_POSITION], 0
    is_decoding = state[_DECODING]
    while count:
        count -= 1
        split = (width >> 16) * chance
        if is_decoding:
            bit = int(low < split)
            low -= split & (bit - 1)
        else:
            bit = value >> count & 1
            low += split & (bit - 1)
        width, result = split if bit else width - split, result << 1 | bit
        while width < 1 << 24:
            if is_decoding:
                low = (low << 8 | (data[position] if position < len(data) else 0)) & 0xFFFFFFFF
            else:
                carry, earlier = low >> 32, position - 1
                while carry:
                    carry += data[earlier]
                    data[earlier], carry, earlier = carry & 255, carry >> 8, earlier - 1
                data[position], low = low >> 24 & 255, (low & 0xFFFFFF) << 8
            position, width = position + 1, width << 8
    state[_RANGE], state[_LOW], state[_POSITION] = width, low, position
    return result


@subroutine
def code_integer(state: IntArray, data: ByteArray, expected: int, value: int) -> int:
    """One signed integer, whose magnitude is expected to be `expected` / 2^SCALE."""
    octave = 0
    while expected >> (octave + 1):
        octave += 1
    context = 2 * octave + (expected >> (octave - 1) & 1 if octave else 0)
    # Large values are coded as a small one, plus low bits that are as good as random.
    shift = max(0, octave - SCALE - 1)
    slot = 4 + 2 * _STEPS * (context if shift == 0 else _CONTEXTS - 2 + context % 2)
    magnitude, high = abs(value), 0
    while high < _STEPS:
        chance, count = state[slot], state[slot + 1]
        more = _code_bits(state, data, chance, 1, int(magnitude >> shift > high))
        chance += (65536 - chance) // count if more else -(chance // count)
        state[slot] = min(max(chance, _RAREST), 65536 - _RAREST)
        state[slot + 1] = min(count + 1, 1024)
        if not more:
            break
        high, slot = high + 1, slot + 2
    if high == _STEPS:  # the rest as an Elias gamma code
        rest, bits = (magnitude >> shift) - _STEPS + 1, 0
        while bits + shift < 40 and _code_bits(state, data, _EVEN, 1, int(rest >> (bits + 1) != 0)):
            bits += 1
        high += (1 << bits | _code_bits(state, data, _EVEN, bits, rest)) - 1
    magnitude = min(high << shift | _code_bits(state, data, _EVEN, shift, magnitude), LARGEST)
    if magnitude and _code_bits(state, data, _EVEN, 1, value >> 63):
        return -magnitude
    return magnitude
