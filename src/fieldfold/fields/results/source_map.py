"""Where a recovery found an antenna's sources."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import IntArray, RealArray
from fieldfold.display import Displayed
from fieldfold.errors import InputError
from fieldfold.fields.constants import SPEED_OF_LIGHT

RANGE_DB = 31
"""A map leaves out the cells that are more than so many dB below its strongest."""
MAX_INDEX = 2**15
"""No lattice has more cells along one axis."""
_MAX_CELLS = 160
"""A cell takes about two bytes in a file, so a map takes 400 at most."""
_FINEST_CELL = 1 / 8
"""In wavelengths. A lone source is then placed well within the map's resolution."""
_KEPT_SHARE, _GROWTH = 0.95, 1.2
"""The cells grow by this factor until those that are kept hold this share of the sources' power."""


@dataclass(frozen=True, eq=False)
class SourceMap(Displayed):
    """The strength of the equivalent sources that `recover` found, in the cells of a cubic lattice.

    These are not the true currents: many sets of sources radiate the same field. The strength is
    the mean square of the dipole moments in a cell, with all frequencies weighted alike.

    Attributes:
        index: (S, 3) each cell's place along the lattice's axes, counted from 0.
        level_db: (S,) each cell's strength in whole dB, where the strongest has 0.
        cell: the side of a cell, in metres.
        resolution: in metres. Sources that are closer together than this are not told apart.
        corner: (3,) the centre of the cell with the index (0, 0, 0), in metres.
        axes: (3, 3) the lattice's unit vectors, as rows.

    Examples:
        >>> import fieldfold as ff
        >>> found = ff.SourceMap.of_dipoles([[0, 0, 0.1], [0, 0.2, 0.1]], [1, 1], frequency=3e9)
        >>> found.centre.round(2)
        array([0. , 0.1, 0.1])
    """

    index: IntArray = field(repr=False)
    level_db: IntArray = field(repr=False)
    cell: float
    resolution: float
    corner: RealArray = field(repr=False)
    axes: RealArray = field(default_factory=lambda: np.eye(3), repr=False)

    @classmethod
    def of_dipoles(cls, points: ArrayLike, variances: ArrayLike, frequency: float) -> Self:
        """Make the map of dipoles whose strengths are known.

        Args:
            points: (K, 3) their positions, in metres.
            variances: (K,) the mean squares of their moments, in any unit.
            frequency: the highest frequency of the scan in Hz, which sets the resolution.

        Returns:
            The `SourceMap`.

        Examples:
            >>> import fieldfold as ff
            >>> found = ff.SourceMap.of_dipoles([[0, 0, 0.1], [0, 0.2, 0.1]], [4, 1], frequency=3e9)
            >>> found.level_db
            array([ 0, -6])
        """
        points, variances = np.asarray(points, float), np.asarray(variances, float)
        if points.shape != (variances.size, 3) or not np.isfinite(points).all():
            raise InputError("a source map needs three finite coordinates for each variance")
        if not (variances.size and variances.min() >= 0 and 0 < variances.max() < np.inf):
            raise InputError("a source map needs finite variances from zero up, and not all zero")
        if not 0 < frequency < np.inf:
            raise InputError("a source map needs a frequency above zero")
        wavelength, anchor = SPEED_OF_LIGHT / float(frequency), points[variances.argmax()]
        cell = max(_FINEST_CELL * wavelength, float(np.ptp(points, axis=0).max()) / (MAX_INDEX - 2))
        while True:
            steps = np.rint((points - anchor) / cell).astype(int)
            index, place = np.unique(steps, axis=0, return_inverse=True)
            power = np.bincount(place.ravel(), variances / variances.max())
            kept = np.sort(np.argsort(-power, kind="stable")[:_MAX_CELLS])
            kept = kept[power[kept] >= 10 ** (-RANGE_DB / 10) * power.max()]
            if power[kept].sum() >= _KEPT_SHARE * power.sum():
                break
            cell *= _GROWTH
        level_db = np.rint(10 * np.log10(power[kept] / power.max())).astype(int)
        first = index[kept].min(axis=0)
        resolution = max(wavelength / 2, 2 * cell)
        return cls(index[kept] - first, level_db, cell, resolution, anchor + cell * first)

    @property
    def position(self) -> RealArray:
        """(S, 3) the cells' centres, in metres and in the model's coordinates."""
        return np.asarray(self.corner + self.cell * self.index @ self.axes)

    @property
    def strength(self) -> RealArray:
        """(S,) each cell's strength as a power ratio, where the strongest has 1."""
        return np.asarray(10 ** (self.level_db / 10))

    @property
    def centre(self) -> RealArray:
        """(3,) the mean position in metres, weighted by strength."""
        return np.asarray(np.average(self.position, axis=0, weights=self.strength))

    def moved(self, rotation: RealArray, offset: ArrayLike) -> Self:
        """Rotate the map about the origin, and then translate it.

        Args:
            rotation: (3, 3) the rotation matrix.
            offset: (3,) the translation, in metres.

        Returns:
            The moved `SourceMap`.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> found = ff.SourceMap.of_dipoles([[0, 0, 0.1]], [1], frequency=3e9)
            >>> found.moved(np.eye(3), [0.5, 0, 0]).centre
            array([0.5, 0. , 0.1])
        """
        corner = rotation @ self.corner + np.asarray(offset)
        return replace(self, corner=corner, axes=self.axes @ rotation.T)
