import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fieldfold.numerics import spline
from fieldfold.numerics.tiles import tiles


def test_it_is_the_biharmonic_interpolant_with_an_affine_part():
    random = np.random.default_rng(0)
    points, targets = random.random((30, 2)), random.random((5, 2))
    values = random.normal(size=(30, 1, 2)) @ [1, 1j]

    def basis(at):
        squares = ((at[:, None] - points) ** 2).sum(axis=-1)
        return np.column_stack([-squares * np.log(squares + 1e-300), np.ones(len(at)), at])

    system = np.vstack([basis(points), np.pad(basis(points)[:, 30:].T, ((0, 0), (0, 3)))])
    expected = basis(targets) @ np.linalg.solve(system, np.pad(values, ((0, 3), (0, 0))))
    np.testing.assert_allclose(spline.thin_plate_spline(points, values, targets), expected)


def test_tiles_give_nearly_the_single_spline(monkeypatch):
    random = np.random.default_rng(0)
    points, targets = random.random((900, 2)), random.uniform(0.05, 0.95, (300, 2))
    values = np.exp(9j * points[:, :1] + points[:, 1:])
    whole = spline.thin_plate_spline(points, values, targets)
    monkeypatch.setattr(spline, "MAX_UNTILED", 700)
    assert 0 < abs(spline.thin_plate_spline(points, values, targets) - whole).max() < 1e-3


@given(st.integers(0, 2**32 - 1), st.integers(1, 300), st.integers(1, 20))
def test_each_sample_has_one_core_and_each_target_one_tile(seed, count, side):
    random = np.random.default_rng(seed)
    samples, targets = (
        random.integers(0, side, (count, 2)) * 1.0,
        random.normal(size=(50, 2)) * side,
    )
    found = tiles(samples, targets, core=20, size=35)
    assert sorted(np.concatenate([t.samples[t.core] for t in found])) == list(range(count))
    assert sorted(np.concatenate([t.targets for t in found])) == list(range(50))
    assert {len(tile.samples) for tile in found} == {min(count, 35)}
