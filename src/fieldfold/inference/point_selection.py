"""Greedy choice of the points at which to measure Gaussian fields.

Measuring a point lowers the covariance of the others by one step of a Cholesky factorisation, so
the choice is a pivoted factorisation. Each point measures G independent fields at once.

Reference: Krause, Singh and Guestrin, Near-optimal sensor placements in Gaussian processes,
JMLR 9 (2008), which compares the criteria.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular
from scipy.spatial import KDTree

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.inference.posterior import column_powers, gram
from fieldfold.progress import report

Criterion = Callable[[RealArray, ComplexArray], RealArray]
"""Scores K points from their variances with noise (G, K) and the factors so far (G, steps, K)."""

_REPEATABILITY = 1e-6
"""Noise over variance in `select_by_variance_reduction`: just enough to keep pivots above 0."""
_NUGGET = 1e-3
"""Noise over mean variance in `select_rows`. It lets the choice go on beyond the rank."""
_SHORTLIST = 768
"""The fewest rows in a shortlist. A longer one lasts for more steps, but each step costs more."""
_KEPT_BYTES = 5e8
"""Up to this size the factor of all the rows is kept, and else a shortlist's is computed again."""
_NEARLY_BEST = 0.9
"""A shortlist is renewed when its best variance falls to this fraction of the best outside it."""


def entropy(variance: RealArray, factors: ComplexArray | None = None) -> RealArray:
    """The criterion that takes the least known point, and so maximises the determinant."""
    return np.log(variance).mean(axis=0)


def select_points(
    covariance_row: Callable[[int], ComplexArray],
    variance: RealArray,
    noise: RealArray | float,
    count: int,
    *,
    criterion: Criterion = entropy,
    allowed: BoolArray | bool = True,
    lowest_score: float = -np.inf,
    dtype: type = np.complex128,
) -> tuple[IntArray, ComplexArray]:
    """Take `count` of K points, each the best by `criterion` given those before it.

    Args:
        covariance_row: gives the prior covariances (G, K) of one point with all the points.
        variance: (G, K) the prior variances.
        noise: the variance of a measurement's noise, above 0: one number, or (G, K).
        allowed: (K,) which points may be taken.
        lowest_score: stop early, though not before the first point, if no score reaches this.
        dtype: the precision of the factors, which take most of the memory.

    Returns:
        The indices of the points, best first, and the factors F (G, points, K). The posterior
        covariance of the other points is their prior covariance less F^H F.
    """
    noise, is_open = np.broadcast_to(noise, variance.shape), np.full(variance.shape[1], allowed)
    factors: ComplexArray = np.zeros((len(variance), count, len(is_open)), dtype)
    chosen: list[int] = []
    for step in range(count):
        score = criterion(np.maximum(variance, 0) + noise, factors[:, :step])
        best = int(np.argmax(np.where(is_open, score, -np.inf)))
        if chosen and score[best] < lowest_score:
            break
        chosen.append(best)
        is_open[best] = False
        known = factors[:, None, :step, best].conj() @ factors[:, :step]
        row = covariance_row(best) - known[:, 0]
        pivot = np.sqrt(np.maximum(row[:, best].real, 0) + noise[:, best])
        factors[:, step] = row / pivot[:, None]
        factors[:, step, best] = pivot
        variance = variance - abs(factors[:, step]) ** 2
    return np.array(chosen, np.int64), factors[:, : len(chosen)]


def select_by_variance_reduction(covariances: Sequence[ComplexArray], count: int) -> IntArray:
    """Take `count` points, each the one that removes the most variance from all the points.

    `covariances` holds a whole matrix (K, K) for each field.
    """
    remaining = [matrix.copy() for matrix in covariances]
    prior = np.array([matrix.diagonal().real for matrix in covariances])

    def reduction(variance: RealArray, factors: ComplexArray) -> RealArray:
        for matrix, newest in zip(remaining, factors[:, -1:], strict=True):
            matrix -= newest.conj().T @ newest
        return np.sum([column_powers(matrix) for matrix in remaining] / variance, axis=0)

    def row(index: int) -> ComplexArray:
        return np.array([matrix[index] for matrix in covariances])

    noise = _REPEATABILITY * prior + 1e-300
    return select_points(row, prior, noise, count, criterion=reduction)[0]


