"""A pattern over all its directions: as a map, and as a solid."""

import math
from typing import Any, Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.samples import SphereSamples
from fieldfold.metrics.radiator import Radiator
from fieldfold.parameters import option
from fieldfold.plots.canvas import INK, angle_ticks, axes_for, label_axes, look_from, set_title
from fieldfold.plots.marks import cells, dots
from fieldfold.plots.scales import PHI, THETA, Scale
from fieldfold.plots.selection import caption
from fieldfold.plots.sphere_field import ring_order
from fieldfold.plots.view import PatternOptions, View

_MAX_RINGS, _MAX_COLUMNS = 121, 241
"""A solid in steps of 1.5 degrees looks smooth. Matplotlib is slow to sort more faces."""


def pattern_map(
    source: Radiator,
    ax: Axes | None = None,
    *,
    phase: bool = False,
    polar: bool | None = None,
    **options: Unpack[PatternOptions],
) -> Axes:
    """The level over theta and phi. Samples are drawn as they are, and grey was not measured.

    Args:
        phase: show the co-polar component's phase instead.
        polar: look down on +z, with theta as the distance from the centre. By default this is done
            for a cap about +z. The axes are plain ones either way.
        options: see `PatternOptions`.

    Returns:
        The axes.

    Examples:
        >>> import fieldfold as ff
        >>> ax = ff.plots.pattern_map(ff.datasets.dipole("1GHz"), realised_gain=True)
        >>> print(f"{ax.collections[0].get_array().max():.2f} dBi")
        -1.25 dBi
    """
    view = View.of(source, options)
    polar = is_cap(view.samples) if polar is None else polar
    ax = axes_for(ax, size=(6.4, 5.2) if polar else (8.2, 4.4))
    draw_map(ax, view, view.samples, phase=phase, polar=polar).add_colour_bar(ax)
    return ax


def pattern_3d(source: Radiator, ax: Axes | None = None, **options: Unpack[PatternOptions]) -> Axes:
    """Plot the pattern in 3-D. The radius is the level in dB above the lowest one shown.

    Args:
        source: samples on a grid, an expansion or a model.
        ax: axes made with `projection="3d"`.
        options: see `PatternOptions`.

    Returns:
        The axes.

    Examples:
        >>> import fieldfold as ff
        >>> ax = ff.plots.pattern_3d(ff.datasets.dipole("1GHz"))
        >>> colour_bar = ax.child_axes[0]
        >>> print(f"The scale ends at {colour_bar.get_ylim()[1]:.2f} dBi")
        The scale ends at 1.76 dBi
    """
    view = View.of(source, options)
    if not has_surface(view):
        raise InputError(
            "a solid needs a grid of directions, and it holds only cuts or scattered points; "
            f"draw {option('kind', 'cuts')} or map"
        )
    ax = axes_for(ax, "3d", size=(7.0, 5.6))
    draw_solid(ax, view).add_colour_bar(ax)
    return ax


