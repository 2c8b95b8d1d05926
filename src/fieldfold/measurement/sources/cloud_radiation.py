"""The spherical waves that a cloud of dipoles radiates."""

import math

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.directions import unit_vectors
from fieldfold.measurement.sources.dipole_cloud import DipoleCloud
from fieldfold.numerics.threads import blocks, for_each
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.modes import Modes
from fieldfold.waves.quadrature import gauss_legendre_grid

_ROUNDING = 1e-12
"""A degree with less than this share of the power holds only the rounding of single precision,
which a small radius would amplify."""
_PAIRS_AT_ONCE = 2**17


class FarFieldGrid:
    """Directions whose far field gives the waves up to a `degree`. Each has its opposite too."""

    def __init__(self, degree: int) -> None:
        self.degree, self.theta = degree, gauss_legendre_grid(degree)[0]
        self.phi = np.arange(2 * len(self.theta)) * np.pi / len(self.theta)
        outward, *tangents = unit_vectors(self.theta[:, None], self.phi)
        self._patterns = far_patterns(*tangents)
        # The other rings lie opposite these, and have conjugate phases.
        self._upper = outward[: (len(self.theta) + 1) // 2].reshape(-1, 3)

    def field(self, places: RealArray, moments: ComplexArray) -> ComplexArray:
        """E_theta and E_phi (2, B, T, P) of B sets of dipoles, in the precision of `moments`.

        Args:
            places: (S, 3) the dipoles' positions times the wavenumber.
            moments: (S, 6, B) the electric and then the magnetic moments, in volts broadside.
        """
        real, rings = moments.real.dtype, len(self.theta)
        parts = np.ascontiguousarray(moments).view(real).reshape(len(places), -1)
        sums = np.empty((2, len(self._upper), parts.shape[1]), real)
        for part in blocks(len(self._upper), 1 + _PAIRS_AT_ONCE // len(places)):
            phase = self._upper[part].astype(real) @ places.T.astype(real)
            sums[0, part], sums[1, part] = np.cos(phase) @ parts, np.sin(phase) @ parts
        even, odd = sums.view(moments.dtype).reshape(2, -1, len(self.phi), *moments.shape[1:])
        opposite = np.roll(even - 1j * odd, rings, axis=1)[: rings - len(even)][::-1]
        whole = np.concatenate([even + 1j * odd, opposite])
        field = (self._patterns @ whole.view(real)).view(complex)
        return np.ascontiguousarray(field.transpose(2, 3, 0, 1))

    def coefficients(self, field: ComplexArray) -> ComplexArray:
        """The far-field coefficients (B, 2, modes) of a `field` (2, B, T, P)."""
        transform = GridTransform(Modes(self.degree, self.degree), self.theta, self.phi)
        return transform.analysis(field[0], field[1])


def far_patterns(theta_hat: RealArray, phi_hat: RealArray) -> RealArray:
    """(..., 2, 6) E_theta and E_phi of the three electric and three magnetic unit moments."""
    rows = [[theta_hat, phi_hat], [phi_hat, -theta_hat]]
    return np.stack([np.concatenate(row, axis=-1) for row in rows], axis=-2)


def radiated_waves(
    cloud: DipoleCloud, amplitudes: ComplexArray, wavenumber: RealArray
) -> tuple[ComplexArray, Modes]:
    """The far-field coefficients (F, 2, modes) of the cloud with these amplitudes (F, C)."""
    size = wavenumber.max() * cloud.reach
    modes = Modes(*[math.ceil(size + 2.5 * size ** (1 / 3)) + 2] * 2)
    grid = FarFieldGrid(modes.degree)
    points, place = np.unique(cloud.points, axis=0, return_inverse=True)
    field = np.empty((2, len(wavenumber), len(grid.theta), len(grid.phi)), complex)

    def radiate(index: int) -> None:
        moments: np.ndarray = np.zeros((len(points), 2, 3), np.complex64)
        np.add.at(moments, (place.ravel(), cloud.is_magnetic * 1), cloud.moments(amplitudes[index]))
        field[:, index] = grid.field(points * wavenumber[index], moments.reshape(-1, 6, 1))[:, 0]

    for_each(radiate, range(len(wavenumber)))
    coefficients = grid.coefficients(field)
    power = modes.power_by_degree(coefficients)
    is_signal = power > _ROUNDING * power.sum(axis=1, keepdims=True)
    return coefficients * is_signal[:, None, modes.n - 1], modes
