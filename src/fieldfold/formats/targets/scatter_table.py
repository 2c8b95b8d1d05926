"""Tables of a target's scattering, with a row for each frequency, incidence and direction.

A column of values names an entry of the matrix and a part of it, like `s_tp_re`, `HH (dBsm)` or
`VV phase (deg)`. Other columns of numbers are passed over, with a warning if they may be angles.
"""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.targets.sample_order import merged
from fieldfold.fields.targets.scatter_samples import POLARISATION_NAMES, RADAR_NAMES, ScatterSamples
from fieldfold.formats.interface import Format, Request
from fieldfold.formats.limits import check_samples
from fieldfold.formats.tables import delimited
from fieldfold.formats.tables.coordinates import ROUNDED_TURN
from fieldfold.formats.targets.scatter_assembly import (
    NO_PHASE,
    Angles,
    amplitudes_of,
    numbered,
    scatter_samples,
)
from fieldfold.formats.text.cursor import Text, quote
from fieldfold.parameters import option

Columns = dict[tuple[str, str], RealArray]
"""By an entry and its part, or by "" and a coordinate. Angles are in degrees, frequencies in Hz."""

_ENTRIES = {name: name for names in POLARISATION_NAMES.values() for name in names} | RADAR_NAMES
_PARTS = {
    "re": "re", "real": "re", "im": "im", "imag": "im", "mag": "mag", "abs": "mag",
    "dbsm": "dbsm", "m2": "m2", "phase": "phase",
}  # fmt: skip
_COORDINATES = {
    "frequency": "frequency", "freq": "frequency", "theta": "theta", "phi": "phi",
    "azimuth": "phi", "az": "phi", "aspect": "phi", "elevation": "elevation", "el": "elevation",
    "azim": "phi", "elev": "elevation", "grazing": "elevation", "depression": "elevation",
}  # fmt: skip
_OF_INCIDENCE = {"incidence", "incident", "inc"}
_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_DEGREES = dict.fromkeys(("deg", "degree", "degrees"), 1.0)
_DEGREES |= dict.fromkeys(("rad", "radian", "radians"), 180 / math.pi)
_FILLERS = {"s", "rcs", "sigma", "m", "angle"}
_LOWEST_BARE_FREQUENCY = 1e5
"""In Hz. A smaller number with no unit is surely in another unit."""
_WORDS_FOR = {
    "theta": {word for word, name in _COORDINATES.items() if name in ("theta", "elevation")},
    "phi": {word for word, name in _COORDINATES.items() if name == "phi"},
    "incidence": {*_OF_INCIDENCE, "bistatic"},
}
_ANGLE_WORDS = {"angle", *_DEGREES}.union(*_WORDS_FOR.values())


@dataclass
class _Table:
    """The columns that were read, and what was passed over or has no unit, by its title."""

    columns: Columns = field(default_factory=dict)
    captions: list[str] = field(default_factory=list)
    unread: dict[str, RealArray] = field(default_factory=dict)
    bare_phases: dict[str, RealArray] = field(default_factory=dict)
    bare_angles: dict[str, RealArray] = field(default_factory=dict)


def _words(text: str) -> set[str]:
    text = text.lower().replace("^2", "2").replace("\N{SUPERSCRIPT TWO}", "2")
    return set(re.findall(r"[a-z0-9]+", text.replace("\N{DEGREE SIGN}", " deg ")))


def _meaning(title: str) -> tuple[tuple[str, str], float | None] | None:
    """The key of a column and the size of its unit, or None unless every word is understood."""
    found = {re.sub(r"^s(?=..$)", "", word) for word in _words(title[:100])}
    words = found - _FILLERS
    units = words & {*_HERTZ, *_DEGREES}
    if len(units) > 1:
        return None
    unit, words = next(iter(units), ""), words - units
    entries, parts = words & set(_ENTRIES), words & set(_PARTS)
    if "phase" not in parts and len(parts) == 2:
        parts, words = parts - {"mag", "abs"}, words - {"mag", "abs"}
    if len(entries) == len(parts) == 1 and len(words) == 2:
        part = _PARTS[parts.pop()]
        is_valid = not unit or (part == "phase" and unit in _DEGREES)
        return ((_ENTRIES[entries.pop()], part), _DEGREES.get(unit)) if is_valid else None
    if len(names := words - _OF_INCIDENCE) != 1 or not names <= set(_COORDINATES):
        return None
    name = "incidence_" * (names != words) + _COORDINATES[names.pop()]
    scales = _HERTZ if name == "frequency" else _DEGREES
    return (("", name), scales.get(unit)) if not unit or unit in scales else None


