"""An error at each frequency in a few bits: the worst one, and the others in steps below it."""

import numpy as np

from fieldfold.arrays import IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.model.integers import IntegerStream

_STEP_DB = 0.5
"""Finer steps would cost the smallest files several percent more bytes, and tell nobody more."""
MAX_STEPS = 600
"""300 dB, which is about the range of double precision."""


def stored_errors(errors: RealArray) -> RealArray:
    """`errors` as a file gives them back: the worst as it is, and the others rounded up."""
    return from_steps(in_steps(errors), float(errors.max()))


def encode_curves(curves: list[RealArray]) -> bytes:
    """The shapes of the curves, without their worst values."""
    stream = IntegerStream()
    for errors in curves:
        stream.table(np.diff(in_steps(errors), prepend=0)[:, None])
    return stream.finish()


def decode_curves(data: bytes, worst: list[float], count: int) -> list[RealArray]:
    """The inverse of `encode_curves`, for `count` frequencies."""
    stream = IntegerStream(data)
    steps = [stream.table((count, 1))[:, 0].cumsum() for _ in worst]
    stream.finish()
    if any(each.min() != 0 or each.max() > MAX_STEPS for each in steps):
        raise InputError("its errors are out of range")
    return [from_steps(*pair) for pair in zip(steps, worst, strict=True)]


def in_steps(errors: RealArray) -> IntArray:
    """How many whole steps each error lies below the worst."""
    errors = np.maximum(errors, 1e-300)
    steps = np.floor(20 * np.log10(errors.max() / errors) / _STEP_DB + 1e-9)
    return np.minimum(steps, MAX_STEPS).astype(np.int64)


def from_steps(steps: IntArray, worst: float) -> RealArray:
    """The errors that lie so many `steps` below the `worst`."""
    return worst * 10 ** (-steps * _STEP_DB / 20)
