"""A fast direct solver for matrices whose blocks off the diagonal have low rank.

Recursive skeletonisation: within each box of a tree, a few skeleton points stand for all the
box's interactions with the outside. The other, redundant points then couple to nothing beyond
the box and are eliminated there, and the skeletons of two boxes make up the box above.

Reference: Martinsson and Rokhlin, Journal of Computational Physics 205 (2005).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack, lu_factor, lu_solve, solve_triangular

from fieldfold.arrays import IntArray, RealArray
from fieldfold.numerics.threads import for_each, shared_blocks

Block = Callable[[IntArray, IntArray], NDArray[Any]]
"""The entries at some rows and columns."""
Surroundings = Callable[[IntArray, IntArray], NDArray[Any]]
"""Given a box's points and all points not yet eliminated, a matrix with a column for each of the
former. Its rows span those of A[outside, box] and of the transpose of A[box, outside]."""

_LEAF_SIZE = 160
"""The most points in a box of the lowest level. Larger boxes mean fewer levels but more work."""
_TOP_BOXES = 4
"""Boxes this few are no longer worth compressing."""


@dataclass(frozen=True, eq=False)
class _Box:
    """One elimination. With the box's transformed block [[ss, sr], [rs, rr]]:

    Attributes:
        interpolation: real, (skeleton, redundant).
        inverse: of rr.
        lower: sr times `inverse`.
        upper: `inverse` times rs.
    """

    skeleton: IntArray
    redundant: IntArray
    interpolation: NDArray[Any]
    inverse: NDArray[Any]
    lower: NDArray[Any]
    upper: NDArray[Any]


class SkeletonFactors:
    """An approximate factorisation of a complex matrix with a row and a column for each point.

    `tolerance` is relative to the largest column of a box's surroundings, and at least 1e-7.
    `before_top` is told the size of the last, dense block, and may refuse it.
    """

    def __init__(
        self,
        points: RealArray,
        block: Block,
        surroundings: Surroundings,
        tolerance: float,
        before_top: Callable[[int], None] = lambda size: None,
    ) -> None:
        self._block, self._surroundings, self._tolerance = block, surroundings, tolerance
        self._boxes: list[_Box] = []
        members = _leaves(points)
        # What elimination has made of the diagonal blocks within each box.
        updates: list[list[NDArray[Any]]] = [[] for _ in members]
        while len(members) > _TOP_BOXES:
            members, updates = self._climb(members, updates)
        self._top = np.concatenate(members)
        before_top(len(self._top))
        top = self._diagonal(self._top, [part for parts in updates for part in parts])
        self._top_factors = lu_factor(top.T, overwrite_a=True, check_finite=False)
        self._dtype = top.dtype

    def solve(self, rhs: NDArray[Any], *, transposed: bool = False) -> NDArray[Any]:
        """The solution of A x = rhs, or of the transposed system, for (N, R) `rhs`."""
        solution = np.empty(rhs.shape, self._dtype)

        def solve_columns(part: slice) -> None:
            solution[:, part] = self._sweep(
                np.array(rhs[:, part], self._dtype, order="C"), transposed
            )

        for_each(solve_columns, shared_blocks(rhs.shape[1], 256))
        return solution

    def _sweep(self, x: NDArray[Any], transposed: bool) -> NDArray[Any]:
        for box in self._boxes:
            kept = x[box.skeleton]
            rest = x[box.redundant] - _real_product(box.interpolation.T, kept)
            x[box.skeleton] = kept - (box.upper.T if transposed else box.lower) @ rest
            x[box.redundant] = (box.inverse.T if transposed else box.inverse) @ rest
        # SciPy shifts the pivots in place during a solve, so each thread needs its own.
        factors = self._top_factors[0], self._top_factors[1].copy()
        x[self._top] = lu_solve(factors, x[self._top], int(not transposed), check_finite=False)
        for box in reversed(self._boxes):
            kept = x[box.skeleton]
            rest = x[box.redundant] - (box.lower.T if transposed else box.upper) @ kept
            x[box.redundant] = rest
            x[box.skeleton] = kept - _real_product(box.interpolation, rest)
        return x

    def _climb(
        self, members: list[IntArray], updates: list[list[NDArray[Any]]]
    ) -> tuple[list[IntArray], list[list[NDArray[Any]]]]:
        """Compress every box of a level, and join them in pairs."""
        active = np.sort(np.concatenate(members))
        done: dict[int, tuple[_Box, NDArray[Any]]] = {}

        def compress(index: int) -> None:
            done[index] = self._eliminate(members[index], updates[index], active)

        for_each(compress, range(len(members)))
        self._boxes += [done[index][0] for index in range(len(members))]
        pairs = [(done[index], done[index + 1]) for index in range(0, len(members), 2)]
        return (
            [np.concatenate([box.skeleton for box, _ in pair]) for pair in pairs],
            [[update for _, update in pair] for pair in pairs],
        )

    def _diagonal(self, members: IntArray, updates: list[NDArray[Any]]) -> NDArray[Any]:
        matrix, start = self._block(members, members), 0
        for update in updates:
            matrix[start : start + len(update), start : start + len(update)] = update
            start += len(update)
        return matrix

    def _eliminate(
        self, members: IntArray, updates: list[NDArray[Any]], active: IntArray
    ) -> tuple[_Box, NDArray[Any]]:
        order, interpolation = _interpolate(self._surroundings(members, active), self._tolerance)
        rank = len(interpolation)
        matrix = self._diagonal(members, updates)[order][:, order]
        interpolation = interpolation.astype(matrix.real.dtype)
        matrix[rank:] -= interpolation.T @ matrix[:rank]
        matrix[:, rank:] -= matrix[:, :rank] @ interpolation
        inverse = np.linalg.inv(matrix[rank:, rank:])
        lower, upper = matrix[:rank, rank:] @ inverse, inverse @ matrix[rank:, :rank]
        box = _Box(
            members[order[:rank]], members[order[rank:]], interpolation, inverse, lower, upper
        )
        return box, matrix[:rank, :rank] - lower @ matrix[rank:, :rank]


def _leaves(points: RealArray) -> list[IntArray]:
    """Boxes from halving across the longest side, in an order that keeps siblings together."""
    boxes = [np.arange(len(points))]
    while len(boxes[0]) > _LEAF_SIZE:
        halves = []
        for box in boxes:
            inside = points[box]
            order = np.argsort(inside[:, np.argmax(np.ptp(inside, axis=0))], kind="stable")
            halves += [np.sort(half) for half in np.array_split(box[order], 2)]
        boxes = halves
    return boxes


def _interpolate(matrix: NDArray[Any], tolerance: float) -> tuple[IntArray, RealArray]:
    """A column order and a real T with matrix[:, order[r:]] = matrix[:, order[:r]] T.

    Pivoted Cholesky of the Gram matrix picks the columns that pivoted QR would, several times
    faster, at the price of half the digits.
    """
    parts = np.concatenate([matrix.real, matrix.imag], dtype=float)
    gram = parts.T @ parts
    least = tolerance**2 * gram.diagonal().max()
    factor, pivots, rank, _ = lapack.dpstrf(gram.T, tol=least, overwrite_a=True)
    return pivots - 1, solve_triangular(
        factor[:rank, :rank], factor[:rank, rank:], check_finite=False
    )


def _real_product(real: NDArray[Any], rows: NDArray[Any]) -> NDArray[Any]:
    """A real matrix times a complex one, in half the arithmetic."""
    return (real @ rows.view(real.dtype)).view(rows.dtype)
