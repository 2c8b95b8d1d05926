"""Levels on a grid as integers: their cosine transform over frequency, theta and phi, quantised."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldfold.arrays import BoolArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.memory import require_memory
from fieldfold.model.integers import IntegerStream
from fieldfold.model.wire import Reader, double, unsigned

Shape = tuple[int, int, int, int]
"""The numbers of levels, frequencies, theta and phi."""

SCALE_STEPS = 64
"""Each frequency's scale is a power of two with this many steps to an octave. The scales then
follow the patterns' sizes to 0.5%, so that dividing by them adds no roughness over frequency."""
_MAX_OCTAVES = 400
"""Larger scales could overflow when the levels are squared."""
_AXES = (1, 2, 3)


def cosine_transform(levels: RealArray) -> RealArray:
    """The orthonormal DCT-II over all axes but the first."""
    from scipy.fft import dctn

    return dctn(levels, axes=_AXES, norm="ortho")


@dataclass(frozen=True, eq=False)
class CosineCode:
    """The levels (C, F, T, P) are the inverse transform of `step * integers`, times the scales.

    Attributes:
        exponents: (F,) of the scales, in steps of `SCALE_STEPS` to an octave.
        is_missing: which levels were not measured.
    """

    step: float
    exponents: IntArray
    integers: IntArray
    is_missing: BoolArray

    def levels(self) -> RealArray:
        """(C, F, T, P), with NaN for those that were not measured."""
        from scipy.fft import idctn

        levels = np.maximum(idctn(self.integers * self.step, axes=_AXES, norm="ortho"), 0)
        levels *= (2.0 ** (self.exponents / SCALE_STEPS))[:, None, None]
        levels[self.is_missing] = math.nan
        return levels

    def squares(self) -> RealArray:
        """(F, C, T, P) the squares of the levels, with the frequencies first."""
        return np.square(self.levels().swapaxes(0, 1), order="C")

    @cached_property
    def encoded(self) -> bytes:
        """The bytes that `decode` takes."""
        planes = self.integers.reshape(-1, *self.integers.shape[2:])
        sizes = np.array([[_extent(plane, axis) for axis in (1, 0)] for plane in planes])
        stream = IntegerStream()
        stream.table(np.diff(self.exponents, prepend=0)[:, None])
        stream.table(sizes)
        for plane, (rows, columns) in zip(planes, sizes, strict=True):
            if rows:
                stream.table(plane[:rows, :columns])
        changes = self.is_missing
        for axis in _AXES:
            changes = np.diff(changes, axis=axis, prepend=False)
        places = np.flatnonzero(changes)
        gaps = unsigned(len(places), *np.diff(places, prepend=0))
        return double(self.step) + gaps + stream.finish()

    @classmethod
    def decode(cls, reader: Reader, shape: Shape) -> "CosineCode":
        """The inverse of `encoded`."""
        size, step = math.prod(shape), reader.double()
        require_memory(40.0 * size, "this model", "open it on a larger machine")
        steps = [reader.unsigned(maximum=size) for _ in range(reader.unsigned(maximum=size))]
        places, stream = np.cumsum(steps, dtype=np.int64), IntegerStream(reader.rest())
        exponents = stream.table((shape[1], 1))[:, 0].cumsum()
        sizes = stream.table((shape[0] * shape[1], 2))
        if not (
            0 < step < 1e9
            and places.max(initial=0) < size
            and abs(exponents).max() <= _MAX_OCTAVES * SCALE_STEPS
            and ((sizes >= 0) & (sizes <= shape[2:])).all()
        ):
            raise InputError("its levels are out of range")
        planes = np.zeros((len(sizes), *shape[2:]), np.int64)
        for plane, (rows, columns) in zip(planes, sizes.tolist(), strict=True):
            if rows:
                plane[:rows, :columns] = stream.table((rows, columns))
        stream.finish()
        is_missing = np.zeros(shape, bool)
        is_missing.reshape(-1)[places] = True
        for axis in _AXES if len(places) else ():
            is_missing = np.logical_xor.accumulate(is_missing, axis=axis)
        return cls(step, exponents, planes.reshape(shape), is_missing)


def _extent(plane: IntArray, across: int) -> int:
    """How many rows, or columns, hold all that is not zero."""
    return int(np.flatnonzero(plane.any(axis=across)).max(initial=-1)) + 1
