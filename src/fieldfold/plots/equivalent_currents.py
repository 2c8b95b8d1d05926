"""Equivalent currents on a surface: a map if it is flat, and tiles in space if it is not."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.constants import IMPEDANCE, SPEED_OF_LIGHT
from fieldfold.fields.results.surface_currents import SurfaceCurrents
from fieldfold.plots.canvas import axes_for, fit_box, label_axes, look_from, set_title
from fieldfold.plots.marks import cells
from fieldfold.plots.scales import Scale, length_unit, level, peak, phase_of
from fieldfold.plots.selection import caption, checked_component, choose_frequency

_COMPONENTS = ("total", "j", "m", "j_x", "j_y", "j_z", "m_x", "m_y", "m_z")
_FLAT = 1e-4
"""Of a flat surface, the thickness over the width."""
_MIN_PIXELS, _MAX_PIXELS = 300, 1200
"""Along the longer side: enough to look smooth, and no more than a picture can show."""
_PIXELS_PER_WAVELENGTH = 16
"""The radiating part has no detail below half a wavelength, which gets 8 pixels."""


def surface_currents(
    result: SurfaceCurrents,
    ax: Axes | None = None,
    *,
    frequency: float | None = None,
    index: int | None = None,
    component: str | None = None,
    phase: bool = False,
    raw: bool = False,
    relative: bool = False,
    dynamic_range: float = 20.0,
) -> Axes:
    """Where on the surface the antenna radiates from. A dead element of an array is a dark spot.

    A flat surface is a map, unless `ax` is in 3-D. Any other needs 3-D axes. A map shows the part
    of the currents that radiates, if its points are close enough to tell.

    Args:
        frequency, index: which frequency, in Hz or counted from 0; by default, the middle one.
        component: "j", "m", or one like "j_x". By default "total", the root of |J|^2 + |M/Z0|^2,
            or for the `phase` the strongest single one.
        raw: on a map, show each point's own current.
        relative: give levels in dB below the peak.
        dynamic_range: how many dB below the peak to show.

    Returns:
        The axes.

    Examples:
        >>> import fieldfold as ff
        >>> dipole = ff.Dipoles([0, 0, 0], electric=[0, 1e-3, 0])
        >>> scan = dipole.sample("10GHz", "0:180:20", "0:340:20")
        >>> ax = ff.plots.surface_currents(ff.equivalent_currents(scan, "plane:30x30mm"))
        >>> level_db = ax.collections[0].get_array()
        >>> bool(level_db[len(level_db) // 2].max() > level_db[0].max() + 3)  # centre, edge
        True
    """
    choice = choose_frequency(result.frequency, frequency, index)
    name, vectors = _component(result, choice.index, component, phase)
    per_metre, unit = length_unit(result.points)
    points, sides = per_metre * result.points, per_metre * np.sqrt(abs(result.area))
    plane = _plane_of(points)
    ax = axes_for(ax, *["rectilinear", "3d"][plane is None :], size=(6.6, 5.2))
    if plane is None or ax.name == "3d":
        values, scale = _shown(name, vectors, phase, relative, dynamic_range)
        _tiles(ax, points, result.normals, sides, values, scale)
        fit_box(ax, points, unit)
        power = np.nan_to_num(np.linalg.norm(vectors, axis=1)) ** 2
        look_from(ax, _best_side(result.normals, abs(result.area) * power))
        set_title(ax, caption(choice))
    else:
        across, up, normal = plane
        sheet = Sheet(points @ plane[:2].T, sides, per_metre * SPEED_OF_LIGHT / choice.frequency)
        is_smooth = sheet.is_resolved and not raw
        pixels = (sheet.radiating_part if is_smooth else sheet.nearest)(vectors)
        values, scale = _shown(name, pixels, phase, relative, dynamic_range)
        cells(ax, *sheet.pixels(), values, scale)
        height = round(float(points.mean(axis=0) @ normal), 9) + 0.0
        place = f"{_name(normal)} = {height:.4g} {unit}" if len(_name(normal)) == 1 else ""
        title = caption(choice, place, "the radiating part" * is_smooth)
        label_axes(ax, f"{_name(across)} ({unit})", f"{_name(up)} ({unit})", title, grid=False)
        ax.set_aspect("equal")
    scale.add_colour_bar(ax)
    return ax


def _component(
    result: SurfaceCurrents, index: int, asked: str | None, phase: bool
) -> tuple[str, ComplexArray]:
    """Its name, and the (K, C) values of its parts."""
    both = np.hstack([result.j[index], result.m[index] / IMPEDANCE])
    name = "total" if asked is None else checked_component(asked, _COMPONENTS[3 * phase :])
    if phase and asked is None:
        name = _COMPONENTS[3 + int(np.argmax(result.area @ np.nan_to_num(abs(both)) ** 2))]
    vectors = {"t": both, "j": result.j[index], "m": result.m[index]}[name[0]]
    if "_" in name:
        vectors = vectors[:, ["xyz".index(name[-1])]]
    peak(level(vectors))
    return name, vectors[:, vectors.any(axis=0)]


def _shown(
    name: str, vectors: ComplexArray, phase: bool, relative: bool, dynamic_range: float
) -> tuple[RealArray, Scale]:
    symbol = name.capitalize().replace("_", "")
    if phase:
        return phase_of(vectors[..., 0]), Scale.of_phase(symbol)
    top = peak(levels := level(np.linalg.norm(vectors, axis=-1)))
    unit = "dBV/m" if name[0] == "m" else "dBA/m"
    if relative:
        levels, top, unit = levels - top, 0.0, "dB re peak"
    quantity = "|J| and |M|/Z₀ together" if name == "total" else f"|{symbol}|"
    return levels, Scale.of_level(f"{quantity} ({unit})", top, dynamic_range)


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
    axis = np.linalg.eigh((normals.T * weights) @ normals)[1][:, -1]
    lean = weights @ normals @ axis / (weights.sum() or 1.0)
    axis *= np.sign(lean if abs(lean) > 0.05 else axis[np.argmax(abs(axis))])
    return axis + np.where(abs(axis) < 0.7, [0.35, -0.5, 0.35], 0)


@dataclass(frozen=True, eq=False)
class Sheet:
    """Points at `places` (K, 2), each of which stands for a square of its `sides` (K,)."""

    places: RealArray
    sides: RealArray
    wavelength: float

    @property
    def is_resolved(self) -> bool:
        """Whether the points lie close enough, over an area wide enough, for `radiating_part`."""
        widths = np.ptp(self.places, axis=0) / self.wavelength
        is_close = 0 < np.median(self.sides) <= self.wavelength / 2
        return bool(is_close and widths.min() >= 1 and widths.max() <= _MAX_PIXELS / 8)

    def pixels(self) -> tuple[RealArray, RealArray]:
        """The x and y of the centres of square pixels that cover the surface."""
        low, high = self.places.min(axis=0) - self._rim, self.places.max(axis=0) + self._rim
        longest = float((high - low).max())
        wanted = _PIXELS_PER_WAVELENGTH * longest / self.wavelength if self.is_resolved else 0
        step = longest / np.clip(wanted, _MIN_PIXELS, _MAX_PIXELS)
        counts = np.maximum(np.rint((high - low) / step), 1)
        x, y = (
            (low[n] + high[n]) / 2 + step * (np.arange(counts[n]) - (counts[n] - 1) / 2)
            for n in (0, 1)
        )
        return x, y

    def nearest(self, values: ComplexArray) -> ComplexArray:
        """(Y, X, C) the `values` (K, C) of the nearest point; NaN off the surface."""
        from scipy.spatial import KDTree

        distance, point = KDTree(self.places).query(np.stack(np.meshgrid(*self.pixels()), axis=-1))
        is_on = distance <= np.maximum(self.sides[point], 2 * self._rim)
        return np.where(is_on[..., None], values[point], math.nan)

    def radiating_part(self, values: ComplexArray) -> ComplexArray:
        """`nearest`, without the detail that is too fine to radiate.

        The values are convolved with k J1(kr) / (2 pi r), which passes just the plane waves that
        propagate. A Gaussian taper one wavelength wide keeps the edges from ringing.
        """
        from scipy.signal import fftconvolve
        from scipy.special import j1

        x, y = self.pixels()
        step, k = x[1] - x[0], math.tau / self.wavelength
        cell, share = np.divmod((self.places - (x[0], y[0])) / step + 1, 1)
        moments = np.zeros((len(y) + 2, len(x) + 2, values.shape[1]), complex)
        for corner in np.ndindex(2, 2):
            weights = np.where(corner, share, 1 - share).prod(axis=1) * self.sides**2
            column, row = (cell + corner).astype(int).T
            np.add.at(moments, (row, column), weights[:, None] * np.nan_to_num(values))
        reach = min(math.ceil(4 * self.wavelength / step), max(len(x), len(y)))
        offsets = step * np.arange(-reach, reach + 1)
        r = np.hypot(offsets, offsets[:, None]).clip(1e-6 * step)
        kernel = k * j1(k * r) / (math.tau * r) * np.exp(-((r / self.wavelength) ** 2) / 2)
        smooth = fftconvolve(moments, kernel[..., None], "same", axes=(0, 1))[1:-1, 1:-1]
        return np.where(np.isnan(self.nearest(values[:, :1])), math.nan, smooth)

    @property
    def _rim(self) -> float:
        return float(np.median(self.sides)) / 2 or 0.5
