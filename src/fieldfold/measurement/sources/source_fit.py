"""The field of a scan by the source prior: its size, its validation and its expected error.

The prior is learnt several times, each time without some of the positions. The errors at those
positions calibrate the posterior variance of the final prior, which is learnt from all of them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray, spread_indices
from fieldfold.measurement.sources.cloud_posterior import amplitudes_of, posterior_of, simulated
from fieldfold.measurement.sources.dipole_cloud import DipoleCloud, IdealProbes
from fieldfold.measurement.sources.solved_frequencies import frequency_functions, solved_frequencies
from fieldfold.measurement.sources.source_learning import (
    ProbeValues,
    SourcePrior,
    learn_finely,
    learn_further,
    learn_roughly,
)
from fieldfold.numerics.threads import for_each
from fieldfold.progress import report

_FREQUENCIES_BY_VALUES, _FEWEST_FREQUENCIES, _MOST_FREQUENCIES = 115, 4, 12
"""The prior is learnt at so many frequencies over the root of the number of values at each. Many
values need few frequencies to pin the sources down, and each costs more time."""
_TEST_FREQUENCIES = 7
_ERROR_DRAWS = 16
"""Simulated scans at each frequency. They give the error at each target to a quarter."""
_MAX_CREDIT = 0.6
"""Smoothing over frequency is taken to remove at most this share of the squared error, or 4 dB.
The error in the gaps between positions is itself smooth over frequency, and so stays."""
_CELL = 0.43 * 2 * np.pi
"""k times the lattice's step, at the highest frequency: just under half a wavelength."""
_MIN_SIZE = 1.8 * _CELL
"""The smallest ball holds a cube of 27 points."""
_EDGE_SHARE, _GROWTH = 0.02, 1.35
"""A ball is enlarged by this factor while its outermost cells hold this share of the variance. One
that is too large costs time, but hardly any accuracy."""
_EDGE_DEPTH, _CROWDED_EDGE = 0.7, 0.3
"""The outermost cells lie within so many steps of the surface. In a large ball they are fewer than
this share of all the cells."""
_START_OUTSIDE = 0.01
"""A dipole outside the antenna's surfaces starts with this share of the variance of one inside.
That is enough for the first rounds to find a mount, or to show that a surface is wrong."""
_MAX_VALUES, _MAX_FEATURE_ENTRIES = 1000, 2e7
"""Of one frequency. They hold the time to about a minute, and each thread's memory to 200 MB."""
_CLEAR_GAIN = 0.7
"""A larger ball is kept if the held-out mean square falls to this share."""
_NEGLIGIBLE_FUNCTION = 0.01
"""A function of frequency is dropped if noise of this share of the held-out error would hide it."""


@dataclass(frozen=True, eq=False)
class SourceFit:
    """The posterior of a cloud, in the units of the values.

    Attributes:
        rows: (P,) the frequencies that were solved.
        amplitudes: (P, C) of the cloud's features there.
        fitted: (P, M) what they give at the probes.
        interpolation: (F, P) takes a field from those frequencies to all.
        variance: (F,) the expected mean square error of a value at the targets.
        held_out: for each fold, the mean square error of its values over that of all values.
    """

    cloud: DipoleCloud
    rows: IntArray
    amplitudes: ComplexArray
    fitted: ComplexArray
    interpolation: ComplexArray
    variance: RealArray
    held_out: RealArray


class _Solution(NamedTuple):
    """At each of P frequencies: the posterior mean, its values, and their error at each target.

    The values are likeliest under the whole covariance times `scale`, which `variance` includes.
    `freedom` counts the values that the mean follows, and so the share of their noise that it has.
    """

    amplitudes: ComplexArray
    at_probes: ComplexArray
    at_targets: ComplexArray
    variance: RealArray
    scale: RealArray
    freedom: RealArray


def is_affordable(values: int, size: float) -> bool:
    """Whether a ball of k a = `size` can be learnt from so many values at each frequency."""
    return values <= _MAX_VALUES and values * _moments(size) <= _MAX_FEATURE_ENTRIES


