"""Several pictures of one pattern on a page."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Unpack

import numpy as np
from matplotlib.axes import Axes

from fieldfold.metrics.bases import PolarisationChoice
from fieldfold.metrics.crossed_cuts import split_cross
from fieldfold.metrics.pattern import HIDDEN_PEAK, WavePattern
from fieldfold.metrics.pattern_metrics import PatternMetrics, measure
from fieldfold.metrics.radiator import Radiator
from fieldfold.plots.band_peak import draw_band
from fieldfold.plots.canvas import COLOURS, axes_for, legend, set_title, subgrid
from fieldfold.plots.pattern_cuts import (
    NEAR_AXIS,
    cut_angles,
    default_parts,
    draw_cuts,
    label_cut,
    shade_error,
    trace,
)
from fieldfold.plots.pattern_maps import draw_map, draw_solid, has_surface, is_cap
from fieldfold.plots.selection import caption
from fieldfold.plots.spectra import has_power_spectrum, spectrum
from fieldfold.plots.sphere_field import ring_order
from fieldfold.plots.view import PatternOptions, View

_NARROW_BEAM = math.radians(15)
"""A beam narrower than this is shown closer, on plain axes."""


@dataclass(frozen=True)
class _Panel:
    draw: Callable[[Axes], object]
    projection: str = "rectilinear"


def overview(source: Radiator, ax: Axes | None = None, **options: Unpack[PatternOptions]) -> Axes:
    """Plot a 3-D pattern, its principal cuts, a map, the mode spectrum and the peak over frequency.

    Panels that the data does not support are left out. A far field whose samples are fine enough is
    interpolated.

    Args:
        source: samples on a sphere, an expansion or a model.
        ax: the axes whose space the panels share.
        options: see `PatternOptions`.

    Returns:
        The axes of the map, or of the only panel.

    Examples:
        >>> import fieldfold as ff
        >>> ax = ff.plots.overview(ff.datasets.dipole("1GHz"))
        >>> print(f"{ax.collections[0].get_array().max():.1f} dBi")
        1.8 dBi
    """
    view = View.of(source, options)
    upper, lower = _rows(source, view)
    widest = max(len(upper), len(lower))
    size = (12.6, 7.6) if upper else (2.0 + 5.0 * widest, 4.8) if widest < 3 else (15.0, 4.6)
    ax = axes_for(ax, size=size)
    slots = subgrid(ax, 1 + bool(upper), 1, **({"height_ratios": (4, 3)} if upper else {}))
    gap = 0.6 if ax.figure.figure.get_layout_engine() is None else 0.04
    for row, panels in enumerate(filter(None, (upper, lower))):
        ratios = [1.3 if panels is lower and upper else 1.0] + [1.0] * (len(panels) - 1)
        places = slots[row].subgridspec(1, len(panels), width_ratios=ratios, wspace=gap)
        for column, panel in enumerate(panels):
            if panel is lower[0]:
                ax.set_subplotspec(places[column])
                panel.draw(ax)
            else:
                panel.draw(ax.figure.add_subplot(places[column], projection=panel.projection))
    return ax


def _rows(source: Radiator, view: View) -> tuple[list[_Panel], list[_Panel]]:
    field = view.samples
    over_band = [_Panel(partial(draw_band, source=source, view=view))] * (len(source.frequency) > 1)
    plain_cuts = _Panel(partial(draw_cuts, view=view))
    if field.e_theta.size == 1 and over_band:
        return [], over_band
    if field.is_grid and not view.has_area:
        return [], [plain_cuts, *over_band]
    is_level_list = not (field.is_grid or view.data.quantity.has_phase)
    if is_level_list and (cross := split_cross(field)):
        planes = np.unique(cross[0].phi.round(9) % round(math.pi, 9))
        cuts = [partial(draw_cuts, phi=planes), partial(draw_cuts, theta=cross[1].theta[:1])]
        return [], [*(_Panel(partial(draw, view=view)) for draw in cuts), *over_band]
    is_small = np.ptp(field.theta) < math.radians(80) or np.ptp(ring_order(field.phi)[1]) < math.pi
    # Beside a solid, the map's colours are the solid's too.
    lower = [_Panel(partial(_map, view=view, fitted=bool(is_small) or not has_surface(view)))]
    if not has_surface(view):
        return [], lower + over_band
    if is_small:
        return [], [*lower, plain_cuts, *over_band]
    beam_cuts, reach = _beam_cuts(view)
    upper = [_Panel(partial(_solid, view=view), "3d"), *(beam_cuts or [plain_cuts])]
    if view.maximum[0] < reach / 2 < math.pi / 4:
        closer = replace(view, theta_max=reach)
        lower = [_Panel(partial(_map, view=closer, fitted=False))]
    if view.is_smooth and isinstance(view.pattern, WavePattern) and has_power_spectrum(view.data):
        lower.append(_Panel(partial(_spectrum, view=view)))
    lower += over_band
    if len(lower) == 1:
        return ([], [*lower, *upper]) if len(upper) == 2 else (upper[1:], [*lower, upper[0]])
    return upper, lower


def _map(ax: Axes, view: View, fitted: bool) -> None:
    theta, phi, _ = view.maximum
    is_split = math.sin(theta) > 0.3 and math.cos(phi) > 0
    scale = draw_map(ax, view, view.fine, polar=is_cap(view.fine), signed=is_split, fitted=fitted)
    scale.add_colour_bar(ax)


def _solid(ax: Axes, view: View) -> None:
    draw_solid(ax, view)
    theta, phi, top = view.maximum
    _, unit, offset = view.unit
    rounded = round(math.degrees(theta))
    place = f"θ = {rounded}°" + f", φ = {round(math.degrees(phi)) % 360}°" * (rounded % 180 > 0)
    name = f"Peak of {view.name('co')}" if view.unmeasured_component else "Peak"
    set_title(ax, f"{name} {top + offset:.1f} {unit.split(',')[0]} at {place}")


def _spectrum(ax: Axes, view: View) -> None:
    spectrum(view.data, ax)
    set_title(ax, "Spherical waves")


def _beam_cuts(view: View) -> tuple[list[_Panel], float]:
    """The two principal planes through the peak of a far field, and how far from it they reach."""
    if not (view.is_smooth and view.radius is None and view.theta_max == math.pi):
        return [], math.pi
    choice = PolarisationChoice.of(view.options.get("basis"), view.options.get("co_polar"))
    found = measure(view.pattern, choice)
    if HIDDEN_PEAK in found.cautions:
        HIDDEN_PEAK.warn()
    if not found.cuts:
        return [], math.pi
    names = {"e": "E-plane", "h": "H-plane"}
    if "e" not in found.cuts:
        names = {"theta": "Elevation", "phi": "Azimuth"}
        if found.cuts["phi"].heading is not None:
            names = {"theta": "First plane", "phi": "Second plane"}
    widths = [found.values.get(f"beamwidth_{key}", math.tau) for key in names]
    reach = min(math.pi, 10 * max(widths)) if max(widths) < _NARROW_BEAM else math.pi
    projection = "polar" if max(widths) >= _NARROW_BEAM else "rectilinear"
    draw = partial(_beam_cut, view=view, found=found, reach=reach)
    return [_Panel(partial(draw, key=key, name=names[key]), projection) for key in names], reach


def _beam_cut(
    ax: Axes, view: View, found: PatternMetrics, key: str, name: str, reach: float
) -> None:
    angles = cut_angles(view, reach)
    theta, phi = found.cuts[key].directions(angles)
    field, angles = view.field_at(theta, phi, grid=False), np.degrees(angles)
    parts = ["total", *default_parts(view)[1:]] if view.component is None else [view.part(False)]
    if view.part(False) == "total" and not _basis_suits_beam(view):
        parts = parts[:1]
    drawn = [view.values(part, field, phi, False) for part in parts]
    if view.polarisation.basis == "ludwig3" and len(parts) > 1:
        # Straight behind, Ludwig's definition has no one answer.
        behind = np.cos(theta) * (1 if view.polarisation.backward else -1) > math.cos(0.15)
        drawn[1][behind] = math.nan
    scale = view.scale(*drawn)
    x = np.radians(angles) if ax.name == "polar" else angles
    outline = np.maximum(drawn[0], scale.low)
    ax.fill_between(x, scale.low, outline, color=COLOURS[0], alpha=0.13, linewidth=0)
    for colour, weight, part, values in zip(COLOURS, (1.8, 1.0), parts, drawn, strict=False):
        if part == parts[0] or (values > scale.low).any():
            trace(ax, angles, values, scale, color=colour, linewidth=weight, label=view.name(part))
    is_shaded = shade_error(ax, view, scale)
    width = found.values.get(f"beamwidth_{key}")
    title = caption(name, "" if width is None else f"{math.degrees(width):.3g}° at half power")
    label_cut(ax, scale, "Angle from the peak (deg)", title, angles)
    if is_shaded or len(ax.lines) > 1 or parts[0] != "total":
        legend(ax, corner=ax.name == "polar")


def _basis_suits_beam(view: View) -> bool:
    """Whether the cross-polar level is the antenna's, and not mostly the turn of the basis."""
    polarisation = view.polarisation
    if polarisation.basis == "ludwig3":
        return math.sin(view.maximum[0]) < NEAR_AXIS
    return polarisation.angle in (0, math.pi / 2)
