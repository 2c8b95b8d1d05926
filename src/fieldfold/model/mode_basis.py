"""Unitary changes of basis under which a symmetric antenna has many zero coefficients."""

import enum

import numpy as np

from fieldfold.arrays import ComplexArray
from fieldfold.waves.modes import TE, TM, Modes


class ModeBasis(enum.IntFlag):
    """Which pairs of coefficients are stored as their sum and difference over sqrt(2)."""

    PLAIN = 0
    MIRROR = 1
    """Orders +m and -m: for antennas that are symmetric about the xz or yz plane."""
    HELICITY = 2
    """TM and j TE: for circular polarisation."""

    def apply(self, coefficients: ComplexArray, modes: Modes) -> ComplexArray:
        """Change coefficients (..., 2, modes) to this basis. The change is its own inverse."""
        if ModeBasis.MIRROR in self:
            opposite = np.take(coefficients, modes.index(modes.n, -modes.m), axis=-1)
            sign = np.where(modes.m < 0, -1.0, 1.0)
            coefficients = (coefficients * sign + opposite) * np.where(modes.m, 0.5**0.5, 0.5)
        if ModeBasis.HELICITY in self:
            te, tm = coefficients[..., TE, :], coefficients[..., TM, :]
            coefficients = np.stack([te - 1j * tm, 1j * te - tm], axis=-2) * 0.5**0.5
        return coefficients
