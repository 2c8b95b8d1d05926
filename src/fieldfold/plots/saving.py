"""A figure as PNG, SVG or PDF, whole or not at all."""

from numbers import Real
from pathlib import Path

from matplotlib.axes import Axes

from fieldfold.errors import InputError
from fieldfold.files import PathLike, check_output, open_output
from fieldfold.plots.canvas import figure_of

DPI = 150

# Without a date, the same picture gives the same PNG and PDF bytes.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
_LEAST_DPI, _MOST_DPI = 20, 1200


def check_picture_output(path: PathLike, *, dpi: float = DPI, overwrite: bool = True) -> str:
    """Refuse, before the work, a place or a name that a picture cannot take. Gives its format."""
    check_output(path, overwrite=overwrite)
    if (name := Path(path).suffix.lower().removeprefix(".")) not in _METADATA:
        raise InputError(f"{path}: the name of a picture must end in .png, .svg or .pdf")
    if not (isinstance(dpi, Real) and _LEAST_DPI <= dpi <= _MOST_DPI):
        raise InputError(f"--dpi must be from {_LEAST_DPI} to {_MOST_DPI}, not {dpi!r}")
    return name


def save(ax: Axes, path: PathLike, *, dpi: float = DPI, overwrite: bool = True) -> None:
    """Write the figure that holds `ax`. In SVG and PDF, `dpi` is that of the maps and surfaces."""
    name = check_picture_output(path, dpi=dpi, overwrite=overwrite)
    with open_output(path, overwrite=overwrite) as stream:
        figure_of(ax).savefig(stream, format=name, dpi=dpi, metadata=_METADATA[name])
