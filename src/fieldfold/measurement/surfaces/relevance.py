"""Where the currents are strong, learnt from a first fit."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular
from scipy.spatial import KDTree

from fieldfold.measurement.surfaces.channels import Channel
from fieldfold.measurement.surfaces.radiation_matrix import Emitters
from fieldfold.numerics.kernel_ridge import Solution

_PROBES = 32
_NEIGHBOURS = 10


def reweighted(
    emitters: Emitters, split: int, channels: Sequence[Channel], solutions: Sequence[Solution]
) -> Emitters:
    """One of MacKay's updates of each point's variance, pooled over its neighbours.

    A variance grows by the power that the fit found there, over the power that it would find in
    data drawn from its own prior. The points before `split` and those after are pooled apart.
    """
    random, powers = np.random.default_rng(0), np.zeros((2, len(emitters)))
    for channel, solution in zip(channels, solutions, strict=True):
        scale = np.vdot(channel.values, solution.dual).real / len(solution.dual)
        draws = np.exp(2j * np.pi * random.random((len(solution.dual), _PROBES)))
        duals = solve_triangular(solution.factor, draws, lower=True, trans=2, check_finite=False)
        found = channel.adjoint(emitters, np.vstack([solution.dual, np.sqrt(scale) * duals.T]))
        squares = (abs(found) ** 2).reshape(1 + _PROBES, len(emitters), -1).sum(axis=2)
        powers += squares[0], squares[1:].mean(axis=0)
    gains = []
    for part in (slice(split), slice(split, None)):
        points = emitters.points[part]
        near = KDTree(points).query(points, range(1, min(_NEIGHBOURS, len(points)) + 1))[1]
        seen, expected = powers[:, part][:, near].sum(axis=2)
        gains.append(seen / expected)
    return Emitters(emitters.points, emitters.axes * np.sqrt(np.concatenate(gains))[:, None, None])
