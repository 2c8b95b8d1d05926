"""Tables in text with any separator, and the neutral layout as CSV."""

import math
import re
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.samples import SphereSamples, require_frequency
from fieldfold.formats.request import Request
from fieldfold.formats.source import Source
from fieldfold.formats.tables.cells import CellReader, quoted_cells
from fieldfold.formats.tables.heading import MOST_TITLE_ROWS, Heading, heading_of, no_heading
from fieldfold.formats.tables.table import samples_of
from fieldfold.formats.text.cursor import Text
from fieldfold.formats.text.numbers import parse_line, parse_plain_rows, write_lines, write_rows

_SEPARATORS = ("\t", ";", ",", "|", None)
"""None stands for runs of spaces."""
_SPACED_TITLE = re.compile(r'"[^"]*"|[^\s"]+(?: ?\[[^\]]*\]| \([^)]*\))*')


def _cells(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return [cell.strip('"') for cell in line.split()]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    return quoted_cells(line, separator)


def _title_splits(line: str) -> Iterator[tuple[str | None, list[str]]]:
    line = re.sub(r"^\s*(?:#+|%+|!|//) *", "", line[:100_000])
    for separator in _SEPARATORS[:-1]:
        if separator and separator in line:
            yield separator, _cells(line, separator)
    yield None, re.split(r"\s{2,}", line.strip())
    yield None, [cell.strip('"') for cell in _SPACED_TITLE.findall(line[:4000])]


def _find_heading(text: Text, request: Request) -> tuple[Heading, str | None, int]:
    """The heading, the separator and the number of cells in a row."""
    above: list[str] = []
    likeliest: list[str] = []
    while (line := text.peek()) is not None and len(above) < MOST_TITLE_ROWS:
        is_numbers = len(parse_line(line[:4000]) or ()) > 2
        splits = list(_title_splits(line))
        found = [
            (heading, separator, len(cells))
            for separator, cells in splits
            if (heading := heading_of(cells, request, above))
        ]
        if found and is_numbers:
            return found[0]
        stripped = text.line("the titles")
        if any(title.isdecimal() for title in request.columns.values()):
            # Column numbers would also fit the words of a caption.
            below = text.peek() or ""
            found = [choice for choice in found if len(_cells(below, choice[1])) == choice[2]]
        if found:
            return max(found, key=lambda choice: len(choice[0].columns))
        if not is_numbers:
            likeliest = max(likeliest, splits[0][1], key=len)
        above.append(stripped)
    raise no_heading(request, likeliest)


def read(source: Source, request: Request) -> SphereSamples | PlaneSamples:
    """Read a table, wherever its row of titles is among the first lines."""
    text = Text(source)
    heading, separator, width = _find_heading(text, request)
    cells = CellReader(heading, width, request, "line")
    if (line := text.peek()) is not None and cells.take_units(_cells(line, separator)):
        text.line("the units")
    return samples_of(cells.heading, _batches(text, cells, separator), request)


def _batches(text: Text, cells: CellReader, separator: str | None) -> Iterator[RealArray]:
    while lines := text.batch():
        first = text.number - len(lines) + 1
        if (rows := parse_plain_rows(lines, cells.width, separator)) is not None:
            cells.take_plain(first, lines)
            yield rows[:, cells.heading.indices]
        else:
            yield cells.rows(
                (number, _cells(line, separator)) for number, line in enumerate(lines, first)
            )
    cells.finish()


def write(samples: SphereSamples | PlaneSamples, stream: BinaryIO) -> None:
    """Write the neutral layout in long form, with every digit."""
    if len(samples.frequency) > 1:
        require_frequency(samples.frequency, samples.source)
    if len(np.unique(samples.frequency)) < len(samples.frequency):
        raise InputError("a table cannot hold two patterns at one frequency; write .npz instead")
    if isinstance(samples, PlaneSamples):
        x, y = np.meshgrid(samples.x, samples.y) if samples.is_grid else (samples.x, samples.y)
        positions, level = {"x_m": x, "y_m": y}, {"z_m": samples.z}
    else:
        theta, phi = samples.theta_deg, samples.phi_deg
        if samples.is_grid:
            theta, phi = np.meshgrid(theta, phi, indexing="ij")
        positions, level = {"theta_deg": theta, "phi_deg": phi}, {"radius_m": samples.radius}
    count = next(iter(positions.values())).size
    positions |= {name: np.full(count, value) for name, value in level.items() if value is not None}
    known = not math.isnan(samples.frequency[0])
    parts = [f"{name}_{part}" for name in samples.components for part in ("re", "im")]
    bars = samples.error_bars if isinstance(samples, PlaneSamples) else {}
    write_lines(stream, ",".join(["frequency_hz"] * known + [*positions, *parts, *bars]))
    for index, frequency in enumerate(samples.frequency):
        fields = [values[index] for values in (*samples.components.values(), *bars.values())]
        columns = [np.full(count, frequency)] * known + [*positions.values()]
        write_rows(stream, [*columns, *fields], "%r", ",")
