"""The far-field data of HFSS, .ffd: rows without coordinates, phi running fastest."""

import math
import re
from typing import BinaryIO

import numpy as np

from fieldfold.fields.powers import HFSS_POWER
from fieldfold.fields.samples import SphereSamples, require_frequency
from fieldfold.formats.assembly import sphere_samples
from fieldfold.formats.blocks import NumberBuffer, Pattern
from fieldfold.formats.interface import ON_SPHERE, Format, Request
from fieldfold.formats.powers import ffd_metadata
from fieldfold.formats.text.cursor import Text
from fieldfold.formats.text.free_text import stated_frequency
from fieldfold.formats.text.numbers import parse_line, write_lines, write_rows
from fieldfold.formats.vendors.even_grids import far_field_grid

_LABELLED = re.compile(r"freq(?:uency|uencies)?\s+(.*)", re.IGNORECASE)


def recognises(head: list[str]) -> bool:
    """Two lines of three numbers, then a frequency label or a row of four."""
    widths = [len(parse_line(line) or ()) for line in head[:3]]
    return widths == [3, 3, 4] or (widths == [3, 3, 0] and bool(_LABELLED.match(head[2])))


def _range(text: Text, name: str) -> tuple[float, float, int]:
    start, stop, count = text.numbers(f"the start, stop and count of {name}", 3)
    return start, stop, text.count(count, f"the count of {name}")


def _labelled(text: Text, what: str) -> float:
    line = text.line(what)
    if not math.isnan(with_unit := stated_frequency(line)):
        return with_unit
    numbers = parse_line(match[1]) if (match := _LABELLED.fullmatch(line)) else None
    if not numbers or len(numbers) > 1:
        raise text.unexpected(what, line)
    return numbers[0]


def read(text: Text, request: Request) -> SphereSamples:
    """Read every frequency, or the one pattern of a file that names none."""
    theta, phi = _range(text, "theta"), _range(text, "phi")
    size, count = theta[2] * phi[2], 1
    if labelled := bool(_LABELLED.match((text.peek() or "").strip())):
        count = text.count(_labelled(text, "'Frequencies' and a count"), "the frequency count")
    text.require_size(count * size, 4)
    buffer, frequencies = NumberBuffer(), []
    for _ in range(count):
        frequencies.append(_labelled(text, "'Frequency' and a value") if labelled else math.nan)
        for rows in text.rows(size, 4):
            buffer.add(rows)
    text.require_end()
    values = buffer.complex(count, theta[2], phi[2], 2)
    pattern = Pattern(np.array(frequencies), np.linspace(*theta), np.linspace(*phi), values)
    ffd_metadata.state_powers(request, request.settle_frequency(pattern.frequency))
    return sphere_samples(request, pattern)


def write(samples: SphereSamples, stream: BinaryIO) -> None:
    """Write an even grid; a single pattern may go without its frequency."""
    grid = far_field_grid(samples)
    labelled = len(samples.frequency) > 1 or not math.isnan(samples.frequency[0])
    if labelled:
        require_frequency(samples.frequency, samples.source)
    for axis in (grid.theta, grid.phi):
        write_lines(stream, f"{axis[0]:.15g} {axis[-1]:.15g} {len(axis)}")
    if labelled:
        write_lines(stream, f"Frequencies {len(samples.frequency)}")
    for index, frequency in enumerate(samples.frequency):
        if labelled:
            write_lines(stream, f"Frequency {frequency:.16e}")
        write_rows(stream, grid.fields(index), "%.11e")


FORMATS = [
    Format(
        "ffd",
        read,
        recognises,
        write,
        (ON_SPHERE,),
        reference_power=HFSS_POWER,
        write_metadata=ffd_metadata.write_metadata,
    )
]
