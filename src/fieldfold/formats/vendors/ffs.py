"""CST's far-field source, .ffs, version 3.0."""

from dataclasses import astuple
from typing import BinaryIO

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.samples import Frame, SphereSamples, Vector, require_frequency
from fieldfold.formats.assembly import sphere_samples
from fieldfold.formats.blocks import Blocks
from fieldfold.formats.interface import ON_SPHERE, Format, Request
from fieldfold.formats.text.cursor import Text, quote
from fieldfold.formats.text.numbers import as_complex, write_lines, write_rows
from fieldfold.formats.vendors.even_grids import far_field_grid


def recognises(head: list[str]) -> bool:
    """The title, or the data type on a line of its own."""
    lines = [line.lower() for line in head[:8]]
    return "farfield" in lines or any("cst farfield source" in line for line in lines)


def _skip_labels(text: Text) -> None:
    while (text.peek() or "").lstrip().startswith("//"):
        text.line("a label")


def _numbers(text: Text, what: str, count: int = 1) -> list[float]:
    _skip_labels(text)
    return text.numbers(what, count)


def _vector(text: Text, what: str) -> Vector:
    x, y, z = _numbers(text, what, 3)
    return x, y, z


def read(text: Text, request: Request) -> SphereSamples:
    """Read every frequency; the position and axes become the frame."""
    (version,) = _numbers(text, "the version")
    if not 3 <= version < 4:
        raise text.error(f"this is version {version:g} of .ffs; export it again as version 3.0")
    _skip_labels(text)
    if (kind := text.line("the data type")).lower() != "farfield":
        raise text.error(f"the data type is {quote(kind)}; export it again as Farfield")
    count = text.count(_numbers(text, "the frequency count")[0], "the frequency count")
    text.require_size(count, 12)
    frame = Frame(*(_vector(text, what) for what in ("the position", "the z axis", "the x axis")))
    frequencies = []
    for _ in range(count):
        for power in ("radiated", "accepted", "stimulated"):
            _numbers(text, f"the {power} power")
        frequencies += _numbers(text, "a frequency")
    blocks = Blocks()
    for frequency in frequencies:
        sizes = _numbers(text, "the numbers of phi and theta samples", 2)
        columns, rings = (text.count(size, "the number of samples") for size in sizes)
        text.require_size(columns * rings, 6)
        _skip_labels(text)
        for rows in text.rows(columns * rings, 6):
            blocks.add(rows[:, 1::-1], as_complex(rows[:, 2:]))
        blocks.close(frequency)
    _skip_labels(text)
    text.require_end()
    return sphere_samples(request, blocks.pattern(request), frame=frame)


def write(samples: SphereSamples, stream: BinaryIO) -> None:
    """Write a whole sphere. All three powers are the radiated one: lossless and matched."""
    grid = far_field_grid(samples)
    require_frequency(samples.frequency, samples.source)
    if not grid.is_whole_sphere or grid.phi[0] != 0:
        raise InputError(
            "CST needs theta from 0 to 180 and phi from 0 to 360 degrees, and these samples do "
            "not cover that; write .ffe, .cut or .npz instead"
        )
    entries = {
        "Version:": "3.0",
        "Data Type": "Farfield",
        "#Frequencies": str(len(samples.frequency)),
    }
    for label, vector in zip(("Position", "zAxis", "xAxis"), astuple(samples.frame), strict=True):
        entries[label] = " ".join(f"{value:.16e}" for value in vector)
    header = (f"// {label}\n{value}\n" for label, value in entries.items())
    write_lines(stream, "// CST Farfield Source File\n", *header)
    write_lines(stream, "// Radiated/Accepted/Stimulated Power , Frequency")
    for index, frequency in enumerate(samples.frequency):
        write_lines(stream, *[f"{grid.radiated_power(index):.11e}"] * 3, f"{frequency:.16e}", "")
    theta, phi = np.meshgrid(grid.theta, grid.phi)
    sizes = f"// >> Total #phi samples, total #theta samples\n{len(grid.phi)} {len(grid.theta)}"
    titles = "// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi):"
    for index in range(len(samples.frequency)):
        write_lines(stream, "", sizes, "", titles)
        write_rows(stream, [phi, theta, *(part.T for part in grid.fields(index))], "% .11e")


FORMATS = [Format("ffs", read, recognises, write, (ON_SPHERE,), keeps=("frame",))]
