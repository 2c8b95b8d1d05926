"""Low-rank matrices from linear measurements, by descent on two factors (Burer-Monteiro)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from fieldfold.arrays import BoolArray, ComplexArray
from fieldfold.numerics.operators import Operator, scaling, squared_norm

_EXACT = 1e-10
"""A relative residual that counts as none."""
_ROUGH_STALL, _FINAL_STALL = 0.02, 0.003
"""The `stall` of a fit on the way to a rank, and of the last fit. They trade time for accuracy."""
_RIDGE = 1e-13
"""Of its trace, added to the Gram matrix of a factor in case a component has vanished."""
_GAIN, _PATIENCE = 0.98, 3
"""A rank is better if the held-out squared error falls to this fraction. The search ends after so
many ranks in a row that are not."""


@dataclass(frozen=True)
class Factors:
    """A matrix (rows, ...) as `left` (rows, rank) times `right` (rank, ...)."""

    left: ComplexArray
    right: ComplexArray

    @property
    def rank(self) -> int:
        """The length of the inner axis."""
        return len(self.right)

    def product(self) -> ComplexArray:
        """The matrix."""
        return _times(self.left, self.right)


@dataclass(frozen=True)
class FactoredProblem:
    """To minimise |data - sampling(transform(X))| over matrices X of a given rank.

    `transform` treats every row alike, so it need only be applied to the rows of the right factor.
    """

    transform: Operator
    sampling: Operator
    data: ComplexArray

    def residual(self, factors: Factors) -> ComplexArray:
        """The data that `factors` leave unexplained."""
        image = self.transform.forward(factors.right)
        return self.data - self.sampling.forward(_times(factors.left, image))

    def only(self, kept: BoolArray) -> "FactoredProblem":
        """The same with the other values ignored."""
        return FactoredProblem(self.transform, scaling(kept) @ self.sampling, self.data * kept)

    def widen(self, factors: Factors | None, rank: int) -> Factors:
        """`factors` with the leading singular vectors of the back-projected residual added."""
        residual = self.data if factors is None else self.residual(factors)
        descent = self.transform.adjoint(self.sampling.adjoint(residual))
        wanted = rank - (0 if factors is None else factors.rank)
        leading = max(len(descent) - wanted, 0), len(descent) - 1
        left = eigh(_inner(descent, descent), subset_by_index=leading)[1][:, ::-1]
        right = _times(left.conj().T, descent)
        values = self.sampling.forward(_times(left, self.transform.forward(right)))
        right *= squared_norm(right) / max(squared_norm(values), 1e-300)
        if factors is None:
            return Factors(left, right)
        return Factors(np.hstack([factors.left, left]), np.concatenate([factors.right, right]))

    def refine(self, factors: Factors, *, maxiter: int, stall: float) -> Factors:
        """Descend until a step lowers the squared residual by less than the fraction `stall`.

        These are conjugate gradients with an exact line search. Each factor's gradient is divided
        by the other's Gram matrix, so that weak components converge as fast as strong ones.
        """
        left, right = factors.left, factors.right
        image, residual = self.transform.forward(right), self.residual(factors)
        left_step, right_step = np.zeros_like(left), np.zeros_like(right)
        last_left, last_right, last_slope = left_step, right_step, np.inf
        for _ in range(maxiter):
            misfit = squared_norm(residual)
            if misfit <= _EXACT**2 * squared_norm(self.data):
                break
            spread = self.sampling.adjoint(residual)
            left_descent = _inner(spread, image)
            right_descent = self.transform.adjoint(_times(left.conj().T, spread))
            left_scaled = left_descent @ _inverse(_inner(right, right))
            right_scaled = _times(_inverse(left.conj().T @ left), right_descent)
            slope = _dot(left_scaled, left_descent) + _dot(right_scaled, right_descent)
            if slope <= 0:
                break
            overlap = _dot(left_scaled, last_left) + _dot(right_scaled, last_right)
            memory = max(0.0, (slope - overlap) / last_slope)
            left_step = left_scaled + memory * left_step
            right_step = right_scaled + memory * right_step
            last_left, last_right, last_slope = left_descent, right_descent, slope

            image_step = self.transform.forward(right_step)
            linear = self.sampling.forward(
                _times(np.hstack([left_step, left]), np.concatenate([image, image_step]))
            )
            quadratic = self.sampling.forward(_times(left_step, image_step))
            length = _best_length(residual, linear, quadratic)
            left, right = left + length * left_step, right + length * right_step
            image = image + length * image_step
            residual = residual - length * (linear + length * quadratic)
            if squared_norm(residual) > (1 - stall) * misfit:
                break
        return Factors(left, right)


def fit_rank(problem: FactoredProblem, rank: int, *, maxiter: int = 250) -> Factors:
    """The fit of a known rank."""
    *_, factors = _rising_ranks(problem, rank)
    return problem.refine(factors, maxiter=maxiter, stall=_FINAL_STALL)


def fit_by_holdout(problem: FactoredProblem, *, seed: int = 0) -> Factors:
    """The fit whose rank best predicts a random tenth of the values, refined on all of them."""
    count = len(problem.data)
    held_out = np.random.default_rng(seed).permutation(count) < count // 10
    least, failures = np.inf, 0
    for factors in _rising_ranks(problem.only(~held_out), count):
        error = squared_norm(problem.residual(factors)[held_out])
        failures += 1
        if error < _GAIN * least:
            best, least, failures = factors, error, 0
        if failures == _PATIENCE:
            break
    return problem.refine(best, maxiter=40, stall=_FINAL_STALL)


def _rising_ranks(problem: FactoredProblem, highest: int) -> Iterator[Factors]:
    """Rough fits, each about a quarter higher in rank than the last and started from it.

    A start at the full rank would take the sampling noise of the strong components for the weak
    ones, and descent often fails to leave it.
    """
    factors = problem.widen(None, 1)
    highest = min(highest, len(factors.left), factors.right.size)
    while True:
        factors = problem.refine(factors, maxiter=20, stall=_ROUGH_STALL)
        yield factors
        if factors.rank == highest:
            return
        factors = problem.widen(factors, min(highest, factors.rank + 1 + factors.rank // 4))


def _best_length(residual: ComplexArray, linear: ComplexArray, quadratic: ComplexArray) -> float:
    """The t that minimises |residual - t linear - t^2 quadratic|."""
    terms = np.array([residual, -linear, -quadratic]).view(float)
    gram = terms @ terms.T
    misfit = np.array([np.trace(gram[::-1], offset) for offset in range(2, -3, -1)])
    candidates = np.append(np.roots(np.polyder(misfit)).real, 0.0)
    return float(candidates[np.argmin(np.polyval(misfit, candidates))])


def _times(matrix: ComplexArray, rows: ComplexArray) -> ComplexArray:
    return np.tensordot(matrix, rows, 1)


def _dot(first: ComplexArray, second: ComplexArray) -> float:
    return float(np.vdot(first, second).real)


def _inner(first: ComplexArray, second: ComplexArray) -> ComplexArray:
    return first.reshape(len(first), -1) @ second.reshape(len(second), -1).conj().T


def _inverse(gram: ComplexArray) -> ComplexArray:
    ridge = _RIDGE * np.trace(gram).real or 1.0
    return np.linalg.inv(gram + ridge * np.eye(len(gram))).astype(complex)
