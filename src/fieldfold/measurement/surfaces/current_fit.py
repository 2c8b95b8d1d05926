"""The default fit at one frequency: the likeliest currents, and how far to trust their field.

The currents have an even variance over the surfaces. The fit is then Tikhonov's, with each mode
weighted by its singular value, and is done on the Gram matrix so that no mode need be cut off.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from fieldfold.arrays import ComplexArray, RealArray, spread_indices
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.positions import Positions
from fieldfold.measurement.surfaces.channels import Channel
from fieldfold.measurement.surfaces.radiation_matrix import Emitters
from fieldfold.measurement.surfaces.relevance import reweighted
from fieldfold.numerics.farthest_points import farthest_points
from fieldfold.numerics.kernel_ridge import Levels, Solution, System, best_levels, mean_diagonal
from fieldfold.numerics.operators import squared_norm

_MOST_LEFT_OUT = 1500
_MOST_STEPS = 25


@dataclass(frozen=True, eq=False)
class Fit:
    """Point currents that explain one frequency of a scan.

    Attributes:
        points: (P, 3) those of the surfaces, and then any others.
        moments: (2, P, 3) Z0 J and M, times an area.
        error: the estimated relative L2 error of a further measurement.
        unexplained: the relative size of what currents on the surfaces alone cannot radiate.
        smooth: like `moments`, on the surfaces alone and with the weak modes damped.
        held_out: the relative error of values that were left out, one at a time.
        is_judged: whether the levels and the error are its own, and not a neighbour's.
    """

    points: RealArray
    moments: ComplexArray
    error: float
    unexplained: float
    levels: Levels | None = None
    smooth: ComplexArray | None = None
    held_out: float = 0.0
    is_judged: bool = True


def fit_currents(
    channels: Sequence[Channel],
    surface: Emitters,
    halo: Emitters,
    *,
    elsewhere: Positions,
    power: float,
    most: int,
    earlier: Fit | None,
    is_near: bool,
    smoothing: float | None,
) -> Fit:
    """Fit the channels, and judge the result at the positions `elsewhere`.

    The error is relative to `power`, the field's mean square over the region of those positions.
    The levels and the error come from at most `most` positions. Any others then refine the fit.
    If the frequency `is_near` that of an `earlier` fit and its left-out values fare alike, that
    fit's levels and judgement serve. With `smoothing`, a relative singular value, there are smooth
    currents too.
    """
    at, few = channels[0].positions, channels
    if at.count > most:
        spread = farthest_points(unit_vectors(at.theta, at.phi)[0], most=most)
        few = [channel.subset(spread) for channel in channels]
    systems = [
        System(each.values, each.gram(surface), partial(each.gram, halo, rough=True))
        for each in few
    ]
    start = earlier.levels if earlier else None
    solved = _Solved.of(systems, start) if start and is_near else None
    if not (solved and earlier and 0.6 < solved.held_out / earlier.held_out < 1.6):
        solved = earlier = None  # the old factors are freed first
        solved = _Solved.of(systems, best_levels(systems, start))
        assert solved is not None
    levels, unit = solved.levels, mean_diagonal(systems)
    weight, noise = levels.values(unit)
    emitters = surface.joined(halo, weight) if weight else surface
    if earlier is None:
        # A value that is left out is harder to predict than most, since the plan relied on it. The
        # prior says by how much, and the values that were left out set the scale.
        doubts = [_doubt(*pair, emitters, elsewhere) for pair in zip(few, solved.each, strict=True)]
        ratio = (np.mean(doubts) + noise) / solved.expected
        error = solved.held_out * math.sqrt(ratio * solved.power / (power or solved.power))
    else:
        error = solved.held_out * earlier.error / earlier.held_out
    smooth = None
    if smoothing is not None:
        plain, pairs = unit * 10 ** (levels.plain_noise / 2), zip(few, systems, strict=True)
        smooth = np.sum([_smooth(*pair, surface, smoothing, plain) for pair in pairs], axis=0)
    solutions, held_out = solved.each, solved.held_out
    if weight:  # the surface is not the whole truth, so it pays to learn where the rest is
        emitters = reweighted(emitters, len(surface), few, solutions)
        systems, solutions, solved = [], [], None
        for channel in few:
            gram = channel.gram(emitters, rough=noise > 1e-4 * unit)
            systems.append(System(channel.values, gram))
            solutions.append(Solution.at_least(systems[-1], noise))
    moments = np.zeros((2, len(emitters), 3), complex)
    for whole, channel, system, solution in zip(channels, few, systems, solutions, strict=True):
        unknowns = channel.adjoint(emitters, solution.dual)
        if whole is not channel:
            rough = Solution.at_least(system, noise * max(most / at.count, 0.1))
            unknowns = _refined(whole, channel, emitters, unknowns, rough, noise)
        moments += emitters.moments(unknowns, channel.weights)
    return Fit(
        emitters.points, moments, error, levels.unexplained, levels, smooth, held_out,
        is_judged=earlier is None,
    )  # fmt: skip


@dataclass(frozen=True, eq=False)
class _Solved:
    """The systems' solutions, the values' mean square, and their errors when each is left out.

    `held_out` is the relative size of those, and `expected` their mean variance under the prior.
    """

    levels: Levels
    each: list[Solution]
    power: float
    held_out: float
    expected: float

    @classmethod
    def of(cls, systems: Sequence[System], levels: Levels) -> "_Solved | None":
        found = [Solution.of(one, *levels.values(mean_diagonal(systems))) for one in systems]
        if len(each := [one for one in found if one]) < len(systems):
            return None
        rows = spread_indices(len(each[0].dual), _MOST_LEFT_OUT)
        missed, expected = np.mean([one.left_out(rows) for one in each], axis=(0, 2))
        power = float(np.mean([abs(one.values) ** 2 for one in systems]))
        return cls(levels, each, power, math.sqrt(missed / power) + 1e-15, expected)


def _smooth(
    channel: Channel, system: System, surface: Emitters, smoothing: float, noise: float
) -> ComplexArray:
    """The weak modes that complete a field have strong, rippling currents, which hide faults."""
    diagonal = system.gram.diagonal().real
    strong = (2 * squared_norm(system.gram.T) - diagonal @ diagonal) / diagonal.sum()
    solution = Solution.at_least(system, max(smoothing**2 * strong, noise))
    return surface.moments(channel.adjoint(surface, solution.dual), channel.weights)


def _doubt(channel: Channel, solution: Solution, emitters: Emitters, elsewhere: Positions) -> float:
    """The mean posterior variance of the values `elsewhere`."""
    other = channel.at(elsewhere)
    count = len(other.values)
    covariances = np.zeros((len(solution.dual), count), complex)
    prior, width = 0.0, 2 * len(channel.weights)
    for columns, part in channel.parts(emitters):
        rows = other.matrix(emitters[columns.start // width : columns.stop // width])
        covariances += part @ rows.conj().T
        prior += squared_norm(rows)
    return max(prior - solution.explained(covariances).sum(), 0) / count


def _refined(
    whole: Channel,
    few: Channel,
    emitters: Emitters,
    start: ComplexArray,
    rough: Solution,
    noise: float,
) -> ComplexArray:
    """The fit to all values, by conjugate gradients with the `few` as the preconditioner."""
    whole_operator, few_operator = (each.operator(emitters) for each in (whole, few))

    def normal(unknowns: ComplexArray) -> ComplexArray:
        return whole_operator.adjoint(whole_operator.forward(unknowns)) + noise * unknowns

    def nearly_inverse(unknowns: ComplexArray) -> ComplexArray:
        return (
            unknowns - few_operator.adjoint(rough.solve(few_operator.forward(unknowns)))
        ) / noise

    matrix, preconditioner = (
        LinearOperator((len(start),) * 2, product, dtype=complex)
        for product in (normal, nearly_inverse)
    )
    gradient = whole_operator.adjoint(whole.values - whole_operator.forward(start)) - noise * start
    return start + cg(matrix, gradient, rtol=3e-3, maxiter=_MOST_STEPS, M=preconditioner)[0]
