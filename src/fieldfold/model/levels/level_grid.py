"""Levels between the nodes of a grid in theta and phi.

It is the power that is interpolated. A level has a kink at every null, but its square is as smooth
as the field, with twice the bandwidth.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fieldfold.arrays import IntArray, RealArray
from fieldfold.fields.coverage import EDGE, FEW_CUTS, Coverage, grid_coverage, ordinary
from fieldfold.numerics.stencils import interpolation_weights

STENCIL = 8
"""Nodes along each axis. A power with 5 samples to its period is then right to -45 dB."""
_BATCH = 1 << 14
"""Directions are taken this many at a time, which bounds the memory of their weights."""


@dataclass(frozen=True, eq=False)
class LevelGrid:
    """Ascending theta in [0, pi] and phi in [0, 2 pi), in radians."""

    theta: RealArray
    phi: RealArray

    @cached_property
    def coverage(self) -> Coverage:
        """The directions that the nodes span. A few azimuths are separate cuts."""
        coverage = grid_coverage(self.theta, self.phi)
        are_cuts = len(self.phi) <= FEW_CUTS and len(self.phi) < len(self.theta)
        return coverage.along_cuts(self.phi) if are_cuts else coverage

    @cached_property
    def opposite(self) -> IntArray | None:
        """The column at phi + pi of each column, if all have one."""
        wanted = (self.phi + math.pi + EDGE) % math.tau - EDGE
        found = np.minimum(np.searchsorted(self.phi, wanted - EDGE), len(wanted) - 1)
        return found if abs(self.phi[found] - wanted).max() < EDGE else None

    def interpolate(
        self, power: RealArray, theta: RealArray, phi: RealArray, size: int = STENCIL
    ) -> RealArray:
        """(K, n) from `power` (T * P, n). It is NaN outside the data and beside missing values."""
        theta, phi, _ = ordinary(theta, phi)
        result = np.empty((len(theta), power.shape[1]))
        for start in range(0, len(theta), _BATCH):
            batch = slice(start, start + _BATCH)
            values = self._weights(theta[batch], phi[batch], size) @ power
            # Near missing values, the nearest nodes alone may still do.
            if (lost := np.isnan(values)).any():
                values[lost] = (self._weights(theta[batch], phi[batch], 2) @ power)[lost]
            result[batch] = values
        result[self.coverage.misses(theta, phi)] = math.nan
        return np.maximum(result, 0)

    def _weights(self, theta: RealArray, phi: RealArray, size: int) -> Any:
        """The sparse matrix (K, T * P) of an interpolation from `size` nodes along each axis."""
        from scipy.sparse import csr_array

        rings, ring_rows, is_past = self._rings_through_poles()
        rows, row_weights = interpolation_weights(rings, theta, size, EDGE)
        turns = np.concatenate([self.phi - math.tau, self.phi, self.phi + math.tau])
        columns, column_weights = interpolation_weights(turns, phi % math.tau, size, EDGE)
        cells = (columns % len(self.phi))[:, None]
        if self.opposite is not None:
            cells = np.where(is_past[rows][..., None], self.opposite[cells], cells)
        cells = ring_rows[rows][..., None] * len(self.phi) + cells
        weights = row_weights[..., None] * column_weights[:, None]
        starts = np.arange(len(theta) + 1) * weights[0].size
        shape = len(theta), len(self.theta) * len(self.phi)
        matrix = csr_array((weights.ravel(), cells.ravel(), starts), shape)
        matrix.eliminate_zeros()
        return matrix

    def _rings_through_poles(self) -> tuple[RealArray, IntArray, np.ndarray]:
        """Theta continued past both poles, the row of each value, and whether it lies past one."""
        own = np.arange(len(self.theta))
        north = own[self.theta > EDGE][::-1] if self.opposite is not None else own[:0]
        south = own[self.theta < math.pi - EDGE][::-1] if self.opposite is not None else own[:0]
        rings = np.concatenate([-self.theta[north], self.theta, math.tau - self.theta[south]])
        is_past = np.repeat([True, False, True], [len(north), len(own), len(south)])
        return rings, np.concatenate([north, own, south]), is_past
