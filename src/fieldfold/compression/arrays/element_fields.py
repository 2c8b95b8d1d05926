"""Far fields on a weighted grid, and the least-squares fit of like elements to them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft
import scipy.linalg

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.meaning import Medium
from fieldfold.model.arrays.joint_code import phase_factors
from fieldfold.waves.covered_power import quadratures
from fieldfold.waves.element_coupling import Coupling
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.modes import Modes
from fieldfold.waves.quadrature import gauss_legendre_grid
from fieldfold.waves.valid_region import is_enclosed


class WeightedGrid:
    """Directions on which plain inner products are those of `covered_power`, up to a `degree`.

    Attributes:
        outward: (G, 3) the directions.
        is_enclosed: whether they stand for the whole sphere. Over perfect ground half of it does.
    """

    def __init__(self, degree: int, coverage: Coverage, medium: Medium) -> None:
        self.is_enclosed = is_enclosed(coverage, medium)
        if self.is_enclosed:
            # An even number of rings leaves none on the horizon.
            theta, columns = (
                gauss_legendre_grid(degree | 1)[0],
                scipy.fft.next_fast_len(2 * degree + 1),
            )
            rings = np.polynomial.legendre.leggauss(len(theta))[1]
            kept = slice(len(theta) // (1 + medium.has_ground))
            self._axes = theta[kept], np.arange(columns) * (2 * np.pi / columns)
            weights = rings[kept].repeat(columns)
        else:
            (grid,) = quadratures(coverage, Modes(degree, degree))
            self._axes, weights = (grid.theta, grid.phi), grid.weights.ravel()
        self._root = np.sqrt(weights * (4 * np.pi / weights.sum()))
        self.outward = unit_vectors(self._axes[0][:, None], self._axes[1])[0].reshape(-1, 3)
        self._transforms: dict[Modes, GridTransform] = {}

    def _transform(self, modes: Modes) -> GridTransform:
        if modes not in self._transforms:
            self._transforms[modes] = GridTransform(modes, *self._axes)
        return self._transforms[modes]

    def fields(self, coefficients: ComplexArray, modes: Modes) -> ComplexArray:
        """The weighted fields (B, 2, G) of coefficients (B, 2, modes)."""
        parts = np.stack(self._transform(modes).synthesis(coefficients), axis=1)
        return parts.reshape(len(coefficients), 2, -1) * self._root

    def adjoint(self, fields: ComplexArray, modes: Modes) -> ComplexArray:
        """The adjoint of `fields`."""
        parts = (fields * self._root).reshape(len(fields), 2, len(self._axes[0]), -1)
        return self._transform(modes).adjoint(parts[:, 0], parts[:, 1])


class Places:
    """Elements at `positions` (E, 3) in metres, whose patterns have these local `modes`."""

    def __init__(self, grid: WeightedGrid, positions: RealArray, modes: Modes) -> None:
        self.grid, self.positions, self.modes = grid, positions, modes

    @cached_property
    def coupling(self) -> Coupling:
        """Their overlaps and reactions."""
        return Coupling(self.positions, self.modes)

    def radiating(self, patterns: ComplexArray, wavenumber: float) -> "ElementFields":
        """The fields of `patterns` (Q, 2, modes) at every element."""
        phases = phase_factors(wavenumber * self.positions @ self.grid.outward.T)
        return ElementFields(
            self, patterns, wavenumber, self.grid.fields(patterns, self.modes), phases
        )


@dataclass(frozen=True, eq=False)
class ElementFields:
    """The matrix D from the amplitudes (E Q, N) of the elements' modes to fields (N, 2, G).

    Attributes:
        local: (Q, 2, G) the modes' own weighted fields.
        phases: (E, G) exp(jk r . x_e).
    """

    places: Places
    patterns: ComplexArray
    wavenumber: float
    local: ComplexArray
    phases: ComplexArray

    def array_factors(self, amplitudes: ComplexArray) -> ComplexArray:
        """(Q, N, G), which multiply the modes' own fields."""
        factors = amplitudes.reshape(len(self.phases), -1).T @ self.phases
        return factors.reshape(len(self.local), -1, factors.shape[1])

    def forward(self, factors: ComplexArray) -> ComplexArray:
        """D C, from the `array_factors` of C."""
        return np.einsum("qpr,qcr->pcr", factors, self.local)

    def adjoint(self, fields: ComplexArray) -> ComplexArray:
        """D^H times `fields`."""
        by_mode = np.einsum("qcr,pcr->qpr", self.local.conj(), fields)
        amplitudes = self.phases.conj() @ by_mode.reshape(-1, by_mode.shape[2]).T
        return amplitudes.reshape(-1, len(fields))

    def gram(self) -> ComplexArray:
        """D^H D."""
        if self.places.grid.is_enclosed:
            return self.places.coupling.overlaps(self.patterns, self.wavenumber)
        columns = (self.phases[:, None, None] * self.local).reshape(-1, self.local[0].size)
        return columns.conj() @ columns.T


def cholesky(matrix: ComplexArray) -> ComplexArray:
    """The lower factor, from the lower triangle. The diagonal is raised if rounding demands it."""
    shift = 1e-9 * abs(matrix.diagonal()).mean()
    while True:
        factor, failure = scipy.linalg.lapack.zpotrf(matrix, lower=True)
        if not failure:
            return factor
        matrix, shift = matrix + shift * np.eye(len(matrix)), 30 * shift
