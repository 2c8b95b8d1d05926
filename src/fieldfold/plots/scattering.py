"""The results of 2-D scattering: currents by node and angle, and echo width."""

import math

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from fieldfold.arrays import IntArray, RealArray, spread_indices
from fieldfold.errors import InputError
from fieldfold.fields.results.induced_currents import Currents, EchoWidth
from fieldfold.fields.samples import real_axis
from fieldfold.fields.units import degrees, format_frequency
from fieldfold.plots.canvas import (
    COLOURS,
    INK,
    angle_ticks,
    axes_for,
    integer_ticks,
    label_axes,
    legend,
    side_by_side,
)
from fieldfold.plots.marks import cells, dot_area, dots, line
from fieldfold.plots.scales import DYNAMIC_RANGE, Scale, length_unit, level, peak, phase_of
from fieldfold.scatter2d.boundary import as_points

_INCIDENCE = "Angle of incidence (deg)"
_NODE = "Node (number)"
_MAX_LINES = len(COLOURS)
_SAME_ANGLE = 1e-6
"""In radians. Angles that differ by less are equal but for rounding."""


def currents(
    result: Currents,
    ax: Axes | None = None,
    *,
    at: ArrayLike | None = None,
    angles: ArrayLike | None = None,
    phase: bool = False,
    dynamic_range: float = DYNAMIC_RANGE,
) -> Axes:
    """The current by node and angle of incidence, beside the places of the nodes.

    A few nodes give lines over the angle, a few angles lines over the nodes, and more a map.

    Args:
        at: (K, 2) points in metres, each of which picks its nearest node.
        angles: which of the angles of incidence to show, in radians.
        phase: show the phase instead of the level.

    Returns:
        The axes of the currents.

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> result = ff.scatter("circle:0.5m", frequency="3GHz", at=[(0.5, 0)], angles="0:180:5")
        >>> ax = ff.plots.currents(result)
        >>> print(f"{1000 * 10 ** (np.nanmax(ax.lines[0].get_ydata()) / 20):.1f} mA/m")
        5.3 mA/m
    """
    nodes = np.arange(len(result.x)) if at is None else _nearest_nodes(result, at)
    waves = _chosen_angles(result.angles, angles)
    current = result.current[np.ix_(nodes, waves)]
    scale = Scale.of_level("|J| (dBA/m)", peak(level(current)), dynamic_range)
    values, scale = (phase_of(current), Scale.of_phase("J")) if phase else (level(current), scale)
    incidence, numbers = degrees(result.angles[waves]), (nodes + 1).astype(float)

    ax = axes_for(ax, size=(10.5, 4.2))
    outline = side_by_side(ax, width_ratios=(5, 3))
    per_metre, unit = length_unit(result.x, result.y)
    x, y = per_metre * result.x, per_metre * result.y
    title = "" if math.isnan(result.frequency) else format_frequency(result.frequency, digits=6)
    by_node = len(nodes) <= _MAX_LINES and (len(nodes) < len(waves) or at is not None)
    if by_node or len(waves) > 1:
        outline.scatter(x, y, min(dot_area(len(x)), 6), INK, linewidths=0, rasterized=True)
    if by_node:
        for colour, node, row in zip(COLOURS, nodes, values, strict=False):
            place = ", ".join(f"{round(axis[node], 9) + 0.0:.4g}" for axis in (x, y))
            label = f"node {node + 1} at ({place}) {unit}"
            line(ax, incidence, row, is_phase=phase, color=colour, label=label)
            outline.plot(x[node], y[node], "o", color=colour)
        scale.label_plot(ax, _INCIDENCE, title)
        angle_ticks(ax.xaxis)
    elif len(waves) <= _MAX_LINES:
        for colour, angle, column in zip(COLOURS, incidence, values.T, strict=False):
            line(ax, numbers, column, is_phase=phase, color=colour, label=f"from {angle:g}°")
        scale.label_plot(ax, _NODE, title)
        integer_ticks(ax.xaxis)
        if len(waves) == 1:
            dots(outline, x[nodes], y[nodes], values[:, 0], scale)
            scale.add_colour_bar(outline)
    else:
        top = scale.high
        if not phase:
            ordinary = _ordinary_top(x[nodes], y[nodes], values)
            scale = Scale.of_level(scale.label, ordinary, dynamic_range)
        cells(ax, incidence, numbers, values, scale)
        label_axes(ax, _INCIDENCE, _NODE, title, grid=False)
        angle_ticks(ax.xaxis)
        integer_ticks(ax.yaxis)
        scale.add_colour_bar(ax, open_top=scale.high < top)
    if ax.lines:
        legend(ax)
    # Round a whole contour the last node lies beside the first, and needs no number.
    for node in nodes if by_node else nodes[spread_indices(len(nodes), 7)[:-1]]:
        outline.annotate(
            str(node + 1), (x[node], y[node]), (4, 4), textcoords="offset points", fontsize="small"
        )
    label_axes(outline, f"x ({unit})", f"y ({unit})", "The nodes")
    outline.margins(0.15)
    outline.set_aspect("equal", adjustable="datalim")
    return ax


