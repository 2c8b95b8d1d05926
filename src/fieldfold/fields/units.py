"""Quantities as people type and read them: `5.33GHz`, `150mm`, `-40dB`, `0:180:5`."""

# `fieldfold --help` loads this module, so NumPy is imported only inside the functions.
from __future__ import annotations

import math
import re
from collections.abc import Callable
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from fieldfold.errors import InputError, InputWarning, naming, warn
from fieldfold.parameters import option, uses_flags

if TYPE_CHECKING:
    from fieldfold.arrays import RealArray

Parser = Callable[[str], Any]

FREQUENCY_UNITS = {"Hz": "1", "kHz": "1e3", "MHz": "1e6", "GHz": "1e9", "THz": "1e12"}
LENGTH_UNITS = {
    "m": "1", "km": "1e3", "cm": "1e-2", "mm": "1e-3", "um": "1e-6", "in": "0.0254", "ft": "0.3048",
}  # fmt: skip
DELAY_UNITS = {"s": "1", "ms": "1e-3", "us": "1e-6", "ns": "1e-9", "ps": "1e-12"}
MAX_RANGE_VALUES = 10_000_000
"""A typed range with more values is taken for a mistake, before it fills the memory."""

_LONGEST_BARE_DELAY = 1e-3
"""In seconds. It would take 200 km of cable, so a larger number has lost its unit."""

DEGREES_ADVICE = (
    "which looks like degrees, but angles are in radians here; use numpy.radians, or a text like "
    '"30deg"'
)
_ANGLE_ROUNDING = 1e-6
"""In radians. It lets a limit such as pi pass after it was stored in single precision."""

_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*([a-zA-Z%°]*)")


def _split(text: str, what: str, example: str) -> tuple[Decimal, str]:
    match = _QUANTITY.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))
    if match is None or not abs(float(match[1])) < 1e100:
        raise InputError(f"{text!r} is not {what}; write it like {example}")
    return Decimal(match[1]), match[2].lower()


def _quantity(text: str, units: dict[str, str], what: str, example: str, unit: str = "") -> float:
    number, typed_unit = _split(text, what, example)
    scales = {"": "1"} | {name.lower(): scale for name, scale in units.items()}
    if (typed_unit or unit) not in scales:
        raise InputError(f"{text!r} is not {what}; its unit must be one of {', '.join(units)}")
    # Decimal arithmetic makes 8.2GHz exactly 8200000000.
    return float(number * Decimal(scales[typed_unit or unit]))


def parse_frequency(text: str, *, unit: str = "") -> float:
    """A positive frequency in Hz. A bare number is in `unit`, or else in Hz."""
    value = _quantity(text, FREQUENCY_UNITS, "a frequency", "5.33GHz", unit.lower())
    if value <= 0:
        raise InputError(f"a frequency must be above zero, not {text!r}")
    return value


def parse_frequencies(text: str) -> RealArray:
    """Frequencies and START:STOP:COUNT ranges, separated by commas, in Hz."""
    import numpy as np

    parts = []
    for item in text.split(","):
        words = item.split(":")
        if len(words) == 1:
            parts.append(np.array([parse_frequency(item)]))
            continue
        if len(words) != 3 or not re.fullmatch(r"\s*\d{1,12}\s*", words[2]):
            raise InputError(
                f"{item!r} is not a frequency range; write START:STOP:COUNT, like 1GHz:2GHz:11"
            )
        # In 1:2GHz:11 the unit holds for both ends.
        unit = _split(words[1], "a frequency", "5.33GHz")[1]
        start, stop = parse_frequency(words[0], unit=unit), parse_frequency(words[1])
        count = int(words[2])
        if not (1 if start == stop else 2) <= count <= MAX_RANGE_VALUES:
            raise InputError(f"{item!r}: the count must be from 2 to {MAX_RANGE_VALUES:,}")
        parts.append(np.linspace(start, stop, count))
    return np.concatenate(parts)


def parse_band(text: str) -> tuple[float, float]:
    """F1:F2 in Hz."""
    if text.count(":") != 1 or "," in text:
        raise InputError(f"{text!r} is not a band; write F1:F2, like 300MHz:700MHz")
    low, high = parse_frequencies(f"{text}:2")
    return float(low), float(high)


