"""Turned and shifted waves against dipoles that were turned and shifted themselves."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import fieldfold as ff
from benchmarks.cases.dipoles import cloud, complex_normal, directions, error_db, grid
from fieldfold.api.move import rotate, translate
from fieldfold.errors import FieldfoldWarning, InputError
from fieldfold.fields.coverage import Coverage
from fieldfold.fields.directions import spherical_coordinates, unit_vectors
from fieldfold.waves.modes import Modes

FREQUENCY = np.array([2e9, 3e9])
ANTENNA = cloud(seed=1)
OFFSET = np.array([0.05, -0.12, 0.08])
ANGLE = st.floats(-6, 6)


def truth(angles=(0, 0, 0), offset=0.0, radius=None):
    matrix = Rotation.from_euler("ZYZ", angles).as_matrix().T
    moved = ff.Dipoles(
        ANTENNA.positions @ matrix + offset, ANTENNA.electric @ matrix, ANTENNA.magnetic @ matrix,
        ANTENNA.delays,
    )  # fmt: skip
    return moved.sample(FREQUENCY, *directions(150), radius, grid=False)


@pytest.mark.parametrize("angles", [(0.4, 1.1, -2.0), (1.0, 0, 0.5), (0, np.pi, 0), (5, -0.7, 0)])
@pytest.mark.parametrize("radius", [None, 0.5])
def test_rotation(angles, radius):
    turned = rotate(ANTENNA.sample(FREQUENCY, *grid(6), radius), angles)
    assert error_db(turned, truth(angles, radius=radius)) < -180


@pytest.mark.parametrize("scanned", [None, 0.25])
def test_translation(scanned):
    shifted = translate(ANTENNA.sample(FREQUENCY, *grid(5), scanned), OFFSET)
    assert shifted.origin == (0, 0, 0) and shifted.sample_radius is None
    assert error_db(shifted, truth(offset=OFFSET)) < -180
    assert error_db(shifted, truth(offset=OFFSET, radius=0.5)) < -120
    with pytest.raises(InputError, match="inside the sources"):
        shifted.evaluate(radius=0.15)


def test_the_origin_of_the_waves_turns_too():
    waves = replace(ff.expand(ANTENNA.sample(FREQUENCY, *grid(6))), origin=tuple(OFFSET))
    angles = (0.4, 1.1, -2.0)
    place = Rotation.from_euler("ZYZ", angles).apply(OFFSET)
    assert error_db(rotate(waves, angles), truth(angles, place)) < -180


def test_a_known_minimum_radius_grows_with_the_shift():
    waves = replace(ff.expand(ANTENNA.sample(FREQUENCY, *grid(6))), source_radius=0.1)
    assert translate(waves, [0, 0.3, 0.4]).minimum_radius == pytest.approx(0.6)
    assert rotate(waves, [1, 2, 3]).minimum_radius == 0.1


@given(st.integers(1, 20), st.integers(0, 20), ANGLE, ANGLE, ANGLE)
def test_a_turn_keeps_the_power_and_can_be_undone(degree, order, alpha, beta, gamma):
    modes = Modes(degree, min(degree, order))
    coefficients = complex_normal(np.random.default_rng(degree), 1, 2, modes.count)
    waves = ff.Expansion([np.nan], coefficients, modes)
    turned = rotate(waves, (alpha, beta, gamma))
    assert turned.power == pytest.approx(waves.power, rel=1e-12)
    assert rotate(turned, (-gamma, -beta, -alpha)).errors_against(waves) < 1e-12


@pytest.mark.parametrize("angles", [(0.4, 1.1, -2.0), (4.0, 0, 1.5)])
def test_directions_without_data_turn_with_the_antenna(angles):
    coverage = Coverage(((2.0, 4.2),), ((1.0, 2.0),), tuple(range(700, 720)))
    waves = ff.Expansion([1e9], np.ones((1, 2, 3)), Modes(1, 1), coverage=coverage)
    before = directions(3000)
    points = Rotation.from_euler("ZYZ", angles).apply(unit_vectors(*before)[0])
    missed = coverage.misses(*before)
    after = rotate(waves, angles).coverage.misses(*spherical_coordinates(points)[1:])
    assert after[missed].all() and after.mean() < missed.mean() + 0.06


def test_shifting_a_partial_near_field_draws_a_warning():
    waves = ff.expand(ANTENNA.sample(FREQUENCY, *grid(6), 0.5))
    with pytest.warns(FieldfoldWarning, match="only part of the sphere"):
        translate(replace(waves, coverage=Coverage(((2.0, 4.2),))), OFFSET)


def test_bad_input_is_refused_with_the_cause():
    waves = ff.Expansion([1e9], np.ones((1, 2, 3)), Modes(1, 1))
    with pytest.raises(InputError, match="radians"):
        rotate(waves, (0, 90, 0))
    with pytest.raises(InputError, match="three finite numbers"):
        translate(waves, (0, np.nan, 0))
    with pytest.raises(InputError, match="check its unit"):
        translate(waves, (0, 0, 150))
    with pytest.raises(InputError, match="states no frequency"):
        translate(replace(waves, frequency=[np.nan]), OFFSET)
