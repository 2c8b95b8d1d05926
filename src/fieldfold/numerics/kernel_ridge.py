"""Ridge regression on a Gram matrix K + w H + s I, with w and s chosen by the data's evidence."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.linalg import LinAlgError, cho_solve, cholesky, solve_triangular

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.numerics.operators import squared_norm
from fieldfold.numerics.threads import blocks

_NOISE_LEVELS = range(-24, 3)
_EXTRA_LEVELS = range(-18, 5)
"""Steps of 5 dB, relative to the first Gram matrix's mean diagonal."""
_CLEAR_GAIN = 8.0
_NEGLIGIBLE = 1e-4
_SINGLE_PRECISION = -7
"""From this level of noise up, single precision is enough to compare levels."""


@dataclass(frozen=True, eq=False)
class System:
    """Values (M,) with the lower triangles of their Gram matrices K and H, in Fortran order."""

    values: ComplexArray
    gram: ComplexArray
    make_extra: Callable[[], ComplexArray] | None = None

    @cached_property
    def extra(self) -> ComplexArray:
        """H, made only if it is needed."""
        return self.make_extra() if self.make_extra else np.zeros_like(self.gram)


@dataclass(frozen=True, eq=False)
class Solution:
    """`factor` is the Cholesky factor of K + w H + s I, and `dual` its inverse times the values."""

    factor: ComplexArray
    dual: ComplexArray

    @classmethod
    def of(
        cls, system: System, weight: float, noise: float, dtype: type = np.complex128
    ) -> "Solution | None":
        """None if rounding keeps the matrix from being positive definite."""
        matrix: ComplexArray = system.gram.astype(dtype, order="F")
        for part in blocks(len(matrix), 64) if weight else ():
            matrix[part.start :, part] += weight * system.extra[part.start :, part]
        matrix[np.diag_indices(len(matrix))] += noise
        try:
            factor = cholesky(matrix, lower=True, overwrite_a=True, check_finite=False)
        except LinAlgError:
            return None
        size = float(abs(system.values).max()) or 1.0  # single precision could underflow
        values: ComplexArray = (system.values / size).astype(dtype)
        dual = cho_solve((factor, True), values, check_finite=False)
        return cls(factor, size * dual.astype(complex))

    @classmethod
    def at_least(cls, system: System, noise: float) -> "Solution":
        """Without H, and with as much more noise as rounding calls for."""
        return cls.of(system, 0, noise) or cls.at_least(system, 10 * noise)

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
        return np.square(np.abs(self.dual[rows] * variance)), variance


@dataclass(frozen=True)
class Levels:
    """The weight w and noise s, as steps; `plain_noise` is the best with no w at all.

    `unexplained` is the size of that noise over the size of the values.
    """

    extra: int | None
    noise: int
    plain_noise: int = 0
    unexplained: float = 0.0

    def values(self, unit: float) -> tuple[float, float]:
        """w and s, where `unit` is the mean diagonal of K."""
        return 0.0 if self.extra is None else 10 ** (self.extra / 2), unit * 10 ** (self.noise / 2)


def mean_diagonal(systems: Sequence[System]) -> float:
    """That of the first Gram matrices."""
    return float(np.concatenate([system.gram.diagonal().real for system in systems]).mean())


def best_levels(systems: Sequence[System], start: Levels | None = None) -> Levels:
    """The levels under which the values are likeliest, at whatever overall scale suits them."""
    unit, count = mean_diagonal(systems), sum(len(system.values) for system in systems)
    energies = {}

    @cache
    def cost(extra: int | None, noise: int) -> float:
        energy = volume = 0.0
        dtype = np.complex64 if noise >= _SINGLE_PRECISION else np.complex128
        for system in systems:
            if (found := Solution.of(system, *Levels(extra, noise).values(unit), dtype)) is None:
                return math.inf
            energy += np.vdot(system.values, found.dual).real
            volume += 2 * np.log(found.factor.diagonal().real).sum(dtype=float)
            del found
        energies[extra, noise] = energy
        return count * math.log(energy) + volume if energy > 0 else math.inf

    first, stride = (start.plain_noise, 1) if start else (-7, 4)
    plain = _descend(lambda level: cost(None, level), first, _NOISE_LEVELS, stride)
    power = sum(squared_norm(system.values) for system in systems)
    unexplained = math.sqrt(
        min(Levels(None, plain).values(unit)[1] * energies[None, plain] / power, 1)
    )
    if unexplained < _NEGLIGIBLE:
        return Levels(None, plain, plain, unexplained)
    # H is tried in the place of the noise. Only if that is likelier are the two balanced.
    extra, noise = int(np.clip(plain + 1, _EXTRA_LEVELS[0], -1)), max(plain - 1, _NOISE_LEVELS[0])
    if start and start.extra is not None and cost(start.extra, start.noise) < cost(extra, noise):
        extra, noise = start.extra, start.noise
    if cost(extra, noise) > cost(None, plain) - _CLEAR_GAIN:
        return Levels(None, plain, plain, unexplained)
    while True:
        before = extra, noise
        extra = _descend(lambda level: cost(level, noise), extra, _EXTRA_LEVELS, 1)  # noqa: B023
        noise = _descend(lambda level: cost(extra, level), noise, _NOISE_LEVELS, 1)  # noqa: B023
        if noise == before[1]:
            return Levels(extra, noise, plain, unexplained)


def _descend(cost: Callable[[int], float], level: int, levels: range, stride: int) -> int:
    """Downhill from `level`, by ever shorter strides. A gain below one does not count."""
    for step in dict.fromkeys((stride, -(-stride // 2), 1)):
        for move in (-step, step):
            start = level
            while level + move in levels and (
                cost(level + move) < cost(level) - 1 or (move > 0 and math.isinf(cost(level)))
            ):
                level += move
            if level != start:
                break
    return level