def is_cap(field: SphereSamples) -> bool:
    """Whether the directions lie round +z, and not beyond the horizon."""
    quadrants = len(np.unique(field.phi // (math.pi / 2)))
    return quadrants == 4 and field.theta.min() < field.theta.max() / 4 <= math.pi / 8 + 1e-9


def has_surface(view: View) -> bool:
    """Whether the view has a surface to draw."""
    return view.has_area and view.samples.is_grid and len(view.samples.theta) > 1


def draw_map(
    ax: Axes,
    view: View,
    field: SphereSamples,
    *,
    phase: bool = False,
    polar: bool = False,
    signed: bool = False,
    fitted: bool = True,
) -> Scale:
    """`pattern_map` of some samples of a view, without the colour bar.

    Args:
        signed: run phi from -180 degrees.
        fitted: unless a range was asked for, spend no colours on levels that do not occur.
    """
    values, scale = _values(view, field, phase)
    if fitted and "dynamic_range" not in view.options:
        scale = scale.fitted(values)
    title = _title(view, scale, phase)
    theta, phi = field.theta_deg, field.phi_deg
    if field.is_grid:
        columns, azimuths = ring_order(field.phi)
        closed = len(columns) > len(phi)
        if closed and signed and 0 < (half := int(np.searchsorted(phi, 180))) < len(phi):
            columns = [*range(half, len(phi)), *range(half + 1)]
            azimuths = np.append(field.phi[half:] - math.tau, field.phi[: half + 1])
        kept = len(columns) - (closed and polar)
        phi = np.degrees(azimuths[:kept])
        cells(ax, phi, theta, values[:, columns[:kept]], scale, polar=polar)
    elif polar:
        dots(ax, theta * np.cos(field.phi), theta * np.sin(field.phi), values, scale)
    else:
        dots(ax, phi, theta, values, scale)
    if polar:
        label_axes(ax, "θ cos φ (deg)", "θ sin φ (deg)", title, grid=False)
        ax.set_aspect("equal")
    else:
        label_axes(ax, PHI, THETA, title, grid=False)
        if field.is_grid:
            ax.set_ylim(np.clip(ax.get_ylim(), 0, 180))  # type: ignore[arg-type]
            ax.set_xlim((phi[0], phi[-1]) if closed else ax.get_xlim())
        ax.invert_yaxis()
    angle_ticks(ax.xaxis, 6)
    angle_ticks(ax.yaxis, 6)
    return scale


def draw_solid(ax: Any, view: View) -> Scale:
    """`pattern_3d` of a view, without the colour bar."""
    field = view.fine
    values, scale = _values(view, field, False)
    columns, phi = ring_order(field.phi)
    theta, values = _thinned(field.theta, values, _MAX_RINGS)
    phi, values = _thinned(phi, values[:, columns].T, _MAX_COLUMNS)
    radius = np.maximum(values.T - scale.low, 0) / (scale.high - scale.low)
    nodes = radius[..., None] * unit_vectors(theta[:, None], phi)[0]
    corners = [np.s_[:-1, :-1], np.s_[1:, :-1], np.s_[1:, 1:], np.s_[:-1, 1:]]
    faces = np.stack([nodes[corner] for corner in corners], axis=2).reshape(-1, 4, 3)
    heights = np.mean([radius[corner] for corner in corners], axis=0).ravel()
    faces, heights = faces[heights > 0], heights[heights > 0]
    if not len(faces):
        raise InputError(
            f"no four neighbouring directions were all measured; draw {option('kind', 'map')}"
        )

    eye = _eye(*view.maximum[:2])
    normals = np.cross(faces[:, 2] - faces[:, 0], faces[:, 3] - faces[:, 1])
    lamp = np.array([0.8, -0.5, -0.33]) @ eye
    lit = abs(normals @ lamp) / np.maximum(np.linalg.norm(normals, axis=1), 1e-300)
    colours = ScalarMappable(**scale.colours()).to_rgba(
        scale.low + heights * (scale.high - scale.low)
    )
    colours[:, :3] *= 0.68 + 0.32 * np.minimum(lit, 1)[:, None]
    # As short faces of the same collection, the axes are hidden where the solid is in front.
    reach = np.array([_axis_length(faces[:, 0], axis, eye) for axis in np.eye(3)])
    stops = np.linspace(0, 1, 61)[:, None, None] * np.diag(reach)
    rods = np.stack([stops[:-1], stops[1:], stops[1:], stops[:-1]], axis=2).reshape(-1, 4, 3)
    colours = np.vstack([colours, np.tile((0.19, 0.2, 0.23, 1), (len(rods), 1))])
    solid = np.concatenate([faces, rods])
    ax.add_collection3d(
        Poly3DCollection(
            solid, facecolors=colours, edgecolors=colours, linewidths=0.6, rasterized=True
        )
    )
    for name, end in zip("xyz", np.diag(reach + 0.07), strict=True):
        ax.text(*end, name, color=INK, ha="center", va="center", fontstyle="italic")
    seen = solid.reshape(-1, 3) @ eye.T
    low, high = seen.min(axis=0), seen.max(axis=0)
    # The cube is fitted to what the eye sees across, so that any shape fills the panel.
    middle, half = (low + high) / 2 @ eye, (high - low)[1:].max() / 2 + 0.1
    for name, centre in zip("xyz", middle, strict=True):
        ax.set(**{f"{name}lim": (centre - half, centre + half)})
    ax.set_proj_type("ortho")
    ax.set_box_aspect((1, 1, 1), zoom=1.62)
    look_from(ax, eye[0])
    ax.set_axis_off()
    set_title(ax, _title(view, scale, False))
    return scale


def _eye(theta: float, phi: float) -> RealArray:
    """Towards the eye, down and right: a side view of the beam, and along none of the axes."""
    azimuths = np.radians([35, 55]) + np.radians([[0], [90], [180], [270]])
    wanted = phi - math.radians(80) if math.sin(theta) > 0.5 else 0.0
    return unit_vectors(math.radians(66), azimuths.flat[np.argmax(np.cos(azimuths - wanted))])


def _axis_length(points: RealArray, axis: RealArray, eye: RealArray) -> float:
    """How long an axis must be to stand out of the solid, as the eye sees it."""
    seen = eye[1] + 1j * eye[2]
    along = (points @ seen) / (axis @ seen)
    return float(np.clip(along.real[abs(along.imag) < 0.12].max(initial=0) + 0.2, 0.6, 2))


def _values(view: View, field: SphereSamples, phase: bool) -> tuple[RealArray, Scale]:
    part = view.part(phase)
    values = view.values(part, np.concatenate([field.e_theta, field.e_phi]), field.phi, phase)
    return values, view.scale(values, part=part, phase=phase)


def _title(view: View, scale: Scale, phase: bool) -> str:
    """The view's title; for one component, with the levels that show only a model's error."""
    if phase or view.part(False) == "total" or view.error_level <= scale.low:
        return view.title
    if view.error_level >= scale.high:
        return caption(view.title, "all of it within the error")
    unit = view.unit.symbol.split(",")[0]
    return caption(view.title, f"within the error below {math.ceil(view.error_level)} {unit}")


def _thinned(angles: RealArray, values: RealArray, max_rows: int) -> tuple[RealArray, RealArray]:
    """About `max_rows` rows, each the highest of those that it replaces, so no lobe is lost."""
    if (stride := math.ceil((len(angles) - 1) / (max_rows - 1))) <= 2:
        kept = np.unique(np.append(np.arange(0, len(angles), max(stride, 1)), len(angles) - 1))
        return angles[kept], values[kept]
    kept = np.append(np.arange(0, len(angles) - 1, stride), len(angles) - 1)
    starts = np.append(0, (kept[:-1] + kept[1:]) // 2 + 1)
    return angles[kept], np.fmax.reduceat(values, starts)
