"""Which directions the data covered, in few enough numbers to store with a model."""

from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import BoolArray, IntArray, RealArray
from fieldfold.fields.positions import Positions, unit_vectors

Gaps = tuple[tuple[float, float], ...]

MAP_SHAPE = (36, 72)
"""Cells of 5 degrees in theta and phi."""
FEW_CUTS = 8
"""Up to this many unevenly spread azimuths are separate cuts, not a sector."""
_MARGIN = 1e-5


@dataclass(frozen=True)
class Coverage:
    """The directions without data.

    Attributes:
        theta_gaps, phi_gaps: open intervals in radians. One in phi may run past 2 pi.
        holes: the cells of a map of `MAP_SHAPE`, counted with phi fastest, that hold no data.
    """

    theta_gaps: Gaps = ()
    phi_gaps: Gaps = ()
    holes: tuple[int, ...] = ()

    @property
    def is_whole(self) -> bool:
        """Whether the data covered the whole sphere."""
        return not (self.theta_gaps or self.phi_gaps or self.holes)

    def misses(self, theta: RealArray, phi: RealArray) -> BoolArray:
        """For each direction, whether it lies outside the data."""
        theta, phi = _ordinary(theta, phi)
        missed = np.isin(_cells(theta, phi), self.holes)
        for low, high in self.theta_gaps:
            missed |= (theta > low + _MARGIN) & (theta < high - _MARGIN)
        for low, high in self.phi_gaps:
            beyond = (phi - low) % (2 * np.pi)
            missed |= (beyond > _MARGIN) & (beyond < high - low - _MARGIN) & (np.sin(theta) > 1e-9)
        return missed

    def fraction(self) -> float:
        """The share of the sphere's area that was covered."""
        theta = np.arccos(np.linspace(-1, 1, 401)[1::2])
        return float(1 - self.misses(theta[:, None], np.radians(np.arange(0.37, 360))).mean())


def grid_coverage(theta: RealArray, phi: RealArray) -> Coverage:
    """The coverage of a grid with theta ascending in [0, pi] and phi ascending over one turn."""
    step = float(np.median(np.diff(theta))) if len(theta) > 1 else 0.0
    edges = np.concatenate([[-1.0], theta, [np.pi + 1]])
    # The gap across a pole is twice the distance to it.
    widths = np.concatenate([[2 * theta[0]], np.diff(theta), [2 * (np.pi - theta[-1])]])
    around = np.append(phi, phi[0] + 2 * np.pi)
    steps = np.diff(around)
    cuts = len(phi) < 3 or (len(phi) <= FEW_CUTS and np.ptp(steps) > _MARGIN)
    return Coverage(
        _gaps(edges, widths > 2.5 * step + _MARGIN),
        _gaps(around, steps > (0 if cuts else 2.5 * np.median(steps))),
    )


def scattered_coverage(positions: Positions, measured: BoolArray, degree: int) -> Coverage:
    """The coverage of the `measured` positions, for a field of `degree`."""
    from scipy.spatial import KDTree

    theta, phi = (a[measured] for a in np.broadcast_arrays(*_ordinary(*positions.angles())))
    reach = 1.5 * np.pi / degree
    rows, columns = ((np.arange(size) + 0.5) * np.pi / MAP_SHAPE[0] for size in MAP_SHAPE)
    centres = unit_vectors(rows[:, None], columns)[0].reshape(-1, 3)
    chord = KDTree(unit_vectors(theta, phi)[0]).query(centres)[0]
    # A hole is where the field has room to hide, widened back to the data's edge.
    distance = 2 * np.arcsin(np.minimum(chord / 2, 1))
    cores = distance > min(reach, 1.0)
    empty = np.zeros(len(centres), bool)
    for centre, size in zip(centres[cores], distance[cores], strict=True):
        empty |= centres @ centre >= np.cos(size)
    empty[_cells(theta, phi)] = False
    edges = np.array([-1.0, theta.min(), theta.max(), np.pi + 1])
    caps = _gaps(edges, np.array([edges[1] > reach, False, np.pi - edges[2] > reach]))
    return Coverage(caps, (), tuple(np.flatnonzero(empty).tolist()))


def _gaps(edges: RealArray, is_gap: BoolArray) -> Gaps:
    """Intervals between edges, in the single precision that a `.fold` file keeps."""
    edges = edges.astype(np.float32)
    return tuple((float(edges[i]), float(edges[i + 1])) for i in np.flatnonzero(is_gap))


def _ordinary(theta: RealArray, phi: RealArray) -> tuple[RealArray, RealArray]:
    theta = (theta + 1e-12) % (2 * np.pi) - 1e-12
    beyond = theta > np.pi + 1e-12
    return np.where(beyond, 2 * np.pi - theta, theta), (phi + np.pi * beyond) % (2 * np.pi)


def _cells(theta: RealArray, phi: RealArray) -> IntArray:
    row, column = (np.floor(angle * MAP_SHAPE[0] / np.pi + 1e-6) for angle in (theta, phi))
    cell = np.clip(row, 0, MAP_SHAPE[0] - 1) * MAP_SHAPE[1] + column % MAP_SHAPE[1]
    return cell.astype(np.int64)