def _moments(size: float) -> float:
    """Six at each point of the lattice."""
    return 6 * 4 / 3 * np.pi * (size / _CELL) ** 3


def fit_sources(
    data: ProbeValues,
    folds: list[BoolArray],
    targets: IdealProbes,
    radii: tuple[float, float],
    max_held_out: float,
    random: np.random.Generator,
    boxes: Sequence[RealArray],
) -> SourceFit | None:
    """Learn the prior, and find the dipoles' moments.

    Args:
        data: the values at any level, by ascending frequency.
        folds: each (M,), the values to hold out together.
        targets: where the error is wanted, spread evenly over that region.
        radii: a first guess of the antenna's radius, and the most that it can be.
        max_held_out: there is no fit if the first fold's `held_out` error is larger.
        boxes: the bounds of any surfaces that enclose the antenna. The learning starts there.
    """
    level = np.sqrt(np.mean(abs(data.values) ** 2, axis=1))
    data = replace(data, values=data.values / level[:, None])
    k, count = data.wavenumber, len(level)
    wanted = _FREQUENCIES_BY_VALUES / np.sqrt(len(data.probes))
    wanted = np.clip(wanted, _FEWEST_FREQUENCIES, _MOST_FREQUENCIES)
    few = data.at(spread_indices(count, round(wanted)))
    # The prior suits the frequencies that it was learnt at best, so it is tested at others.
    tests = np.unique((np.arange(_TEST_FREQUENCIES) + 0.6) * count // _TEST_FREQUENCIES).astype(int)
    weights = level[tests] ** 2 / (level[tests] ** 2).sum()

    def noise_of(prior: SourcePrior) -> RealArray:
        return np.exp(np.interp(k, few.wavenumber, np.log(prior.noise)))

    def held_out_errors(prior: SourcePrior, held: BoolArray) -> tuple[float, float]:
        """The mean square error at the `held` values, and their mean ratio to the expected."""
        noise, targets = noise_of(prior)[tests], data.probes.only(held)
        solution = _solve(prior.cloud, data.at(tests).only(~held), noise, targets, random)
        errors = abs(solution.at_targets - data.values[tests][:, held]) ** 2
        expected = solution.variance + (solution.scale * noise)[:, None]
        # A ratio of sums would rest on the one or two positions that leave the widest gaps.
        return np.mean(weights @ errors), np.mean((weights @ errors) / (weights @ expected))

    report("locating the sources")
    lattice, first = _enclosing_lattice(
        few.only(~folds[0]),
        *radii,
        boxes,
        lambda prior: held_out_errors(prior, folds[0])[0],
        random,
    )
    found, ratios = np.empty((2, len(folds)))
    for index, held in enumerate(folds):
        kept = few.only(~held)
        prior = learn_finely(learn_roughly(lattice, kept, random) if index else first, kept, random)
        found[index], ratios[index] = held_out_errors(prior, held)
        if found[0] > max_held_out:
            return None

    report("finding the sources' moments")
    # In a small scan, which has several folds, each position may change where the sources are.
    prior = (
        learn_further(prior, few, random) if len(folds) == 1 else learn_finely(first, few, random)
    )
    noise = noise_of(prior)
    negligible = max(noise.mean(), _NEGLIGIBLE_FUNCTION * found.mean())
    rows, interpolation = solved_frequencies(data.values, negligible)
    # All the frequencies tell the values at the solved ones, which then have less noise. The
    # expected error takes no credit for that, since what was dropped may hold some signal too.
    smooth = interpolation[rows] @ np.linalg.lstsq(interpolation, data.values)[0]
    solution = _solve(prior.cloud, data.at(rows), noise[rows], targets, random, smooth)
    variance = ratios.mean() * np.exp(np.interp(k, k[rows], np.log(solution.variance.mean(axis=1))))
    if len(rows) == count:
        interpolation, variance = _smoothing(solution, noise, variance)
    return SourceFit(
        prior.cloud,
        rows,
        solution.amplitudes * level[rows, None],
        solution.at_probes * level[rows, None],
        level[:, None] * interpolation / level[rows],
        variance * level**2,
        found,
    )


def _smoothing(
    solution: _Solution, noise: RealArray, variance: RealArray
) -> tuple[ComplexArray, RealArray]:
    """The matrix (F, F) that takes noise out of a field solved at all F, and the variance left."""
    fitted, freedom = solution.at_probes, max(solution.freedom.mean(), 1)
    functions = frequency_functions(fitted, (solution.scale * noise).mean(), freedom)
    if functions is None:
        return np.eye(len(fitted), dtype=complex), variance
    projection = functions @ functions.conj().T
    removed = np.mean(abs(fitted - projection @ fitted) ** 2)
    return projection, variance * (1 - min(removed / variance.mean(), _MAX_CREDIT))


def _enclosing_lattice(
    data: ProbeValues,
    radius: float,
    limit: float,
    boxes: Sequence[RealArray],
    held_out_error: Callable[[SourcePrior], float],
    random: np.random.Generator,
) -> tuple[DipoleCloud, SourcePrior]:
    """A lattice that holds the sources, if one is affordable, and the prior that it gives."""
    k = data.wavenumber[-1]

    def learnt(radius: float) -> tuple[DipoleCloud, SourcePrior]:
        lattice = DipoleCloud.in_ball(radius, min(_CELL / k, radius * _CELL / _MIN_SIZE))
        lattice = lattice.favouring(boxes, _START_OUTSIDE) if boxes else lattice
        return lattice, learn_roughly(lattice, data, random)

    radius = min(max(radius, _MIN_SIZE / k), limit)
    lattice, prior = learnt(radius)
    while True:
        cell, larger = lattice.cell[0], min(_GROWTH * radius, limit)
        at_edge = np.linalg.norm(prior.cloud.points, axis=1) > radius - _EDGE_DEPTH * cell
        share = prior.cloud.variance[at_edge].sum() / prior.cloud.variance.sum()
        can_grow = larger >= radius + cell / 2 and is_affordable(len(data.probes), k * larger)
        if share < _EDGE_SHARE or not can_grow:
            return lattice, prior
        wider = learnt(larger)
        # Too few values leave variance everywhere, and then a larger ball only costs time. But
        # while much of it crowds at the edge, the ball may be far too small to gain yet.
        if share < _CROWDED_EDGE and held_out_error(wider[1]) > _CLEAR_GAIN * held_out_error(prior):
            return lattice, prior
        (lattice, prior), radius = wider, larger


def _solve(
    cloud: DipoleCloud,
    data: ProbeValues,
    noise: RealArray,
    targets: IdealProbes,
    random: np.random.Generator,
    smooth: ComplexArray | None = None,
) -> _Solution:
    """The posterior at each frequency. Its mean is that of the `smooth` values, if given."""
    count, streams = len(noise), random.spawn(len(noise))
    solution = _Solution(
        np.empty((count, int(cloud.is_used.sum())), np.complex64),
        np.empty_like(data.values),
        np.empty((count, len(targets)), complex),
        np.empty((count, len(targets))),
        np.empty(count),
        np.empty(count),
    )

    def solve(index: int) -> None:
        k, values = data.wavenumber[index], data.values[index]
        seen, wanted = cloud.features(data.probes, k), cloud.features(targets, k)
        posterior = posterior_of(seen, noise[index], values)
        truth, drawn = simulated(seen, noise[index], _ERROR_DRAWS, streams[index])
        fitted = values if smooth is None else smooth[index]
        weights = posterior.solve(np.column_stack([fitted, drawn]))
        found = amplitudes_of(seen, weights)
        solution.amplitudes[index] = found[:, 0]
        solution.at_probes[index] = fitted - noise[index] * weights[:, 0]
        solution.at_targets[index] = wanted @ found[:, 0]
        solution.scale[index] = np.vdot(values, posterior.weights).real / len(values)
        error = np.mean(abs(wanted @ (found[:, 1:] - truth)) ** 2, axis=1)
        solution.variance[index] = solution.scale[index] * error
        solution.freedom[index] = len(values) - noise[index] * posterior.precision_diagonal().sum()

    for_each(solve, range(count))
    return solution
