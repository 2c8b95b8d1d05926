"""The default fit: the likeliest currents at each frequency, and the error of their field.

The currents have an even prior variance over the surfaces. The fit is then Tikhonov's, with each
mode weighted by its singular value, and is done on the Gram matrix so that no mode need be cut off.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from fieldfold.arrays import ComplexArray, RealArray, spread_indices
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.positions import Positions
from fieldfold.inference.cross_validation import leave_one_out
from fieldfold.inference.evidence import Levels, System, best_levels, mean_diagonal
from fieldfold.inference.point_selection import farthest_points
from fieldfold.inference.posterior import GaussianPosterior
from fieldfold.measurement.surfaces.channels import Channel
from fieldfold.measurement.surfaces.covered_region import mean_square
from fieldfold.measurement.surfaces.halo import reweight
from fieldfold.measurement.surfaces.radiation_matrix import SourcePoints
from fieldfold.numerics.operators import squared_norm

_MAX_LEFT_OUT = 1500
"""The mean of this many leave-one-out errors is steady enough, and each costs a solve."""
_NEAR_FREQUENCY, _SIMILAR_ERROR = 1.06, (0.6, 1.6)
"""Frequencies within the first ratio share their levels, if the ratio of their leave-one-out errors
is in the second range. That is about one step of the levels, 5 dB, each way."""
_SINGLE_PRECISION_NOISE = 1e-4
"""With this much noise, relative to its diagonal, a Gram matrix may be in single precision."""
_REFINEMENT_RTOL, _REFINEMENT_STEPS = 3e-3, 25
"""The refinement only corrects a good fit, so it needs few digits."""

_Solution = tuple[Levels, list[GaussianPosterior], float]
"""The levels, the posterior of each channel, and the estimated error."""


@dataclass(frozen=True, eq=False)
class CurrentFit:
    """Point currents that explain one frequency of a scan.

    Attributes:
        points: (P, 3) those of the surfaces, and then those of any halo.
        moments: (2, P, 3) Z0 J and M, times an area.
        error: the estimated relative L2 error of a further measurement.
        unexplained: the relative size of what currents on the surfaces alone cannot radiate.
        has_stray_sources: whether sources near the surfaces explain most of that.
        smooth: like `moments`, on the surfaces alone and with the weak modes damped.
    """

    points: RealArray
    moments: ComplexArray
    error: float
    unexplained: float
    has_stray_sources: bool = False
    smooth: ComplexArray | None = None


@dataclass(frozen=True)
class _Calibration:
    """The levels found at one frequency, its leave-one-out error, and its estimated error."""

    frequency: float
    levels: Levels
    leave_one_out_error: float
    error: float


@dataclass(eq=False)
class CurrentFitter:
    """Fits the frequencies of a scan in ascending order.

    Attributes:
        surface: the currents on the surfaces.
        targets: the positions at which the error is estimated.
        region: many positions in the same region. The error is relative to the mean power there.
        max_positions: the levels and the error come from at most this many of the scan's positions.
            Any others then refine the fit.
        smoothing: the relative singular value below which the modes of `smooth` are damped, or
            None if those currents are not wanted.
    """

    surface: SourcePoints
    targets: Positions
    region: Positions
    max_positions: int
    smoothing: float | None
    _last: _Calibration | None = None

    def fit(self, channels: Sequence[Channel], halo: SourcePoints) -> CurrentFit:
        """Fit one frequency. The `halo` is used only if it makes the values clearly likelier."""
        at, subset = channels[0].positions, channels
        if at.count > self.max_positions:
            points = unit_vectors(at.theta, at.phi)[0]
            chosen = farthest_points(points, max_count=self.max_positions)
            subset = [channel.subset(chosen) for channel in channels]
        systems = [
            System(each.values, each.gram(self.surface), partial(each.gram, halo, rough=True))
            for each in subset
        ]
        reused = self._reuse_levels(systems, channels[0].frequency)
        levels, posteriors, error = reused or self._find_levels(systems, channels, subset, halo)
        unit = mean_diagonal(systems)
        weight, noise = levels.values(unit)
        smooth, emitters = None, self.surface.joined(halo, weight)
        if self.smoothing is not None:
            plain_noise = Levels(None, levels.plain_noise).values(unit)[1]
            damp = partial(_smooth_currents, self.surface, self.smoothing, plain_noise)
            smooth = np.sum(list(map(damp, subset, systems)), axis=0)
        if weight:  # there are sources off the surface, so it pays to learn where they are
            emitters = reweight(emitters, len(self.surface), subset, posteriors)
            del systems, posteriors, reused  # to free their memory first
            rough = noise > _SINGLE_PRECISION_NOISE * unit
            systems = [System(each.values, each.gram(emitters, rough=rough)) for each in subset]
            posteriors = [system.stable_posterior(noise) for system in systems]
        moments = np.zeros((2, len(emitters), 3), complex)
        for index, channel in enumerate(subset):
            unknowns = channel.adjoint(emitters, posteriors[index].weights)
            if subset is not channels:
                # With less noise the subset weighs as much as all the values, up to ten times.
                fraction = max(self.max_positions / at.count, 0.1)
                coarse = systems[index].stable_posterior(fraction * noise)
                unknowns = _refine(channels[index], channel, emitters, unknowns, coarse, noise)
            moments += emitters.moments(unknowns, channel.weights)
        # The halo has found real sources if it lowers the noise by two levels, which is 10 dB.
        has_stray_sources = levels.plain_noise >= levels.noise + 2
        return CurrentFit(
            emitters.points, moments, error, levels.unexplained, has_stray_sources, smooth
        )

    def _reuse_levels(self, systems: Sequence[System], frequency: float) -> _Solution | None:
        """The last levels, with their posteriors and error here, if they suit this frequency."""
        if (last := self._last) and frequency < _NEAR_FREQUENCY * last.frequency:
            with suppress(np.linalg.LinAlgError):
                posteriors, error, _ = _cross_validate(systems, last.levels)
                ratio = error / last.leave_one_out_error
                if _SIMILAR_ERROR[0] < ratio < _SIMILAR_ERROR[1]:
                    return last.levels, posteriors, ratio * last.error
        return None

    def _find_levels(
        self,
        systems: Sequence[System],
        channels: Sequence[Channel],
        subset: Sequence[Channel],
        halo: SourcePoints,
    ) -> _Solution:
        """The likeliest levels, their posteriors, and the error. `systems` are the `subset`'s."""
        levels = best_levels(systems, self._last.levels if self._last else None)
        posteriors, leave_one_out_error, expected = _cross_validate(systems, levels)
        weight, noise = levels.values(mean_diagonal(systems))
        # A value that is left out is harder to predict than most, since the plan relied on it. The
        # prior says by how much, and the leave-one-out errors set the scale.
        at_targets = partial(_posterior_variance, self.surface.joined(halo, weight), self.targets)
        ratio = (np.mean(list(map(at_targets, subset, posteriors))) + noise) / expected
        power = mean_square(channels, self.region)
        error = leave_one_out_error * math.sqrt(ratio * (_power(systems) / power if power else 1))
        self._last = _Calibration(channels[0].frequency, levels, leave_one_out_error, error)
        return levels, posteriors, error


