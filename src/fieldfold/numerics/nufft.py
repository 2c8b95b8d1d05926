"""A pair of two-dimensional Fourier series at arbitrary points, and the adjoint.

The method is FINUFFT's (Barnett, Magland and af Klinteberg, 2019): an oversampled FFT, then a local
kernel. It is written out here because FINUFFT's portable wheels take twice ducc0's time for a
field. This version is compiled for the processor at hand and reads both series in one pass.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import scipy.fft
from numpy.polynomial import chebyshev
from scipy.special import i0

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.numerics.compiled import lean_kernel, subroutine
from fieldfold.numerics.compiled.vectors import (
    LANES,
    aligned_empty,
    element,
    gather,
    halves,
    load,
    prefetch,
    store,
    zero,
)
from fieldfold.numerics.threads import blocks, for_each, shared_blocks

_WIDTH = 12
"""With twofold oversampling this gives a relative error near 1e-11."""
_SHAPE = 2.33 * _WIDTH
"""The Kaiser-Bessel parameter for twofold oversampling (Beatty, Nishimura and Pauly, 2005)."""
_TERMS = 13
"""Terms of the polynomial that gives the kernel within one cell."""
_GROUP = 2 * LANES
"""Points whose weights are found together, each in a lane of a vector."""
_CACHED_CELLS = 2**13
"""A fine grid of this size stays in the second-level cache, in any order of the points."""
_TILE = 16
"""Otherwise they are taken in tiles of this many cells a side, which fit the first-level cache."""
_RUN = 2**16
"""Points are put in tile order in runs whose own numbers stay in the cache. For a large grid the
runs are longer, since each one reads all of it."""

_Layout = tuple[float, int, int]
"""The fine grid's rows for each radian, its first row and its number of columns."""


