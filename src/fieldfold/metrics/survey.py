"""A pattern on a grid that shows every lobe, with the lobes' maxima and outlines."""

import math

import numpy as np
from scipy import ndimage
from scipy.special import roots_legendre

from fieldfold.arrays import BoolArray, IntArray, RealArray
from fieldfold.fields.coverage import EDGE, Coverage, Runs, phi_runs, theta_runs
from fieldfold.memory import require_memory
from fieldfold.metrics.pattern import Pattern, squared_magnitude


class Survey:
    """The squared magnitude of the field, `level` (T, P), which is -1 outside the data.

    Each gap in the data has a row or column of its own, so neighbours in the arrays are neighbours
    on the sphere. Nodes are counted with phi fastest.
    """

    def __init__(self, pattern: Pattern) -> None:
        self.pattern, self.step = pattern, min(pattern.steps)
        self.theta, self.phi = grid_over(pattern.coverage, *pattern.steps)
        require_memory(
            100.0 * len(self.theta) * len(self.phi), "this pattern", "lower its degree first"
        )
        field = pattern.on_grid(self.theta, self.phi)
        self.level = np.nan_to_num(squared_magnitude(field), nan=-1.0)
        self.poles = [row for row in {0, len(self.theta) - 1} if np.sin(self.theta[row]) < EDGE]
        for row in self.poles:
            self.level[row] = self.level[row, 0]

    def directions(self, nodes: IntArray) -> tuple[RealArray, RealArray]:
        """Theta and phi of nodes."""
        return self.theta[nodes // len(self.phi)], self.phi[nodes % len(self.phi)]

    def nearest(self, theta: RealArray, phi: RealArray) -> IntArray:
        """The node nearest to each direction."""
        around = np.append(self.phi, self.phi[0] + math.tau)
        turned = (phi - self.phi[0]) % math.tau + self.phi[0]
        row = np.rint(np.interp(theta, self.theta, np.arange(len(self.theta))))
        column = np.rint(np.interp(turned, around, np.arange(len(around)))) % len(self.phi)
        return (row * len(self.phi) + column).astype(np.int64)

    def maxima(self) -> tuple[IntArray, RealArray]:
        """The nodes that no neighbour exceeds, and their lobes' likely heights, highest first."""
        level = self.level
        highest = ndimage.maximum_filter(level, 3, mode=("nearest", "wrap"))
        is_top = (level >= highest * (1 - 1e-12)) & (level > 0)
        for row in self.poles:
            is_top[row, 0], is_top[row, 1:] = is_top[row].all(), False
        rows, columns = np.nonzero(is_top)
        heights = level[rows, columns]
        rings = np.pad(level, ((1, 1), (0, 0)), constant_values=-1)
        pairs = (
            (rings[rows, columns], rings[rows + 2, columns]),
            (level[rows, columns - 1], level[rows, (columns + 1) % len(self.phi)]),
        )
        gains = np.zeros(len(rows))
        for before, after in pairs:  # the top of a parabola through three nodes
            bend = np.maximum(2 * heights - before - after, 1e-9 * heights)
            gains += np.where(np.minimum(before, after) >= 0, (after - before) ** 2 / 8 / bend, 0)
        heights = heights + gains
        # Equal heights stay in the order of their nodes, whatever the rounding.
        order = np.argsort(-np.round(np.log(heights), 7), kind="stable")
        return (rows * len(self.phi) + columns)[order], heights[order]

    def connected(self, node: int, threshold: float) -> BoolArray:
        """The nodes that can be reached from `node` without the level falling below `threshold`."""
        labels = ndimage.label(
            self.level >= min(threshold, self.level.flat[node]), np.ones((3, 3))
        )[0]
        first, last = labels[:, 0], labels[:, -1]
        seam = np.hstack([[first, last], [first[1:], last[:-1]], [first[:-1], last[1:]]])
        seam = seam[:, seam.all(axis=0)]
        member = np.zeros(labels.max() + 1, bool)
        member[labels.flat[node]] = True
        while (crossing := member[seam[0]] != member[seam[1]]).any():
            member[seam[:, crossing]] = True
        return member[labels]

    def dilated(self, nodes: BoolArray) -> BoolArray:
        """`nodes` and their neighbours."""
        return ndimage.maximum_filter(nodes, 3, mode=("nearest", "wrap"))

    def mean_level(self) -> float:
        """The mean over the directions that the data covered."""
        weights = (self.level >= 0) * (np.sin(self.theta)[:, None] + 1e-9)
        return float((weights * self.level).sum() / weights.sum())


def grid_over(coverage: Coverage, *steps: float) -> tuple[RealArray, RealArray]:
    """Theta and phi of a grid that follows the data's edges, in steps of at most these."""
    runs = phi_runs(coverage)
    phi = _axis([*runs, (runs[0][0] + math.tau,) * 2], steps[1])[:-1]
    return _axis(theta_runs(coverage), steps[0]), phi


def integrated_level(pattern: Pattern) -> float:
    """The squared magnitude, integrated over the solid angle that the data covered."""
    theta, theta_weights = _quadrature(theta_runs(pattern.coverage), pattern.steps[0])
    phi, phi_weights = _quadrature(phi_runs(pattern.coverage), pattern.steps[1])
    level = np.nan_to_num(squared_magnitude(pattern.on_grid(theta, phi)))
    return float((theta_weights * np.sin(theta)) @ level @ phi_weights)


def _axis(runs: Runs, step: float) -> RealArray:
    """Nodes at most `step` apart from end to end of each run, and one in each gap between."""
    parts: list[RealArray] = []
    for low, high in runs:
        nodes = np.linspace(low, high, 1 + math.ceil(max(0, high - low - EDGE) / step))
        if parts and low - parts[-1][-1] < EDGE:
            nodes = nodes[1:]
        elif parts:
            parts.append(np.array([(parts[-1][-1] + low) / 2]))
        parts.append(nodes)
    return np.concatenate(parts)


def _quadrature(runs: Runs, step: float) -> tuple[RealArray, RealArray]:
    """Gauss-Legendre panels of six nodes, which lie about `step` apart."""
    x, w = roots_legendre(6)
    nodes, weights = [], []
    for low, high in runs:
        edges, width = np.linspace(low, high, 2 + int((high - low) / step / 6), retstep=True)
        nodes.append((edges[:-1, None] + (x + 1) * width / 2).ravel())
        weights.append(np.tile(w * width / 2, len(edges) - 1))
    return np.concatenate(nodes), np.concatenate(weights)
