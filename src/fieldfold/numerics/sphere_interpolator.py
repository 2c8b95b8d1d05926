"""Band-limited functions on the sphere, tabulated once and then read at any directions.

With theta continued over the poles to a full circle, such a function is a double Fourier series
(the double Fourier sphere method). It is resampled as a tensor-product B-spline. A B-spline of
width w turns the frequency nu, in cycles per cell, into copies at nu + l of the relative size
(nu / (nu + l))^w for each whole l, and makes no other error. So the width and the number of cells
follow from the function's own spectrum and the error allowed, without trials.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike
from scipy.special import zeta

from fieldfold.arrays import BoolArray, ComplexArray, RealArray
from fieldfold.errors import InputError, InputWarning, warn
from fieldfold.memory import require_memory
from fieldfold.numerics.compiled import kernel
from fieldfold.numerics.threads import WORTH_SHARING, for_each, shared_blocks

_WIDTHS = (4, 6, 8, 12, 16, 24)
"""A width of 4 is the cubic spline. A wider one needs fewer cells, and is slower to read."""
_OVERSAMPLING = 1.25 * 2 ** (np.arange(25) / 4)
"""The cells tried for each Fourier coefficient along an axis."""
_CACHE_BYTES = 2**22
"""A table of this size stays in the processor's cache, so the narrowest spline is the fastest."""
_MAX_CELLS = 5.0
"""For each Fourier coefficient, in a table beyond the cache: about twofold along each axis."""
_DOUBLE_ROUNDING, _SINGLE_ROUNDING = 1e-13, 2e-6
"""Relative errors that rounding stays below. The table is in single precision if that is enough."""
_BLOCK = 256
"""Directions that are worked on together, so that the loops are vectorised within the cache."""
_MAX_THETA = 2 * math.pi + 1e-6
"""A larger theta was surely given in degrees."""
_SINE_SERIES = tuple((-1.0) ** n / math.factorial(2 * n + 1) for n in reversed(range(11)))
"""Taylor's coefficients of sin(x) / x in powers of x^2, exact to rounding for |x| <= pi / 2."""
_SINGLE_TERMS = 6
"""As many of them as single precision needs."""


def sample_grid(degree: int, order: int) -> tuple[RealArray, RealArray]:
    """The theta and phi at which `SphereInterpolator` takes functions of this degree and order."""
    count = scipy.fft.next_fast_len(2 * order + 1)
    return np.linspace(0, np.pi, degree + 2), np.arange(count) * (2 * np.pi / count)


class SphereInterpolator:
    """Gives M outputs of C components each, as mixtures of R tabulated patterns:

        output[c, m] = exp(j shifts[m] . r_hat) * sum over r of mixing[m, r] patterns[r, c]

    It is never changed after it is made, so threads may share it, and it can be pickled.

    Args:
        patterns: (R, C, T, P) on a `sample_grid` that holds them.
        spin: of all components, or of each. Only its parity counts: f(-theta, phi + pi) is
            (-1)^spin f(theta, phi). It is 1 for E_theta and E_phi, and 0 for a scalar.
        rtol: one number, or one for each output. It bounds the output's RMS error around every
            circle of constant theta, the poles included, relative to its RMS value by solid angle.
        mixing: (M, R). Without it the outputs are the patterns.
        shifts: (M, 3) in radians, like the wavenumber times the position of a phase centre.
        region: (T, P), the directions over which the RMS value is taken; by default, all.
    """

    def __init__(
        self,
        patterns: ComplexArray,
        *,
        spin: int | Sequence[int],
        rtol: ArrayLike,
        mixing: ComplexArray | None = None,
        shifts: RealArray | None = None,
        region: BoolArray | None = None,
    ) -> None:
        rank, components = patterns.shape[:2]
        self._signs = (-1.0) ** np.broadcast_to(spin, components)
        is_shifted = shifts is not None and shifts.any()
        self._shifts = np.array(shifts if is_shifted else np.zeros((0, 3)), float, order="C")
        # The scales are kept apart, so that no number leaves the range of single precision.
        self._scales = _largest(patterns)
        patterns = patterns / self._scales[:, None, None, None]
        if mixing is not None:
            mixing = mixing * self._scales
            self._scales = _largest(mixing)
            mixing /= self._scales[:, None]
        series = _fourier_series(patterns, self._signs)
        allowed = np.asarray(rtol) * _rms_values(patterns, mixing, region)
        budget = _ErrorBudget(series, mixing, allowed)
        is_single = budget.allows_single_precision()
        dtype = np.dtype(np.complex64 if is_single else np.complex128)
        self._series = _SINE_SERIES[-_SINGLE_TERMS:] if is_single else _SINE_SERIES
        self._mixing = np.array(np.zeros((0, rank)) if mixing is None else mixing, dtype, order="C")
        self.width, rows, columns = budget.layout(dtype.itemsize * rank * components)
        self._table = _spline_table(series, self.width, rows, columns, dtype)

    @property
    def nbytes(self) -> int:
        """The memory that it holds."""
        return self._table.nbytes + self._mixing.nbytes + self._shifts.nbytes

    def __call__(self, theta: RealArray, phi: RealArray) -> ComplexArray:
        """The outputs (C, M, K) at K directions in radians, as contiguous vectors of floats.

        Theta may lie within one turn either way, and phi may be any number; see `check_angles`.

        Raises:
            InputError: for an angle that is not finite, or a theta beyond one turn.
        """
        count = len(theta)
        check_angles(theta, phi)
        shape = len(self._signs), len(self._scales), count
        if (size := count * shape[1]) >= WORTH_SHARING:
            job = f"sampling {shape[1]:,} patterns at {count:,} directions"
            require_memory(16.0 * math.prod(shape), job, "ask for fewer at a time")
        out = np.empty(shape, complex)
        arguments = (
            self._table, self.width, self._signs, self._mixing, self._scales, self._shifts,
            self._series, theta, phi, out,
        )  # fmt: skip
        if size < WORTH_SHARING:
            _interpolate(*arguments, 0, count)
        else:
            parts = shared_blocks(count, 2**16)
            for_each(lambda part: _interpolate(*arguments, part.start, part.stop), parts)
        return out


