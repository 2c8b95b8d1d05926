"""TICRA's .grd: grids over theta and phi, u and v, azimuth and elevation, or a plane."""

import math
import re
from typing import BinaryIO

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError, OutputWarning, warn
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.powers import TICRA_POWER
from fieldfold.formats.blocks import NumberBuffer, Pattern
from fieldfold.formats.interface import SAMPLES, Format, Request, Samples
from fieldfold.formats.ports.repeats import (
    frequency_of_sets,
    is_repeated,
    port_of_each,
    split_ports,
)
from fieldfold.formats.text import free_text
from fieldfold.formats.text.cursor import Text
from fieldfold.formats.text.numbers import DECIMAL, as_complex, write_lines, write_rows
from fieldfold.formats.vendors.even_grids import is_even, regular_grid, require_measured
from fieldfold.formats.vendors.gimbals import about_x, about_y, at_directions, uv_vectors
from fieldfold.formats.vendors.ticra import conventions
from fieldfold.formats.vendors.ticra.frequency_lists import listed_frequencies

_UV, _PLANE, _THETA_PHI = 1, 3, 7
_GRIDS = (_UV, _PLANE, 4, 5, 6, _THETA_PHI, 9, 10)
_FIELDFOLD_TITLE = "Field data in grid, from fieldfold"
_METRES = "LENGTH_UNIT: m"
_HEIGHT = re.compile(rf"PLANE_Z: ({DECIMAL}) m")
_SPARSEST = 20
"""A grid with row limits holds at least one in this many of its points."""


_Grid = tuple[tuple[float, float, int], ...]
"""The start, end and count of X and of Y."""


def _ends_header(line: str) -> bool:
    return line.startswith("++++")


def recognises(head: list[str]) -> bool:
    """The signature, or the line that ends the free text above a line that holds 1."""
    return any(line.startswith("VERSION: TICRA-EM-FIELD") for line in head[:1]) or any(
        _ends_header(line) and head[n + 1 : n + 2] == ["1"] for n, line in enumerate(head)
    )


def read(text: Text, request: Request) -> Samples | ArraySamples:
    """Read a set per frequency and beam. Grids over other angles become point lists."""
    samples = _read_sets(text, request)
    return split_ports(samples, request) if is_repeated(samples.frequency) else samples


def _read_sets(text: Text, request: Request) -> Samples:
    header = text.header(_ends_header, "the line ++++")
    if text.numbers("the file type, 1", 1) != [1]:
        raise text.error("the file type must be 1; export it again")
    sets, icomp, ncomp, igrid = text.numbers("NSET ICOMP NCOMP IGRID", 4)
    conventions.check_codes(text, icomp, ncomp)
    if igrid not in _GRIDS:
        raise text.error(f"IGRID must be one of {_GRIDS}, not {igrid:g}; export another grid type")
    count = text.count(sets, "NSET")
    text.require_size(count, 8)
    centres = [text.numbers("a set's centre (IX IY)", 2) for _ in range(count)]
    buffer = NumberBuffer()
    grids = [_read_set(text, centre, int(ncomp), buffer) for centre in centres]
    text.require_end()
    pattern = _pattern(request, listed_frequencies(header), grids, buffer.complex(-1, 2))
    if igrid == _PLANE:
        azimuth = np.arctan2(pattern.first[:, None], pattern.second)
        unit = "m" if _METRES in header else None
        heights = [float(match[1]) for match in map(_HEIGHT.fullmatch, header) if match]
        return conventions.planar(request, pattern, int(icomp), azimuth, unit, *heights[:1])
    if igrid != _THETA_PHI:
        pattern = pattern.as_list()
        vectors = _direction_vectors(pattern.second, pattern.first, int(igrid))
        pattern = at_directions(pattern, vectors)
    elif icomp == 1 and _FIELDFOLD_TITLE not in header:
        conventions.turn_pole_samples(request, pattern)
    radius = free_text.stated_radius(*header) if ncomp == 3 else None
    return conventions.spherical(request, pattern, int(icomp), radius, "true-direction")


