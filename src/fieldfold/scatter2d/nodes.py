"""The nodes that stand for the points a user names, and what to say about them."""

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray
from fieldfold.errors import AccuracyWarning, InputError, InputWarning, warn
from fieldfold.scatter2d.boundary import format_point
from fieldfold.scatter2d.boundary_mesh import Mesh

_MAX_DISTANCE = 0.01
"""Of the perimeter. A point may lie this far from the contour, or half a wavelength if less."""


def nearest_nodes(mesh: Mesh, points: ComplexArray, wavelength: float) -> IntArray:
    """For each point, the node of the cell that passes closest to it."""
    allowed = min(wavelength / 2, _MAX_DISTANCE * mesh.perimeter)
    nodes = np.empty(len(points), np.int64)
    moved = []
    for index, point in enumerate(points):
        nodes[index], gap = _closest_cell(mesh, point - mesh.origin)
        node = mesh.nodes[nodes[index]] + mesh.origin
        if gap > allowed:
            raise InputError(
                f"the point {format_point(point)} is {gap:.3g} m ({gap / wavelength:.3g} "
                f"wavelengths) from the contour, whose nearest node is {format_point(node)}; "
                "give a point on the contour"
            )
        if gap > mesh.step:
            moved.append((point, node))
    if moved:
        warn(
            InputWarning,
            f"the point {format_point(moved[0][0])}{_others(len(moved))} is off the contour; "
            f"the current is given at {format_point(moved[0][1])}",
        )
    if len(at_corners := points[mesh.at_corner(nodes)]):
        warn(
            AccuracyWarning,
            f"the point {format_point(at_corners[0])}{_others(len(at_corners))} is at a corner, "
            "where the true current is infinite or zero, so the value given depends on the mesh; "
            "move it along an edge",
        )
    return nodes


def neighbourhoods(mesh: Mesh, nodes: IntArray, length: float) -> IntArray:
    """The nodes within `length` metres along the contour of each of `nodes`, anticlockwise."""
    runs, perimeter = [], mesh.perimeter
    for node in nodes:
        offsets = (mesh.stations - mesh.stations[node] + perimeter / 2) % perimeter - perimeter / 2
        within = np.flatnonzero(abs(offsets) <= length)
        runs.append(within[np.argsort(offsets[within])])
    joined = np.concatenate(runs)
    return joined[np.sort(np.unique(joined, return_index=True)[1])]


def _others(count: int) -> str:
    return f" (like {count - 1:,} more)" if count > 1 else ""


def _closest_cell(mesh: Mesh, point: complex) -> tuple[int, float]:
    """The nearest node will not do: on a thin wall it may belong to the other face."""
    distance = abs(mesh.nodes - point)
    close = np.flatnonzero(distance <= distance.min() + mesh.widths)
    cells = mesh.cells[close]
    along = np.clip(((point - cells[:, 0]) / cells[:, 1]).real, -0.5, 0.5)
    gaps = abs((cells * along[:, None] ** np.arange(5)).sum(axis=1) - point)
    return int(close[gaps.argmin()]), float(gaps.min())
