"""Cuts through a pattern, drawn as lines."""

import math
from typing import Any, Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.samples import SphereSamples
from fieldfold.metrics.far_field import Radiator
from fieldfold.model.field_model import FieldModel
from fieldfold.plots.canvas import (
    COLOURS,
    FAINT,
    INK,
    angle_ticks,
    axes_for,
    dress,
    entitle,
    legend,
)
from fieldfold.plots.choice import choose
from fieldfold.plots.marks import line
from fieldfold.plots.scales import PHI, THETA, Scale
from fieldfold.plots.sections import cut_places, section_at
from fieldfold.plots.view import PatternOptions, View

_REFERENCE = {"color": INK, "linestyle": ":", "linewidth": 1.2, "zorder": 3}
_THINNEST_SHADE = 2.0
"""In dB. A thinner band could not be seen, and its name in the legend would only puzzle."""


def cuts(
    source: Radiator,
    ax: Axes | None = None,
    *,
    phi: ArrayLike | None = None,
    theta: ArrayLike | None = None,
    phase: bool = False,
    polar: bool | None = None,
    reference: Radiator | None = None,
    **options: Unpack[PatternOptions],
) -> Axes:
    """The co- and cross-polar levels along planes of constant phi, or cones of constant theta.

    A cut that samples hold is drawn as it is; any other is interpolated, and says so.

    Args:
        phi: the planes, in radians. By default that of the peak, and a second for a peak near z.
        theta: the cones, in radians.
        phase: show the co-polar component's phase instead.
        polar: draw in polar axes; by default, if `ax` is such.
        reference: another field, to lay over this one on the same scale.
        options: see `PatternOptions`.
    """
    others = None
    if reference is not None:
        options, theirs = _matched(source, reference, options)
        others = View.of(reference, theirs)
    view = View.of(source, options)
    projections = {None: ("rectilinear", "polar"), False: ("rectilinear",), True: ("polar",)}[polar]
    ax = axes_for(ax, *projections, size=(6.0, 6.4) if polar else (7.6, 4.8))
    draw_cuts(ax, view, phi=phi, theta=theta, phase=phase, reference=others)
    return ax


def draw_cuts(
    ax: Axes,
    view: View,
    *,
    phi: ArrayLike | None = None,
    theta: ArrayLike | None = None,
    phase: bool = False,
    reference: View | None = None,
) -> None:
    """`cuts`, of a view."""
    is_cone, places = cut_places(view, phi, theta)
    parts = [view.part(phase)] if phase or view.component else parts_of(view)
    lines: list[tuple[RealArray, RealArray, dict[str, Any]]] = []
    for number, place in enumerate(places):
        own = section_at(view, place, is_cone)
        other = None if reference is None else section_at(reference, place, is_cone)
        for rank, part in enumerate(parts):
            style: dict[str, Any] = {"linestyle": "--", "linewidth": 1.0} if rank else {}
            style["color"] = COLOURS[number % len(COLOURS)]
            style["label"] = f"{own.label}, {view.name(part)}"
            lines.append((own.angles, view.values(part, own.field, own.phi, phase), style))
            if other is not None:
                values = view.values(part, other.field, other.phi, phase)
                label = "_" * (number + rank > 0) + "reference"
                lines.append((other.angles, values, _REFERENCE | {"label": label}))
    if phase and all(np.isnan(values).all() for _, values, _ in lines):
        raise InputError(f"{view.name(parts[0])} is zero along these cuts, so it has no phase")
    named = parts[0] if len(parts) == 1 else "total"
    scale = view.scale(*(values for _, values, _ in lines), part=named, phase=phase)
    for angles, values, style in lines:
        # A cross-polar level that is wholly out of range needs no line and no name.
        if "linestyle" not in style or phase or (values > scale.low).any():
            trace(ax, angles, values, scale, **style)
    shade_error(ax, view, scale)
    if ax.name == "polar":
        dress_polar(ax, scale, PHI if is_cone else THETA, view.title, from_top=not is_cone)
    else:
        dress(ax, PHI if is_cone else THETA, scale.label, view.title)
        scale.limit(ax)
        known = np.concatenate([angles[~np.isnan(values)] for angles, values, _ in lines])
        if np.ptp(known):
            ax.set_xlim(known.min(), known.max())
        angle_ticks(ax.xaxis, 9)
    wide = ax.name != "polar" and len(ax.lines) > 4
    legend(ax, columns=2 + wide, below=0.16)


