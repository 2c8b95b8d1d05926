import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.cases.dipoles import complex_normal
from fieldfold.inference import point_selection
from fieldfold.inference.point_selection import (
    farthest_points,
    select_by_variance_reduction,
    select_points,
    select_rows,
)


def plain_greedy(merit, candidates, count):
    chosen = []
    for _ in range(count):
        chosen.append(max(set(candidates) - set(chosen), key=lambda new: merit([*chosen, new])))
    return chosen


def covariances(fields):
    features = complex_normal(np.random.default_rng(0), fields, 20, 25)
    return features @ features.conj().swapaxes(1, 2)


def explained(matrix, points, noise=0.0):
    among = matrix[np.ix_(points, points)] + noise * np.eye(len(points))
    return matrix[:, points] @ np.linalg.solve(among, matrix[points])


@pytest.mark.parametrize("fields", [1, 3])
def test_allowed_points_are_chosen_for_the_largest_determinant(fields):
    matrices, allowed = covariances(fields), np.arange(20) % 4 > 0

    def volume(points):
        return np.linalg.slogdet((matrices + 0.1 * np.eye(20))[:, points][..., points])[1].sum()

    variance = np.einsum("gii->gi", matrices).real
    chosen, factors = select_points(lambda i: matrices[:, i], variance, 0.1, 8, allowed=allowed)
    assert chosen.tolist() == plain_greedy(volume, np.flatnonzero(allowed), 8)
    others = np.ix_(~allowed, ~allowed)
    removed = factors[0].conj().T @ factors[0]
    assert removed[others] == pytest.approx(explained(matrices[0], chosen, 0.1)[others])


@pytest.mark.parametrize("fields", [1, 3])
def test_points_are_chosen_to_remove_the_most_variance(fields):
    matrices = covariances(fields)

    def removed(points):
        return sum(explained(matrix, points).trace().real for matrix in matrices)

    chosen = select_by_variance_reduction(list(matrices), 8)
    assert chosen.tolist() == plain_greedy(removed, range(20), 8)


@pytest.mark.parametrize("fields", [1, 2])
def test_rows_are_chosen_as_by_plain_greedy_search(monkeypatch, fields):
    monkeypatch.setattr(point_selection, "_SHORTLIST", 12)
    monkeypatch.setattr(point_selection, "_NEARLY_BEST", 1)
    random = np.random.default_rng(3)
    matrices = [np.linalg.qr(complex_normal(random, 80, 10))[0] for _ in range(fields)]

    def volume(rows):
        nugget = point_selection._NUGGET * 10 / 80 * np.eye(10)
        return sum(np.linalg.slogdet(u[rows].conj().T @ u[rows] + nugget)[1] for u in matrices)

    assert select_rows(matrices, 16).tolist() == plain_greedy(volume, range(80), 16)
    assert sorted(select_rows(matrices, 80)) == list(range(80))


@given(st.integers(0, 99), st.floats(0.05, 2))
def test_farthest_points_are_apart_and_leave_no_gap(seed, reach):
    points = np.random.default_rng(seed).random((100, 3))
    chosen = farthest_points(points, reach=reach)
    distances = np.linalg.norm(points[:, None] - points[chosen], axis=2)
    assert distances.min(axis=1).max() <= reach
    assert (distances[chosen][~np.eye(len(chosen), dtype=bool)] > reach).all()
    assert len(set(farthest_points(points, max_count=7))) == 7
