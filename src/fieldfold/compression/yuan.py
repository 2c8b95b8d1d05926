"""The method of Yuan et al.: thresholded coefficients, interpolated through a Loewner matrix.

Equation and step numbers are those of "Compressing Electromagnetic Field by Rational Interpolation
of the Spherical Wave Expansion Coefficients".
"""

from dataclasses import replace

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.compression.coding_problem import CodingProblem
from fieldfold.compression.leave_one_out import frequency_gaps, gap_errors, leave_one_out
from fieldfold.compression.verification import unverified_model
from fieldfold.model.field_model import FieldModel
from fieldfold.model.thresholded import ThresholdedCode
from fieldfold.numerics.aaa import Rational, SampledCurves
from fieldfold.numerics.barycentric import floater_hormann_weights
from fieldfold.numerics.row_space import row_coordinates, row_norms

_THRESHOLD_SHARE = 0.5
"""Of the error allowed in the coefficients, this much goes to leaving the small ones out."""
_TIGHTENING = 0.7
"""If the model misses at the samples, its coefficients must get 3 dB better before the next try."""


def thresholded(problem: CodingProblem) -> tuple[BoolArray, ComplexArray]:
    """Which coefficients are kept, the same at every frequency, and their values (F, kept)."""
    rows = problem.fit.coefficients.reshape(len(problem.inputs.frequency), -1)
    power = abs(rows / problem.allowed[:, None]) ** 2
    order = np.argsort(power.max(axis=0))
    dropped = np.cumsum(power[:, order], axis=1).max(axis=0) <= _THRESHOLD_SHARE**2
    kept = np.ones(len(order), bool)
    kept[order[:-1][dropped[:-1]]] = False
    return kept, rows[:, kept]


def loewner_rational(
    x: RealArray, values: ComplexArray, nodes: IntArray, tests: IntArray
) -> Rational:
    """Equation (14) for a vector: the coefficients' Loewner matrices are stacked."""
    if not len(tests):
        return Rational(nodes, floater_hormann_weights(x[nodes], min(1, len(nodes) - 1)))
    return SampledCurves(x, values, np.ones(len(x))).rational_through(nodes, tests)


def loewner_model(problem: CodingProblem, *, use_all: bool = False) -> FieldModel:
    """Algorithm 1 with the data as the solver, which makes the true error its estimate.

    With `use_all` the data is the result of that algorithm already.
    """
    frequency, (kept, values) = problem.inputs.frequency, thresholded(problem)
    x, reduced, count = frequency / frequency[-1], row_coordinates(values), len(frequency)
    used = np.arange(count) if use_all else np.unique([0, count // 2, count - 1])
    nodes = np.union1d(used[::2], used[-1])
    budget = problem.allowed * np.sqrt(1 - _THRESHOLD_SHARE**2)
    while True:
        rational = loewner_rational(x, reduced, nodes, np.setdiff1d(used, nodes))
        errors = row_norms(rational.basis(x) @ reduced[nodes] - reduced) / budget
        if errors.max() <= 1 or len(nodes) == count:
            code = ThresholdedCode(
                problem.fit.modes,
                frequency,
                len(used),
                nodes,
                rational.weights,
                kept,
                values[nodes],
            )
            model = unverified_model(problem, code, "loewner")
            limits = np.array([problem.budget.by_samples, problem.budget.by_solid_angle])
            excess = (problem.inputs.errors(model) / limits).max()
            if excess <= 1 or len(nodes) == count:
                break
            budget *= _TIGHTENING * errors.max()
            errors /= _TIGHTENING * errors.max()
        if len(used) < count:
            used = np.union1d(used, _worst_midpoints(used, errors))
            nodes = np.union1d(used[::2], used[-1])
        else:
            # The paper would add frequencies here. There are none, so a test becomes a node.
            errors[nodes] = -1
            nodes = np.union1d(nodes, np.argmax(errors))
    if use_all or count < 2:
        return model
    curves = SampledCurves(x, reduced, 1 / row_norms(reduced))
    errors = gap_errors(curves, rational, leave_one_out(curves, rational))
    return replace(model, gaps=frequency_gaps(frequency, None, errors, problem.tolerance))


def _worst_midpoints(used: IntArray, errors: RealArray) -> IntArray:
    """Steps 6 and 7: the middles of the two worst segments that have a sample inside."""
    open_segments = np.flatnonzero(np.diff(used) > 1)
    worst = np.array([errors[used[i] : used[i + 1] + 1].max() for i in open_segments])
    chosen = open_segments[np.argsort(-worst)[:2]]
    return (used[chosen] + used[chosen + 1]) // 2
