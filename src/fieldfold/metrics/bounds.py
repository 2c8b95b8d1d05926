"""Levels that the field's error hides, and the bounds that can be given for them."""

import math
from dataclasses import dataclass
from enum import StrEnum

from fieldfold.metrics.survey import Survey

LIMIT_DB = 100
"""Ratios beyond this, either way, are given as bounds even for exact data."""
_CREST_FACTOR = 4.0
"""The error in one direction over its RMS value. In the directions that decide a figure, models
at -25 to -60 dB and noisy samples of tapered arrays and Yagis reached 3.2."""
_SHARE_OF_PEAK = 0.4
"""Beside a narrow beam the errors of many waves add in phase. For a 28 dBi array they reached
0.34 of the relative error times the peak."""
_AT_AN_EDGE = 1.5
"""Interpolation amplifies noise where the data ends. Splines through noisy cones needed 1.3."""


class Bound(StrEnum):
    """What a number is to the true figure, which lies above a lower bound and below an upper."""

    LOWER = "lower"
    UPPER = "upper"


@dataclass(frozen=True)
class Level:
    """A ratio in dB, which is a value unless it is a `bound`."""

    decibels: float
    bound: Bound | None = None


def peak_error(survey: Survey) -> float:
    """The most by which the field is expected to be wrong in any one direction, in its units."""
    known = survey.level[survey.level >= 0]
    if not known.size:
        return 0.0
    # An error may be relative to the mean over a grid's samples, which a beam on a pole raises.
    rms = math.sqrt(max(survey.mean_level(), known.mean()))
    crest = _CREST_FACTOR * (1 if survey.pattern.is_whole else _AT_AN_EDGE)
    return survey.pattern.error * max(crest * rms, _SHARE_OF_PEAK * math.sqrt(known.max()))


def ratio(numerator: float, denominator: float, error: float) -> Level | None:
    """The ratio of two amplitudes, each of which may be wrong by `error`.

    An amplitude that is no larger than the error could be zero, so the ratio is then a bound.
    If both could be zero, nothing is known.
    """
    if max(numerator, denominator) <= error:
        return None
    if numerator <= error:
        return _clipped(numerator + error, denominator - error, Bound.UPPER)
    if denominator <= error:
        return _clipped(numerator - error, denominator + error, Bound.LOWER)
    return _clipped(numerator, denominator, None)


def upper_bound(numerator: float, denominator: float, error: float) -> Level | None:
    """The upper bound of the same ratio, if it has one."""
    if denominator <= error:
        return None
    return _clipped(numerator + error, denominator - error, Bound.UPPER)


def axial_ratio(major: float, minor: float, error: float) -> Level | None:
    """The ratio of an ellipse's semi-axes, for a field that may be wrong by `error`.

    It is a lower bound if the wave could be linear, and an upper bound if it could be circular.
    """
    weaker_hand = (major - minor) / math.sqrt(2)
    if weaker_hand <= error:
        return upper_bound(major, minor, error)
    return ratio(major, minor, error)


def _clipped(numerator: float, denominator: float, bound: Bound | None) -> Level:
    smallest = 10 ** (-LIMIT_DB / 20)
    if numerator <= smallest * denominator:
        return Level(-LIMIT_DB, Bound.UPPER)
    if denominator <= smallest * numerator:
        return Level(LIMIT_DB, Bound.LOWER)
    return Level(20 * math.log10(numerator / denominator), bound)
