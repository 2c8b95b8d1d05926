"""What options hold. Each parser takes a text with its unit, or a value in SI units."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from fieldfold.api.options.declaration import ValueType
from fieldfold.errors import InputError
from fieldfold.fields import units
from fieldfold.fields.units import Parser

_RADIANS, _METRES, _HERTZ = "in radians, and texts in degrees", "in metres", "in Hz"


def quantity(
    metavar: str, parse: Parser, parse_item: Parser | None = None, *, unit: str = ""
) -> ValueType:
    """A text is parsed, and with `parse_item` so are those in a list. The rest stays as it is."""
    return ValueType(metavar, lambda value: units.parse_texts(value, parse, parse_item), unit=unit)


def angle(
    metavar: str, parse: Parser, limit: float | None = None, parse_item: Parser | None = None
) -> ValueType:
    """A text is in degrees. Numbers are in radians, and go through `units.check_radians`."""

    def radians(value: Any) -> Any:
        return units.parse_texts(units.check_radians(value, limit), parse, parse_item)

    return ValueType(metavar, radians, unit=_RADIANS)


def whole_number(least: int, metavar: str = "N") -> ValueType:
    """An integer from `least` up."""
    return ValueType(
        metavar,
        command_type=int,
        is_valid=lambda value: isinstance(value, Integral) and int(value) >= least,
        requirement=f"a whole number of at least {least}",
    )


def positive(value_type: ValueType, noun: str) -> ValueType:
    """`value_type`, for finite values above zero."""
    return replace(value_type, is_valid=_is_positive, requirement=f"{noun} above zero")


def choice(metavar: str, *names: str, aliases: Mapping[str, str] | None = None) -> ValueType:
    """One of `names`. `aliases` maps a name to the one that the verb gets."""
    meanings = {name: name for name in (*names, *(aliases or {}).values())} | dict(aliases or {})
    return ValueType(
        metavar,
        lambda name: meanings.get(str(name)),
        is_valid=lambda name: name is not None,
        requirement=f"one of {', '.join(names)}",
    )


def method(default: str, *others: str, **aliases: str) -> ValueType:
    """An algorithm's name. Files, JSON and the code below the verbs call the first "default"."""
    return choice("M", default, *others, aliases={default: "default", **aliases})


def path(metavar: str) -> ValueType:
    """A file or a folder. For an input, Python also takes the data itself."""
    return ValueType(metavar, command_type=Path)


def _is_positive(value: object) -> bool:
    return isinstance(value, Real) and 0 < float(value) < math.inf


def _or_word(parse: Parser) -> Parser:
    """A parser that leaves alone what it cannot read, which may be a word such as "all"."""

    def parse_or_keep(text: str) -> Any:
        with suppress(ValueError):
            return parse(text)
        return text

    return parse_or_keep


def _euler_angles(text: str) -> list[float]:
    if len(words := text.split(",")) != 3:
        raise InputError(f"{text!r} is not three angles; write them in degrees, like 0,90,0")
    return [*map(_euler_angle, words)]


def _euler_angle(text: str) -> float:
    return math.remainder(units.parse_angle(text), math.tau)


def _theta_limits(text: str) -> tuple[float, ...]:
    return tuple(map(units.parse_angle, text.replace(",", ":").split(":")))


def _are_limits(limits: Any) -> bool:
    is_pair = hasattr(limits, "__len__") and len(limits) == 2
    return is_pair and isinstance(limits[0], Real) and isinstance(limits[1], Real | None)


def _direction(direction: Any) -> tuple[float, float]:
    angles = direction.split(",") if isinstance(direction, str) else direction
    if not hasattr(angles, "__len__") or len(angles) != 2:
        raise InputError(f"{direction!r} is not two angles; write theta and phi, like 30,45")
    theta, phi = (
        units.parse_angle(angle) if isinstance(angle, str) else units.check_radians(angle, limit)
        for angle, limit in zip(angles, (math.pi, None), strict=True)
    )
    if not all(isinstance(angle, Real) and math.isfinite(angle) for angle in (theta, phi)):
        raise InputError("theta and phi must be one finite number each")
    if abs(theta) > math.pi + 1e-9:
        raise InputError("theta must be within 180 degrees of +z")
    return float(theta), float(phi)


def _plane_points(points: Any) -> Any:
    if not isinstance(points := [points] if isinstance(points, str) else points, list | tuple):
        return points
    return [units.parse_texts(one, units.parse_plane_point, units.parse_length) for one in points]


def _column_titles(columns: Any) -> Any:
    if isinstance(columns, Mapping):
        return columns
    pairs = [columns] if isinstance(columns, str) else columns
    for pair in pairs:
        if "=" not in pair:
            raise InputError(f"write NAME=TITLE, like theta_deg=Elevation, not {pair!r}")
    return {name.strip(): title for name, _, title in (pair.partition("=") for pair in pairs)}