def _power(systems: Sequence[System]) -> float:
    return float(np.mean([abs(system.values) ** 2 for system in systems]))


def _cross_validate(
    systems: Sequence[System], levels: Levels
) -> tuple[list[GaussianPosterior], float, float]:
    """The posteriors, their relative leave-one-out error, and its mean variance under the prior."""
    posteriors = [system.posterior(*levels.values(mean_diagonal(systems))) for system in systems]
    rows = spread_indices(len(systems[0].values), _MAX_LEFT_OUT)
    errors, variances = zip(*(leave_one_out(each, rows) for each in posteriors), strict=True)
    relative = math.sqrt(np.mean(np.abs(errors) ** 2) / _power(systems))
    return posteriors, relative + 1e-15, float(np.mean(variances))


def _smooth_currents(
    surface: SourcePoints, smoothing: float, noise: float, channel: Channel, system: System
) -> ComplexArray:
    """The weak modes that complete a field have strong, rippling currents, which hide faults."""
    diagonal = system.gram.diagonal().real
    # The sum of the squared eigenvalues over their sum is about the size of the strong ones.
    strong = (2 * squared_norm(system.gram.T) - diagonal @ diagonal) / diagonal.sum()
    posterior = system.stable_posterior(max(smoothing**2 * strong, noise))
    return surface.moments(channel.adjoint(surface, posterior.weights), channel.weights)


def _posterior_variance(
    emitters: SourcePoints, targets: Positions, channel: Channel, posterior: GaussianPosterior
) -> float:
    """The mean posterior variance of the channel's values at `targets`."""
    other = channel.at(targets)
    covariances = np.zeros((len(channel.values), len(other.values)), complex)
    prior, width = 0.0, 2 * len(channel.weights)
    for columns, part in channel.parts(emitters):
        rows = other.matrix(emitters[columns.start // width : columns.stop // width])
        covariances += part @ rows.conj().T
        prior += squared_norm(rows)
    return max(prior - squared_norm(posterior.whiten(covariances)), 0) / len(other.values)


def _refine(
    channel: Channel,
    subset: Channel,
    emitters: SourcePoints,
    start: ComplexArray,
    coarse: GaussianPosterior,
    noise: float,
) -> ComplexArray:
    """Fit all values by conjugate gradients, with the fit to the `subset` as preconditioner."""
    whole, part = channel.operator(emitters), subset.operator(emitters)

    def normal(unknowns: ComplexArray) -> ComplexArray:
        return whole.adjoint(whole.forward(unknowns)) + noise * unknowns

    def nearly_inverse(unknowns: ComplexArray) -> ComplexArray:  # by Woodbury's identity
        return (unknowns - part.adjoint(coarse.solve(part.forward(unknowns)))) / noise

    square = partial(LinearOperator, (len(start),) * 2, dtype=complex)
    gradient = whole.adjoint(channel.values - whole.forward(start)) - noise * start
    solve = partial(cg, rtol=_REFINEMENT_RTOL, maxiter=_REFINEMENT_STEPS, M=square(nearly_inverse))
    return start + solve(square(normal), gradient)[0]
