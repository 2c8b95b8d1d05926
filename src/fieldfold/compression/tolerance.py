"""Which error each frequency is allowed, and which fit can meet it."""

import math
from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.fields.units import decibels
from fieldfold.waves.fitting.fit import Fit

DEFAULT_TOLERANCE = 0.01
TIGHTEST_TOLERANCE = 1e-8
"""The precision of a `.fold` file."""
_MIN_RESIDUAL_RATIO = 1.03
"""A tolerance must be this far above the residual, or the coder would have no error to spend."""
_MAX_RESIDUAL_SHARE = 0.85
"""Where the residual takes more of the default tolerance, meeting it would mean storing noise."""
_CODING_AT_FLOOR = 0.7 * DEFAULT_TOLERANCE
"""The coding error at a noisy frequency. If the filter leaves as much, they add up to -40 dB."""
CODING_SHARE = 0.5
"""Coding to this share of a fit's error adds 1 dB to it. Finer coding stores only noise."""
_COARSEST_CODING = 0.2
"""However noisy the data, coarser coding would save few bytes and would distort the pattern."""
_MIN_CODING_POWER = 0.75
"""The share of the squared tolerance that coding keeps, however large the fit's estimate is."""


@dataclass(frozen=True, eq=False)
class Budget:
    """The relative errors (F,) that a model may have. One that does not apply is infinite.

    Attributes:
        by_samples, by_solid_angle: against the input, with those weights.
        coding: against the fit, by solid angle over its coverage.
    """

    by_samples: RealArray
    by_solid_angle: RealArray
    coding: RealArray

    def allowed(self, fit: Fit) -> RealArray:
        """The norm of the error in the coefficients that uses the budget up."""
        by_samples = fit.level**2 * (self.by_samples**2 - fit.residual**2)
        by_area = np.minimum(self.by_solid_angle**2 - fit.area_residual**2, self.coding**2)
        return np.sqrt(np.minimum(by_samples, fit.area_level**2 * by_area))


def rounded_up(error: float) -> float:
    """`error` rounded up to a tenth of a dB, so that the figure shown can be asked for."""
    return 10 ** (math.ceil(10 * decibels(error)) / 200)


def floors(fit: Fit) -> RealArray:
    """The tightest tolerance at each frequency. The error between the samples may be 6 dB more."""
    floor = np.maximum(_MIN_RESIDUAL_RATIO * fit.residual, fit.off_sample_error / 2)
    return np.maximum(floor, TIGHTEST_TOLERANCE / 1.001)


def fit_within(fits: list[Fit], tolerance: float) -> Fit | None:
    """The most accurate of `fits` that can meet `tolerance`, by solid angle too if any can."""
    feasible = [fit for fit in fits if floors(fit).max() <= tolerance]
    return max(feasible, key=lambda fit: _allows_solid_angle(fit, tolerance).sum(), default=None)


def _allows_solid_angle(fit: Fit, tolerance: float | RealArray) -> np.ndarray:
    return np.asarray(_MIN_RESIDUAL_RATIO * fit.area_residual <= tolerance)


def budget_for(fit: Fit, tolerance: float | RealArray) -> Budget:
    """A `tolerance` over the samples, and by solid angle wherever the data's floor allows.

    The samples show the error by solid angle only roughly. So where the fit itself is well within
    the tolerance, the expected error against the true field is held to it as well.
    """
    tolerance = np.broadcast_to(tolerance, fit.level.shape)
    spare = np.sqrt(np.maximum(tolerance**2 - fit.error**2, _MIN_CODING_POWER * tolerance**2))
    is_feasible = _allows_solid_angle(fit, tolerance)
    return Budget(
        tolerance, np.where(is_feasible, tolerance, np.inf), np.where(is_feasible, spare, np.inf)
    )


def default_budget(fit: Fit) -> Budget:
    """-40 dB at each frequency that allows it, and else that frequency's own floor."""
    usual = budget_for(fit, DEFAULT_TOLERANCE)
    is_noisy = fit.residual > _MAX_RESIDUAL_SHARE * DEFAULT_TOLERANCE
    is_noisy_by_area = is_noisy | (fit.area_residual > _MAX_RESIDUAL_SHARE * DEFAULT_TOLERANCE)
    # An error that the samples do not show, as in a hole, is no reason to code them coarsely.
    visible = np.minimum(fit.error, 2 * fit.area_residual)
    coding = np.clip(CODING_SHARE * visible, _CODING_AT_FLOOR, _COARSEST_CODING)
    return Budget(
        np.where(is_noisy, np.inf, usual.by_samples),
        np.where(is_noisy_by_area, np.inf, usual.by_solid_angle),
        np.where(is_noisy_by_area, coding, usual.coding),
    )