def _is_title_row(line: str) -> bool:
    meanings = list(filter(None, map(_meaning, next(delimited.title_splits(line))[1][:200])))
    return len({bool(entry) for (entry, _), _ in meanings}) == 2


def recognises(head: list[str]) -> bool:
    """A row of titles with a coordinate and an entry of the scattering matrix."""
    return any(map(_is_title_row, head[:50]))


def read(text: Text, request: Request) -> ScatterSamples:
    """Read monostatic samples, or bistatic ones if the incidence is another direction."""
    if request.repeats:
        raise InputError(f"{option('repeats')} is for the table of an antenna; leave it out")
    table = _table(text, request)
    columns = table.columns
    rows = len(next(iter(columns.values())))
    entries = {entry for entry, _ in columns if entry}
    bases = [basis for basis, names in POLARISATION_NAMES.items() if entries & set(names)]
    if len(bases) != 1:
        raise InputError("it needs columns of linear entries or of circular ones, and not both")
    found = [_entry(table, name, rows) for name in POLARISATION_NAMES[bases[0]]]
    _check_units(table, request)
    frequency, step = np.unique(
        columns.get(("", "frequency"), np.full(rows, np.nan)), return_inverse=True
    )
    receivers, sources = _directions(table, rows, request)
    directions, place = numbered(*receivers)
    incidences, wave = (None, 0 * place) if sources is None else numbered(*sources)
    is_bistatic = sources is not None
    shape = len(frequency), int(wave.max()) + 1, len(directions[0])
    check_samples(2 * math.prod(shape))
    has_phase = all(has for _, has in found)
    values = np.array([each if has_phase else abs(each) + 0j for each, _ in found])
    values = merged(
        values, np.ravel_multi_index((step, wave, place), shape), math.prod(shape), request.name
    )
    values = np.moveaxis(values.reshape(4, *shape), 0, 2).reshape(
        *shape[: 1 + is_bistatic], 2, 2, -1
    )
    defect = None if has_phase else NO_PHASE
    return scatter_samples(
        request, frequency, directions, values, incidences, basis=bases[0], defect=defect
    )


def _table(text: Text, request: Request) -> _Table:
    renamed = {title: name for name, title in request.columns.items()}

    def is_heading(line: str) -> bool:
        return (
            set(renamed) <= set(next(delimited.title_splits(line))[1])
            if renamed
            else _is_title_row(line)
        )

    table = _Table()
    while (line := text.peek()) is not None and not is_heading(line):
        table.captions.append(text.line("the titles"))
    if line is None:
        raise InputError(
            "no row of titles names an angle and an entry of the scattering matrix, like phi_deg "
            f"with s_tt_re and s_tt_im; name them with {option('columns', 's_tt_re=TITLE')}"
        )
    columns = table.columns
    for title, values in delimited.read_columns(text, request).items():
        if (meaning := _meaning(renamed.get(title, title))) is None:
            if title in renamed:
                raise InputError(f"{quote(renamed[title])} names no column of a scattering table")
            request.note(f"its column {quote(title)} is not read")
            table.unread[title] = values
            continue
        key, scale = meaning
        if key in columns:
            raise InputError(f"the column {quote(title)} repeats another; remove one of them")
        if not key[0] and not np.isfinite(values).all():
            raise InputError(f"the column {quote(title)} has a cell with no number; fill it in")
        if key[1] == "frequency" and scale is None and values.max() < _LOWEST_BARE_FREQUENCY:
            raise InputError(f"the column {quote(title)} has no unit; add one, like (GHz)")
        if key[1] == "phase" and scale is None:
            request.note("its phases have no unit, and were taken in degrees")
            table.bare_phases[title] = values
        if not key[0] and key[1] != "frequency" and scale is None:
            table.bare_angles[title] = values
        if set(re.findall("[vh]{2}", title.lower())) & set(RADAR_NAMES):
            request.note("V was taken as theta and H as phi, and the first letter as received")
        columns[key] = values * (scale or 1.0)
    return table


def _check_units(table: _Table, request: Request) -> None:
    """Phases and angles with no unit are in degrees, unless they are small enough for radians."""

    def largest(columns: dict[str, RealArray]) -> float:
        return max((np.nanmax(abs(values), initial=0) for values in columns.values()), default=0)

    def doubt(columns: dict[str, RealArray]) -> str:
        return (
            f"the column {quote(next(iter(columns)))} has no unit, and its values are small enough "
            "for radians; add (deg) or (rad) to its title"
        )

    if 0 < largest(table.bare_phases) <= ROUNDED_TURN:
        raise InputError(doubt(table.bare_phases))
    # Nobody steps a turntable by whole radians.
    fractional = {title: each for title, each in table.bare_angles.items() if (each % 1).any()}
    if fractional and largest(table.bare_angles) <= ROUNDED_TURN:
        request.warn(f"{doubt(fractional)}. It was taken in degrees")


