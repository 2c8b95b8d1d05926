"""Fields about an axis, as azimuthal harmonics. Lengths are in wavelengths.

A ring of radius a whose current goes as cos(m phi) gives, at a distance d, a field in proportion to

    cos(m phi) integral of J_m(2 pi r sin t) J_m(2 pi a sin t) exp(-2 pi j d cos t) sin t cos t dt

Within a scan, the functions J_m(2 pi r sin t) of r span only about two dimensions per wavelength
of its radius. Fields are held in a basis of that span.
"""

import math

import numpy as np
from scipy.special import j0, j1

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.measurement.planar.priors.point_sources import quadrature

ORDERS = np.array([0, 2, 4, 6, 1, 1, 3, 3, 2, 4, 5, 5])
IS_SINE = np.array([0, 0, 0, 0, 0, 1, 0, 1, 1, 1, 0, 1], bool)
"""The harmonics: the order m of each, and whether it goes as sin(m phi) or as the cosine."""
IS_ODD = np.column_stack([(ORDERS % 2 == 1) != IS_SINE, IS_SINE])
"""Whether each harmonic changes sign with x, and with y."""


def bessels(x: RealArray) -> RealArray:
    """J of every order up to the highest of ORDERS, many times faster than SciPy's `jv`."""
    values = np.empty((ORDERS.max() + 1, *x.shape))
    values[0], values[1] = j0(x), j1(x)
    inverse, small = 2 / np.maximum(x, 0.5), x < 0.5
    for order in range(2, len(values)):
        values[order] = (order - 1) * inverse * values[order - 1] - values[order - 2]
    # The recurrence loses its digits near zero, where three terms of the series have enough.
    half = x[small] / 2
    for order in range(2, len(values)):
        series = 1 - half**2 / (order + 1) * (1 - half**2 / (2 * order + 4))
        values[order][small] = half**order / math.factorial(order) * series
    return values


class Harmonics:
    """A basis for the field within `reach` of the axis, of rings with `radii` up to `deepest`."""

    def __init__(self, reach: float, radii: RealArray, deepest: float) -> None:
        self.reach, self.radii = reach, radii
        # The integrand oscillates once for each wavelength of path, and gets 2.5 nodes for it.
        count = 16 * math.ceil(math.hypot(reach + radii[-1], deepest) / 6.4)
        angles, weights = quadrature(count)
        self._rates, self._cosines = 2 * np.pi * np.sin(angles), np.cos(angles)
        self._weights = weights * np.sin(angles) * self._cosines
        # Radii 0.35 apart sample every travelling wave. Seven more dimensions cover the transition.
        spanned = bessels(np.outer(np.arange(0, reach + 1, 0.35), self._rates))
        self._bases = np.linalg.svd(spanned, full_matrices=False)[2][:, : int(2 * reach) + 7]
        self._rings = bessels(np.outer(self._rates, radii))

    def at(self, offsets: RealArray) -> RealArray:
        """The basis at points counted from the axis: (harmonics, points, size)."""
        x, y = offsets.T
        radial = bessels(np.outer(np.hypot(x, y), self._rates)) @ self._bases.transpose(0, 2, 1)
        turns = np.cos(ORDERS[:, None] * np.arctan2(y, x) - np.pi / 2 * IS_SINE[:, None])
        return radial[ORDERS] * turns[..., None]

    def rings(self, distance: float) -> ComplexArray:
        """Each ring's field in the basis, from `distance` behind: (harmonics, size, radii)."""
        spectrum = self._weights * np.exp(-2j * np.pi * distance * self._cosines)
        return ((self._bases * spectrum) @ self._rings)[ORDERS]
