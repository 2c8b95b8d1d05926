"""A surface as evenly spread points, each with the area that it stands for."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from fieldfold.arrays import IntArray, RealArray
from fieldfold.fields.directions import spiral, unit_vectors
from fieldfold.fields.results.enclosing_surface import Surface, area_vectors
from fieldfold.inference.point_selection import farthest_points
from fieldfold.measurement.surfaces.radiation_matrix import SourcePoints

Sheet = tuple[RealArray, RealArray, RealArray]
"""Points, their normals and their areas."""


@dataclass(frozen=True, eq=False)
class Patches:
    """Points (K, 3) with unit normals, their areas, and the number of the surface of each."""

    points: RealArray
    normals: RealArray
    area: RealArray
    part: IntArray

    @classmethod
    def of(cls, surfaces: Sequence[Surface], step: float) -> "Patches":
        """Points about `step` apart. Edges have points too, since an antenna may reach them."""
        sheets = [_sheet(surface, step) for surface in surfaces]
        counts = [len(area) for _, _, area in sheets]
        points, normals, area = _join(sheets)
        points = points + np.repeat([surface.centre for surface in surfaces], counts, axis=0)
        return cls(points, normals, area, np.repeat(np.arange(len(counts)), counts))

    def emitters(self) -> SourcePoints:
        """Tangential currents, scaled so that unknowns of one size are currents of even density."""
        return SourcePoints.across(self.points, self.normals, self.area / self.area.sum())


def _sheet(surface: Surface, step: float) -> Sheet:
    size = surface.size
    # A small shape still needs a few points across it to show its higher multipoles.
    step = min(step, surface.widths[0] / 4)
    if surface.kind == "mesh":
        return _mesh(surface.triangles, step)
    if surface.kind == "plane":
        return _face(np.array([*size, 0.0]), 2, 1, step)
    if surface.kind == "box":
        sides = [(axis, sign) for axis in range(3) for sign in (-1, 1)]
        return _join([_face(np.array(size), axis, sign, step) for axis, sign in sides])
    if surface.kind == "cylinder":
        return _cylinder(size[0], size[1], step)
    count = math.ceil(surface.area / step**2)
    normals = unit_vectors(*spiral(count, 0, np.pi))[0]
    return size[0] * normals, normals, np.full(count, surface.area / count)


def _join(sheets: list[Sheet]) -> Sheet:
    points, normals, area = (np.concatenate(parts) for parts in zip(*sheets, strict=True))
    return points, normals, area


def _nodes(length: float, step: float) -> tuple[RealArray, RealArray]:
    """Places from end to end of a centred line, and the trapezoidal rule's weights."""
    cells = max(1, math.ceil(length / step - 1e-9))
    weights = np.full(cells + 1, length / cells)
    weights[[0, -1]] /= 2
    return np.linspace(-length / 2, length / 2, cells + 1), weights


def _face(size: RealArray, axis: int, sign: int, step: float) -> Sheet:
    rules = [_nodes(length, step) for length in size]
    rules[axis] = np.array([sign * size[axis] / 2]), np.ones(1)
    points, weights = (
        np.stack(np.meshgrid(*parts, indexing="ij"), axis=-1).reshape(-1, 3)
        for parts in zip(*rules, strict=True)
    )
    return points, np.tile(sign * np.eye(3)[axis], (len(points), 1)), weights.prod(axis=1)


def _cylinder(radius: float, height: float, step: float) -> Sheet:
    def ring(r: float, z: float, area: float, is_cap: bool) -> Sheet:
        count = max(4, math.ceil(2 * np.pi * r / step))
        outward = unit_vectors(np.pi / 2, 2 * np.pi * np.arange(count) / count)[0]
        normals = np.tile([0.0, 0.0, np.sign(z)], (count, 1)) if is_cap else outward
        return r * outward + [0, 0, z], normals, np.full(count, area / count)

    heights = zip(*_nodes(height, step), strict=True)
    rings = [ring(radius, z, 2 * np.pi * radius * dz, False) for z, dz in heights]
    edges = np.linspace(0, radius, math.ceil(radius / step) + 1)
    for r, area in zip((edges[1:] + edges[:-1]) / 2, np.pi * np.diff(edges**2), strict=True):
        rings += [ring(r, z, area, True) for z in (-height / 2, height / 2)]
    return _join(rings)


def _mesh(triangles: RealArray, step: float) -> Sheet:
    """Whatever the mesh's own fineness: cut it finer than `step`, then thin its corners out."""
    small = _bisect(triangles, step / 2)
    vectors = area_vectors(small)
    areas = np.linalg.norm(vectors, axis=1)
    corners = small.reshape(-1, 3)
    _, first = np.unique(np.rint(corners * (16 / step)), axis=0, return_index=True)
    chosen = first[farthest_points(corners[first], reach=0.75 * step)]
    area = np.bincount(KDTree(corners[chosen]).query(corners)[1], np.repeat(areas / 3, 3))
    return corners[chosen], vectors[chosen // 3] / areas[chosen // 3, None], area.astype(float)


def _bisect(triangles: RealArray, longest: float) -> RealArray:
    done = []
    while len(triangles):
        edges = np.linalg.norm(triangles - np.roll(triangles, -1, axis=1), axis=2)
        is_small = edges.max(axis=1) <= longest
        done.append(triangles[is_small])
        order = (edges[~is_small].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(triangles[~is_small], order[..., None], 1).transpose(1, 0, 2)
        middle = (a + b) / 2
        triangles = np.concatenate([np.stack([a, middle, c], 1), np.stack([middle, b, c], 1)])
    return np.concatenate(done)
