"""What a class gets by following the `Prior` protocol, against dense formulas."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from fieldfold.inference.prior import FOLDS, FeaturePrior, Prior, Samples, SparsePrior


class SquaredExponential(Prior):
    floor = 0.01

    def covariance(self, first, second):
        lags = first - second.T
        return np.exp(-(lags**2) + 2j * lags)

    def variance(self, points):
        return np.ones(len(points))


@dataclass(frozen=True, eq=False)
class Tones(SparsePrior, FeaturePrior):
    """Each update sets the variances to the power of the samples that it sees."""

    def features(self, points):
        return np.exp(1j * points * np.arange(4)) * np.sqrt(self.variances)

    def update(self, samples, updates):
        return replace(self, variances=np.full(4, samples.power), floor=0.1)


@pytest.fixture
def samples():
    random = np.random.default_rng(0)
    values = random.normal(size=(12, 2)) @ [1, 1j]
    return Samples(random.uniform(0, 6, (12, 1)), values, np.arange(12) % FOLDS)


@pytest.mark.parametrize("prior", [SquaredExponential(), Tones(np.arange(1.0, 5), 0.1)])
def test_a_prediction_is_the_conditional_gaussian(prior, samples):
    targets = np.linspace(0, 6, 5)[:, None]
    among = prior.covariance(samples.points, samples.points) + prior.floor * np.eye(12)
    cross = prior.covariance(samples.points, targets)
    gain = np.linalg.solve(among, cross).conj().T
    covariance = prior.covariance(targets, targets) + prior.floor * np.eye(5) - gain @ cross
    estimate = prior.predict(samples, targets)
    np.testing.assert_allclose(estimate.mean, gain @ samples.values, atol=1e-9)
    np.testing.assert_allclose(estimate.variance, covariance.diagonal(), atol=1e-9)
    np.testing.assert_allclose(prior.error_covariance(samples, targets), covariance, atol=1e-9)


def test_a_held_out_sample_is_predicted_by_a_prior_that_never_saw_its_fold(samples):
    held_out = Tones(np.ones(4)).cross_fit(samples).held_out(samples)
    for index, fold in enumerate(samples.fold):
        blind = Tones(np.full(4, samples[samples.fold != fold].power), 0.1)
        estimate = blind.predict(samples[np.arange(12) != index], samples.points[[index]])
        assert held_out.error[index] == pytest.approx(samples.values[index] - estimate.mean[0])
        assert held_out.variance[index] == pytest.approx(estimate.variance[0])


def test_a_subset_holds_the_strongest_samples(samples):
    subset = samples.subset(6)
    assert len(subset) == 6
    assert set(np.sort(abs(samples.values))[-3:]) <= set(abs(subset.values))
