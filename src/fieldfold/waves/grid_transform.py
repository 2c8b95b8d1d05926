"""The vector spherical wave transform on a grid, for many frequencies at once."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.numerics.compiled import transposing_fft
from fieldfold.numerics.threads import WORTH_SHARING, blocks, for_each, thread_count
from fieldfold.waves.modes import MAX_DEGREE, Modes
from fieldfold.waves.quadrature import ring_degree, ring_quadrature
from fieldfold.waves.ring_transform import RingTransform

_SINGLE_PRECISION = 1e-6
"""Azimuths this close to an even spacing, in radians, are evenly spaced ones that were rounded."""
_SHORT_FFT = 128
"""Up to this length our own FFT is twice as fast as NumPy's, and beyond it a third faster."""
_LARGE_SHORT_JOB, _LARGE_LONG_JOB = 2**17, 2**20
"""On fewer values of a component it saves too little to be worth the wait for compiling it."""


def is_full_circle(phi: RealArray, tolerance: float = _SINGLE_PRECISION) -> bool:
    """Whether `phi` goes once round the circle in even steps."""
    even = phi[0] + np.arange(len(phi)) * (2 * np.pi / len(phi))
    return bool(abs(phi - even).max() < tolerance)


def exact_modes(theta: RealArray, phi: RealArray) -> Modes | None:
    """All the modes that a grid determines exactly; None if it does not cover the sphere."""
    if len(phi) < 3 or not is_full_circle(phi) or ring_quadrature(theta) is None:
        return None
    degree = min(ring_degree(theta), MAX_DEGREE)
    return Modes(degree, min(degree, (len(phi) - 1) // 2))


class GridTransform:
    """Between coefficients (F, 2, modes) and the two components (F, T, P) on any grid.

    `synthesis` and `adjoint` take any theta and phi; past a pole the unit vectors run on smoothly.
    `analysis` needs a grid on which `exact_modes` includes the modes.
    """

    def __init__(
        self, modes: Modes, theta: RealArray, phi: RealArray, *, scalar: bool = False
    ) -> None:
        self.modes, self.theta, self.phi = modes, theta, phi
        self._rings = RingTransform(modes, theta, phi_start=phi[0], scalar=scalar)
        self._length, self._columns = _lattice(phi, 2 * modes.order + 1)
        self._is_lattice = self._columns is not None and np.array_equal(
            self._columns, np.arange(self._length)
        )

    def synthesis(self, coefficients: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """E_theta and E_phi on the grid."""
        count, order = len(coefficients), self.modes.order
        field = np.empty((2, count, len(self.theta), len(self.phi)), complex)

        def run(batch: slice) -> None:
            spectrum = self._spectrum(batch, self._length)
            spectrum[order + 1 : self._length - order] = 0
            self._rings.synthesis(coefficients[batch], spectrum)
            _for_both(lambda i: self._to_azimuth(spectrum, i, field[i, batch], count), spectrum)

        for_each(run, self._batches(count))
        return field[0], field[1]

    def adjoint(self, e_theta: ComplexArray, e_phi: ComplexArray) -> ComplexArray:
        """The adjoint of `synthesis`."""
        field, count = (e_theta, e_phi), len(e_theta)
        coefficients = np.empty((count, 2, self.modes.count), complex)

        def run(batch: slice) -> None:
            spectrum = self._spectrum(batch, self._length)
            _for_both(lambda i: self._from_azimuth(field[i][batch], spectrum, i, count), spectrum)
            self._rings.adjoint(spectrum, coefficients[batch])

        for_each(run, self._batches(count))
        return coefficients

    def analysis(self, e_theta: ComplexArray, e_phi: ComplexArray) -> ComplexArray:
        """The field's orthogonal projection on the modes; the inverse of `synthesis`."""
        exact, quadrature = exact_modes(self.theta, self.phi), ring_quadrature(self.theta)
        if exact is None or quadrature is None:
            raise InputError("exact analysis needs a grid that covers the whole sphere evenly")
        if self.modes.degree > exact.degree or self.modes.order > exact.order:
            raise InputError(f"this grid holds degree {exact.degree} and order {exact.order} only")
        field, count = (e_theta, e_phi), len(e_theta)
        coefficients = np.empty((count, 2, self.modes.count), complex)

        def run(batch: slice) -> None:
            spectrum = self._spectrum(batch, len(self.phi))
            _for_both(lambda i: _forward_fft(field[i][batch], spectrum, i, count), spectrum)
            self._rings.adjoint(
                spectrum, coefficients[batch], quadrature, 2 * np.pi / len(self.phi)
            )

        for_each(run, self._batches(count))
        return coefficients

    def _batches(self, count: int) -> list[slice]:
        """Frequencies in groups that fit the cache, or that at least share each table."""
        size = len(self.theta) * max(self._length, len(self.phi))
        batch = max(2**15 // size, min(8, 2**20 // size), 1)
        if count * size < WORTH_SHARING:
            return blocks(count, batch)
        parts = thread_count() * math.ceil(count / (batch * thread_count()))  # as many for each
        return blocks(count, math.ceil(count / parts))

    def _spectrum(self, batch: slice, length: int) -> ComplexArray:
        return np.empty((length, 2, batch.stop - batch.start, len(self.theta)), complex)

    @cached_property
    def _fourier_matrix(self) -> ComplexArray:
        orders = np.fft.ifftshift(np.arange(-self.modes.order, self.modes.order + 1))
        return np.exp(1j * np.outer(orders, self.phi - self.phi[0]))

    def _to_azimuth(self, spectrum: ComplexArray, part: int, out: ComplexArray, count: int) -> None:
        if self._columns is None:
            rows = spectrum[:, part].reshape(len(spectrum), -1).T
            np.matmul(rows, self._fourier_matrix, out=out.reshape(len(rows), -1))
        elif self._is_lattice:
            _inverse_fft(spectrum, part, out, count)
        else:
            circle = np.empty((*out.shape[:2], self._length), complex)
            _inverse_fft(spectrum, part, circle, count)
            np.take(circle, self._columns, axis=-1, out=out, mode="clip")

    def _from_azimuth(
        self, values: ComplexArray, spectrum: ComplexArray, part: int, count: int
    ) -> None:
        if self._columns is None:
            rows, out = values.reshape(-1, values.shape[-1]).T, spectrum[:, part]
            np.matmul(self._fourier_matrix.conj(), rows, out=out.reshape(len(out), -1))
            return
        if not self._is_lattice:
            circle = np.zeros((*values.shape[:2], self._length), complex)
            np.add.at(circle.T, self._columns, values.T)
            values = circle
        _forward_fft(values, spectrum, part, count)


def _inverse_fft(spectrum: ComplexArray, part: int, out: ComplexArray, count: int) -> None:
    """One component of a spectrum to values (batch, T, L), in a job of `count` frequencies."""
    if _is_worth_compiling(spectrum, count):
        rows, columns = out.reshape(-1, len(spectrum)), spectrum.reshape(len(spectrum), -1)
        transposing_fft.inverse_to_rows(columns, part * len(rows), rows)
    else:
        np.fft.ifft(spectrum[:, part].transpose(1, 2, 0), norm="forward", out=out)


def _forward_fft(values: ComplexArray, spectrum: ComplexArray, part: int, count: int) -> None:
    """The adjoint of `_inverse_fft`."""
    if _is_worth_compiling(spectrum, count):
        rows, columns = values.reshape(-1, len(spectrum)), spectrum.reshape(len(spectrum), -1)
        transposing_fft.forward_to_columns(rows, columns, part * len(rows))
    else:
        np.fft.fft(values, out=spectrum[:, part].transpose(1, 2, 0))


def _is_worth_compiling(spectrum: ComplexArray, count: int) -> bool:
    """It depends on the job's size alone, so that the same job always gives the same bits."""
    length, rings = len(spectrum), spectrum.shape[3]
    large = _LARGE_SHORT_JOB if length <= _SHORT_FFT else _LARGE_LONG_JOB
    return length * rings * count >= large and transposing_fft.is_supported(length)


def _for_both(work: Callable[[int], object], spectrum: ComplexArray) -> None:
    """Call `work` on each of the two components, on two threads unless `spectrum` is small."""
    if spectrum[:, 0].size >= WORTH_SHARING:
        for_each(work, (0, 1))
    else:
        work(0)
        work(1)


def _lattice(phi: RealArray, orders: int) -> tuple[int, IntArray | None]:
    """An FFT length that holds `orders` and every phi, and where each phi falls.

    Without such a length, the number of orders and None.
    """
    if len(phi) > 1 and (step := abs(phi[-1] - phi[0]) / (len(phi) - 1)) > 1e-6:
        length = max(1, round(2 * np.pi / step))
        length *= -(-orders // length)
        position = (phi - phi[0]) * (length / (2 * np.pi))
        columns = np.rint(position)
        # A short FFT of awkward length, as on a Gauss-Legendre grid, loses to a matrix product.
        is_quick = length <= 4 * len(phi) and (length > 128 or math.gcd(length, 2310**7) == length)
        if is_quick and abs(position - columns).max() < 1e-13 * length:
            return length, columns.astype(np.int64) % length
    return orders, None