def parts_of(view: View) -> list[str]:
    """The components that a cut shows unless one is asked for."""
    is_split = view.part(False) != "total"
    return ["co", "cross"] if view.trust.components or is_split else ["total"]


def trace(ax: Axes, angles: RealArray, values: RealArray, scale: Scale, **style: Any) -> None:
    """One line over angles in degrees, on plain or polar axes."""
    if ax.name == "polar":
        angles, values = np.radians(angles), np.maximum(values, scale.low)
    line(ax, angles, values, is_phase=scale.is_phase, **style)


def shade_error(ax: Axes, view: View, scale: Scale) -> bool:
    """Shade the levels that lie within a model's error. Gives whether the scale has any."""
    if scale.is_phase or view.error_level <= scale.low + _THINNEST_SHADE:
        return False
    style: dict[str, Any] = {"color": INK, "alpha": 0.12, "linewidth": 0, "zorder": 0.8}
    style["label"] = "within the error"
    if ax.name == "polar":
        ax.fill_between(np.linspace(0, math.tau, 181), scale.low, view.error_level, **style)
    else:
        ax.axhspan(scale.low, view.error_level, **style)
    return True


def dress_polar(ax: Any, scale: Scale, angle: str, title: str, *, from_top: bool) -> None:
    """Label polar axes. `from_top` has zero at the top and signed angles running clockwise."""
    ticks = np.arange(0, 360, 30)
    if from_top:
        ax.set_theta_zero_location("N")
        ax.set_theta_direction(-1)
    names = [f"{tick - 360 * (from_top and tick > 180)}°" for tick in ticks]
    ax.set_thetagrids(ticks, [name.replace("-", "\N{MINUS SIGN}") for name in names])
    if not scale.is_phase:
        ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    scale.limit(ax)
    ax.set_rlabel_position(105 if from_top else 75)
    ax.tick_params(labelsize="small", pad=1)
    ax.tick_params(axis="y", labelsize="x-small", labelcolor=INK)
    ax.grid(True, color=FAINT, linewidth=0.6)
    ax.spines["polar"].set_color("#9aa0a8")
    ax.set_xlabel(angle)
    ax.set_ylabel(scale.label, labelpad=28)
    entitle(ax, title)


def _matched(
    source: Radiator, reference: Radiator, options: PatternOptions
) -> tuple[PatternOptions, PatternOptions]:
    """Options for the two that give one frequency and one radius."""
    if not (isinstance(reference, Radiator) and isinstance(source, Radiator)):
        raise InputError("only a model or samples on a sphere can be laid over one another")
    shared = options.copy()
    radii = {each.radius for each in (source, reference) if isinstance(each, SphereSamples)}
    if shared.get("radius") is None and radii:
        if len(radii) > 1:
            raise InputError("it and the reference are not at one radius; give --radius far")
        if (radius := radii.pop()) is not None and math.isnan(radius):
            raise InputError("a near field with no radius cannot be compared; give --radius")
        shared["radius"] = radius
    if np.isnan(source.frequency).any() or np.isnan(reference.frequency).any():
        if len(source.frequency) != len(reference.frequency):
            raise InputError(
                "without frequencies, its patterns cannot be matched to the reference's"
            )
        wanted = shared.pop("frequency", None), shared.get("index")
        shared["index"] = choose(source.frequency, *wanted).index
        return shared, shared.copy()
    # A model answers anywhere, so the one with the fewest frequencies has the say.
    leader = min(
        source, reference, key=lambda one: (isinstance(one, FieldModel), len(one.frequency))
    )
    wanted = shared.get("frequency"), shared.pop("index", None)
    is_model = isinstance(leader, FieldModel)
    shared["frequency"] = choose(leader.frequency, *wanted, any_between=is_model).frequency
    return shared, shared.copy()
