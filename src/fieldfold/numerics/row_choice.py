"""Which rows of a tall matrix to keep, so that it stays well conditioned."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import LinAlgError, blas, cho_factor, cho_solve, eigvalsh
from scipy.sparse.linalg import LinearOperator, eigsh

from fieldfold.arrays import ComplexArray, IntArray
from fieldfold.progress import report

_NUGGET = 1e-3
_POOL = 768
_NEARLY_BEST = 0.9
_DENSE = 600


def choose_rows(matrices: Sequence[ComplexArray], count: int) -> IntArray:
    """`count` rows, the same of every matrix, each adding most to the product of determinants.

    Up to the rank this is pivoted QR, and beyond it the greedy choice by leverage. Both are a
    Cholesky factorisation of U U^H with a small nugget. The choice runs within a pool of the best
    rows for as long as the pool holds a nearly best one, so that the rest is matrix products.
    """
    size, singles = len(matrices[0]), [np.ascontiguousarray(u, np.complex64) for u in matrices]
    left = np.array([np.einsum("ij,ij->i", *[u.view(np.float32)] * 2) for u in singles], float)
    nugget = _NUGGET * left.mean()
    # With P one of these, row i is known from those chosen but for a variance of u_i P u_i^H.
    unknown = [np.eye(u.shape[1], dtype=np.complex64) for u in singles]
    chosen: list[int] = []
    while (done := len(chosen)) < count:
        report(f"choosing positions: {done:,} of {count:,}")
        score = np.log(np.maximum(left, 0) + nugget).mean(axis=0)
        score[chosen] = -np.inf
        order = np.argsort(-score)[: size - done]
        width = max(_POOL, size // 16)
        pool, bar = order[:width], score[order[width]] if len(order) > width else -np.inf
        rests = [u[pool] @ p for u, p in zip(singles, unknown, strict=True)]
        grams = np.array([rest @ u[pool].conj().T for rest, u in zip(rests, singles, strict=True)])
        most = min(count - done, len(pool), width // 3)
        picks, factors = _greedy(grams, nugget, most, bar + np.log(_NEARLY_BEST))
        chosen += pool[picks].tolist()
        for u, p, rest, factor, variance in zip(
            singles, unknown, rests, factors, left, strict=True
        ):
            new = np.linalg.solve(factor.conj().T, rest[picks]).astype(np.complex64)
            p -= new.conj().T @ new
            variance -= (abs(u @ new.conj().T) ** 2).sum(axis=1)
    return np.array(chosen)


def _greedy(
    grams: ComplexArray, nugget: float, most: int, bar: float
) -> tuple[list[int], ComplexArray]:
    """Pivots while their score is above `bar`, and each Gram's upper Cholesky factor on them."""
    left = np.maximum(np.einsum("mii->mi", grams).real, 0)
    factors = np.zeros((len(grams), most, grams.shape[1]), complex)
    picks: list[int] = []
    for step in range(most):
        score = np.log(left + nugget).mean(axis=0)
        score[picks] = -np.inf
        if score[pick := int(score.argmax())] < bar and picks:
            break
        picks.append(pick)
        root = np.sqrt(left[:, pick] + nugget)
        row = grams[:, pick] - (factors[:, None, :step, pick].conj() @ factors[:, :step])[:, 0]
        factors[:, step] = row / root[:, None]
        factors[:, step, pick] = root
        left = np.maximum(left - abs(factors[:, step]) ** 2, 0)
    return picks, np.triu(factors[:, : len(picks), picks])


def extreme_singular_values(matrix: ComplexArray) -> tuple[float, float]:
    """The smallest and the largest; the smallest is 0 if there are fewer rows than columns."""
    gram = blas.zherk(1.0, matrix, trans=2, lower=1)
    if len(gram) <= _DENSE:
        low, high = eigvalsh(gram, lower=True)[[0, -1]]
        return float(np.sqrt(max(low, 0))) * (len(matrix) >= len(gram)), float(np.sqrt(high))

    def top(product: object) -> float:
        operator = LinearOperator(gram.shape, product, dtype=complex)
        start = np.ones(len(gram))
        return float(eigsh(operator, 1, v0=start, tol=1e-3, return_eigenvectors=False)[0])

    high = top(lambda x: blas.zhemv(1.0, gram, x, lower=1))
    try:
        factor = cho_factor(gram, lower=True, overwrite_a=True)
    except LinAlgError:
        return 0.0, high**0.5
    low = top(lambda x: cho_solve(factor, x, check_finite=False)) ** -0.5
    return low * (len(matrix) >= len(gram)), high**0.5
