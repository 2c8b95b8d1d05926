"""Probe correction for a planar scan.

The probe faces the antenna. e_x is its signal with its main polarisation along x, and e_y that
after a quarter turn about its axis, from x to y. By reciprocity, a plane wave gives a signal in
proportion to the dot product of its field with the probe's far field towards where it comes from.
The pattern is scaled to 1 on its axis, so a wave that arrives square on is left as it is.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.constants import SPEED_OF_LIGHT
from fieldfold.fields.units import format_frequency, parse_length

Pattern = Callable[[float, RealArray, RealArray], tuple[ComplexArray, ComplexArray]]
"""E_theta and E_phi at a frequency and directions, in a frame whose z is the probe's axis."""

_WAVEGUIDE_INCHES = {
    650: (6.5, 3.25), 510: (5.1, 2.55), 430: (4.3, 2.15), 340: (3.4, 1.7), 284: (2.84, 1.34),
    229: (2.29, 1.145), 187: (1.872, 0.872), 159: (1.59, 0.795), 137: (1.372, 0.622),
    112: (1.122, 0.497), 90: (0.9, 0.4), 75: (0.75, 0.375), 62: (0.622, 0.311), 51: (0.51, 0.255),
    42: (0.42, 0.17), 34: (0.34, 0.17), 28: (0.28, 0.14), 22: (0.224, 0.112), 19: (0.188, 0.094),
    15: (0.148, 0.074), 12: (0.122, 0.061), 10: (0.1, 0.05),
}  # fmt: skip
_WIDEST = np.radians(85)
_DAMPING = 1e-3


@dataclass(frozen=True)
class OpenWaveguide:
    """The TE10 mode leaving a rectangular guide without reflection; the inner sides in metres."""

    broad: float
    narrow: float

    @classmethod
    def named(cls, text: str) -> "OpenWaveguide | None":
        """The guide that `WR90` or `waveguide:22.86mm,10.16mm` names; None for any other text."""
        if match := re.fullmatch(r"wr-?(\d{1,4})", text.strip().lower()):
            if (inches := _WAVEGUIDE_INCHES.get(int(match[1]))) is None:
                raise InputError(
                    f"--probe: {text} is not in the table of waveguides; give its inner sides, "
                    "like waveguide:22.86mm,10.16mm"
                )
            return cls(0.0254 * inches[0], 0.0254 * inches[1])
        kind, _, sides = text.partition(":")
        if kind.lower() != "waveguide":
            return None
        lengths = [parse_length(side) for side in sides.split(",") if side]
        if len(lengths) != 2 or min(lengths) <= 0:
            raise InputError("--probe: give the two inner sides, like waveguide:22.86mm,10.16mm")
        return cls(max(lengths), min(lengths))

    def __call__(
        self, frequency: float, theta: RealArray, phi: RealArray
    ) -> tuple[ComplexArray, ComplexArray]:
        """The far field of the mode's E and H on the opening, with E along x."""
        broad, narrow = (side * frequency / SPEED_OF_LIGHT for side in (self.broad, self.narrow))
        if not 0.5 < broad < 1.5:
            cut_off = format_frequency(SPEED_OF_LIGHT / (2 * self.broad), digits=4)
            raise InputError(
                f"the probe's waveguide cuts off at {cut_off} and is no probe at "
                f"{format_frequency(frequency, digits=4)}; check --probe and the unit of its sides"
            )
        admittance = np.sqrt(1 - (0.5 / broad) ** 2)
        u, v = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
        opening = np.sinc(narrow * u) * (np.sinc(broad * v - 0.5) + np.sinc(broad * v + 0.5)) + 0j
        return (
            opening * (1 + admittance * np.cos(theta)) * np.cos(phi),
            -opening * (np.cos(theta) + admittance) * np.sin(phi),
        )


class Probe:
    """A probe at one frequency."""

    def __init__(self, pattern: Pattern, frequency: float) -> None:
        self._pattern, self._frequency = pattern, frequency
        e_theta, e_phi = pattern(frequency, np.radians([0, 40, 40]), np.radians([0, 0, 90]))
        along_y = abs(e_phi[0]) > abs(e_theta[0])
        self._turn, self._axial = (np.pi / 2, e_phi[0]) if along_y else (0.0, e_theta[0])
        if not abs(self._axial) > 0.1 * max(abs(e_theta).max(), abs(e_phi).max()):
            raise InputError(
                "the probe's pattern has a null at theta = 0; its axis must be along +z"
            )

    def response(self, u: RealArray, v: RealArray) -> ComplexArray:
        """The matrices (K, 2, 2) from a wave's E_x and E_y to the two signals."""
        theta, phi = np.minimum(np.arcsin(np.minimum(np.hypot(u, v), 1)), _WIDEST), np.arctan2(v, u)
        cosine, sine = np.cos(phi), np.sin(phi)
        rows = []
        for roll in (0, np.pi / 2):
            # Turned to face the antenna, the probe sees azimuths mirrored and theta reversed.
            e_theta, e_phi = self._pattern(self._frequency, theta, np.pi - phi + roll + self._turn)
            radial = -e_theta / np.cos(theta)
            rows.append([radial * cosine - e_phi * sine, radial * sine + e_phi * cosine])
        return np.moveaxis(np.array(rows), -1, 0) / self._axial

    def corrected(self, spectra: ComplexArray, u: RealArray, v: RealArray) -> ComplexArray:
        """The spectra (2, ...) of the field, from those of the signals. Evanescent waves stay."""
        travelling = u**2 + v**2 <= 1 + 1e-12
        response = self.response(u[travelling], v[travelling])
        adjoint = response.conj().swapaxes(1, 2)
        normal = adjoint @ response + _DAMPING**2 * np.eye(2)
        result = spectra.copy()
        signals = spectra[:, travelling].T[..., None]
        result[:, travelling] = np.linalg.solve(normal, adjoint @ signals)[..., 0].T
        return result

    def seeing_angle(self) -> float:
        """The widest cone in which the correction raises no wave by more than 30 dB."""
        theta, phi = np.radians(np.mgrid[0:86:1.0, 0:360:15.0])
        response = self.response(*(np.sin(theta) * [np.cos(phi), np.sin(phi)]).reshape(2, -1))
        blind = np.linalg.svd(response, compute_uv=False)[:, 1] < 10 ** (-30 / 20)
        return float(theta.ravel()[blind].min(initial=np.pi / 2))
