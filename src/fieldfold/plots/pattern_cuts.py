"""Cuts through a pattern: which to take, the field along each, and their lines."""

import math
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.coverage import FEW_CUTS
from fieldfold.fields.samples import SphereSamples, real_axis
from fieldfold.metrics.radiator import Radiator
from fieldfold.model.field_model import FieldModel
from fieldfold.parameters import option, uses_flags
from fieldfold.plots.canvas import COLOURS, FAINT, INK, angle_ticks, axes_for, legend, set_title
from fieldfold.plots.marks import line
from fieldfold.plots.scales import PHI, THETA, Scale
from fieldfold.plots.selection import choose_frequency
from fieldfold.plots.sphere_field import ring_order
from fieldfold.plots.view import PatternOptions, View

_REFERENCE = {"color": INK, "linestyle": ":", "linewidth": 1.2, "zorder": 3}
_THINNEST_SHADE = 2.0
"""In dB. A thinner band could not be seen, and its name in the legend would only puzzle."""
_SAME_ANGLE = 1e-5
"""In radians. Angles that differ by less are equal but for rounding."""
_MAX_CUTS = 16
"""More lines than two for each colour cannot be told apart."""
_ON_AXIS = 0.02
"""A peak whose sin(theta) is below this, about 1 degree, has no azimuth worth following."""
NEAR_AXIS = 0.17
"""The same for 10 degrees. A beam this near to z crosses both principal planes."""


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

    Returns:
        The axes.

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> ax = ff.plots.cuts(ff.datasets.dipole(), phi=0.0, frequency=1e9)
        >>> print(f"{np.nanmax(ax.lines[0].get_ydata()):.2f} dBi")
        1.76 dBi
    """
    others = None
    if reference is not None:
        options = _matched_options(source, reference, options)
        others = View.of(reference, options)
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
    parts = [view.part(phase)] if phase or view.component else default_parts(view)
    lines: list[tuple[RealArray, RealArray, dict[str, Any]]] = []
    for number, place in enumerate(places):
        section = section_at(view, place, is_cone)
        other = None if reference is None else section_at(reference, place, is_cone)
        for rank, part in enumerate(parts):
            style: dict[str, Any] = {"linestyle": "--", "linewidth": 1.0} if rank else {}
            style["color"] = COLOURS[number % len(COLOURS)]
            style["label"] = f"{section.label}, {view.name(part)}"
            lines.append(
                (section.angles, view.values(part, section.field, section.phi, phase), style)
            )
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
    known = np.concatenate([angles[~np.isnan(values)] for angles, values, _ in lines])
    label_cut(ax, scale, PHI if is_cone else THETA, view.title, known)
    wide = ax.name != "polar" and len(ax.lines) > 4
    legend(ax, columns=2 + wide, below=0.16)


def default_parts(view: View) -> list[str]:
    """The components that a cut shows unless one is asked for."""
    is_split = view.part(False) != "total"
    return ["co", "cross"] if view.validity.components or is_split else ["total"]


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


def label_cut(ax: Any, scale: Scale, angle: str, title: str, shown: RealArray) -> None:
    """Label the plain or polar axes of a cut, whose angles in degrees are those `shown`.

    In polar axes, any `angle` but phi has its zero at the top, is signed, and runs clockwise.
    """
    if ax.name != "polar":
        scale.label_plot(ax, angle, title)
        if np.ptp(shown):
            ax.set_xlim(shown.min(), shown.max())
        angle_ticks(ax.xaxis, 9)
        return
    ticks, from_top = np.arange(0, 360, 30), angle != PHI
    if from_top:
        ax.set_theta_zero_location("N")
        ax.set_theta_direction(-1)
    names = [f"{tick - 360 * (from_top and tick > 180)}°" for tick in ticks]
    ax.set_thetagrids(ticks, [name.replace("-", "\N{MINUS SIGN}") for name in names])
    if not scale.is_phase:
        ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    scale.set_limits(ax)
    ax.set_rlabel_position(105 if from_top else 75)
    ax.tick_params(labelsize="small", pad=1)
    ax.tick_params(axis="y", labelsize="x-small", labelcolor=INK)
    ax.grid(True, color=FAINT, linewidth=0.6)
    ax.spines["polar"].set_color("#9aa0a8")
    ax.set_xlabel(angle)
    ax.set_ylabel(scale.label, labelpad=28)
    set_title(ax, title)


def _matched_options(
    source: Radiator, reference: Radiator, options: PatternOptions
) -> PatternOptions:
    """Options that give both the same frequency and radius."""
    if not (isinstance(reference, Radiator) and isinstance(source, Radiator)):
        raise InputError("only a model or samples on a sphere can be laid over one another")
    shared = options.copy()
    radii = {each.radius for each in (source, reference) if isinstance(each, SphereSamples)}
    if shared.get("radius") is None and radii:
        if len(radii) > 1:
            far = option("radius", "far" if uses_flags() else math.inf)
            raise InputError(f"it and the reference are not at one radius; give {far}")
        if (radius := radii.pop()) is not None and math.isnan(radius):
            raise InputError(
                f"a near field with no radius cannot be compared; give {option('radius')}"
            )
        shared["radius"] = radius
    if np.isnan(source.frequency).any() or np.isnan(reference.frequency).any():
        if len(source.frequency) != len(reference.frequency):
            raise InputError(
                "without frequencies, its patterns cannot be matched to the reference's"
            )
        wanted = shared.pop("frequency", None), shared.get("index")
        shared["index"] = choose_frequency(source.frequency, *wanted).index
        return shared
    # A model answers anywhere, so the one with the fewest frequencies decides.
    leader = min(
        source, reference, key=lambda one: (isinstance(one, FieldModel), len(one.frequency))
    )
    wanted = shared.get("frequency"), shared.pop("index", None)
    is_model = isinstance(leader, FieldModel)
    shared["frequency"] = choose_frequency(
        leader.frequency, *wanted, interpolates=is_model
    ).frequency
    return shared


@dataclass(frozen=True)
class Section:
    """The `field` (2, K) at `angles` in degrees along a cut, whose directions have these `phi`."""

    label: str
    angles: RealArray
    field: ComplexArray
    phi: RealArray


def cut_angles(view: View, reach: float = math.pi) -> RealArray:
    """Angles from -`reach` to `reach` that are close enough to show every null."""
    step = min(view.pattern.steps) if view.is_smooth else math.inf
    return np.linspace(-reach, reach, 1 + 720 * min(16, 1 + int(2 * reach / step / 180)))


def cut_places(
    view: View, phi: ArrayLike | None, theta: ArrayLike | None
) -> tuple[bool, RealArray]:
    """Whether the cuts are cones, and the constant angle of each."""
    if phi is not None and theta is not None:
        raise InputError(
            f"{option('phi')} picks planes and {option('theta')} cones; give one of them"
        )
    if (asked := theta if phi is None else phi) is not None:
        places = real_axis(asked, "phi" if theta is None else "theta")
        lowest, highest = (-math.tau, math.tau) if theta is None else (0, math.pi)
        if not ((places >= lowest - 1e-9) & (places <= highest + 1e-9)).all():
            raise InputError(
                f"{option('phi')} must be within a turn of 0, and {option('theta')} within half "
                "a turn above it; in Python, angles are in radians"
            )
        if len(places) > _MAX_CUTS:
            raise InputError(
                f"{len(places)} cuts are over {_MAX_CUTS}; draw {option('kind', 'map')} instead"
            )
        return theta is not None, places
    field = view.samples
    if field.is_grid and not view.has_area:
        planes = np.unique(field.phi.round(9) % round(math.pi, 9))
        planes = planes[(np.diff(planes, prepend=-1) > _SAME_ANGLE) & (planes < math.pi - 1e-6)]
        rings = field.theta[np.sin(field.theta) > _SAME_ANGLE]
        if 0 < len(rings) <= FEW_CUTS and len(field.phi) > len(field.theta):
            return True, rings
        if 0 < len(planes) <= FEW_CUTS:
            return False, planes
    top, azimuth, _ = view.maximum
    first = 0.0 if math.sin(top) < _ON_AXIS else math.radians(round(math.degrees(azimuth)))
    places = (first + np.array([0, math.pi / 2][: 1 + (math.sin(top) < NEAR_AXIS)])) % math.pi
    if isinstance(view.data, SphereSamples) and field.is_grid:
        apart = abs(np.sin(field.phi - places[:, None]))
        places = field.phi[apart.argmin(axis=1)] % math.pi
    return False, np.array(list(dict.fromkeys(places)))


def section_at(view: View, place: float, is_cone: bool) -> Section:
    """The samples on a plane or cone if the data holds it, and else an interpolation."""
    label = f"{'θ' if is_cone else 'φ'} = {round(math.degrees(place), 3) + 0.0:g}°"
    if isinstance(view.data, SphereSamples):
        field = view.samples
        if field.is_grid and (held := _sampled_section(field, place, is_cone, label)):
            return held
        if not view.has_area or view.radius is not None:
            if not field.is_grid:
                raise InputError(
                    f"its positions are scattered; draw {option('kind', 'map')}, or recover a model"
                )
            sampled = field.theta_deg if is_cone else field.phi_deg
            nearest = sampled[np.argmax(np.cos(np.radians(sampled) - place))]
            raise InputError(f"it holds no cut at {label}; the nearest is at {nearest:g}°")
        label += " (interpolated)"
    if is_cone:
        phi = cut_angles(view) + math.pi
        angles, values = phi, view.field_at(np.array([place]), phi, grid=True)[:, 0]
    else:
        angles = cut_angles(view, view.theta_max)
        values, phi = (
            view.field_at(angles, np.array([place]), grid=True)[..., 0],
            0 * angles + place,
        )
    if np.isnan(values).all():
        raise InputError(f"its data does not reach the cut at {label}")
    return Section(label, np.degrees(angles), values, phi)


def _sampled_section(
    field: SphereSamples, place: float, is_cone: bool, label: str
) -> Section | None:
    """The samples on a cut of a grid, if it has that one."""
    values = np.concatenate([field.e_theta, field.e_phi])
    if is_cone:
        if not len(rows := np.flatnonzero(abs(field.theta - place) < _SAME_ANGLE)):
            return None
        columns, phi = ring_order(field.phi)
        return Section(label, np.degrees(phi), values[:, rows[0], columns], phi)
    halves = []
    for sign in (-1, 1):
        azimuth = place + math.pi * (sign < 0)
        apart = abs((field.phi - azimuth + math.pi) % math.tau - math.pi)
        if apart.min() < _SAME_ANGLE:
            # Past the pole the unit vectors are continued, which turns both of them round.
            halves.append((sign * field.theta[::sign], sign * values[:, ::sign, apart.argmin()]))
    if not halves:
        return None
    if len(halves) == 2 and field.theta[0] < _SAME_ANGLE:
        halves[0] = halves[0][0][:-1], halves[0][1][:, :-1]
    elif len(halves) == 2 and field.theta[0] > np.diff(field.theta).max(initial=0):
        halves.insert(1, (np.zeros(1), np.full((2, 1), complex(math.nan))))
    angles, joined = (np.concatenate(parts, axis=-1) for parts in zip(*halves, strict=True))
    return Section(label, np.degrees(angles), joined, np.full(len(angles), place))
