"""An order of positions that keeps a positioner's travel short."""

import numpy as np

from fieldfold.arrays import IntArray, RealArray
from fieldfold.fields.results.measurement_plan import move_angle, travel

_MAX_IMPROVED = 3000
"""A longer route is not improved, since the time of a pass grows with the square of its length."""
_PASSES, _SLIGHT_GAIN = 4, 0.995
"""The passes end after this many, or when one leaves this fraction of the travel."""


def short_route(theta: RealArray, phi: RealArray) -> IntArray:
    """Back and forth along bands of theta, and then improved by 2-opt (Croes, 1958)."""
    rings, band = np.unique(theta.round(9), return_inverse=True)
    if len(rings) ** 2 > 2 * len(theta):  # scattered positions, not the rings of a grid
        width = np.sqrt(3 * (np.ptp(theta) * np.ptp(phi) + 1e-12) / len(theta))
        band = np.unique((theta - theta.min()) // width, return_inverse=True)[1]
    order = np.lexsort((phi * (-1.0) ** band, band))
    for _ in range(_PASSES if len(order) <= _MAX_IMPROVED else 0):
        length = travel(theta[order], phi[order])
        for i in range(len(order) - 3):
            ends, afters = order[i + 2 : -1], order[i + 3 :]
            start, second = order[i], order[i + 1]
            saving = move_angle(theta, phi, start, second) + move_angle(theta, phi, ends, afters)
            saving -= move_angle(theta, phi, start, ends) + move_angle(theta, phi, second, afters)
            if saving.max() > 1e-9:
                stop = i + 3 + int(np.argmax(saving))
                order[i + 1 : stop] = order[i + 1 : stop][::-1]
        if travel(theta[order], phi[order]) > _SLIGHT_GAIN * length:
            break
    return order