def _largest(rows: ComplexArray) -> RealArray:
    """The largest magnitude in each row; a tiny one for a row of zeros."""
    return np.maximum(abs(rows).reshape(len(rows), -1).max(axis=1), 1e-300)


def check_angles(theta: RealArray, phi: RealArray) -> None:
    """Refuse vectors of angles that are unusable, and warn of a phi that looks like degrees."""
    if theta.shape != phi.shape:
        raise InputError(f"{len(theta)} values of theta and {len(phi)} of phi do not pair up")
    if _are_ordinary(theta, phi):
        return
    if not (np.isfinite(theta).all() and np.isfinite(phi).all()):
        raise InputError("theta and phi must be finite")
    advice = "which looks like degrees, but angles are in radians here; use numpy.radians"
    if (largest := abs(theta).max()) > _MAX_THETA:
        raise InputError(f"theta reaches {largest:g}, {advice}")
    # The message holds no value, so that Python shows it once for a loop.
    warn(InputWarning, f"phi lies beyond two turns, {advice}")


def _fourier_series(patterns: ComplexArray, signs: RealArray) -> ComplexArray:
    """(R, C, 2 T - 2, P) factors of exp(j (k theta + m phi)), in the order of an FFT."""
    rings = scipy.fft.fft(patterns, norm="forward")
    parity = signs[:, None, None] * (-1.0) ** _harmonics(rings.shape[-1])
    circle = np.concatenate([rings, parity * rings[:, :, -2:0:-1]], axis=2)
    return scipy.fft.fft(circle, axis=2, norm="forward", overwrite_x=True)


