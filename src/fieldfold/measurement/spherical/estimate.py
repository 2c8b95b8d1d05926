"""What every method of recovery gives: coefficients, with their error at each frequency."""

from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.results.source_map import SourceMap
from fieldfold.waves.covered_power import covered_power
from fieldfold.waves.modes import Modes

_DISAGREEMENT = 1.2
"""The reference's error explains a distance of up to this many times its estimate."""
_PREFERENCE = 6
"""Weights fall as this power of the error. The square would be best if the errors were known."""
_NEGLIGIBLE_SHARE = 0.02
"""An estimate that is 6 dB worse than another has this weight in their mean, and gains nothing."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """Coefficients (F, 2, modes) of r E exp(+jkr) on the scan's sphere.

    Attributes:
        errors: (F,) their expected relative error, by solid angle over the `coverage`.
        power: (F,) that of the field there, in any unit.
        held_out: the relative error at values that the fit did not see, noise included.
        in_holes: the relative error where values are missing within the coverage, if known.
        is_truncated: whether the degree that was given limits the error.
        source_map: where the sources are, if the method finds that.
    """

    coefficients: ComplexArray
    modes: Modes
    coverage: Coverage
    errors: RealArray
    power: RealArray
    held_out: float = np.inf
    in_holes: RealArray | float = 0.0
    is_truncated: bool = False
    source_map: SourceMap | None = None

    @property
    def error(self) -> float:
        """The relative error over the whole band."""
        return band_mean(self.errors, self.power)

    def blended_with(self, other: "Estimate") -> "Estimate":
        """A weighted mean of two estimates from the same values, which leans hard to the better.

        Their errors are partly independent, so the mean of two that are about as good beats both.
        """
        ratio = self.error / other.error
        if np.isfinite(self.held_out * other.held_out):
            ratio = np.sqrt(ratio * self.held_out / other.held_out)
        better, worse = (self, other) if ratio <= 1 else (other, self)
        share = 1 / (1 + max(ratio, 1 / ratio) ** _PREFERENCE)
        if share < _NEGLIGIBLE_SHARE:
            return better
        modes = Modes(*[max(self.modes.degree, other.modes.degree)] * 2)
        first, second = (each.modes.resize(each.coefficients, modes) for each in (better, worse))
        # Two estimates that lie further apart than their errors allow are both too hopeful.
        distance = np.sqrt(covered_power(first - second, modes, self.coverage) / better.power)
        allowed = np.hypot(better.errors, worse.errors)
        excess = max(1, band_mean(distance, better.power) / band_mean(allowed, better.power))
        errors = excess * ((1 - share) * better.errors + share * worse.errors)
        return replace(
            better, coefficients=first + share * (second - first), modes=modes, errors=errors,
            source_map=better.source_map or worse.source_map,
        )  # fmt: skip

    def checked_against(self, reference: "Estimate", fitted: Modes) -> "Estimate":
        """The same, with larger errors where its distance from `reference` shows them.

        `fitted` are the modes that it was allowed.
        """
        modes = Modes(*[max(self.modes.degree, reference.modes.degree)] * 2)
        candidate, expected = (
            each.modes.resize(each.coefficients, modes) for each in (self, reference)
        )
        distance = covered_power(candidate - expected, modes, self.coverage)
        distance /= covered_power(expected, modes, self.coverage)
        excess = np.sqrt(np.maximum(distance - (_DISAGREEMENT * reference.errors) ** 2, 0))
        # Nor can it be far better than a reference that it agrees with.
        excess = np.maximum(excess, reference.errors - np.sqrt(distance) / _DISAGREEMENT)
        if reference.error > self.held_out or (mean := band_mean(excess, self.power)) <= self.error:
            return self
        # The held-out values would have shown a larger error.
        errors = np.maximum(self.errors, excess * min(1, self.held_out / mean))
        # Twice the reference's error is more than chance, so the missing degrees are the cause.
        # But a distance far above the held-out error shows that the reference is the wrong one.
        is_low = reference.modes.degree > fitted.degree
        is_low = is_low and 2 * reference.error < mean < 2 * self.held_out
        return replace(self, errors=errors, is_truncated=is_low)


def band_mean(errors: RealArray, power: RealArray) -> float:
    """The relative error over a band, from the relative `errors` and the field's `power` in it."""
    return float(np.sqrt(np.average(errors**2, weights=power)))
