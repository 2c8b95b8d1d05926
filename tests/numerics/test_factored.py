import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.cases.dipoles import complex_normal
from fieldfold.numerics.operators import Operator, mixing, sampled_product
from fieldfold.numerics.sparse.factored import FactoredProblem, fit_by_holdout, fit_rank

SAME = Operator(np.copy, np.copy)


def completion(matrix, seen):
    def place(values):
        full = np.zeros(matrix.shape, complex)
        full[seen] = values
        return full

    return FactoredProblem(SAME, Operator(lambda full: full[seen], place), matrix[seen])


def test_with_every_entry_seen_it_gives_the_truncated_svd():
    random = np.random.default_rng(0)
    matrix = complex_normal(random, 12, 9) * 0.5 ** np.arange(9)
    problem = completion(matrix, np.ones(matrix.shape, bool))
    start = completion(complex_normal(random, 12, 9), np.ones(matrix.shape, bool)).widen(None, 3)
    left, values, right = np.linalg.svd(matrix)
    got = problem.refine(start, maxiter=200, stall=1e-14).product()
    assert np.allclose(got, left[:, :3] * values[:3] @ right[:3], atol=1e-6)


def test_an_ill_conditioned_matrix_is_completed_exactly():
    random = np.random.default_rng(1)
    matrix = complex_normal(random, 40, 3) * [1, 0.1, 0.01] @ complex_normal(random, 3, 50)
    got = fit_rank(completion(matrix, random.random(matrix.shape) < 0.5), 3)
    assert np.allclose(got.product(), matrix, atol=1e-7)


@pytest.mark.parametrize("rank", [1, 2, 4])
def test_holdout_finds_the_rank_under_noise(rank):
    random = np.random.default_rng(rank)
    matrix = complex_normal(random, 40, rank) @ complex_normal(random, rank, 50)
    noisy = matrix + 0.01 * complex_normal(random, 40, 50)
    got = fit_by_holdout(completion(noisy, random.random(matrix.shape) < 0.6))
    assert got.rank == rank
    assert np.std(got.product() - matrix) < 0.01


@given(st.integers(0, 2**32), st.integers(1, 6), st.integers(1, 6), st.integers(0, 30))
def test_a_sampled_product_and_its_adjoint_match_the_dense_ones(seed, height, inner, count):
    random = np.random.default_rng(seed)
    left, right = complex_normal(random, height, inner), complex_normal(random, 7, inner)
    rows, columns = random.integers(height, size=count), random.integers(7, size=count)
    operator = sampled_product(left, rows, columns, (7,))
    entries = operator.forward(right.T)
    assert np.allclose(entries, mixing(left).forward(right.T)[rows, columns])
    probe = complex_normal(random, count)
    assert np.vdot(probe, entries) == pytest.approx(np.vdot(operator.adjoint(probe), right.T))
    full = complex_normal(random, height, 7)
    assert np.vdot(full, left @ right.T) == pytest.approx(
        np.vdot(mixing(left).adjoint(full), right.T)
    )
