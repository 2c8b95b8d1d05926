"""The matrix entries between nodes so close that the kernel must be integrated.

Node j carries the cardinal function L(t - j) of six-point Lagrange interpolation. Its moments of
orders 1 to 5 vanish, so from afar it acts as a point source, and only near entries need this.
Lengths here are in radians of phase.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.spatial import KDTree

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.numerics.compiled import kernel
from fieldfold.numerics.hankel import bessels
from fieldfold.numerics.threads import for_each, shared_blocks
from fieldfold.scatter2d.boundary_mesh import Mesh, as_pairs

_ORDER = 6
_HALF = _ORDER // 2
_MAX_HALVINGS = 36
"""A panel may shrink to 1e-11 of a cell, for the two faces of a very thin wall."""
_MAX_POINTS = 2048
"""The size of the work arrays for one interval."""
# Between nodes m and m + 1, the cardinal functions of nodes m - 2 to m + 3 in powers of t - m.
_CARDINALS = np.linalg.inv(np.vander(np.arange(1.0 - _HALF, _HALF + 1))).copy()
_REACH = 1.6
"""In half-widths of a cardinal function. Beyond this, about five cells, it acts as a point
source."""


def _gauss(count: int, power: int) -> RealArray:
    """Points and weights on (0, 1), crowded towards 0 by a power."""
    points, weights = leggauss(count)
    points = (points + 1) / 2
    return np.column_stack([points**power, weights / 2 * power * points ** (power - 1)])


_SMOOTH_POINTS = 3
_RULES = np.concatenate([_gauss(_SMOOTH_POINTS, 1), _gauss(8, 4)])
"""A rule for a smooth panel, and after it one for a panel that begins at the singularity."""


@dataclass(frozen=True, eq=False)
class NearEntries:
    """Integrals of H0 and of j (n . R/R) H1, as compressed sparse rows.

    Attributes:
        starts: (N + 1,) where each row begins.
        columns: ascending within a row.
        values: (entries, 2), the electric and the magnetic integral.
        reach: (N,) every node within this distance of node j has an entry in column j.
    """

    starts: IntArray
    columns: IntArray
    values: ComplexArray
    reach: RealArray

    @property
    def rows(self) -> IntArray:
        """The row of each entry."""
        return np.repeat(np.arange(len(self.reach)), np.diff(self.starts))


def near_entries(mesh: Mesh, wavenumber: float) -> NearEntries:
    """Integrate over the cells of a mesh, for every node that is close to them."""
    cells, widths = wavenumber * mesh.cells, wavenumber * mesh.widths
    gaps = (widths + np.roll(widths, -1)) / 2
    ahead = sum(np.roll(gaps, -shift) for shift in range(_HALF))
    reach = _REACH * np.maximum(ahead, np.roll(ahead, _HALF))
    rows, columns = _close_pairs(as_pairs(cells[:, 0]), reach)
    starts = np.searchsorted(rows, np.arange(len(cells) + 1))
    values = np.zeros((len(columns), 2), complex)
    # Along a line or a circle, a row is the one before it moved along by one.
    nodes, first, last = np.arange(len(cells)), columns[starts[:-1]], columns[starts[1:] - 1]
    is_run = last - first + 1 == np.diff(starts)
    is_copy = is_run & np.roll(is_run, 1) & (np.roll(first, 1) == first - 1)
    is_copy &= (np.roll(last, 1) == last - 1) & mesh.is_even(first - _HALF - 1, last + _HALF)
    fresh, normals = nodes[~is_copy], mesh.normals
    for_each(
        lambda part: _integrate(cells, normals, starts, columns, values, fresh[part]),
        shared_blocks(len(fresh), 2048),
    )
    originals = np.maximum.accumulate(np.where(is_copy, 0, nodes))
    copied = np.arange(len(columns)) + (starts[originals] - starts[:-1])[rows]
    return NearEntries(starts, columns, np.take(values, copied, axis=0), reach)


def _close_pairs(points: RealArray, reach: RealArray) -> tuple[IntArray, IntArray]:
    """All (i, j) with point i within reach[j] of point j, in ascending order."""
    tree, keys = KDTree(points), []
    octaves = np.floor(np.log2(reach.max() / reach))
    for octave in np.unique(octaves):
        sources = np.flatnonzero(octaves == octave)
        found = tree.sparse_distance_matrix(
            KDTree(points[sources]), reach[sources].max(), output_type="ndarray"
        )
        columns = sources[found["j"]]
        keys.append((found["i"] * len(points) + columns)[found["v"] <= reach[columns]])
    return np.divmod(np.sort(np.concatenate(keys)), len(points))


@kernel
def _offset(cells: ComplexArray, cell: int, u: float, node: int) -> complex:
    """From a point of a cell to a node. No digits cancel within the node's own cell."""
    bend = cells[cell, 1] + u * (cells[cell, 2] + u * (cells[cell, 3] + u * cells[cell, 4]))
    return (cells[node, 0] - cells[cell, 0]) - u * bend


