"""Which ports share an element, and a first guess of where the elements are."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from fieldfold.arrays import IntArray, RealArray

_GIVEN_REACH, _FOUND_REACH = 0.05, 0.2
"""Ports within so many shortest wavelengths share an element. Coupling pulls a phase centre by
about 0.06 wavelengths, so those that were found need more."""
_DISAGREEMENT = 0.25
"""Given positions that are so many wavelengths from the phase centres do not say where those are."""


def trusted_positions(
    given: RealArray | None, centres: RealArray, wavelength: float
) -> RealArray | None:
    """The `given` positions (N, 3), if the ports' phase `centres` agree with them.

    All may be off by the same amount, as when they are counted from a corner of the array.
    """
    if given is None:
        return None
    offset = (centres - given).mean(axis=0)
    if np.sqrt(((centres - given - offset) ** 2).sum(axis=1).mean()) > _DISAGREEMENT * wavelength:
        return None
    return given + offset * (abs(offset) > _DISAGREEMENT * wavelength / 2)


def grouped(points: RealArray, wavelength: float, *, are_given: bool) -> tuple[RealArray, IntArray]:
    """The elements' positions (E, 3), and the element (N,) of each of the ports at `points`."""
    reach = wavelength * (_GIVEN_REACH if are_given else _FOUND_REACH)
    is_near = np.array([np.linalg.norm(points - point, axis=1) < reach for point in points])
    count, of_port = connected_components(is_near, directed=False)
    positions = np.array([points[of_port == element].mean(axis=0) for element in range(count)])
    return positions, of_port.astype(np.int64)