def _entry(table: _Table, name: str, rows: int) -> tuple[ComplexArray, bool]:
    """One entry of the matrix in metres, and whether no phase is missing from it."""
    parts = {part: values for (entry, part), values in table.columns.items() if entry == name}
    if not parts:
        return np.full(rows, complex(np.nan, np.nan)), True
    if {"re", "im"} <= set(parts):
        return parts["re"] + 1j * parts["im"], True
    if (parts.get("m2", parts.get("mag", np.zeros(1))) < 0).any():
        raise InputError(f"the size of {name} is negative; if it is in dBsm, say so in its title")
    if "dbsm" in parts:
        sizes = amplitudes_of(parts["dbsm"])
    elif "m2" in parts or "mag" in parts:
        sizes = (np.sqrt(parts["m2"] / (4 * np.pi)) if "m2" in parts else parts["mag"]).astype(
            complex
        )
    else:
        raise InputError(
            f"the entry {name} has only the part {', '.join(parts)}; give re and im, or dbsm or "
            "mag with phase"
            + f" (titles not used: {', '.join(map(quote, list(table.unread)[:8]))})"
            * bool(table.unread)
        )
    return sizes * np.exp(1j * np.radians(parts.get("phase", 0.0))), "phase" in parts


def _directions(table: _Table, rows: int, request: Request) -> tuple[Angles, Angles | None]:
    """For each row the receiver's direction; and the incidence, unless the table is monostatic."""
    names = {name for entry, name in table.columns if not entry} - {"frequency"}
    of_incidence = {name for name in names if name.startswith("incidence_")}
    for title in table.unread:
        if (words := _words(title)) & _ANGLE_WORDS and "phase" not in words:
            _warn_of_unread(title, request)
    if not of_incidence:
        if caption := _caption_of("incidence", table):
            request.warn(
                f"it was read as monostatic, and its line {quote(caption)} is not read; bistatic "
                "data need the columns incidence_theta_deg and incidence_phi_deg"
            )
        return _angles(table, "", rows, request), None
    sources = _angles(table, "incidence_", rows, request)
    if names == of_incidence:
        request.warn(
            "it gives only the incidence, so it was read as monostatic; bistatic data also need "
            "the receiver's theta and phi"
        )
        return sources, None
    receivers = _angles(table, "", rows, request)
    if np.array_equal(receivers, sources) and np.ptp(sources, axis=1).any():
        request.note("each wave is received only where it comes from, so it is monostatic")
        return receivers, None
    return receivers, sources


def _caption_of(name: str, table: _Table) -> str | None:
    """The first line above the titles that may give this angle."""
    numeric = (line for line in table.captions if re.search(r"\d", line))
    return next((line for line in numeric if _words(line) & _WORDS_FOR[name]), None)


def _warn_of_unread(title: str, request: Request) -> None:
    request.warn(
        f"its column {quote(title)} is not read; if it gives a direction, name it, like "
        f"{option('columns', 'elevation_deg=TITLE')}, or with theta, phi or incidence_phi"
    )


def _angles(table: _Table, prefix: str, rows: int, request: Request) -> Angles:
    """Theta and phi. A turntable's table has only an azimuth, and lies in the plane z = 0."""
    theta, elevation, phi = (
        table.columns.get(("", prefix + name)) for name in ("theta", "elevation", "phi")
    )
    subject = "incidence " * bool(prefix)
    if theta is not None and elevation is not None:
        raise InputError(f"it has both a {subject}theta and an elevation; remove one of them")
    if elevation is not None:
        theta = 90 - elevation
        request.note("theta was taken as 90 degrees less the elevation")
    for name, angles, value in (("theta", theta, 90), ("phi", phi, 0)):
        if angles is not None:
            continue
        assumption = f"it has no {subject}{name}, which was taken as {value} degrees"
        request.note(assumption)
        if caption := _caption_of(name, table):
            request.warn(f"{assumption}; if its line {quote(caption)} gives it, add it as a column")
        for title, values in table.unread.items():
            if (abs(values) <= 360).all() and "phase" not in _words(title):
                _warn_of_unread(title, request)
    return np.full(rows, 90.0) if theta is None else theta, np.zeros(rows) if phi is None else phi


FORMAT = Format("rcs-table", read, recognises)
