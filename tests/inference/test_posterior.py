import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.cases.dipoles import complex_normal
from fieldfold.inference.posterior import GaussianPosterior, gram


@given(st.integers(0, 2**32 - 1), st.sampled_from("CF"), st.sampled_from([2, 6]), st.booleans())
def test_every_quantity_is_that_of_the_dense_formulas(seed, order, targets, overwrite):
    random = np.random.default_rng(seed)
    features = complex_normal(random, 7 + targets, 12)
    values, noise = complex_normal(random, 7), random.uniform(0.1, 1, 7)
    whole = features @ features.conj().T
    covariance, cross = whole[:7, :7] + np.diag(noise), np.array(whole[:7, 7:], order=order)
    inverse = np.linalg.inv(covariance)
    signal = gram(np.array(features[:7], order=order))
    posterior = GaussianPosterior(signal, noise, values, overwrite=overwrite)

    mean, variance = posterior.predict(cross, whole.diagonal()[7:].real)
    np.testing.assert_allclose(mean, cross.conj().T @ inverse @ values)
    np.testing.assert_allclose(variance, np.diag(whole[7:, 7:] - cross.conj().T @ inverse @ cross))
    rows = np.array([5, 1])
    np.testing.assert_allclose(posterior.precision_diagonal(rows), inverse[rows, rows])
    np.testing.assert_allclose(posterior.precision_diagonal(), inverse.diagonal())
    np.testing.assert_allclose(posterior.precision(), inverse, atol=1e-10)
    np.testing.assert_allclose(posterior.solve(cross[:, 0]), inverse @ cross[:, 0])
    evidence = -(values.conj() @ inverse @ values).real - np.linalg.slogdet(covariance)[1]
    np.testing.assert_allclose(posterior.evidence, evidence)
    drawn = posterior.random_weights(np.eye(7, dtype=complex))
    np.testing.assert_allclose(drawn @ drawn.conj().T, inverse, atol=1e-10)


def test_a_singular_covariance_still_predicts():
    posterior = GaussianPosterior(np.ones((20, 20), complex), 0.0, np.full(20, 2j))
    mean, _ = posterior.predict(np.ones((20, 1), complex), np.ones(1))
    np.testing.assert_allclose(mean, 2j, 1e-2)


def test_an_indefinite_covariance_gets_jitter_unless_it_is_overwritten():
    signal, values = np.array([[1, 1 + 1e-9], [1 + 1e-9, 1]], complex), np.ones(2, complex)
    assert GaussianPosterior(signal, 0.0, values).weights == pytest.approx([0.5, 0.5], rel=1e-4)
    with pytest.raises(np.linalg.LinAlgError):
        GaussianPosterior(signal, 0.0, values, overwrite=True)
