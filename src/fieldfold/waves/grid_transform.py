"""The vector spherical wave transform on a grid, for many frequencies at once."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.numerics.threads import WORTH_SHARING, for_each, shared_blocks
from fieldfold.waves.modes import MAX_DEGREE, Modes
from fieldfold.waves.quadrature import ring_degree, ring_quadrature
from fieldfold.waves.ring_transform import RingTransform

_SINGLE_PRECISION = 1e-6
"""Azimuths this close to an even spacing, in radians, are evenly spaced ones that were rounded."""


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
        field = np.empty((2, len(coefficients), len(self.theta), len(self.phi)), complex)
        order = self.modes.order

        def run(batch: slice) -> None:
            spectrum = self._spectrum(batch, self._length)
            spectrum[order + 1 : self._length - order] = 0
            self._rings.synthesis(coefficients[batch], spectrum)
            _for_both(lambda i: self._to_azimuth(spectrum[:, i], field[i][batch]), spectrum)

        for_each(run, self._batches(len(coefficients)))
        return field[0], field[1]

    def adjoint(self, e_theta: ComplexArray, e_phi: ComplexArray) -> ComplexArray:
        """The adjoint of `synthesis`."""
        field = e_theta, e_phi
        coefficients = np.empty((len(e_theta), 2, self.modes.count), complex)

        def run(batch: slice) -> None:
            spectrum = self._spectrum(batch, self._length)
            _for_both(lambda i: self._from_azimuth(field[i][batch], spectrum[:, i]), spectrum)
            self._rings.adjoint(spectrum, coefficients[batch])

        for_each(run, self._batches(len(e_theta)))
        return coefficients

    def analysis(self, e_theta: ComplexArray, e_phi: ComplexArray) -> ComplexArray:
        """The field's orthogonal projection on the modes; the inverse of `synthesis`."""
        exact, quadrature = exact_modes(self.theta, self.phi), ring_quadrature(self.theta)
        if exact is None or quadrature is None:
            raise InputError("exact analysis needs a grid that covers the whole sphere evenly")
        if self.modes.degree > exact.degree or self.modes.order > exact.order:
            raise InputError(f"this grid holds degree {exact.degree} and order {exact.order} only")
        field = e_theta, e_phi
        coefficients = np.empty((len(e_theta), 2, self.modes.count), complex)

        def run(batch: slice) -> None:
            spectrum = self._spectrum(batch, len(self.phi))
            by_ring = spectrum.transpose(1, 2, 3, 0)
            _for_both(lambda i: np.fft.fft(field[i][batch], out=by_ring[i]), spectrum)
            self._rings.adjoint(
                spectrum, coefficients[batch], quadrature, 2 * np.pi / len(self.phi)
            )

        for_each(run, self._batches(len(e_theta)))
        return coefficients

    def _batches(self, count: int) -> list[slice]:
        """Frequencies in groups that fit the cache, or that at least share each table."""
        size = len(self.theta) * max(self._length, len(self.phi))
        batch = max(2**15 // size, min(4, 2**20 // size), 1)
        return shared_blocks(count, batch, values=count * size)

    def _spectrum(self, batch: slice, length: int) -> ComplexArray:
        return np.empty((length, 2, batch.stop - batch.start, len(self.theta)), complex)

    @cached_property
    def _fourier_matrix(self) -> ComplexArray:
        orders = np.fft.ifftshift(np.arange(-self.modes.order, self.modes.order + 1))
        return np.exp(1j * np.outer(orders, self.phi - self.phi[0]))

    def _to_azimuth(self, spectrum: ComplexArray, out: ComplexArray) -> None:
        by_ring = spectrum.transpose(1, 2, 0)
        if self._columns is None:
            rows = spectrum.reshape(len(spectrum), -1).T
            np.matmul(rows, self._fourier_matrix, out=out.reshape(len(rows), -1))
        elif self._is_lattice:
            np.fft.ifft(by_ring, norm="forward", out=out)
        else:
            out[:] = np.fft.ifft(by_ring, norm="forward")[..., self._columns]

    def _from_azimuth(self, values: ComplexArray, spectrum: ComplexArray) -> None:
        by_ring = spectrum.transpose(1, 2, 0)
        if self._columns is None:
            rows = values.reshape(-1, values.shape[-1]).T
            np.matmul(self._fourier_matrix.conj(), rows, out=spectrum.reshape(len(spectrum), -1))
            return
        if not self._is_lattice:
            circle = np.zeros(by_ring.shape, complex)
            np.add.at(circle.T, self._columns, values.T)
            values = circle
        np.fft.fft(values, out=by_ring)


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
