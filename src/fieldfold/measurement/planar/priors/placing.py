"""Where to place point sources, given an image of the scan. Lengths are in wavelengths."""

import math
from dataclasses import replace

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.measurement.planar.priors.focus import Focus
from fieldfold.measurement.planar.priors.point_sources import PointSources, Profile


def lattice(
    focus: Focus, distance: float, blur: float | None, pitch: float, most: float
) -> PointSources:
    """Sources behind the whole scan, or the `most` brightest of them."""
    low, high = focus.low - 0.5, focus.high + 0.5
    x, y = (
        np.arange(start, stop + pitch / 2, pitch) for start, stop in zip(low, high, strict=True)
    )
    members = np.ones((len(y), len(x)), bool)
    if members.size > most:
        order = np.argsort(-focus.brightness(distance, x, y), axis=None)
        members.ravel()[order[int(most) :]] = False
    return PointSources(Profile(distance, blur, _reach(focus)), x, y, members)


def volume(focus: Focus, distances: RealArray, blur: float | None, most: int) -> list[PointSources]:
    """The `most` brightest sources on half-wave lattices at several distances."""
    planes = [lattice(focus, distance, blur, 0.5, math.inf) for distance in distances]
    images = np.array([focus.brightness(each.profile.distance, each.x, each.y) for each in planes])
    members = np.zeros(images.shape, bool)
    members.ravel()[np.argsort(-images, axis=None)[:most]] = True
    return [replace(plane, members=own) for plane, own in zip(planes, members, strict=True)]


def _reach(focus: Focus) -> float:
    return float(1.1 * np.hypot(*(focus.high - focus.low)) + 4)
