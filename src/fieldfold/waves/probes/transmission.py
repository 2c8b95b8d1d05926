"""Hansen's transmission formula: the signal that a probe's response constants give.

A probe at (theta, phi), turned by chi about its axis, receives from far-field coefficients Q

    exp(-jkr) / r  sum over s, n, m, mu of
        Q(s, n, m) exp(j m phi) d(n, m, mu; theta) exp(j mu chi) P(s, mu, n).

The response constant P is what the probe receives on the z axis from the wave (s, n, mu).

Reference: Hansen (editor), Spherical Near-Field Antenna Measurements (1988), chapter 3.
"""

import numpy as np
import scipy.sparse

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.numerics.nufft import FourierPair
from fieldfold.numerics.threads import blocks, for_each, shared_blocks
from fieldfold.waves.modes import TE, TM, Modes
from fieldfold.waves.wigner import wigner_d


class ProbeTransform:
    """Between far-field coefficients (F, 2, modes) and a probe's signals (F, K).

    Each order mu of the probe costs one spin transform. Directions that lie on few rings and
    azimuths are summed there, to rounding error. Others go through a double Fourier series, which
    is accurate to about 1e-11.

    Args:
        constants: (F, 2, orders, degree) response constants, with any factor that is wanted.
        theta, phi, chi: (K,) in radians.
    """

    def __init__(
        self,
        modes: Modes,
        orders: IntArray,
        constants: ComplexArray,
        theta: RealArray,
        phi: RealArray,
        chi: RealArray,
    ) -> None:
        self.modes, self._orders = modes, orders
        self._constants = constants.transpose(1, 2, 3, 0)
        self._theta, self._phi = theta, phi
        self._turns = np.exp(1j * np.outer(orders, chi))[..., None]
        rings, ring = np.unique(theta, return_inverse=True)
        azimuths, azimuth = np.unique(phi, return_inverse=True)
        place = azimuth * len(rings) + ring
        self._directions: _Lattice | _Scattered
        # A lattice pays while it is at most a few times as fine as the degree needs.
        if max(len(rings), len(azimuths) / 2) <= max(4 * modes.degree, 100):
            self._directions = _Lattice(modes, rings, azimuths)
        else:
            _, first, place = np.unique(place, return_index=True, return_inverse=True)
            self._directions = _Scattered(modes, theta[first], phi[first])
        self._pick = scipy.sparse.csr_matrix(
            (np.ones(len(place)), place, np.arange(len(place) + 1)),
            shape=(len(place), self._directions.count),
        )
        self._spread = self._pick.T

    def forward(self, coefficients: ComplexArray) -> ComplexArray:
        """The signals."""
        signals = np.zeros((len(coefficients), self._pick.shape[0]), complex)

        def run(batch: slice) -> None:
            waves = np.ascontiguousarray(coefficients[batch].transpose(1, 2, 0), complex)
            constants = np.ascontiguousarray(self._constants[..., batch])
            spectrum = self._spectrum(batch)
            for row, m in enumerate(range(-self.modes.order, self.modes.order + 1)):
                te_tm, weights = waves[:, self.modes.span(m)], constants[:, :, max(1, abs(m)) - 1 :]
                mixed = weights[TE] * te_tm[TE] + weights[TM] * te_tm[TM]
                spectrum[:, row] = (self._table(m).swapaxes(1, 2) @ mixed.view(float)).view(complex)
            for pair in blocks(len(self._orders), 2):
                values = self._directions.forward(spectrum[pair], self._orders[pair])
                for turn, part in zip(self._turns[pair], values, strict=True):
                    signals[batch] += (turn * (self._pick @ part)).T

        for_each(run, self._batches())
        return signals

    def adjoint(self, signals: ComplexArray) -> ComplexArray:
        """The adjoint of `forward`."""
        coefficients = np.empty((len(signals), 2, self.modes.count), complex)

        def run(batch: slice) -> None:
            constants = np.ascontiguousarray(self._constants[..., batch].conj())
            spectrum, received = self._spectrum(batch), np.ascontiguousarray(signals[batch].T)
            for pair in blocks(len(self._orders), 2):
                values = [self._spread @ (turn.conj() * received) for turn in self._turns[pair]]
                spectrum[pair] = self._directions.adjoint(np.array(values), self._orders[pair])
            for row, m in enumerate(range(-self.modes.order, self.modes.order + 1)):
                mixed = (self._table(m) @ spectrum[:, row].view(float)).view(complex)
                summed = (constants[:, :, max(1, abs(m)) - 1 :] * mixed).sum(axis=1)
                coefficients[batch, :, self.modes.span(m)] = summed.transpose(2, 0, 1)

        for_each(run, self._batches())
        return coefficients

    def matrix(self) -> ComplexArray:
        """The operator written out, (F, K, 2, modes). It is faster for many fields."""
        rings, ring = np.unique(self._theta, return_inverse=True)
        rows = np.empty((2, self.modes.count, self._constants.shape[-1], len(ring)), complex)
        for m in range(-self.modes.order, self.modes.order + 1):
            lowest, turns = max(1, abs(m)), self._turns[..., 0] * np.exp(1j * m * self._phi)
            table = wigner_d(self.modes.degree, m, self._orders, rings)[:, lowest:, ring]
            weights = self._constants[:, :, lowest - 1 :].transpose(0, 2, 3, 1)
            rows[:, self.modes.span(m)] = weights @ (table * turns[:, None]).swapaxes(0, 1)
        return rows.transpose(2, 3, 0, 1)

    def _table(self, m: int) -> RealArray:
        table = wigner_d(self.modes.degree, m, self._orders, self._directions.rings)
        return table[:, max(1, abs(m)) :]

    def _spectrum(self, batch: slice) -> ComplexArray:
        """An empty array (mu, m, rings, F) for the factor of exp(j mu chi) exp(j m phi)."""
        shape = (len(self._orders), 2 * self.modes.order + 1, len(self._directions.rings))
        return np.empty((*shape, batch.stop - batch.start), complex)

    def _batches(self) -> list[slice]:
        size = len(self._orders) * (2 * self.modes.order + 1) * len(self._directions.rings)
        return shared_blocks(self._constants.shape[-1], 2**22 // (size + 4 * sum(self._pick.shape)))


class _Lattice:
    """From spectra (mu, m, rings, F) to values (mu, azimuths x rings, F)."""

    def __init__(self, modes: Modes, rings: RealArray, azimuths: RealArray) -> None:
        self.rings, self.count = rings, len(rings) * len(azimuths)
        self._fourier = np.exp(1j * np.outer(azimuths, np.arange(-modes.order, modes.order + 1)))

    def forward(self, spectrum: ComplexArray, orders: IntArray) -> ComplexArray:
        values = self._fourier @ spectrum.reshape(*spectrum.shape[:2], -1)
        return values.reshape(len(orders), self.count, -1)

    def adjoint(self, values: ComplexArray, orders: IntArray) -> ComplexArray:
        spectrum = self._fourier.conj().T @ values.reshape(len(orders), len(self._fourier), -1)
        return spectrum.reshape(*spectrum.shape[:2], len(self.rings), -1)


class _Scattered:
    """From spectra (mu, m, rings, F) of one or two mu to values (mu, directions, F)."""

    def __init__(self, modes: Modes, theta: RealArray, phi: RealArray) -> None:
        self.rings, self.count = np.linspace(0, np.pi, modes.degree + 2), len(theta)
        self._m = np.arange(-modes.order, modes.order + 1)
        self._harmonics = np.arange(-modes.degree, modes.degree + 1)
        self._fourier = FourierPair((len(self._harmonics), len(self._m)), theta % (2 * np.pi), phi)

    def forward(self, spectrum: ComplexArray, orders: IntArray) -> ComplexArray:
        beyond = self._past_pole(orders) * spectrum[:, :, -2:0:-1]
        series = np.fft.fft(np.concatenate([spectrum, beyond], axis=2), axis=2, norm="forward")
        both = np.zeros((spectrum.shape[-1], len(self._harmonics), len(self._m), 2), complex)
        both[..., : len(orders)] = series[:, :, self._harmonics].T
        values = np.empty((2, len(both), self.count), complex)
        for f, pair in enumerate(both):
            self._fourier.forward(pair, values[0, f], values[1, f])
        return values[: len(orders)].swapaxes(1, 2)

    def adjoint(self, values: ComplexArray, orders: IntArray) -> ComplexArray:
        both = np.array(
            [self._fourier.adjoint(row[0], row[-1]) for row in np.moveaxis(values, 2, 0)]
        )
        series = np.zeros((len(orders), len(self._m), 2 * len(self.rings) - 2, len(both)), complex)
        series[:, :, self._harmonics] = both[..., : len(orders)].T
        spectrum, beyond = np.split(np.fft.ifft(series, axis=2), [len(self.rings)], axis=2)
        spectrum[:, :, -2:0:-1] += self._past_pole(orders) * beyond
        return spectrum

    def _past_pole(self, orders: IntArray) -> RealArray:
        return (-1.0) ** (self._m - orders[:, None])[..., None, None]
