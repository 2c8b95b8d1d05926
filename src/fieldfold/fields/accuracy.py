"""How wrong a field is at each frequency, in which sense, and how that is known."""

from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.display import Displayed
from fieldfold.fields.coverage import Coverage


class Norm(Enum):
    """How the directions are weighted in a relative L2 error."""

    SAMPLES = "samples"
    """Every sample counts alike, so a grid's poles count for more than their area."""
    SOLID_ANGLE = "solid angle"


class Evidence(Enum):
    """How an error is known."""

    MEASURED = "measured"
    """Against the input, noise and all."""
    ESTIMATED = "estimated"
    """Against the true field, which the input only samples."""


@dataclass(frozen=True, eq=False)
class Accuracy(Displayed):
    """A relative L2 error at each frequency.

    Attributes:
        frequency: (F,) ascending, in Hz.
        error: (F,) as a ratio of amplitudes.
        norm: how the directions are weighted.
        evidence: whether the error was measured against the input, or estimated against the truth.
        region: the directions and polarisations over which it holds.
    """

    frequency: RealArray = field(repr=False)
    error: RealArray = field(repr=False)
    norm: Norm
    evidence: Evidence
    region: Coverage = field(default=Coverage(), repr=False)

    @property
    def error_db(self) -> RealArray:
        """`error` in dB."""
        with np.errstate(divide="ignore"):
            return 20 * np.log10(self.error)

    @property
    def worst(self) -> float:
        """The error at the worst frequency."""
        return float(self.error.max())

    def at(self, frequency: RealArray) -> RealArray:
        """Interpolate the error linearly over frequency.

        Args:
            frequency: (K,) frequencies in the band, in Hz.

        Returns:
            The relative L2 error at each of them, (K,) as ratios of amplitudes.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> model = ff.compress(ff.datasets.dipole())
            >>> model.accuracy.at(np.array([1.1e9, 1.9e9])) < 0.01
            array([ True,  True])
        """
        return np.interp(frequency, self.frequency, self.error)
