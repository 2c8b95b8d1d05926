"""The spherical waves that point currents radiate."""

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.constants import IMPEDANCE, SPEED_OF_LIGHT
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.positions import Positions
from fieldfold.measurement.surfaces.radiation_matrix import SourcePoints, radiation_matrix
from fieldfold.measurement.surfaces.sizes import degree_for
from fieldfold.numerics.threads import blocks, for_each
from fieldfold.waves.dipoles import Dipoles
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.modes import Modes
from fieldfold.waves.quadrature import gauss_legendre_grid


def _transform_for(points: RealArray, wavelength: float) -> GridTransform:
    degree = degree_for(float(np.linalg.norm(points, axis=1).max()), wavelength)
    return GridTransform(Modes(degree, degree), *gauss_legendre_grid(degree))


def radiated_waves(
    points: RealArray, moments: ComplexArray, wavelength: float
) -> tuple[ComplexArray, Modes]:
    """The far-field coefficients (2, modes), in volts, of Z0 J and M (2, P, 3) at `points`."""
    transform = _transform_for(points, wavelength)
    frames = unit_vectors(transform.theta[:, None], transform.phi)
    dipoles, outward = Dipoles(points, moments[0] / IMPEDANCE, moments[1]), frames[0].reshape(-1, 3)
    field = np.empty(outward.shape, complex)

    def run(part: slice) -> None:
        field[part] = dipoles.far_field(outward[part], SPEED_OF_LIGHT / wavelength)

    for_each(run, blocks(len(outward), 1 + 2**19 // len(points)))
    e_theta, e_phi = (field.reshape(frames[0].shape) * frames[1:]).sum(axis=-1)
    return transform.analysis(e_theta[None], e_phi[None])[0], transform.modes


def source_waves(emitters: SourcePoints, wavelength: float) -> tuple[ComplexArray, Modes]:
    """The coefficients (unknowns, 2, modes) of each column of the far field's radiation matrix."""
    transform = _transform_for(emitters.points, wavelength)
    grid = Positions(transform.theta, transform.phi, True, None)
    matrix = radiation_matrix(emitters, 2 * np.pi / wavelength, grid)
    fields = matrix.reshape(2, len(grid.theta), len(grid.phi), -1).transpose(0, 3, 1, 2)
    return transform.analysis(*np.ascontiguousarray(fields)), transform.modes
