"""What every method of recovery gives: coefficients, with their error at each frequency."""

from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.coverage import Coverage
from fieldfold.waves.covered_power import covered_power
from fieldfold.waves.modes import Modes

_DISAGREEMENT = 2.0
"""A distance of this many times the reference's own error is mostly the other's error."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """Coefficients (F, 2, modes) of r E exp(+jkr) on the scan's sphere.

    Attributes:
        errors: (F,) their expected relative error, by solid angle over the `coverage`.
        power: (F,) that of the field there, in any unit.
        in_holes: the relative error where values are missing within the coverage, if known.
        is_truncated: whether the degree that was given limits the error.
    """

    coefficients: ComplexArray
    modes: Modes
    coverage: Coverage
    errors: RealArray
    power: RealArray
    in_holes: RealArray | float = 0.0
    is_truncated: bool = False

    @property
    def error(self) -> float:
        """The relative error over the whole band."""
        return band_mean(self.errors, self.power)

    def checked_against(self, reference: "Estimate", fitted: Modes) -> "Estimate":
        """The same, with larger errors if it is further from `reference` than both can explain.

        `fitted` are the modes that it was allowed.
        """
        modes = Modes(*[max(self.modes.degree, reference.modes.degree)] * 2)
        mine, theirs = (each.modes.resize(each.coefficients, modes) for each in (self, reference))
        distance = covered_power(mine - theirs, modes, self.coverage)
        distance /= covered_power(theirs, modes, self.coverage)
        if band_mean(np.sqrt(distance), self.power) < _DISAGREEMENT * reference.error:
            return self
        errors = np.maximum(self.errors, np.sqrt(distance))
        return replace(self, errors=errors, is_truncated=reference.modes.degree > fitted.degree)


def band_mean(errors: RealArray, power: RealArray) -> float:
    """The relative error over a band, from the relative `errors` and the field's `power` in it."""
    return float(np.sqrt(np.average(errors**2, weights=power)))
