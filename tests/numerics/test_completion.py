import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldfold.numerics.sparse.completion import complete, shrink_singular_values, shrink_weighted

seeds = st.integers(0, 2**32 - 1)


def normal(random, *shape):
    return random.normal(size=(*shape, 2)) @ [1, 1j]


@pytest.mark.slow
@pytest.mark.parametrize(("alpha", "radius"), [(0, 0.3), (0.2, 0.3), (1.0, 0.0), (50.0, 0.1)])
def test_it_finds_the_minimum_that_cvxpy_does(alpha, radius):
    cvxpy = pytest.importorskip("cvxpy")
    random = np.random.default_rng(1)
    values = normal(random, 11, 2) @ normal(random, 2, 9) + 0.2 * normal(random, 11, 9)
    known, weights = random.random(values.shape) < 0.5, alpha * random.uniform(0.1, 2, (11, 9))
    x = cvxpy.Variable(values.shape, complex=True)
    pull = cvxpy.norm(cvxpy.multiply(weights[~known], x[~known] - values[~known]))
    fits = [cvxpy.norm(x[known] - values[known]) <= radius]
    cvxpy.Problem(cvxpy.Minimize(cvxpy.normNuc(x) + pull), fits).solve("SCS", eps=1e-8)
    found = complete(values, known, radius, weights if alpha else None)
    assert found.converged
    assert np.linalg.norm(found.matrix - x.value) < 1e-4 * np.linalg.norm(x.value)


def test_a_matrix_of_low_rank_is_recovered_from_half_its_entries():
    random = np.random.default_rng(2)
    truth, known = normal(random, 30, 2) @ normal(random, 2, 25), random.random((30, 25)) < 0.55
    np.testing.assert_allclose(complete(truth * known, known, 0.0).matrix, truth, atol=1e-3)


def test_it_says_when_it_has_not_converged():
    random = np.random.default_rng(3)
    assert not complete(normal(random, 9, 9), random.random((9, 9)) < 0.5, 0, maxiter=3).converged


@given(seeds, st.integers(1, 7), st.integers(1, 7), st.floats(0.01, 4))
def test_singular_values_are_lowered_by_the_amount(seed, rows, columns, amount):
    matrix = normal(np.random.default_rng(seed), rows, columns)
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    expected = left * np.maximum(values - amount, 0) @ right
    np.testing.assert_allclose(shrink_singular_values(matrix, amount), expected, atol=1e-9)


@given(seeds, st.floats(-2, 1))
def test_the_weighted_shrinkage_meets_its_optimality_condition(seed, exponent):
    random = np.random.default_rng(seed)
    vector, weights = normal(random, 8), 10 ** (exponent + random.uniform(-1, 1, 8))
    result = shrink_weighted(vector, weights)
    if result.any():
        gradient = weights**2 * result / np.linalg.norm(weights * result)
        np.testing.assert_allclose(vector - result, gradient, rtol=1e-6)
    else:
        assert np.linalg.norm(vector / weights) <= 1 + 1e-8