def _read_set(text: Text, centre: list[float], ncomp: int, buffer: NumberBuffer) -> _Grid:
    limits = text.numbers("the grid's limits (XS YS XE YE)", 4)
    *sizes, limited = text.numbers("NX NY KLIMIT", 3)
    columns, rows = (text.count(size, "each of NX and NY") for size in sizes)
    if limited == 0:
        for batch in text.rows(columns * rows, 2 * ncomp):
            buffer.add(batch[:, :4])
    elif limited == 1:
        text.require_size((buffer.size // 32 + columns * rows) // _SPARSEST, 2 * ncomp)
        for _ in range(rows):
            buffer.add(_read_limited_row(text, columns, ncomp))
    else:
        raise text.error(f"KLIMIT must be 0 or 1, not {limited:g}")
    starts, ends, counts = np.array(limits[:2]), np.array(limits[2:]), np.array([columns, rows])
    shifts = np.multiply(centre, ends - starts) / np.maximum(counts - 1, 1)
    return tuple(zip(starts + shifts, ends + shifts, (columns, rows), strict=True))


def _read_limited_row(text: Text, columns: int, ncomp: int) -> ComplexArray:
    first, length = text.numbers("a row's start and length (IS IN)", 2)
    row = np.full((columns, 2), complex(math.nan, math.nan))
    if count := text.count(length, "IN", least=0):
        start = text.count(first, "IS") - 1
        if start + count > columns:
            raise text.error(f"this row runs past NX = {columns}; export it again")
        rows = np.concatenate(list(text.rows(count, 2 * ncomp)))
        row[start : start + count] = as_complex(rows[:, :4])
    return row


def _pattern(
    request: Request, frequencies: list[float], grids: list[_Grid], values: ComplexArray
) -> Pattern:
    """The sets over (Y, X): all of them if they share their grid, and else the chosen beam's."""
    if frequencies and len(grids) % len(frequencies):
        raise InputError(
            f"it lists {len(frequencies)} frequencies but holds {len(grids)} sets, which is not "
            "one at each for every beam; export it again"
        )
    sets = np.split(values, np.cumsum([x[2] * y[2] for x, y in grids])[:-1])
    beams, noun = np.arange(len(grids)), "set"
    if 0 < len(frequencies) < len(grids):
        noun = "beam" if len(frequencies) > 1 else noun
        frequencies = frequency_of_sets(frequencies, grids, sets, request)
        beams, request.ports = port_of_each(frequencies), True
    if len(set(grids)) > 1 or (request.part is not None and is_repeated(frequencies)):
        chosen = request.choose([f"{noun} {n + 1}" for n in range(beams.max() + 1)])
        places = np.flatnonzero(beams == chosen)
        if len({grids[place] for place in places}) > 1:
            raise InputError("the grid of a beam changes with frequency; export each by itself")
        values, grids = np.concatenate([sets[n] for n in places]), [grids[n] for n in places]
        frequencies = frequencies and [frequencies[place] for place in places]
    x, y = (np.linspace(*limits) for limits in grids[0])
    frequency = np.array(frequencies or [math.nan] * len(grids))
    return Pattern(frequency, y, x, values.reshape(len(grids), len(y), len(x), 2))


def _direction_vectors(x: RealArray, y: RealArray, igrid: int) -> RealArray:
    """Unit vectors (K, 3); NaN outside the unit circle of a uv grid."""
    if igrid == _UV:
        return uv_vectors(x, y)
    azimuth, elevation = np.radians(x), np.radians(y)
    if igrid in (4, 5, 6):
        azimuth = -azimuth  # TICRA's own azimuth grows towards -x, that of EDX towards +x
    if igrid == 5:
        theta = np.hypot(azimuth, elevation)
        shrink = np.sinc(theta / math.pi)
        return np.column_stack([azimuth * shrink, elevation * shrink, np.cos(theta)])
    return (about_y if igrid in (4, 9) else about_x)(azimuth, elevation)[0]


def write(samples: Samples, stream: BinaryIO) -> None:
    """Write a theta-phi grid of E_theta and E_phi, or an xy grid of E_x and E_y."""
    if isinstance(samples, PlaneSamples):
        _write_plane(samples, stream)
        return
    grid, scales = regular_grid(samples), conventions.prepare_writing(samples)
    labels = (
        [free_text.radius_label(samples.radius)] if samples.radius and samples.radius > 0 else []
    )
    codes = (1, 2 if samples.radius is None else 3, _THETA_PHI)
    _write_header(stream, samples.frequency, labels, codes)
    for index, scale in enumerate(scales):
        _write_set(stream, grid.phi, grid.theta, conventions.components(grid, index, scale))


def _write_plane(samples: PlaneSamples, stream: BinaryIO) -> None:
    axes = samples.x, samples.y
    if not samples.is_grid or not all(is_even(axis, 1e-9 * np.ptp(axis)) for axis in axes):
        raise InputError("this format holds only evenly spaced grids; write .npz or .csv instead")
    require_measured(samples.components)
    scales = conventions.near_scale(samples)
    absent = [name for name in ("e_x", "e_y", "e_z") if name not in samples.components]
    warn(
        OutputWarning,
        f"these samples have no {' or '.join(absent)}, for which the file holds zeros",
    )
    labels = [_METRES] + ([] if samples.z is None else [f"PLANE_Z: {float(samples.z)!r} m"])
    _write_header(stream, samples.frequency, labels, (3, 3, _PLANE))
    zero = np.zeros((len(samples.y), len(samples.x)), complex)
    for index, scale in enumerate(scales):
        parts = (samples.e_x, samples.e_y, None)
        _write_set(stream, *axes, [zero if part is None else part[index] / scale for part in parts])


def _write_header(
    stream: BinaryIO, frequency: RealArray, labels: list[str], codes: tuple[int, int, int]
) -> None:
    write_lines(stream, "VERSION: TICRA-EM-FIELD-V0.1", _FIELDFOLD_TITLE, *labels)
    if not np.isnan(frequency).any():
        write_lines(stream, "FREQUENCIES [GHz]:")
        gigahertz = list(map(free_text.in_gigahertz, frequency))
        for start in range(0, len(frequency), 4):
            write_lines(stream, "  " + "  ".join(gigahertz[start : start + 4]))
    counts = " ".join(f"{number:11}" for number in (len(frequency), *codes))
    write_lines(stream, "++++", " 1", counts, *[f"{0:11} {0:11}"] * len(frequency))


def _write_set(stream: BinaryIO, x: RealArray, y: RealArray, parts: list[ComplexArray]) -> None:
    limits = " ".join(f"{value: .14E}" for value in (x[0], y[0], x[-1], y[-1]))
    write_lines(stream, limits, f"{len(x):11} {len(y):11} {0:11}")
    write_rows(stream, parts)


FORMATS = [
    Format("grd", read, recognises, write, SAMPLES, keeps=("e_r",), reference_power=TICRA_POWER)
]
