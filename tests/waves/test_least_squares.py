from dataclasses import replace

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.dipoles import cloud, complex_normal, directions, error_db, grid, noisy
from fieldfold.fields.positions import Positions
from fieldfold.waves.fitting.least_squares import DenseSolver, IterativeSolver, RingSolver
from fieldfold.waves.synthesis import transform_at

SOURCES = cloud()
THETA, PHI = grid(5)


def test_every_solver_finds_the_ridge_solution_of_a_dense_matrix():
    modes, ridge = ff.Modes(5, 4), 1e-2
    positions = Positions(THETA[1:24:2], PHI[::6] + 0.2, True, None)
    measured = np.ones((12, 12), bool)
    identity = np.eye(2 * modes.count, dtype=complex).reshape(-1, 2, modes.count)
    matrix = (
        np.stack(transform_at(modes, positions).synthesis(identity), 1).reshape(len(identity), -1).T
    )
    values = complex_normal(np.random.default_rng(0), 1, 2, 12, 12)
    damped = matrix.conj().T @ matrix + ridge**2 * 144 / (4 * np.pi) * np.eye(len(identity))
    wanted = np.linalg.solve(damped, matrix.conj().T @ values.ravel())
    mask = np.ones(values.shape, bool)
    for solver in (
        RingSolver(modes, positions, measured[:, 0]),
        DenseSolver(modes, positions, measured),
    ):
        assert solver(values, mask, ridge).ravel() == pytest.approx(wanted, abs=1e-9)
    found = IterativeSolver(modes, positions)(values, mask, ridge).ravel()
    least, misfit = (np.linalg.norm(matrix @ x - values.ravel()) for x in (wanted, found))
    assert misfit < 1.02 * least


def test_a_point_list_gives_the_whole_sphere():
    waves = ff.expand(SOURCES.sample([2e9, 2.5e9], *directions(900), 0.5, grid=False), degree=18)
    assert error_db(waves, SOURCES.sample([2e9, 2.5e9], *grid(10))) < -140


@pytest.mark.parametrize(
    ("theta", "phi"), [(THETA[:19], PHI), (THETA[6:30], PHI[10:50])], ids=["hemisphere", "sector"]
)
def test_a_partial_sphere_is_right_inside_and_tame_outside(theta, phi):
    waves = ff.expand(SOURCES.sample(2e9, theta, phi))
    assert error_db(waves, SOURCES.sample(2e9, theta[:-1] + 0.04, phi[:-1] + 0.04)) < -90
    assert waves.power < 1.5 * ff.expand(SOURCES.sample(2e9, THETA, PHI)).power
    with pytest.warns(ff.FieldfoldWarning, match="never covered"):
        waves.evaluate(theta=3.0, phi=0.1)
    with pytest.warns(ff.FieldfoldWarning, match="only part of the sphere"):
        waves.evaluate(theta=1.0, phi=2.0, radius=5.0)


def test_noise_is_not_amplified_beyond_a_hemisphere():
    clean = SOURCES.sample(2e9, THETA[:19], PHI)
    waves = ff.expand(noisy(clean, -30))
    assert error_db(waves, clean) < -36
    assert waves.power < 1.5 * ff.expand(SOURCES.sample(2e9, THETA, PHI)).power


def test_a_list_with_a_hole_knows_where_the_hole_is():
    theta, phi = directions(1500)
    kept = np.sin(theta) * np.cos(phi) < 0.6
    waves = ff.expand(SOURCES.sample(2e9, theta[kept], phi[kept], grid=False), degree=10)
    assert not waves.coverage.misses(theta[kept], phi[kept]).any()
    assert waves.coverage.misses(np.array([1.5, 1.0]), np.array([0.0, 0.3])).all()
    assert waves.coverage.fraction() == pytest.approx(0.8, abs=0.04)


def test_values_missing_at_random_are_filled():
    whole = SOURCES.sample([2e9, 2.2e9], *grid(7.5))
    holes = np.where(np.random.default_rng(0).random((2, *whole.e_phi.shape)) < 0.2, np.nan, 1)
    holed = replace(whole, e_theta=whole.e_theta * holes[0], e_phi=whole.e_phi * holes[1])
    assert error_db(ff.expand(holed, degree=16), whole) < -120


def test_too_few_values_are_refused():
    few = SOURCES.sample(2e9, *directions(60), grid=False)
    with pytest.raises(ff.InputError, match="resolve degree"):
        ff.expand(few, degree=12)
    with pytest.raises(ff.InputError, match="only 0 values"):
        ff.expand(replace(few, e_theta=few.e_theta * np.nan, e_phi=few.e_phi * np.nan))
