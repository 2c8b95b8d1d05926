"""A frequency or radius stated in the free text of a format that has no field for it."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal

from fieldfold.fields.units import FREQUENCY_UNITS, LENGTH_UNITS

_NUMBER = r"(?P<number>\d{1,30}(?:\.\d{0,30})?(?:e[-+]?\d{1,3})?)"
_HERTZ = r"(?P<unit>[kmgt]?hz)"
_LABEL = r"\bfreq(?:uency|uencies)?\.?"
_FREQUENCY = [
    re.compile(pattern, re.IGNORECASE | re.ASCII)
    for pattern in (
        rf"{_LABEL} ?[\[(]{_HERTZ}[\])] ?[:=]? ?{_NUMBER}",
        rf"{_LABEL} ?[:=]? ?{_NUMBER} ?[\[(]?{_HERTZ}\b",
        rf"^{_NUMBER} ?{_HERTZ}$",
    )
]
_RADIUS = re.compile(
    rf"\bradius ?[:=] ?{_NUMBER} ?(?P<unit>{'|'.join(LENGTH_UNITS)})\b", re.IGNORECASE | re.ASCII
)
HERTZ_PER_UNIT = {name.lower(): scale for name, scale in FREQUENCY_UNITS.items()}


def scaled(number: float | str, scale: str) -> float:
    """A printed number times a unit's size, without the noise that makes 8.2 GHz inexact."""
    return float(Decimal(str(number)) * Decimal(scale))


def stated_frequency(line: str) -> float:
    """The frequency in Hz that a line labels as such or consists of; otherwise NaN."""
    if "hz" in line.lower():
        line = " ".join(line.split())
        for pattern in _FREQUENCY:
            if match := pattern.search(line):
                return scaled(match["number"], HERTZ_PER_UNIT[match["unit"].lower()]) or math.nan
    return math.nan


def stated_radius(line: str) -> float:
    """The radius in metres that a line states, like `Radius: 2 m`; otherwise NaN."""
    match = _RADIUS.search(" ".join(line.split()))
    return scaled(match["number"], LENGTH_UNITS[match["unit"].lower()]) if match else math.nan


def first_known(values: list[float]) -> float:
    """The first of `values` that is not NaN; otherwise NaN."""
    return next((value for value in values if not math.isnan(value)), math.nan)


def only_known(values: Iterable[float]) -> float:
    """The one value besides NaN, if all others agree with it; otherwise NaN."""
    known = {value for value in values if not math.isnan(value)}
    return known.pop() if len(known) == 1 else math.nan


def frequency_label(hertz: float) -> str:
    """Text that `stated_frequency` reads back exactly."""
    return f"Freq [GHz]: {in_gigahertz(hertz)}"


def in_gigahertz(hertz: float) -> str:
    """All the digits of a frequency, in GHz."""
    return f"{Decimal(repr(float(hertz))).scaleb(-9).normalize():f}"


def radius_label(metres: float) -> str:
    """Text that `stated_radius` reads back exactly."""
    return f"Radius: {float(metres)!r} m"
