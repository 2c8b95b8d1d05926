"""The spherical waves that point currents radiate."""

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.positions import Positions
from fieldfold.measurement.surfaces.radiation_matrix import (
    SourcePoints,
    field_scale,
    radiation_matrix,
)
from fieldfold.measurement.surfaces.sizes import degree_for
from fieldfold.numerics.hankel import phasors
from fieldfold.numerics.threads import blocks, for_each
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.modes import Modes
from fieldfold.waves.quadrature import gauss_legendre_grid

_PAIRS_AT_ONCE = 2**16
"""Of directions and points. Their phases then stay in the processor's cache."""


def modes_of(points: RealArray, wavelength: float) -> Modes:
    """The modes that currents at these points radiate."""
    degree = degree_for(float(np.linalg.norm(points, axis=1).max()), wavelength)
    return Modes(degree, degree)


def _transform_for(points: RealArray, wavelength: float) -> GridTransform:
    degree = modes_of(points, wavelength).degree
    # With an even number of azimuths, every direction has its opposite in the grid.
    phi = np.arange(2 * degree + 2) * np.pi / (degree + 1)
    return GridTransform(Modes(degree, degree), gauss_legendre_grid(degree)[0], phi)


def radiated_waves(
    points: RealArray, moments: ComplexArray, wavelength: float
) -> tuple[ComplexArray, Modes]:
    """The far-field coefficients (2, modes), in volts, of Z0 J and M (2, P, 3) at `points`."""
    k, transform = 2 * np.pi / wavelength, _transform_for(points, wavelength)
    outward, theta_hat, phi_hat = unit_vectors(transform.theta[:, None], transform.phi)
    rings = len(outward)
    upper = outward[: (rings + 1) // 2].reshape(-1, 3)
    columns = np.ascontiguousarray(moments.swapaxes(0, 1)).reshape(len(points), 6).view(float)
    sums = np.empty((2, len(upper), 12))

    def run(part: slice) -> None:
        phase = (k * upper[part]) @ points.T
        waves = np.empty((2, *phase.shape))
        phasors(phase.ravel(), waves[0].ravel(), waves[1].ravel())
        sums[:, part] = waves @ columns

    for_each(run, blocks(len(upper), 1 + _PAIRS_AT_ONCE // len(points)))
    even, odd = sums.view(complex).reshape(2, -1, len(transform.phi), 2, 3)
    # The other rings lie opposite these, and so have the conjugate phases.
    opposite = np.roll(even - 1j * odd, rings, axis=1)[: rings // 2][::-1]
    electric, magnetic = np.moveaxis(np.concatenate([even + 1j * odd, opposite]), 2, 0)
    e_theta = (electric * theta_hat + magnetic * phi_hat).sum(axis=-1)
    e_phi = (electric * phi_hat - magnetic * theta_hat).sum(axis=-1)
    return field_scale(k, None) * transform.analysis(e_theta[None], e_phi[None])[0], transform.modes


def source_waves(emitters: SourcePoints, wavelength: float, modes: Modes) -> ComplexArray:
    """The coefficients (unknowns, 2, modes) of each column of the far field's radiation matrix."""
    transform = _transform_for(emitters.points, wavelength)
    grid = Positions(transform.theta, transform.phi, True, None)
    matrix = radiation_matrix(emitters, 2 * np.pi / wavelength, grid)
    fields = matrix.reshape(2, len(grid.theta), len(grid.phi), -1).transpose(0, 3, 1, 2)
    return transform.modes.resize(transform.analysis(*np.ascontiguousarray(fields)), modes)
