"""The paper's random distribution on the Gauss-Legendre grid."""

import numpy as np
from scipy.special import roots_legendre

from fieldfold.arrays import BoolArray, RealArray
from fieldfold.errors import InputError
from fieldfold.memory import require_memory
from fieldfold.waves.modes import Modes
from fieldfold.waves.quadrature import gauss_legendre_grid


def probabilities(degree: int) -> RealArray:
    """Compute the probability of each position of the Gauss-Legendre grid in one random draw.

    It is the quadrature weight over sin(theta). Under it, the waves times sqrt(sin(theta)) are
    orthogonal and bounded. It is within a few percent of uniform on the grid.

    Args:
        degree: the truncation degree N of the grid.

    Returns:
        (K,) probabilities that add up to 1, for the K = (N + 1) (2N + 1) positions.

    Examples:
        >>> from fieldfold.recovery.valdez import sampling
        >>> chance = sampling.probabilities(10)
        >>> len(chance), bool(chance.max() < 1.05 * chance.min())
        (231, True)
    """
    theta, phi = gauss_legendre_grid(Modes(degree, degree).degree)
    chance = np.repeat(roots_legendre(degree + 1)[1] / np.sin(theta), len(phi))
    return chance / chance.sum()


def draw(degree: int, frequencies: int, density: float, seed: int = 0) -> BoolArray:
    """Draw at random which values of a wideband scan to measure. No value is drawn twice.

    Frequency and polarisation are uniform, and the position follows `probabilities`.

    Args:
        degree: the truncation degree N of the grid.
        frequencies: their number, F.
        density: the fraction of all values to measure.
        seed: the seed of the random numbers.

    Returns:
        (F, 2, K) Booleans, which are true for the values to measure.

    Examples:
        >>> from fieldfold.recovery.valdez import sampling
        >>> chosen = sampling.draw(degree=10, frequencies=50, density=0.1)
        >>> chosen.shape, int(chosen.sum())
        ((50, 2, 231), 2310)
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
