"""Surfaces that enclose an antenna: simple shapes and triangle meshes."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError, naming
from fieldfold.fields.samples import Vector
from fieldfold.fields.units import parse_length, parse_point

SHAPES = {"plane": "WxH", "box": "WxHxD", "cylinder": "RxH", "sphere": "R"}
_UNIT = re.compile(r"[a-z]*$")
_LARGEST = 1e12
"""In metres: beyond any antenna, and small enough that areas and volumes cannot overflow."""


@dataclass(frozen=True, eq=False)
class Surface:
    """A surface round an antenna, or across its aperture, in the coordinates of the scan.

    Attributes:
        kind: "plane", "box", "cylinder", "sphere" or "mesh".
        size: in metres. W, H and D run along x, y and z; a cylinder's H runs along z.
        centre: where a shape's centre is, or how far a mesh is shifted.
        triangles: (K, 3 corners, 3) of a mesh, in metres.
        name: for messages.

    Examples:
        >>> import fieldfold as ff
        >>> round(ff.Surface("sphere", size=(1.0,)).area, 3)
        12.566
    """

    kind: str
    size: tuple[float, ...] = ()
    centre: Vector = (0.0, 0.0, 0.0)
    triangles: RealArray = field(default_factory=lambda: np.empty((0, 3, 3)), repr=False)
    name: str = "the surface"

    def __post_init__(self) -> None:
        if len(self.centre) != 3 or not all(abs(value) < _LARGEST for value in self.centre):
            raise InputError(f"{self.name}: its centre must be three finite numbers of metres")
        if self.kind == "mesh":
            object.__setattr__(self, "triangles", _triangles_with_area(self.triangles, self.name))
        elif self.kind not in SHAPES or len(self.size) != SHAPES[self.kind].count("x") + 1:
            raise InputError(f"{self.name}: {_USAGE}")
        elif not all(0 < length < _LARGEST for length in self.size):
            raise InputError(f"{self.name}: every length must be finite and above zero")

    @classmethod
    def parse(cls, text: str) -> "Surface":
        """Make a surface from a text, as `--surface` does.

        Args:
            text: plane:WxH, box:WxHxD, cylinder:RxH or sphere:R, with any centre added as @X,Y,Z. A
                length with no unit takes that of the last length, as in `plane:120x80mm`, or else
                is in metres.

        Returns:
            The `Surface`.

        Raises:
            InputError: if the text is not such a shape.

        Examples:
            >>> import fieldfold as ff
            >>> box = ff.Surface.parse("box:80x60x100mm@0,0,-50mm")
            >>> box.size, box.centre
            ((0.08, 0.06, 0.1), (0.0, 0.0, -0.05))
        """
        kind, _, rest = text.partition(":")
        lengths, is_placed, place = rest.partition("@")
        with naming(text):
            if kind.strip().lower() not in SHAPES:
                raise InputError(_USAGE)
            size = tuple(map(parse_length, _with_units(re.split("[x\u00d7]", lengths.lower()))))
            point = ",".join(_with_units(place.split(",")))
            centre = parse_point(point) if is_placed else (0.0, 0.0, 0.0)
        return cls(kind.strip().lower(), size, centre, name=text)

    @classmethod
    def from_triangles(cls, triangles: ArrayLike, *, name: str = "the mesh") -> "Surface":
        """Make a surface from a triangle mesh, which may be open and of any fineness.

        Args:
            triangles: (K, 3, 3) the x, y and z of the three corners of each triangle, in metres.
            name: what messages call the surface.

        Returns:
            The `Surface`.

        Examples:
            >>> import fieldfold as ff
            >>> ff.Surface.from_triangles([[[0, 0, 0], [1, 0, 0], [0, 1, 0]]]).area
            0.5
        """
        return cls("mesh", triangles=np.asarray(triangles, float), name=name)

    @cached_property
    def widths(self) -> RealArray:
        """The extent in metres along three axes at right angles, the largest first."""
        if self.kind == "mesh":
            corners = self.triangles.reshape(-1, 3)
            turned = corners @ np.linalg.eigh(np.cov(corners.T))[1]
            return np.sort(min(np.ptp(corners, axis=0), np.ptp(turned, axis=0), key=sum))[::-1]
        return np.sort(2 * self._half_widths)[::-1]

    @property
    def bounds(self) -> RealArray:
        """(2, 3) the least and the greatest x, y and z."""
        if self.kind == "mesh":
            corners = self.triangles.reshape(-1, 3)
            return np.array([corners.min(axis=0), corners.max(axis=0)]) + self.centre
        return np.outer([-1, 1], self._half_widths) + self.centre

    @cached_property
    def area(self) -> float:
        """The area in square metres."""
        if self.kind == "mesh":
            return float(np.linalg.norm(area_vectors(self.triangles), axis=1).sum())
        x, y, z = self._half_widths
        box, side = 8 * (x * y + y * z + z * x), 2 * math.pi * x * (x + 2 * z)
        areas = {"plane": 4 * x * y, "box": box, "cylinder": side, "sphere": 4 * math.pi * x * x}
        return float(areas[self.kind])

    @cached_property
    def radius(self) -> float:
        """The radius in metres of the smallest sphere about the origin that holds the surface."""
        if self.kind == "mesh":
            return float(np.linalg.norm(self.triangles + self.centre, axis=-1).max())
        half, offset = self._half_widths, np.abs(self.centre)
        if self.kind == "sphere":
            return math.hypot(*offset) + float(half[0])
        if self.kind == "cylinder":
            return math.hypot(math.hypot(*offset[:2]) + half[0], offset[2] + half[2])
        return math.hypot(*(half + offset))

    @property
    def _half_widths(self) -> RealArray:
        first, last = self.size[0], self.size[-1]
        if self.kind in ("plane", "box"):
            return np.array([*self.size, 0.0][:3]) / 2
        return np.array([first, first, last / 2 if self.kind == "cylinder" else last])


_USAGE = (
    f"a surface is {', '.join(f'{kind}:{size}' for kind, size in SHAPES.items())} or a mesh in an "
    ".stl or .obj file, like plane:120mmx80mm"
)


def _with_units(lengths: list[str]) -> list[str]:
    """The lengths, with the last one's unit on each that has none."""
    words = [length.strip() for length in lengths]
    return [word + _unit(words[-1]) * (not _unit(word)) for word in words]


