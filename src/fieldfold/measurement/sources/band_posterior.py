"""The dipoles' moments at every frequency of a band, and the spherical waves that they radiate.

The values' covariance is smooth in frequency, since no two dipoles are further apart than twice
the cloud's reach. So it is formed at a few Chebyshev nodes only, and interpolated.
"""

import math

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.directions import unit_vectors
from fieldfold.inference.posterior import GaussianPosterior, gram
from fieldfold.measurement.sources.dipole_cloud import DipoleCloud
from fieldfold.measurement.sources.source_learning import ProbeValues
from fieldfold.numerics.barycentric import cardinal_functions
from fieldfold.numerics.threads import for_each
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.modes import Modes
from fieldfold.waves.quadrature import gauss_legendre_grid

_MAX_NODES = 24
"""A wider band is taken in pieces, which bounds the memory for the nodes' covariances."""
_MAX_RATIO = 3.0
"""So is one whose frequencies span more than this ratio: the near field has a pole at zero."""
_ROUNDING = 1e-12
"""A degree with less than this share of the power holds only the rounding of single precision,
which a small radius would amplify."""


def posterior_amplitudes(
    cloud: DipoleCloud, data: ProbeValues, noise: RealArray
) -> tuple[ComplexArray, ComplexArray]:
    """The posterior mean (F, C) of the amplitudes, and the weights (F, M) of the values."""
    k, count = data.wavenumber, len(data.wavenumber)
    spread = np.ptp(k) * cloud.reach
    needed = math.ceil(spread + 4 * spread ** (1 / 3) + 6)  # for an error near 1e-9
    if count > 1 and (min(needed, count) > _MAX_NODES or k[-1] > _MAX_RATIO * k[0]):
        halves = [
            posterior_amplitudes(
                cloud, ProbeValues(data.probes, k[half], data.values[half]), noise[half]
            )
            for half in (slice(count // 2), slice(count // 2, None))
        ]
        amplitudes, weights = map(np.concatenate, zip(*halves, strict=True))
        return amplitudes, weights
    nodes, blend = (k, np.eye(count)) if count <= needed else _chebyshev_interpolation(k, needed)
    grams = np.empty((len(nodes), len(data.probes), len(data.probes)), complex)
    weights = np.empty_like(data.values)

    def form(node: int) -> None:
        grams[node] = gram(cloud.features(data.probes, nodes[node])).T

    def solve(index: int) -> None:
        covariance = np.tensordot(blend[index], grams.view(float), 1).view(complex).T
        weights[index] = GaussianPosterior(covariance, noise[index], data.values[index]).weights

    for_each(form, range(len(nodes)))
    for_each(solve, range(count))
    amplitudes = np.zeros((count, int(cloud.is_used.sum())), complex)
    for node, shares in zip(nodes, blend.T, strict=True):
        rows = np.flatnonzero(shares)
        amplitudes[rows] += (shares[rows, None] * weights[rows]).conj() @ cloud.features(
            data.probes, node
        )
    return amplitudes.conj(), weights


def _chebyshev_interpolation(x: RealArray, count: int) -> tuple[RealArray, RealArray]:
    """The nodes over the range of `x`, and the matrix from values at the nodes to values at `x`."""
    angles = (np.arange(count) + 0.5) * np.pi / count
    nodes = (x[0] + x[-1] + np.ptp(x) * np.cos(angles)) / 2
    weights = (-1.0) ** np.arange(count) * np.sin(angles)
    return nodes, cardinal_functions(nodes, weights.astype(complex), x).real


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
