"""Values at the points of a flat surface, as pixels."""

import math
from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray

_FEWEST_PIXELS, _MOST_PIXELS = 300, 1200
_PIXELS_A_WAVELENGTH = 16


@dataclass(frozen=True, eq=False)
class Sheet:
    """Points at `places` (K, 2), each of which stands for a square of its `sides` (K,)."""

    places: RealArray
    sides: RealArray
    wavelength: float

    @property
    def is_resolved(self) -> bool:
        """Whether the points lie close enough, over an area wide enough, for `radiating_part`."""
        widths = np.ptp(self.places, axis=0) / self.wavelength
        is_close = 0 < np.median(self.sides) <= self.wavelength / 2
        return bool(is_close and widths.min() >= 1 and widths.max() <= _MOST_PIXELS / 8)

    def pixels(self) -> tuple[RealArray, RealArray]:
        """The x and y of the centres of square pixels that cover the surface."""
        low, high = self.places.min(axis=0) - self._rim, self.places.max(axis=0) + self._rim
        longest = float((high - low).max())
        wanted = _PIXELS_A_WAVELENGTH * longest / self.wavelength if self.is_resolved else 0
        step = longest / np.clip(wanted, _FEWEST_PIXELS, _MOST_PIXELS)
        counts = np.maximum(np.rint((high - low) / step), 1)
        x, y = (
            (low[n] + high[n]) / 2 + step * (np.arange(counts[n]) - (counts[n] - 1) / 2)
            for n in (0, 1)
        )
        return x, y

    def nearest(self, values: ComplexArray) -> ComplexArray:
        """(Y, X, C) the `values` (K, C) of the nearest point; NaN off the surface."""
        from scipy.spatial import KDTree

        distance, point = KDTree(self.places).query(np.stack(np.meshgrid(*self.pixels()), axis=-1))
        is_on = distance <= np.maximum(self.sides[point], 2 * self._rim)
        return np.where(is_on[..., None], values[point], math.nan)

    def radiating_part(self, values: ComplexArray) -> ComplexArray:
        """`nearest`, without the detail that is too fine to radiate.

        The values are convolved with k J1(kr) / (2 pi r), which passes just the plane waves that
        propagate. A Gaussian taper one wavelength wide keeps the edges from ringing.
        """
        from scipy.signal import fftconvolve
        from scipy.special import j1

        x, y = self.pixels()
        step, k = x[1] - x[0], math.tau / self.wavelength
        cell, share = np.divmod((self.places - (x[0], y[0])) / step + 1, 1)
        moments = np.zeros((len(y) + 2, len(x) + 2, values.shape[1]), complex)
        for corner in np.ndindex(2, 2):
            weights = np.where(corner, share, 1 - share).prod(axis=1) * self.sides**2
            column, row = (cell + corner).astype(int).T
            np.add.at(moments, (row, column), weights[:, None] * np.nan_to_num(values))
        reach = min(math.ceil(4 * self.wavelength / step), max(len(x), len(y)))
        offsets = step * np.arange(-reach, reach + 1)
        r = np.hypot(offsets, offsets[:, None]).clip(1e-6 * step)
        kernel = k * j1(k * r) / (math.tau * r) * np.exp(-((r / self.wavelength) ** 2) / 2)
        smooth = fftconvolve(moments, kernel[..., None], "same", axes=(0, 1))[1:-1, 1:-1]
        return np.where(np.isnan(self.nearest(values[:, :1])), math.nan, smooth)

    @property
    def _rim(self) -> float:
        return float(np.median(self.sides)) / 2 or 0.5
