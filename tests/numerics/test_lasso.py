import numpy as np
import pytest
import spgl1
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.cases.dipoles import complex_normal
from fieldfold.numerics.operators import Operator, mixing
from fieldfold.numerics.sparse.lasso import concentrated_lasso, lasso, sparsity_weight

TIGHT = {"tolerance": 1e-7, "maxiter": 5000}


def dense(matrix, rows):
    return Operator(lambda x: matrix @ x.ravel(), lambda y: (matrix.conj().T @ y).reshape(rows, -1))


def sparse_problem(seed, noise):
    random = np.random.default_rng(seed)
    matrix, truth = complex_normal(random, 60, 160), np.zeros(160, complex)
    truth[random.choice(40, 6, replace=False)] = complex_normal(random, 6)
    return matrix, truth, matrix @ truth + noise * complex_normal(random, 60)


def test_it_solves_basis_pursuit_denoising_as_spgl1_does():
    matrix, _, data = sparse_problem(0, 0.05)
    got = lasso(dense(matrix, 8), data, sparsity_weight(60 / 160), **TIGHT).ravel()
    bound = np.linalg.norm(data - matrix @ got)
    wanted = spgl1.spgl1(matrix, data, sigma=bound, iscomplex=True, opt_tol=1e-9)[0]
    assert np.linalg.norm(got - wanted) < 1e-5 * np.linalg.norm(wanted)


def test_shared_support_meets_the_optimality_conditions():
    matrix, _, data = sparse_problem(1, 0.05)
    got = lasso(dense(matrix, 2), data, 1.5, shared_support=True, **TIGHT)
    residual = data - matrix @ got.ravel()
    pull = (matrix.conj().T @ residual).reshape(2, -1) / (1.5 * np.linalg.norm(residual))
    size = np.linalg.norm(got, axis=0)
    assert 0 < np.count_nonzero(size) < 60
    assert np.allclose(pull[:, size > 0], got[:, size > 0] / size[size > 0], atol=1e-5)
    assert np.linalg.norm(pull, axis=0).max() < 1 + 1e-5


def test_independent_rows_each_find_their_own_noise_level():
    matrix, truth, quiet = sparse_problem(2, 1e-3)
    loud = sparse_problem(2, 0.3)[2]
    both = dense(np.kron(np.eye(2), matrix), 2)
    got = lasso(both, np.r_[quiet, loud], 1.0, row_of_value=np.repeat([0, 1], 60), **TIGHT)
    assert np.allclose(got[1], lasso(dense(matrix, 1), loud, 1.0, **TIGHT)[0], atol=1e-5)
    assert np.linalg.norm(got[0] - truth) < 2e-3


def test_starting_on_the_strongest_rows_leads_to_the_same_solution():
    matrix, _, data = sparse_problem(3, 0.05)

    def on_rows(rows):
        if rows is None:
            return dense(matrix, 16)
        return dense(matrix.reshape(60, 16, 10)[:, rows].reshape(60, -1), len(rows))

    got = concentrated_lasso(on_rows, data, 1.1, tolerance=1e-7)
    assert np.allclose(got, lasso(on_rows(None), data, 1.1, **TIGHT), atol=1e-6)


@given(st.integers(-30, 30))
def test_exact_data_of_any_scale_give_the_sparse_vector_back(exponent):
    matrix, truth, data = sparse_problem(0, 0)
    got = lasso(dense(matrix, 1), data * 10.0**exponent, sparsity_weight(60 / 160))
    assert np.allclose(got[0] / 10.0**exponent, truth, atol=1e-6)


def test_zero_data_give_zero():
    assert not lasso(mixing(np.ones((3, 5), complex)), np.zeros((3, 2), complex), 1.0).any()


@pytest.mark.parametrize("ratio", [0.1, 0.3, 0.6])
def test_the_weight_of_a_large_group_has_a_closed_form(ratio):
    assert sparsity_weight(ratio, 10**5) == pytest.approx(np.sqrt(1 - ratio), abs=0.01)
