"""Levels in dB, packed for the page: rounded, differenced and deflated."""

import base64
import zlib

import numpy as np

from fieldfold.arrays import RealArray

FLOOR = -70.0
"""The lowest level that the page holds, in dB below the peak."""


class Levels:
    """Collects arrays of levels in one stream of 16-bit integers, which `data.js` unpacks."""

    def __init__(self) -> None:
        self._parts: list[np.ndarray] = []
        self._count = 0

    def add(self, ratio: RealArray, step: float) -> list[float]:
        """Keep ratios of power to within `step` dB. Gives their start, their count and the step."""
        decibels = 10 * np.log10(np.clip(ratio.ravel(), 10 ** (FLOOR / 10), 1))
        self._parts.append(np.nan_to_num(np.rint(-decibels / step), nan=-1).astype(np.int16))
        self._count += ratio.size
        return [self._count - ratio.size, ratio.size, step]

    def packed(self) -> str:
        """Base64 of the deflated differences: all their low bytes, then all their high bytes."""
        steps = np.diff(np.concatenate([np.zeros(1, np.int16), *self._parts])).astype(np.int32)
        # Small steps of either sign become small numbers, whose high bytes are zero.
        folded = np.where(steps < 0, -2 * steps - 1, 2 * steps).astype("<u2")
        planes = folded.view(np.uint8).reshape(-1, 2).T.tobytes()
        return base64.b64encode(zlib.compress(planes, 9)).decode("ascii")
