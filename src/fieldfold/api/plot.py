"""A picture of any file or result: the twin of `fieldfold plot`."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from fieldfold.api.pictures import KINDS, kind_for
from fieldfold.api.sources import Source, finish_reading, name_of, opened, split_reading
from fieldfold.errors import InputError
from fieldfold.fields import restating
from fieldfold.fields.meaning import Fault
from fieldfold.fields.results.contour_currents import Currents
from fieldfold.fields.results.measurement_plan import Plan
from fieldfold.fields.results.surface_basis import Basis
from fieldfold.fields.samples import SphereSamples
from fieldfold.files import PathLike
from fieldfold.formats import detect_format, read, read_field
from fieldfold.formats.catalogue import format_named
from fieldfold.formats.reading import is_field
from fieldfold.parameters import option
from fieldfold.plots.canvas import figure_of, heading, literal
from fieldfold.plots.saving import DPI, check_picture_output, save
from fieldfold.progress import report

_READING = ("format", "conjugate", "part", "columns", "length_unit", "circular_basis", "past_pole")


@dataclass(frozen=True)
class Picture:
    """The axes that were drawn on, and the kind of picture that they show."""

    ax: Axes
    kind: str


def plot(
    source: object,
    kind: str | None = None,
    *,
    frequency: ArrayLike | None = None,
    reference: Source | None = None,
    basis: str | None = None,
    title: str | None = None,
    ax: Axes | None = None,
    output: PathLike | None = None,
    dpi: float = DPI,
    overwrite: bool = True,
    **options: Any,
) -> Axes:
    """Draw a file or a result, and write the figure as PNG, SVG or PDF if `output` is given.

    Args:
        source: the path of any file that fieldfold reads or writes, or what a function returned.
        kind: "overview", "cuts", "map", "3d", "band", "spectrum", "modes", "error", "convergence",
            "positions", "scan", "error-bars", "currents" or "echo". By default, the first that
            suits the data and the options.
        frequency: in Hz, the one to show; by default, the middle one. For a file that states none,
            one for each pattern, of which `index` picks one.
        reference: for "error" and "cuts", the field to compare with.
        basis: "theta-phi", "ludwig3" or "circular"; by default, what suits the field at its peak.
        title: by default, the file's name. It is drawn as plain text.
        ax: where to draw. By default, a new figure that needs no screen and is unknown to pyplot.
        options: those of the function in `fieldfold.plots` that draws this kind, and those of
            `read`. With a `reference` that is a path, the latter are for that file.

    Returns:
        The axes; of several panels, the first. The rest are in `ax.figure.axes`.

    Example:
        >>> plot("horn.fold", "cuts", frequency=9.4e9, output="cuts.svg")  # doctest: +SKIP
    """
    options |= {"frequency": frequency, "reference": reference, "basis": basis}
    return picture(source, kind, title, ax, output, dpi, overwrite, options).ax


def picture(
    source: Any,
    kind: str | None,
    title: str | None,
    ax: Axes | None,
    output: PathLike | None,
    dpi: float,
    overwrite: bool,
    options: dict[str, Any],
) -> Picture:
    """`plot`, with the kind that it chose."""
    if kind is not None and (kind := str(kind).lower()) not in KINDS:
        raise InputError(f"--kind must be one of {', '.join(KINDS)}, not {kind!r}")
    if output is not None:
        check_picture_output(output, dpi=dpi, overwrite=overwrite)
    options = {
        name: value
        for name, value in options.items()
        if value is not None and (value is not False or name == "polar")
    }
    report("reading")
    names = [source, options.get("reference")]
    data = _inputs(source, options)
    if kind == "echo" and isinstance(data, Currents) and data.echo_width is not None:
        data = data.echo_width
    report("drawing")
    try:
        kind, chosen = kind_for(data, kind, options)
        drawn = chosen.draw(data, ax, **options)
    except InputError as error:
        name, message = name_of(source), str(error).removeprefix("the input: ")
        is_named = message.startswith((name, Path(name).name)) or name == "the input"
        raise InputError(message if is_named else f"{name}: {message}") from None
    if ax is None:
        words = " against ".join(filter(None, map(_file_name, names))) if title is None else title
        if words:
            heading(figure_of(drawn), words)
    elif title is not None:
        literal(drawn.title, title)
    if output is not None:
        report("writing")
        save(drawn, output, dpi=dpi, overwrite=overwrite)
    return Picture(drawn, kind)


def _is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def _file_name(source: Any) -> str:
    return Path(source).name if _is_path(source) else getattr(source, "source", "")


def _inputs(source: Any, options: dict[str, Any]) -> object:
    """The data. `options` lose what served to read it, and gain the reference's data."""
    reading = {name: options.pop(name) for name in _READING + restating.OPTIONS if name in options}
    used: list[set[str]] = []
    if _is_path(reference := options.get("reference")):
        options["reference"] = _opened(reference, reading, options, used)
        reading = {}
    if _is_path(source):
        source = _opened(source, reading, options, used)
    elif reading:
        source = opened(source, **reading)
    for name in set().union(*used):
        del options[name]
    return source


def _opened(
    path: Any, reading: dict[str, Any], options: dict[str, Any], used: list[set[str]]
) -> object:
    """The contents of a file, with a frequency or radius that it lacks taken from `options`."""
    name = format_named(reading["format"]) if "format" in reading else detect_format(path)
    given = {}
    reading, later = split_reading(reading)
    if name not in ("fold", "sph") and options.get("radius", math.inf) != math.inf:
        given["radius"] = options["radius"]
    data = read(path, **reading, **given)
    if isinstance(data, Basis):
        raise InputError(
            f"{path}: it holds a surface's basis; give it to recover as {option('rom')}"
        )
    if not is_field(data):
        return read(path, **reading, **later) if later else data
    if "frequency" in options and np.isnan(data.frequency).all():
        count = len(data.frequency)
        if np.size(options["frequency"]) != count:
            raise InputError(
                f"{path}: it holds {count} pattern{'s' * (count > 1)} and states no frequency; "
                "give --frequency one for each, in the file's order, and pick one with --index"
            )
        given["frequency"] = options["frequency"]
        data = read_field(path, **reading, **given)
    used.append(set(given))
    data = finish_reading(data, path, later)
    if isinstance(data, SphereSamples) and data.fault is Fault.POSITIONS_ONLY:
        return Plan(*data.directions(), None)
    return data
