"""The vector spherical wave transform at arbitrary directions."""

from collections.abc import Callable

import numpy as np
import scipy.fft

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.numerics.nufft import FourierPair
from fieldfold.numerics.threads import blocks, for_each, shared_blocks, thread_count
from fieldfold.waves.modes import Modes
from fieldfold.waves.ring_transform import RingTransform


class PointTransform:
    """Between coefficients (F, 2, modes) and the two components (F, K) at K directions.

    A few directions are summed directly. For many, theta is continued to a full circle, which
    makes the field a double Fourier series; that is accurate to about 1e-11.
    """

    def __init__(
        self, modes: Modes, theta: RealArray, phi: RealArray, *, scalar: bool = False
    ) -> None:
        self.modes, self._count = modes, len(theta)
        orders = np.arange(-modes.order, modes.order + 1)
        self._fourier = None
        if len(theta) <= max(4 * modes.degree, 200):
            self._azimuth = np.exp(1j * np.outer(np.fft.ifftshift(orders), phi))
        else:
            if theta.min() < -2 * np.pi or theta.max() > 2 * np.pi:
                theta = theta % (2 * np.pi)
            self._fourier = FourierPair((2 * modes.degree + 1, len(orders)), theta, phi)
            self._past_pole = (-1.0) ** (orders + (not scalar))[:, None, None]
            self._harmonics = np.arange(-modes.degree, modes.degree + 1)
            theta = np.linspace(0, np.pi, scipy.fft.next_fast_len(modes.degree + 1) + 1)
        self._ring_count = len(theta)
        self._rings = RingTransform(modes, theta, scalar=scalar)

    def synthesis(self, coefficients: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """E_theta and E_phi at the directions."""
        shape = (len(coefficients), self._count)
        e_theta, e_phi = np.empty(shape, complex), np.empty(shape, complex)

        def run(batch: slice) -> None:
            spectrum = self._spectrum(batch)
            self._rings.synthesis(coefficients[batch], spectrum)
            if self._fourier is None:
                e_theta[batch], e_phi[batch] = np.einsum("mcfk,mk->cfk", spectrum, self._azimuth)
                return
            for f, rings in enumerate(np.moveaxis(spectrum, 2, 0), batch.start):
                rings = np.fft.fftshift(rings, axes=0)
                circle = np.concatenate([rings, self._past_pole * rings[..., -2:0:-1]], axis=-1)
                series = scipy.fft.fft(
                    circle, norm="forward", overwrite_x=True, workers=thread_count()
                )
                series = np.take(series, self._harmonics, axis=-1).transpose(2, 0, 1)
                self._fourier.forward(series, e_theta[f], e_phi[f])

        self._for_batches(run, shape[0])
        return e_theta, e_phi

    def adjoint(self, e_theta: ComplexArray, e_phi: ComplexArray) -> ComplexArray:
        """The adjoint of `synthesis`."""
        coefficients = np.empty((len(e_theta), 2, self.modes.count), complex)

        def run(batch: slice) -> None:
            spectrum = self._spectrum(batch)
            if self._fourier is None:
                field = np.array([e_theta[batch], e_phi[batch]])
                np.multiply(self._azimuth.conj()[:, None, None], field, out=spectrum)
            else:
                for f, out in enumerate(np.moveaxis(spectrum, 2, 0), batch.start):
                    series = self._fourier.adjoint(e_theta[f], e_phi[f]).transpose(1, 2, 0)
                    circle = np.zeros((*series.shape[:2], 2 * self._ring_count - 2), complex)
                    circle[..., self._harmonics] = series
                    rings, beyond = np.split(np.fft.ifft(circle), [self._ring_count], axis=-1)
                    rings[..., -2:0:-1] += self._past_pole * beyond
                    out[:] = np.fft.ifftshift(rings, axes=0)
            self._rings.adjoint(spectrum, coefficients[batch])

        self._for_batches(run, len(e_theta))
        return coefficients

    def _spectrum(self, batch: slice) -> ComplexArray:
        shape = (2 * self.modes.order + 1, 2, batch.stop - batch.start, self._ring_count)
        return np.empty(shape, complex)

    def _for_batches(self, run: Callable[[slice], None], count: int) -> None:
        size = 32 * (2 * self.modes.order + 1) * self._ring_count
        if count >= thread_count() and size < 2**22:
            for_each(run, shared_blocks(count, 2**22 // size))
        else:  # each frequency is shared among the threads, with one fine grid in memory
            for batch in blocks(count, 1):
                run(batch)
