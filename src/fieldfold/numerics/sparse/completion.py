"""Matrix completion by the nuclear norm, optionally drawn towards a guess of the missing entries.

    minimise |X|_* + |weights (X - guess)|_2 over the missing entries
    subject to |X - values|_2 <= radius over the known entries

The solver is Douglas-Rachford splitting (ADMM) with Anderson acceleration (Walker and Ni,
SIAM Journal on Numerical Analysis 49, 2011).
"""

from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, RealArray

_MEMORY = 8
"""Steps that Anderson acceleration remembers. Each takes the memory of two matrices."""
_OVERSHOOT = 1.5
"""An extrapolation is undone if the residual grows by this factor. Plain steps never raise it."""


@dataclass(frozen=True, eq=False)
class Completion:
    """A solution. `subgradient` lets a similar problem start from it."""

    matrix: ComplexArray
    subgradient: ComplexArray
    converged: bool


def shrink_singular_values(matrix: ComplexArray, amount: float) -> ComplexArray:
    """The proximal map of `amount` times the nuclear norm."""
    if matrix.shape[0] > matrix.shape[1]:
        return shrink_singular_values(matrix.T, amount).T
    # The Gram matrix halves the cost. It blurs only singular values far below any `amount`.
    squares, vectors = np.linalg.eigh(matrix @ matrix.conj().T)
    first = int(np.searchsorted(squares, amount**2, side="right"))
    kept = vectors[:, first:]
    return (kept * (1 - amount / np.sqrt(squares[first:]))) @ (kept.conj().T @ matrix)


def shrink_weighted(vector: ComplexArray, weights: RealArray) -> ComplexArray:
    """The proximal map of x -> |weights x|_2, for weights above zero."""
    # The result is vector t / (t + weights^2), where t = |weights result| solves a secular
    # equation. Newton's method on its reciprocal square root rises to the root monotonically.
    squares = weights**2
    pulls = squares * (vector.real**2 + vector.imag**2)
    size = 0.0
    for _ in range(60):
        inverse = 1 / (size + squares)
        terms = pulls * inverse * inverse
        if (total := terms.sum()) <= 1 + 1e-9:
            break
        size += total * (np.sqrt(total) - 1) / (terms @ inverse)
    return vector * (size / (size + squares))


class _Anderson:
    """Extrapolates a fixed-point iteration from its last few steps."""

    def __init__(self, size: int) -> None:
        self._moves, self._changes = np.zeros((2, _MEMORY, size))
        self._gram = np.zeros((_MEMORY, _MEMORY))
        self._count = 0
        self._last: tuple[RealArray, RealArray] | None = None

    def next(self, image: ComplexArray, residual: ComplexArray) -> ComplexArray:
        now = image.ravel().view(float), residual.ravel().view(float)
        last, self._last = self._last, now
        if last is None:
            return image
        slot, used = self._count % _MEMORY, min(self._count + 1, _MEMORY)
        self._count += 1
        self._moves[slot], self._changes[slot] = now[0] - last[0], now[1] - last[1]
        self._gram[slot] = self._gram[:, slot] = self._changes @ self._changes[slot]
        gram = self._gram[:used, :used]
        ridge = 1e-9 * gram.trace() + 1e-10 * (now[1] @ now[1]) + 1e-300
        mixture = np.linalg.solve(gram + ridge * np.eye(used), self._changes[:used] @ now[1])
        return (now[0] - mixture @ self._moves[:used]).view(complex).reshape(image.shape)


def complete(
    values: ComplexArray,
    known: BoolArray,
    radius: float,
    weights: RealArray | None = None,
    *,
    tolerance: float = 1e-6,
    maxiter: int = 5000,
    start: Completion | None = None,
) -> Completion:
    """Solve the problem above. `values` holds the guess where it is not `known`.

    It stops when the relative primal and dual residuals are both below `tolerance`.
    """
    values = np.ascontiguousarray(values)
    seen, unseen = np.flatnonzero(known), np.flatnonzero(~known)
    scale = float(np.linalg.norm(values.ravel()[seen]))
    if scale == 0:
        return Completion(np.zeros_like(values), np.zeros_like(values), True)
    pull = None if weights is None or not len(unseen) else weights.ravel()[unseen]

    def feasible(matrix: ComplexArray, step: float) -> ComplexArray:
        offset = (matrix - values).ravel()
        misfit = offset[seen]
        offset[seen] = misfit * min(1.0, radius / max(_norm(misfit), 1e-300))
        if pull is not None:
            offset[unseen] = shrink_weighted(offset[unseen], step * pull)
        return values + offset.reshape(values.shape)

    # The best step is about the size of the solution over that of its subgradient. The factor and
    # the power were chosen by trial.
    step = 0.1 * scale / (1 + (0 if pull is None else np.sqrt(np.mean(pull**2)))) ** 0.75
    state = values if start is None else start.matrix - step * start.subgradient
    history, fallback, least = _Anderson(2 * values.size), state, np.inf
    for _ in range(maxiter):
        matrix = feasible(state, step)
        reflected = 2 * matrix - state
        low_rank = shrink_singular_values(reflected, step)
        residual = low_rank - matrix
        size = _norm(residual)
        if size > _OVERSHOOT * least:
            history, state, least = _Anderson(2 * values.size), fallback, np.inf
            continue
        subgradient = (reflected - low_rank) / step
        if converged := size <= tolerance * min(scale, 10 * step * _norm(subgradient)):
            break
        fallback, least = state + residual, size
        state = history.next(fallback, residual)
    return Completion(matrix, subgradient, bool(converged))


def _norm(array: ComplexArray) -> float:
    return float(np.sqrt(np.vdot(array, array).real))
