"""Scans with known coefficients, for the experiments of Valdez et al. The tests use them too."""

from dataclasses import replace
from functools import cache

import numpy as np

from benchmarks.cases.antennas import horn
from fieldfold.fields.constants import SPEED_OF_LIGHT
from fieldfold.fields.positions import Positions
from fieldfold.measurement.spherical.measurements import Measurements
from fieldfold.measurement.spherical.valdez.sampling import draw, probabilities
from fieldfold.measurement.spherical.valdez.sensing import polychromatic, rademacher_signs
from fieldfold.waves.modes import Modes
from fieldfold.waves.quadrature import gauss_legendre_grid
from fieldfold.waves.synthesis import transform_at

NOISE = 10 ** (-70 / 20)
"""The radius of the disc from which noise is drawn, over the peak value."""


def full_scan(coefficients, degree):
    """Every value of coefficients (F, 2, modes) on the Gauss-Legendre grid, from 8 to 12 GHz."""
    theta, phi = gauss_legendre_grid(degree)
    positions = Positions(theta, phi, True, 1.0)
    area = np.repeat(np.polynomial.legendre.leggauss(degree + 1)[1], len(phi))
    measured = np.ones((len(coefficients), 2, positions.count), bool)
    scan = Measurements(
        np.linspace(8e9, 12e9, len(coefficients)),
        positions,
        transform_at(Modes(degree, degree), positions),
        np.zeros(measured.shape, complex),
        measured,
        area * 2 * np.pi / len(phi),
        images=np.arange(positions.count),
    )
    return replace(scan, values=scan.forward(coefficients))


@cache
def horn_coefficients(frequencies=200, clutter_seed=1):
    """The cluttered horn's coefficients at 1 m, to degree 20, with a root mean square of 1."""
    frequency, grid = np.linspace(8e9, 12e9, frequencies), gauss_legendre_grid(20)
    field = horn(clutter_seed).sample(frequency, *grid, 1.0)
    transform = transform_at(Modes(20, 20), Positions.of(field))
    coefficients = transform.analysis(field.e_theta, field.e_phi)
    coefficients *= np.exp(2j * np.pi * frequency / SPEED_OF_LIGHT)[:, None, None]
    return coefficients / np.sqrt(np.mean(abs(coefficients) ** 2))


def with_noise(values, seed, level=NOISE):
    """`values` plus noise that is uniform on a disc."""
    radius, turn = np.random.default_rng([seed, 1]).random((2, *values.shape))
    return values + level * abs(values).max() * np.sqrt(radius) * np.exp(2j * np.pi * turn)


def subsampled(scan, density, seed, level=NOISE):
    """The share `density` of a full scan's values, with noise."""
    kept = draw(scan.transform.modes.degree, len(scan.frequency), density, seed)
    return replace(scan, values=with_noise(scan.values, seed, level)).only(kept)


def summed(scan, density, seed, level=NOISE):
    """As many polychromatic values of a full scan, each with signs of its own, with noise."""
    count = round(density * scan.values.size)
    chance = np.tile(probabilities(scan.transform.modes.degree), 2) / 2
    channels = np.sort(np.random.default_rng([seed, 2]).choice(len(chance), count, p=chance))
    signs = rademacher_signs(count, len(scan.frequency), seed)
    by_channel = scan.values.reshape(len(scan.frequency), -1).T
    groups = np.split(signs, np.searchsorted(channels, np.arange(1, len(chance))))
    sums = np.concatenate([rows @ field for rows, field in zip(groups, by_channel, strict=True)])
    return polychromatic(scan, channels, signs, with_noise(sums, seed, level))


def error_db(got, truth):
    """The paper's relative error (37)."""
    return 20 * np.log10(np.linalg.norm(got - truth) / np.linalg.norm(truth) + 1e-300)
