"""Values on axes: as cells, dots or a line."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from fieldfold.arrays import RealArray
from fieldfold.plots.scales import UNMEASURED, Scale

_WIDEST_CELL = 2.5
"""In usual steps. Samples further apart than this have a gap between them."""
_MAX_CELLS = 2000
"""Along one axis: more than a picture has pixels for at the usual resolution."""
_MAX_MARKERS = 40
"""On a line with more values than this, markers would hide the line."""


def cells(
    ax: Axes, x: RealArray, y: RealArray, values: RealArray, scale: Scale, *, polar: bool = False
) -> None:
    """Colour a cell about each node of a grid. `values` is (Y, X), and the axes are in any order.

    With `polar`, x is an azimuth in degrees and y the distance from the centre.
    """
    (x_edges, columns), (y_edges, rows) = _edges(x), _edges(y)
    shown = np.pad(values, (0, 1), constant_values=math.nan)[np.ix_(rows, columns)]
    y_edges, shown = _merged(y_edges, shown, scale)
    x_edges, shown = _merged(x_edges, shown.T, scale)
    shown = shown.T
    if polar:
        # Narrow slices of each cell follow its arc.
        slices = math.ceil(min(np.diff(x_edges).max(), 360) / 3.001)
        steps = np.arange(slices * shown.shape[1] + 1) / slices
        turn = np.radians(np.interp(steps, np.arange(len(x_edges)), x_edges))
        corners = np.maximum(y_edges, 0)[:, None] * np.exp(1j * turn)
        x_edges, y_edges, shown = corners.real, corners.imag, np.repeat(shown, slices, axis=1)
    ax.pcolormesh(x_edges, y_edges, shown, rasterized=True, **scale.colours())
    ax.set(xlim=(x_edges.min(), x_edges.max()), ylim=(y_edges.min(), y_edges.max()))


def _merged(edges: RealArray, rows: RealArray, scale: Scale) -> tuple[RealArray, RealArray]:
    """No more rows than there are pixels for. Of levels the highest stays, so no peak is lost."""
    starts = np.arange(0, len(rows), math.ceil(len(rows) / _MAX_CELLS))
    kept = rows[starts] if scale.is_phase else np.fmax.reduceat(rows, starts)
    return np.append(edges[starts], edges[-1]), kept


def _edges(axis: RealArray) -> tuple[RealArray, list[int]]:
    """The cells' edges, and the sample that each cell shows: -1 in a gap."""
    nodes, samples = np.unique(axis, return_index=True)
    steps = np.diff(nodes) if len(nodes) > 1 else np.ones(1)
    # A step is measured against its neighbours, so that a graded grid has no gaps.
    beside = np.maximum(np.append(0, steps[:-1]), np.append(steps[1:], 0))
    beside[beside == 0] = steps[0]
    widths = np.where(steps > _WIDEST_CELL * beside, beside, steps)
    edges, shown = [nodes[0] - widths[0] / 2], [samples[0]]
    for node, sample, step, width in zip(nodes[1:], samples[1:], steps, widths, strict=False):
        if width < step:
            edges.append(node - step + width / 2)
            shown.append(-1)
        edges.append(node - width / 2)
        shown.append(sample)
    return np.array([*edges, nodes[-1] + widths[-1] / 2]), shown


def dots(ax: Axes, x: RealArray, y: RealArray, values: RealArray, scale: Scale) -> None:
    """Colour a dot at each position, with the strongest on top and the unmeasured underneath."""
    order = np.argsort(np.nan_to_num(values, nan=-math.inf), kind="stable")
    ax.scatter(
        x[order], y[order], dot_area(len(x)), values[order], linewidths=0, plotnonfinite=True,
        rasterized=True, **scale.colours(),
    )  # fmt: skip
    if scale.is_phase:
        ax.set_facecolor(UNMEASURED)


def dot_area(count: int) -> float:
    """In square points, for this many dots to share a panel."""
    return float(np.clip(20_000 / count, 1.5, 50))


def line(ax: Axes, x: RealArray, y: RealArray, *, is_phase: bool = False, **style: Any) -> None:
    """Join the values, but not across a turn of phase. Few or lone values get a dot."""
    if is_phase:
        jumps = np.flatnonzero(abs(np.diff(y)) > 180) + 1
        x, y = np.insert(x, jumps, x[jumps]), np.insert(y, jumps, math.nan)
    known = np.pad(~np.isnan(y), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    style = {"linewidth": 1.5, "markersize": 3.0} | style
    if known.sum() <= _MAX_MARKERS:
        style = {"marker": "o"} | style
    elif alone.any():
        style = {"marker": "o", "markevery": alone} | style
    ax.plot(x, y, **style)
