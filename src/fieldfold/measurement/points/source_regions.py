"""Where the sources may be: a lattice in a volume or on a sheet, or points on given surfaces."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from fieldfold.arrays import BoolArray, IntArray, RealArray
from fieldfold.fields.results.enclosing_surface import Surface
from fieldfold.measurement.points.location import Location
from fieldfold.measurement.surfaces.patches import Patches

MAX_POINTS = 3000
"""With six amplitudes each, so many points take about ten seconds a frequency."""
_FINE_POINTS = 200
"""A small antenna gets a finer lattice with about this many points, which costs little."""
_PITCH, _COARSEST_PITCH, _SHEET_PITCH = 0.5, 1.0, 0.45
"""In wavelengths. A volume has far more sources than its field has modes, so it may be coarse."""
_DEVIATIONS, _MARGIN = 2.5, 0.6
"""A uniform ball ends 2.2 standard deviations from its centre. The margin is in wavelengths."""
_POOL_REACH, _POOL_WIDTH = 1.1, 0.33
"""In pitches: the neighbours that share what is learnt, and the width of their Gaussian weights."""
_NEW_SHARE = 0.1
"""A new point starts with this share of its neighbour's variance."""


@dataclass(frozen=True, eq=False)
class Lattice:
    """Source points (P, 3) and their prior: a variance (P,) times a share (C,) for each component.

    Attributes:
        components: (6, C) the amplitudes of `coupling` that each component stands for, or
            (P, 6, C) if each point has its own.
        steps: (D, 3) the moves to a point's neighbours; none on a surface, which cannot grow.
    """

    points: RealArray
    variances: RealArray
    components: RealArray
    shares: RealArray
    pitch: float
    steps: RealArray

    @classmethod
    def in_volume(cls, location: Location, wavelength: float) -> Self | None:
        """An ellipsoid that holds a cloud; None if it needs too many points."""
        deviations, directions = location.axes()
        radii = _DEVIATIONS * deviations + _MARGIN * wavelength
        volume = 4 / 3 * np.pi * radii.prod()
        pitch = min(_PITCH * wavelength, np.cbrt(volume / _FINE_POINTS))
        if (pitch := max(pitch, np.cbrt(2 * volume / MAX_POINTS))) > _COARSEST_PITCH * wavelength:
            return None
        nodes = _nodes(-radii / pitch, radii / pitch)
        squares = ((nodes * pitch / radii) ** 2).sum(axis=1)
        points = location.centre + nodes[squares <= 1] @ (steps := pitch * directions)
        return cls(points, np.exp(-4 * squares[squares <= 1]), np.eye(6), np.ones(6), pitch, steps)

    @classmethod
    def on_sheet(
        cls, centre: RealArray, normal: RealArray, positions: RealArray, wavelength: float
    ) -> Self:
        """Tangential currents on the part of a plane that lies behind the scan's `positions`."""
        first = np.cross(normal, np.eye(3)[np.argmin(abs(normal))])
        first /= np.linalg.norm(first)
        tangents, pitch = np.array([first, np.cross(normal, first)]), _SHEET_PITCH * wavelength
        feet = (positions - centre) @ tangents.T / pitch
        # A scan cannot determine many more sources than it has values.
        low, high, reach = feet.min(axis=0), feet.max(axis=0), np.sqrt(len(feet)) + 4
        middle = np.clip(0, low, high)
        nodes = _nodes(np.maximum(low, middle - reach) - 1, np.minimum(high, middle + reach) + 1)
        points, components = centre + nodes @ (pitch * tangents), np.kron(np.eye(2), tangents.T)
        return cls(points, np.ones(len(points)), components, np.ones(4), pitch, pitch * tangents)

    @classmethod
    def on_surfaces(cls, surfaces: Sequence[Surface], pitch: float) -> Self:
        """Points about `pitch` apart, with all six components."""
        patches = Patches.of(surfaces, pitch)
        pitch = float(np.sqrt(np.median(patches.area)))
        return cls(patches.points, patches.area, np.eye(6), np.ones(6), pitch, np.empty((0, 3)))

    @property
    def deviations(self) -> RealArray:
        """(P, C) the standard deviation of each amplitude, in any unit."""
        return np.sqrt(np.outer(self.variances, self.shares))

    @property
    def is_refined(self) -> bool:
        """Whether each point has components of its own."""
        return self.components.ndim == 3

    @property
    def centre(self) -> RealArray:
        """The mean position, weighted by the variances."""
        return np.average(self.points, axis=0, weights=self.variances)

    def only(self, index: IntArray | BoolArray) -> Self:
        """The points at `index`."""
        components = self.components[index] if self.is_refined else self.components
        return replace(
            self, points=self.points[index], variances=self.variances[index], components=components
        )

    def along(self, polarisation: RealArray) -> Self:
        """With electric currents along one direction only."""
        return replace(
            self, components=np.append(polarisation, [0, 0, 0])[:, None], shares=np.ones(1)
        )

    def strongest(self, share: float, weights: RealArray | None = None) -> Self:
        """The fewest points that hold this share of the variance, or of other `weights` (P,)."""
        weights = self.variances if weights is None else weights
        order = np.argsort(-weights)
        held = np.cumsum(weights[order]) / weights.sum()
        return self.only(order[: np.searchsorted(held, share) + 1])

    def pooling(self) -> Callable[[RealArray], RealArray]:
        """A weighted sum over each point's neighbours."""
        tree = KDTree(self.points)
        weights = tree.sparse_distance_matrix(
            tree, _POOL_REACH * self.pitch, output_type="coo_matrix"
        )
        weights.data = np.exp(-((weights.data / (_POOL_WIDTH * self.pitch)) ** 2) / 2)
        return weights.tocsr().dot

    def grown(
        self, parents: BoolArray, is_allowed: Callable[[RealArray], BoolArray] | None
    ) -> Self:
        """With the allowed neighbours of some points added."""
        if not len(self.steps) or not parents.any():
            return self
        strongest = np.flatnonzero(parents)[np.argsort(-self.variances[parents])]
        moves = np.vstack([self.steps, -self.steps])
        added = (self.points[strongest, None] + moves).reshape(-1, 3)
        points = np.vstack([self.points, added])
        variances = np.append(
            self.variances, _NEW_SHARE * self.variances[strongest].repeat(len(moves))
        )
        nodes = np.rint((points - points[0]) @ self.steps.T / self.pitch**2).astype(int)
        first = np.sort(np.unique(nodes, axis=0, return_index=True)[1])
        result = replace(self, points=points, variances=variances).only(first)
        return result if is_allowed is None else result.only(is_allowed(result.points))


def _nodes(low: RealArray, high: RealArray) -> RealArray:
    """All the vectors of whole numbers between two corners."""
    axes = [range(int(np.ceil(a)), int(np.floor(b)) + 1) for a, b in zip(low, high, strict=True)]
    return np.array(list(itertools.product(*axes)), float)
