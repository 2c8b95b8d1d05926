"""The window that makes the coefficients smooth and periodic in frequency."""

import numpy as np
from scipy.special import expit

from fieldfold.arrays import RealArray

EDGE = 0.075
"""The fraction of the band that is tapered at each end: the paper's 0.3 GHz of 4 GHz."""


def planck_taper(count: int) -> RealArray:
    """Compute the Planck window, which is 0 at both ends, 1 inside, and smooth to every order.

    Args:
        count: the number of evenly spaced frequencies.

    Returns:
        The window, (count,).

    Examples:
        >>> from fieldfold.recovery.valdez import taper
        >>> taper.planck_taper(81)[[0, 3, 6, 40]].round(2)
        array([0. , 0.5, 1. , 1. ])
    """
    position = np.linspace(0, 1, count)
    rise = np.clip(np.minimum(position, position[::-1]) / EDGE, 1e-9, 1 - 1e-9)
    return expit(1 / (1 - rise) - 1 / rise)
