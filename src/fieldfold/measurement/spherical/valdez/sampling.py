"""The paper's random distribution on the Gauss-Legendre grid."""

import numpy as np
from scipy.special import roots_legendre

from fieldfold.arrays import BoolArray, RealArray
from fieldfold.errors import InputError
from fieldfold.memory import require_memory
from fieldfold.waves.modes import Modes
from fieldfold.waves.quadrature import gauss_legendre_grid


def probabilities(degree: int) -> RealArray:
    """The chance of each of the K positions of `gauss_legendre_grid(degree)` in one draw.

    It is the quadrature weight over sin(theta), under which the waves times sqrt(sin(theta)) are
    orthogonal and bounded. That is within a few percent of uniform on the grid.
    """
    theta, phi = gauss_legendre_grid(Modes(degree, degree).degree)
    chance = np.repeat(roots_legendre(degree + 1)[1] / np.sin(theta), len(phi))
    return chance / chance.sum()


def draw(degree: int, frequencies: int, density: float, seed: int = 0) -> BoolArray:
    """Which values (F, 2, K) to measure: the fraction `density` of them, and none twice.

    Frequency and polarisation are uniform, and the position follows `probabilities`.
    """
    if not 0 < density <= 1:
        raise InputError(f"the density must be above 0 and at most 1, not {density:g}")
    if frequencies < 1:
        raise InputError(f"there must be at least one frequency, not {frequencies}")
    if seed < 0:
        raise InputError(f"the seed must not be negative, and {seed} is")
    chance = probabilities(degree)
    total = frequencies * 2 * len(chance)
    require_memory(24.0 * total, f"drawing from {total} values", "take fewer frequencies")
    count = max(1, round(density * total))
    # The first arrivals of independent Poisson clocks are successive draws without replacement.
    arrival = np.random.default_rng(seed).exponential(size=(frequencies, 2, len(chance))) / chance
    chosen = np.zeros(arrival.shape, bool)
    chosen.flat[np.argpartition(arrival, count - 1, axis=None)[:count]] = True
    return chosen
