"""Learning where a cloud's dipoles are, and along which axes, from a few frequencies together.

Each dipole has a 3 x 3 covariance that is the same at all frequencies, while its moment is not.
The update is the matrix form of MacKay's, in `fieldfold.inference.sparse_bayesian`. The noise
starts high and is lowered round by round, so that the strong sources are found before the weak.
The schedule trades time against error, and was chosen by trial on wire antennas and horns.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.measurement.sources.cloud_posterior import (
    amplitudes_of,
    posterior_of,
    simulated,
    sketched,
)
from fieldfold.measurement.sources.dipole_cloud import DipoleCloud, IdealProbes
from fieldfold.numerics.threads import for_each

_FIRST_NOISE, _LEAST_NOISE = 1e-2, 1e-7
"""As shares of the values' power. With less than the last, the features' rounding would show."""
_NOISE_CHANGE = 0.3, 3.0
"""The least and the greatest factor by which the noise variance may change in one round."""
_ROUGH_ROUNDS = 6
_REFINEMENTS = (240, 8, 3), (240, 4, 2), (120, 4, 3)
"""How many dipoles are split, into how many, and the rounds that follow. The other dipoles are too
weak for their exact place to matter."""
_ROUNDS_WITH_MORE_VALUES = 2
_ISOTROPIC_SHARE = 0.05
"""This share of a dipole's variance is spread over all axes, so that no axis is lost for good."""
_NEGLIGIBLE_OVER_NOISE = 1.0
"""The weakest moments are dropped while their variance is below this many times the noise's."""
_MAX_NEGLIGIBLE = 0.01
"""While the noise is still high, no more than this share of the variance is dropped in a round."""
_TRACE_DRAWS = 8
"""So many simulated scans show how well the values determine each moment, to about a tenth."""


@dataclass(frozen=True, eq=False)
class ProbeValues:
    """What `probes` read at some wavenumbers (F,): `values` (F, M), each row near a power of 1."""

    probes: IdealProbes
    wavenumber: RealArray
    values: ComplexArray

    def at(self, rows: IntArray) -> "ProbeValues":
        """The values at some of the wavenumbers."""
        return ProbeValues(self.probes, self.wavenumber[rows], self.values[rows])

    def only(self, kept: BoolArray) -> "ProbeValues":
        """The values of some of the probes."""
        return replace(self, probes=self.probes.only(kept), values=self.values[:, kept])


@dataclass(frozen=True, eq=False)
class SourcePrior:
    """A cloud, with the variance (F,) of the noise that goes with it."""

    cloud: DipoleCloud
    noise: RealArray


def learn_roughly(
    cloud: DipoleCloud, data: ProbeValues, random: np.random.Generator
) -> SourcePrior:
    """The first rounds, from a cloud with no preferences. They show how far the sources reach."""
    prior = SourcePrior(cloud, np.full(len(data.values), _FIRST_NOISE))
    return _learn(prior, data, _ROUGH_ROUNDS, random)


def learn_finely(prior: SourcePrior, data: ProbeValues, random: np.random.Generator) -> SourcePrior:
    """The other rounds, which end by placing the strongest sources within their cells."""
    for count, children, rounds in _REFINEMENTS:
        prior = replace(prior, cloud=prior.cloud.refined(count, children))
        prior = _learn(prior, data, rounds, random)
    return prior


def learn_further(
    prior: SourcePrior, data: ProbeValues, random: np.random.Generator
) -> SourcePrior:
    """A finished prior, adjusted to a few more values than it was learnt from."""
    return _learn(prior, data, _ROUNDS_WITH_MORE_VALUES, random)


def _learn(
    prior: SourcePrior, data: ProbeValues, rounds: int, random: np.random.Generator
) -> SourcePrior:
    for _ in range(rounds):
        prior = _update(prior, data, random)
    return prior


def _update(prior: SourcePrior, data: ProbeValues, random: np.random.Generator) -> SourcePrior:
    """One round. It compares the amplitudes that the values give with those of simulated values.

    Both go through the same covariance, so a sketch of it makes the ratio noisier but not biased.
    """
    cloud, count = prior.cloud, len(data.values)
    amplitudes = np.zeros((*cloud.is_used.shape, count, 1 + _TRACE_DRAWS), np.complex64)
    noise_change, streams = np.empty(count), random.spawn(count)

    def solve(index: int) -> None:
        features = cloud.features(data.probes, data.wavenumber[index])
        noise, values, stream = prior.noise[index], data.values[index], streams[index]
        posterior = posterior_of(sketched(features, stream), noise, values)
        drawn = simulated(features, noise, _TRACE_DRAWS, stream)[1]
        weights = np.column_stack([posterior.weights, posterior.solve(drawn)])
        weights[:, 0] /= np.sqrt(np.vdot(values, posterior.weights).real)
        weights[:, 1:] /= np.sqrt(np.vdot(drawn, weights[:, 1:]).real)
        amplitudes[cloud.is_used, index] = amplitudes_of(features, weights)
        noise_change[index] = (np.linalg.norm(weights[:, 0]) / np.linalg.norm(weights[:, 1:])) ** 2

    for_each(solve, range(count))
    power, determined = _products(amplitudes[..., :1]), _products(amplitudes[..., 1:])
    rows = _inverse_root(determined) @ cloud.factors
    covariance = rows.swapaxes(1, 2) @ power @ rows
    covariance += _ISOTROPIC_SHARE / 3 * np.einsum("sii,jk->sjk", covariance, np.eye(3))
    noise = np.maximum(prior.noise * np.clip(noise_change, *_NOISE_CHANGE), _LEAST_NOISE)
    negligible = min(_NEGLIGIBLE_OVER_NOISE * noise.mean(), _MAX_NEGLIGIBLE)
    return SourcePrior(cloud.with_covariance(covariance, negligible), noise)


def _products(amplitudes: NDArray[np.complex64]) -> RealArray:
    """The real parts (S, 3, 3) of the products of each dipole's three amplitudes, summed."""
    parts = np.ascontiguousarray(amplitudes).view(np.float32).reshape(len(amplitudes), 3, -1)
    return (parts @ parts.swapaxes(1, 2)).astype(float)


def _inverse_root(matrices: RealArray) -> RealArray:
    values, vectors = np.linalg.eigh(matrices)
    values = np.maximum(values, np.finfo(np.float32).eps * values[:, -1:] + 1e-100)
    return (vectors / np.sqrt(values)[:, None]) @ vectors.swapaxes(1, 2)