class FourierPair:
    """values[i, c] = sum over k, m of series[k, m, c] exp(j (k x[i] + m y[i])), for c = 0 and 1.

    `shape` holds the odd numbers of k and m, which run upwards from their most negative values.
    """

    def __init__(self, shape: tuple[int, int], x: RealArray, y: RealArray) -> None:
        self._x, self._y = (np.require(angle, float, ["C", "W"]) for angle in (x, y))
        self._sizes = [scipy.fft.next_fast_len(max(2 * size, _WIDTH)) for size in shape]
        k, m = (np.arange(size) - size // 2 for size in shape)
        self._k, self._m = k % self._sizes[0], m % self._sizes[1]
        taper = np.outer(_kernel_spectrum(k / self._sizes[0]), _kernel_spectrum(m / self._sizes[1]))
        self._correction = 1 / taper[..., None]
        # Only the rows of the fine grid that some point touches are kept.
        row_scale = self._sizes[0] / (2 * np.pi)
        first_row = math.floor(x.min() * row_scale)
        self._layout = row_scale, first_row, self._sizes[1]
        rows = np.arange(first_row, math.floor(x.max() * row_scale) + _WIDTH + 1)
        self._rows = (rows - _WIDTH // 2 + 1) % self._sizes[0]
        self._columns = (np.arange(self._sizes[1] + _WIDTH) - _WIDTH // 2 + 1) % self._sizes[1]
        self._order = np.arange(len(x))
        if (cells := len(self._rows) * len(self._columns)) > _CACHED_CELLS:
            for_each(self._sort, blocks(len(x), max(_RUN, cells // 4)))

    def _sort(self, run: slice) -> None:
        """Put a run of the points in the order of their tiles."""
        row_scale, first_row, columns = self._layout
        # NumPy sorts numbers of 16 bits in linear time.
        side = max(_TILE, max(len(self._rows), columns) / 255)
        turns = self._y[run] * (0.5 / np.pi)
        turns -= np.floor(turns)
        tiles = (self._x[run] * (row_scale / side) - (first_row - 0.5) / side).astype(
            np.uint16
        ) << 8
        tiles += (turns * (columns / side)).astype(np.uint16)
        self._order[run] = tiles.argsort(kind="stable") + run.start

    def forward(self, series: ComplexArray, first: ComplexArray, second: ComplexArray) -> None:
        """Put the values of the two series in `first` and `second`."""
        padded = self._fine_grid(series)
        for_each(
            lambda part: self._run(_gather, padded, first, second, self._order[part]),
            shared_blocks(len(first), _RUN),
        )

    def adjoint(self, first: ComplexArray, second: ComplexArray) -> ComplexArray:
        """The adjoint of `forward`."""
        padded = self._empty_grid()
        padded[:] = 0
        first, second = (np.require(values, complex, ["C", "W"]) for values in (first, second))
        self._run(_scatter, padded, first, second, self._order)
        fine = _wrap(padded.swapaxes(0, 1), self._columns, self._sizes[1])
        wide = scipy.fft.fft(fine, axis=0, overwrite_x=True)[self._m]
        tall = _wrap(wide.swapaxes(0, 1), self._rows, self._sizes[0])
        return scipy.fft.fft(tall, axis=0, overwrite_x=True)[self._k] * self._correction

    def _empty_grid(self) -> ComplexArray:
        return aligned_empty(len(self._rows), len(self._columns), 4).view(complex)

    def _fine_grid(self, series: ComplexArray) -> ComplexArray:
        """The series on the fine grid, with margins. It is made in strips that fit the cache."""
        (height, width), margin, order = self._sizes, _WIDTH // 2 - 1, len(self._m) // 2
        padded = self._empty_grid()
        fine = padded[:, margin : margin + width]

        def along_x(strip: slice) -> None:
            tall = np.zeros((height, strip.stop - strip.start, 2), complex)
            tall[self._k] = series[:, strip] * self._correction[:, strip]
            tall = scipy.fft.ifft(tall, axis=0, norm="forward", overwrite_x=True)
            first = self._m[strip.start]
            fine[:, first : first + tall.shape[1]] = tall[self._rows]

        def along_y(strip: slice) -> None:
            rows = fine[strip]
            rows[:, order + 1 : width - order] = 0
            values = scipy.fft.ifft(rows, axis=1, norm="forward", overwrite_x=True)
            if not np.may_share_memory(values, rows):
                rows[:] = values
            padded[strip, :margin] = rows[:, -margin:]
            padded[strip, margin + width :] = rows[:, : _WIDTH - margin]

        # No strip crosses m = 0, so that its columns lie side by side in the grid.
        size = max(_TILE, _CACHED_CELLS // height)
        upper = [slice(part.start + order, part.stop + order) for part in blocks(order + 1, size)]
        for_each(along_x, blocks(order, size) + upper)
        for_each(along_y, blocks(len(self._rows), _CACHED_CELLS // width))
        return padded

    def _run(
        self,
        interpolate: Callable[..., None],
        grid: ComplexArray,
        first: ComplexArray,
        second: ComplexArray,
        points: IntArray,
    ) -> None:
        if not len(first) == len(second) == len(self._x):  # the kernels check no index
            raise ValueError(f"{len(self._x)} points cannot have {len(first)} values")
        interpolate(
            grid, first, second, points, self._x, self._y, self._layout, _polynomials(),
            np.empty(_GROUP, np.int64), aligned_empty((_WIDTH + 1) * 2 * _GROUP),
            aligned_empty(LANES).view(complex),
        )  # fmt: skip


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
    """The kernel at half of the taps, as powers (highest first) of the offset in a cell, -1 to 1.

    The other taps are their mirror images.
    """
    offset = chebyshev.chebpts1(2 * _TERMS)
    distance = np.arange(_WIDTH // 2) - (_WIDTH - 1) / 2 - offset[:, None] / 2
    values = i0(_SHAPE * np.sqrt(1 - (2 * distance / _WIDTH) ** 2)) / i0(_SHAPE)
    return np.polyfit(offset, values, _TERMS - 1).T.flatten()


@subroutine
def _locate(
    points: IntArray, start: int, x: RealArray, y: RealArray, layout: _Layout,
    polynomials: RealArray, corners: IntArray, taps: RealArray,
) -> int:  # fmt: skip
    """For a group of points, where each one's patch begins and its weights. Gives their number.

    `taps` is laid out as [tap, x or y, point], with the offsets in the cells as one tap more.
    """
    row_scale, first_row, columns = layout
    count, offsets = min(_GROUP, len(points) - start), 2 * _GROUP * _WIDTH
    for i in range(_GROUP):
        point = points[start + min(i, count - 1)]
        u, turns = element(x, point) * row_scale, element(y, point) / (2 * math.pi)
        v = (turns - np.floor(turns)) * columns
        row, column = np.floor(u), np.floor(v)
        corners[i] = 2 * ((int(row) - first_row) * (columns + _WIDTH) + int(column))
        taps[offsets + i], taps[offsets + _GROUP + i] = 2 * (u - row) - 1, 2 * (v - column) - 1
    for tap in range(_WIDTH // 2):
        for i in range(0, 2 * _GROUP, LANES):
            offset = load(taps, offsets + i)
            square, odd = offset * offset, zero()
            even = odd + element(polynomials, tap * _TERMS)
            for term in range(tap * _TERMS + 1, (tap + 1) * _TERMS, 2):
                odd = odd * square + element(polynomials, term)
                even = even * square + element(polynomials, term + 1)
            store(taps, 2 * _GROUP * tap + i, even + odd * offset)
            store(taps, 2 * _GROUP * (_WIDTH - 1 - tap) + i, even - odd * offset)
    return count


@subroutine
def _look_ahead(
    points: IntArray, index: int, x: RealArray, y: RealArray, first: ComplexArray,
    second: ComplexArray,
) -> None:  # fmt: skip
    """Ask for a later point's numbers. In tile order the processor cannot guess where they are."""
    point = points[min(index + 2 * _GROUP, len(points) - 1)]
    prefetch(x, point)
    prefetch(y, point)
    prefetch(first, point)
    prefetch(second, point)


@subroutine
def _across(taps: RealArray, point: int, pair: int) -> Any:
    """The weights along y of a pair of cells, for a vector that holds both series in each."""
    place = 4 * _GROUP * pair + _GROUP + point
    return halves(element(taps, place), element(taps, place + 2 * _GROUP))


@lean_kernel
def _gather(
    grid: ComplexArray, first: ComplexArray, second: ComplexArray, points: IntArray, x: RealArray,
    y: RealArray, layout: _Layout, polynomials: RealArray, corners: IntArray, taps: RealArray,
    cells: ComplexArray,
) -> None:  # fmt: skip
    _scale, _first_row, columns = layout
    stride = 2 * (columns + _WIDTH)
    for start in range(0, len(points), _GROUP):
        for i in range(_locate(points, start, x, y, layout, polynomials, corners, taps)):
            _look_ahead(points, start + i, x, y, first, second)
            # A row of the patch is six vectors, whose sums stay in registers.
            a = b = c = d = e = f = zero()
            place = corners[i]
            for row in range(_WIDTH):
                weight = element(taps, 2 * _GROUP * row + i)
                a += load(grid, place) * weight
                b += load(grid, place + 4) * weight
                c += load(grid, place + 8) * weight
                d += load(grid, place + 12) * weight
                e += load(grid, place + 16) * weight
                f += load(grid, place + 20) * weight
                place += stride
            left = a * _across(taps, i, 0) + b * _across(taps, i, 1) + c * _across(taps, i, 2)
            right = d * _across(taps, i, 3) + e * _across(taps, i, 4) + f * _across(taps, i, 5)
            store(cells, 0, left + right)
            point = points[start + i]
            first[point], second[point] = cells[0] + cells[2], cells[1] + cells[3]


@lean_kernel
def _scatter(
    grid: ComplexArray, first: ComplexArray, second: ComplexArray, points: IntArray, x: RealArray,
    y: RealArray, layout: _Layout, polynomials: RealArray, corners: IntArray, taps: RealArray,
    cells: ComplexArray,
) -> None:  # fmt: skip
    _scale, _first_row, columns = layout
    stride = 2 * (columns + _WIDTH)
    for start in range(0, len(points), _GROUP):
        for i in range(_locate(points, start, x, y, layout, polynomials, corners, taps)):
            _look_ahead(points, start + i, x, y, first, second)
            point = points[start + i]
            cells[0], cells[1] = first[point], second[point]
            values = gather(cells, 0, 1, 0)
            for pair in range(_WIDTH // 2):
                place, weighted = corners[i] + 4 * pair, values * _across(taps, i, pair)
                for row in range(_WIDTH):
                    weight = element(taps, 2 * _GROUP * row + i)
                    store(grid, place, load(grid, place) + weighted * weight)
                    place += stride
