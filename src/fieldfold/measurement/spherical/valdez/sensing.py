"""Monochromatic and polychromatic measurements as operators on the coefficients."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError
from fieldfold.measurement.spherical.measurements import Measurements
from fieldfold.measurement.spherical.valdez.signed_sums import signed_sums
from fieldfold.numerics.operators import Operator, mixing, sampled_product, scaling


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
        """Combine `sampling` with a basis over frequency, at the measured values only.

        Args:
            basis: (F, B) functions of frequency.

        Returns:
            An operator whose `forward` takes the fields of the basis functions (B, 2, K) to the
            values (M,).

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> from fieldfold.measurement.spherical.scan import measurements_of
            >>> from fieldfold.recovery.valdez import sensing
            >>> waves = ff.expand(ff.datasets.dipole(), degree=3)
            >>> scan = measurements_of(waves.evaluate(step="30deg"), waves.modes)
            >>> measured = sensing.monochromatic(scan)
            >>> constant = measured.sampling_of(np.ones((5, 1), complex))
            >>> np.allclose(constant.forward(scan.values[:1]), measured.data)
            True
        """
        if self.frequency_index is None:
            return self.sampling @ mixing(basis)
        shape = 2, self.channel_count // 2
        product = sampled_product(basis, self.frequency_index, self.channels, shape)
        return scaling(self.weights) @ product

    def tapered(self, window: RealArray) -> "Sensing":
        """Apply a window over frequency to the measured values.

        Args:
            window: (F,) the weight of each frequency.

        Returns:
            The `Sensing` of the coefficients times the window.

        Raises:
            InputError: for polychromatic values, which are already summed over frequency.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> from fieldfold.measurement.spherical.scan import measurements_of
            >>> from fieldfold.recovery.valdez import sensing
            >>> waves = ff.expand(ff.datasets.dipole(), degree=3)
            >>> scan = measurements_of(waves.evaluate(step="30deg"), waves.modes)
            >>> measured = sensing.monochromatic(scan)
            >>> np.allclose(measured.tapered(np.full(5, 0.5)).data, measured.data / 2)
            True
        """
        if self.frequency_index is None:
            raise InputError("polychromatic values cannot be tapered once they are summed")
        return replace(self, data=self.data * window[self.frequency_index])


def monochromatic(measurements: Measurements) -> Sensing:
    """Describe values that were each measured at one position, polarisation and frequency.

    Args:
        measurements: the scan.

    Returns:
        A `Sensing`, whose `operator` takes the coefficients (F, 2, modes) to its `data` (M,).

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> from fieldfold.measurement.spherical.scan import measurements_of
        >>> from fieldfold.recovery.valdez import sensing
        >>> waves = ff.expand(ff.datasets.dipole(), degree=3)
        >>> scan = measurements_of(waves.evaluate(step="30deg"), waves.modes)
        >>> measured = sensing.monochromatic(scan)
        >>> np.allclose(measured.operator.forward(waves.coefficients), measured.data)
        True
    """
    shape = measurements.measured.shape
    index = np.flatnonzero(measurements.measured)
    frequency_index, channels = np.divmod(index, 2 * shape[2])

    def place(values: ComplexArray) -> ComplexArray:
        fields = np.zeros(shape, complex)
        fields.ravel()[index] = values
        return fields

    sampling = Operator(lambda fields: fields.ravel()[index], place)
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

    Returns:
        A `Sensing`, whose `operator` takes the coefficients (F, 2, modes) to its `data` (M,).

    Examples:
        >>> import numpy as np
        >>> import fieldfold as ff
        >>> from fieldfold.measurement.spherical.scan import measurements_of
        >>> from fieldfold.recovery.valdez import sensing
        >>> waves = ff.expand(ff.datasets.dipole(), degree=3)
        >>> scan = measurements_of(waves.evaluate(step="30deg"), waves.modes)
        >>> channels, signs = np.arange(100, 140), sensing.rademacher_signs(40, 5)
        >>> sums = (signs * scan.values.reshape(5, -1)[:, channels].T).sum(axis=1)
        >>> measured = sensing.polychromatic(scan, channels, signs, sums)
        >>> np.allclose(measured.operator.forward(waves.coefficients), measured.data)
        True
    """
    shape = scan.measured.shape
    if signs.shape != (len(channels), shape[0]) or values.shape != channels.shape:
        raise InputError(
            f"{len(channels)} channels need as many values and signs of shape "
            f"{(len(channels), shape[0])}, not {values.shape} and {signs.shape}"
        )
    if np.any((channels < 0) | (channels >= 2 * shape[2])):
        raise InputError(f"channels must be from 0 to {2 * shape[2] - 1}")
    if np.any(abs(signs) != 1):
        raise InputError("every sign must be +1 or -1")
    return _sensing(scan, signed_sums(signs, channels, shape[1:]), values, channels, None)


def rademacher_signs(count: int, frequencies: int, seed: int = 0) -> NDArray[np.int8]:
    """Draw independent random signs, with +1 and -1 equally likely.

    Args:
        count: the number of measurements, M.
        frequencies: their number, F.
        seed: the seed of the random numbers.

    Returns:
        The signs, (M, F).

    Examples:
        >>> import numpy as np
        >>> from fieldfold.recovery.valdez import sensing
        >>> signs = sensing.rademacher_signs(1000, 10)
        >>> np.unique(signs).tolist(), bool(abs(signs.mean()) < 0.05)
        ([-1, 1], True)
    """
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
    area = scan.area[channels % len(scan.area)]
    if not area.any():
        raise InputError("the scan has no measured values")
    # Over all the modes, one polarisation has a mean square of 1 / (8 pi) at every position.
    weights = np.sqrt(8 * np.pi * area / area.mean())
    return Sensing(
        Operator(scan.forward, scan.adjoint),
        scaling(weights) @ sampling,
        values * weights,
        (len(scan.frequency), 2, scan.transform.modes.count),
        channels,
        weights,
        2 * len(scan.area),
        frequency_index,
    )
