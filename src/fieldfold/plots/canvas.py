"""Figures and axes that need no screen, and that pyplot does not know of."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.gridspec import GridSpec, GridSpecBase
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError

Size = tuple[float, float]
"""Width and height in inches."""

INK, FAINT = "#30343a", "#d5d8dc"
COLOURS = ("#1f62a8", "#d9541e", "#2a9461", "#8a4fb0", "#b8891a", "#2aa3b8", "#c2417c", "#6b7280")
"""Of lines, in the order of use."""

_ROUND_ANGLES = [1, 1.5, 3, 4.5, 6, 9, 10]
"""Times a power of ten, these give ticks at multiples of 15, 30, 45, 60 or 90 degrees."""
_LETTERS_PER_INCH = 9
"""About what fits in the bold font of a heading."""


def axes_for(ax: Axes | None, *projections: str, size: Size = (7.2, 4.4)) -> Axes:
    """`ax`, if it has one of the `projections`; or new axes, of the first, in a new figure."""
    projections = projections or ("rectilinear",)
    if ax is None:
        figure = Figure(size, layout=ConstrainedLayoutEngine(w_pad=0.09, h_pad=0.08))
        FigureCanvasAgg(figure)
        return figure.add_subplot(projection=projections[0])
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}")
    if ax.name not in projections:
        raise InputError(
            f"this picture cannot be drawn on {ax.name} axes; make them with "
            f"add_subplot(projection={projections[0]!r})"
        )
    return ax


def figure_of(ax: Axes) -> Figure:
    """The whole figure, even of axes in a subfigure."""
    figure = ax.figure
    while not isinstance(figure, Figure):
        figure = figure.figure
    return figure


def subgrid(ax: Axes, rows: int, columns: int, **spacing: Any) -> GridSpecBase:
    """Cells in the space that `ax` takes. The caller moves `ax` to one with `set_subplotspec`."""
    if (cell := ax.get_subplotspec()) is None:
        box = ax.get_position()
        cell = GridSpec(1, 1, None, box.x0, box.y0, box.x1, box.y1)[0]
    if figure_of(ax).get_layout_engine() is None:
        spacing |= {"wspace": 0.6, "hspace": 0.5}
    return cell.subgridspec(rows, columns, **spacing)


def label_axes(ax: Axes, x_label: str, y_label: str, title: str = "", *, grid: bool = True) -> None:
    """Label plain axes, and give them the look that all the pictures share."""
    ax.set_xlabel(x_label)
    ax.set_ylabel(y_label)
    set_title(ax, title)
    ax.tick_params(labelsize="small", color=INK)
    if grid:
        ax.grid(True, color=FAINT, linewidth=0.6)
        ax.set_axisbelow(True)
        ax.spines[["top", "right"]].set_visible(False)


def set_title(ax: Axes, title: str) -> None:
    """Put a title over one panel."""
    if title:
        ax.set_title(title, fontsize="medium", color=INK)


def angle_ticks(axis: Any, max_ticks: int = 8) -> None:
    """Tick an axis in degrees at multiples of 15, 30, 45 or 90, unless it is only a few wide."""
    low, high = sorted(axis.get_view_interval())
    if high - low >= 80:
        axis.set_major_locator(MaxNLocator(max_ticks, steps=_ROUND_ANGLES))


def integer_ticks(*axes: Any) -> None:
    """Tick each axis at whole numbers."""
    for axis in axes:
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def side_by_side(ax: Axes, **spacing: Any) -> Axes:
    """Move `ax` to the left part of its space, and give new axes in the right part."""
    slots = subgrid(ax, 1, 2, **spacing)
    ax.set_subplotspec(slots[0])
    return ax.figure.add_subplot(slots[1])


def legend(ax: Axes, *, columns: int = 1, below: float | None = None, corner: bool = False) -> None:
    """Name the lines, where they leave space.

    Or do so `below` the axes by this share of their height, or in the `corner` beside round ones.
    """
    style: dict[str, Any] = {"fontsize": "small", "ncols": columns, "columnspacing": 1.2}
    if corner:
        style |= {"loc": "lower left", "bbox_to_anchor": (-0.24, -0.1), "handlelength": 1.2}
        ax.legend(frameon=False, **style).set_in_layout(False)
    elif below is None or figure_of(ax).get_layout_engine() is None:
        ax.legend(loc="best", framealpha=0.85, edgecolor=FAINT, **style)
    else:
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -below), frameon=False, **style)


def look_from(ax: Any, direction: RealArray) -> None:
    """Put the eye on the side of `direction`, and never quite on the z axis."""
    x, y, z = direction
    elevation = math.degrees(math.atan2(z, math.hypot(x, y)))
    ax.view_init(float(np.clip(elevation, -60, 60)), math.degrees(math.atan2(y, x)))


def fit_box(ax: Any, points: RealArray, unit: str) -> None:
    """Fit the axes round `points` (K, 3), with one scale for x, y and z."""
    low, high = points.min(axis=0), points.max(axis=0)
    sides = np.maximum(high - low, 0.3 * (high - low).max() or 1.0)
    for name, middle, side in zip("xyz", (low + high) / 2, sides, strict=True):
        limits = (middle - side / 2, middle + side / 2)
        ax.set(**{f"{name}lim": limits, f"{name}label": f"{name} ({unit})"})
        axis = getattr(ax, f"{name}axis")
        axis.set_pane_color((1, 1, 1, 0))
        axis.get_major_locator().set_params(nbins=2 + round(3 * side / sides.max()))
    ax.grid(True, color=FAINT)
    ax.set_box_aspect(sides, zoom=0.9)
    ax.tick_params(labelsize="small", pad=1)


def heading(figure: Figure, words: str) -> Text:
    """Put `words` over the whole figure, without their middle if they are too many."""
    text = figure.suptitle("", fontweight="bold")
    return literal(text, words, int(_LETTERS_PER_INCH * figure.get_figwidth()))


def literal(text: Text, words: str, max_length: int = 80) -> Text:
    """Make `text` show `words`: not as mathematics, and with an escape for what no font has."""
    fonts = []
    for family in text.get_fontfamily():
        properties = text.get_fontproperties().copy()
        properties.set_family(family)
        with suppress(ValueError):
            fonts.append(get_font(findfont(properties, fallback_to_default=False)))
    fonts = fonts or [get_font(findfont(text.get_fontproperties()))]
    shown = "".join(
        letter
        if letter.isprintable() and any(font.get_char_index(ord(letter)) for font in fonts)
        else ascii(letter)[1:-1]
        for letter in words
    )
    if len(shown) > max_length:
        shown = f"{shown[: max_length // 2]}...{shown[3 - max_length // 2 :]}"
    text.set(text=shown, parse_math=False, usetex=False)
    return text
