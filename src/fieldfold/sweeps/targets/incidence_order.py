"""The order in which a sweep takes its incidences, so that any first few are evenly spread."""

from functools import lru_cache

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.fields.directions import spiral, unit_vectors

MAX_INCIDENCES = 10_000
_CANDIDATES = 4 * MAX_INCIDENCES
_LOWEST_OVER_GROUND = np.radians(88)
"""Over a real ground a grazing wave and its reflection cancel, so it would excite nothing."""
_FIRST = 0.318
"""The place of the first among the candidates. It lies in no plane of symmetry that is common."""


@lru_cache(maxsize=4)
def incidence_order(count: int, *, has_ground: bool) -> RealArray:
    """Theta and phi (count, 2) in degrees, each as far as can be from those before it.

    They have two decimals, which any solver takes as typed. Kept solves rely on this order.
    """
    theta, phi = spiral(_CANDIDATES, 0, _LOWEST_OVER_GROUND if has_ground else np.pi)
    points, chosen = unit_vectors(theta, phi)[0], [int(_FIRST * _CANDIDATES)]
    nearest = np.full(_CANDIDATES, -1.0)
    while len(chosen) < count:
        nearest = np.maximum(nearest, (points @ points[chosen[-1]]).round(12))
        chosen.append(int(nearest.argmin()))
    return np.degrees([theta[chosen], phi[chosen]]).T.round(2)
