"""The built-in cross-sections, and their names: `circle:1m`, `warhead:1m`, `ship:30m`."""

import math

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.units import parse_length
from fieldfold.scatter2d.boundary import Contour, Polygon, polygon

Shape = Contour | Polygon

USAGE = {"circle": "circle:RADIUS", "warhead": "warhead:RADIUS[,LENGTH]", "ship": "ship:LENGTH"}

# A side view, in hundredths of the length: hull, foredeck, bridge, mast, funnel and afterdeck.
_SHIP = (
    (-46, 0), (40, 0), (50, 10), (22, 8), (20, 15), (12, 15), (12, 19), (6, 19), (4, 28), (2, 19),
    (-2, 19), (-2, 13), (-12, 13), (-14, 20), (-20, 20), (-20, 13), (-28, 13), (-28, 8), (-50, 8),
)  # fmt: skip


def circle(radius: float) -> Contour:
    """A circle about the origin."""
    return Contour(
        starts=np.array([radius + 0j]),
        headings=np.array([math.pi / 2]),
        curvatures=np.array([1 / radius]),
        lengths=np.array([2 * math.pi * radius]),
        corners=np.zeros(1),
    )


def warhead(radius: float, length: float | None = None) -> Contour:
    """A semicircle about the origin that points along +x, on a rectangle `length` long."""
    length = length or radius
    return Contour(
        starts=np.array([-length - 1j * radius, -1j * radius, 1j * radius, -length + 1j * radius]),
        headings=np.array([0, 0, math.pi, -math.pi / 2]),
        curvatures=np.array([0, 1 / radius, 0, 0]),
        lengths=np.array([length, math.pi * radius, length, 2 * radius]),
        corners=np.array([math.pi / 2, 0, 0, math.pi / 2]),
    )


def ship(length: float) -> Polygon:
    """A ship's side, centred on x = 0 with its keel on y = 0 and its bow at (0.5, 0.1) `length`."""
    return polygon(np.array(_SHIP) * length / 100)


def named_shape(text: str) -> Shape | None:
    """The shape that `text` describes; None unless it begins with a shape's name."""
    name, _, rest = text.partition(":")
    if (name := name.strip().lower()) not in USAGE:
        return None
    words = rest.split(",")
    if not rest.strip() or len(words) > (2 if name == "warhead" else 1):
        raise InputError(f"{text!r} is not a shape; write {USAGE[name]}, like {name}:1.5m")
    sizes = [parse_length(word) for word in words]
    if min(sizes) < 1e-100:
        raise InputError(f"{text!r} is degenerate; its size must be above zero")
    if name == "warhead":
        return warhead(*sizes)
    return circle(*sizes) if name == "circle" else ship(*sizes)
