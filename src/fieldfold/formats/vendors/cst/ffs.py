"""CST's far-field source, .ffs, versions 2.1 and 3.0."""

from dataclasses import astuple
from typing import BinaryIO

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.samples import Frame, SphereSamples, Vector, require_frequency
from fieldfold.formats.assembly import sphere_samples
from fieldfold.formats.blocks import Blocks
from fieldfold.formats.interface import ON_SPHERE, Format, Request
from fieldfold.formats.powers.stand_ins import completed_powers, stated_watts
from fieldfold.formats.text.cursor import Text, quote
from fieldfold.formats.text.numbers import as_complex, parse_line, write_lines, write_rows
from fieldfold.formats.vendors.even_grids import far_field_grid, whole_sphere_power

_COMMENT = "//"
_POWERS = {"radiated": "radiated", "accepted": "accepted", "incident": "stimulated"}
"""CST's name for each power, in the order of the file."""
_NOT_KNOWN = "not known:"
"""On the label of the powers, this lists those that `write` had to stand in for."""


def recognises(head: list[str]) -> bool:
    """The title, or the data type below the version."""
    values = list(filter(None, (line.partition(_COMMENT)[0].strip() for line in head[:8])))
    return any("cst farfield source" in line.lower() for line in head[:8]) or (
        len(values) > 1 and values[1].lower() == "farfield" and bool(parse_line(values[0]))
    )


def _skip_labels(text: Text) -> str:
    """Pass over any labels, and give the last."""
    label = ""
    while (text.peek() or "").lstrip().startswith(_COMMENT):
        label = text.line("a label")
    return label


def _numbers(text: Text, what: str, count: int = 1) -> list[float]:
    _skip_labels(text)
    return text.numbers(what, count, comment=_COMMENT)


def _vector(text: Text, what: str) -> Vector:
    x, y, z = _numbers(text, what, 3)
    return x, y, z


def read(text: Text, request: Request) -> SphereSamples:
    """Read every frequency; the position and axes become the frame."""
    (version,) = _numbers(text, "the version")
    if not 2.1 <= version < 4:
        raise text.error(f"this is version {version:g} of .ffs; export it again as version 3.0")
    _skip_labels(text)
    if (kind := text.line("the data type").partition(_COMMENT)[0].strip()).lower() != "farfield":
        raise text.error(f"the data type is {quote(kind)}; export it again as Farfield")
    count = 1  # version 2.1 has one frequency, and no count
    if version >= 3:
        count = text.count(_numbers(text, "the frequency count")[0], "the frequency count")
    text.require_size(count, 12)
    frame = Frame(*(_vector(text, what) for what in ("the position", "the z axis", "the x axis")))
    frequencies = _read_powers(text, request, count)
    blocks = Blocks()
    for frequency in frequencies:
        sizes = _numbers(text, "the numbers of phi and theta samples", 2)
        columns, rings = (text.count(size, "the number of samples") for size in sizes)
        text.require_size(columns * rings, 6)
        _skip_labels(text)
        for rows in text.rows(columns * rings, 6, comment=_COMMENT):
            blocks.add(rows[:, 1::-1], as_complex(rows[:, 2:]))
        blocks.close(frequency)
    _skip_labels(text)
    text.require_end()
    return sphere_samples(request, blocks.pattern(request), frame=frame)


def _read_powers(text: Text, request: Request, count: int) -> list[float]:
    """Record the powers, and give their frequencies."""
    unknown = _skip_labels(text).partition(_NOT_KNOWN)[2]
    titles = [*(f"the {title} power" for title in _POWERS.values()), "a frequency"]
    *powers, frequency = np.array([[_numbers(text, t)[0] for t in titles] for _ in range(count)]).T
    for (name, title), watts in zip(_POWERS.items(), powers, strict=True):
        if title not in unknown:
            request.state_powers(**{name: stated_watts(watts)})
    return list(frequency.tolist())


def write(samples: SphereSamples, stream: BinaryIO) -> None:
    """Write a whole sphere. Unknown powers are those of a matched and lossless antenna."""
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
    watts, known = completed_powers(samples, whole_sphere_power(samples), ["accepted", "incident"])
    unknown = ", ".join(title for name, title in _POWERS.items() if np.isnan(known[name]).any())
    remark = f" ({_NOT_KNOWN} {unknown})" if unknown else ""
    write_lines(stream, f"// Radiated/Accepted/Stimulated Power , Frequency{remark}")
    for index, frequency in enumerate(samples.frequency):
        powers = (f"{watts[name][index]:.11e}" for name in _POWERS)
        write_lines(stream, *powers, f"{frequency:.16e}", "")
    # PyAEDT looks angles up by their text, which must have CST's own three decimals.
    is_round = all(abs(axis - axis.round(3)).max() < 1e-9 for axis in (grid.theta, grid.phi))
    styles = ["%8.3f" if is_round else "%14.9f"] * 2 + ["% .11e"] * 4
    theta, phi = np.meshgrid(grid.theta, grid.phi)
    sizes = f"// >> Total #phi samples, total #theta samples\n{len(grid.phi)} {len(grid.theta)}"
    titles = "// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi):"
    for index in range(len(samples.frequency)):
        write_lines(stream, "", sizes, "", titles)
        write_rows(stream, [phi, theta, *(part.T for part in grid.fields(index))], styles)


FORMATS = [Format("ffs", read, recognises, write, (ON_SPHERE,), keeps=("frame",))]