def echo_width(
    result: EchoWidth,
    ax: Axes | None = None,
    *,
    angles: ArrayLike | None = None,
    dynamic_range: float = DYNAMIC_RANGE,
) -> Axes:
    """The echo width in dB above 1 m: monostatic, or bistatic if that was found.

    A few angles of incidence give bistatic lines. More give a map, beside the monostatic line.

    Args:
        angles: which of the angles of incidence to show, in radians.

    Returns:
        The axes of the first panel.

    Examples:
        The echo width of a large circular cylinder is close to pi times its radius, here 2 dB above
        1 m.

        >>> import numpy as np
        >>> import fieldfold as ff
        >>> result = ff.scatter("circle:0.5m", frequency="3GHz", angles="0,90", echo=True)
        >>> ax = ff.plots.echo_width(result.echo_width)
        >>> print(f"{np.nanmax(ax.lines[0].get_ydata()):.0f} dB")
        2 dB
    """
    waves = _chosen_angles(result.angles, angles)
    incidence, observation = degrees(result.angles[waves]), degrees(result.observation)
    back = level(np.sqrt(result.monostatic[waves]))
    every = level(np.sqrt(result.bistatic[:, waves]))
    scale = Scale.of_level("Echo width (dB re 1 m)", peak(back, every), dynamic_range)
    receiver = "Angle of observation (deg)"
    if not len(observation):
        return _monostatic(axes_for(ax), incidence, back, dynamic_range)
    if len(waves) <= _MAX_LINES:
        ax, order = axes_for(ax), np.argsort(observation)
        for colour, angle, column in zip(COLOURS, incidence, every.T, strict=False):
            line(ax, observation[order], column[order], color=colour, label=f"from {angle:g}°")
        scale.label_plot(ax, receiver, "Bistatic")
        legend(ax)
    else:
        ax = axes_for(ax, size=(10.5, 4.2))
        right = side_by_side(ax)
        cells(ax, incidence, observation, every, scale)
        label_axes(ax, _INCIDENCE, receiver, "Bistatic", grid=False)
        angle_ticks(ax.yaxis)
        scale.add_colour_bar(ax)
        _monostatic(right, incidence, back, dynamic_range)
    angle_ticks(ax.xaxis)
    return ax


def _monostatic(ax: Axes, incidence: RealArray, levels: RealArray, dynamic_range: float) -> Axes:
    scale = Scale.of_level("Echo width (dB re 1 m)", peak(levels), dynamic_range)
    line(ax, incidence, levels, color=COLOURS[0])
    scale.label_plot(ax, _INCIDENCE, "Monostatic")
    angle_ticks(ax.xaxis)
    return ax


def _ordinary_top(x: RealArray, y: RealArray, levels: RealArray) -> float:
    """The peak, or less if only corners come near it: their current has no bound.

    It is 3 dB above the level that 95% of the contour stays under, and within 60 dB of the peak.
    """
    steps = np.hypot(np.diff(x), np.diff(y))
    widths = np.minimum(np.append(steps, steps[-1]), np.append(steps[0], steps))
    highest = np.nan_to_num(levels, nan=-math.inf).max(axis=1)
    order = np.argsort(highest)
    ordinary = order[np.searchsorted(np.cumsum(widths[order]), 0.95 * widths.sum())]
    return min(peak(levels), max(float(highest[ordinary]) + 3, peak(levels) - 60))


def _nearest_nodes(result: Currents, at: ArrayLike) -> IntArray:
    nodes = result.x + 1j * result.y
    return np.unique([np.argmin(abs(nodes - point)) for point in as_points(at, "the points")])


def _chosen_angles(held: RealArray, wanted: ArrayLike | None) -> IntArray:
    """Where the `wanted` angles are among those `held`, by rising angle."""
    if wanted is None:
        return np.argsort(held, kind="stable")
    places = []
    for angle in real_axis(wanted, "the angles"):
        if not math.isfinite(angle):
            raise InputError("the angles must be finite")
        apart = abs((held - angle + math.pi) % math.tau - math.pi)
        if apart.min() > _SAME_ANGLE:
            raise InputError(
                f"it has no wave from {math.degrees(angle):g} degrees; the nearest is from "
                f"{math.degrees(held[apart.argmin()]):g}"
            )
        places.append(apart.argmin())
    found = np.unique(places)
    return found[np.argsort(held[found])]
