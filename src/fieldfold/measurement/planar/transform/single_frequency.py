"""The transform of a planar scan at one frequency. The antenna radiates towards +z."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.constants import SPEED_OF_LIGHT
from fieldfold.fields.plane import PlaneSamples
from fieldfold.measurement.planar.transform.aperture import ApertureImage, Box, valid_angle
from fieldfold.measurement.planar.transform.continuation import Continuation, continuation
from fieldfold.measurement.planar.transform.probe_correction import ProbeCorrection
from fieldfold.measurement.planar.transform.spectrum import Grid, filtered, shifted, spectrum_at
from fieldfold.waves.probes.probe import Probe

_USELESS_RIM_ERROR = 0.9
"""A continuation that predicts the scan's rim worse than this is hardly better than zero."""
_LEAST_DISTANCE = 1.0
"""From nearer than a wavelength, the scan's grid is too coarse to hold the sources' field."""
_DARK_EDGE = 1e-5
"""A field that is 100 dB below its peak at the edge needs no continuation."""


@dataclass(frozen=True, eq=False)
class Setup:
    """How the scan was taken and is to be treated. Lengths are in metres.

    Attributes:
        z: the scan's plane.
        distance: from the antenna to the scan, if known.
        aperture: the antenna's size along x and y; by default, found from the scan.
        plain: take the field beyond the edge as zero.
    """

    z: float
    distance: float | None
    aperture: RealArray | None
    probe: Probe | None
    plain: bool


class Slice:
    """The scan at one frequency, with lengths in wavelengths."""

    def __init__(self, scan: PlaneSamples, index: int, setup: Setup) -> None:
        self._setup, self.frequency = setup, float(scan.frequency[index])
        self.wavelength = SPEED_OF_LIGHT / self.frequency
        self.grid = Grid(scan.x / self.wavelength, scan.y / self.wavelength)
        absent = np.zeros(self.grid.shape, complex)
        fields = np.array([absent if e is None else e[index] for e in (scan.e_x, scan.e_y)])
        self.peak = float(abs(fields).max()) or 1.0
        self.fields = fields / self.peak
        self.distance = (setup.distance or 0.0) / self.wavelength
        self.probe = setup.probe and ProbeCorrection(setup.probe, self.frequency)

    @cached_property
    def image(self) -> ApertureImage:
        """The field taken back to the antenna."""
        return ApertureImage(self.grid, self.fields, self.distance)

    @property
    def antenna(self) -> Box:
        """Its outline, as given or as the image shows it."""
        if self._setup.aperture is None:
            return self.image.box()
        return self.image.centred(self._setup.aperture / self.wavelength)

    @property
    def edge_level(self) -> float:
        """The strongest field on the rim, over the peak."""
        magnitude = np.linalg.norm(self.fields, axis=0)
        return float(max(magnitude[[0, -1]].max(), magnitude[:, [0, -1]].max()))

    def valid_angle(self) -> float:
        """The least that the scan's size, its step and the probe allow; NaN with no distance."""
        if self._setup.distance is None:
            return math.nan
        angle = valid_angle(self.grid, self.antenna, self.distance)
        return min(angle, self.probe.valid_angle()) if self.probe else angle

    def continuation(self) -> Continuation | None:
        """The field beyond the edge, if it is wanted and can be found."""
        if self._setup.plain or self.distance < _LEAST_DISTANCE or self.edge_level < _DARK_EDGE:
            return None
        return continuation(self.grid, self.fields, self.image, self.distance)

    def far_field(self, theta: RealArray, phi: RealArray) -> tuple[ComplexArray, RealArray]:
        """r E exp(+jkr) as (2, K), and an estimate of its truncation error, or NaN, as (K,)."""
        cosine, sine, w = np.cos(phi), np.sin(phi), np.cos(theta)
        u, v = np.sin(theta) * cosine, np.sin(theta) * sine
        phase = np.exp(2j * np.pi * w * self._setup.z / self.wavelength)

        def radiated(spectra: ComplexArray) -> ComplexArray:
            along_x, along_y = self.probe.correct(spectra, u, v) if self.probe else spectra
            parts = [along_x * cosine + along_y * sine, w * (along_y * cosine - along_x * sine)]
            return 1j * self.wavelength * self.peak * phase * np.array(parts)

        field = radiated(spectrum_at(self.grid, self.fields, u, v))
        if (beyond := self.continuation()) is None:
            return field, np.full(len(u), 0.0 if self.edge_level < _DARK_EDGE else np.nan)
        outer = radiated(beyond.outer_spectrum(u, v))
        error = min(beyond.rim_error, 1) * np.linalg.norm(outer, axis=0)
        return field + outer * (beyond.rim_error < _USELESS_RIM_ERROR), error

    def plane(self, z: float) -> ComplexArray:
        """e_x and e_y on the same grid in the plane `z`, in metres: (2, Y, X)."""
        grid, fields, rows, columns = self.grid, self.fields, 0, 0
        if (beyond := self.continuation()) is not None and beyond.rim_error < _USELESS_RIM_ERROR:
            rows, columns = (size // 2 for size in grid.shape)
            grid, fields = grid.widened(columns, rows), beyond.widened(fields, columns, rows)
        if self.probe:
            fields = filtered(grid, fields, self.probe.correct)
        if z != self._setup.z:
            fields = shifted(grid, fields, (z - self._setup.z) / self.wavelength)
        return self.peak * fields[:, rows : len(grid.y) - rows, columns : len(grid.x) - columns]
