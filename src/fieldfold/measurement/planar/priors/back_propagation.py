"""Where a scan's sources seem to be, from its back-propagated image. Lengths in wavelengths."""

import numpy as np
import scipy.fft
from scipy.ndimage import gaussian_filter
from scipy.optimize import minimize_scalar

from fieldfold.arrays import ComplexArray, RealArray

PIXEL = 0.5
"""Half a wavelength, which resolves every travelling wave. Samples are binned twice as finely."""
_MARGIN = 3.0
"""The image extends this far beyond the scan, so that the FFT wraps little power round."""
_LADDER, _PRECISION = 20, 0.1
"""So many distances are tried, up to the scan's width. The best is refined to this precision."""
_WIDEST = 400.0
"""A wider scan is imaged in this window about its middle, which bounds the memory."""


class BackPropagation:
    """Images of scattered samples on planes behind the scan, with half-wave pixels."""

    def __init__(self, points: RealArray, values: ComplexArray) -> None:
        self.low, self.high = points.min(axis=0), points.max(axis=0)
        middle = (self.low + self.high) / 2
        self.low = np.maximum(self.low, middle - _WIDEST / 2)
        self.high = np.minimum(self.high, middle + _WIDEST / 2)
        inside = ((points >= self.low) & (points <= self.high)).all(axis=1)
        self._corner = self.low - _MARGIN
        spans = self.high - self.low + 2 * _MARGIN
        columns, rows = (scipy.fft.next_fast_len(int(2 * span) + 2) for span in spans)
        bins = np.rint((points[inside] - self._corner) / (PIXEL / 2)).astype(int)
        # The samples come in a random order, so phases that depend on it scramble them.
        scrambled = abs(values) * np.exp(1j * np.arange(len(values)) ** 2.0)
        binned = np.zeros((2 * rows, 2 * columns, 2), np.complex64)
        np.add.at(binned, (bins[:, 1], bins[:, 0]), np.column_stack([values, scrambled])[inside])
        v, u = (scipy.fft.fftfreq(count, PIXEL) for count in (rows, columns))
        kept = np.ix_(np.rint(v * rows / 2).astype(int), np.rint(u * columns / 2).astype(int))
        squares = 1 - u**2 - v[:, None] ** 2
        self._spectra = np.moveaxis(scipy.fft.fft2(binned, axes=(0, 1))[kept], 2, 0) * (squares > 0)
        self._cosine = np.sqrt(np.maximum(squares, 0))

    @property
    def width(self) -> float:
        """The longer side of the scan."""
        return float((self.high - self.low).max())

    def _image(self, distance: float, scrambled: int = 0) -> RealArray:
        """The power of the samples' image, or of that with scrambled phases."""
        shift = np.exp(2j * np.pi * distance * self._cosine)
        return abs(scipy.fft.ifft2(self._spectra[scrambled] * shift)) ** 2

    def brightness(self, distance: float, x: RealArray, y: RealArray) -> RealArray:
        """The smoothed power at a grid of places `distance` behind the scan: (y, x)."""
        image = gaussian_filter(self._image(distance), 1.0)
        columns, rows = (
            np.rint((axis - start) / PIXEL).astype(int)
            for axis, start in zip((x, y), self._corner, strict=True)
        )
        return image.take(rows, axis=0, mode="clip").take(columns, axis=1, mode="clip")

    def brightest(self, distances: RealArray) -> RealArray:
        """x, y and the distance of the brightest pixel on these planes."""
        images = np.array([self._image(distance) for distance in distances])
        plane, row, column = np.unravel_index(np.argmax(images), images.shape)
        return np.append(self._corner + PIXEL * np.array([column, row]), distances[plane])

    def sharpest_distance(self) -> float:
        """The distance behind the scan at which the image is most concentrated."""

        def blur(distance: float) -> float:
            # Sparse samples are sharp on their own plane, whatever their phases.
            real, scrambled = ((self._image(distance, n) ** 2).sum() for n in (0, 1))
            return float(scrambled / (real + 1e-300))

        ladder = np.geomspace(2, 2 + max(self.width, 4), _LADDER) - 2
        best = int(np.clip(np.argmin([blur(distance) for distance in ladder]), 1, len(ladder) - 2))
        bounds = ladder[best - 1], ladder[best + 1]
        return float(minimize_scalar(blur, bounds=bounds, options={"xatol": _PRECISION}).x)
