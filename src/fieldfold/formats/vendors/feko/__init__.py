"""FEKO's far fields (.ffe) and electric near fields (.efe) on a sphere or a plane."""

import math
import re

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.samples import Frame
from fieldfold.fields.targets.scatter_samples import ScatterSamples
from fieldfold.formats.assembly import plane_samples, sphere_samples
from fieldfold.formats.blocks import gather_rows, pattern_of
from fieldfold.formats.interface import ON_SPHERE, Format, Request, Samples
from fieldfold.formats.ports import feko_ports
from fieldfold.formats.powers.stand_ins import over_frequency
from fieldfold.formats.targets import feko_waves
from fieldfold.formats.text.cursor import Text
from fieldfold.formats.text.numbers import as_complex, parse_line
from fieldfold.formats.vendors.feko.export import write_far, write_near
from fieldfold.formats.vendors.feko.field_blocks import Columns, Part, read_parts
from fieldfold.formats.vendors.gimbals import at_directions, uv_vectors

_VERSION_1_WIDTH = 9
"""Theta, phi, two complex components and three gains, with no header. FEKO 6.1 added headers."""


def recognises_far(head: list[str]) -> bool:
    """The file type is a far field."""
    return any(re.match(r"##\s*file type:\s*far", line, re.IGNORECASE) for line in head[:10])


def recognises_near(head: list[str]) -> bool:
    """Any other file with FEKO's keys, which the reader takes or refuses by its columns."""
    keys = re.compile(r"##\s*file type:|#no\. of \w+ samples:", re.IGNORECASE)
    return any(map(keys.match, head[:20]))


def is_version_1(head: list[str]) -> bool:
    """Whether it starts with a row, and no header."""
    return any(len(parse_line(line) or []) == _VERSION_1_WIDTH for line in head[:1])


def read_far(text: Text, request: Request) -> Samples | ArraySamples | ScatterSamples:
    """Read one request at all of its frequencies."""
    if is_version_1([text.peek() or ""]):
        return _read_version_1(text, request)
    return _read_parts(text, request)


def read_near(text: Text, request: Request) -> Samples | ArraySamples | ScatterSamples:
    """Read one request on one surface, at all of its frequencies."""
    if is_version_1([text.peek() or ""]):
        raise InputError(
            "it has no header, like FEKO's file format 1, and so does not state its coordinate "
            "system; export it from FEKO 6.1 or later"
        )
    return _read_parts(text, request)


def _read_parts(text: Text, request: Request) -> Samples | ArraySamples | ScatterSamples:
    parts = read_parts(text)
    if not request.ports and (waves := feko_waves.waves_in(parts, request)):
        return feko_waves.scattering_of(waves, request)
    if ports := feko_ports.ports_in(parts, request):
        return feko_ports.array_of(ports, samples_of, request)
    return samples_of(choose(parts, request), request)


def choose(parts: list[Part], request: Request) -> Part:
    """The part that the radius or the part's name or number picks."""
    at_radius = [part for part in parts if request.asks_for_radius(part.level or math.inf)]
    if request.part is None and at_radius:
        parts = at_radius
    names = [part.name for part in parts]
    # Phases refer to a block's own frame, so blocks in different frames are never one band.
    for what, vectors in (
        ("origin", [part.header.frame.position for part in parts]),
        ("z axis", [part.header.frame.z_axis for part in parts]),
        ("x axis", [part.header.frame.x_axis for part in parts]),
    ):
        if len(set(names)) < len(names) and len(set(vectors)) > 1:
            names = [
                f"{name}, {what} ({', '.join(f'{value:g}' for value in vector)})"
                for name, vector in zip(names, vectors, strict=True)
            ]
    return parts[request.choose(names)]


def samples_of(part: Part, request: Request) -> Samples:
    """The samples of one part, which is emptied. A grid over u and v becomes a point list."""
    if part.columns is None:
        raise InputError(part.refusal)
    frame, is_plane = part.header.frame, part.columns is Columns.PLANE
    if part.level is not None:
        request.note(f"its {'z' if is_plane else 'radial'} component is not kept")
    request.state_powers(**over_frequency(part.watts))
    half_turn = 180.0 if part.columns is Columns.SPHERE else None
    pattern = part.blocks.pattern(request, half_turn=half_turn)
    if part.columns is Columns.UV:
        pattern = pattern.as_list()
        pattern = at_directions(pattern, uv_vectors(pattern.second, pattern.first))
    if not is_plane:
        return sphere_samples(request, pattern, radius=part.level, frame=frame)
    if frame != Frame():
        request.note("positions and components refer to the origin and axes of its FEKO request")
    return plane_samples(request, pattern, z=part.level)


def _read_version_1(text: Text, request: Request) -> Samples:
    """A pattern follows another where the first direction comes again."""
    rows = gather_rows(text.rows_to_end(_VERSION_1_WIDTH), _VERSION_1_WIDTH)
    starts = np.flatnonzero((rows[:, :2] == rows[0, :2]).all(axis=1))
    blocks = np.split(rows, starts[1:])
    if any(not np.array_equal(block[:, :2], blocks[0][:, :2]) for block in blocks):
        raise InputError(
            "it has no header, like FEKO's file format 1, and its patterns differ in their "
            "directions; give each request its own file"
        )
    request.note("it has no header, and was read as FEKO's file format 1")
    patterns = ((math.nan, block[:, :2], as_complex(block[:, 2:6])) for block in blocks)
    return sphere_samples(request, pattern_of(request, patterns))


FORMATS = [
    Format(
        "ffe",
        read_far,
        recognises_far,
        write_far,
        (ON_SPHERE,),
        keeps=("frame",),
        recognises_if_named=is_version_1,
    ),
    Format(
        "efe",
        read_near,
        recognises_near,
        write_near,
        (ON_SPHERE,),
        keeps=("frame", "e_r"),
        recognises_if_named=is_version_1,
    ),
]
