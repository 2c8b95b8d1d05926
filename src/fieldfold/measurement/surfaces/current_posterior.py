"""One frequency of a scan: its posterior under given variances of the currents, and its errors.

With an even variance over the surfaces the fit is Tikhonov's, with each mode weighted by its
singular value. It is done on the Gram matrix, so that no mode need be cut off.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from fieldfold.arrays import BoolArray, ComplexArray, RealArray
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.positions import Positions
from fieldfold.inference.cross_validation import leave_one_out
from fieldfold.inference.evidence import Levels, System, best_levels, mean_diagonal
from fieldfold.inference.point_selection import farthest_points
from fieldfold.inference.posterior import GaussianPosterior
from fieldfold.measurement.surfaces.channel_matrix import ChannelMatrix
from fieldfold.measurement.surfaces.channels import Channel
from fieldfold.measurement.surfaces.radiation_matrix import SourcePoints
from fieldfold.numerics.operators import Operator, squared_norm

_SINGLE_PRECISION_NOISE = 1e-4
"""With this much noise, relative to its diagonal, a Gram matrix may be in single precision."""
_LARGE = 500
"""A Gram matrix with fewer rows is always in double precision, since it takes little time."""
_AMPLE, _ALIKE = 1000, 2.0
"""So many values settle a level, and two polarisations within this ratio of power have the same."""
_MAX_LEFT_OUT = 2000
"""The mean of this many leave-one-out errors is steady enough, and each costs a solve."""
_REFINEMENT_RTOL, _REFINEMENT_STEPS = 3e-3, 25
"""The refinement only corrects a good fit, so it needs few digits."""


@dataclass(frozen=True, eq=False)
class Setup:
    """What all the frequencies of a scan have in common.

    Attributes:
        emitters: the currents on the surfaces, and from the point `split` on those of the halo.
        targets: the positions at which the error is estimated.
        max_positions: the prior and the error come from at most this many of the scan's positions.
            Any others then refine the fit.
        held: the positions from which the prior is not learnt, so that they can test it.
    """

    emitters: SourcePoints
    split: int
    targets: Positions
    max_positions: int
    held: Positions

    def even(self, halo: float = 0.0) -> RealArray:
        """(P,) a variance of 1 on the surfaces, and of `halo` beyond."""
        return np.where(np.arange(len(self.emitters)) < self.split, 1.0, halo)


@dataclass(frozen=True)
class LeftOut:
    """Leave-one-out errors: their mean square over that of the values, at all the positions and at
    the held ones, and the mean variance that the prior gives them."""

    error: float
    held_error: float
    variance: float


class FrequencyFit:
    """The channels of one frequency. Set a prior by `find_halo` or `use`, and then its noise.

    Attributes:
        matrices, systems, posteriors, is_held: for each channel, at the positions in use.
        variances: (P,) of the prior.
        noise: the variance of the noise, in the units of `systems`.
    """

    variances: RealArray
    systems: list[System]
    noise: float
    posteriors: list[GaussianPosterior]
    left_out: LeftOut

    def __init__(self, channels: Sequence[Channel], setup: Setup, max_bytes: float) -> None:
        self.channels, self.setup, self._max_bytes = channels, setup, max_bytes
        at, subset = channels[0].positions, channels
        if at.count > setup.max_positions:
            points = unit_vectors(at.theta, at.phi)[0]
            chosen = farthest_points(points, max_count=setup.max_positions)
            subset = [channel.subset(chosen) for channel in channels]
        self.matrices = [self._matrix(channel) for channel in subset]
        self.is_held: list[BoolArray] = [channel.is_among(setup.held) for channel in subset]
        self.power = float(np.mean(abs(np.concatenate([each.values for each in subset])) ** 2))
        self._is_large, self._is_rough = len(subset[0].values) > _LARGE, False

    def _matrix(self, channel: Channel) -> ChannelMatrix:
        share, setup = self._max_bytes / len(self.channels), self.setup
        return ChannelMatrix(channel, setup.emitters, split=setup.split, max_bytes=share)

    @property
    def unit(self) -> float:
        """The mean variance of a value under the prior."""
        return mean_diagonal(self.systems)

    def _witnesses(self) -> list[System]:
        """The systems from which levels are found: one of two alike is enough if it is large."""
        powers = [squared_norm(system.values) for system in self.systems]
        is_ample = len(self.systems[0].values) > _AMPLE and max(powers) < _ALIKE * min(powers)
        return self.systems[:1] if is_ample else self.systems

    def find_halo(self, start: Levels | None) -> Levels:
        """Take the even prior, with the likeliest noise and, if it clearly helps, halo."""
        even = self.setup.even()
        self.systems = [
            System(each.channel.values, each.gram(even), partial(each.gram, 1 - even, rough=True))
            for each in self.matrices
        ]
        levels = best_levels(self._witnesses(), start)
        weight, noise = levels.values(self.unit)
        self.variances = self.setup.even(weight)
        for index, system in enumerate(self.systems):
            if weight:
                np.add(system.gram, weight * system.extra, out=system.gram)
            self.systems[index] = System(system.values, system.gram)
        self.set_noise(noise)
        return levels

    def use(self, variances: RealArray, noise: float) -> None:
        """Take these variances, with a `noise` that is given over the mean variance of a value."""
        self.systems, self.posteriors = [], []  # to free their memory first
        self.variances = variances
        self._is_rough = self._is_large and noise >= _SINGLE_PRECISION_NOISE
        self.systems = [
            System(each.channel.values, each.gram(variances, rough=self._is_rough))
            for each in self.matrices
        ]
        self.set_noise(noise * self.unit)

    def find_noise(self, start: Levels) -> Levels:
        """Take the likeliest noise for the present variances."""
        levels = best_levels(self._witnesses(), start)
        if self._is_rough and levels.values(1)[1] < _SINGLE_PRECISION_NOISE / 2:
            self.use(self.variances, levels.values(1)[1])
            return self.find_noise(levels)
        if not math.isclose(noise := levels.values(self.unit)[1], self.noise):
            self.set_noise(noise)
        return levels

    def set_noise(self, noise: float) -> None:
        """Solve, and cross-validate."""
        self.noise, self.posteriors = noise, []
        self.posteriors = [self.posterior(system, noise) for system in self.systems]
        found = []
        for posterior, is_held in zip(self.posteriors, self.is_held, strict=True):
            rows = None
            if len(is_held) > _MAX_LEFT_OUT:
                rows = np.random.default_rng(0).permutation(len(is_held))[:_MAX_LEFT_OUT]
            error, variance = leave_one_out(posterior, rows)
            found.append([abs(error) ** 2, variance, is_held if rows is None else is_held[rows]])
        squares, variance, held = np.concatenate(found, axis=1)
        squares = squares * self._scale**2 / self.power + 1e-30
        held_error = np.average(squares, weights=held if held.any() else None)
        self.left_out = LeftOut(float(squares.mean()), float(held_error), float(variance.mean()))

    @property
    def _scale(self) -> float:
        """Posteriors are of the values over this, which cannot underflow in single precision."""
        return math.sqrt(self.power) or 1.0

    def posterior(self, system: System, noise: RealArray | float) -> GaussianPosterior:
        """That of one channel's values, scaled to a mean square of 1."""
        is_rough = self._is_large and np.min(noise) >= _SINGLE_PRECISION_NOISE * self.unit
        dtype = np.complex64 if is_rough else np.complex128
        return system.stable_posterior(noise, dtype=dtype, scale=self._scale)

    def target_variance(self) -> float:
        """The mean posterior variance of a value at the targets, without its noise."""
        variances = [
            matrix.posterior_variance(
                self.variances,
                posterior,
                matrix.channel.at(self.setup.targets),
                rough=posterior.weights.dtype == np.complex64,
            )
            for matrix, posterior in zip(self.matrices, self.posteriors, strict=True)
        ]
        return float(np.mean(variances))

    def moments(self) -> ComplexArray:
        """(2, P, 3) the likeliest Z0 J and M, given all the values."""
        total = np.zeros((2, len(self.variances), 3), complex)
        for index, (channel, matrix) in enumerate(zip(self.channels, self.matrices, strict=True)):
            part = matrix.operator(self.variances)
            amplitudes = self._scale * part.adjoint(self.posteriors[index].weights)
            if matrix.channel is not channel:
                # With less noise the subset weighs as much as all the values, up to ten times.
                fraction = max(self.setup.max_positions / channel.positions.count, 0.1)
                coarse = self.systems[index].stable_posterior(fraction * self.noise)
                whole = self._matrix(channel).operator(self.variances)
                amplitudes = _refine(channel.values, whole, part, amplitudes, coarse, self.noise)
            total += matrix.moments(self.variances, amplitudes)
        return total

    def smooth_moments(self, smoothing: float, noise: float) -> ComplexArray:
        """(2, points of the surfaces, 3) under the even prior, with the weak modes damped.

        The weak modes that complete a field have strong, rippling currents, which hide faults.

        Args:
            smoothing: the relative singular value below which modes are damped.
            noise: over the mean variance of a value.
        """
        even, parts = self.setup.even(), []
        for matrix, system in zip(self.matrices, self.systems, strict=True):
            if not np.array_equal(even, self.variances):
                system = System(system.values, matrix.gram(even))
            diagonal = system.gram.diagonal().real
            # The sum of the squared eigenvalues over their sum is about the size of a strong one.
            strong = (2 * squared_norm(system.gram.T) - diagonal @ diagonal) / diagonal.sum()
            damped = system.stable_posterior(max(smoothing**2 * strong, noise * diagonal.mean()))
            parts.append(matrix.moments(even, matrix.operator(even).adjoint(damped.weights)))
        return np.sum(parts, axis=0)[:, : self.setup.split]


def _refine(
    values: ComplexArray,
    whole: Operator,
    part: Operator,
    start: ComplexArray,
    coarse: GaussianPosterior,
    noise: float,
) -> ComplexArray:
    """Fit all `values` by conjugate gradients, with the fit to a `part` as preconditioner."""

    def normal(unknowns: ComplexArray) -> ComplexArray:
        return whole.adjoint(whole.forward(unknowns)) + noise * unknowns

    def nearly_inverse(unknowns: ComplexArray) -> ComplexArray:  # by Woodbury's identity
        return (unknowns - part.adjoint(coarse.solve(part.forward(unknowns)))) / noise

    square = partial(LinearOperator, (len(start),) * 2, dtype=complex)
    gradient = whole.adjoint(values - whole.forward(start)) - noise * start
    solve = partial(cg, rtol=_REFINEMENT_RTOL, maxiter=_REFINEMENT_STEPS, M=square(nearly_inverse))
    return start + solve(square(normal), gradient)[0]
