"""What a plot shows of its data: which frequency, and which properties are valid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError, OutputWarning, warn
from fieldfold.fields.meaning import Fault
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.samples import FREQUENCY_AGREEMENT, SphereSamples, frequency_axis
from fieldfold.fields.units import format_band, format_frequency
from fieldfold.metrics.radiator import Radiator
from fieldfold.model.field_model import FieldModel
from fieldfold.model.levels.level_model import LevelModel
from fieldfold.parameters import option
from fieldfold.waves.expansion import Expansion

_NEAR_THE_BAND = 0.01
"""A frequency this far beyond the data's, relatively, is taken for a rounded one."""


@dataclass(frozen=True)
class FrequencyChoice:
    """A frequency in Hz (NaN if the file states none), and the nearest of `count` that are held."""

    frequency: float
    index: int
    count: int

    def __str__(self) -> str:
        if not math.isnan(self.frequency):
            return format_frequency(self.frequency, digits=6)
        return f"pattern {self.index + 1} of {self.count}" if self.count > 1 else ""


def choose_frequency(
    held: RealArray, frequency: ArrayLike | None, index: int | None, *, interpolates: bool = False
) -> FrequencyChoice:
    """The frequency asked for, by its value or its `index`; by default, the middle one.

    Unless the source `interpolates`, the nearest frequency that it holds is taken, with a warning.
    """
    count = len(held)
    if frequency is not None and index is not None:
        raise InputError(
            f"{option('frequency')} and {option('index')} each pick a pattern; give one of them"
        )
    if frequency is None:
        if index is None:
            index = int(np.argsort(held, kind="stable")[(count - 1) // 2])
        if not (isinstance(index, Integral) and 0 <= index < count):
            raise InputError(
                f"{option('index')} counts from 0 to {count - 1} here, so it cannot be {index}"
            )
        return FrequencyChoice(float(held[index]), int(index), count)
    if len(wanted := frequency_axis(frequency)) > 1 or math.isnan(hertz := float(wanted[0])):
        raise InputError(f"a picture shows one frequency; give {option('frequency')} one value")
    if np.isnan(held).any():
        raise InputError(
            f"it states no frequencies to pick from; pick a pattern with {option('index')}"
        )
    nearest = int(np.argmin(abs(held - hertz)))
    if interpolates:
        return FrequencyChoice(hertz, nearest, count)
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
    return FrequencyChoice(float(held[nearest]), nearest, count)


def at_one_frequency(
    source: Radiator | LevelModel, frequency: float | None, index: int | None
) -> tuple[FrequencyChoice, SphereSamples | Expansion]:
    """The frequency that `choose_frequency` picks, and the data of `source` there."""
    if isinstance(source, LevelModel):
        choice = choose_frequency(source.frequency, frequency, index, interpolates=True)
        return choice, source.evaluate(choice.frequency)
    if not isinstance(source, Radiator):
        raise InputError(
            f"this picture needs a model or samples on a sphere, not {type(source).__name__}"
        )
    if isinstance(source, FieldModel):
        choice = choose_frequency(source.frequency, frequency, index, interpolates=True)
        return choice, source.expansion(choice.frequency)
    choice = choose_frequency(source.frequency, frequency, index)
    return choice, source.at_frequencies(np.array([choice.index]))


def checked_component(asked: str, choices: Sequence[str]) -> str:
    """The name of a component in lower case, if it is among the `choices`."""
    if (name := str(asked).lower()) not in choices:
        listed = " or ".join(filter(None, [", ".join(choices[:-1]), choices[-1]]))
        raise InputError(f"{option('component')} must be {listed} here, not {asked!r}")
    return name


def caption(*parts: object) -> str:
    """The parts that say something, in a row."""
    return ", ".join(filter(None, map(str, parts)))


@dataclass(frozen=True)
class Validity:
    """Which properties of samples are valid. The shape of the total level always is.

    Attributes:
        scale: the levels are absolute.
        components: each stored component has its own level.
        phase: each stored component has its own phase.
        shown: the start of a warning.
    """

    scale: bool
    components: bool
    phase: bool
    shown: str = ""

    @property
    def any_basis(self) -> bool:
        """Whether the components can be turned into others."""
        return self.components and self.phase


_ALL = Validity(True, True, True)
_LEVELS = Validity(True, True, False, "only levels are shown")
_TOTAL = Validity(True, False, False, "only the total level is shown")
_BY_FAULT = {
    None: _ALL,
    Fault.UNKNOWN_SCALE: Validity(False, True, True, "the levels are not calibrated"),
    Fault.ONE_COMPONENT: Validity(True, True, False, "only the level of one component is shown"),
    Fault.CROSS_SECTION: _LEVELS,
    Fault.NO_PHASE: _LEVELS,
}


def validity_of(data: SphereSamples | PlaneSamples | Expansion) -> Validity:
    """From what the reader stated. Of a fault that is not known here, the least is shown."""
    validity = _BY_FAULT.get(None if isinstance(data, Expansion) else data.fault, _TOTAL)
    return replace(validity, scale=validity.scale and data.quantity.is_calibrated)
