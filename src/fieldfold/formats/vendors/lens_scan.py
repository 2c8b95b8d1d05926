"""Planar scans by a network analyser on a robot arm: a row per point, holding every frequency."""

import re

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.meaning import Caveat
from fieldfold.fields.plane import PlaneSamples
from fieldfold.formats.assembly import plane_samples
from fieldfold.formats.blocks import Pattern, gather_rows, pattern_of
from fieldfold.formats.interface import Format, Request
from fieldfold.formats.text.cursor import Text
from fieldfold.formats.text.numbers import DECIMAL, as_complex, parse_line

_TITLES = re.compile(r"frequency *, *x *, *y *, *z *, *(?=\d)", re.IGNORECASE)
_STAND_OFF = re.compile(rf"distance aut/robot \(mm\): *({DECIMAL})")
_COUNTS = re.compile(r"points \(x\): *(\d{1,9})\s+points \(y\): *(\d{1,9})")
_MILLIMETRE = 1e-3


def recognises(head: list[str]) -> bool:
    """The row that lists the frequencies after X, Y and Z."""
    return any(map(_TITLES.match, head))


def read(text: Text, request: Request) -> PlaneSamples:
    """Read one plane. Its z counts from the antenna: the stand-off plus the robot's own Z."""
    header = text.header(_TITLES.match, "the row of frequencies")
    while not (text.peek() or "point ").lstrip().lower().startswith("point "):
        header.append(text.line("a row"))
    listing = next(line for line in reversed(header) if _TITLES.match(line))
    listed = parse_line(_TITLES.sub("", listing)) or []
    if not listed or listed[::2] != listed[1::2]:
        raise text.error("the row of frequencies above must name each twice; export it again")
    width, labels = 4 + len(listed), ("Point", "point", "POINT")
    table = gather_rows(text.rows_to_end(width, separator=",", drop=labels), width)
    levels = np.unique(table[:, 3])
    if not len(levels):
        raise text.error("the file ends before its first point; copy it again")
    level = levels[request.choose([f"Z {level:g} mm" for level in levels])]
    table = table[table[:, 3] == level]
    description = "\n".join(header).lower()
    if (counts := _COUNTS.search(description)) and len(table) < int(counts[1]) * int(counts[2]):
        request.warn(f"it has only {len(table)} of its {counts[1]} x {counts[2]} points")
    block = np.nan, table[:, [2, 1]] * _MILLIMETRE, as_complex(table[:, 4:])
    scan = pattern_of(request, [block], half_turn=None)
    pattern = Pattern(np.array(listed[::2]), scan.first, scan.second, scan.values.swapaxes(0, -1))
    stand_off = float(match[1]) if (match := _STAND_OFF.search(description)) else 0.0
    request.state(Caveat.PROBE_SIGNALS)
    z = round((stand_off + float(level)) * _MILLIMETRE, 12)
    return plane_samples(request, pattern, [_component(description)], z=z)


def _component(description: str) -> str:
    if not (match := re.search(r"aut polarization: *(horizontal|vertical)", description)):
        raise InputError("it does not state the AUT POLARIZATION; add HORIZONTAL or VERTICAL")
    is_cross = bool(re.search(r"### *(?:cross|cx|x)", description))
    return "e_x" if (match[1] == "horizontal") != is_cross else "e_y"


FORMATS = [Format("lens-scan", read, recognises)]
