"""`plot`: a plot of any file or result."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from fieldfold import progress
from fieldfold.api.arguments.sources import is_path, name_of, open_field, restate, split_reading
from fieldfold.api.by_kind.array_plots import plotted
from fieldfold.api.options.declaration import verb
from fieldfold.api.options.viewing import PlotOptions
from fieldfold.errors import InputError
from fieldfold.fields.meaning import Fault
from fieldfold.fields.results.induced_currents import Currents
from fieldfold.fields.results.measurement_plan import Plan
from fieldfold.fields.results.surface_basis import Basis
from fieldfold.fields.samples import SphereSamples
from fieldfold.formats import detect_format, read
from fieldfold.formats.catalogue import format_named
from fieldfold.formats.reading import is_field, is_target
from fieldfold.notebooks import showing
from fieldfold.parameters import option
from fieldfold.plots.canvas import figure_of, heading, literal
from fieldfold.plots.kinds import KINDS, kind_for
from fieldfold.plots.saving import check_picture_output, save

_FOR_THE_FIGURE = ("source", "kind", "title", "ax", "output", "dpi", "overwrite", "show")
"""The other options are for reading, or for the function that draws the chosen kind."""


@verb(PlotOptions)
def plot(options: PlotOptions) -> Axes:
    """Plot a pattern, a model, a scan, a plan or currents.

    In a notebook, the figure appears when the cell ends. In a script, it appears with
    `pyplot.show()` if pyplot was imported before, or at once with `show=True`. With `output`, it is
    only written to that file, which needs no screen. `fieldfold.plots` has a function for each kind
    of plot.

    If `reference` is a path, the reading options apply to that file.

    Returns:
        The Matplotlib axes. If the figure has several panels, the others are in `ax.figure.axes`.

    Raises:
        InputError: if `kind` or an option does not suit the data.

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> ax = ff.plot(ff.datasets.dipole(), "cuts", frequency="1GHz", output="cuts.svg")
        >>> print(f"{np.nanmax(ax.lines[0].get_ydata()):.2f} dBi")
        1.76 dBi
    """
    ax = draw(options)[0]
    if options.show:
        showing.show(figure_of(ax))
    elif options.show is None and options.ax is None and options.output is None:
        showing.offer(figure_of(ax))
    return ax


def draw(options: PlotOptions) -> tuple[Axes, str]:
    """`plot`, with the kind that it chose."""
    kind, output, title = options.kind, options.output, options.title
    if kind is not None and (kind := str(kind).lower()) not in KINDS:
        raise InputError(f"{option('kind')} must be one of {', '.join(KINDS)}, not {kind!r}")
    if output is not None:
        check_picture_output(output, dpi=options.dpi, overwrite=options.overwrite)
    drawing = {
        name: value
        for name, value in options.given().items()
        if name not in _FOR_THE_FIGURE and not options.declared()[name].heading
    }
    progress.report("reading")
    data = _open_inputs(options.source, options.reading(), drawing)
    if kind == "echo" and isinstance(data, Currents) and data.echo_width is not None:
        data = data.echo_width
    if is_target(data):
        drawing.pop("rcs", None)  # a target's levels are always cross sections
    data, subject = plotted(data, kind, drawing, options)
    progress.report("drawing")
    try:
        kind, chosen = kind_for(data, kind, drawing)
        ax = chosen.draw(data, options.ax, **drawing)
    except InputError as error:
        name, message = name_of(options.source), str(error).removeprefix("the input: ")
        is_named = message.startswith((name, Path(name).name)) or name == "the input"
        raise InputError(message if is_named else f"{name}: {message}") from None
    if options.ax is None:
        names = filter(None, map(_file_name, (options.source, options.reference)))
        usual = ": ".join(filter(None, [" against ".join(names), subject]))
        if words := usual if title is None else title:
            heading(figure_of(ax), words)
    elif title is not None:
        literal(ax.title, title)
    if output is not None:
        progress.report("writing")
        save(ax, output, dpi=options.dpi, overwrite=options.overwrite)
    return ax, kind


def _file_name(source: object) -> str:
    return Path(source).name if is_path(source) else getattr(source, "source", "")


def _open_inputs(source: object, reading: dict[str, Any], drawing: dict[str, Any]) -> object:
    """The data. `drawing` loses what served to read it, and gains the reference's data."""
    used: set[str] = set()
    if is_path(reference := drawing.get("reference")):
        drawing["reference"] = _open_file(reference, reading, drawing, used)
        reading = {}
    if is_path(source):
        source = _open_file(source, reading, drawing, used)
    elif reading:
        source = open_field(source, **reading)
    for name in used:
        del drawing[name]
    return source


def _open_file(
    path: Any, reading: dict[str, Any], drawing: dict[str, Any], used: set[str]
) -> object:
    """The contents of a file, with a frequency or radius that it lacks taken from `drawing`."""
    name = format_named(reading["format"]) if "format" in reading else ""
    name = name or ("" if reading.get("ports") and Path(path).is_dir() else detect_format(path))
    given = {}
    reading, later = split_reading(reading)
    if name not in ("fold", "sph") and drawing.get("radius", math.inf) != math.inf:
        given["radius"] = drawing["radius"]
    data: Any = read(path, **reading, **given)
    if isinstance(data, Basis):
        raise InputError(
            f"{path}: it holds a surface's basis; give it to recover as {option('rom')}"
        )
    if not is_field(data):
        return read(path, **reading, **later) if later else data
    if "frequency" in drawing and np.isnan(data.frequency).all():
        count = len(data.frequency)
        if np.size(drawing["frequency"]) != count:
            raise InputError(
                f"{path}: it holds {count} pattern{'s' * (count > 1)} and states no frequency; "
                f"give {option('frequency')} one for each, in the file's order, and pick one with "
                f"{option('index')}"
            )
        given["frequency"] = drawing["frequency"]
        data = open_field(path, **reading, **given)
    used.update(given)
    data = restate(data, path, later)
    if isinstance(data, SphereSamples) and data.fault is Fault.POSITIONS_ONLY:
        return Plan(*data.directions(), None)
    return data
