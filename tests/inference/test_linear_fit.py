"""Both forms of the linear fit against the textbook's dense formulas."""

import numpy as np
import pytest

from benchmarks.cases.dipoles import complex_normal
from fieldfold.inference.linear_fit import LinearFit


def problem(count, unknowns, noise=0.1):
    random = np.random.default_rng(count)
    features = complex_normal(random, count, unknowns) / np.sqrt(unknowns)
    values = features @ complex_normal(random, unknowns) + noise * complex_normal(random, count)
    return features, 3 * values, random


@pytest.mark.parametrize("shape", [(30, 50), (50, 30)])
def test_the_posterior_is_that_of_the_dense_formulas(shape):
    features, values, random = problem(*shape)
    fit = LinearFit(features, values, 0.02)
    covariance = features @ features.conj().T + 0.02 * np.eye(len(values))
    precision = np.linalg.inv(covariance)
    weights = precision @ values
    scale = np.vdot(values, weights).real / len(values)
    np.testing.assert_allclose(fit.mean, features.conj().T @ weights)
    assert fit.evidence == pytest.approx(-np.linalg.slogdet(scale * covariance)[1])
    held = fit.held_out(np.arange(5))
    np.testing.assert_allclose(held.error, (weights / precision.diagonal())[:5])
    np.testing.assert_allclose(held.variance, scale / precision.diagonal().real[:5])
    determined = (features.conj().T @ precision @ features).diagonal().real
    assert fit.determined(random).sum() == pytest.approx(determined.sum(), rel=0.1)
    variances = (abs(fit.draw_errors(4000, random)) ** 2).mean(axis=1)
    np.testing.assert_allclose(variances, scale * (1 - determined), rtol=0.1)
    variances = (abs(fit.draw_means(4000, random)) ** 2).mean(axis=1)
    np.testing.assert_allclose(variances, scale * determined, rtol=0.1)
    np.testing.assert_allclose(fit.mean_for(np.eye(len(values))), features.conj().T @ precision)


def test_it_finds_the_noise():
    fit = LinearFit(*problem(400, 60)[:2], 1.0).settled()
    assert fit.scale * fit.ratio == pytest.approx(0.09, rel=0.35)
