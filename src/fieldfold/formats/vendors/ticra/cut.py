"""TICRA's .cut: polar or conical cuts on a sphere, and radial or circular ones on a plane."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import BinaryIO, NamedTuple

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.powers import TICRA_POWER
from fieldfold.fields.samples import SphereSamples
from fieldfold.formats.blocks import (
    NumberBuffer,
    Pattern,
    first_occurrences,
    pattern_of,
)
from fieldfold.formats.interface import ON_SPHERE, Format, Request, Samples
from fieldfold.formats.ports.repeats import is_repeated, port_of_each, split_ports
from fieldfold.formats.rounding import stepped_angles
from fieldfold.formats.text import free_text
from fieldfold.formats.text.cursor import Run, Text, parse_runs
from fieldfold.formats.text.numbers import parse_line, write_lines, write_rows
from fieldfold.formats.vendors.even_grids import regular_grid
from fieldfold.formats.vendors.ticra import conventions
from fieldfold.parameters import option

_REAL, _WHOLE, _GAP = r"[-+.\d][-+.,\deEdD]*", r"[-+]?\d{1,30}", r",?\s+"
_PARAMETERS = re.compile(
    _GAP.join([_REAL, _REAL, _WHOLE, _REAL, _WHOLE]) + rf"(?:{_GAP}{_WHOLE}{_GAP}{_WHOLE})?"
)
_PARAMETER_NAMES = "a cut's parameters (V_INI V_INC V_NUM C ICOMP ICUT NCOMP)"
_PORT_LABEL = re.compile(r"\b(?:port|beam|element|feed) ?[0-9]{1,6}\b", re.IGNORECASE)
_POLAR, _CONICAL = 1, 2
_ROWS_AT_ONCE = 6000
"""Rows that are parsed together. More of them cost memory, and fewer cost calls of NumPy."""
_MIN_DEGREES, _MAX_DEGREES = 2.0, 360.0
"""Near-field cuts that reach less or more than this from their centre are taken for lengths."""


class _Cut(NamedTuple):
    start: float
    step: float
    length: int
    constant: float
    icomp: int
    icut: int
    ncomp: int


@dataclass
class _Contents:
    """The cuts that every frequency repeats, and their first two components (F, samples, 2)."""

    cuts: list[_Cut]
    frequency: RealArray
    radius: float
    values: ComplexArray
    ports: list[str] | None
    """The ports' names if the frequencies come again for each, and if their titles name them."""


def recognises(head: list[str]) -> bool:
    """A line of cut parameters near the top, above a row of two or three complex numbers."""
    return any(
        _PARAMETERS.fullmatch(line) and len(parse_line(below) or ()) in (4, 6)
        for line, below in pairwise(head[:13])
    )


def read(text: Text, request: Request) -> Samples | ArraySamples:
    """Read cuts as planar if their range is no likely range of angles, and else as spherical."""
    contents = _read_contents(text, request)
    cuts = contents.cuts
    if cuts[0].ncomp == 3 and math.isnan(contents.radius):
        reach = max(_reach(cut) for cut in cuts)
        if reach > _MAX_DEGREES + 1e-3 or 0 < reach < _MIN_DEGREES:
            cause = f"its cuts reach {reach:g} from their centre, so they were taken as planar"
            remedy = f"give {option('format', 'spherical-cut')} if that is an angle"
            if request.radius is not None:
                raise InputError(f"{cause}, which contradicts {option('radius')}; {remedy}")
            request.warn(f"{cause}; {remedy}, or {option('format', 'planar-cut')} to confirm")
            return _by_port(_planar, contents, request)
        request.note(
            f"read as cuts on a sphere; give {option('format', 'planar-cut')} if they are on a "
            "plane"
        )
    return _by_port(_spherical, contents, request)


def read_spherical(text: Text, request: Request) -> Samples | ArraySamples:
    """Read cuts on a sphere."""
    return _by_port(_spherical, _read_contents(text, request), request)


def read_planar(text: Text, request: Request) -> Samples | ArraySamples:
    """Read cuts on a plane, as a point list."""
    return _by_port(_planar, _read_contents(text, request), request)