def parse_share(text: str) -> float:
    """A share of a whole, from `5%` or `0.05`."""
    return _quantity(text, {"%": "0.01"}, "a share", "5%")


def parse_power(text: str) -> float:
    """A power in watts, from `1W`, `500mW`, `30dBm`, `0dBW` or `4piW`."""
    if re.fullmatch(r"4\s*\*?\s*(pi|π)\s*w?", text.strip().lower()):
        return 4 * math.pi
    number, unit = _split(text, "a power", "1W, 30dBm or 4piW")
    if unit in ("dbm", "dbw"):
        watts = 10 ** (min(float(number), 3000) / 10) * (1e-3 if unit == "dbm" else 1)
    elif text.strip().endswith("MW"):
        watts = float(number) * 1e6
    else:
        watts = _quantity(
            text, {"W": "1", "mW": "1e-3", "uW": "1e-6", "kW": "1e3"}, "a power", "1W"
        )
    if not 1e-60 < watts < 1e60:
        raise InputError(f"a power must be above zero and of a sensible size, not {text!r}")
    return watts


def parse_field_strength(text: str) -> float:
    """An electric field in V/m, from `1V/m` or `20mV/m`."""
    scales = {"": 1, "V/m": 1, "v/m": 1, "uV/m": 1e-6, "mV/m": 1e-3, "kV/m": 1e3, "MV/m": 1e6}
    # Here the case of a unit matters, and its slash is more than `_split` takes.
    match = _QUANTITY.match(text := text.strip())
    if match is None or (unit := text[match.end(1) :].strip()) not in scales:
        raise InputError(f"{text!r} is not a field strength; write it like 1V/m or 20mV/m")
    return float(match[1]) * scales[unit]


def parse_duration(text: str) -> float:
    """A time in seconds."""
    return _quantity(text, {"s": "1", "min": "60", "h": "3600"}, "a time", "30min")


def parse_delay(text: str) -> float:
    """A signal's delay in seconds, of either sign."""
    value = _quantity(text, DELAY_UNITS, "a delay", "8ns")
    if abs(value) >= _LONGEST_BARE_DELAY and not _split(text, "a delay", "8ns")[1]:
        raise InputError(
            f"a bare number is in seconds, and {value:g} s is too long for a cable; "
            f"give its unit, like {value:g}ns"
        )
    return value


def parse_length(text: str) -> float:
    """A length in metres."""
    return _quantity(text, LENGTH_UNITS, "a length", "150mm")


def parse_radius(text: str) -> float:
    """A positive length in metres; `far` is infinite."""
    if text.strip().lower() in ("far", "inf"):
        return math.inf
    if (value := parse_length(text)) <= 0:
        raise InputError(f"a radius must be above zero, not {text!r}")
    return value


def parse_point(text: str) -> tuple[float, float, float]:
    """X,Y,Z in metres."""
    words = text.split(",")
    if len(words) != 3:
        raise InputError(f"{text!r} is not a point; write X,Y,Z, like 0,0,90mm")
    x, y, z = map(parse_length, words)
    return x, y, z


def parse_plane_point(text: str) -> tuple[float, float]:
    """X,Y in metres."""
    if len(words := text.split(",")) != 2:
        raise InputError(f"{text!r} is not a point; write X,Y, like 1.5,-20mm")
    return parse_length(words[0]), parse_length(words[1])


def parse_level(text: str) -> float:
    """A level in dB."""
    try:
        return float(text.lower().removesuffix("db"))
    except ValueError:
        raise InputError(f"{text!r} is not a level in dB; write it like 50dB") from None


def parse_angle(text: str) -> float:
    """An angle typed in degrees, in radians."""
    return math.radians(_quantity(text, {"deg": "1", "°": "1"}, "an angle in degrees", "2.5"))


def parse_angles(text: str) -> RealArray:
    """Angles and START:STOP:STEP ranges (STOP included) typed in degrees, in radians."""
    import numpy as np

    parts = []
    for item in text.split(","):
        values = [parse_angle(word) for word in item.split(":")]
        if len(values) == 1:
            parts.append(np.array(values))
            continue
        steps = (values[1] - values[0]) / values[2] if len(values) == 3 and values[2] else -1.0
        if not 0 <= steps < MAX_RANGE_VALUES:
            raise InputError(
                f"{item!r} is not an angle range; write START:STOP:STEP in degrees, like 0:180:5"
            )
        parts.append(values[0] + values[2] * np.arange(math.floor(steps + 1e-9) + 1))
    return np.concatenate(parts)


