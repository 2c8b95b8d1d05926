"""Powers for a format that wants all of them, when the data knows only some."""

import math
from collections.abc import Sequence

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import OutputWarning, warn
from fieldfold.fields.powers import ARRAY_NAMES, Powers, input_powers
from fieldfold.fields.samples import SphereSamples

_CONSEQUENCES = {
    "incident": "no incident power, so the file gives the accepted one: other programs will take "
    "the antenna as matched, and its realised gain as its gain",
    "accepted": "no accepted power, so the file gives the incident one: other programs will take "
    "the antenna as matched, and its gain as its realised gain",
}


def completed_powers(
    samples: SphereSamples, radiated: RealArray, written: Sequence[str]
) -> tuple[dict[str, RealArray], dict[str, RealArray]]:
    """All three powers (F,) of a file, and those that are known, with NaN for the others.

    An unknown power is that of a matched antenna, or with none known that of a lossless one.

    Args:
        radiated: the power that the samples themselves radiate; NaN if they do not tell.
        written: the powers that other programs will read. A stand-in for one draws a warning,
            unless the data never had a gain.
    """
    powers = input_powers(samples) or Powers(samples.frequency)
    known = {name: powers.watts(name) for name in ("radiated", "accepted", "incident")}
    filled = {"radiated": _first_known(known["radiated"], radiated)}
    filled["accepted"] = _first_known(known["accepted"], known["incident"], filled["radiated"])
    filled["incident"] = _first_known(known["incident"], filled["accepted"])
    has_gain = ~(np.isnan(known["accepted"]) & np.isnan(known["incident"]))
    for name in written:
        if has_gain.any() and np.isnan(known[name]).any():
            warn(OutputWarning, f"{samples.source or 'the data'} has {_CONSEQUENCES[name]}")
            break
    return filled, known


def stated_watts(values: Sequence[float] | RealArray) -> RealArray:
    """A file's powers, with NaN for the zero or negative number that stands for an unknown one."""
    watts = np.asarray(values, float)
    return np.where((watts > 0) & (watts < math.inf), watts, math.nan)


def over_frequency(patterns: list[dict[str, float]]) -> dict[str, RealArray]:
    """Each power over frequency, from the powers that a file states for each pattern."""
    return {
        name: stated_watts([each.get(name, math.nan) for each in patterns]) for name in ARRAY_NAMES
    }


def _first_known(*choices: RealArray) -> RealArray:
    result = choices[0]
    for other in choices[1:]:
        result = np.where(np.isnan(result), other, result)
    return result