def _by_port(
    assemble: Callable[[_Contents, Request], Samples], contents: _Contents, request: Request
) -> Samples | ArraySamples:
    if not is_repeated(contents.frequency):
        return assemble(contents, request)
    request.ports = True
    if request.frequency is not None:
        request.settle_frequency(np.unique(contents.frequency))
        request.frequency = None
    return split_ports(assemble(contents, request), request, contents.ports)


def _reach(cut: _Cut) -> float:
    if cut.icut == _CONICAL:
        return abs(cut.constant)
    return max(abs(cut.start), abs(cut.start + cut.step * (cut.length - 1)))


def _parse_cut(text: Text, line: str) -> _Cut:
    numbers = parse_line(line) or []
    if len(numbers) == 5 and numbers[4] == 1:
        numbers += [_POLAR, 2]  # one third-party writer leaves these out
    if len(numbers) != 7 or not all(map(math.isfinite, numbers)):
        raise text.unexpected(_PARAMETER_NAMES, line)
    start, step, length, constant, icomp, icut, ncomp = numbers
    conventions.check_codes(text, icomp, ncomp)
    if icut not in (_POLAR, _CONICAL):
        raise text.error(f"ICUT must be 1 (polar) or 2 (conical), not {icut:g}")
    return _Cut(start, step, text.count(length, "V_NUM"), constant, *map(int, numbers[4:]))


class _Rows:
    """Rows of many cuts, parsed together because a single cut is too short to parse fast."""

    def __init__(self, width: int) -> None:
        self.width, self.buffer = width, NumberBuffer()
        self._waiting: list[Run] = []

    def take(self, text: Text, count: int) -> None:
        for run in text.runs(count, self.width):
            self._waiting.append(run)
            if text.number - self._waiting[0][0] > _ROWS_AT_ONCE:
                self.parse()

    def parse(self) -> None:
        waiting, self._waiting = self._waiting, []
        self.buffer.add(parse_runs(waiting, self.width)[:, :4])


def _headings(text: Text) -> Iterator[tuple[_Cut, float, list[str]]]:
    """Each cut's parameters, stated frequency and titles. Its rows are to be taken in between."""
    cuts: dict[str, _Cut] = {}
    titles_before, frequency, has_titles = None, math.nan, False
    while not cuts or text.peek() is not None:
        *titles, line = text.header(_PARAMETERS.fullmatch, _PARAMETER_NAMES)
        if not titles and _PARAMETERS.fullmatch((text.peek() or "").strip()):
            titles, line = [line], text.line(_PARAMETER_NAMES)
        has_titles |= not cuts and bool(titles)
        if titles != titles_before:
            # The last line may be any title, unless the file shows that its titles are blank.
            if any(len(parse_line(title) or ()) > 3 for title in titles[: -has_titles or None]):
                raise text.error(
                    "rows above this line belong to no cut; correct V_NUM or export it"
                )
            titles_before, frequency = titles, free_text.stated_frequency(*titles)
        yield cuts.get(line) or cuts.setdefault(line, _parse_cut(text, line)), frequency, titles


def _read_contents(text: Text, request: Request) -> _Contents:
    headings = _headings(text)
    first, frequency, titles = next(headings)
    radius = free_text.stated_radius(*titles)
    sets, frequencies, rows = [{first: None}], [frequency], _Rows(2 * first.ncomp)
    labels = [_port_label(titles)]
    try:
        rows.take(text, first.length)
        for cut, frequency, titles in headings:
            if cut.icomp != first.icomp or cut.ncomp != first.ncomp:
                raise text.error("this cut has other components than the first; split the file")
            if cut in sets[-1] or abs(frequency - frequencies[-1]) > 0:
                sets.append({})
                frequencies.append(frequency)
                labels.append(_port_label(titles))
            sets[-1][cut] = None
            rows.take(text, cut.length)
    finally:
        # A bad row that is still waiting comes before any later error, and may be its cause.
        rows.parse()
    cuts = list(sets[0])
    for number, others in enumerate(sets, 1):
        if list(others) != cuts:
            raise InputError(
                f"its set {number} has other cuts than its first ({len(others)} against "
                f"{len(cuts)}), so it is cut short or mixes patterns; export it again"
            )
    names = None
    is_given = request.frequency is not None and len(request.frequency) == len(sets)
    # Some programs give every frequency the title of the first, so one frequency proves no ports.
    is_evident = len(set(labels)) > 1 or len(set(frequencies)) > 1
    if is_repeated(frequencies) and not is_given and (is_evident or request.ports or request.part):
        ports = port_of_each(frequencies)
        named = dict.fromkeys(zip(ports.tolist(), labels, strict=True))
        if len(named) == len(set(labels)) == ports.max() + 1 and all(labels):
            names = [label for _, label in named]
    elif np.isnan(frequencies).any() or len(set(frequencies)) < len(frequencies):
        frequencies = [math.nan] * len(sets)
    values = rows.buffer.complex(len(sets), -1, 2)
    return _Contents(cuts, np.array(frequencies), radius, values, names)


