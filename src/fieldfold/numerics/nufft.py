"""A pair of two-dimensional Fourier series at arbitrary points, and the adjoint.

The method is FINUFFT's (Barnett, Magland and af Klinteberg, 2019): an oversampled FFT, then a local
kernel. It is written out here because FINUFFT's portable wheels take twice ducc0's time for a
field. This version is compiled for the processor at hand and reads both series in one pass.
"""

import math
from functools import cache

import numpy as np
import scipy.fft
from numpy.polynomial import chebyshev
from scipy.special import i0

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.numerics.compiled import kernel
from fieldfold.numerics.threads import for_each, shared_blocks, thread_count

_WIDTH = 12
"""With twofold oversampling this gives a relative error near 1e-11."""
_SHAPE = 2.33 * _WIDTH
"""The Kaiser-Bessel parameter for twofold oversampling (Beatty, Nishimura and Pauly, 2005)."""
_TERMS = 13
"""Terms of the polynomial that gives the kernel within one cell."""
_RUN = 4 * _WIDTH
"""The real numbers in one row of a point's patch: two complex series."""
_GROUP = 16
"""Points whose kernels are evaluated together, so that the loop is vectorised."""

_Layout = tuple[float, int, int, RealArray]
"""The fine grid's rows for each radian, first row and number of columns, and `_polynomials()`."""


