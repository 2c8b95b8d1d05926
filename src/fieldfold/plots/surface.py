"""Equivalent currents on a surface: a map if it is flat, and tiles in space if it is not."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.constants import IMPEDANCE
from fieldfold.plots.canvas import axes_for, dress, entitle
from fieldfold.plots.choice import caption, choose
from fieldfold.plots.marks import cells
from fieldfold.plots.scales import Scale, length_unit, level, peak, phase_of
from fieldfold.plots.solids import box, look_from
from fieldfold.rom.currents import SurfaceCurrents

_COMPONENTS = ("total", "j", "m", "j_x", "j_y", "j_z", "m_x", "m_y", "m_z")
_PIXELS = 400
_FLAT = 1e-4
"""Of a flat surface, the thickness over the width."""


def surface_currents(
    result: SurfaceCurrents,
    ax: Axes | None = None,
    *,
    frequency: float | None = None,
    index: int | None = None,
    component: str | None = None,
    phase: bool = False,
    relative: bool = False,
    dynamic_range: float = 30.0,
) -> Axes:
    """Where on the surface the antenna radiates from. A dead element of an array is a dark spot.

    A flat surface is a map, unless `ax` is in 3-D. Any other needs 3-D axes.

    Args:
        frequency, index: which frequency, in Hz or counted from 0; by default, the middle one.
        component: "j", "m", or one like "j_x". By default "total", the root of |J|^2 + |M/Z0|^2,
            or for the `phase` the strongest single one.
        relative: give levels in dB below the peak.
        dynamic_range: how many dB below the peak to show.
    """
    choice = choose(result.frequency, frequency, index)
    values, scale = _shown(result, choice.index, component, phase, relative, dynamic_range)
    per_metre, unit = length_unit(result.points)
    points, sides = per_metre * result.points, per_metre * np.sqrt(result.area)
    plane = _plane_of(points)
    ax = axes_for(ax, *["rectilinear", "3d"][plane is None :], size=(6.6, 5.2))
    if plane is None or ax.name == "3d":
        weights = result.area * 10 ** (np.nan_to_num(values - scale.high, nan=-400) / 10)
        _tiles(ax, points, result.normals, sides, values, scale)
        box(ax, points, unit)
        look_from(ax, _best_side(result.normals, result.area if phase else weights))
        entitle(ax, caption(choice))
    else:
        across, up, normal = plane
        _map(ax, points @ np.transpose([across, up]), sides, values, scale)
        height = round(float(points.mean(axis=0) @ normal), 9) + 0.0
        place = f"{_name(normal)} = {height:.4g} {unit}" if len(_name(normal)) == 1 else ""
        labels = (f"{_name(direction)} ({unit})" for direction in (across, up))
        dress(ax, next(labels), next(labels), caption(choice, place), grid=False)
        ax.set_aspect("equal")
    scale.explain(ax)
    return ax


def _shown(
    result: SurfaceCurrents,
    index: int,
    asked: str | None,
    phase: bool,
    relative: bool,
    span: float,
) -> tuple[RealArray, Scale]:
    both = np.hstack([result.j[index], result.m[index] / IMPEDANCE])
    peak(level(both))
    name = "total" if asked is None else str(asked).lower()
    if phase and asked is None:
        name = _COMPONENTS[3 + int(np.argmax(result.area @ np.nan_to_num(abs(both)) ** 2))]
    if name not in (choices := _COMPONENTS[3 * phase :]):
        raise InputError(f"--component must be one of {', '.join(choices)} here, not {asked!r}")
    vectors = {"t": both, "j": result.j[index], "m": result.m[index]}[name[0]]
    if "_" in name:
        vectors = vectors[:, ["xyz".index(name[-1])]]
    levels, symbol = level(np.linalg.norm(vectors, axis=1)), name.capitalize().replace("_", "")
    top = peak(levels)
    if phase:
        return phase_of(vectors[:, 0]), Scale.of_phase(symbol)
    unit = "dBV/m" if name[0] == "m" else "dBA/m"
    if relative:
        levels, top, unit = levels - top, 0.0, "dB re peak"
    quantity = "|J| and |M|/Z₀ together" if name == "total" else f"|{symbol}|"
    return levels, Scale.of_level(f"{quantity} ({unit})", top, span)


def _plane_of(points: RealArray) -> RealArray | None:
    """If the points are in a plane, two unit vectors in it that follow x, y and z; and a normal."""
    offsets = points - points.mean(axis=0)
    squares, directions = np.linalg.eigh(offsets.T @ offsets)
    if squares[0] > _FLAT**2 * squares[-1]:
        return None
    # A line or a point lies in many planes, and one of the coordinates' is the best.
    level_axes = np.flatnonzero(np.ptp(points, axis=0) <= _FLAT * np.ptp(points, axis=0).max())
    normal = np.eye(3)[level_axes[-1]] if len(level_axes) else directions[:, 0]
    first, second = np.delete(np.eye(3), np.argmax(abs(normal)), axis=0)
    first -= (first @ normal) * normal
    first /= np.linalg.norm(first)
    second -= (second @ normal) * normal + (second @ first) * first
    return np.array([first, second / np.linalg.norm(second), normal])


def _name(direction: RealArray) -> str:
    if direction.max() > 1 - 1e-9:
        return "xyz"[int(direction.argmax())]
    return f"Along [{', '.join(f'{round(part, 2) + 0.0:g}' for part in direction)}]"


def _map(ax: Axes, places: RealArray, sides: RealArray, values: RealArray, scale: Scale) -> None:
    """Give each pixel the value of the nearest point, if that point's patch reaches it."""
    from scipy.spatial import KDTree

    rim = float(np.median(sides)) / 2 or 0.5
    low, high = places.min(axis=0) - rim, places.max(axis=0) + rim
    counts = np.ceil(_PIXELS * (high - low) / (high - low).max()).astype(int)
    x, y = (np.linspace(low[n], high[n], 2 * counts[n] + 1)[1::2] for n in (0, 1))
    distance, nearest = KDTree(places).query(np.stack(np.meshgrid(x, y), axis=-1))
    reach = np.maximum(sides[nearest], 2 * rim)
    cells(ax, x, y, np.where(distance <= reach, values[nearest], math.nan), scale)


def _tiles(
    ax: Any,
    points: RealArray,
    normals: RealArray,
    sides: RealArray,
    values: RealArray,
    scale: Scale,
) -> None:
    """A square on each point, a little larger than its patch so that they close up."""
    helper = np.where(abs(normals[:, [2]]) > 0.99, [1.0, 0, 0], [0, 0, 1.0])
    first = np.cross(helper, normals)
    first /= np.maximum(np.linalg.norm(first, axis=1, keepdims=True), 1e-300)
    corners = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) @ np.stack(
        [first, np.cross(normals, first)], axis=1
    )
    tiles = Poly3DCollection(
        points[:, None] + 0.58 * sides[:, None, None] * corners,
        linewidths=0, antialiased=False, rasterized=True, **scale.colours(),
    )  # fmt: skip
    tiles.set_array(values)
    ax.add_collection3d(tiles)


def _best_side(normals: RealArray, weights: RealArray) -> RealArray:
    """A slant view from the side on which most of the current shows."""
    facing = weights @ normals
    return facing / max(float(np.linalg.norm(facing)), 0.1 * weights.sum()) + [0.35, -0.5, 0.35]