def _port_label(titles: list[str]) -> str:
    return match[0] if (match := _PORT_LABEL.search(" ".join(titles))) else ""


def _positions(cut: _Cut, *, angular: bool) -> RealArray:
    """The distance from the centre (or theta) and phi of a cut's samples: (length, 2)."""
    along = cut.start + cut.step * np.arange(cut.length)
    if angular or cut.icut == _CONICAL:
        along = stepped_angles(cut.start, cut.step, cut.length)
    columns = [along, np.full(cut.length, cut.constant)]
    return np.column_stack(columns if cut.icut == _POLAR else columns[::-1])


def _spherical(contents: _Contents, request: Request) -> SphereSamples:
    cuts, first = contents.cuts, contents.cuts[0]
    if len({(cut.start, cut.step, cut.length, cut.icut) for cut in cuts}) == 1:
        along = stepped_angles(first.start, first.step, first.length)
        across = np.array([cut.constant for cut in cuts])
        values = contents.values.reshape(-1, len(cuts), first.length, 2)
        pattern = Pattern(contents.frequency, across, along, values)
        if first.icut == _POLAR:
            pattern = Pattern(contents.frequency, along, across, values.swapaxes(1, 2))
        elif first.icomp == 1:
            conventions.turn_pole_samples(request, pattern)
    else:
        positions = np.concatenate([_positions(cut, angular=True) for cut in cuts])
        kept = first_occurrences(positions)
        sets = zip(contents.frequency, contents.values, strict=True)
        pattern = pattern_of(request, ((f, positions[kept], rows[kept]) for f, rows in sets))
    radius = contents.radius if first.ncomp == 3 else None
    return conventions.spherical(request, pattern, first.icomp, radius, "continued")


def _planar(contents: _Contents, request: Request) -> PlaneSamples:
    distance, azimuth = np.concatenate([_positions(cut, angular=False) for cut in contents.cuts]).T
    azimuth = np.radians(azimuth)
    y, x = distance * np.sin(azimuth), distance * np.cos(azimuth)
    # Every radial cut holds the centre, and 360 degrees repeats 0.
    kept = first_occurrences(np.column_stack([y, x]))
    pattern = Pattern(contents.frequency, y[kept], x[kept], contents.values[:, kept])
    return conventions.planar(request, pattern, contents.cuts[0].icomp, azimuth[kept])


def write(samples: SphereSamples, stream: BinaryIO) -> None:
    """Write polar cuts of E_theta and E_phi, with the frequency and radius in their titles."""
    grid = regular_grid(samples, any_phi=True)
    scales = conventions.prepare_writing(samples)
    step = np.ptp(grid.theta) / max(len(grid.theta) - 1, 1)
    for index, frequency in enumerate(samples.frequency):
        labels = ["Field data in cuts"]
        if not math.isnan(frequency):
            labels.append(free_text.frequency_label(frequency))
        if samples.radius is not None and not math.isnan(samples.radius):
            labels.append(free_text.radius_label(samples.radius))
        parts = conventions.components(grid, index, scales[index])
        for column, phi in enumerate(grid.phi):
            write_lines(
                stream,
                ", ".join(labels),
                f"{grid.theta[0]: .14E} {step: .14E} {len(grid.theta):4} {phi: .14E}"
                f"    1    {_POLAR}    {len(parts)}",
            )
            write_rows(stream, [part[:, column] for part in parts])


FORMATS = [
    Format(
        "cut", read, recognises, write, (ON_SPHERE,), keeps=("e_r",), reference_power=TICRA_POWER
    ),
    Format("spherical-cut", read_spherical),
    Format("planar-cut", read_planar),
]