def parse_tolerance(tolerance: str | float) -> float:
    """A relative error between 0 and 1, from `-40dB`, `1%` or `0.01`."""
    example = "-40dB, 1% or 0.01"
    if isinstance(tolerance, str):
        number, unit = _split(tolerance, "a tolerance", example)
        if unit not in ("db", "%", ""):
            raise InputError(f"{tolerance!r} is not a tolerance; write it like {example}")
        value = float(number) / (100 if unit == "%" else 1)
        if unit == "db":
            value = 10 ** (min(value, 0) / 20)
    else:
        value = float(tolerance)
    if not 0 < value < 1:
        raise InputError(
            f"the tolerance {tolerance} is not a relative error between 0 and 1; "
            f"write it like {example}"
        )
    return value


def parse_texts(value: Any, parse: Parser, parse_item: Parser | None = None) -> Any:
    """`value` with its texts parsed: a whole text by `parse`, and those in a list by `parse_item`.

    A text in a list may stand for several values, as a range does.
    """
    if isinstance(value, str):
        return parse(value)
    if parse_item is None or not _has_text(value):
        return value
    items = []
    for item in value:
        parsed = parse_texts(item, parse_item, parse_item)
        items += list(parsed) if isinstance(item, str) and hasattr(parsed, "__len__") else [parsed]
    return tuple(items) if isinstance(value, tuple) else items


def _has_text(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_has_text, value))
    is_text_array = getattr(value, "ndim", 0) > 0 and value.dtype.kind in "UO"
    return _has_text(list(value)) if is_text_array else isinstance(value, str)


def parse_if_text(name: str, value: Any, parse: Parser, parse_item: Parser | None = None) -> Any:
    """`parse_texts` for the parameter `name`, which an error then names."""
    with naming(option(name)):
        return parse_texts(value, parse, parse_item)


def check_radians(angles: Any, limit: float | None = None, name: str = "an angle") -> Any:
    """`angles`, unless they look like degrees. What is not a number is left to the caller.

    An angle beyond `limit` is refused. An azimuth has no limit, so it only draws a warning: if it
    is a whole number beyond one turn, or lies beyond two turns.
    """
    import numpy as np

    try:
        values = np.asarray(parse_texts(angles, lambda _: 0, lambda _: 0), float)
    except (TypeError, ValueError):
        return angles
    largest = float(max(values.max(initial=0), -values.min(initial=0)))
    if not math.isfinite(largest):
        largest = float(abs(values).max(initial=0, where=np.isfinite(values)))
    if largest > (limit or math.tau) + _ANGLE_ROUNDING and not uses_flags():
        message = f"{name} reaches {largest:g}, {DEGREES_ADVICE}"
        if limit is not None:
            raise InputError(message)
        if largest.is_integer() or largest > 2 * math.tau + _ANGLE_ROUNDING:
            warn(InputWarning, message)
    return angles


def decibels(ratio: float) -> float:
    """An amplitude ratio in dB."""
    return -math.inf if ratio == 0 else 20 * math.log10(ratio)


def degrees(radians: RealArray) -> RealArray:
    """Angles in degrees, without the rounding noise that would turn 30 into 29.999999999999996."""
    import numpy as np

    exact = np.degrees(radians)
    rounded = np.round(exact, 9)
    return np.where(abs(exact - rounded) < 1e-12, rounded, exact)


def format_frequency(hertz: float, *, digits: int = 9) -> str:
    """Like `5.33 GHz`."""
    name = "Hz"
    for unit, scale in FREQUENCY_UNITS.items():
        if hertz >= float(scale):
            name = unit
    return f"{hertz / float(FREQUENCY_UNITS[name]):.{digits}g} {name}"


def format_band(frequency: RealArray) -> str:
    """Like `2 GHz to 6 GHz`, or a single frequency."""
    low, high = format_frequency(frequency.min()), format_frequency(frequency.max())
    return low if low == high else f"{low} to {high}"


def format_decibels(ratio: float) -> str:
    """Like `-40.0 dB`."""
    return f"{decibels(ratio):.1f} dB"
