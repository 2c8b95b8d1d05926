"""Figures and axes that need no screen, and that pyplot never hears of."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec, GridSpecBase
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import MaxNLocator

from fieldfold.errors import InputError

Size = tuple[float, float]
"""Width and height in inches."""

INK, FAINT = "#30343a", "#d5d8dc"
COLOURS = ("#1f62a8", "#d9541e", "#2a9461", "#8a4fb0", "#b8891a", "#2aa3b8", "#c2417c", "#6b7280")
"""Of lines, in the order of use."""

_ROUND_ANGLES = [1, 1.5, 3, 4.5, 6, 9, 10]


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


def divided(ax: Axes, rows: int, columns: int, **spacing: Any) -> GridSpecBase:
    """Cells in the room that `ax` takes. The caller moves `ax` to one with `set_subplotspec`."""
    if (room := ax.get_subplotspec()) is None:
        box = ax.get_position()
        room = GridSpec(1, 1, None, box.x0, box.y0, box.x1, box.y1)[0]
    if figure_of(ax).get_layout_engine() is None:
        spacing |= {"wspace": 0.6, "hspace": 0.5}
    return room.subgridspec(rows, columns, **spacing)


def dress(ax: Axes, x_label: str, y_label: str, title: str = "", *, grid: bool = True) -> None:
    """Label plain axes, and give them the look that all the pictures share."""
    ax.set_xlabel(x_label)
    ax.set_ylabel(y_label)
    entitle(ax, title)
    ax.tick_params(labelsize="small", color=INK)
    if grid:
        ax.grid(True, color=FAINT, linewidth=0.6)
        ax.set_axisbelow(True)
        ax.spines[["top", "right"]].set_visible(False)


def entitle(ax: Axes, title: str) -> None:
    """Put a title over one panel."""
    if title:
        ax.set_title(title, fontsize="medium", color=INK)


def angle_ticks(axis: Any, most: int = 8) -> None:
    """Tick an axis in degrees at multiples of 15, 30, 45 or 90, unless it is only a few wide."""
    low, high = sorted(axis.get_view_interval())
    if high - low >= 80:
        axis.set_major_locator(MaxNLocator(most, steps=_ROUND_ANGLES))


def colour_bar(
    ax: Axes, colours: ScalarMappable, label: str, *, open_top: bool = False
) -> Colorbar:
    """A scale beside `ax`. An `open_top` says that some values lie above it."""
    style: dict[str, Any] = {"label": label, "extend": "max" if open_top else "neither"}
    if figure_of(ax).get_layout_engine() is None:
        bar = ax.figure.colorbar(colours, ax=ax, pad=0.15 if ax.name == "3d" else 0.04, **style)
    else:
        # As an inset it keeps the height of axes whose aspect is fixed.
        place = (1.12, 0.15, 0.035, 0.7) if ax.name == "3d" else (1.025, 0.0, 0.035, 1.0)
        bar = ax.figure.colorbar(colours, cax=ax.inset_axes(place), **style)
    bar.ax.tick_params(labelsize="small", color=INK)
    bar.outline.set_linewidth(0.5)
    return bar


def legend(ax: Axes, *, columns: int = 1, below: float | None = None, corner: bool = False) -> None:
    """Name the lines, where they leave room.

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
