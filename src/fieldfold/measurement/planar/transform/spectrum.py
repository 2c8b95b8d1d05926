"""The plane-wave spectrum of a field on an even grid. Lengths are in wavelengths.

With direction sines u and v, and w = sqrt(1 - u^2 - v^2),

    spectrum(u, v) = integral of E(x, y) exp(+2 pi j (u x + v y)) dx dy

and each wave gains the factor exp(-2 pi j w d) over a distance d along z.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.fft

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.numerics.nufft import FourierPair

_LEAST_SPATIAL_DISTANCE = 2.0
"""From here on, a half-wave grid samples the Rayleigh-Sommerfeld kernel well."""
_LEAST_PADDING, _MOST_PADDING = 24.0, 512
"""Zeros against wrap-round: at least so many wavelengths, but for that at most so many points."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Even, ascending axes."""

    x: RealArray
    y: RealArray

    @property
    def steps(self) -> tuple[float, float]:
        """Along x and y."""
        return float(self.x[1] - self.x[0]), float(self.y[1] - self.y[0])

    @property
    def cell(self) -> float:
        """The area that one sample stands for."""
        return self.steps[0] * self.steps[1]

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        return len(self.y), len(self.x)

    def widened(self, columns: int, rows: int) -> "Grid":
        """With so many more points on each side; a negative number takes them away."""
        x, y = (
            axis[0] + step * np.arange(-more, len(axis) + more)
            for axis, step, more in zip((self.x, self.y), self.steps, (columns, rows), strict=True)
        )
        return Grid(x, y)


def spectrum_at(grid: Grid, fields: ComplexArray, u: RealArray, v: RealArray) -> ComplexArray:
    """The spectra of two `fields` (2, Y, X) at direction sines (K,): (2, K)."""
    rows, columns = (size | 1 for size in grid.shape)
    series = np.zeros((rows, columns, 2), complex)
    series[: len(grid.y), : len(grid.x)] = np.moveaxis(fields, 0, -1)
    step_x, step_y = grid.steps
    result = np.empty((2, len(u)), complex)
    FourierPair((rows, columns), 2 * np.pi * step_y * v, 2 * np.pi * step_x * u).forward(
        series, result[0], result[1]
    )
    middle_x, middle_y = grid.x[0] + columns // 2 * step_x, grid.y[0] + rows // 2 * step_y
    return result * (grid.cell * np.exp(2j * np.pi * (u * middle_x + v * middle_y)))


def filtered(
    grid: Grid,
    fields: ComplexArray,
    change: Callable[[ComplexArray, RealArray, RealArray], ComplexArray],
) -> ComplexArray:
    """`fields` (C, Y, X) once `change(spectra, u, v)` has acted on their spectra."""
    shape = [
        scipy.fft.next_fast_len(size + max(size, min(int(_LEAST_PADDING / step), _MOST_PADDING)))
        for size, step in zip(grid.shape, grid.steps[::-1], strict=True)
    ]
    v, u = (scipy.fft.fftfreq(*pair) for pair in zip(shape, grid.steps[::-1], strict=True))
    spectra = change(scipy.fft.ifft2(fields, shape), *np.meshgrid(u, v))
    return scipy.fft.fft2(spectra)[:, : len(grid.y), : len(grid.x)]


def transfer(u: RealArray, v: RealArray, distance: float) -> ComplexArray:
    """What each wave gains over `distance`. Evanescent waves fade backwards too: they are noise."""
    squares = 1 - u**2 - v**2
    rate = 2 * np.pi * np.sqrt(abs(squares))
    return np.exp(np.where(squares > 0, -1j * distance, -abs(distance)) * rate)


def point_source(radius: RealArray, distance: float) -> ComplexArray:
    """exp(-jkr) / r, whose spectrum is exp(-2 pi j w distance) / (j w)."""
    path = np.hypot(radius, distance)
    return np.asarray(np.exp(-2j * np.pi * path) / path, complex)


def aperture_element(radius: RealArray, distance: float) -> ComplexArray:
    """The Rayleigh-Sommerfeld kernel, whose spectrum is `transfer`."""
    path = np.hypot(radius, distance)
    outward = abs(distance) / path * (1j + 1 / (2 * np.pi * path)) * point_source(radius, distance)
    return outward if distance > 0 else outward.conj()


class Convolution:
    """From sources on one grid to the field on another of the same steps, and the adjoint.

    Sources are (..., kernels, Y, X), and the fields of the kernels add up to (..., Y', X').
    `kernels` gives their values at offsets x and y from a source.
    """

    def __init__(
        self, sources: Grid, targets: Grid, kernels: Callable[[RealArray, RealArray], ComplexArray]
    ) -> None:
        self._sources, self._targets = sources.shape, targets.shape
        offsets = [
            np.concatenate([new - old[0], new[0] - old[:0:-1]])
            for new, old in ((targets.y, sources.y), (targets.x, sources.x))
        ]
        self._shape = [scipy.fft.next_fast_len(len(each)) for each in offsets]
        places = [
            np.concatenate([np.arange(new), np.arange(1 - old, 0)])
            for new, old in zip(targets.shape, sources.shape, strict=True)
        ]
        values = kernels(offsets[1], offsets[0][:, None])
        wrapped = np.zeros((len(values), *self._shape), complex)
        wrapped[:, places[0][:, None], places[1]] = values
        self._spectra = scipy.fft.fft2(wrapped)

    def forward(self, sources: ComplexArray) -> ComplexArray:
        """The field."""
        rows, columns = self._targets
        spectra = scipy.fft.fft(scipy.fft.fft(sources, self._shape[0], -2), self._shape[1], -1)
        summed = scipy.fft.ifft((spectra * self._spectra).sum(axis=-3), axis=-1, overwrite_x=True)
        return scipy.fft.ifft(summed[..., :columns], axis=-2)[..., :rows, :]

    def adjoint(self, fields: ComplexArray) -> ComplexArray:
        """The adjoint of `forward`."""
        rows, columns = self._sources
        spectra = scipy.fft.fft(scipy.fft.fft(fields, self._shape[0], -2), self._shape[1], -1)
        spread = scipy.fft.ifft(spectra[..., None, :, :] * self._spectra.conj(), overwrite_x=True)
        return scipy.fft.ifft(spread[..., :columns], axis=-2)[..., :rows, :]


def shifted(grid: Grid, fields: ComplexArray, distance: float) -> ComplexArray:
    """`fields` (C, Y, X) on the same grid, `distance` further along z."""
    if abs(distance) < _LEAST_SPATIAL_DISTANCE or max(grid.steps) > 0.501:
        return filtered(grid, fields, lambda spectra, u, v: spectra * transfer(u, v, distance))
    # A product of spectra would wrap steep waves round; this convolution cannot.
    spread = Convolution(
        grid, grid, lambda x, y: grid.cell * aperture_element(np.hypot(x, y), distance)[None]
    )
    return spread.forward(fields[:, None])
