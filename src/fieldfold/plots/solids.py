"""Axes in three dimensions."""

import math
from typing import Any

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.plots.canvas import FAINT


def look_from(ax: Any, direction: RealArray) -> None:
    """Put the eye on the side of `direction`, and never quite on the z axis."""
    x, y, z = direction
    elevation = math.degrees(math.atan2(z, math.hypot(x, y)))
    ax.view_init(float(np.clip(elevation, -60, 60)), math.degrees(math.atan2(y, x)))


def box(ax: Any, points: RealArray, unit: str) -> None:
    """Fit the axes round `points` (K, 3), with one scale for x, y and z."""
    low, high = points.min(axis=0), points.max(axis=0)
    sides = np.maximum(high - low, 0.3 * (high - low).max())
    for name, middle, side in zip("xyz", (low + high) / 2, sides, strict=True):
        limits = (middle - side / 2, middle + side / 2)
        ax.set(**{f"{name}lim": limits, f"{name}label": f"{name} ({unit})"})
        axis = getattr(ax, f"{name}axis")
        axis.set_pane_color((1, 1, 1, 0))
        axis.get_major_locator().set_params(nbins=2 + round(3 * side / sides.max()))
    ax.grid(True, color=FAINT)
    ax.set_box_aspect(sides, zoom=0.9)
    ax.tick_params(labelsize="small", pad=1)