def _unit(length: str) -> str:
    return _UNIT.findall(length)[0]


def is_lone_plane(surfaces: Sequence[Surface]) -> bool:
    """Whether the surfaces are the paper's: one rectangle."""
    return len(surfaces) == 1 and surfaces[0].kind == "plane"


def distance_to_boxes(points: RealArray, boxes: Sequence[RealArray]) -> RealArray:
    """(P,) from each point to the nearest of some surfaces' `bounds`; zero within one."""
    return np.min([np.linalg.norm(points - points.clip(*box), axis=1) for box in boxes], axis=0)


def area_vectors(triangles: RealArray) -> RealArray:
    """Each triangle's normal times its area."""
    first, second, third = triangles.transpose(1, 0, 2)
    return np.cross(second - first, third - first) / 2


def _triangles_with_area(triangles: RealArray, name: str) -> RealArray:
    """The triangles that have an area."""
    if triangles.size == 0:
        raise InputError(f"{name}: the mesh is empty: it has no faces; export a surface mesh")
    if triangles.shape[1:] != (3, 3):
        raise InputError(f"{name}: triangles have the shape (K, 3, 3), not {triangles.shape}")
    if not (abs(triangles) < _LARGEST).all():
        raise InputError(f"{name}: a corner is not a finite number; export the mesh again")
    extent = np.ptp(triangles.reshape(-1, 3), axis=0).max()
    areas = np.linalg.norm(area_vectors(triangles), axis=1)
    # Single precision, as in STL, gives triangles along a line an area of this order.
    if not (areas > 1e-6 * extent * np.ptp(triangles, axis=1).max(axis=1)).any():
        raise InputError(
            f"{name}: the mesh is degenerate: its {len(areas):,} faces have no area, since their "
            "corners coincide or lie in a line; export a surface that encloses the antenna"
        )
    return triangles[areas > 1e-14 * extent**2]
