"""FEKO's far fields (.ffe) and electric near fields (.efe) on a sphere or a plane."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError, OutputWarning, warn
from fieldfold.fields.constants import IMPEDANCE
from fieldfold.fields.samples import Frame, SphereFields, SphereSamples, require_frequency
from fieldfold.formats.assembly import plane_samples, sphere_samples
from fieldfold.formats.blocks import Blocks
from fieldfold.formats.interface import ON_SPHERE, Format, Request, Samples
from fieldfold.formats.limits import MAX_DATA_SETS
from fieldfold.formats.text.cursor import Text
from fieldfold.formats.text.numbers import DECIMAL, as_complex, parse_line, write_lines, write_rows
from fieldfold.formats.vendors.even_grids import RegularGrid, far_field_grid, regular_grid

_SPHERE = ("theta", "phi", "re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)")
_PLANE = ("y", "x", "re(ex)", "im(ex)", "re(ey)", "im(ey)")
_NAMING_KEYS = (
    "configuration name",
    "request name",
    "incident wave direction",
    "characteristic mode index",
)
_NULL_LEVEL = 1e-100
"""The directivity that is written for an exact null, since it has no level in dB."""


@dataclass
class _Part:
    """One request's field on one surface."""

    name: str
    frame: Frame
    is_plane: bool
    level: float | None
    """The radius or z; None in the far field."""
    blocks: Blocks = field(default_factory=Blocks)


_Parts = dict[tuple[str, float | None, int], _Part]
"""By name, level, and the number of earlier requests with both."""


def recognises_far(head: list[str]) -> bool:
    """The file type is a far field."""
    return any(re.match(r"##\s*file type:\s*far", line, re.IGNORECASE) for line in head[:10])


def recognises_near(head: list[str]) -> bool:
    """Any other file with FEKO's keys, which the reader takes or refuses by its columns."""
    keys = re.compile(r"##\s*file type:|#no\. of \w+ samples:", re.IGNORECASE)
    return any(map(keys.match, head[:20]))


def read(text: Text, request: Request) -> Samples:
    """Read one request on one surface, at all of its frequencies."""
    parts: _Parts = {}
    while (header := _read_header(text)) is not None:
        _read_block(text, *header, parts)
    if not parts:
        raise text.error("the file ends before any block of field values; export it again")
    choices = list(parts.values())
    at_radius = [part for part in choices if request.asks_for_radius(part.level or math.inf)]
    if request.part is None and at_radius:
        choices = at_radius
    part = choices[request.choose([part.name for part in choices])]
    if part.level is not None:
        request.note(f"its {'z' if part.is_plane else 'radial'} component is not kept")
    pattern = part.blocks.pattern(request, half_turn=None if part.is_plane else 180.0)
    if not part.is_plane:
        return sphere_samples(request, pattern, radius=part.level, frame=part.frame)
    if part.frame != Frame():
        request.note("positions and components refer to the origin and axes of its FEKO request")
    return plane_samples(request, pattern, z=part.level)


def _read_header(text: Text) -> tuple[dict[str, str], list[str]] | None:
    """A block's keys and column titles; None at the end of the file."""
    keys: dict[str, str] = {}
    titles: list[str] = []
    while (line := text.peek()) is not None and line.lstrip().startswith(("#", "**")):
        line = text.line("a header")
        if line.startswith(("##", "**")):
            continue
        if line[1:].lstrip().startswith('"'):
            titles = titles or re.findall(r'"([^"]*)"', line.lower().replace(" ", ""))
        else:
            key, _, value = line[1:].partition(":")
            keys[" ".join(key.lower().split())] = value.strip()
    if line is None and not keys:
        return None
    if not titles:
        what = "a block's header, which ends in quoted column titles"
        raise text.unexpected(what, text.line(what))
    return keys, titles


def _number(text: Text, keys: dict[str, str], key: str) -> float:
    numbers = parse_line(keys.get(key, ""))
    if not numbers or len(numbers) > 1 or not math.isfinite(numbers[0]):
        raise text.error(f"the header that ends here has no number for '#{key}'; export it again")
    return numbers[0]


def _frame(text: Text, keys: dict[str, str]) -> Frame:
    vectors = []
    for key, default in (("origin", "0 0 0"), ("u-vector", "1 0 0"), ("v-vector", "0 1 0")):
        stated = keys.get(key) or keys.get(key.replace("-", "")) or default
        vectors.append(np.array([float(word) for word in re.findall(DECIMAL, stated)]))
        if len(vectors[-1]) != 3 or not np.isfinite(vectors[-1]).all():
            raise text.error(f"'#{key}' in the header that ends here must be (x, y, z)")
    origin, x_axis, y_axis = vectors
    z_axis = np.cross(x_axis, y_axis)
    if not 0 < np.linalg.norm(z_axis) < math.inf:
        raise text.error("the U and V vectors in the header that ends here span no plane")
    axes = (axis / np.linalg.norm(axis) + 0.0 for axis in (z_axis, x_axis))
    return Frame(*(tuple(vector.tolist()) for vector in (origin, *axes)))


