"""Learning where on the surfaces, and round them, the currents are strong at all frequencies.

Each point has one variance, which a few frequencies update together by MacKay's rule. Each of them
counts alike, whatever its level. Some positions are held out, and their errors end the learning.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial import KDTree

from fieldfold.arrays import RealArray
from fieldfold.inference.sparse_bayesian import update_variances
from fieldfold.measurement.surfaces.current_posterior import FrequencyFit, Setup
from fieldfold.progress import report

_MAX_ROUNDS, _WORTH_A_ROUND = 8, 0.85
"""Another round follows while the held-out mean square falls to this share, which is 0.7 dB."""
_DRAWS = 32
"""Random vectors for each estimate of a mean power, whose error is then about 1 / sqrt(32)."""
_POOLED = 10
"""A point's update rests on about this many amplitudes: of its neighbours, at every frequency."""
_NOISE_CHANGE = 0.2, 5.0
"""The least and the greatest factor by which the noise variance may change in one round."""
_LEAST_NOISE = 1e-10
"""Over the mean variance of a value. A lower noise would be lost in rounding."""
_IGNORED = 1e6
"""A held value gets this much noise, over the mean variance of a value, and so has no effect."""


def learn_variances(fits: Sequence[FrequencyFit]) -> None:
    """Leave the `fits`, which start with one prior, at the variances that predict them best."""
    random, pool = np.random.default_rng(0), _pooling(fits[0].setup, len(fits))
    for index in range(_MAX_ROUNDS):
        report(f"learning where the currents are: round {index + 1}")
        variances, error = fits[0].variances, _held_error(fits)
        noises = [fit.noise / fit.unit for fit in fits]
        power, determined, changes = zip(*(_statistics(fit, random) for fit in fits), strict=True)
        learnt = update_variances(variances * np.sum(power, 0), np.sum(determined, 0), pool)
        learnt *= variances > 0
        for fit, noise, change in zip(fits, noises, changes, strict=True):
            fit.use(learnt, max(noise * change, _LEAST_NOISE))
        if _held_error(fits) > error:
            for fit, noise in zip(fits, noises, strict=True):
                fit.use(variances, noise)
        if _held_error(fits) > _WORTH_A_ROUND * error:
            return


def _held_error(fits: Sequence[FrequencyFit]) -> float:
    return sum(fit.left_out.held_error for fit in fits)


def _statistics(
    fit: FrequencyFit, random: np.random.Generator
) -> tuple[RealArray, RealArray, float]:
    """What the values that are not held say of each point, and of the noise.

    Returns:
        The power (P,) of the amplitudes that they give, at the likeliest level of the prior; the
        power (P,) that values drawn from the prior would give; and the factor by which the noise
        should change, relative to the prior.
    """
    squares, noise_squares, energy, count = np.zeros((2, len(fit.variances))), np.zeros(2), 0.0, 0
    for matrix, system, is_held in zip(fit.matrices, fit.systems, fit.is_held, strict=True):
        posterior = fit.posterior(system, np.where(is_held, _IGNORED * fit.unit, fit.noise))
        white = np.exp(2j * np.pi * random.random((len(is_held), _DRAWS))) / np.sqrt(_DRAWS)
        drawn = posterior.random_weights(white.astype(posterior.weights.dtype))
        weights = np.vstack([posterior.weights, drawn.T])
        amplitudes = matrix.operator(fit.variances).adjoint(weights)
        each = (abs(amplitudes) ** 2).reshape(len(weights), len(fit.variances), -1).sum(axis=2)
        squares += each[0], each[1:].sum(axis=0)
        each = (abs(weights) ** 2).sum(axis=1)
        noise_squares += each[0], each[1:].sum()
        energy += each[0] * fit.noise + (abs(amplitudes[0]) ** 2).sum()
        count += (~is_held).sum()
    level = energy / count
    change = np.clip(noise_squares[0] / level / noise_squares[1], *_NOISE_CHANGE)
    return squares[0] / level, squares[1], float(change)


def _pooling(setup: Setup, frequencies: int) -> Callable[[RealArray], RealArray]:
    """The sum over each point's nearest ones. The surfaces and the halo are pooled apart."""
    ranks, nearest = range(1, -(-_POOLED // frequencies) + 1), []
    for start, stop in ((0, setup.split), (setup.split, len(setup.emitters))):
        points = setup.emitters.points[start:stop]
        found = KDTree(points).query(points, [min(rank, len(points)) for rank in ranks])[1]
        nearest.append(start + found)
    neighbours = np.concatenate(nearest)
    return lambda values: values[neighbours].sum(axis=1)
