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
_HERTZ_PER_UNIT = {name.lower(): scale for name, scale in FREQUENCY_UNITS.items()}


def in_hertz(number: float | str, unit: str) -> float:
    """A printed frequency, in decimal arithmetic so that 8.2 GHz is exactly 8200000000 Hz."""
    return float(Decimal(str(number)) * Decimal(_HERTZ_PER_UNIT[unit.lower()]))


def stated_frequency(*lines: str) -> float:
    """The frequency in Hz that the first such line labels or consists of; otherwise NaN."""
    for line in (" ".join(line.split()) for line in lines if "hz" in line.lower()):
        match = next(filter(None, (pattern.search(line) for pattern in _FREQUENCY)), None)
        if match and (hertz := in_hertz(match["number"], match["unit"])):
            return hertz
    return math.nan


def stated_radius(*lines: str) -> float:
    """The radius in metres that the first such line states, like `Radius: 2 m`; otherwise NaN."""
    for match in filter(None, (_RADIUS.search(" ".join(line.split())) for line in lines)):
        return float(Decimal(match["number"]) * Decimal(LENGTH_UNITS[match["unit"].lower()]))
    return math.nan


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
