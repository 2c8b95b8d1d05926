"""Which of several frequencies a picture shows."""

import math
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError, OutputWarning, warn
from fieldfold.fields.samples import FREQUENCY_AGREEMENT, frequency_axis
from fieldfold.fields.units import format_band, format_frequency

_NEAR_THE_BAND = 0.01
"""A frequency this far beyond the data's, relatively, is taken for a rounded one."""


@dataclass(frozen=True)
class Choice:
    """A frequency in Hz (NaN if the file states none), and the nearest of `count` that are held."""

    frequency: float
    index: int
    count: int

    def __str__(self) -> str:
        if not math.isnan(self.frequency):
            return format_frequency(self.frequency, digits=6)
        return f"pattern {self.index + 1} of {self.count}" if self.count > 1 else ""


def choose(
    held: RealArray, frequency: ArrayLike | None, index: int | None, *, any_between: bool = False
) -> Choice:
    """The frequency asked for, by its value or its `index`; by default, the middle one.

    Unless the source answers at `any_between`, the nearest that it holds stands in, with a warning.
    """
    count = len(held)
    if frequency is not None and index is not None:
        raise InputError("--frequency and --index each pick a pattern; give one of them")
    if frequency is None:
        if index is None:
            index = int(np.argsort(held, kind="stable")[(count - 1) // 2])
        if not (isinstance(index, Integral) and 0 <= index < count):
            raise InputError(f"--index counts from 0 to {count - 1} here, so it cannot be {index}")
        return Choice(float(held[index]), int(index), count)
    if len(wanted := frequency_axis(frequency)) > 1 or math.isnan(hertz := float(wanted[0])):
        raise InputError("a picture shows one frequency; give --frequency one value")
    if np.isnan(held).any():
        raise InputError("it states no frequencies to pick from; pick a pattern with --index")
    nearest = int(np.argmin(abs(held - hertz)))
    if any_between:
        return Choice(hertz, nearest, count)
    if not held.min() * (1 - _NEAR_THE_BAND) <= hertz <= held.max() * (1 + _NEAR_THE_BAND):
        raise InputError(
            f"{format_frequency(hertz)} is outside its frequencies ({format_band(held)}); "
            "choose one of them"
        )
    if abs(held[nearest] - hertz) > FREQUENCY_AGREEMENT * hertz:
        warn(
            OutputWarning,
            f"there is no data at {format_frequency(hertz)}, so the nearest frequency is shown: "
            f"{format_frequency(held[nearest])}",
        )
    return Choice(float(held[nearest]), nearest, count)


def caption(*parts: object) -> str:
    """The parts that say something, in a row."""
    return ", ".join(filter(None, map(str, parts)))
