"""Bayesian linear regression, solved in whichever of its two forms is smaller.

The values are y = B z + n. The amplitudes z have the variance `scale`, and the noise n has `ratio`
times that. With fewer values than amplitudes the matrix to factorise is B B^H + ratio, and with
more it is B^H B + ratio. Both give the same posterior.

Reference: MacKay, Bayesian interpolation, Neural Computation 4 (1992).
"""

import math
from functools import cached_property
from typing import Self

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.inference.cross_validation import HeldOut, leave_one_out
from fieldfold.inference.posterior import GaussianPosterior, column_powers, gram
from fieldfold.numerics.operators import squared_norm

LEAST_RATIO = 1e-10
"""For features whose rows have a mean power of 1. Below it, rounding would pass for noise."""
_SETTLED, _MAX_UPDATES = 1.3, 8
"""The ratio is final when an update changes it by 1 dB or less, which the fit hardly feels."""
_TRACE_DRAWS = 24


class LinearFit:
    """The posterior of the amplitudes of `features` (K, N), given `values` (K,).

    Attributes:
        mean: (N,) the posterior mean of the amplitudes.
        residual: (K,) the values less those of the mean.
        scale: the likeliest variance of an amplitude, for this `ratio`.
        evidence: the log marginal likelihood at that scale, without its constant.
    """

    def __init__(
        self,
        features: ComplexArray,
        values: ComplexArray,
        ratio: float,
        products: ComplexArray | None = None,
    ) -> None:
        self.features, self.values, self.ratio = features, values, ratio
        count, unknowns = features.shape
        self._is_wide = count <= unknowns
        if products is None:
            products = gram(features) if self._is_wide else gram(features.T).conj()
        self._products = products
        if self._is_wide:
            self._posterior = GaussianPosterior(products, ratio, values)
            self.mean = self._adjoint(self._posterior.weights)
        else:
            self._posterior = GaussianPosterior(products, ratio, self._adjoint(values))
            self.mean = self._posterior.weights
        self.residual = values - features @ self.mean
        self.scale = (squared_norm(self.mean) + squared_norm(self.residual) / ratio) / count
        determinant = self._posterior.log_determinant + max(count - unknowns, 0) * math.log(ratio)
        self.evidence = -count * math.log(self.scale) - determinant

    def _adjoint(self, values: ComplexArray) -> ComplexArray:
        return (self.features.T @ values.conj()).conj()

    def mean_for(self, values: ComplexArray) -> ComplexArray:
        """The posterior mean (N, ...) that other `values` (K, ...) would give."""
        if self._is_wide:
            return self._adjoint(self._posterior.solve(values))
        return self._posterior.solve(self._adjoint(values))

    @cached_property
    def _diagonal(self) -> RealArray:
        return self.ratio * self._posterior.precision_diagonal()

    def determined(self, random: np.random.Generator) -> RealArray:
        """(N,) how well the values fix each amplitude, from 0 to 1.

        With few values it is Hutchinson's estimate, which is good to a fifth and far quicker.
        """
        if not self._is_wide:
            return np.maximum(1 - self._diagonal, 0)
        white = np.exp(2j * np.pi * random.random((len(self.values), _TRACE_DRAWS)))
        return (
            column_powers(
                self._adjoint(self._posterior.random_weights(white.astype(self.mean.dtype))).T
            )
            / _TRACE_DRAWS
        )

    def next_ratio(self) -> float:
        """The ratio after one of MacKay's updates of the noise and the scale."""
        used = max(float((1 - self._diagonal).sum()), 1e-9)
        noise = squared_norm(self.residual) / max(len(self.values) - used, 1e-9)
        return float(np.clip(noise * used / (squared_norm(self.mean) + 1e-300), LEAST_RATIO, 1e3))

    def settled(self) -> Self:
        """The fit at the likeliest ratio."""
        fit = self
        for _ in range(_MAX_UPDATES):
            if 1 / _SETTLED < (ratio := fit.next_ratio()) / fit.ratio < _SETTLED:
                break
            fit = type(self)(self.features, self.values, ratio, self._products)
        return fit

    def held_out(self, rows: IntArray) -> HeldOut:
        """Predict the value in each of `rows` from all the other values."""
        if self._is_wide:
            error, variance = leave_one_out(self._posterior, rows)
            return HeldOut(error, self.scale * variance)
        leverage = column_powers(self._posterior.whiten(self.features[rows].conj().T))
        remaining = np.maximum(1 - leverage, LEAST_RATIO)
        return HeldOut(self.residual[rows] / remaining, self.scale * self.ratio / remaining)

    def draw_errors(self, count: int, random: np.random.Generator) -> ComplexArray:
        """(N, count) draws of the true amplitudes less their mean."""
        amplitudes = complex_normal(random, len(self.mean), count)
        if not self._is_wide:
            return math.sqrt(self.scale * self.ratio) * self._posterior.random_weights(amplitudes)
        return math.sqrt(self.scale) * (amplitudes - self._mean_of_noisy(amplitudes, random))

    def draw_means(self, count: int, random: np.random.Generator) -> ComplexArray:
        """(N, count) the posterior means of values that are drawn from the prior."""
        amplitudes = complex_normal(random, len(self.mean), count)
        return math.sqrt(self.scale) * self._mean_of_noisy(amplitudes, random)

    def _mean_of_noisy(self, amplitudes: ComplexArray, random: np.random.Generator) -> ComplexArray:
        values = self.features @ amplitudes
        return self.mean_for(values + math.sqrt(self.ratio) * complex_normal(random, *values.shape))


def complex_normal(random: np.random.Generator, *shape: int) -> ComplexArray:
    """Independent circular Gaussian numbers of variance 1."""
    return random.standard_normal((*shape, 2)).view(complex)[..., 0] / math.sqrt(2)
