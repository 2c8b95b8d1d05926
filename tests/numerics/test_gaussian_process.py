import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fieldfold.numerics.gaussian_process import Observed, gram


@given(st.integers(0, 2**32 - 1), st.sampled_from("CF"))
def test_every_quantity_is_that_of_the_dense_formulas(seed, order):
    random = np.random.default_rng(seed)
    features = np.array(random.normal(size=(9, 12, 2)) @ [1, 1j], order=order)
    values, noise = random.normal(size=(7, 2)) @ [1, 1j], random.uniform(0.1, 1, 7)
    whole = features @ features.conj().T
    covariance, cross = whole[:7, :7] + np.diag(noise), np.array(whole[:7, 7:], order=order)
    inverse = np.linalg.inv(covariance)
    observed = Observed(gram(np.array(features[:7], order=order)), noise, values)

    np.testing.assert_allclose(observed.precision(), inverse, atol=1e-10)
    evidence = -(values.conj() @ inverse @ values).real - np.linalg.slogdet(covariance)[1]
    np.testing.assert_allclose(observed.evidence, evidence)
    mean, variance = observed.predict(cross, whole.diagonal()[7:].real)
    np.testing.assert_allclose(mean, cross.conj().T @ inverse @ values)
    np.testing.assert_allclose(variance, np.diag(whole[7:, 7:] - cross.conj().T @ inverse @ cross))
    gain = np.linalg.solve(covariance[1:, 1:], covariance[1:, 0]).conj()
    np.testing.assert_allclose(observed.left_out_error[0], values[0] - gain @ values[1:])
    left = covariance[0, 0] - gain @ covariance[1:, 0]
    np.testing.assert_allclose(observed.left_out_variance[0], left)


def test_a_singular_covariance_still_predicts():
    observed = Observed(np.ones((20, 20), complex), 0.0, np.full(20, 2j))
    np.testing.assert_allclose(observed.predict(np.ones((20, 1), complex), np.ones(1))[0], 2j, 1e-2)
