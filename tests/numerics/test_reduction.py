import numpy as np
import pytest
from antennas import complex_normal
from hypothesis import given
from hypothesis import strategies as st

from fieldfold.numerics import row_choice
from fieldfold.numerics.farthest_points import farthest_points
from fieldfold.numerics.kernel_ridge import Solution, System, best_levels, mean_diagonal
from fieldfold.numerics.pivoted_cholesky import leading_eigenpairs
from fieldfold.numerics.randomised_svd import randomised_svd
from fieldfold.numerics.row_choice import choose_rows, extreme_singular_values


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


@pytest.mark.parametrize("hands", [1, 2])
def test_rows_are_chosen_as_by_plain_greedy_search(monkeypatch, hands):
    monkeypatch.setattr(row_choice, "_POOL", 12)
    monkeypatch.setattr(row_choice, "_NEARLY_BEST", 1)
    random = np.random.default_rng(3)
    matrices, wanted = [orthonormal(random, 80, 10) for _ in range(hands)], []

    def volume(rows):
        nugget = row_choice._NUGGET * 10 / 80 * np.eye(10)
        return sum(np.linalg.slogdet(u[rows].conj().T @ u[rows] + nugget)[1] for u in matrices)

    for _ in range(16):
        wanted.append(max(set(range(80)) - set(wanted), key=lambda row: volume([*wanted, row])))
    assert choose_rows(matrices, 16).tolist() == wanted
    assert sorted(choose_rows(matrices, 80)) == list(range(80))


@pytest.mark.parametrize("dense", [0, 600])
def test_extreme_singular_values(monkeypatch, dense):
    monkeypatch.setattr(row_choice, "_DENSE", dense)
    matrix = complex_normal(np.random.default_rng(0), 60, 45)
    wanted = np.linalg.svd(matrix, compute_uv=False)[[-1, 0]]
    assert extreme_singular_values(matrix) == pytest.approx(wanted, rel=1e-2)
    assert extreme_singular_values(matrix[:30])[0] == 0


@given(st.integers(0, 99), st.floats(0.05, 2))
def test_farthest_points_are_apart_and_leave_no_gap(seed, reach):
    points = np.random.default_rng(seed).random((100, 3))
    chosen = farthest_points(points, reach=reach)
    distances = np.linalg.norm(points[:, None] - points[chosen], axis=2)
    assert distances.min(axis=1).max() <= reach
    assert (distances[chosen][~np.eye(len(chosen), dtype=bool)] > reach).all()
    assert len(set(farthest_points(points, most=7))) == 7


def drawn_system(weight, noise):
    random = np.random.default_rng(0)
    first, second = complex_normal(random, 2, 300, 80) / np.sqrt(80)
    own, other = complex_normal(random, 2, 80)
    values = first @ own + weight**0.5 * second @ other + noise**0.5 * complex_normal(random, 300)
    gram, extra = (np.asfortranarray(np.tril(each @ each.conj().T)) for each in (first, second))
    return System(7e-30 * values, gram, lambda: extra)


@pytest.mark.parametrize(("weight", "noise"), [(0, 1e-2), (0, 1e-8), (1e-2, 1e-6), (1e-4, 1e-9)])
def test_the_evidence_finds_the_levels_that_made_the_data(weight, noise):
    systems = [drawn_system(weight, noise)]
    found = best_levels(systems).values(mean_diagonal(systems))
    assert found == pytest.approx((weight, noise), rel=0.1)


def test_leaving_a_value_out_agrees_with_fitting_without_it():
    system = drawn_system(0.1, 1e-3)
    lower = system.gram + 0.1 * system.extra + 1e-3 * np.eye(300)
    matrix = lower + np.tril(lower, -1).conj().T
    weights = np.linalg.solve(matrix[1:, 1:], matrix[1:, 0])
    wanted = abs(system.values[0] - np.vdot(weights, system.values[1:])) ** 2
    missed, variance = Solution.of(system, 0.1, 1e-3).left_out(np.array([0]))
    assert missed / wanted == pytest.approx(1)
    assert variance == pytest.approx((matrix[0, 0] - matrix[0, 1:] @ weights).real)
