"""The error that each frequency may have, and the search for the coarsest code within it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.compression.band import Band
from fieldfold.compression.leave_one_out import frequency_gaps
from fieldfold.compression.quantiser import TensorQuantiser
from fieldfold.compression.tolerance import CODING_SHARE, DEFAULT_TOLERANCE
from fieldfold.model.contents import FrequencyGap
from fieldfold.model.tensor_code import TensorCode
from fieldfold.numerics.aaa import Rational

Code = TypeVar("Code")
Denominator = tuple[float, Rational]
"""A delay, and a rational function that has been checked between the frequencies."""

FLOOR_MARGIN = 1.03
"""A tolerance must be this far above the fit's misfit, or the coder would have nothing to spend."""
_NOISY_SHARE = 0.85
"""Where the misfit takes more of the default tolerance, meeting it would mean storing noise."""
_CODING_AT_FLOOR, _COARSEST_CODING = 0.7 * DEFAULT_TOLERANCE, 0.2
"""The limits of the coding error at a noisy frequency, as for an antenna."""
_MIN_CODING_POWER = 0.75
"""The share of the squared tolerance that coding keeps, however large the fit's estimate is."""
_FIRST_ROUNDS, _LATER_ROUNDS = 6, 2
"""The quantiser's rounds of reweighting. Later calls start from the weights of the first."""
_MAX_ATTEMPTS, _REFINEMENTS, _ATTEMPTS_PER_BAND = 12, 3, 4
"""After the third refinement any code within the budget is taken. If four attempts miss, the
band's own truncation is at fault, and it is made again."""
_TIGHT, _MARGIN = 0.96, 0.005
"""A code that uses this share of the budget has too few bytes left to gain. Each attempt aims so
far below the budget, and twice as far after each miss."""


@dataclass(frozen=True, eq=False)
class Budget:
    """Relative errors at each frequency, with the norms along the first axis.

    The norms are: against the samples, against them by solid angle, and against the fit.

    Attributes:
        floors: (3, F) those of the fit, before any coding.
        goals: (3, F) those that the model may have; infinite where none applies.
    """

    floors: RealArray
    goals: RealArray

    @classmethod
    def of(cls, misfits: RealArray, error: RealArray, asked: float | None) -> "Budget":
        """From a fit's `misfits` (2, F), and its expected `error` (F,) against the truth."""
        tolerance = asked or DEFAULT_TOLERANCE
        is_met = misfits * (FLOOR_MARGIN if asked else 1 / _NOISY_SHARE) <= tolerance
        spare = np.sqrt(np.maximum(tolerance**2 - error**2, _MIN_CODING_POWER * tolerance**2))
        visible = np.minimum(error, 2 * misfits[1])
        at_floor = np.clip(CODING_SHARE * visible, _CODING_AT_FLOOR, _COARSEST_CODING)
        coding = spare if asked else np.where(is_met[0], spare, at_floor)
        goals = np.vstack([np.where(is_met, tolerance, np.inf), coding])
        return cls(np.vstack([misfits, 0 * error]), goals)

    @property
    def coding(self) -> RealArray:
        """The coding error (F,) that would use the budget up."""
        return np.sqrt((self.goals**2 - self.floors**2).min(axis=0))

    def used(self, errors: RealArray) -> RealArray:
        """The share (F,) of the coding error's budget that a model of these `errors` takes."""
        shares = (errors**2 - self.floors**2) / (self.goals**2 - self.floors**2)
        return np.sqrt(np.maximum(shares.max(axis=0), 1e-12))


def coarsest_code(
    frequency: RealArray,
    tables: ComplexArray,
    budget: Budget,
    levels: RealArray,
    measure: Callable[[TensorCode, RealArray], tuple[Code, RealArray]],
    denominator: Denominator | None,
) -> tuple[Code, RealArray, tuple[FrequencyGap, ...]]:
    """Code `tables` (F, rows, length) within the budget, or as nearly as can be.

    Args:
        levels: (F,) the norm of an error in a table that is a relative error of 1.
        measure: from a code of the tables and the norms of its errors, to the model's code and its
            errors in the three norms of the budget.

    Returns:
        That code and its errors, and where the frequencies lie too far apart.
    """
    allowed, best = budget.coding * levels, None
    for attempt in range(_MAX_ATTEMPTS):
        if is_new := attempt % _ATTEMPTS_PER_BAND == 0:
            band = Band(frequency, tables, allowed, denominator)
            quantiser = TensorQuantiser(band, (tables.shape[1], tables.shape[2]))
        tensor, norms = quantiser.code(allowed, rounds=_FIRST_ROUNDS if is_new else _LATER_ROUNDS)
        code, errors = measure(tensor, norms)
        used = budget.used(errors)
        cost = max(float(used.max()), 1.0), len(tensor.encoded)
        if best is None or cost < best[0]:
            best = cost, code, errors, band
        is_met = best[0][0] == 1
        if is_met and (_TIGHT < used.mean() <= used.max() <= 1 or attempt >= _REFINEMENTS):
            break
        # The errors of a few integers jump about, so a frequency with room to spare moves less.
        change = np.where(used > 1, norms / used / allowed, (norms / used / allowed) ** 0.7)
        margin = _MARGIN * (1 if is_met else 2**attempt)
        allowed = allowed * np.clip(change, 0.5, 1.5) * max(1 - margin, 0.5)
    assert best is not None
    _, code, errors, band = best
    tolerance = np.hypot(budget.floors[1], budget.coding)
    return code, errors, frequency_gaps(frequency, band.fit.rational, band.gap_errors, tolerance)
