"""The field of a scan by the source prior: its size, its validation and its expected error.

The prior is learnt several times, each time without some of the positions. The errors at those
positions calibrate the posterior variance of the final prior, which is learnt from all of them.
"""

from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray, spread_indices
from fieldfold.inference.posterior import GaussianPosterior, column_powers, gram
from fieldfold.measurement.sources.band_posterior import posterior_amplitudes
from fieldfold.measurement.sources.dipole_cloud import DipoleCloud, IdealProbes
from fieldfold.measurement.sources.source_learning import (
    ProbeValues,
    SourcePrior,
    learn_finely,
    learn_roughly,
)
from fieldfold.numerics.threads import for_each
from fieldfold.progress import report

_LEARNING_FREQUENCIES = 6
"""More gave no lower error on wire antennas and horns, and each costs as much time."""
_CELL = 0.43 * 2 * np.pi
"""k times the lattice's step, at the highest frequency: just under half a wavelength."""
_MIN_SIZE = 1.8 * _CELL
"""The smallest ball holds a cube of 27 points."""
_EDGE_SHARE, _GROWTH = 0.02, 1.35
"""A ball is enlarged by this factor while its outermost cells hold this share of the variance. One
that is too large costs time, but hardly any accuracy."""
_MAX_WORK = 4e9
"""The squared number of values times the lattice's moments. It allows about half a minute."""
_MAX_MOMENTS = 60_000


@dataclass(frozen=True, eq=False)
class SourceFit:
    """The posterior of a cloud at every frequency, in the units of the values.

    Attributes:
        amplitudes: (F, C) of the cloud's features.
        fitted: (F, M) what they give at the probes.
        variance: (F,) the expected mean square error of a value at the targets.
        held_out: the mean square error of the held-out values over their mean square.
    """

    cloud: DipoleCloud
    amplitudes: ComplexArray
    fitted: ComplexArray
    variance: RealArray
    held_out: float


def is_affordable(values: int, size: float) -> bool:
    """Whether a ball of k a = `size` can be learnt from so many values at each frequency."""
    moments = 6 * 4.19 * (size / _CELL) ** 3
    return moments <= _MAX_MOMENTS and values**2 * moments <= _MAX_WORK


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
    picks = spread_indices(count, _LEARNING_FREQUENCIES)
    few = ProbeValues(data.probes, k[picks], data.values[picks])
    # The prior suits the frequencies that it was learnt at best, so it is tested at others.
    tests = spread_indices(count, _LEARNING_FREQUENCIES - 1)

    def noise_of(prior: SourcePrior) -> RealArray:
        return np.exp(np.interp(k, k[picks], np.log(prior.noise)))

    report("locating the sources")
    lattice, first = _enclosing_lattice(few.only(~folds[0]), *radii, random)
    found = expected = power = 0.0
    for held in folds:
        kept = few.only(~held)
        coarse = first if held is folds[0] else learn_roughly(lattice, kept, random)
        prior = learn_finely(coarse, kept, random)
        noise = noise_of(prior)
        mean, variance, scale = _predictions(
            prior.cloud, data.only(~held), noise, tests, data.probes.only(held)
        )
        weights = level[tests] ** 2
        found += weights @ (abs(mean - data.values[tests][:, held]) ** 2).sum(axis=1)
        expected += weights @ (scale * (variance + noise[tests]) * held.sum())
        power += weights.sum() * held.sum()

    report("finding the sources' moments")
    prior = learn_finely(first, few, random)
    noise = noise_of(prior)
    amplitudes, weights = posterior_amplitudes(prior.cloud, data, noise)
    variance = _predictions(prior.cloud, data, noise, tests, targets)[1]
    scale = np.mean(data.values.conj() * weights, axis=1).real
    variance = found / expected * scale * np.exp(np.interp(k, k[tests], np.log(variance)))
    fitted = (data.values - noise[:, None] * weights) * level[:, None]
    return SourceFit(
        prior.cloud, amplitudes * level[:, None], fitted, variance * level**2, found / power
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
        ):
            return lattice, prior
        radius = larger


def _predictions(
    cloud: DipoleCloud, data: ProbeValues, noise: RealArray, rows: IntArray, targets: IdealProbes
) -> tuple[ComplexArray, RealArray, RealArray]:
    """At some frequencies: the posterior mean at the targets, its mean variance, and their scale.

    The scale is the factor of the whole covariance under which the values are likeliest.
    """
    mean, (variance, scale) = np.empty((len(rows), len(targets)), complex), np.empty((2, len(rows)))

    def predict(place: int) -> None:
        k, values = data.wavenumber[rows[place]], data.values[rows[place]]
        seen, wanted = cloud.features(data.probes, k), cloud.features(targets, k)
        posterior = GaussianPosterior(gram(seen), noise[rows[place]], values)
        mean[place], each = posterior.predict(seen @ wanted.conj().T, column_powers(wanted.T))
        variance[place], scale[place] = (
            each.mean(),
            np.vdot(values, posterior.weights).real / len(values),
        )

    for_each(predict, range(len(rows)))
    return mean, variance, scale
