import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.cases.dipoles import complex_normal
from fieldfold.numerics.nufft import FourierPair
from fieldfold.numerics.row_space import row_space, spanning_rows
from fieldfold.numerics.threads import blocks, for_each


@given(st.integers(0, 20), st.integers(0, 20), st.integers(1, 70), st.floats(0, 20))
def test_fourier_pair_matches_the_direct_sum_and_its_adjoint(rows, columns, count, reach):
    random = np.random.default_rng(count)
    x, y = random.uniform(-reach, reach, (2, count))
    series = complex_normal(random, 2 * rows + 1, 2 * columns + 1, 2)
    along = [np.exp(1j * np.outer(a, np.arange(-n, n + 1))) for a, n in ((x, rows), (y, columns))]
    operator, got = FourierPair(series.shape[:2], x, y), np.empty((2, count), complex)
    operator.forward(series, *got)
    scale = 1e-9 * np.linalg.norm(series)
    assert abs(got - np.einsum("ik,im,kmc->ci", *along, series)).max() < scale
    other = complex_normal(random, 2, count)
    assert abs(np.vdot(other, got) - np.vdot(operator.adjoint(*other), series)) < 1e-2 * scale


@given(st.integers(1, 60), st.integers(1, 80), st.integers(1, 30))
def test_row_space_reports_what_it_leaves(rows, columns, rank):
    random = np.random.default_rng(rank)
    matrix = (
        complex_normal(random, rows, rank)
        * 0.5 ** np.arange(rank)
        @ complex_normal(random, rank, columns)
    )
    space = row_space(matrix.copy(), atol=1e-4, noise_atol=1e-4)
    left = np.linalg.norm(matrix - space.coordinates @ space.basis, axis=1)
    assert left == pytest.approx(space.leftover, abs=1e-12)
    assert left.max() <= 1e-4
    assert space.basis @ space.basis.conj().T == pytest.approx(np.eye(len(space.basis)), abs=1e-9)


@given(st.integers(0, 200), st.integers(0, 50))
def test_blocks_cover_the_range_once(count, size):
    parts = [range(count)[part] for part in blocks(count, size)]
    assert [index for part in parts for index in part] == list(range(count))
    assert all(0 < len(part) <= max(1, size) for part in parts)


def test_an_error_on_another_thread_reaches_the_caller(monkeypatch):
    monkeypatch.setenv("FIELDFOLD_THREADS", "2")
    both = threading.Barrier(2, timeout=30)

    def work(_):
        both.wait()
        if threading.current_thread() is not threading.main_thread():
            raise KeyError("from the pool")

    with pytest.raises(KeyError, match="from the pool"):
        for_each(work, range(2))


def test_points_taken_in_tile_order_keep_their_places():
    random = np.random.default_rng(0)
    x, y = random.uniform(-7, 7, (2, 70_001))
    series = complex_normal(random, 61, 71, 2)
    operator, got = FourierPair(series.shape[:2], x, y), np.empty((2, len(x)), complex)
    operator.forward(series, *got)
    along = [np.exp(1j * np.outer(a[::100], np.arange(-n, n + 1))) for a, n in ((x, 30), (y, 35))]
    wanted = np.einsum("ik,im,kmc->ci", *along, series, optimize=True)
    assert np.linalg.norm(got[:, ::100] - wanted) < 2e-11 * np.linalg.norm(wanted)
    other = complex_normal(random, *got.shape)
    assert np.vdot(other, got) == pytest.approx(np.vdot(operator.adjoint(*other), series), 1e-11)


@given(st.integers(13, 60), st.integers(1, 400), st.integers(1, 12), st.floats(0.1, 1))
def test_spanning_rows_give_every_row_of_any_size_to_rounding(rows, columns, rank, decay):
    random = np.random.default_rng(rank)
    left = complex_normal(random, rows, rank) * decay ** np.arange(rank)
    matrix = left @ complex_normal(random, rank, columns) * 10 ** random.uniform(-30, 30, (rows, 1))
    matrix[3] = 0
    mixing, index = spanning_rows(matrix, 12)
    assert len(index) <= rank
    errors = np.linalg.norm(mixing @ matrix[index] - matrix, axis=1)
    assert (errors <= 1e-13 * np.linalg.norm(matrix, axis=1)).all()


def test_spanning_rows_decline_what_they_cannot_give_exactly():
    random = np.random.default_rng(0)
    matrix = complex_normal(random, 40, 2) @ complex_normal(random, 2, 340)
    assert spanning_rows(matrix + 1e-11 * complex_normal(random, 40, 340), 5) is None
    assert spanning_rows(0 * matrix, 5) is None
    matrix[17, 101] = np.nan
    assert spanning_rows(matrix, 5) is None
    # The sketch is 34 wide, so it adds these two columns together.
    hidden = np.zeros((40, 340), complex)
    hidden[:, [1, 35]] = complex_normal(random, 40, 2)
    assert spanning_rows(hidden, 5) is None
