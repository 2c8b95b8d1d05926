"""Where the antenna is across the scan, and the directions that the scan therefore covers."""

from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.measurement.planar.transform.spectrum import Grid, filtered, shifted

WIDEST_VALID = np.radians(80)
"""No planar scan is trusted beyond this angle, where its sources radiate along the plane."""
_OUTSIDE_ANTENNA = 0.01
"""The antenna ends where this fraction of its image's power lies beyond each side."""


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

    def box(self, outside: float = _OUTSIDE_ANTENNA) -> Box:
        """The rectangle that leaves this fraction of the power beyond each side."""
        pairs = zip(self._shares, self._axes, strict=True)
        ends = [np.interp([outside, 1 - outside], np.cumsum(s) - s / 2, axis) for s, axis in pairs]
        return Box(*np.transpose(ends))

    def centred(self, size: RealArray) -> Box:
        """A rectangle of `size` about the middle of the antenna."""
        found = self.box()
        return Box((found.low + found.high - size) / 2, (found.low + found.high + size) / 2)


def valid_angle(grid: Grid, antenna: Box, distance: float) -> float:
    """The widest cone in which every ray from the antenna crosses the scan, and none aliases.

    Reference: Yaghjian, An overview of near-field antenna measurements, IEEE Trans. Antennas
    Propag. 34(1), 1986.
    """
    below, above = antenna.low - [grid.x[0], grid.y[0]], [grid.x[-1], grid.y[-1]] - antenna.high
    margin = max(min(below.min(), above.min()), 0)
    unaliased = np.arcsin(np.clip(1 / max(grid.steps) - 1, 0, 1))
    return float(min(np.arctan2(margin, distance), unaliased, WIDEST_VALID))
