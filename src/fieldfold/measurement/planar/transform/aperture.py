"""Where the antenna is across the scan, and the directions that the scan therefore covers."""

from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.measurement.planar.transform.spectrum import Grid, filtered, shifted

WIDEST_VALID = np.radians(80)
"""No planar scan is trusted beyond this angle from its axis."""
OUTSIDE_ANTENNA = 0.01
"""The antenna is taken to end where this part of its image's power lies beyond each side."""


@dataclass(frozen=True, eq=False)
class Box:
    """A rectangle; each corner is x and y in wavelengths."""

    low: RealArray
    high: RealArray


class ApertureImage:
    """The power of the field taken back by `distance` to the antenna's plane."""

    def __init__(self, grid: Grid, fields: ComplexArray, distance: float) -> None:
        # Grazing waves would ring across the whole image.
        softened = filtered(grid, fields, lambda s, u, v: s * np.maximum(1 - u**2 - v**2, 0))
        power = (abs(shifted(grid, softened, -distance)) ** 2).sum(axis=0) + 1e-300
        self._axes = grid.x, grid.y
        self._shares = [power.sum(axis=axis) / power.sum() for axis in (0, 1)]

    def box(self, outside: float) -> Box:
        """The rectangle that leaves this part of the power beyond each side."""
        ends = np.array(
            [
                np.interp([outside, 1 - outside], np.cumsum(share) - share / 2, axis)
                for axis, share in zip(self._axes, self._shares, strict=True)
            ]
        )
        return Box(ends[:, 0], ends[:, 1])

    def centred(self, size: RealArray) -> Box:
        """A rectangle of `size` about the middle of the antenna."""
        own = self.box(OUTSIDE_ANTENNA)
        return Box((own.low + own.high - size) / 2, (own.low + own.high + size) / 2)


def valid_angle(grid: Grid, antenna: Box, distance: float) -> float:
    """The widest cone in which every ray from the antenna crosses the scan."""
    below, above = antenna.low - [grid.x[0], grid.y[0]], [grid.x[-1], grid.y[-1]] - antenna.high
    margin = max(min(below.min(), above.min()), 0)
    return float(min(np.arctan2(margin, distance), WIDEST_VALID))


def unaliased_angle(grid: Grid) -> float:
    """The widest cone into which no other travelling wave folds on this grid."""
    return float(np.arcsin(np.clip(1 / max(grid.steps) - 1, 0, 1)))
