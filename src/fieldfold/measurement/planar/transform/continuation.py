"""The field beyond the edge of a scan, from equivalent sources. Lengths are in wavelengths.

A plain transform takes the field outside the scan as zero, and that sharp edge puts a ripple on
the pattern even inside the valid angle. Sources on the antenna's own area that fit the scan also
say how its field goes on. Only that outer part is taken from them; the scan stands as it is.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, RealArray
from fieldfold.measurement.planar.transform.aperture import WIDEST_VALID, ApertureImage, Box
from fieldfold.measurement.planar.transform.spectrum import (
    Convolution,
    Grid,
    aperture_element,
    point_source,
    spectrum_at,
    transfer,
)
from fieldfold.numerics.ridge import conjugate_gradients

_OUTSIDE = (0.002, 0.01, 0.04, 0.12)
"""The fractions of the aperture's power that the trial areas leave beyond each side."""
_MARGIN = 0.5
"""The sources reach one resolution cell beyond that area."""
_RIM = 0.08
"""The fraction of each side of the scan that is held out. That is about 30% of its points."""
_SMALL_RIM_ERROR = 0.02
"""An area that predicts the rim this well is taken at once, to save the time of more trials."""
_TRIAL_STEPS, _STEPS, _DAMPING, _RESIDUAL = 60, 200, 1e-4, 3e-6
"""The limits of the conjugate gradients. They trade time against error, and were set by trial."""


@dataclass(frozen=True, eq=False)
class Continuation:
    """Point sources and aperture elements, `distance` behind `scan`.

    Attributes:
        strengths: (2, 4, Y, X) for each component, in the order of `radiation`.
        rim_error: the relative error with which the inner part of the scan predicts its rim.
    """

    scan: Grid
    sources: Grid
    strengths: ComplexArray
    distance: float
    rim_error: float

    def field(self, grid: Grid) -> ComplexArray:
        """The sources' field on a grid in the scan's plane: (2, Y, X)."""
        return radiation(self.sources, grid, self.distance).forward(self.strengths)

    def outer_spectrum(self, u: RealArray, v: RealArray) -> ComplexArray:
        """The spectrum of the field outside the scan, faded out towards the horizon: (2, K)."""
        cosine = np.sqrt(np.maximum(1 - u**2 - v**2, 1e-12))
        spectra = np.array(
            [spectrum_at(self.sources, self.strengths[:, n], u, v) for n in range(4)]
        )
        to_centres = np.exp(1j * np.pi * (u * self.sources.steps[0] + v * self.sources.steps[1]))
        points, elements = spectra[::2] + to_centres * spectra[1::2]
        whole = (points / (1j * cosine) + elements) * transfer(u, v, self.distance)
        fade = np.sin(np.pi / 2 * np.minimum(cosine / np.cos(WIDEST_VALID), 1)) ** 2
        return fade * (whole - spectrum_at(self.scan, self.field(self.scan), u, v))

    def widened(self, fields: ComplexArray, columns: int, rows: int) -> ComplexArray:
        """The scan's `fields` with so many more points on each side, which fade to zero."""
        wide = self.field(self.scan.widened(columns, rows))
        wide[:, rows:-rows, columns:-columns] = fields
        along_y, along_x = (
            np.concatenate([ramp, np.ones(size), ramp[::-1]])
            for size, more in zip(self.scan.shape, (rows, columns), strict=True)
            for ramp in [np.sin(np.pi / 2 * np.arange(1, more + 1) / (more + 1)) ** 2]
        )
        return wide * np.outer(along_y, along_x)


def radiation(sources: Grid, targets: Grid, distance: float) -> Convolution:
    """To the field, from point sources and then aperture elements, each on nodes and cell centres.

    Half-wave nodes alone could not tell a wave that grazes one way from one that grazes the other.
    """

    def kernels(x: RealArray, y: RealArray) -> ComplexArray:
        radii = np.hypot(x, y), np.hypot(x - sources.steps[0] / 2, y - sources.steps[1] / 2)
        kinds = point_source, aperture_element
        return sources.cell * np.array([kind(r, distance) for kind in kinds for r in radii])

    return Convolution(sources, targets, kernels)


class _Fit:
    """Sources on a rectangle, fitted to a scan by conjugate gradients."""

    def __init__(self, grid: Grid, fields: ComplexArray, antenna: Box, distance: float) -> None:
        ends = zip((grid.x, grid.y), grid.steps, antenna.low, antenna.high, strict=True)
        x, y = (
            axis[0] + step * np.arange(first // step, last // step + 2)
            for axis, step, low, high in ends
            for first, last in [(low - _MARGIN - axis[0], high + _MARGIN - axis[0])]
        )
        self.sources, self._fields = Grid(x, y), fields
        self._radiation = radiation(self.sources, grid, distance)
        # The field falls off away from the antenna, and the edge matters most: it is weighted up.
        aside_x = grid.x - np.clip(grid.x, x[0], x[-1])
        aside_y = grid.y - np.clip(grid.y, y[0], y[-1])
        self._weights = np.sqrt(1 + (aside_x**2 + aside_y[:, None] ** 2) / distance**2)

    def strengths(self, steps: int, used: BoolArray | bool = True) -> ComplexArray:
        weights, present = self._weights * used, self._fields.any(axis=(1, 2))
        strengths = np.zeros((2, 4, *self.sources.shape), complex)
        strengths[present] = conjugate_gradients(
            lambda trial: weights * self._radiation.forward(trial),
            lambda residual: self._radiation.adjoint(weights * residual),
            weights * self._fields[present],
            damping=_DAMPING, rtol=_RESIDUAL, maxiter=steps,
        )  # fmt: skip
        return strengths

    @cached_property
    def rim_error(self) -> float:
        rows, columns = (max(1, round(_RIM * size)) for size in self._weights.shape)
        rim = np.ones(self._weights.shape, bool)
        rim[rows:-rows, columns:-columns] = False
        missed = self._radiation.forward(self.strengths(_TRIAL_STEPS, ~rim)) - self._fields
        error, size = np.linalg.norm(missed[:, rim]), np.linalg.norm(self._fields[:, rim])
        return float(error / (size + 1e-300))


def continuation(
    grid: Grid, fields: ComplexArray, image: ApertureImage, distance: float
) -> Continuation:
    """Sources whose field is `fields` (2, Y, X), on the area that best predicts the scan's rim.

    The smaller the area, the better it decides the field outside, until it cuts the antenna.
    """
    best = _Fit(grid, fields, image.box(_OUTSIDE[0]), distance)
    for outside in _OUTSIDE[1:]:
        fit = _Fit(grid, fields, image.box(outside), distance)
        if best.rim_error < _SMALL_RIM_ERROR or fit.rim_error > best.rim_error:
            break
        best = fit
    return Continuation(grid, best.sources, best.strengths(_STEPS), distance, best.rim_error)
