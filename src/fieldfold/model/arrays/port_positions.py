"""The positions of ports or elements as integers, so that they sort alike on every machine."""

from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.model.integers import IntegerStream
from fieldfold.model.wire import Reader, block, unsigned

_MAX_STEPS = 2**29
"""With no coordinate above this, a squared distance fits in 64 bits."""
_FINEST_EXPONENT = 15


@dataclass(frozen=True, eq=False)
class Layout:
    """Points at `steps` (N, 3) times 10^`exponent` metres."""

    steps: IntArray
    exponent: int

    @classmethod
    def of(cls, metres: RealArray, resolution: float) -> "Layout":
        """The points in the coarsest decimal unit that moves no coordinate by `resolution`."""
        exponent = int(np.log10(max(abs(metres).max(), resolution))) + 1
        while True:
            layout = cls(np.rint(metres / 10.0**exponent).astype(np.int64), exponent)
            is_finest = exponent == -_FINEST_EXPONENT or abs(layout.steps).max() > _MAX_STEPS / 11
            if is_finest or abs(layout.metres - metres).max() < resolution:
                return layout
            exponent -= 1

    def __len__(self) -> int:
        return len(self.steps)

    @property
    def metres(self) -> RealArray:
        """(N, 3). Dividing by a power of ten gives the same floats as typing the decimals does."""
        return self.steps * 10.0 ** max(self.exponent, 0) / 10.0 ** max(-self.exponent, 0)

    def squared_distances(self) -> IntArray:
        """(N, N) in squared steps."""
        return ((self.steps[:, None] - self.steps) ** 2).sum(axis=-1)

    def distances(self) -> RealArray:
        """(N, N) in metres."""
        return np.sqrt(self.squared_distances()) * 10.0**self.exponent

    @property
    def encoded(self) -> bytes:
        """Each distinct point once, and for each point which of them it is."""
        numbers: dict[tuple[int, ...], int] = {}
        which = [numbers.setdefault(tuple(point), len(numbers)) for point in self.steps.tolist()]
        stream = IntegerStream()
        for column in (which, *zip(*numbers, strict=True)):
            stream.table(np.diff(column, prepend=0)[:, None])
        return unsigned(self.exponent + _FINEST_EXPONENT, len(numbers)) + block(stream.finish())

    @classmethod
    def read(cls, reader: Reader, count: int) -> "Layout":
        """The inverse of `encoded`, for `count` points."""
        exponent = reader.unsigned(maximum=2 * _FINEST_EXPONENT) - _FINEST_EXPONENT
        distinct, stream = reader.unsigned(minimum=1, maximum=count), IntegerStream(reader.block())
        which = stream.table((count, 1))[:, 0].cumsum()
        steps = np.hstack([stream.table((distinct, 1)) for _ in range(3)]).cumsum(axis=0)
        stream.finish()
        if which.min() < 0 or which.max() >= distinct or abs(steps).max() > _MAX_STEPS:
            raise InputError("its positions are out of range")
        return cls(steps[which], exponent)