def _read_block(text: Text, keys: dict[str, str], titles: list[str], parts: _Parts) -> None:
    is_plane = set(titles) >= {*_PLANE, "z"}
    if not is_plane and not set(titles) >= set(_SPHERE):
        raise text.error(
            f"its columns ({', '.join(titles[:12])}) are not an electric field in spherical or "
            "Cartesian coordinates; export that instead"
        )
    frequency, frame = _number(text, keys, "frequency"), _frame(text, keys)
    sizes = [key for key in keys if key.startswith("no. of") and key.endswith("samples")]
    if len(sizes) < 2:
        raise text.error("the header that ends here lacks its numbers of samples; export it again")
    count = math.prod(text.count(_number(text, keys, key), f"'#{key}'") for key in sizes)
    columns = [titles.index(title) for title in (_PLANE if is_plane else _SPHERE)]
    level_title = "z" if is_plane else next((t for t in ("radius", "r") if t in titles), None)
    level_column = titles.index(level_title) if level_title else None
    name = ", ".join(keys[key] for key in _NAMING_KEYS if key in keys)
    opened: dict[float | None, _Part] = {}
    for batch in text.rows(count, len(titles)):
        for level, rows in _by_level(text, batch, level_column):
            if level not in opened:
                # An unnamed request that meets a frequency again is another request.
                repeat = 0
                while (part := parts.get((name, level, repeat))) and (
                    frequency in part.blocks.frequency or part.is_plane != is_plane
                ):
                    repeat += 1
                where = "far field" if level is None else f"{level_title} {level:g} m"
                part = part or _Part(f"{name} ({where})" if name else where, frame, is_plane, level)
                opened[level] = parts[name, level, repeat] = part
                if len(parts) > MAX_DATA_SETS:
                    raise text.error(f"it holds over {MAX_DATA_SETS:,} data sets; export only one")
            opened[level].blocks.add(rows[:, columns[:2]], as_complex(rows.take(columns[2:], 1)))
    for part in opened.values():
        part.blocks.close(frequency)


def _by_level(
    text: Text, rows: RealArray, column: int | None
) -> Iterator[tuple[float | None, RealArray]]:
    if column is None:
        yield None, rows
        return
    if not np.isfinite(levels := rows[:, column]).all():
        raise text.error("a position at or above this line is not a finite number; correct it")
    for level in np.unique(levels):
        yield float(level), rows[levels == level]


def _write_header(
    stream: BinaryIO, grid: RegularGrid, index: int, result: str, titles: list[str]
) -> None:
    samples = grid.samples
    if index == 0:
        kind = "Far field" if samples.radius is None else "Electric near field"
        write_lines(stream, f"##File Type: {kind}", "##File Format: 4", "** Written by fieldfold")
    lines = ["", f"#Frequency: {samples.frequency[index]:.16E}", "#Coordinate System: Spherical"]
    if (frame := samples.frame) != Frame():
        vectors = np.array([frame.position, frame.x_axis, np.cross(frame.z_axis, frame.x_axis)])
        for key, vector in zip(("Origin", "U-Vector", "V-Vector"), vectors, strict=True):
            lines.append(f"#{key}: ({', '.join(f'{value:.16E}' for value in vector)})")
    write_lines(
        stream,
        *lines,
        *["#No. of Radius Samples: 1"] * (samples.radius is not None),
        f"#No. of Theta Samples: {len(grid.theta)}",
        f"#No. of Phi Samples: {len(grid.phi)}",
        f"#Result Type: {result}",
        "#No. of Header Lines: 1",
        "#" + " ".join(f'"{title}"'.rjust(18) for title in titles),
    )


def _parts_of(*names: str) -> list[str]:
    return [f"{part}({name})" for name in names for part in ("Re", "Im")]


def write_far(samples: SphereSamples, stream: BinaryIO) -> None:
    """Write a block per frequency, with directivities if the whole sphere is there to give them."""
    grid = far_field_grid(samples)
    require_frequency(samples.frequency, samples.source)
    theta, phi = np.meshgrid(grid.theta, grid.phi)
    for index in range(len(samples.frequency)):
        fields = [part.T for part in grid.fields(index)]
        columns: list[RealArray | ComplexArray] = [theta, phi, *fields]
        titles, result = ["Theta", "Phi", *_parts_of("Etheta", "Ephi")], "Far Field Values"
        if grid.is_whole_sphere and (power := grid.radiated_power(index)) > 0:
            shares = [2 * math.pi * abs(part) ** 2 / (IMPEDANCE * power) for part in fields]
            shares.append(shares[0] + shares[1])
            columns += [10 * np.log10(np.maximum(share, _NULL_LEVEL)) for share in shares]
            result = "Directivity"
            titles += [f"Directivity({name})" for name in ("Theta", "Phi", "Total")]
        _write_header(stream, grid, index, result, titles)
        write_rows(stream, columns)


def write_near(samples: SphereSamples, stream: BinaryIO) -> None:
    """Write a block per frequency of a spherical near field."""
    if samples.radius is None:
        raise InputError("this format holds only near fields, and this is a far field; write .ffe")
    samples.require_complete()
    grid = regular_grid(samples)
    if not isinstance(samples, SphereFields):
        warn(OutputWarning, "these samples have no radial component, so the file's Er is zero")
    theta, phi = np.meshgrid(grid.theta, grid.phi)
    radius = np.full(theta.shape, samples.radius)
    titles = ["Radius", "Theta", "Phi", *_parts_of("Er", "Etheta", "Ephi")]
    for index in range(len(samples.frequency)):
        fields = [grid.radial(index), *grid.fields(index)]
        _write_header(stream, grid, index, "Electric Field Values", titles)
        write_rows(stream, [radius, theta, phi, *(part.T for part in fields)])


FORMATS = [
    Format("ffe", read, recognises_far, write_far, (ON_SPHERE,), keeps=("frame",)),
    Format("efe", read, recognises_near, write_near, (ON_SPHERE,), keeps=("frame", "e_r")),
]
