"""A level for each port and frequency in a few bytes, rounded up.

Errors and field strengths vary with frequency in about the same way at every port. So a table is
stored as one curve, an offset for each port, and coarse corrections, most of which are zero.
"""

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.model.error_curve import MAX_STEPS, from_steps, in_steps
from fieldfold.model.integers import IntegerStream
from fieldfold.model.wire import Reader, block, double

_STEPS_PER_CORRECTION = 5
"""With this many of the curve's steps in a correction, no level is stated over 2.5 dB too high."""


def encode_levels(levels: RealArray) -> bytes:
    """Positive values (N, F). The largest comes back as it is."""
    steps = in_steps(levels)
    curve = steps.min(axis=0)
    offsets = (steps - curve).min(axis=1, keepdims=True)
    corrections = (steps - curve - offsets) // _STEPS_PER_CORRECTION
    stream = IntegerStream()
    for table in (np.diff(curve, prepend=0)[:, None], offsets, np.diff(corrections, prepend=0)):
        stream.table(table)
    return double(levels.max()) + block(stream.finish())


def read_levels(reader: Reader, ports: int, frequencies: int) -> RealArray:
    """The inverse of `encode_levels`."""
    largest, stream = reader.double(), IntegerStream(reader.block())
    curve, offsets = stream.table((frequencies, 1))[:, 0].cumsum(), stream.table((ports, 1))
    corrections = stream.table((ports, frequencies)).cumsum(axis=1)
    stream.finish()
    steps = curve + offsets + _STEPS_PER_CORRECTION * corrections
    if steps.min() != 0 or steps.max() > MAX_STEPS or not 0 <= largest < 1e120:
        raise InputError("its errors or levels are out of range")
    return from_steps(steps, largest)
