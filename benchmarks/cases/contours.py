"""Shapes and exact answers for the scattering benchmarks and tests. The wavelength is 1 m."""

import numpy as np
from scipy.special import hankel2, jv

FREQUENCY = 299_792_458.0
WAVENUMBER = 2 * np.pi
IMPEDANCE = 376.730313668
ANGLES = np.radians(np.arange(1.0, 361))


def _orders(radius):
    size = WAVENUMBER * radius
    top = int(size + 8 * size ** (1 / 3) + 8)
    return np.arange(-top, top + 1), size


def series_current(radius, x, y, angles):
    """The current (K, A) in A/m on a circular cylinder about the origin."""
    n, size = _orders(radius)
    terms = 2 / (np.pi * size * IMPEDANCE) * 1j ** (n % 4) / hankel2(n, size)
    return (np.exp(1j * np.outer(np.arctan2(y, x), n)) * terms) @ np.exp(-1j * np.outer(n, angles))


def series_echo_width(radius, bistatic_angle):
    """A circular cylinder's echo width in metres, at angles between source and observer."""
    n, size = _orders(radius)
    terms = (-1.0) ** n * jv(n, size) / hankel2(n, size)
    return 4 / WAVENUMBER * abs(np.exp(1j * np.multiply.outer(bistatic_angle, n)) @ terms) ** 2


def relative_error(got, reference):
    """The paper's R-RMSE, as a fraction."""
    return np.linalg.norm(got - reference) / np.linalg.norm(reference)
