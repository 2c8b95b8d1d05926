from dataclasses import replace

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.dipoles import cloud, directions, error_db, grid, noisy
from fieldfold.fields.constants import IMPEDANCE, WAVENUMBER_PER_HERTZ
from fieldfold.fields.directions import unit_vectors
from fieldfold.waves.quadrature import gauss_legendre_grid
from fieldfold.waves.translation import radiation_centre

SOURCES = cloud()
FREQUENCIES = np.array([2e9, 3e9])


@pytest.fixture(scope="module")
def expansion():
    return ff.expand(SOURCES.sample(FREQUENCIES, *grid(5)))


def relative(got, wanted):
    return np.linalg.norm(np.subtract(got, wanted)) / np.linalg.norm(wanted)


@pytest.mark.parametrize("sampled_at", [None, 0.25, 3.0])
@pytest.mark.parametrize("wanted_at", [None, 0.3, 40.0])
def test_any_radius_gives_any_other(sampled_at, wanted_at):
    waves = ff.expand(SOURCES.sample(FREQUENCIES, *gauss_legendre_grid(40), sampled_at))
    assert error_db(waves, SOURCES.sample(FREQUENCIES, *grid(12), wanted_at)) < -160


@pytest.mark.parametrize("as_grid", [True, False])
def test_all_six_components_match_the_dipoles_poles_included(expansion, as_grid):
    theta, phi = grid(10)
    mesh = np.meshgrid(theta, phi, indexing="ij")
    got = expansion.evaluate(3e9, *mesh, radius=0.35, all_components=True, grid=as_grid)
    axes = unit_vectors(*mesh)
    for name, field in zip("eh", SOURCES.fields_at(0.35 * axes[0], 3e9), strict=True):
        for part, axis in zip(("r", "theta", "phi"), axes, strict=True):
            wanted = (field * axis).sum(axis=-1).ravel()
            assert relative(getattr(got, f"{name}_{part}").ravel(), wanted) < 1e-9


def test_far_h_is_that_of_a_plane_wave(expansion):
    got = expansion.evaluate(all_components=True)
    assert relative(got.h_phi * IMPEDANCE, got.e_theta) < 1e-13
    assert relative(got.h_theta * IMPEDANCE, -got.e_phi) < 1e-13
    assert not got.e_r.any()


def test_cartesian_points_at_many_radii(expansion):
    points = unit_vectors(*directions(200))[0] * np.geomspace(0.3, 30, 200)[:, None]
    points[:2] = [[0, 0, 0.5], [0, 0, -0.4]]
    for got, wanted in zip(
        expansion.fields_at(points, 2e9), SOURCES.fields_at(points, 2e9), strict=True
    ):
        assert relative(got[0], wanted) < 1e-9


def test_power_is_that_of_a_hertzian_dipole():
    waves = ff.expand(ff.Dipoles([0.05, 0, 0], [0, 2, 0]).sample(1e9, *grid(10)))
    k = WAVENUMBER_PER_HERTZ * 1e9
    assert waves.power == pytest.approx(IMPEDANCE * (2 * k) ** 2 / (12 * np.pi), rel=1e-12)


@pytest.mark.parametrize("degree", [None, 35])
def test_rounding_noise_does_not_swamp_a_small_antenna_close_up(degree):
    dipole = ff.Dipoles([0, 0, 0], [1, 2j, 3], [100, 0, 0])
    waves = ff.expand(dipole.sample(1e6, *grid(5)), degree=degree)
    assert error_db(waves, dipole.sample(1e6, *grid(15), 0.05)) < -160


def test_a_scan_at_small_kr_and_high_degree_stays_finite():
    waves = ff.expand(SOURCES.sample(1e5, *grid(1.5), 0.2), degree=119)
    assert error_db(waves, SOURCES.sample(1e5, *grid(15), 0.3)) < -160


def test_the_degree_follows_the_noise():
    clean = SOURCES.sample(FREQUENCIES, *grid(4))
    rough, fine = (ff.expand(noisy(clean, level)) for level in (-30, -90))
    assert 7 <= rough.degree < fine.degree <= 18
    assert error_db(rough, clean) < -39


def test_a_moved_origin_gives_the_same_field():
    centre = (0.2, -0.1, 0.3)
    moved = replace(ff.expand(SOURCES.sample(2e9, *grid(5))), origin=centre)
    for radius in (None, 2.0):
        assert error_db(moved, cloud(centre=centre).sample(2e9, *grid(10), radius)) < -160


def test_the_radiation_centre_of_a_dipole_is_its_position():
    waves = ff.expand(ff.Dipoles([0.1, -0.05, 0.2], [1, 1j, 0.5]).sample(2e9, *grid(5)))
    centre = radiation_centre(waves.coefficients, waves.modes, waves.wavenumber)
    assert centre == pytest.approx([0.1, -0.05, 0.2], abs=1e-9)


def test_the_minimum_sphere_is_found_and_enforced(expansion):
    assert 0.09 < expansion.minimum_radius < 0.12
    for radius in (0.08, 1e-3, 1e-30):
        with pytest.raises(ff.InputError, match="inside the sources"):
            expansion.evaluate(radius=radius)
    with pytest.raises(ff.InputError, match="inside the sources"):
        expansion.fields_at([[0, 0, 0], [1, 1, 1]])
    with pytest.warns(ff.FieldfoldWarning, match="error may reach"):
        expansion.evaluate(radius=0.12)


def test_the_shapes_of_theta_and_phi_choose_a_grid_or_a_list(expansion):
    a, b = np.linspace(0, 1, 3), np.linspace(0, 2, 4)
    assert expansion.evaluate(2e9, a, a).e_phi.shape == (1, 3)
    assert expansion.evaluate(2e9, a, 0.5).e_phi.shape == (1, 3)
    assert expansion.evaluate(2e9, a, b).e_phi.shape == (1, 3, 4)
    assert expansion.evaluate(2e9, a, a, grid=True).e_phi.shape == (1, 3, 3)
    assert expansion.evaluate(2e9, a[:, None], a).e_phi.shape == (1, 3, 3)
    assert expansion.evaluate(step=np.pi / 4).e_phi.shape == (2, 5, 8)


def test_angles_past_the_pole_are_continued(expansion):
    theta, phi = directions(500)
    beyond, plain = (
        expansion.evaluate(2e9, -theta, phi),
        expansion.evaluate(2e9, theta, phi + np.pi),
    )
    assert relative(beyond.e_theta, -plain.e_theta) < 1e-10


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"frequency": 2.5e9}, "not among the frequencies"),
        ({"theta": [0, 90], "phi": [0, 0]}, "radians"),
        ({"theta": [0.1]}, "both theta and phi"),
        ({"theta": [np.nan], "phi": [0]}, "finite"),
        ({"radius": -1}, "above zero"),
        ({"step": 0.7}, "divide 180"),
        ({"step": np.pi / 1e7}, "memory"),
    ],
)
def test_bad_requests_name_their_cause(expansion, arguments, cause):
    with pytest.raises(ff.InputError, match=cause):
        expansion.evaluate(**arguments)


def test_a_degree_that_the_grid_cannot_hold_is_refused():
    with pytest.raises(ff.InputError, match="resolves degree 17 at most"):
        ff.expand(SOURCES.sample(2e9, *grid(10)), degree=18)


def test_an_aliased_grid_draws_a_warning():
    with pytest.warns(ff.FieldfoldWarning, match="too coarse"):
        ff.expand(SOURCES.sample(4e9, *grid(30)))
