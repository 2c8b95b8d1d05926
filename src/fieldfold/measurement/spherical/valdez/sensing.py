"""Monochromatic and polychromatic measurements as operators on the coefficients."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.measurement.spherical.measurements import Measurements
from fieldfold.numerics.compiled import kernel
from fieldfold.numerics.operators import Operator, mixing
from fieldfold.numerics.sampled_product import add_to_factor, entries_of_product


@dataclass(frozen=True, eq=False)
class Sensing:
    """M values, each weighted by the root of its position's area to make the waves orthogonal.

    The weights are scaled so that the matrix's nonzero entries have a mean square of 1.

    Attributes:
        transform: from any number of rows of coefficients (B, 2, modes) to fields (B, 2, K).
        sampling: from the fields of all the frequencies (F, 2, K) to the values (M,).
        shape: that of the coefficients, (F, 2, modes).
        channels, weights: (M,) each value's polarisation * K + position, and its weight.
        frequency_index: (M,) the frequency of each value; None if each is a sum over them all.
    """

    transform: Operator
    sampling: Operator
    data: ComplexArray
    shape: tuple[int, int, int]
    channels: IntArray
    weights: RealArray
    channel_count: int
    frequency_index: IntArray | None

    @property
    def operator(self) -> Operator:
        """From the coefficients to the values."""
        return self.sampling @ self.transform

    def sampling_of(self, basis: ComplexArray) -> Operator:
        """`sampling` after the product with `basis` (F, B), of which only a part is needed."""
        if self.frequency_index is None:
            return self.sampling @ mixing(basis)
        rows, channels, weights = self.frequency_index, self.channels, self.weights

        def sample(fields: ComplexArray) -> ComplexArray:
            by_channel = np.ascontiguousarray(fields.reshape(len(fields), -1).T)
            return entries_of_product(basis, by_channel, rows, channels) * weights

        def spread(values: ComplexArray) -> ComplexArray:
            by_channel = np.zeros((self.channel_count, basis.shape[1]), complex)
            add_to_factor(basis, by_channel, rows, channels, values * weights)
            return np.ascontiguousarray(by_channel.T).reshape(basis.shape[1], 2, -1)

        return Operator(sample, spread)

    def tapered(self, window: RealArray) -> "Sensing":
        """The measurements of the coefficients times `window` (F,)."""
        if self.frequency_index is None:
            raise InputError("polychromatic values cannot be tapered once they are summed")
        return replace(self, data=self.data * window[self.frequency_index])


def monochromatic(measurements: Measurements) -> Sensing:
    """The measured values, each at one position, polarisation and frequency."""
    shape = measurements.measured.shape
    index = np.flatnonzero(measurements.measured)
    frequency_index, channels = np.divmod(index, 2 * shape[2])
    weights = _weights(measurements, channels)

    def place(values: ComplexArray) -> ComplexArray:
        fields = np.zeros(shape, complex)
        fields.ravel()[index] = values * weights
        return fields

    sampling = Operator(lambda fields: fields.ravel()[index] * weights, place)
    values = measurements.values.ravel()[index]
    return _sensing(measurements, sampling, values, channels, frequency_index)


def polychromatic(
    scan: Measurements, channels: IntArray, signs: NDArray[np.int8], values: ComplexArray
) -> Sensing:
    """Values that are each a signed sum over all the frequencies.

    Args:
        scan: gives the frequencies, positions and modes; its own values are not used.
        channels: (M,) where each value was taken, as polarisation * K + position.
        signs: (M, F), as from `rademacher_signs`.
        values: (M,) the sums.
    """
    shape = scan.measured.shape
    if signs.shape != (len(channels), shape[0]) or values.shape != channels.shape:
        raise InputError(
            f"{len(channels)} channels need as many values and signs of shape "
            f"{(len(channels), shape[0])}, not {values.shape} and {signs.shape}"
        )
    if np.any((channels < 0) | (channels >= 2 * shape[2])):
        raise InputError(f"channels must be from 0 to {2 * shape[2] - 1}")
    weights = _weights(scan, channels)

    def combine(fields: ComplexArray) -> ComplexArray:
        by_channel = np.ascontiguousarray(fields.reshape(shape[0], -1).T)
        return _signed_sums(by_channel, channels, signs) * weights

    def spread(sums: ComplexArray) -> ComplexArray:
        by_channel = np.zeros((2 * shape[2], shape[0]), complex)
        _add_signed(sums * weights, channels, signs, by_channel)
        return np.ascontiguousarray(by_channel.T).reshape(shape)

    return _sensing(scan, Operator(combine, spread), values, channels, None)


def rademacher_signs(count: int, frequencies: int, seed: int = 0) -> NDArray[np.int8]:
    """Independent signs (count, frequencies), +1 and -1 alike."""
    return 2 * np.random.default_rng(seed).integers(2, size=(count, frequencies), dtype=np.int8) - 1


def _sensing(
    scan: Measurements,
    sampling: Operator,
    values: ComplexArray,
    channels: IntArray,
    frequency_index: IntArray | None,
) -> Sensing:
    if not np.isfinite(values).all():
        raise InputError("a measured value is not finite")
    shape = (len(scan.frequency), 2, scan.transform.modes.count)
    transform, weights = Operator(scan.forward, scan.adjoint), _weights(scan, channels)
    return Sensing(
        transform,
        sampling,
        values * weights,
        shape,
        channels,
        weights,
        2 * len(scan.area),
        frequency_index,
    )


def _weights(scan: Measurements, channels: IntArray) -> RealArray:
    """Over all the modes, one polarisation has a mean square of 1 / (8 pi) at every position."""
    area = scan.area[channels % len(scan.area)]
    if not area.any():
        raise InputError("the scan has no measured values")
    return np.sqrt(8 * np.pi * area / area.mean())


@kernel
def _signed_sums(fields: ComplexArray, channels: IntArray, signs: NDArray[np.int8]) -> ComplexArray:
    sums = np.empty(len(channels), np.complex128)
    for i in range(len(channels)):
        field, real, imaginary = fields[channels[i]], 0.0, 0.0
        for f in range(len(field)):
            real += signs[i, f] * field[f].real
            imaginary += signs[i, f] * field[f].imag
        sums[i] = complex(real, imaginary)
    return sums


@kernel
def _add_signed(
    sums: ComplexArray, channels: IntArray, signs: NDArray[np.int8], fields: ComplexArray
) -> None:
    for i in range(len(channels)):
        field, real, imaginary = fields[channels[i]], sums[i].real, sums[i].imag
        for f in range(len(field)):
            field[f] += complex(signs[i, f] * real, signs[i, f] * imaginary)
