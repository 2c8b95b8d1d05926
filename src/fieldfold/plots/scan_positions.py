"""Where a scan is to be measured, or was."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fieldfold.arrays import BoolArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.results.measurement_plan import Plan
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import degrees
from fieldfold.plots.canvas import (
    COLOURS,
    FAINT,
    angle_ticks,
    axes_for,
    fit_box,
    label_axes,
    legend,
    set_title,
)
from fieldfold.plots.marks import dot_area
from fieldfold.plots.scales import DYNAMIC_RANGE, PHI, THETA, Scale, length_unit, level, peak
from fieldfold.plots.selection import caption, choose_frequency

_LONGEST_ROUTE = 5000
"""Beyond this many positions, a route would only fill the panel, and a vector file grows large."""


def positions(
    source: Plan | SphereSamples | PlaneSamples | PointSamples,
    ax: Axes | None = None,
    *,
    frequency: float | None = None,
    index: int | None = None,
) -> Axes:
    """A plan's positions along their route, or which positions of a scan were measured.

    A cylindrical plan or a scan at any points needs 3-D axes.

    Args:
        frequency, index: which frequency, in Hz or counted from 0. By default a plan shows all its
            positions, and a scan those of its middle frequency.

    Returns:
        The axes.

    Examples:
        >>> import fieldfold as ff
        >>> ax = ff.plots.positions(ff.plan(4, count=30))
        >>> len(ax.collections[-1].get_offsets())
        30
    """
    if isinstance(source, Plan):
        return _plan_positions(source, ax, frequency, index)
    if isinstance(source, PointSamples):
        return _points_in_space(source, ax, frequency, index)
    if not isinstance(source, SphereSamples | PlaneSamples):
        raise InputError(f"positions are those of a plan or a scan, not of {type(source).__name__}")
    choice = choose_frequency(source.frequency, frequency, index)
    missing = [np.isnan(values[choice.index]).ravel() for values in source.components.values()]
    measured = ~np.any([gaps for gaps in missing if not gaps.all()] or missing, axis=0)
    ax = axes_for(ax)
    title = caption(choice, f"{measured.sum():,} of {len(measured):,} positions measured")
    if isinstance(source, SphereSamples):
        y, x = map(degrees, source.directions())
        _sphere_axes(ax, x, y, title)
    else:
        per_metre, unit = length_unit(source.x, source.y)
        pair = np.meshgrid(source.x, source.y) if source.is_grid else (source.x, source.y)
        x, y = (per_metre * axis.ravel() for axis in pair)
        label_axes(ax, f"x ({unit})", f"y ({unit})", title)
        ax.set_aspect("equal", adjustable="datalim")
    _mark_two_sets(ax, x, y, measured, "measured", "not measured")
    return ax


def point_scan(
    scan: PointSamples,
    ax: Axes | None = None,
    *,
    frequency: float | None = None,
    index: int | None = None,
    relative: bool = False,
    dynamic_range: float = DYNAMIC_RANGE,
) -> Axes:
    """The level of a scan at any points, on 3-D axes. The polarisations at a point add in power.

    Args:
        frequency, index: which frequency, in Hz or counted from 0; by default, the middle one.
        relative: give levels in dB below the peak.
        dynamic_range: how many dB below the peak to show.

    Returns:
        The axes.

    Examples:
        >>> import fieldfold as ff
        >>> scan = ff.PointSamples(1e9, [[0, 0, 1], [0, 1, 1]], [[1, 0, 0]] * 2, [[1.0, 10.0]])
        >>> ff.plots.point_scan(scan).collections[0].get_array().data.round()  # dBV/m
        array([ 0., 20.])
    """
    if not isinstance(scan, PointSamples):
        raise InputError(f"this picture needs a scan at any points, not {type(scan).__name__}")
    choice = choose_frequency(scan.frequency, frequency, index)
    points, place = _distinct_points(scan)
    signal = scan.signal[choice.index]
    is_measured = np.bincount(place, ~np.isnan(signal)) > 0
    power = np.bincount(place, np.nan_to_num(abs(signal)) ** 2)
    top = peak(levels := level(np.sqrt(power[is_measured])))
    label = "|E| along the probe (dBV/m)" if scan.quantity.is_calibrated else "Signal (dB)"
    if relative:
        levels, top, label = levels - top, 0.0, "Signal (dB re peak)"
    scale = Scale.of_level(label, top, dynamic_range).fitted(levels)
    ax, points = _space_axes(ax, points, caption(choice, f"{is_measured.sum():,} positions"))
    _mark_in_space(ax, points[is_measured], len(points), c=levels, **scale.colours())
    scale.add_colour_bar(ax)
    return ax


def _points_in_space(
    scan: PointSamples, ax: Axes | None, frequency: float | None, index: int | None
) -> Axes:
    points, place = _distinct_points(scan)
    count = len(points)
    title = f"{count:,} position{'s' * (count > 1)}"
    if scan.is_plan:
        if frequency is not None or index is not None:
            raise InputError("this plan is the same at every frequency, so there is none to pick")
        ax, points = _space_axes(ax, points, title)
        if count <= _LONGEST_ROUTE:
            ax.plot(*points.T, color="#aab0b8", linewidth=0.6)
        scale = Scale("Order of visit (number)", 0, count)
        _mark_in_space(ax, points, count, c=np.arange(1.0, count + 1), **scale.colours())
        scale.add_colour_bar(ax).locator = MaxNLocator(6, integer=True)
        return ax
    choice = choose_frequency(scan.frequency, frequency, index)
    whole = np.bincount(place, np.isnan(scan.signal[choice.index])) == 0
    ax, points = _space_axes(ax, points, caption(choice, f"{whole.sum():,} of {title} measured"))
    _mark_in_space(ax, points[whole], count, color=COLOURS[0], label="measured")
    if not whole.all():
        _mark_in_space(ax, points[~whole], count, color=COLOURS[1], label="not measured")
        legend(ax, columns=2, below=0.08)
    return ax


def _distinct_points(scan: PointSamples) -> tuple[RealArray, IntArray]:
    """The points in the order of their first visit, and which of them each placement is at."""
    _, first, place = np.unique(scan.position, axis=0, return_index=True, return_inverse=True)
    return scan.position[np.sort(first)], first.argsort().argsort()[place.ravel()]


def _space_axes(ax: Axes | None, points: RealArray, title: str) -> tuple[Axes, RealArray]:
    """3-D axes round the points, and the points in the unit of those axes."""
    ax, (per_metre, unit) = axes_for(ax, "3d", size=(6.6, 5.6)), length_unit(points)
    fit_box(ax, per_metre * points, unit)
    set_title(ax, title)
    return ax, per_metre * points


def _mark_in_space(ax: Any, points: RealArray, count: int, **style: Any) -> None:
    """Dots that keep their colour at every depth."""
    style |= {"depthshade": False, "linewidths": 0, "rasterized": count > _LONGEST_ROUTE}
    ax.scatter(*points.T, s=dot_area(count) / 2, **style)


def _plan_positions(
    plan: Plan, ax: Axes | None, frequency: float | None, index: int | None
) -> Axes:
    phi, theta, count = plan.phi_deg, plan.theta_deg, len(plan.theta)
    title = f"{count:,} position{'s' * (count > 1)}"
    wanted = None
    if frequency is not None or index is not None:
        if plan.frequency is None:
            raise InputError("this plan is the same at every frequency, so there is none to pick")
        choice = choose_frequency(plan.frequency, frequency, index)
        wanted = np.ones(count, bool) if plan.measure is None else plan.measure[choice.index]
        title = f"{choice}, {wanted.sum():,} of {title}"
    ax = axes_for(ax)
    _sphere_axes(ax, phi, theta, title)
    if count <= _LONGEST_ROUTE:
        ax.plot(phi, theta, color="#aab0b8", linewidth=0.6, zorder=0.9)
    if wanted is not None:
        _mark_two_sets(ax, phi, theta, wanted, "at this frequency", "at others")
        return ax
    if plan.measure is None:
        values, label = np.arange(1.0, count + 1), "Order of visit (number)"
    else:
        values, label = plan.measure.sum(axis=0), "Frequencies measured there (count)"
    scale = Scale(label, 0, max(float(values.max()), 1))
    _mark(ax, phi, theta, count, c=values, **scale.colours())
    scale.add_colour_bar(ax).locator = MaxNLocator(6, integer=True)
    return ax


def _sphere_axes(ax: Axes, phi: RealArray, theta: RealArray, title: str) -> None:
    """The whole sphere, so that what is left out shows."""
    label_axes(ax, PHI, THETA, title)
    ax.set_xlim(min(phi.min(), 0) - 6, max(phi.max(), 180 if phi.min() < 0 else 360) + 6)
    ax.set_ylim(max(theta.max(), 180) + 4, min(theta.min(), 0) - 4)
    angle_ticks(ax.xaxis, 9)
    angle_ticks(ax.yaxis, 7)


def _mark_two_sets(ax: Axes, x: RealArray, y: RealArray, chosen: BoolArray, *names: str) -> None:
    for which, name, colour in zip((chosen, ~chosen), names, (COLOURS[0], FAINT), strict=True):
        if which.any():
            _mark(ax, x[which], y[which], len(x), c=colour, label=name)
    if not chosen.all():
        legend(ax, columns=2, below=0.14)


def _mark(ax: Axes, x: RealArray, y: RealArray, count: int, **style: Any) -> None:
    """Dots of a size that suits `count` positions in all."""
    ax.scatter(x, y, dot_area(count) / 2, linewidths=0, rasterized=count > _LONGEST_ROUTE, **style)
