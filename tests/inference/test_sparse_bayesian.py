import numpy as np
import pytest

from benchmarks.cases.dipoles import complex_normal
from fieldfold.inference.posterior import GaussianPosterior, gram
from fieldfold.inference.sparse_bayesian import (
    amplitude_statistics,
    update_noise,
    update_scale,
    update_variances,
)


def test_the_updates_are_those_of_the_posterior_of_the_amplitudes():
    random, noise = np.random.default_rng(0), 0.3
    features, values = complex_normal(random, 9, 14), complex_normal(random, 9)
    variances = random.uniform(0.1, 2, 14)
    covariance = np.linalg.inv(features.conj().T @ features / noise + np.diag(1 / variances))
    mean = covariance @ features.conj().T @ values / noise
    determined = 1 - covariance.diagonal().real / variances
    scaled = features * np.sqrt(variances)
    posterior = GaussianPosterior(gram(scaled), noise, values)

    found = amplitude_statistics(posterior, scaled, variances)
    assert update_variances(*found, np.copy) == pytest.approx(abs(mean) ** 2 / determined)
    assert update_variances(*found, np.sum) == pytest.approx(sum(abs(mean) ** 2) / sum(determined))
    misfit = np.linalg.norm(values - features @ mean) ** 2
    assert update_noise(posterior, noise) == pytest.approx(misfit / (9 - determined.sum()))
    scale = update_scale(posterior, 2.0, scaled @ scaled.conj().T / 2)
    assert scale == pytest.approx(2 * sum(abs(mean) ** 2 / variances) / sum(determined))


def test_repeated_updates_find_a_sparse_vector():
    random, variances = np.random.default_rng(1), np.ones(80)
    features = complex_normal(random, 30, 80)
    values = features[:, [3, 40, 77]] @ [1, 2j, -3]
    for _ in range(30):
        scaled = features * np.sqrt(variances)
        posterior = GaussianPosterior(gram(scaled), 1e-6, values)
        variances = update_variances(*amplitude_statistics(posterior, scaled, variances), np.copy)
    assert np.flatnonzero(variances > 1e-6).tolist() == [3, 40, 77]
    assert variances[[3, 40, 77]] == pytest.approx([1, 4, 9], rel=1e-3)
