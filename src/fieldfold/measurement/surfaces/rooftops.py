"""The currents of Corre et al.: electric and magnetic rooftops on a rectangle's square cells."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.positions import Positions
from fieldfold.fields.results.enclosing_surface import Surface
from fieldfold.measurement.surfaces.radiation_matrix import SourcePoints, radiation_matrix
from fieldfold.numerics.threads import blocks

_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
"""The two-point Gauss-Legendre rule on a cell of unit length; a cell has two by two points."""
_ROOF = np.concatenate([_GAUSS, _GAUSS[::-1]])


@dataclass(frozen=True)
class Rooftops:
    """A rooftop spans two cells, and carries current across the edge between them.

    The unknowns are those along x and then those along y, with y fastest; first Z0 J, then M.
    """

    plane: Surface
    cells: tuple[int, int]

    @classmethod
    def of(cls, plane: Surface, cell: float) -> "Rooftops":
        """With the whole number of cells, along each side, that is nearest to a size of `cell`."""
        if not 0 < cell < np.inf:
            raise InputError(f"the cell size must be a length above zero, not {cell:g} m")
        x, y = (max(2, round(length / cell)) for length in plane.size)
        return cls(plane, (x, y))

    @property
    def count(self) -> int:
        """The number of unknowns."""
        x, y = self.cells
        return 2 * ((x - 1) * y + x * (y - 1))

    @property
    def steps(self) -> RealArray:
        """A cell's size along x and y."""
        return np.array(self.plane.size) / self.cells

    def centres(self, axis: int) -> list[RealArray]:
        """The x and the y of the rooftops that carry current along `axis`, from the centre."""
        counts = [cells - (along == axis) for along, cells in enumerate(self.cells)]
        return [(np.arange(n) - (n - 1) / 2) * h for n, h in zip(counts, self.steps, strict=True)]

    def single(self, axis: int) -> SourcePoints:
        """The quadrature points of a rooftop at the centre, with weights as their first axis."""
        along, across = np.concatenate([_GAUSS - 1, _GAUSS]), _GAUSS - 0.5
        points, axes = np.zeros((4, 2, 3)), np.zeros((4, 2, 2, 3))
        points[..., axis] = along[:, None] * self.steps[axis]
        points[..., 1 - axis] = across * self.steps[1 - axis]
        axes[..., 0, axis] = _ROOF[:, None] * self.steps.prod() / 4
        return SourcePoints(points.reshape(-1, 3) + self.plane.centre, axes.reshape(-1, 2, 3))

    def emitters(self) -> SourcePoints:
        """The quadrature points of all cells, with y fastest, and their areas in their axes."""
        x, y = (
            ((np.arange(n)[:, None] + _GAUSS).ravel() - n / 2) * h
            for n, h in zip(self.cells, self.steps, strict=True)
        )
        points = np.stack(np.meshgrid(x, y, [0.0], indexing="ij"), axis=-1).reshape(-1, 3)
        axes = np.tile(np.eye(3)[:2] * self.steps.prod() / 4, (len(points), 1, 1))
        return SourcePoints(points + self.plane.centre, axes)

    def matrix(self, wavenumber: float, positions: Positions) -> ComplexArray:
        """The paper's (3), over `field_scale`: rows E_theta and then E_phi, for a list."""
        emitters, shapes = self.emitters(), self.shapes()
        matrix = np.empty((2, positions.count, self.count), complex)
        for part in blocks(positions.count, 1 + 2**20 // len(emitters)):
            points = radiation_matrix(emitters, wavenumber, positions.subset(part))
            matrix[:, part] = (points @ shapes).reshape(2, -1, self.count)
        return matrix.reshape(-1, self.count)

    def shapes(self) -> sparse.csr_array:
        """The real matrix that takes the rooftops' amplitudes to the unknowns of `emitters`."""
        (roof_x, flat_x), (roof_y, flat_y) = map(_profiles, self.cells)
        over_points = sparse.kron(roof_x, flat_y), sparse.kron(flat_x, roof_y)
        # A point has four unknowns: Z0 J along x and y, and then M along x and y.
        parts = [sparse.kron(over_points[i % 2], np.eye(4)[:, [i]], "csr") for i in range(4)]
        return sparse.hstack(parts, "csr")


def _profiles(cells: int) -> tuple[RealArray, RealArray]:
    """The triangles and the pulses on a row of cells, as columns, at its quadrature points."""
    places = (np.arange(cells)[:, None] + _GAUSS).reshape(-1, 1)
    triangles = np.maximum(1 - abs(places - np.arange(1, cells)), 0)
    return triangles, np.repeat(np.eye(cells), 2, axis=0)
