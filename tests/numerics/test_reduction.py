import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.cases.dipoles import complex_normal
from fieldfold.numerics import singular_values
from fieldfold.numerics.pivoted_cholesky import leading_eigenpairs
from fieldfold.numerics.singular_values import (
    extreme_singular_values,
    leading_singular_vectors,
    randomised_svd,
)


def orthonormal(random, rows, columns):
    return np.linalg.qr(complex_normal(random, rows, columns))[0]


class Dense:
    block_size = 16

    def __init__(self, matrix):
        self.matrix = matrix

    def diagonal(self):
        return self.matrix.diagonal().real

    def entries(self, rows, columns=None):
        return self.matrix[rows][:, slice(None) if columns is None else columns]


@given(st.integers(0, 99), st.integers(1, 90), st.floats(0.3, 0.99), st.booleans())
def test_pivoted_cholesky_finds_the_leading_eigenpairs(seed, size, decay, is_real):
    vectors, values = orthonormal(np.random.default_rng(seed), size, size), decay ** np.arange(size)
    vectors = np.linalg.qr(vectors.real)[0] if is_real else vectors
    matrix = vectors * values @ vectors.conj().T
    found, modes = leading_eigenpairs(Dense(matrix), 1e-5, expected_rank=5, seed=seed)
    assert (values >= 1.6e-5).sum() <= len(found) <= (values >= 0.99e-5).sum()
    assert np.allclose(found, values[: len(found)], rtol=0, atol=5e-6)
    assert np.allclose(modes.conj().T @ modes, np.eye(len(found)), atol=1e-9)
    assert np.linalg.norm(matrix - modes * found @ modes.conj().T, 2) < 2e-5


def test_the_randomised_svd_finds_a_decaying_spectrum():
    random, values = np.random.default_rng(0), 0.8 ** np.arange(60)
    left = orthonormal(random, 90, 60)
    found, singular = randomised_svd(left * values @ orthonormal(random, 70, 60).T, 20, seed=0)
    assert np.allclose(singular, values[:20], rtol=1e-6)
    assert np.allclose(abs((found.conj() * left[:, :20]).sum(axis=0)), 1)


@pytest.mark.parametrize("dense", [0, 600])
def test_extreme_singular_values(monkeypatch, dense):
    monkeypatch.setattr(singular_values, "_DENSE", dense)
    matrix = complex_normal(np.random.default_rng(0), 60, 45)
    wanted = np.linalg.svd(matrix, compute_uv=False)[[-1, 0]]
    assert extreme_singular_values(matrix) == pytest.approx(wanted, rel=1e-2)
    assert extreme_singular_values(matrix[:30])[0] == 0


@pytest.mark.parametrize("shape", [(700, 400), (150, 400), (400, 150)])
def test_single_precision_finds_singular_vectors_down_to_minus_50_db(shape):
    random = np.random.default_rng(0)
    left, right = (
        np.linalg.qr(random.normal(size=(size, 2 * min(shape))).view(complex))[0] for size in shape
    )
    wanted = 10 ** (-0.0155 * np.arange(min(shape)))
    matrix = ((left * wanted) @ right.T).astype(np.complex64)
    vectors, values = leading_singular_vectors(matrix, 10**-2.5, seed=0)
    assert values == pytest.approx(wanted[wanted > 10**-2.5], rel=0.03)
    assert abs((left[:, :100].conj() * vectors[:, :100]).sum(axis=0)) == pytest.approx(1, abs=1e-3)
