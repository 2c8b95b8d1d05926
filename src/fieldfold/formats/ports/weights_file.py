"""The weights of a beam: a CSV file with the columns port, re and im."""

import cmath
import csv
import math
from collections.abc import Callable, Sequence

import numpy as np

from fieldfold.arrays import ComplexArray
from fieldfold.errors import InputError, InputWarning, warn
from fieldfold.fields.ports.array_samples import list_ports, port_index
from fieldfold.files import PathLike
from fieldfold.formats.source import open_source
from fieldfold.formats.text.cursor import Text, quote

_CARTESIAN = ("port", "re", "im")
_COLUMNS: dict[tuple[str, ...], Callable[[float, float], complex]] = {
    _CARTESIAN: complex,
    ("port", "amplitude", "phase_deg"): lambda size, deg: cmath.rect(size, math.radians(deg)),
    ("port", "amplitude_db", "phase_deg"): lambda db, deg: cmath.rect(
        10 ** (db / 20), math.radians(deg)
    ),
}
_TITLES = " or ".join(",".join(titles) for titles in _COLUMNS)


def read_weights(path: PathLike, ports: Sequence[str]) -> ComplexArray:
    """(N,) the weight of each of `ports`. One that has no row is not driven, with a warning."""
    weights: dict[int, complex] = {}
    with open_source(path) as source:
        text, titles = Text(source), None
        for line in text:
            if line.startswith("#"):
                continue
            cells = _cells(text, line)
            if titles is None:
                titles = tuple(cell.lower() for cell in cells)
                if titles in _COLUMNS:
                    continue
                if titles[0] == "port" and "port" not in ports:
                    raise text.error(f"the titles must be {_TITLES}, not {quote(line)}")
                titles = _CARTESIAN
            try:
                index = port_index(ports, cells[0])
            except InputError as error:
                raise text.error(str(error)) from None
            if index in weights:
                raise text.error(f"port {ports[index]} has a second row; keep one")
            weights[index] = _weight(text, cells, _COLUMNS[titles])
        if not any(weights.values()):
            raise InputError("it drives no port; give at least one weight that is not zero")
    if idle := [name for index, name in enumerate(ports) if index not in weights]:
        warn(
            InputWarning,
            f"{path}: {len(idle)} of the {len(ports)} ports have no row, and are not driven "
            f"({list_ports(idle)}); give them the weight 0 to confirm",
        )
    return np.array([weights.get(index, 0) for index in range(len(ports))], complex)


def _cells(text: Text, line: str) -> list[str]:
    """The name and the two numbers of a row. With semicolons, the numbers may have commas."""
    delimiter = next((mark for mark in ";\t" if line.count(mark) == 2), ",")
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = []
    if len(cells) < 3:
        raise text.unexpected(f"three cells, under the titles {','.join(_CARTESIAN)}", line)
    # HFSS has commas in its names, like A[1,2]feed, which people seldom put in quotes.
    return [delimiter.join(cells[:-2]).strip(), *(x.strip().replace(",", ".") for x in cells[-2:])]


def _weight(text: Text, cells: list[str], combine: Callable[[float, float], complex]) -> complex:
    try:
        weight = combine(float(cells[1]), float(cells[2]))
    except (ValueError, OverflowError):
        weight = complex(math.nan)
    if not cmath.isfinite(weight):
        raise text.unexpected("two finite numbers after the port's name", ",".join(cells[1:]))
    return weight
