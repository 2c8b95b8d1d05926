"""A model's sampler against closed forms and against `evaluate`."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import fieldfold as ff
from fieldfold.fields.coverage import NOTHING, UPPER_HALF
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.sampler import Sampler

pytestmark = pytest.mark.slow

RANDOM = np.random.default_rng(1)
FREQUENCY = np.linspace(1e9, 1.5e9, 21)
GRID = np.linspace(0, np.pi, 37), np.radians(np.arange(0, 360, 5))
THETA = np.append([0, 0, np.pi, np.pi, -0.4, 4.0], np.arccos(RANDOM.uniform(-1, 1, 1000)))
PHI = RANDOM.uniform(-2 * np.pi, 2 * np.pi, len(THETA))
SOURCES = ff.Dipoles(
    RANDOM.uniform(-0.08, 0.08, (6, 3)) + np.array([0.3, -0.2, 0.25]), RANDOM.normal(size=(6, 3))
)


def both(samples):
    return np.array([samples.e_theta, samples.e_phi])


def worst_error(values, exact):
    errors = np.linalg.norm(np.array(values) - exact, axis=(0, 2))
    return (errors / np.linalg.norm(exact, axis=(0, 2))).max()


@pytest.fixture(scope="module")
def model():
    return ff.compress(SOURCES.sample(FREQUENCY, *GRID), tolerance="-60dB")


@pytest.mark.parametrize("frequency", [1.234e9, np.linspace(1.01e9, 1.49e9, 30)])
def test_it_gives_the_true_field_about_a_moved_origin(model, frequency):
    assert any(model.origin)
    values = model.sampler(frequency)(THETA, PHI)
    assert values[0].shape == (np.size(frequency), len(THETA))
    assert worst_error(values, both(SOURCES.sample(frequency, THETA, PHI, grid=False))) < 1.5e-3
    assert worst_error(values, both(model.evaluate(frequency, THETA, PHI))) < 1e-4


@pytest.mark.parametrize("tolerance", [1e-2, 1e-6, 1e-10])
def test_a_white_spectrum_keeps_the_tolerance_at_the_poles_too(tolerance):
    modes = ff.Modes(40, 17)
    waves = ff.Expansion([1e9], RANDOM.normal(size=(1, 2, 2 * modes.count)).view(complex), modes)
    values = np.array(waves.sampler(tolerance=tolerance)(THETA[:150], PHI[:150]))
    exact = both(waves.evaluate(theta=THETA[:150], phi=PHI[:150]))
    assert worst_error(values, exact) < tolerance
    assert worst_error(values[..., :4], exact[..., :4]) < tolerance


def test_a_near_field_model_gives_its_far_field():
    sources = replace(SOURCES, positions=SOURCES.positions - SOURCES.positions.mean(axis=0))
    near = ff.compress(sources.sample(FREQUENCY, *GRID, 1.0), tolerance="-60dB")
    values = near.sampler()(THETA, PHI)
    assert worst_error(values, both(near.evaluate(None, THETA, PHI))) < 1e-4
    assert worst_error(values, both(sources.sample(FREQUENCY, THETA, PHI, grid=False))) < 2e-3


def test_evaluate_shares_patterns_without_losing_digits(model, monkeypatch):
    from fieldfold.waves.point_transform import PointTransform

    counts, synthesis = [], PointTransform.synthesis
    monkeypatch.setattr(
        PointTransform, "synthesis", lambda t, c: counts.append(len(c)) or synthesis(t, c)
    )
    frequency = np.linspace(1e9, 1.5e9, 60)
    together = both(model.evaluate(frequency, THETA, PHI))
    assert counts == [model.code.rank]
    alone = both(model.evaluate(frequency[7], THETA[:100], PHI[:100]))
    assert worst_error(together[:, 7:8, :100], alone) < 1e-10


def test_ports_have_their_own_origins(model):
    waves, offsets = model.expansion(), np.array([[0, 0, 0], [0.5, 0, -1.0]])
    ports = np.array([waves.coefficients, 2j * waves.coefficients])
    sampler = Sampler(ports, waves.modes, FREQUENCY, tolerance=1e-6, origin=offsets + waves.origin)
    moved = replace(SOURCES, positions=SOURCES.positions + offsets[1])
    values = np.array(sampler(THETA, PHI))
    assert (
        worst_error(values[:, 1], 2j * both(moved.sample(FREQUENCY, THETA, PHI, grid=False)))
        < 1.5e-3
    )


def test_threads_share_it_and_a_pickle_gives_the_same(model, monkeypatch):
    monkeypatch.setenv("FIELDFOLD_THREADS", "2")
    sampler = model.sampler()
    alone = [sampler(THETA, PHI + turn / 8) for turn in range(8)]
    copy = pickle.loads(pickle.dumps(sampler))
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(
            list(pool.map(lambda turn: copy(THETA, PHI + turn / 8), range(8))), alone
        )
    many = np.array(sampler(np.tile(THETA, 4), np.tile(PHI, 4)))
    assert worst_error(many, np.tile(alone[0], 4)) < 1e-13


def test_the_directions_keep_their_shape(model):
    sampler = model.sampler("1.2GHz")
    assert sampler(1, 2)[0].shape == (1, 1)
    assert sampler([], [])[1].shape == (1, 0)
    grid = sampler(GRID[0][:, None], GRID[1].astype(np.float32))
    assert np.allclose(grid, both(model.evaluate(1.2e9, *GRID)), atol=1e-4 * abs(grid[0]).max())


def test_over_ground_nothing_lies_below_the_horizon(model):
    grounded = replace(model, medium=ff.Medium.REAL_GROUND, coverage=UPPER_HALF)
    sampler = grounded.sampler(1.2e9, uncovered="nan")
    values, below = np.array(sampler(THETA, PHI)), np.cos(THETA) < 0
    assert not values[..., below].any()
    assert worst_error(values, both(grounded.evaluate(1.2e9, THETA, PHI))) < 1e-4
    assert sampler(np.pi / 2, 0)[0].all() and sampler.covers(THETA, PHI).all()


def test_directions_without_data_are_never_silent(model):
    half, above = replace(model, coverage=UPPER_HALF), np.cos(THETA) > 0
    sampler = half.sampler(1.2e9)
    inside = sampler(THETA[above], PHI[above])
    assert np.array_equal(sampler.covers(THETA, PHI), above)
    with pytest.warns(ff.CoverageWarning):
        sampler(THETA, PHI)
    for name, filler in [("zero", 0), ("nan", np.nan)]:
        values = np.array(half.sampler(1.2e9, uncovered=name)(THETA, PHI))
        assert np.allclose(values[..., above], inside)
        np.testing.assert_array_equal(values[..., ~above], filler)
    one = replace(model, coverage=replace(NOTHING, by_polarisation=(ff.Coverage(), NOTHING)))
    e_theta, e_phi = one.sampler(1.2e9, uncovered="nan")(THETA, PHI)
    assert np.isfinite(e_theta).all() and np.isnan(e_phi).all()


@pytest.mark.parametrize(
    ("theta", "phi", "cause"),
    [
        (np.nan, 0, "finite"),
        (1, np.inf, "finite"),
        (90, 0, "degrees"),
        ([1, 2], [1, 2, 3], "pair up"),
        (1j, 0, "real numbers"),
        (None, 0, "real numbers"),
    ],
)
def test_bad_directions_are_refused(model, theta, phi, cause):
    with pytest.raises(ff.InputError, match=cause):
        model.sampler(1.2e9)(theta, phi)
    with pytest.raises(ff.InputError, match=cause):
        model.sampler(1.2e9).covers(theta, phi)


def test_a_phi_in_degrees_is_warned_of_but_still_taken_in_radians(model):
    sampler = model.sampler(1.2e9)
    with pytest.warns(ff.InputWarning, match="looks like degrees"):
        values = sampler(1, 2 + 2e4 * np.pi)
    assert np.allclose(values, sampler(1, 2))


@pytest.mark.parametrize("options", [{"frequency": 2e9}, {"tolerance": 3}, {"uncovered": "hide"}])
def test_bad_options_are_refused(model, options):
    with pytest.raises(ff.InputError):
        model.sampler(**options)


def test_evaluate_shares_patterns_on_a_grid_too(model, monkeypatch):
    counts, synthesis = [], GridTransform.synthesis
    monkeypatch.setattr(
        GridTransform, "synthesis", lambda t, c: counts.append(len(c)) or synthesis(t, c)
    )
    frequency = np.linspace(1e9, 1.5e9, 60)
    together = both(model.evaluate(frequency, step="6deg"))
    assert counts == [model.code.rank]
    for index in (0, 7, 59):
        alone = both(model.evaluate(frequency[index], step="6deg"))[:, 0]
        assert np.linalg.norm(together[:, index] - alone) < 1e-13 * np.linalg.norm(alone)