def _harmonics(count: int) -> np.ndarray:
    return np.fft.ifftshift(np.arange(count) - count // 2)


def _rms_values(
    patterns: ComplexArray, mixing: ComplexArray | None, region: BoolArray | None
) -> RealArray:
    """(M,) each output's RMS value by solid angle."""
    rings, azimuths = patterns.shape[2:]
    edges = np.clip((np.arange(rings + 1) - 0.5) * np.pi / (rings - 1), 0, np.pi)
    weights = np.outer(-np.diff(np.cos(edges)), np.ones(azimuths))
    if region is not None and region.any():
        weights *= region
    rows = (patterns * np.sqrt(weights / weights.sum())).reshape(len(patterns), -1)
    if mixing is None:
        return np.linalg.norm(rows, axis=1)
    return np.sqrt(abs(((mixing @ (rows @ rows.conj().T)) * mixing.conj()).sum(axis=1)))


class _ErrorBudget:
    """Finds the narrowest spline, and the fewest cells, that keep each output's `allowed` error.

    Errors add as amplitudes over the patterns and the harmonics in theta, and as powers over the
    components and the harmonics in phi, which are orthogonal around a circle of constant theta.
    """

    def __init__(
        self, series: ComplexArray, mixing: ComplexArray | None, allowed: RealArray
    ) -> None:
        self._sizes, self._mixing = abs(series), None if mixing is None else abs(mixing)
        self._by_order = self._sizes.sum(axis=2)
        self._peaks = self._bound(self._by_order)
        self._allowed = np.maximum(allowed, _DOUBLE_ROUNDING * self._peaks)

    def _bound(self, by_order: RealArray) -> RealArray:
        """(M,) from amplitudes (R, C, P)."""
        bound = np.linalg.norm(by_order.reshape(len(by_order), -1), axis=1)
        return bound if self._mixing is None else self._mixing @ bound

    def allows_single_precision(self) -> bool:
        return bool((_SINGLE_ROUNDING * self._peaks <= self._allowed).all())

    def layout(self, cell_bytes: int) -> tuple[int, int, int]:
        """The spline's width, and its cells around the full circles of theta and of phi."""
        coefficients = math.prod(self._sizes.shape[2:])
        # Half of the rows are kept: those from pole to pole.
        most_cells = max(2 * _CACHE_BYTES / cell_bytes, _MAX_CELLS * coefficients)
        for width in _WIDTHS:
            rows, columns = self._cells(width, axis=2), self._cells(width, axis=3)
            if rows * columns <= most_cells:
                break
        return width, int(rows), int(columns)

    def _cells(self, width: int, *, axis: int) -> float:
        count = self._sizes.shape[axis]
        for oversampling in _OVERSAMPLING:
            cells = 2 * scipy.fft.next_fast_len(math.ceil(oversampling * count / 2))
            nu = abs(_harmonics(count)) / cells
            copies = nu**width * (zeta(width, 1 + nu) + zeta(width, 1 - nu))
            errors = copies @ self._sizes if axis == 2 else copies * self._by_order
            # Each axis may take 40%, which leaves a share for their product and for rounding.
            if (self._bound(errors) <= 0.4 * self._allowed).all():
                return cells
        return math.inf


def _spline_table(
    series: ComplexArray, width: int, rows: int, columns: int, dtype: np.dtype
) -> np.ndarray:
    """The spline's coefficients as real numbers (theta, phi, C R 2), with margins for its width."""
    rank, components = series.shape[:2]
    k, m = map(_harmonics, series.shape[2:])
    kept_rows = (np.arange(rows // 2 + width) - width // 2 + 1) % rows
    kept_columns = (np.arange(columns + width) - width // 2 + 1) % columns
    shape = (len(kept_rows), len(kept_columns), components, rank)
    job = f"a table of {rank:,} patterns of degree {k.max()}"
    require_memory(math.prod(shape) * dtype.itemsize, job, "ask for fewer frequencies at a time")
    table = np.empty(shape, dtype)
    correction = np.outer(np.sinc(k / rows), np.sinc(m / columns)) ** -width

    def tabulate(index: int) -> None:
        tall = np.zeros((components, rows, len(m)), complex)
        tall[:, k] = series[index] * correction
        fine = np.zeros((components, len(kept_rows), columns), complex)
        fine[..., m] = scipy.fft.ifft(tall, axis=1, norm="forward", overwrite_x=True)[:, kept_rows]
        fine = scipy.fft.ifft(fine, norm="forward", overwrite_x=True)
        table[..., index] = fine[..., kept_columns].transpose(1, 2, 0)

    for_each(tabulate, range(rank))
    return table.view(table.real.dtype).reshape(*shape[:2], -1)


@kernel
def _are_ordinary(theta: RealArray, phi: RealArray) -> bool:
    usable = True
    for i in range(len(theta)):
        usable &= (abs(theta[i]) <= _MAX_THETA) & (abs(phi[i]) <= 2 * _MAX_THETA)
    return usable


@kernel
def _sine(turns: float, series: tuple[float, ...]) -> float:
    """sin(2 pi turns). Unlike the C library's, it can be vectorised."""
    nearest = turns - np.floor(turns + 0.5)
    x = 2 * math.pi * max(min(nearest, 0.5 - nearest), -0.5 - nearest)
    total = 0.0
    for coefficient in series:
        total = total * (x * x) + coefficient
    return total * x


@kernel
def _spline_weights(offsets: RealArray, weights: RealArray) -> None:
    """The B-splines (width, N) at N offsets in a cell, by de Boor's recurrence."""
    for i in range(len(offsets)):
        weights[0, i] = 1.0
    for degree in range(1, len(weights)):
        scale, carried = 1.0 / degree, weights[degree]
        for i in range(len(offsets)):
            carried[i] = 0.0
        for tap in range(degree):
            row = weights[tap]
            for i in range(len(offsets)):
                falling = (tap + 1 - offsets[i]) * scale * row[i]
                row[i], carried[i] = carried[i] + falling, row[i] - falling


@kernel
def _read_table(
    table: np.ndarray,
    width: int,
    signs: RealArray,
    theta: RealArray,
    phi: RealArray,
    values: np.ndarray,
) -> None:
    """Put the patterns at a block of directions in `values`, (C, K, R)."""
    count, cell = len(theta), table.shape[2]
    rows, columns = table.shape[0] - width, table.shape[1] - width
    corners, is_past_pole = np.empty(count, np.uint64), np.empty(count, np.bool_)
    offsets, weights = np.empty(2 * count), np.empty((width, 2 * count))
    for i in range(count):
        polar = theta[i] / (2 * math.pi)
        polar -= np.floor(polar + 0.5)
        is_past_pole[i] = polar < 0
        turns = phi[i] / (2 * math.pi) + 0.5 * (polar < 0)
        u, v = abs(polar) * 2 * rows, (turns - np.floor(turns)) * columns
        row, column = np.floor(u), np.floor(v)
        corners[i] = (int(row) * table.shape[1] + int(column)) * cell
        offsets[i], offsets[count + i] = u - row, v - column
    _spline_weights(offsets, weights)
    # Unsigned indices spare Numba the test for negative ones, which would stop vectorisation.
    flat, stride = table.ravel(), np.uint64(table.shape[1] * cell)
    run, size = np.empty(width * cell, table.dtype), cell // len(signs)
    for i in range(count):
        corner = corners[i]
        for j in range(len(run)):
            run[j] = 0.0
        for row in range(0, width, 2):
            upper, lower = table.dtype.type(weights[row, i]), table.dtype.type(weights[row + 1, i])
            for j in range(len(run)):
                place = corner + np.uint64(j)
                run[j] += upper * flat[place] + lower * flat[place + stride]
            corner += stride + stride
        for component in range(len(signs)):
            sign = signs[component] if is_past_pole[i] else 1.0
            for pattern in range(size // 2):
                place, real, imaginary = np.uint64(component * size + 2 * pattern), 0.0, 0.0
                for tap in range(width):
                    real += weights[tap, count + i] * run[place]
                    imaginary += weights[tap, count + i] * run[place + np.uint64(1)]
                    place += np.uint64(cell)
                values[component, i, pattern] = complex(sign * real, sign * imaginary)


@kernel
def _unit_vectors(theta: RealArray, phi: RealArray) -> RealArray:
    """r_hat, (3, K), in full precision, since a long shift magnifies its error."""
    outward, series = np.empty((3, len(theta))), _SINE_SERIES
    for i in range(len(theta)):
        polar, azimuth = theta[i] * (0.5 / math.pi), phi[i] * (0.5 / math.pi)
        sine = _sine(polar, series)
        outward[0, i] = sine * _sine(azimuth + 0.25, series)
        outward[1, i] = sine * _sine(azimuth, series)
        outward[2, i] = _sine(polar + 0.25, series)
    return outward


@kernel
def _interpolate(
    table: np.ndarray,
    width: int,
    signs: RealArray,
    mixing: np.ndarray,
    scales: RealArray,
    shifts: RealArray,
    series: tuple[float, ...],
    theta: RealArray,
    phi: RealArray,
    out: ComplexArray,
    start: int,
    stop: int,
) -> None:
    for first in range(start, stop, _BLOCK):
        last = min(first + _BLOCK, stop)
        count = last - first
        values = np.empty((len(signs), count, mixing.shape[1]), mixing.dtype)
        _read_table(table, width, signs, theta[first:last], phi[first:last], values)
        patterns = values.reshape(-1, mixing.shape[1]).T
        mixed = np.dot(mixing, patterns) if len(mixing) else np.ascontiguousarray(patterns)
        cosine, sine = np.ones(count), np.zeros(count)
        if len(shifts):
            outward = _unit_vectors(theta[first:last], phi[first:last])
        for output in range(len(scales)):
            if len(shifts):
                x, y, z = shifts[output, 0], shifts[output, 1], shifts[output, 2]
                for i in range(count):
                    phase = x * outward[0, i] + y * outward[1, i] + z * outward[2, i]
                    turns = phase * (0.5 / math.pi)
                    cosine[i], sine[i] = _sine(turns + 0.25, series), _sine(turns, series)
            scale = scales[output]
            for component in range(len(signs)):
                row, source = out[component, output, first:last], mixed[output, component * count :]
                for i in range(count):
                    row[i] = source[i] * complex(scale * cosine[i], scale * sine[i])
