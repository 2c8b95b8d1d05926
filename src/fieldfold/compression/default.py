"""The default method: low rank over frequency, rational, quantised and entropy coded."""

from dataclasses import replace

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.compression.band import Band
from fieldfold.compression.coding_problem import CodingProblem
from fieldfold.compression.leave_one_out import frequency_gaps
from fieldfold.compression.quantiser import Quantiser
from fieldfold.compression.verification import coding_errors, unverified_model
from fieldfold.model.field_model import FieldModel
from fieldfold.numerics.aaa import Rational
from fieldfold.progress import report

_FIRST_ROUNDS, _LATER_ROUNDS = 6, 3
"""The quantiser's rounds of reweighting. Later calls start from the weights of the first."""
_MAX_ATTEMPTS, _REFINEMENTS = 14, 2
"""Each attempt costs a transform. After the second, any model within the budget is taken."""
_TIGHT = 0.96
"""A model that uses this share of the squared budget has too few bytes left to gain."""
_MARGIN = 0.01
"""Each attempt aims this far below the squared budget; twice as far after each miss."""
_STALL_SHARE = 0.05
"""Once the coder's error has fallen to this share of its first, the miss has another cause."""


def default_model(
    problem: CodingProblem, known: tuple[float, Rational | None] | None = None
) -> FieldModel:
    """Code a problem within its budget, or as nearly as can be.

    `known` is a delay to take out, with a denominator that has been checked already or None.
    """
    report("fitting the frequency response")
    frequency, allowed = problem.inputs.frequency, problem.allowed
    band = Band(frequency, problem.fit.coefficients, allowed, known)
    quantiser = Quantiser(band, problem.fit.modes, allowed)
    code, errors = quantiser.code(allowed, rounds=_FIRST_ROUNDS)
    report("measuring the error")
    model = _within_budget(unverified_model(problem, code, "default"), errors, quantiser, problem)
    gaps = frequency_gaps(frequency, band.fit.rational, band.gap_errors, problem.tolerance)
    return replace(model, gaps=gaps)


def _within_budget(
    model: FieldModel, code_errors: RealArray, quantiser: Quantiser, problem: CodingProblem
) -> FieldModel:
    """Adjust each frequency's coding error until the errors just meet the budget.

    The quantiser works on coefficients, which weight all directions alike. The samples do not, and
    neither does a part of the sphere.
    """
    budget, fit, first, best = problem.budget, problem.fit, code_errors, None
    goals = np.array([budget.by_samples, budget.by_solid_angle, budget.coding]) ** 2
    levels = np.array([fit.level, fit.area_level, fit.area_level]) ** 2
    for attempt in range(_MAX_ATTEMPTS):
        measured = np.vstack([problem.inputs.errors(model), coding_errors(model, problem)]) ** 2
        used = measured / goals
        if used.max() <= 1:
            best = model
        if best is not None and (
            attempt >= _REFINEMENTS or (best is model and used.max() > _TIGHT)
        ):
            break
        if best is None and (code_errors < _STALL_SHARE * first)[used.max(axis=0) > 1].all():
            break
        margin = _MARGIN * 2**attempt if best is None else _MARGIN
        spare = (levels * (goals - measured) / np.maximum(1, used)).min(axis=0)
        # The limits keep one attempt from lowering the error by more than 15 dB.
        squared = np.maximum(code_errors**2 + spare, code_errors**2 / 16) * max(1 - margin, 0.5)
        rounds = _LATER_ROUNDS if attempt < _REFINEMENTS else 1
        code, code_errors = quantiser.code(np.sqrt(squared), rounds=rounds)
        model = replace(model, code=code)
    return best or model
