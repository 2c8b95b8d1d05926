import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldfold.numerics.gmres import gmres


def system(size, count, seed=0):
    random = np.random.default_rng(seed)
    matrix = 2 * np.eye(size) + random.standard_normal((size, size, 2)) @ [1, 1j] / (2 * size**0.5)
    return matrix, random.standard_normal((count, size, 2)) @ [1, 1j]


@given(st.integers(1, 40), st.integers(1, 4), st.sampled_from([3, 200]), st.integers(0, 99))
def test_it_solves_every_row(size, count, restart, seed):
    matrix, rhs = system(size, count, seed)
    rhs *= np.geomspace(1, 1e-8, count)[:, None]
    result = gmres(lambda x: x @ matrix, rhs, tolerance=1e-10, maxiter=400, restart=restart)
    assert result.converged
    exact = np.linalg.solve(matrix.T, rhs.T).T
    assert (
        np.linalg.norm(result.solution - exact, axis=1) < 1e-9 * np.linalg.norm(rhs, axis=1)
    ).all()


def test_a_zero_row_and_an_eigenvector_finish_early_without_spoiling_the_rest():
    matrix = np.diag(np.linspace(1, 3, 30)).astype(np.complex64)
    rhs = np.array([np.zeros(30), np.eye(30)[4], np.ones(30)], np.complex64)
    result = gmres(lambda x: x @ matrix, rhs, tolerance=1e-5, maxiter=50)
    assert result.converged
    np.testing.assert_allclose(result.solution, rhs / matrix.diagonal(), atol=1e-4)


def test_an_unfinished_solve_reports_its_true_residual():
    matrix, rhs = system(40, 2)
    result = gmres(lambda x: x @ matrix, rhs, tolerance=1e-10, maxiter=3)
    assert (result.converged, result.iterations) == (False, 3)
    residuals = np.linalg.norm(result.solution @ matrix - rhs, axis=1) / np.linalg.norm(rhs, axis=1)
    assert result.residuals == pytest.approx(residuals)
