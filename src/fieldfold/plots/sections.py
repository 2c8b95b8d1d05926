"""Which cuts to take through a pattern, and the field along each."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.coverage import FEW_CUTS
from fieldfold.fields.samples import SphereSamples, real_axis
from fieldfold.plots.view import View

_SAME_ANGLE = 1e-5
_MOST_CUTS = 16


@dataclass(frozen=True)
class Section:
    """The `field` (2, K) at `angles` in degrees along a cut, whose directions have these `phi`."""

    label: str
    angles: RealArray
    field: ComplexArray
    phi: RealArray


def along(view: View, reach: float = math.pi) -> RealArray:
    """Angles from -`reach` to `reach` that are close enough to show every null."""
    step = min(view.pattern.steps) if view.is_smooth else math.inf
    return np.linspace(-reach, reach, 1 + 720 * min(16, 1 + int(2 * reach / step / 180)))


def cut_places(
    view: View, phi: ArrayLike | None, theta: ArrayLike | None
) -> tuple[bool, RealArray]:
    """Whether the cuts are cones, and the constant angle of each."""
    if phi is not None and theta is not None:
        raise InputError("--phi picks planes and --theta cones; give one of them")
    if (asked := theta if phi is None else phi) is not None:
        places = real_axis(asked, "phi" if theta is None else "theta")
        least, most = (-math.tau, math.tau) if theta is None else (0, math.pi)
        if not ((places >= least - 1e-9) & (places <= most + 1e-9)).all():
            raise InputError(
                "--phi must be within a turn of 0, and --theta within half a turn above it; "
                "in Python, angles are in radians"
            )
        if len(places) > _MOST_CUTS:
            raise InputError(f"{len(places)} cuts are over {_MOST_CUTS}; draw --kind map instead")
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
    top, azimuth, _ = view.summit
    first = 0.0 if math.sin(top) < 0.02 else math.radians(round(math.degrees(azimuth)))
    places = (first + np.array([0, math.pi / 2][: 1 + (math.sin(top) < 0.17)])) % math.pi
    if isinstance(view.data, SphereSamples) and field.is_grid:
        apart = abs(np.sin(field.phi - places[:, None]))
        places = field.phi[apart.argmin(axis=1)] % math.pi
    return False, np.array(list(dict.fromkeys(places)))


def section_at(view: View, place: float, is_cone: bool) -> Section:
    """The samples on a plane or cone if the data holds it, and else an interpolation."""
    label = f"{'θ' if is_cone else 'φ'} = {round(math.degrees(place), 3) + 0.0:g}°"
    if isinstance(view.data, SphereSamples):
        field = view.samples
        if field.is_grid and (held := _held(field, place, is_cone, label)):
            return held
        if not view.has_area or view.radius is not None:
            if not field.is_grid:
                raise InputError("its positions are scattered; draw --kind map, or recover a model")
            own = field.theta_deg if is_cone else field.phi_deg
            nearest = own[np.argmax(np.cos(np.radians(own) - place))]
            raise InputError(f"it holds no cut at {label}; the nearest is at {nearest:g}°")
        label += " (interpolated)"
    if is_cone:
        phi = along(view) + math.pi
        angles, values = phi, view.between(np.array([place]), phi, True)[:, 0]
    else:
        angles = along(view, view.theta_max)
        values, phi = view.between(angles, np.array([place]), True)[..., 0], 0 * angles + place
    if np.isnan(values).all():
        raise InputError(f"its data does not reach the cut at {label}")
    return Section(label, np.degrees(angles), values, phi)


def _held(field: SphereSamples, place: float, is_cone: bool, label: str) -> Section | None:
    """The samples on a cut of a grid, if it has that one."""
    values = np.concatenate([field.e_theta, field.e_phi])
    if is_cone:
        if not len(rows := np.flatnonzero(abs(field.theta - place) < _SAME_ANGLE)):
            return None
        columns, phi = unbroken(field.phi)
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


def unbroken(phi: RealArray) -> tuple[list[int], RealArray]:
    """The columns and azimuths of a ring in one run: a sector across zero starts below it."""
    steps = np.diff(phi, append=phi[0] + math.tau)
    if len(phi) > 2 and steps.max() < 1.5 * np.median(steps):
        return [*range(len(phi)), 0], np.append(phi, phi[0] + math.tau)
    start = int(np.argmax(steps >= steps.max() - 1e-9) + 1) * (steps[-1] < steps.max() - 1e-9)
    return [*range(start, len(phi)), *range(start)], np.append(
        phi[start:] - math.tau * (start > 0), phi[:start]
    )