class FourierPair:
    """values[i, c] = sum over k, m of series[k, m, c] exp(j (k x[i] + m y[i])), for c = 0 and 1.

    `shape` holds the odd numbers of k and m, which run upwards from their most negative values.
    """

    def __init__(self, shape: tuple[int, int], x: RealArray, y: RealArray) -> None:
        self._x, self._y = np.ascontiguousarray(x), np.ascontiguousarray(y)
        self._sizes = [scipy.fft.next_fast_len(max(2 * size, _WIDTH)) for size in shape]
        k, m = (np.arange(size) - size // 2 for size in shape)
        self._k, self._m = k % self._sizes[0], m % self._sizes[1]
        taper = np.outer(_kernel_spectrum(k / self._sizes[0]), _kernel_spectrum(m / self._sizes[1]))
        self._correction = 1 / taper[..., None]
        # Only the rows of the fine grid that some point touches are kept.
        row_scale = self._sizes[0] / (2 * np.pi)
        first_row = math.floor(x.min() * row_scale)
        self._layout = row_scale, first_row, self._sizes[1], _polynomials()
        rows = np.arange(first_row, math.floor(x.max() * row_scale) + _WIDTH + 1)
        self._rows = (rows - _WIDTH // 2 + 1) % self._sizes[0]
        self._columns = (np.arange(self._sizes[1] + _WIDTH) - _WIDTH // 2 + 1) % self._sizes[1]

    def forward(self, series: ComplexArray, first: ComplexArray, second: ComplexArray) -> None:
        """Put the values of the two series in `first` and `second`."""
        options = {"norm": "forward", "overwrite_x": True, "workers": thread_count()}
        tall = np.zeros((self._sizes[0], *series.shape[1:]), complex)
        tall[self._k] = series * self._correction
        fine = np.zeros((len(self._rows), self._sizes[1], 2), complex)
        fine[:, self._m] = scipy.fft.ifft(tall, axis=0, **options)[self._rows]
        fine = np.take(scipy.fft.ifft(fine, axis=1, **options), self._columns, axis=1)
        grid, x, y = fine.view(float).ravel(), self._x, self._y

        def gather(part: slice) -> None:
            _gather(grid, x[part], y[part], first[part], second[part], self._layout)

        for_each(gather, shared_blocks(len(first), 2**16))

    def adjoint(self, first: ComplexArray, second: ComplexArray) -> ComplexArray:
        """The adjoint of `forward`."""
        padded = np.zeros((len(self._rows), len(self._columns), 2), complex)
        first, second = np.ascontiguousarray(first), np.ascontiguousarray(second)
        _scatter(padded.view(float).ravel(), self._x, self._y, first, second, self._layout)
        fine = _wrap(padded.swapaxes(0, 1), self._columns, self._sizes[1])
        wide = scipy.fft.fft(fine, axis=0, overwrite_x=True)[self._m]
        tall = _wrap(wide.swapaxes(0, 1), self._rows, self._sizes[0])
        return scipy.fft.fft(tall, axis=0, overwrite_x=True)[self._k] * self._correction


def _wrap(rows: ComplexArray, index: np.ndarray, size: int) -> ComplexArray:
    """Rows summed by `index`, which counts up modulo `size`."""
    total = np.zeros((size, *rows.shape[1:]), complex)
    for start in range(0, len(index), size):
        total[index[start : start + size]] += rows[start : start + size]
    return total


def _kernel_spectrum(frequency: RealArray) -> RealArray:
    """The Fourier transform of the Kaiser-Bessel kernel, at cycles per fine cell."""
    root = np.sqrt(_SHAPE**2 - (np.pi * _WIDTH * frequency) ** 2)
    return _WIDTH * np.sinh(root) / root / i0(_SHAPE)


@cache
def _polynomials() -> RealArray:
    """The kernel at each tap, as powers (highest first) of the offset in a cell, from -1 to 1."""
    offset = chebyshev.chebpts1(2 * _TERMS)
    distance = np.arange(_WIDTH) - (_WIDTH - 1) / 2 - offset[:, None] / 2
    values = i0(_SHAPE * np.sqrt(1 - (2 * distance / _WIDTH) ** 2)) / i0(_SHAPE)
    return np.ascontiguousarray(np.polyfit(offset, values, _TERMS - 1).T)


@kernel
def _locate(
    x: RealArray,
    y: RealArray,
    layout: _Layout,
    corners: np.ndarray,
    offsets: RealArray,
    taps: RealArray,
) -> None:
    """For a group of points, where each one's patch begins and its weights along x and y."""
    row_scale, first_row, columns, polynomials = layout
    for i in range(len(x)):
        u, turns = x[i] * row_scale, y[i] / (2 * math.pi)
        v = (turns - np.floor(turns)) * columns
        row, column = np.floor(u), np.floor(v)
        corners[i] = 4 * ((int(row) - first_row) * (columns + _WIDTH) + int(column))
        offsets[i], offsets[_GROUP + i] = 2 * (u - row) - 1, 2 * (v - column) - 1
    for tap in range(_WIDTH):
        powers, out = polynomials[tap], taps[tap]
        for i in range(len(offsets)):
            value = 0.0
            for term in range(_TERMS):
                value = value * offsets[i] + powers[term]
            out[i] = value


@kernel
def _gather(
    grid: RealArray,
    x: RealArray,
    y: RealArray,
    first: ComplexArray,
    second: ComplexArray,
    layout: _Layout,
) -> None:
    corners, offsets = np.zeros(_GROUP, np.uint64), np.zeros(2 * _GROUP)
    taps, run = np.zeros((_WIDTH, 2 * _GROUP)), np.zeros(_RUN)
    # Unsigned indices spare Numba the test for negative ones, which would stop vectorisation.
    stride = np.uint64(4 * (layout[2] + _WIDTH))
    for start in range(0, len(x), _GROUP):
        stop = min(start + _GROUP, len(x))
        _locate(x[start:stop], y[start:stop], layout, corners, offsets, taps)
        for i in range(stop - start):
            corner = corners[i]
            for j in range(len(run)):
                total = 0.0
                for row in range(_WIDTH):
                    total += taps[row, i] * grid[corner + np.uint64(row) * stride + np.uint64(j)]
                run[j] = total
            a = b = c = d = 0.0
            for tap in range(_WIDTH):
                weight = taps[tap, _GROUP + i]
                a, b = a + weight * run[4 * tap], b + weight * run[4 * tap + 1]
                c, d = c + weight * run[4 * tap + 2], d + weight * run[4 * tap + 3]
            first[start + i], second[start + i] = complex(a, b), complex(c, d)


@kernel
def _scatter(
    grid: RealArray,
    x: RealArray,
    y: RealArray,
    first: ComplexArray,
    second: ComplexArray,
    layout: _Layout,
) -> None:
    corners, offsets = np.zeros(_GROUP, np.uint64), np.zeros(2 * _GROUP)
    taps, run = np.zeros((_WIDTH, 2 * _GROUP)), np.zeros(_RUN)
    stride = np.uint64(4 * (layout[2] + _WIDTH))
    for start in range(0, len(x), _GROUP):
        stop = min(start + _GROUP, len(x))
        _locate(x[start:stop], y[start:stop], layout, corners, offsets, taps)
        for i in range(stop - start):
            a, b = first[start + i], second[start + i]
            for tap in range(_WIDTH):
                weight = taps[tap, _GROUP + i]
                run[4 * tap], run[4 * tap + 1] = weight * a.real, weight * a.imag
                run[4 * tap + 2], run[4 * tap + 3] = weight * b.real, weight * b.imag
            for row in range(_WIDTH):
                corner, weight = corners[i] + np.uint64(row) * stride, taps[row, i]
                for j in range(len(run)):
                    grid[corner + np.uint64(j)] += weight * run[j]
