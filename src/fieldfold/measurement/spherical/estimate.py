"""What every method of recovery gives: coefficients, with their error at each frequency."""

from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.coverage import Coverage
from fieldfold.waves.covered_power import covered_power
from fieldfold.waves.modes import Modes


@dataclass(frozen=True, eq=False)
class Estimate:
    """Coefficients (F, 2, modes) of r E exp(+jkr) on the scan's sphere.

    Attributes:
        errors: (F,) their expected relative error, by solid angle over the `coverage`.
        power: (F,) that of the field there, in any unit.
        held_out: the mean square error at values that the fit did not see, if there were any.
        in_holes: the relative error where values are missing within the coverage, if known.
        is_truncated: whether the degree that was given limits the error.
    """

    coefficients: ComplexArray
    modes: Modes
    coverage: Coverage
    errors: RealArray
    power: RealArray
    held_out: float = np.nan
    in_holes: RealArray | float = 0.0
    is_truncated: bool = False

    @property
    def error(self) -> float:
        """The relative error over the whole band."""
        return band_mean(self.errors, self.power)

    def judged_by(self, better: "Estimate") -> "Estimate":
        """The same, with the errors that a `better` estimate of a higher degree shows."""
        modes = Modes(*[max(self.modes.degree, better.modes.degree)] * 2)
        mine, theirs = (each.modes.resize(each.coefficients, modes) for each in (self, better))
        distance = covered_power(mine - theirs, modes, self.coverage) / better.power
        errors = np.sqrt(distance + better.errors**2)
        return replace(
            self, errors=errors, is_truncated=band_mean(errors, self.power) > 2 * better.error
        )


def band_mean(errors: RealArray, power: RealArray) -> float:
    """The relative error over a band, from the relative `errors` and the field's `power` in it."""
    return float(np.sqrt(np.average(errors**2, weights=power)))
