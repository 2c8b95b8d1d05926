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

_MOST_ATTEMPTS = 14
_STUCK = 0.05
"""Once the coder's own error has fallen to this share of its first, it is not what misses."""


def default_model(
    problem: CodingProblem, known: tuple[float, Rational | None] | None = None
) -> FieldModel:
    """Code a draft within its budget, or as nearly as can be.

    `known` is a delay to take out, with a denominator that has been checked already or None.
    """
    report("fitting the frequency response")
    frequency, allowed = problem.inputs.frequency, problem.allowed
    band = Band(frequency, problem.fit.coefficients, allowed, known)
    quantiser = Quantiser(band, problem.fit.modes, allowed)
    code, errors = quantiser.code(allowed, rounds=6)
    report("measuring the error")
    model = _within_budget(unverified_model(problem, code, "default"), errors, quantiser, problem)
    gaps = frequency_gaps(frequency, band.fit.rational, band.doubt, problem.tolerance)
    return replace(model, gaps=gaps)


def _within_budget(
    model: FieldModel, coded: RealArray, quantiser: Quantiser, problem: CodingProblem
) -> FieldModel:
    """Adjust each frequency's allowance until the errors just meet the budget.

    The quantiser works on coefficients, which weight all directions alike. The samples do not, and
    neither does a part of the sphere.
    """
    budget, fit, first, best = problem.budget, problem.fit, coded, None
    goals = np.array([budget.by_samples, budget.by_solid_angle, budget.coding]) ** 2
    levels = np.array([fit.level, fit.area_level, fit.area_level]) ** 2
    for attempt in range(_MOST_ATTEMPTS):
        measured = np.vstack([problem.inputs.errors(model), coding_errors(model, problem)]) ** 2
        used = measured / goals
        if used.max() <= 1:
            best = model
        if best is not None and (attempt >= 2 or (best is model and used.max() > 0.96)):
            break
        if best is None and (coded < _STUCK * first)[used.max(axis=0) > 1].all():
            break
        margin = 0.01 * 2**attempt if best is None else 0.01
        spare = (levels * (goals - measured) / np.maximum(1, used)).min(axis=0)
        allowance = np.maximum(coded**2 + spare, coded**2 / 16) * max(1 - margin, 0.5)
        code, coded = quantiser.code(np.sqrt(allowance), rounds=3 if attempt < 2 else 1)
        model = replace(model, code=code)
    return best or model