def select_rows(matrices: Sequence[ComplexArray], count: int) -> IntArray:
    """Take `count` rows, the same of every tall matrix U, that keep them all well conditioned.

    This is `select_points` for the covariances U U^H: pivoted QR up to the rank, and the greedy
    choice by leverage beyond it. It works on a shortlist of the best rows, and updates the other
    rows only between shortlists, so that most of the work is matrix products.
    """
    size = len(matrices[0])
    singles: list[Any] = [np.ascontiguousarray(u, np.complex64) for u in matrices]
    variances = np.array([np.einsum("ij,ij->i", *[u.view(np.float32)] * 2) for u in singles], float)
    noise, width = _NUGGET * variances.mean(), max(_SHORTLIST, size // 16)
    # With W one of these, the posterior covariance is U U^H - L L^H, where L = U W^H.
    known: list[Any] = [np.empty((count, u.shape[1]), np.complex64) for u in singles]
    is_kept = 8.0 * size * count * len(singles) <= _KEPT_BYTES
    images: Any = np.empty((len(singles), size, count * is_kept), np.complex64)
    chosen: list[int] = []
    while (done := len(chosen)) < count:
        report(f"choosing positions: {done:,} of {count:,}")
        score = entropy(np.maximum(variances, 0) + noise)
        score[chosen] = -np.inf
        order = np.argsort(-score)[: size - done]
        shortlist, outside = order[:width], score[order[width:]].max(initial=-np.inf)
        explained = [
            image[shortlist, :done] if is_kept else u[shortlist] @ w[:done].conj().T
            for u, w, image in zip(singles, known, images, strict=True)
        ]
        grams = np.array(
            [_covariance(u[shortlist], part) for u, part in zip(singles, explained, strict=True)]
        )
        picks, factors = select_points(
            grams.swapaxes(0, 1).__getitem__,
            np.einsum("gii->gi", grams).real.astype(float),
            noise,
            min(count - done, len(shortlist), width // 3),
            lowest_score=outside + np.log(_NEARLY_BEST),
            dtype=np.complex64,
        )
        chosen += shortlist[picks].tolist()
        for index, factor in enumerate(np.triu(factors[..., picks])):
            u, w = singles[index], known[index]
            remainder = u[shortlist[picks]] - explained[index][picks] @ w[:done]
            w[done : len(chosen)] = solve_triangular(factor, remainder, trans=2, check_finite=False)
            image = u @ w[done : len(chosen)].conj().T
            variances[index] -= column_powers(image.T)
            if is_kept:
                images[index, :, done : len(chosen)] = image
    return np.array(chosen)


def _covariance(rows: ComplexArray, explained: ComplexArray) -> ComplexArray:
    """rows rows^H - explained explained^H, with both triangles."""
    lower = gram(rows) - gram(explained) if explained.size else gram(rows)
    return lower + np.tril(lower, -1).conj().T


def farthest_points(
    points: RealArray, *, reach: float = 0.0, max_count: int | None = None
) -> IntArray:
    """An evenly spread subset, which needs no prior: take the point farthest from those taken.

    It stops when no point is beyond `reach`, or `max_count` are taken. Corners and edges come
    first. This is the farthest-first traversal (Gonzalez, 1985).
    """
    tree, distance = KDTree(points), np.full(len(points), np.inf)
    chosen = [int(np.linalg.norm(points - points.mean(axis=0), axis=1).argmax())]
    while distance[chosen[-1]] > reach and len(chosen) <= (max_count or len(points)):
        centre = points[chosen[-1]]
        near = np.array(tree.query_ball_point(centre, distance[chosen[-1]]))
        distance[near] = np.minimum(distance[near], np.linalg.norm(points[near] - centre, axis=1))
        chosen.append(int(distance.argmax()))
    return np.array(chosen[:-1])
