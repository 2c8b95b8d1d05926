"""The field of a scan by the source prior: its size, its validation and its expected error.

The prior is learnt several times, each time without some of the positions. The errors at those
positions calibrate the posterior variance of the final prior, which is learnt from all of them.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray, spread_indices
from fieldfold.measurement.sources.cloud_posterior import amplitudes_of, posterior_of, simulated
from fieldfold.measurement.sources.dipole_cloud import DipoleCloud, IdealProbes
from fieldfold.measurement.sources.solved_frequencies import solved_frequencies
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
_ERROR_DRAWS = 4
"""Simulated scans at each frequency. They give the mean error at a hundred targets to a tenth."""
_CELL = 0.43 * 2 * np.pi
"""k times the lattice's step, at the highest frequency: just under half a wavelength."""
_MIN_SIZE = 1.8 * _CELL
"""The smallest ball holds a cube of 27 points."""
_EDGE_SHARE, _GROWTH = 0.02, 1.35
"""A ball is enlarged by this factor while its outermost cells hold this share of the variance. One
that is too large costs time, but hardly any accuracy."""
_MAX_VALUES, _MAX_FEATURE_ENTRIES = 1500, 2e7
"""Of one frequency. They hold the time to about a minute, and each thread's memory to 200 MB."""
_MAX_EXTRA_MOMENTS = 200
"""For each value. A ball grows no larger than this, since so few values could not place sources in
it."""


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
    """At each of P frequencies: the posterior mean, its values, and their expected error."""

    amplitudes: ComplexArray
    at_probes: ComplexArray
    at_targets: ComplexArray
    variance: RealArray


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
    random: np.random.Generator,
) -> SourceFit:
    """Learn the prior, and find the dipoles' moments.

    Args:
        data: the values at any level, by ascending frequency.
        folds: each (M,), the values to hold out together.
        targets: where the error is wanted, spread evenly over that region.
        radii: a first guess of the antenna's radius, and the most that it can be.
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

    report("locating the sources")
    lattice, first = _enclosing_lattice(few.only(~folds[0]), *radii, random)
    found, expected = np.empty((2, len(folds)))
    for index, held in enumerate(folds):
        kept = few.only(~held)
        prior = learn_finely(learn_roughly(lattice, kept, random) if index else first, kept, random)
        noise, tested = noise_of(prior)[tests], data.at(tests)
        solution = _solve(
            prior.cloud, tested.only(~held), noise, data.probes.only(held), random, is_noisy=True
        )
        errors = abs(solution.at_targets - tested.values[:, held]) ** 2
        found[index], expected[index] = weights @ errors.mean(axis=1), weights @ solution.variance

    report("finding the sources' moments")
    # In a small scan, which has several folds, each position may change where the sources are.
    prior = (
        learn_further(prior, few, random) if len(folds) == 1 else learn_finely(first, few, random)
    )
    noise = noise_of(prior)
    rows, interpolation = solved_frequencies(data.values, noise.mean())
    # All the frequencies tell the values at the solved ones, which then have less noise.
    smooth = interpolation[rows] @ np.linalg.lstsq(interpolation, data.values)[0]
    solution = _solve(
        prior.cloud, ProbeValues(data.probes, k[rows], smooth), noise[rows], targets, random
    )
    variance = np.exp(np.interp(k, k[rows], np.log(solution.variance)))
    return SourceFit(
        prior.cloud,
        rows,
        solution.amplitudes * level[rows, None],
        solution.at_probes * level[rows, None],
        level[:, None] * interpolation / level[rows],
        found.sum() / expected.sum() * variance * level**2,
        found,
    )


def _enclosing_lattice(
    data: ProbeValues, radius: float, limit: float, random: np.random.Generator
) -> tuple[DipoleCloud, SourcePrior]:
    """A lattice that holds the sources, if one is affordable, and the prior that it gives."""
    k = data.wavenumber[-1]
    radius = min(max(radius, _MIN_SIZE / k), limit)
    while True:
        cell = min(_CELL / k, radius * _CELL / _MIN_SIZE)
        lattice = DipoleCloud.in_ball(radius, cell)
        prior = learn_roughly(lattice, data, random)
        variance = prior.cloud.variance
        at_edge = np.linalg.norm(prior.cloud.points, axis=1) > radius - 0.7 * cell
        larger = min(_GROWTH * radius, limit)
        is_enclosed = variance[at_edge].sum() < _EDGE_SHARE * variance.sum()
        if (
            is_enclosed
            or larger < radius + cell / 2
            or not is_affordable(len(data.probes), k * larger)
            or _moments(k * larger) > _MAX_EXTRA_MOMENTS * len(data.probes)
        ):
            return lattice, prior
        radius = larger


def _solve(
    cloud: DipoleCloud,
    data: ProbeValues,
    noise: RealArray,
    targets: IdealProbes,
    random: np.random.Generator,
    *,
    is_noisy: bool = False,
) -> _Solution:
    """The posterior at each frequency. With `is_noisy`, the targets are values with noise."""
    count, streams = len(noise), random.spawn(len(noise))
    solution = _Solution(
        np.empty((count, int(cloud.is_used.sum())), np.complex64),
        np.empty_like(data.values),
        np.empty((count, len(targets)), complex),
        np.empty(count),
    )

    def solve(index: int) -> None:
        k, values = data.wavenumber[index], data.values[index]
        seen, wanted = cloud.features(data.probes, k), cloud.features(targets, k)
        posterior = posterior_of(seen, noise[index], values)
        truth, drawn = simulated(seen, noise[index], _ERROR_DRAWS, streams[index])
        found = amplitudes_of(seen, posterior.solve(np.column_stack([values, drawn])))
        solution.amplitudes[index] = found[:, 0]
        solution.at_probes[index] = values - noise[index] * posterior.weights
        solution.at_targets[index] = wanted @ found[:, 0]
        # The values are likeliest under the whole covariance times this factor.
        scale = np.vdot(values, posterior.weights).real / len(values)
        error = np.mean(abs(wanted @ (found[:, 1:] - truth)) ** 2)
        solution.variance[index] = scale * (error + is_noisy * noise[index])

    for_each(solve, range(count))
    return solution
