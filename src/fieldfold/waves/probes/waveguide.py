"""The open-ended rectangular waveguide, the most common probe of a planar scan.

The TE10 mode leaves the guide without reflection, and the pattern is the far field of its E and H
on the opening (the Stratton-Chu model). The guide points along +z, with E along x.

Reference: Yaghjian, Approximate formulas for the far field and gain of open-ended rectangular
waveguide, IEEE Trans. Antennas Propag. 32(4), 1984.
"""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.constants import IMPEDANCE, SPEED_OF_LIGHT
from fieldfold.fields.samples import SphereSamples, frequency_axis
from fieldfold.fields.units import format_frequency, parse_length
from fieldfold.parameters import option
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.fitting.expand import expand

_INNER_SIDES = {
    650: (6.5, 3.25), 510: (5.1, 2.55), 430: (4.3, 2.15), 340: (3.4, 1.7), 284: (2.84, 1.34),
    229: (2.29, 1.145), 187: (1.872, 0.872), 159: (1.59, 0.795), 137: (1.372, 0.622),
    112: (1.122, 0.497), 90: (0.9, 0.4), 75: (0.75, 0.375), 62: (0.622, 0.311), 51: (0.51, 0.255),
    42: (0.42, 0.17), 34: (0.34, 0.17), 28: (0.28, 0.14), 22: (0.224, 0.112), 19: (0.188, 0.094),
    15: (0.148, 0.074), 12: (0.122, 0.061), 10: (0.1, 0.05),
}  # fmt: skip
"""In inches, for each WR number."""
_GRID = np.radians(np.arange(0, 181, 6)), np.radians(np.arange(0, 360, 6))
"""It resolves degree 29. The opening has k a below 7, so that is far more than it radiates."""


@dataclass(frozen=True)
class OpenWaveguide:
    """An open waveguide with these inner sides, in metres."""

    broad: float
    narrow: float

    @classmethod
    def from_name(cls, text: str) -> "OpenWaveguide | None":
        """The guide that `WR90` or `waveguide:22.86mm,10.16mm` names; None for any other text."""
        advice = "give the two inner sides, like waveguide:22.86mm,10.16mm"
        if match := re.fullmatch(r"wr-?(\d{1,4})", text.strip().lower()):
            if (inches := _INNER_SIDES.get(int(match[1]))) is None:
                raise InputError(
                    f"{option('probe')}: {text} is not in the table of waveguides; {advice}"
                )
            return cls(0.0254 * inches[0], 0.0254 * inches[1])
        kind, _, sides = text.partition(":")
        if kind.lower() != "waveguide":
            return None
        lengths = [parse_length(side) for side in sides.split(",") if side]
        if len(lengths) != 2 or min(lengths) <= 0:
            raise InputError(f"{option('probe')}: {advice}")
        return cls(max(lengths), min(lengths))

    def far_field(self, frequency: float, theta: RealArray, phi: RealArray) -> ComplexArray:
        """E_theta and E_phi, stacked. On the axis they equal those of a dipole of 1 A m."""
        broad, narrow = (side * frequency / SPEED_OF_LIGHT for side in (self.broad, self.narrow))
        # TE10 cuts off at half a wavelength, and TE30, which has its symmetry, at 1.5.
        if not 0.5 < broad < 1.5:
            cut_off = format_frequency(SPEED_OF_LIGHT / (2 * self.broad), digits=4)
            raise InputError(
                f"the probe's waveguide cuts off at {cut_off} and is no probe at "
                f"{format_frequency(frequency, digits=4)}; check {option('probe')} and the unit "
                "of its sides"
            )
        admittance = np.sqrt(1 - (0.5 / broad) ** 2)
        u, v, w = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)
        opening = np.sinc(narrow * u) * (np.sinc(broad * v - 0.5) + np.sinc(broad * v + 0.5))
        scale = -1j * np.pi * IMPEDANCE * frequency / (8 * SPEED_OF_LIGHT * (1 + admittance))
        e_theta, e_phi = (1 + admittance * w) * np.cos(phi), -(w + admittance) * np.sin(phi)
        return scale * opening * np.array([e_theta, e_phi])

    def expansion(self, frequency: ArrayLike | None = None) -> Expansion:
        """The spherical wave coefficients of the pattern at each `frequency`, in Hz."""
        if frequency is None:
            raise InputError(f"a waveguide has no frequencies; give {option('frequency')}")
        frequency, (theta, phi) = frequency_axis(frequency), _GRID
        field = np.array([self.far_field(hertz, theta[:, None], phi) for hertz in frequency])
        return expand(SphereSamples(frequency, theta, phi, field[:, 0], field[:, 1]))
