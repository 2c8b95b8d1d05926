"""The covariance K + w H + s I under which some values are likeliest.

K is the main prior, H is a second one that may not be needed, and s is the noise variance. Choosing
w and s by the marginal likelihood is the evidence approximation (MacKay, Bayesian interpolation,
Neural Computation 4, 1992). Each trial costs a factorisation, so the search takes steps of 5 dB.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.inference.posterior import GaussianPosterior
from fieldfold.numerics.operators import squared_norm
from fieldfold.numerics.threads import blocks

_NOISE_LEVELS = range(-24, 3)
"""From -120 dB, near the limit of double precision, to +10 dB of the mean diagonal of K."""
_EXTRA_LEVELS = range(-18, 5)
"""The weight of H, from -90 dB to +20 dB."""
_SINGLE_PRECISION = -7
"""From this noise level (-35 dB) up, single precision is enough. So the search starts here."""
_CLEAR_GAIN = 8.0
"""H is used only if it adds this much to the log evidence: odds of about 3000 to 1."""
_NEGLIGIBLE = 1e-4
"""H is not tried if K leaves less of the values unexplained (-80 dB), which saves forming it."""


@dataclass(frozen=True, eq=False)
class System:
    """Values (M,) with the lower triangles of their covariances K and H, in Fortran order."""

    values: ComplexArray
    gram: ComplexArray
    make_extra: Callable[[], ComplexArray] | None = None

    @cached_property
    def extra(self) -> ComplexArray:
        """H, made only if it is needed."""
        return self.make_extra() if self.make_extra else np.zeros_like(self.gram)

    def posterior(
        self,
        weight: float,
        noise: RealArray | float,
        *,
        dtype: type = np.complex128,
        scale: float = 1.0,
    ) -> GaussianPosterior:
        """Given the values over `scale`. Raises LinAlgError if the noise is below the rounding."""
        matrix: ComplexArray = self.gram.astype(dtype, order="F")
        for part in blocks(len(matrix), 64) if weight else ():  # in blocks, to save memory
            matrix[part.start :, part] += weight * self.extra[part.start :, part]
        return GaussianPosterior(matrix, noise, self.values / scale, overwrite=True)

    def stable_posterior(
        self, noise: RealArray | float, *, dtype: type = np.complex128, scale: float = 1.0
    ) -> GaussianPosterior:
        """The posterior without H, and with as much more noise as rounding makes necessary."""
        while True:
            try:
                return self.posterior(0, noise, dtype=dtype, scale=scale)
            except np.linalg.LinAlgError:
                noise = 10 * noise


@dataclass(frozen=True)
class Levels:
    """The weight w and the noise s, in steps of 5 dB.

    Attributes:
        extra: the level of w, or None if H is not used.
        noise: the level of s over the mean diagonal of K.
        plain_noise: the best level of s without H.
        unexplained: the RMS of that noise over the RMS of the values.
    """

    extra: int | None
    noise: int
    plain_noise: int = 0
    unexplained: float = 0.0

    @classmethod
    def near(cls, noise: float) -> "Levels":
        """Those without H whose s is nearest to `noise` times the mean diagonal of K."""
        level = int(np.clip(round(2 * math.log10(noise)), _NOISE_LEVELS[0], _NOISE_LEVELS[-1]))
        return cls(None, level, level)

    def values(self, unit: float) -> tuple[float, float]:
        """w and s, where `unit` is the mean diagonal of K."""
        return 0.0 if self.extra is None else 10 ** (self.extra / 2), unit * 10 ** (self.noise / 2)


def mean_diagonal(systems: Sequence[System]) -> float:
    """The mean diagonal of K over all the systems."""
    return float(np.concatenate([system.gram.diagonal().real for system in systems]).mean())


def best_levels(systems: Sequence[System], start: Levels | None = None) -> Levels:
    """The levels that the systems share, with the overall scale of the covariance left free.

    `start`, the levels of similar systems, shortens the search.
    """
    unit, count = mean_diagonal(systems), sum(len(system.values) for system in systems)
    # Values of norm 1 cannot underflow in single precision.
    scale = math.sqrt(sum(squared_norm(system.values) for system in systems)) or 1.0
    energies = {}

    @cache
    def cost(extra: int | None, noise: int) -> float:
        """Minus the log evidence, at the best overall scale."""
        energy = log_determinant = 0.0
        dtype = np.complex64 if noise >= _SINGLE_PRECISION else np.complex128
        weight, variance = Levels(extra, noise).values(unit)
        for system in systems:
            try:
                found = system.posterior(weight, variance, dtype=dtype, scale=scale)
            except np.linalg.LinAlgError:
                return math.inf
            energy += np.vdot(system.values, found.weights).real / scale
            log_determinant += found.log_determinant
            del found  # so that only one factor is in memory at a time
        energies[extra, noise] = energy
        return count * math.log(energy) + log_determinant if energy > 0 else math.inf

    first, stride = (start.plain_noise, 1) if start else (_SINGLE_PRECISION, 4)
    plain = _descend(lambda level: cost(None, level), first, _NOISE_LEVELS, stride)
    unexplained = math.sqrt(min(Levels(None, plain).values(unit)[1] * energies[None, plain], 1))
    if unexplained < _NEGLIGIBLE or not any(system.make_extra for system in systems):
        return Levels(None, plain, plain, unexplained)
    # H is tried in the place of the noise. Only if that is likelier are the two balanced.
    extra, noise = int(np.clip(plain + 1, _EXTRA_LEVELS[0], -1)), max(plain - 1, _NOISE_LEVELS[0])
    if start and start.extra is not None and cost(start.extra, start.noise) < cost(extra, noise):
        extra, noise = start.extra, start.noise
    if cost(extra, noise) > cost(None, plain) - _CLEAR_GAIN:
        return Levels(None, plain, plain, unexplained)
    while True:
        before = noise
        extra = _descend(lambda level: cost(level, noise), extra, _EXTRA_LEVELS, 1)  # noqa: B023
        noise = _descend(lambda level: cost(extra, level), noise, _NOISE_LEVELS, 1)  # noqa: B023
        if noise == before:
            return Levels(extra, noise, plain, unexplained)


def _descend(cost: Callable[[int], float], level: int, levels: range, stride: int) -> int:
    """Go downhill from `level`, by ever shorter strides. A gain below one does not count."""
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
