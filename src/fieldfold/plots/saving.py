"""A figure as PNG, SVG or PDF, whole or not at all."""

from numbers import Real
from pathlib import Path

from matplotlib.axes import Axes

from fieldfold.errors import InputError
from fieldfold.files import PathLike, check_output, open_output
from fieldfold.parameters import option
from fieldfold.plots.canvas import figure_of

DPI = 150

# Without a date, the same picture gives the same PNG and PDF bytes.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
_MIN_DPI, _MAX_DPI = 20, 1200
"""Below the first the text is illegible, and above the second an overview takes over 500 MB."""


def check_picture_output(path: PathLike, *, dpi: float = DPI, overwrite: bool = True) -> str:
    """Refuse, before the work, a place or a name that a picture cannot take. Gives its format."""
    check_output(path, overwrite=overwrite)
    if (name := Path(path).suffix.lower().removeprefix(".")) not in _METADATA:
        raise InputError(f"{path}: the name of a picture must end in .png, .svg or .pdf")
    if not (isinstance(dpi, Real) and _MIN_DPI <= dpi <= _MAX_DPI):
        raise InputError(f"{option('dpi')} must be from {_MIN_DPI} to {_MAX_DPI}, not {dpi!r}")
    return name


def save(ax: Axes, path: PathLike, *, dpi: float = DPI, overwrite: bool = True) -> None:
    """Write the whole figure that holds the axes to a file.

    Args:
        ax: any axes of the figure.
        path: a .png, .svg or .pdf file.
        dpi: the resolution in pixels per inch. In SVG and PDF it applies to maps and surfaces.
        overwrite: whether to replace a file that exists.

    Returns:
        None.

    Examples:
        >>> import fieldfold as ff
        >>> from pathlib import Path
        >>> ff.plots.save(ff.plots.cuts(ff.datasets.dipole()), "cuts.pdf")
        >>> Path("cuts.pdf").read_bytes()[:4]
        b'%PDF'
    """
    name = check_picture_output(path, dpi=dpi, overwrite=overwrite)
    with open_output(path, overwrite=overwrite) as stream:
        figure_of(ax).savefig(stream, format=name, dpi=dpi, metadata=_METADATA[name])
