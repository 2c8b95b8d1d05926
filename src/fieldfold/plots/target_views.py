"""A radar target: its cross section over angle and frequency, its range profile and its image."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.coverage import GAP_STEPS
from fieldfold.fields.targets.scatter_samples import RADAR_NAMES, ScatterSamples
from fieldfold.fields.units import format_band, parse_angle, parse_angles, parse_if_text
from fieldfold.metrics.labels import frequency_unit
from fieldfold.metrics.targets.target_images import (
    Cut,
    Target,
    band_of,
    cut_of,
    isar_image,
    range_profiles,
)
from fieldfold.parameters import option
from fieldfold.plots.canvas import (
    COLOURS,
    angle_ticks,
    axes_for,
    label_axes,
    legend,
    set_title,
    subgrid,
)
from fieldfold.plots.marks import cells, line
from fieldfold.plots.scales import DYNAMIC_RANGE, PHI, THETA, Scale, level, peak
from fieldfold.plots.selection import caption, checked_component, choose_frequency

_LETTERS = {"t": "θ", "p": "φ", "r": "R", "l": "L"}
_STYLES = ((COLOURS[0], "-"), (COLOURS[2], "-"), (COLOURS[3], "--"), (COLOURS[1], "-"))
"""For each entry. The two cross-polar ones are equal on a reciprocal target, so one is dashed."""
_RCS = "RCS (dBsm)"
_IMAGE_RANGE = 30.0
"""In dB. The sidelobes of the Hann window lie just below this."""


def rcs_over_angle(
    target: Target,
    ax: Axes | None = None,
    *,
    frequency: ArrayLike | None = None,
    index: int | None = None,
    polar: bool = False,
    dynamic_range: float = DYNAMIC_RANGE,
    **view: Any,
) -> Axes:
    """The radar cross section of each polarisation along a cut, at one frequency.

    Args:
        target: a `ScatterModel`, or monostatic or bistatic samples.
        frequency, index: pick the frequency; by default, the middle one.
        polar: use round axes.
        view: `theta` for a cone or `phi` for a plane; an `incidence` for bistatic values; `basis`,
            and one `component` like "tt" or "rl".

    Returns:
        The axes.

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> ax = ff.plots.rcs_over_angle(ff.datasets.target(), phi=0.0)
        >>> print(f"{np.nanmax(ax.lines[0].get_ydata()):.0f} dBsm")
        6 dBsm
    """
    is_samples = isinstance(target, ScatterSamples)
    choice = choose_frequency(target.frequency, frequency, index, interpolates=not is_samples)
    if is_samples:
        target = target.at_frequencies(np.array([choice.index]))  # type: ignore[union-attr]
    cut, names = _cut(target, np.array([choice.frequency]), **view)
    ax = axes_for(ax, "polar" if polar else "rectilinear", size=(6, 5.6) if polar else (7.2, 4.4))
    curves = {name: cut.values[name][0] for name in names}
    # A line must not bridge a sector that was not measured.
    steps = np.diff(cut.angles)
    gaps = np.flatnonzero(steps > GAP_STEPS * np.median(steps if len(steps) else 0)) + 1
    curves = {name: np.insert(values, gaps, np.nan) for name, values in curves.items()}
    angles = np.insert(cut.angles, gaps, cut.angles[gaps])
    scale = _draw_lines(ax, angles if polar else np.degrees(angles), curves, dynamic_range)
    title = caption(place_of(cut), choice)
    if polar:
        scale.set_limits(ax)
        set_title(ax, f"{_RCS} over {_along(cut)[0]}: {title}")
    else:
        scale.label_plot(ax, _along(cut), title)
        ax.margins(x=0)
        angle_ticks(ax.xaxis)
    legend(ax, columns=len(curves), below=0.08 if polar else 0.2)
    return ax


def rcs_waterfall(
    target: Target, ax: Axes | None = None, *, dynamic_range: float = DYNAMIC_RANGE, **view: Any
) -> Axes:
    """Plot a map of the radar cross section over angle and frequency, for one polarisation.

    Args:
        target: a `ScatterModel`, or monostatic or bistatic samples.
        dynamic_range: how many dB below the peak to show.
        view: as for `rcs_over_angle`. The default component is the strongest.

    Returns:
        The axes.

    Examples:
        >>> import fieldfold as ff
        >>> ax = ff.plots.rcs_waterfall(ff.datasets.target(), phi=0.0)
        >>> print(f"{ax.collections[0].get_array().max():.0f} dBsm")
        6 dBsm
    """
    if len(frequency := band_of(target)) < 2 or np.isnan(frequency).any():
        raise InputError("angle against frequency needs at least two stated frequencies")
    cut, names = _cut(target, frequency, **view)
    name = names[0] if len(names) == 1 else cut.strongest()
    levels, (hertz, label) = _dbsm(cut.values[name]), frequency_unit(frequency)
    ax, scale = axes_for(ax), Scale.of_level(_RCS, peak(levels), dynamic_range)
    cells(ax, np.degrees(cut.angles), frequency / hertz, levels, scale)
    label_axes(ax, _along(cut), label, caption(entry_label(name), place_of(cut)), grid=False)
    angle_ticks(ax.xaxis)
    scale.add_colour_bar(ax)
    return ax


def range_profile(
    target: Target, ax: Axes | None = None, *, dynamic_range: float = DYNAMIC_RANGE, **view: Any
) -> Axes:
    """Plot the high-resolution range profile of a radar target, for each polarisation.

    A point scatterer peaks at its own radar cross section. Positive ranges lie beyond the origin.

    Args:
        target: a `ScatterModel`, or monostatic or bistatic samples.
        dynamic_range: how many dB below the peak to show.
        view: as for `rcs_over_angle`. `theta` and `phi` give the direction of the radar.

    Returns:
        The axes.

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> ax = ff.plots.range_profile(ff.datasets.target(), theta=0.0, phi=0.0)
        >>> print(f"{np.nanmax(ax.lines[0].get_ydata()):.0f} dBsm")
        6 dBsm
    """
    cut, names = _cut(target, band_of(target), **view)
    angle, ranges, profiles = range_profiles(cut)
    curves = {name: profiles[name] for name in names}
    ax = axes_for(ax)
    scale = _draw_lines(ax, ranges, curves, dynamic_range)
    shown = ranges[np.any([_dbsm(values) > scale.low for values in curves.values()], axis=0)]
    margin = 0.15 * np.ptp(shown) + ranges[1] - ranges[0]
    ax.set_xlim(max(shown[0] - margin, ranges[0]), min(shown[-1] + margin, ranges[-1]))
    title = caption(place_of(cut, angle), format_band(cut.frequency))
    scale.label_plot(ax, "Range beyond the origin (m)", title)
    legend(ax, columns=len(curves), below=0.2)
    return ax


def isar(
    target: Target,
    ax: Axes | None = None,
    *,
    span: float | str | None = None,
    dynamic_range: float = _IMAGE_RANGE,
    **view: Any,
) -> Axes:
    """Plot an inverse synthetic aperture radar (ISAR) image, in the target's own axes.

    Args:
        target: a `ScatterModel`, or monostatic or bistatic samples.
        span: the range of aspect angles, in radians or as a text like "30deg". By default it is the
            one that makes the cross-range resolution equal to the range resolution.
        dynamic_range: how many dB below the peak to show.
        view: as for `rcs_over_angle`. `theta` and `phi` give the direction of the radar. The
            default component is the strongest.

    Returns:
        The axes.

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> model = ff.compress(ff.datasets.target())
        >>> ax = ff.plots.isar(model, theta=np.pi / 2, phi=np.pi / 2)
        >>> bool(0 < ax.collections[0].get_array().max() < 6.1)  # between one scatterer and both
        True
    """
    cut, names = _cut(target, band_of(target), **view)
    name = names[0] if len(names) == 1 else cut.strongest()
    image = isar_image(cut, name, parse_if_text("span", span, parse_angle))
    levels = _dbsm(image.amplitudes)
    ax, scale = axes_for(ax, size=(6.4, 5.2)), Scale.of_level(_RCS, peak(levels), dynamic_range)
    cells(ax, image.x, image.y, levels, scale)
    title = caption(
        entry_label(name), place_of(cut, cut.look), f"aperture {math.degrees(image.aperture):.3g}°"
    )
    labels = ("x (m)", "y (m)") if cut.is_cone else ("Distance from the z axis (m)", "z (m)")
    label_axes(ax, *labels, title, grid=False)
    ax.set_aspect("equal")
    if (length := np.linalg.norm(image.towards)) > 1e-6:
        edge = image.towards / length * image.x[-1]
        arrow = {"arrowstyle": "->", "color": "white"}
        ax.annotate(
            "radar", tuple(0.62 * edge), tuple(0.87 * edge), arrowprops=arrow,
            color="white", fontsize="small", ha="center", va="center",
        )  # fmt: skip
    scale.add_colour_bar(ax)
    return ax


def target_overview(
    target: Target,
    ax: Axes | None = None,
    *,
    frequency: ArrayLike | None = None,
    index: int | None = None,
    **view: Any,
) -> Axes:
    """Plot a radar target's RCS cut, waterfall, range profile and ISAR image side by side.

    Panels that the data does not support are left out. The arguments are those of `rcs_over_angle`.

    Returns:
        The axes of the first panel.

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> ax = ff.plots.target_overview(ff.compress(ff.datasets.target()), phi=0.0)
        >>> print(f"{np.nanmax(ax.lines[0].get_ydata()):.0f} dBsm")
        6 dBsm
    """
    others = other_views(target, view.get("incidence"))
    ax = axes_for(ax, size=(12, 4.4 * (1 + (len(others) > 1))) if others else (7.2, 4.4))
    if others:
        slots = subgrid(ax, 1 + (len(others) > 1), 2)
        ax.set_subplotspec(slots[0])
    rcs_over_angle(target, ax, frequency=frequency, index=index, **view)
    for place, draw in enumerate(others, 1):
        draw(target, ax.figure.add_subplot(slots[place]), **view)
    return ax


def other_views(target: Target, incidence: object = None) -> list[Any]:
    """The functions that can draw `target` over its band."""
    frequency = band_of(target)
    if len(frequency) < 2 or np.isnan(frequency).any():
        return []
    if len(np.unique(target.frequency)) < 4 or getattr(target, "defect", None):
        return [rcs_waterfall]
    cut = cut_of(target, frequency[:1], incidence=incidence)
    has_image = cut.incidence is None and len(np.unique(cut.angles)) > 4
    return [rcs_waterfall, range_profile] + [isar] * has_image


def _cut(
    target: Target,
    frequency: RealArray,
    *,
    theta: ArrayLike | None = None,
    phi: ArrayLike | None = None,
    incidence: ArrayLike | None = None,
    basis: str | None = None,
    component: str | None = None,
) -> tuple[Cut, list[str]]:
    """The cut, and the names of the entries to draw."""
    if component is not None:
        component = RADAR_NAMES.get(str(component).lower(), str(component).lower())
        basis = basis or ("circular" if set(component) <= set("rl") else "theta-phi")
    cut = cut_of(
        target, frequency, theta=_one_angle("theta", theta), phi=_one_angle("phi", phi),
        incidence=incidence, basis=basis,
    )  # fmt: skip
    names = list(cut.values)
    return cut, names if component is None else [checked_component(component, names)]


def _one_angle(name: str, given: ArrayLike | None) -> float | None:
    if given is None:
        return None
    angles = np.ravel(parse_if_text(name, given, parse_angles, parse_angles))
    if len(angles) != 1 or not np.isfinite(angles[0]):
        raise InputError(f"for a target, {option(name)} must be one angle")
    return float(angles[0])


def _dbsm(amplitudes: ComplexArray) -> RealArray:
    return level(amplitudes * math.sqrt(4 * math.pi))


def _draw_lines(
    ax: Axes, x: RealArray, curves: dict[str, ComplexArray], dynamic_range: float
) -> Scale:
    levels = {name: _dbsm(values) for name, values in curves.items()}
    scale = Scale.of_level(_RCS, peak(*levels.values()), dynamic_range).fitted(*levels.values())
    for name, values in levels.items():
        colour, style = _STYLES[2 * (name[0] in "pl") + (name[1] in "pl")]
        shown = np.maximum(values, scale.low) if ax.name == "polar" else values
        line(ax, x, shown, color=colour, linestyle=style, label=entry_label(name))
    return scale


def entry_label(name: str) -> str:
    """An entry of the matrix as a plot names it, with Greek letters for theta and phi."""
    return "".join(map(_LETTERS.__getitem__, name))


def _along(cut: Cut) -> str:
    return PHI if cut.is_cone else THETA


def place_of(cut: Cut, along: float | None = None) -> str:
    """Where a cut lies, or a direction `along` it, with any wave that it is the echo of."""
    angles = zip("θφ", (cut.fixed, along) if cut.is_cone else (along, cut.fixed), strict=True)
    parts = [f"{name} = {_degrees(angle)}°" for name, angle in angles if angle is not None]
    if cut.incidence is not None:
        parts.append(f"wave from ({', '.join(f'{_degrees(angle)}°' for angle in cut.incidence)})")
    return caption(*parts)


def _degrees(angle: float) -> str:
    return f"{round(math.degrees(angle), 2) + 0.0:g}"
