"""GMRES for several right-hand sides in step, so that each product with the matrix serves all.

SciPy's takes one vector at a time, which leaves most of a fast product's speed unused.

Reference: Saad and Schultz, SIAM Journal on Scientific and Statistical Computing 7 (1986).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldfold.arrays import RealArray

_CHUNK = 8
"""The Krylov basis grows by this many vectors at a time."""


@dataclass(frozen=True)
class GmresResult:
    """The rows of `solution`, and each one's residual relative to its right-hand side."""

    solution: NDArray[Any]
    residuals: RealArray
    iterations: int
    converged: bool


def gmres(
    multiply: Callable[[NDArray[Any]], NDArray[Any]],
    rhs: NDArray[Any],
    *,
    tolerance: float,
    maxiter: int,
    restart: int = 200,
) -> GmresResult:
    """Solve multiply(x) = rhs for the rows of complex (R, N) `rhs`, in its precision.

    The residuals are measured with a last product, not taken from the recurrence.
    """
    sizes = np.maximum(np.linalg.norm(rhs, axis=1), np.finfo(rhs.dtype).tiny)
    solution, remainder, iterations = np.zeros_like(rhs), rhs, 0
    while True:
        residuals = (np.linalg.norm(remainder, axis=1) / sizes).astype(float)
        converged = bool(residuals.max() <= tolerance)
        if converged or iterations >= maxiter or not np.isfinite(residuals).all():
            return GmresResult(solution, residuals, iterations, converged)
        steps = min(restart, maxiter - iterations)
        update, steps = _cycle(multiply, remainder, 0.9 * tolerance * sizes, steps)
        solution += update
        iterations += steps
        remainder = rhs - multiply(solution)


def _normalise(vectors: NDArray[Any]) -> NDArray[Any]:
    """Scale rows to unit norm in place, leaving zero rows alone. Returns the norms."""
    norms = np.sqrt(np.vecdot(vectors, vectors).real)
    vectors *= 1 / np.where(norms > 0, norms, 1)[:, None]
    return norms


def _cycle(
    multiply: Callable[[NDArray[Any]], NDArray[Any]],
    rhs: NDArray[Any],
    goals: NDArray[Any],
    maxiter: int,
) -> tuple[NDArray[Any], int]:
    """One run of Arnoldi's process: the best update from its Krylov spaces, and the steps taken."""
    count, size = rhs.shape
    vectors = rhs.copy()
    norms = _normalise(vectors)
    chunks: list[NDArray[Any]] = []
    hessenberg = np.zeros((count, maxiter + 1, maxiter), complex)
    # The residual's norm follows from the left null vector of the Hessenberg matrix.
    null = np.zeros((count, maxiter + 1), complex)
    null[:, 0] = 1
    steps_of = np.where(norms <= goals, 0, maxiter)
    for step in range(maxiter):
        if step % _CHUNK == 0:
            chunks.append(np.zeros((count, _CHUNK, size), rhs.dtype))
        chunks[-1][:, step % _CHUNK] = vectors
        vectors = multiply(vectors).copy()
        for first, chunk in zip(range(0, step + 1, _CHUNK), chunks, strict=True):
            basis = chunk[:, : step + 1 - first]
            overlaps = (basis @ vectors.conj()[:, :, None])[:, :, 0].conj()
            vectors -= (overlaps[:, None] @ basis)[:, 0]
            hessenberg[:, first : first + basis.shape[1], step] = overlaps
        hessenberg[:, step + 1, step] = heights = _normalise(vectors)
        null[:, step + 1] = -(null * hessenberg[:, :, step]).sum(axis=1) / np.fmax(heights, 1e-30)
        is_done = (norms <= goals * np.linalg.norm(null, axis=1)) | ~(heights > 0)
        steps_of[is_done] = np.minimum(steps_of[is_done], step + 1)
        vectors[is_done] = null[is_done] = 0
        if steps_of.max() <= step + 1:
            break
    weights = np.zeros((count, 1, len(chunks) * _CHUNK), rhs.dtype)
    for row, steps in enumerate(steps_of):
        if steps and np.isfinite(small := hessenberg[row, : steps + 1, :steps]).all():
            target = norms[row] * np.eye(steps + 1, 1)[:, 0]
            weights[row, 0, :steps] = np.linalg.lstsq(small, target)[0]
    update = np.zeros((count, 1, size), rhs.dtype)
    for index, chunk in enumerate(chunks):
        update += weights[:, :, index * _CHUNK : (index + 1) * _CHUNK] @ chunk
    return update[:, 0], max(1, int(steps_of.max()))
