"""Set-valued AAA: one denominator for many functions (Nakatsukasa, Sete and Trefethen, 2018)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.numerics.barycentric import cardinal_functions, poles, residues
from fieldfold.numerics.row_space import row_norms
from fieldfold.numerics.threads import blocks

_NODES_PER_PEAK, _LOWEST_PEAK = 12, 0.3
"""A step adds one more peak of the error for every so many nodes, if it is at least this fraction
of the highest. More at a time saves steps, but may add needless nodes. Chosen by trial."""


@dataclass(frozen=True, eq=False)
class Rational:
    """A barycentric denominator whose nodes are the samples at `support`, in ascending order."""

    support: IntArray
    weights: ComplexArray

    def basis(self, x: RealArray, at: RealArray | None = None) -> ComplexArray:
        """Its cardinal functions at the samples `x`, or at other points."""
        return cardinal_functions(x[self.support], self.weights, x if at is None else at)


@dataclass(frozen=True, eq=False)
class SampledCurves:
    """Functions (samples, columns) of ascending `x`. Errors in row i count `scale[i]` times."""

    x: RealArray
    values: ComplexArray
    scale: RealArray

    @cached_property
    def _scaled(self) -> ComplexArray:
        return self.values * self.scale[:, None]

    def _scaled_basis(self, rational: Rational) -> ComplexArray:
        # With the nodes' own rows in it, the scaled basis cannot lose rank.
        return rational.basis(self.x) * (self.scale[:, None] / self.scale[rational.support])

    def fit_values(self, rational: Rational) -> ComplexArray:
        """The values at the nodes that fit all the samples best."""
        q, r = _thin_qr(self._scaled_basis(rational))
        return lapack.ztrtrs(r, q.conj().T @ self._scaled)[0] / self.scale[rational.support, None]

    def misfits(self, rational: Rational) -> tuple[ComplexArray, ComplexArray]:
        """The scaled difference at every sample: of the best fit, and of the interpolant."""
        basis, scaled = self._scaled_basis(rational), self._scaled
        q = _thin_qr(basis)[0]
        return scaled - q @ (q.conj().T @ scaled), scaled - basis @ scaled[rational.support]

    def leverage(self, rational: Rational) -> RealArray:
        """How much each sample decides its own value in that fit, from 0 to 1."""
        return (abs(_thin_qr(self._scaled_basis(rational))[0]) ** 2).sum(axis=1)

    def misfit(self, rational: Rational, node_values: ComplexArray) -> ComplexArray:
        """The scaled difference at every sample."""
        return (self.values - rational.basis(self.x) @ node_values) * self.scale[:, None]

    def loewner_factor(self, support: IntArray, tested: IntArray) -> ComplexArray:
        """A square matrix with the singular vectors of the Loewner matrix on the `tested` rows."""
        count, columns = len(support), self.values.shape[1]
        factor = np.zeros((count, count), complex)
        by_column = np.ascontiguousarray(self.values.T)
        for part in blocks(len(tested), max(2**19 // (count * columns), 8)):
            rows = tested[part]
            cauchy = (
                self.scale[rows]
                * self.scale[support, None]
                / (self.x[rows] - self.x[support, None])
            )
            block = by_column[:, rows] - self.values[support, :, None]
            block *= cauchy[:, None]
            stacked = np.concatenate([factor.T, block.reshape(count, -1)], axis=1).T
            factor = np.triu(lapack.zgeqrf(stacked, overwrite_a=True)[0][:count])
        return factor

    def rational_through(self, support: IntArray, tested: IntArray) -> Rational:
        """The interpolant at `support` whose linearised error at `tested` is least."""
        return Rational(
            support, null_vector(self.loewner_factor(support, tested)) * self.scale[support]
        )

    def others(self, support: IntArray) -> IntArray:
        """The samples that are not in `support`."""
        is_other = np.ones(len(self.x), bool)
        is_other[support] = False
        return np.flatnonzero(is_other)


def _thin_qr(matrix: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """Q, and a square whose upper triangle is R. At these sizes SciPy's checks take most time."""
    packed, reflectors = lapack.zgeqrf(matrix)[:2]
    return lapack.zungqr(packed, reflectors)[0], packed[: matrix.shape[1]]


def null_vector(matrix: ComplexArray) -> ComplexArray:
    """The right singular vector of the smallest singular value."""
    *_, right, failed = lapack.zgesvd(matrix)
    if failed:
        raise np.linalg.LinAlgError("the SVD did not converge")
    return right[-1].conj()


def greedy_rationals(
    curves: SampledCurves, max_terms: int
) -> Iterator[tuple[Rational, ComplexArray]]:
    """Rationals of ever more nodes, up to `max_terms`, with their scaled least-squares misfits."""
    rational = Rational(np.array([len(curves.x) // 2]), np.ones(1, complex))
    while True:
        misfit, of_interpolant = curves.misfits(rational)
        yield rational, misfit
        count = len(rational.support)
        if count >= max_terms:
            return
        error = row_norms(of_interpolant)
        error[rational.support] = -1
        # Several peaks of the error are taken at a time, so that the last steps dominate the cost.
        padded = np.concatenate([[-1], error, [-1]])
        peaks = np.flatnonzero((error >= padded[:-2]) & (error >= padded[2:]) & (error >= 0))
        peaks = peaks[np.argsort(-error[peaks])][: 1 + count // _NODES_PER_PEAK]
        peaks = peaks[error[peaks] >= _LOWEST_PEAK * error.max()][: max_terms - count]
        support = np.sort(np.concatenate([rational.support, peaks]))
        rational = curves.rational_through(support, curves.others(support))


def near_poles(x: RealArray, rational: Rational) -> tuple[ComplexArray, RealArray]:
    """The poles nearer to the axis than half of the gap between samples there, and those gaps."""
    found = poles(x[rational.support], rational.weights)
    found = found[(found.real > x[0]) & (found.real < x[-1])]
    gaps = np.diff(x)[np.searchsorted(x, found.real) - 1]
    near = abs(found.imag) < gaps / 2
    return found[near], gaps[near]


def without_spurious_poles(curves: SampledCurves, rational: Rational, threshold: float) -> Rational:
    """Move spurious poles (Froissart doublets) away from the real axis.

    One of the `near_poles` is spurious if its term exceeds `threshold` at fewer than three samples.
    It then fits noise, or a resonance too narrow to be located, and would put a spike of arbitrary
    height between two samples.
    """
    found, gaps = near_poles(curves.x, rational)
    if not len(found):
        return rational
    nodes = curves.x[rational.support]
    strengths = residues(nodes, rational.weights, curves.fit_values(rational), found)
    weights = rational.weights.copy()
    for pole, gap, strength in zip(found, gaps, np.linalg.norm(strengths, axis=1), strict=True):
        if (strength * curves.scale > threshold * abs(curves.x - pole)).sum() < 3:
            moved = complex(pole.real, np.copysign(gap / 2, pole.imag))
            weights *= (nodes - moved) / np.where(nodes == pole, 1e-16, nodes - pole)
    return replace(rational, weights=weights)
