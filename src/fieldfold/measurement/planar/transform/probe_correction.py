"""Probe correction for a planar scan.

The probe faces the antenna. e_x is its signal with its main polarisation along x, and e_y that
after a quarter turn about its axis, from x to y. By reciprocity, a plane wave gives a signal in
proportion to the dot product of its field with the probe's far field towards where it comes from.
The pattern is scaled to 1 on its axis, so a wave at normal incidence is left as it is.

Reference: Yaghjian, An overview of near-field antenna measurements, IEEE Trans. Antennas Propag.
34(1), 1986.
"""

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.waves.probes.probe import Probe

_WIDEST = np.radians(85)
"""Waves beyond this angle get the response at this angle, since 1 / cos(theta) has a pole at 90."""
_DAMPING = 1e-3
"""Tikhonov damping, so that a null of the probe amplifies a wave by less than 60 dB."""
_AXIAL_NULL = 0.1
"""A pattern has a null on its axis if it is 20 dB weaker there than at 40 degrees."""
_BLIND = 10 ** (-30 / 20)
"""The valid angle ends where the correction would amplify the scan's errors by 30 dB."""


class ProbeCorrection:
    """The response of a probe to plane waves at one frequency, and its inverse."""

    def __init__(self, probe: Probe, frequency: float) -> None:
        self._probe, self._frequency = probe, frequency
        field = probe.far_field(frequency, np.radians([0, 40, 40]), np.radians([0, 0, 90]))
        along_y = bool(abs(field[1, 0]) > abs(field[0, 0]))
        self._turn, self._axial = along_y * np.pi / 2, complex(field[int(along_y), 0])
        if not abs(self._axial) > _AXIAL_NULL * abs(field).max():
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
            azimuth = np.pi - phi + roll + self._turn
            e_theta, e_phi = self._probe.far_field(self._frequency, theta, azimuth)
            radial = -e_theta / np.cos(theta)
            rows.append([radial * cosine - e_phi * sine, radial * sine + e_phi * cosine])
        return np.moveaxis(np.array(rows), -1, 0) / self._axial

    def correct(self, spectra: ComplexArray, u: RealArray, v: RealArray) -> ComplexArray:
        """The spectra (2, ...) of the field, from those of the signals. Evanescent waves stay."""
        travelling = u**2 + v**2 <= 1 + 1e-12
        response = self.response(u[travelling], v[travelling])
        adjoint = response.conj().swapaxes(1, 2)
        normal = adjoint @ response + _DAMPING**2 * np.eye(2)
        result = spectra.copy()
        signals = spectra[:, travelling].T[..., None]
        result[:, travelling] = np.linalg.solve(normal, adjoint @ signals)[..., 0].T
        return result

    def valid_angle(self) -> float:
        """The widest cone in which the probe is not blind to any wave."""
        theta, phi = np.radians(np.mgrid[0:86:1.0, 0:360:15.0])
        response = self.response(*(np.sin(theta) * [np.cos(phi), np.sin(phi)]).reshape(2, -1))
        blind = np.linalg.svd(response, compute_uv=False)[:, 1] < _BLIND
        return float(theta.ravel()[blind].min(initial=np.pi / 2))
