"""Ridge regression on a Gram matrix K + w H + s I, with w and s chosen by the data's evidence."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import blas, cho_solve, lapack, solve_triangular

from fieldfold.arrays import ComplexArray, IntArray, RealArray

_NOISE_LEVELS = range(-24, 3)
_EXTRA_LEVELS = range(-18, 5)
"""Steps of 5 dB, relative to the first Gram matrix's mean diagonal."""
_CLEAR_GAIN = 8.0


@dataclass(frozen=True, eq=False)
class System:
    """Values (M,) with the lower triangles of their Gram matrices K and H, in Fortran order."""

    values: ComplexArray
    gram: ComplexArray
    extra: ComplexArray


@dataclass(frozen=True, eq=False)
class Solution:
    """`factor` is the Cholesky factor of K + w H + s I, and `dual` its inverse times the values."""

    factor: ComplexArray
    dual: ComplexArray

    @classmethod
    def of(cls, system: System, weight: float, noise: float) -> "Solution | None":
        """None if rounding keeps the matrix from being positive definite."""
        matrix = system.gram.copy(order="F")
        if weight:
            blas.zaxpy(system.extra.ravel(order="F"), matrix.ravel(order="F"), a=weight)
        matrix[np.diag_indices(len(matrix))] += noise
        factor, failure = lapack.zpotrf(matrix, lower=1, overwrite_a=1)
        if failure:
            return None
        return cls(factor, cho_solve((factor, True), system.values, check_finite=False))

    def solve(self, values: ComplexArray) -> ComplexArray:
        """The matrix's inverse times `values`."""
        return cho_solve((self.factor, True), values, check_finite=False)

    def explained(self, covariances: ComplexArray) -> RealArray:
        """How far the values lower the variance of others, given covariances (M, K) with them."""
        whitened = solve_triangular(self.factor, covariances, lower=True, check_finite=False)
        return (abs(whitened) ** 2).sum(axis=0)

    def left_out(self, rows: IntArray) -> tuple[RealArray, RealArray]:
        """For each of some `rows`, the squared error if it alone is left out, and its variance."""
        units = np.zeros((len(self.dual), len(rows)), complex)
        units[rows, np.arange(len(rows))] = 1
        variance = 1 / self.explained(units)
        return abs(self.dual[rows] * variance) ** 2, variance


@dataclass(frozen=True)
class Levels:
    """The weight w and noise s, as steps; `plain_noise` is the best with no w at all."""

    extra: int | None
    noise: int
    plain_noise: int

    def values(self, unit: float) -> tuple[float, float]:
        """w and s, where `unit` is the mean diagonal of K."""
        return 0.0 if self.extra is None else 10 ** (self.extra / 2), unit * 10 ** (self.noise / 2)


def mean_diagonal(systems: Sequence[System]) -> float:
    """That of the first Gram matrices."""
    return float(np.concatenate([system.gram.diagonal().real for system in systems]).mean())


def best_levels(systems: Sequence[System], start: Levels | None = None) -> Levels:
    """The levels under which the values are likeliest, at whatever overall scale suits them."""
    unit, count = mean_diagonal(systems), sum(len(system.values) for system in systems)

    @cache
    def cost(extra: int | None, noise: int) -> float:
        energy = volume = 0.0
        for system in systems:
            if (found := Solution.of(system, *Levels(extra, noise, 0).values(unit))) is None:
                return math.inf
            energy += np.vdot(system.values, found.dual).real
            volume += 2 * np.log(found.factor.diagonal().real).sum()
            del found
        return count * math.log(energy) + volume if energy > 0 else math.inf

    first, stride = (start.plain_noise, 1) if start else (-8, 2)
    plain = _descend(lambda level: cost(None, level), first, _NOISE_LEVELS, stride)
    # H is tried in the place of the noise. Only if that is likelier are the two balanced.
    extra, noise = int(np.clip(plain + 1, _EXTRA_LEVELS[0], -1)), max(plain - 1, _NOISE_LEVELS[0])
    if start and start.extra is not None and cost(start.extra, start.noise) < cost(extra, noise):
        extra, noise = start.extra, start.noise
    if cost(extra, noise) > cost(None, plain) - _CLEAR_GAIN:
        return Levels(None, plain, plain)
    while True:
        before = extra, noise
        extra = _descend(lambda level: cost(level, noise), extra, _EXTRA_LEVELS, 1)  # noqa: B023
        noise = _descend(lambda level: cost(extra, level), noise, _NOISE_LEVELS, 1)  # noqa: B023
        if noise == before[1]:
            return Levels(extra, noise, plain)


def _descend(cost: Callable[[int], float], level: int, levels: range, stride: int) -> int:
    """Downhill from `level`, by strides and then single steps. A gain below one does not count."""
    for step in dict.fromkeys((stride, 1)):
        for move in (-step, step):
            start = level
            while level + move in levels and (
                cost(level + move) < cost(level) - 1 or (move > 0 and math.isinf(cost(level)))
            ):
                level += move
            if level != start:
                break
    return level
