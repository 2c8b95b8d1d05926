from dataclasses import replace

import numpy as np
import pytest
import spgl1
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.cases.dipoles import complex_normal, directions
from benchmarks.cases.valdez import error_db, full_scan, subsampled, summed
from fieldfold.errors import InputError
from fieldfold.fields.positions import Positions
from fieldfold.measurement.spherical.measurements import Measurements
from fieldfold.measurement.spherical.valdez import models
from fieldfold.measurement.spherical.valdez.methods import METHODS, solve
from fieldfold.measurement.spherical.valdez.sensing import monochromatic
from fieldfold.waves.modes import Modes
from fieldfold.waves.synthesis import transform_at


def echoes(count=40, degree=4):
    """Four modes, each with a delay off the Fourier grid: every model holds, and none wraps."""
    random, modes = np.random.default_rng(0), Modes(degree, degree).count
    truth = np.zeros((count, 2 * modes), complex)
    turns = np.outer(np.linspace(0, 1, count), [0.4, 0.4, 1.7, 1.7])
    truth[:, random.choice(2 * modes, 4, replace=False)] = np.exp(-2j * np.pi * turns)
    return truth.reshape(count, 2, modes)


TRUTH = echoes()
SCAN = full_scan(TRUTH, 4)


@pytest.mark.parametrize("method", METHODS)
def test_the_whole_band_is_recovered_from_fewer_values_than_unknowns(method):
    got = solve(subsampled(SCAN, 0.45, seed=0), method)
    assert error_db(got, TRUTH) < -35
    assert max(map(error_db, got, TRUTH)) < -25


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_scattered_positions_shared_by_all_frequencies(method):
    positions = Positions(*directions(40), False, None)
    measured = np.ones((40, 2, 40), bool)
    transform, area = transform_at(Modes(4, 4), positions), np.full(40, np.pi / 10)
    values = np.stack(transform.synthesis(TRUTH), axis=1)
    images = np.arange(positions.count)
    scan = Measurements(SCAN.frequency, positions, transform, values, measured, area, images)
    assert error_db(solve(scan, method), TRUTH) < -40


@pytest.mark.parametrize("fit", [models.ibos, models.jbos, models.mmv, models.lowrank])
def test_polychromatic_values_serve_every_model(fit):
    periodic = np.exp(2j * np.pi * 3 * np.arange(40) / 40)[:, None, None] * TRUTH[0]
    assert error_db(fit(summed(full_scan(periodic, 4), 0.3, seed=0)), periodic) < -50


def test_jbos_is_spgl1_on_the_papers_kronecker_matrix():
    scan = subsampled(full_scan(echoes(8, 2), 2), 0.4, seed=0, level=0.03)
    sensing = monochromatic(scan)
    waves = scan.forward(np.eye(16, dtype=complex).reshape(16, 2, 8)).reshape(16, -1).T
    fourier = np.exp(2j * np.pi * np.outer(np.arange(8), np.arange(8)) / 8)
    matrix = np.kron(fourier, waves)[scan.measured.ravel()] * sensing.weights[:, None]
    got = models.jbos(sensing, tolerance=1e-6)
    bound = np.linalg.norm(sensing.data - sensing.operator.forward(got))
    delays = spgl1.spgl1(matrix, sensing.data, sigma=bound, iscomplex=True, opt_tol=1e-9)[0]
    assert error_db(got.reshape(8, 16), fourier @ delays.reshape(8, 16)) < -70


def test_jbos_bridges_a_frequency_that_was_not_measured():
    scan = subsampled(SCAN, 0.4, seed=1).only((np.arange(40) != 17)[:, None, None])
    assert error_db(solve(scan, "jbos")[17], TRUTH[17]) < -30
    assert not solve(scan, "ibos")[17].any()


@settings(max_examples=20)
@given(st.sampled_from(METHODS), st.integers(1, 5), st.floats(0.001, 1), st.integers(-200, 200))
def test_any_scan_gives_a_finite_result_in_proportion_to_it(method, count, density, exponent):
    truth = complex_normal(np.random.default_rng(count), count, 2, 8)
    scan = subsampled(full_scan(truth, 2), density, seed=0)
    got = solve(scan, method)
    assert got.shape == truth.shape and np.isfinite(got).all()
    scaled = solve(replace(scan, values=scan.values * 4.0**exponent), method)
    assert np.allclose(scaled / 4.0**exponent, got)


@pytest.mark.parametrize("method", METHODS)
def test_a_zero_field_gives_zero_and_an_empty_scan_is_refused(method):
    assert not solve(replace(SCAN, values=0 * SCAN.values), method).any()
    with pytest.raises(InputError, match="no measured values"):
        solve(SCAN.only(~SCAN.measured), method)


def test_only_jbos_needs_evenly_spaced_frequencies():
    uneven = replace(SCAN, frequency=np.geomspace(8e9, 12e9, 40))
    with pytest.raises(InputError, match="evenly spaced"):
        solve(uneven, "jbos")
    assert error_db(solve(uneven, "lowrank"), TRUTH) < -100


def test_bad_settings_are_refused():
    with pytest.raises(InputError, match="ibos, jbos, mmv, lowrank"):
        solve(SCAN, "omp")
    with pytest.raises(InputError, match="seed"):
        solve(SCAN, "lowrank", seed=-1)
    with pytest.raises(InputError, match="rank must be from 1 to 40"):
        models.lowrank(monochromatic(SCAN), rank=41)
