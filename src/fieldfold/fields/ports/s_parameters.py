"""The scattering matrix of an array's ports, over frequency."""

from dataclasses import dataclass, field

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.display import Displayed
from fieldfold.errors import InputError
from fieldfold.fields.samples import FREQUENCY_AGREEMENT, complex_values, frequency_axis
from fieldfold.fields.units import format_band

DEFAULT_REFERENCE_OHM = 50.0


@dataclass(frozen=True, eq=False)
class SParameters(Displayed):
    """The matrix S of b = S a, for power waves and real reference impedances.

    Attributes:
        frequency: (F,) in Hz. These need not be the frequencies of the patterns.
        s: (F, N, N); `s[f, i, j]` leaves port i when a unit wave enters port j.
        reference_ohm: one impedance for all ports, or (N,) where they differ.

    Examples:
        >>> import fieldfold as ff
        >>> ff.SParameters([1e9], [[[0.1, 0.9], [0.9, 0.1]]], reference_ohm=50).port_count
        2
    """

    frequency: RealArray
    s: ComplexArray = field(repr=False)
    reference_ohm: float | RealArray = DEFAULT_REFERENCE_OHM

    def __post_init__(self) -> None:
        frequency, s = frequency_axis(self.frequency), complex_values(self.s, "s")
        if np.isnan(frequency).any():
            raise InputError("the S-parameters have no frequencies; give them")
        if s.ndim != 3 or s.shape != (len(frequency), s.shape[1], s.shape[1]):
            raise InputError(
                f"s has shape {s.shape}, but needs a square matrix for each of the "
                f"{len(frequency)} frequencies"
            )
        if not np.isfinite(s).all():
            raise InputError("s holds a value that is not a finite number; correct it")
        ohm = np.ravel(self.reference_ohm)
        is_real = ohm.dtype.kind in "iuf" and ohm.size in (1, s.shape[1])
        if not (is_real and ((ohm > 0) & np.isfinite(ohm)).all()):
            raise InputError(
                "reference_ohm must be one real impedance above zero, or one for each port"
            )
        object.__setattr__(self, "frequency", frequency)
        object.__setattr__(self, "s", s)
        reference = ohm.astype(float) if np.ptp(ohm) else float(ohm[0])
        object.__setattr__(self, "reference_ohm", reference)

    @property
    def port_count(self) -> int:
        """The number of ports, N."""
        return self.s.shape[1]

    def require_band(self, frequency: RealArray) -> None:
        """Check that the stored band covers these frequencies.

        Args:
            frequency: (K,) in Hz.

        Returns:
            None.

        Raises:
            InputError: for a frequency outside the stored band.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> ff.SParameters([1e9], [[[0.2]]]).require_band(np.array([3e9]))
            Traceback (most recent call last):
            fieldfold.errors.InputError: the S-parameters are for 1 GHz, which does not cover...
        """
        low, high = self.frequency.min(), self.frequency.max()
        margin = FREQUENCY_AGREEMENT * frequency
        if ((frequency + margin < low) | (frequency - margin > high)).any():
            raise InputError(
                f"the S-parameters are for {format_band(self.frequency)}, which does not cover "
                f"the patterns' {format_band(frequency)}; export them for that band"
            )

    def nearest(self, frequency: RealArray) -> tuple[ComplexArray, RealArray]:
        """Find the stored matrix that is nearest to each frequency.

        Args:
            frequency: (K,) in Hz.

        Returns:
            The matrices (K, N, N), and the distance (K,) to each as a fraction of the wanted
            frequency.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> network = ff.SParameters([1e9, 2e9], [[[0.2]], [[0.4]]])
            >>> s, distance = network.nearest(np.array([1.25e9]))
            >>> s.real, distance.round(2)
            (array([[[0.2]]]), array([0.2]))
        """
        index = abs(frequency[:, None] - self.frequency).argmin(axis=1)
        return self.s[index], abs(self.frequency[index] / frequency - 1)

    def at(self, frequency: RealArray) -> ComplexArray:
        """Interpolate the S-parameters over frequency, by a cubic spline.

        Args:
            frequency: (K,) in Hz.

        Returns:
            The matrices, (K, N, N). At a frequency that is stored, it is the stored matrix.

        Raises:
            InputError: for a frequency outside the stored band.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> network = ff.SParameters([1e9, 2e9], [[[0.2]], [[0.4]]])
            >>> network.at(np.array([1.5e9])).real.round(2)
            array([[[0.3]]])
        """
        self.require_band(frequency)
        s, distance = self.nearest(frequency)
        if (between := distance > FREQUENCY_AGREEMENT).any():
            from scipy.interpolate import CubicSpline

            knots, index = np.unique(self.frequency, return_index=True)
            s[between] = CubicSpline(knots, self.s[index])(frequency[between])
        return s
