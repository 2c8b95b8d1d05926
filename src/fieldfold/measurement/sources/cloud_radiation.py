"""The spherical waves that a cloud of dipoles radiates."""

import math

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.directions import unit_vectors
from fieldfold.measurement.sources.dipole_cloud import DipoleCloud
from fieldfold.numerics.threads import for_each
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.modes import Modes
from fieldfold.waves.quadrature import gauss_legendre_grid

_ROUNDING = 1e-12
"""A degree with less than this share of the power holds only the rounding of single precision,
which a small radius would amplify."""


def radiated_waves(
    cloud: DipoleCloud, amplitudes: ComplexArray, wavenumber: RealArray
) -> tuple[ComplexArray, Modes]:
    """The far-field coefficients (F, 2, modes) of the cloud with these amplitudes (F, C)."""
    size = wavenumber.max() * cloud.reach
    modes = Modes(*[math.ceil(size + 2.5 * size ** (1 / 3)) + 2] * 2)
    theta = gauss_legendre_grid(modes.degree)[0]
    phi = np.arange(2 * len(theta)) * np.pi / len(theta)
    outward, theta_hat, phi_hat = unit_vectors(theta[:, None], phi)
    upper = (len(theta) + 1) // 2  # the other rings lie opposite these, and have conjugate phases
    points, place = np.unique(cloud.points, axis=0, return_inverse=True)
    paths = (outward[:upper].reshape(-1, 3) @ points.T).astype(np.float32)
    field = np.empty((2, len(wavenumber), len(theta), len(phi)), complex)

    def radiate(index: int) -> None:
        moments = np.zeros((len(points), 2, 3), np.complex64)
        np.add.at(moments, (place.ravel(), cloud.is_magnetic * 1), cloud.moments(amplitudes[index]))
        parts, phase = (
            moments.view(np.float32).reshape(len(points), -1),
            paths * np.float32(wavenumber[index]),
        )
        even, odd = (
            (wave(phase) @ parts).view(np.complex64).reshape(upper, len(phi), 2, 3)
            for wave in (np.cos, np.sin)
        )
        opposite = np.roll(even - 1j * odd, len(theta), axis=1)[: len(theta) - upper][::-1]
        electric, magnetic = np.moveaxis(np.concatenate([even + 1j * odd, opposite]), 2, 0)
        field[0, index] = (electric * theta_hat + magnetic * phi_hat).sum(axis=-1)
        field[1, index] = (electric * phi_hat - magnetic * theta_hat).sum(axis=-1)

    for_each(radiate, range(len(wavenumber)))
    coefficients = GridTransform(modes, theta, phi).analysis(field[0], field[1])
    power = modes.power_by_degree(coefficients)
    is_signal = power > _ROUNDING * power.sum(axis=1, keepdims=True)
    return coefficients * is_signal[:, None, modes.n - 1], modes