def _target(to: Any) -> Any:
    if isinstance(to, str):
        return _or_word(units.parse_length)(to.strip().lower())
    return "far" if isinstance(to, Real) and to == math.inf else to


PYTHON_ONLY = ValueType(None, command_type=None)
FLAG = ValueType(None, command_type=bool)
ON_OR_OFF = ValueType(None, command_type=bool | None)
FILE, FOLDER = path("FILE"), path("DIR")
FILES = ValueType("IN", command_type=list[Path])
NAME, TEXT = ValueType("NAME"), ValueType("TEXT")
LENGTH_UNIT = choice("UNIT", *units.LENGTH_UNITS)
INTEGER = ValueType("N", command_type=int)
SEED = whole_number(0)
TOLERANCE = ValueType("T", units.parse_tolerance, unit="ratios of amplitudes, so 0.01 is -40 dB")
FRACTION = quantity("FRACTION", units.parse_share, unit="from 0 to 1")
LEVEL = quantity("DB", units.parse_level, unit="in dB")
FIELD_STRENGTH = quantity("V/m", units.parse_field_strength, unit="in V/m")
POWER = ValueType("P", lambda power: units.parse_power(str(power)), unit="in watts")
POWER_OR_FORMAT = replace(
    POWER, parse=lambda power: power if power == "format" else POWER.parse(power)
)
FREQUENCY = quantity("F", units.parse_frequency, unit=_HERTZ)
FREQUENCIES = quantity("F", units.parse_frequencies, units.parse_frequencies, unit=_HERTZ)
BAND = quantity("F1:F2", units.parse_band, units.parse_frequency, unit=_HERTZ)
# `Restatement` parses this, because it refuses a large number that has no unit.
DELAY = ValueType("TIME", unit="in seconds")
DURATION = positive(quantity("TIME", units.parse_duration, unit="in seconds"), "a time")
LENGTH = quantity("LENGTH", units.parse_length, unit=_METRES)
LENGTHS = quantity(
    "X[,Y]",
    lambda text: [*map(units.parse_length, text.split(","))],
    units.parse_length,
    unit=_METRES,
)
RADIUS = quantity("R", units.parse_radius, unit=_METRES)
POINT = quantity("X,Y,Z", units.parse_point, units.parse_length, unit=_METRES)
PLANE_POINTS = ValueType("X,Y", _plane_points, list[str], unit=_METRES)
STEP = quantity("DEG", units.parse_angle, unit=_RADIANS)
THETA_LIMIT = angle("DEG", units.parse_angle, math.pi)
THETA_RANGE = replace(
    angle("DEG", _theta_limits, math.pi, units.parse_angle),
    command_type=None,
    is_valid=_are_limits,
    requirement='two angles, like ("0deg", "160deg") or "0:160"',
)
CUT_ANGLES = angle("DEG", units.parse_angles, math.tau, units.parse_angles)
AZIMUTHS = angle("DEG", units.parse_angles, None, units.parse_angles)
# `requested_positions` parses these, because two texts also mean a grid.
DIRECTIONS = ValueType("DEG", unit=_RADIANS)
DIRECTION = ValueType("THETA,PHI", _direction, unit=_RADIANS)
# `requested_incidences` parses these.
INCIDENCES = ValueType("THETA,PHI", unit=_RADIANS)
ANGLE_SPAN = angle("DEG", units.parse_angle, math.tau)
RESISTANCE = positive(ValueType("OHM", command_type=float), "a number of ohms")
EULER_ANGLES = angle("A,B,C", _euler_angles, math.tau, _euler_angle)
CO_POLAR = angle("NAME", _or_word(units.parse_angle))
NUMBER_OR_NONE = ValueType("VALUE", command_type=str)
COLUMNS = ValueType("NAME=TITLE", _column_titles, list[str])
SURFACES = ValueType("S", command_type=list[str])
FIGURE_COUNT = replace(
    quantity("N", _or_word(int)),
    is_valid=lambda count: count in ("all", "none") or (isinstance(count, int) and count >= 0),
    requirement="a number of frequencies, all or none",
)
ALPHA = replace(
    quantity("A", _or_word(float)),
    is_valid=lambda alpha: alpha in ("cv", "lcurve") or _is_positive(alpha),
    requirement="cv, lcurve or a number above zero",
)
TARGET = ValueType(
    "far|aperture|Z",
    _target,
    is_valid=lambda to: to in ("far", "aperture") or (isinstance(to, Real) and math.isfinite(to)),
    requirement="far, aperture or the z of a plane, like 150mm",
    unit=_METRES,
)
