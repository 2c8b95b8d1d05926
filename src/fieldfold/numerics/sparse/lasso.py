"""Sparse solutions with no noise level given: the square-root lasso, by proximal gradients.

The problem is to minimise |data - A x| + weight |x|_1. Its solution also solves basis pursuit
denoising, with its own residual as the bound on the noise. `sparsity_weight` gives the weight for a
matrix whose entries have a mean square of 1.

References:
    Belloni, Chernozhukov and Wang, Square-root lasso, Biometrika 98 (2011).
    Beck and Teboulle, FISTA, SIAM Journal on Imaging Sciences 2 (2009).
    O'Donoghue and Candes, Adaptive restart for accelerated gradient schemes (2015).
"""

from collections.abc import Callable

import numpy as np
from scipy.special import gammaincc, poch

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.numerics.compiled import kernel
from fieldfold.numerics.operators import Operator, squared_norm

_EXACT = 1e-9
"""A relative residual that counts as none."""

_FIRST_ROWS = (1 / 16, 1 / 8, 1 / 4)
"""The fractions of the rows that `concentrated_lasso` works on before it takes them all."""

_OVERSHOOT, _BACKTRACK, _GROWTH = 1.3, 0.9, 1.2
"""A step longer than the first times the inverse curvature is cut to the second times that. A step
that holds grows by the third. They trade repeated products against short steps; chosen by trial."""


def sparsity_weight(values_per_unknown: float, group_size: int = 1) -> float:
    """The weight with which a Gaussian matrix of this shape recovers the most nonzero groups."""
    ratio = min(values_per_unknown, 0.9)
    weights = np.linspace(0.05, 4, 800)
    tail = [gammaincc(group_size + power / 2, group_size * weights**2) for power in range(3)]
    mean_norm = poch(group_size, 0.5) / np.sqrt(group_size)
    # The mean square that shrinking leaves of a group of unit noise, and the error of a huge group.
    risk_of_zero = tail[2] - 2 * weights * mean_norm * tail[1] + weights**2 * tail[0]
    risk_of_signal = 1 + weights**2
    return float(weights[np.argmax((ratio - risk_of_zero) / (risk_of_signal - risk_of_zero))])


def lasso(
    operator: Operator,
    data: ComplexArray,
    weight: float | RealArray,
    *,
    start: ComplexArray | None = None,
    row_of_value: IntArray | None = None,
    shared_support: bool = False,
    tolerance: float = 0.03,
    maxiter: int = 300,
) -> ComplexArray:
    """The unknowns (rows, ...) that minimise |data - operator(x)| + weight |x|_1.

    Args:
        row_of_value: if each value depends on one row of the unknowns only, which. Every row is
            then a problem of its own, and may have its own weight.
        shared_support: penalise the norms of the columns instead, so that the rows share zeros.
        tolerance: stop when the optimality conditions hold to this fraction of the threshold, in
            the mean square.
    """
    solution = np.zeros_like(operator.adjoint(data)) if start is None else start
    residual = data if start is None else data - operator.forward(start)
    rows, columns = len(solution), solution[0].size
    previous, previous_residual = solution, residual
    length, exact = 0.0, _EXACT**2 * squared_norm(data)
    run = 0
    for _ in range(maxiter):
        if squared_norm(residual) <= exact:
            break
        momentum = run / (run + 3)
        ahead = residual + momentum * (residual - previous_residual)
        descent = operator.adjoint(ahead)
        if not length:
            if not descent.any():
                break
            length = squared_norm(descent) / squared_norm(operator.forward(descent))
        thresholds = weight * _norm_by_row(ahead, row_of_value, rows)
        while True:
            trial = np.empty(solution.shape, complex)
            now, before, down, out = (
                array.reshape(rows, columns) for array in (solution, previous, descent, trial)
            )
            cuts = length * thresholds
            moved, onward = _shrink(now, before, down, out, momentum, length, cuts, shared_support)
            trial_residual = data - operator.forward(trial)
            change = squared_norm(trial_residual - ahead)
            if length * change <= _OVERSHOOT * moved or change <= exact:
                break
            length = _BACKTRACK * moved / change
        previous, previous_residual, solution, residual = solution, residual, trial, trial_residual
        threshold_power = columns * (thresholds @ thresholds) / (rows if shared_support else 1)
        if moved <= (tolerance * length) ** 2 * threshold_power:
            break
        run = run + 1 if onward >= 0 else 0
        length = min(_GROWTH * length, moved / max(change, exact))
    return solution


def concentrated_lasso(
    on_rows: Callable[[IntArray | None], Operator],
    data: ComplexArray,
    weight: float,
    *,
    tolerance: float,
) -> ComplexArray:
    """`lasso` for unknowns whose energy lies in a few rows, which are solved for first.

    `on_rows` gives the operator on the listed rows, or with None on all of them.
    """
    whole = on_rows(None)
    descent = whole.adjoint(data)
    solution = np.zeros_like(descent)
    for fraction in _FIRST_ROWS:
        guess = (solution + descent / len(data)).reshape(len(solution), -1)
        strongest = np.argsort(-np.linalg.norm(guess, axis=1))[: int(fraction * len(solution)) + 1]
        part = on_rows(strongest)
        found = lasso(part, data, weight, start=solution[strongest], tolerance=tolerance)
        solution = np.zeros_like(solution)
        solution[strongest] = found
        if fraction != _FIRST_ROWS[-1]:
            descent = whole.adjoint(data - part.forward(found))
    return lasso(whole, data, weight, start=solution, tolerance=tolerance)


def _norm_by_row(residual: ComplexArray, row_of_value: IntArray | None, rows: int) -> RealArray:
    if row_of_value is None:
        return np.full(rows, np.sqrt(squared_norm(residual)))
    return np.sqrt(np.bincount(row_of_value, residual.real**2 + residual.imag**2, rows))


@kernel
def _shrink(
    solution: ComplexArray,
    previous: ComplexArray,
    descent: ComplexArray,
    out: ComplexArray,
    momentum: float,
    length: float,
    cuts: RealArray,
    by_column: bool,
) -> tuple[float, float]:
    """One proximal step from the extrapolated point, which shrinks entries or whole columns.

    It gives the step's square, and its product with the whole change of the solution, which is
    negative when the momentum has overshot.
    """
    moved = onward = 0.0
    powers = np.zeros(out.shape[1])
    for i in range(out.shape[0] if by_column else 0):
        for j in range(out.shape[1]):
            ahead = solution[i, j] + momentum * (solution[i, j] - previous[i, j])
            target = ahead + length * descent[i, j]
            powers[j] += target.real**2 + target.imag**2
    for i in range(out.shape[0]):
        cut = cuts[i]
        for j in range(out.shape[1]):
            ahead = solution[i, j] + momentum * (solution[i, j] - previous[i, j])
            target = ahead + length * descent[i, j]
            size = np.sqrt(powers[j] if by_column else target.real**2 + target.imag**2)
            out[i, j] = target * (max(size - cut, 0.0) / max(size, 1e-300))
            difference = out[i, j] - ahead
            moved += difference.real**2 + difference.imag**2
            onward += (difference.conjugate() * (out[i, j] - solution[i, j])).real
    return moved, onward