@kernel
def _place_points(cells: ComplexArray, node: int, interval: int, points: RealArray) -> int:
    """Quadrature points between nodes `interval` and `interval` + 1, as seen from `node`.

    The rows of `points` take t - interval, the weight, and x and y of the offset to the node.
    """
    used = 0
    for side in range(2):
        cell, sign = (interval + side) % len(cells), 1 - 2 * side
        width_squared = cells[cell, 1].real ** 2 + cells[cell, 1].imag ** 2
        first, last = (_SMOOTH_POINTS, len(_RULES)) if cell == node else (0, _SMOOTH_POINTS)
        # Walk over the half cell in panels, each short beside its distance from the node.
        done, panel = 0.0, 0.5
        while done < 0.5:
            middle = _offset(cells, cell, sign * (done + panel / 2), node)
            is_close = middle.real**2 + middle.imag**2 < 4 * panel**2 * width_squared
            can_split = panel > 0.5**_MAX_HALVINGS and used < _MAX_POINTS - 8 * _MAX_HALVINGS
            if cell != node and is_close and can_split:
                panel /= 2
                continue
            for point in range(first, last):
                u = sign * (done + panel * _RULES[point, 0])
                offset = _offset(cells, cell, u, node)
                points[0, used], points[1, used] = side + u, panel * _RULES[point, 1]
                points[2, used], points[3, used] = offset.real, offset.imag
                used += 1
            done += panel
            panel = min(2 * panel, 0.5 - done)
    return used


@kernel
def _integrate(
    cells: ComplexArray, normals: ComplexArray, starts: IntArray, columns: IntArray,
    values: ComplexArray, nodes: IntArray,
) -> None:  # fmt: skip
    count = len(cells)
    points, work = np.empty((4, _MAX_POINTS)), np.empty((6, _MAX_POINTS))
    distance, slant, j0, y0, j1, y1 = work[0], work[1], work[2], work[3], work[4], work[5]
    entry_of, visitor = np.full(count, -1), np.full(count, -1)
    for node in nodes:
        normal = normals[node]
        for entry in range(starts[node], starts[node + 1]):
            entry_of[columns[entry]] = entry
        for entry in range(starts[node], starts[node + 1]):
            for shift in range(-_HALF, _HALF):
                interval = (columns[entry] + shift) % count
                if visitor[interval] == node:
                    continue
                visitor[interval] = node
                used = _place_points(cells, node, interval, points)
                for i in range(used):
                    x, y = points[2, i], points[3, i]
                    distance[i] = np.sqrt(x**2 + y**2)
                    slant[i] = (normal.real * x + normal.imag * y) / distance[i]
                bessels(distance[:used], j0, y0, j1, y1)
                for tap in range(_ORDER):
                    target = entry_of[(interval + tap + 1 - _HALF) % count]
                    if target >= starts[node]:
                        a = b = c = d = 0.0
                        for i in range(used):
                            share = 0.0
                            for power in range(_ORDER):
                                share = share * points[0, i] + _CARDINALS[power, tap]
                            share *= points[1, i]
                            a, b = a + share * j0[i], b - share * y0[i]
                            share *= slant[i]
                            c, d = c + share * y1[i], d + share * j1[i]
                        values[target, 0] += complex(a, b)
                        values[target, 1] += complex(c, d)
