import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fieldfold as ff
from benchmarks.cases.dipoles import (
    BAND,
    BETWEEN,
    cloud,
    complex_normal,
    directions,
    error_db,
    grid,
    noisy,
    scaled,
)

SOURCES = cloud()
SAMPLES = SOURCES.sample(BAND, *grid(6))
TRUTH = SOURCES.sample(BETWEEN, *grid(10))


@pytest.mark.slow
@settings(max_examples=25)
@given(
    st.integers(0, 1000), st.integers(1, 24), st.floats(-130, -10), st.floats(0.001, 0.08),
    st.sampled_from([None, 0.3, 5.0]), st.integers(-30, 30),
)  # fmt: skip
def test_the_tolerance_is_a_promise(seed, count, tolerance, size, radius, power):
    frequency = np.random.default_rng(seed).uniform(1e9, 3e9, count)
    samples = scaled(cloud(seed, size).sample(frequency, *grid(7.5), radius), 10.0**power)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ff.FieldfoldWarning)
        model = ff.compress(samples, f"{tolerance}dB")
    measured = error_db(model, samples)
    assert measured <= tolerance
    assert measured == pytest.approx(20 * np.log10(model.error), abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("tolerance", [-20, -60, -100])
def test_unseen_frequencies_and_directions_are_as_good(tolerance):
    assert error_db(ff.compress(SAMPLES, f"{tolerance}dB"), TRUTH) < tolerance + 1


def test_a_single_frequency():
    model = ff.compress(SAMPLES.at_frequencies(slice(3, 4)), 1e-5)
    assert error_db(model, SOURCES.sample(BAND[3], *grid(10), 1.0)) < -98
    with pytest.raises(ff.InputError, match="outside the model's band"):
        model.evaluate(BAND[4])


def test_a_cable_and_an_offset_cost_almost_nothing():
    plain = ff.compress(SAMPLES, 1e-3)
    moved = cloud(centre=(0.05, 0.02, -0.12))
    cable = [np.exp(-2j * np.pi * f * 3e-9)[:, None, None] for f in (BAND, BETWEEN)]
    model = ff.compress(scaled(moved.sample(BAND, *grid(5)), cable[0]), 1e-3)
    assert model.nbytes < 1.15 * plain.nbytes
    assert error_db(model, scaled(moved.sample(BETWEEN, *grid(10), 1.0), cable[1])) < -57


def test_a_given_origin_corrects_a_grid_that_aliases_the_offset():
    centre = (0.5, 0.2, 1.0)
    samples = cloud(centre=centre).sample(BAND, *grid(6))
    with pytest.raises(ff.AccuracyError, match=r"aliased.*`origin`"):
        ff.compress(samples, 0.01)
    model = ff.compress(samples, 0.01, origin=centre)
    assert error_db(model, cloud(centre=centre).sample(BETWEEN, *grid(10))) < -39


@pytest.mark.slow
def test_the_reachable_tolerance_that_an_error_offers_is_reachable():
    samples = noisy(SAMPLES, -30)
    with pytest.raises(ff.AccuracyError, match="noise") as refusal:
        ff.compress(samples, "-40dB")
    offered = 20 * np.log10(refusal.value.reachable)
    assert -34 < offered < -31
    assert f'tolerance="{offered:.1f}dB"' in str(refusal.value)
    assert error_db(ff.compress(samples, f"{offered:.1f}dB"), samples) <= offered + 1e-9


def test_without_a_tolerance_it_is_40_db_or_the_floor():
    assert ff.compress(SAMPLES).tolerance == 0.01
    with pytest.warns(ff.FieldfoldWarning, match="the data's own floor"):
        model = ff.compress(noisy(SAMPLES, -30))
    assert 20 * np.log10(model.tolerance) == pytest.approx(-30, abs=2)
    assert error_db(model, TRUTH) < -32


@pytest.mark.parametrize(
    "samples",
    [
        SOURCES.sample(BAND, *grid(30)),
        SOURCES.sample(BAND, grid(3)[0], grid(30)[1]),
        SOURCES.sample(BAND[-3:], *directions(100), grid=False),
        # Only order 0 is present, so the aliased waves fit the samples exactly.
        ff.Dipoles(np.outer(np.linspace(-0.6, 0.6, 21), [0, 0, 1]), [0, 0, 1]).sample(
            3e9, *grid(10)
        ),
    ],
    ids=["grid", "phi only", "list", "collinear array"],
)
def test_aliasing_is_refused_as_such(samples):
    with pytest.raises(ff.AccuracyError, match="too coarse"):
        ff.compress(samples, "-40dB")


def test_a_field_that_fills_its_grid_exactly_is_not_aliased():
    modes = ff.Modes(11, 11)
    waves = ff.Expansion(1e9, complex_normal(np.random.default_rng(0), 1, 2, modes.count), modes)
    model = ff.compress(waves.evaluate(step=np.pi / 12), 1e-3)
    assert error_db(model, waves.evaluate(step=np.pi / 30)) < -59


@pytest.mark.slow
@pytest.mark.parametrize("is_list", [False, True])
def test_a_noisy_hemisphere_makes_a_small_model_that_knows_its_edge(is_list):
    theta, phi = grid(4.5)
    places = directions(1500, lowest_cosine=0) if is_list else (theta[:21], phi)
    model = ff.compress(noisy(SOURCES.sample(BAND, *places, grid=not is_list), -46), 0.01)
    assert model.nbytes < 4000
    assert error_db(model, SOURCES.sample(BETWEEN, theta[:18] + 0.03, phi)) < -38
    with pytest.warns(ff.FieldfoldWarning, match="never covered"):
        model.evaluate(3e9)


def test_three_cuts_of_a_round_horn_give_the_cuts_between():
    horn = ff.Dipoles(np.outer([0, 0.02, 0.05], [0, 0, 1]), [1, 0, 0], [0, 300, 0])
    with pytest.warns(ff.CoverageWarning, match="the data are cuts"):
        model = ff.compress(horn.sample(5e9, grid(2)[0], np.radians([0, 45, 90])), 1e-3)
    assert model.estimated_error is None
    with pytest.warns(ff.FieldfoldWarning, match="never covered"):
        assert error_db(model, horn.sample(5e9, *grid(10))) < -55


def test_files_of_different_grids_and_a_shared_frequency_join():
    low, high = SOURCES.sample(BAND[:9], *grid(10)), SOURCES.sample(BAND[9:], *grid(6))
    model = ff.compress([high, low, low.at_frequencies(slice(0, 1))], 1e-3)
    assert np.array_equal(model.frequency, BAND)
    assert error_db(model, TRUTH) < -59


def test_coefficients_compress_too():
    assert error_db(ff.compress(ff.expand(SAMPLES), 1e-4), TRUTH) < -79


def resonant(frequency, width):
    """The sources, and a weak resonator at 3.04 GHz."""
    ringing = (0.05 * width / (width + 1j * (frequency - 3.04e9)))[:, None, None]
    main, extra = (s.sample(frequency, *grid(10)) for s in (SOURCES, cloud(7, 0.05)))
    extra = scaled(extra, ringing)
    return replace(main, e_theta=main.e_theta + extra.e_theta, e_phi=main.e_phi + extra.e_phi)


def test_a_resonance_between_two_samples_is_found_from_its_tails():
    model = ff.compress(resonant(np.linspace(2.5e9, 3.5e9, 41), 2e6), 1e-3)
    assert error_db(model, resonant(np.linspace(3.03e9, 3.05e9, 21), 2e6)) < -50


@pytest.mark.parametrize(
    ("frequency", "inside"),
    [(BAND[::8], 2.5e9), (np.r_[BAND[:3], BAND[-3:]], 3e9)],
    ids=["too few", "two sub-bands"],
)
def test_frequencies_too_far_apart_draw_a_warning_between_them_only(frequency, inside):
    with pytest.warns(ff.FieldfoldWarning, match="do not pin the field down"):
        model = ff.compress(SOURCES.sample(frequency, *grid(10)), 0.01)
    model.evaluate(frequency)
    with pytest.warns(ff.FieldfoldWarning, match="do not pin the field down"):
        assert error_db(model, SOURCES.sample(inside, *grid(10))) > -37


@pytest.mark.slow
@pytest.mark.parametrize("jitter", [0.1, 3.0])
def test_drift_between_frequencies_is_kept_and_flagged(jitter):
    gains = 1 + jitter * complex_normal(np.random.default_rng(0), 60, 1, 1)
    samples = scaled(SOURCES.sample(np.linspace(2e9, 3e9, 60), *grid(10)), gains)
    with pytest.warns(ff.FieldfoldWarning, match="do not pin the field down"):
        model = ff.compress(samples, 0.01)
    assert error_db(model, samples) <= -40


def test_a_conjugated_near_field_draws_a_warning():
    near = SOURCES.sample(BAND, *grid(10), 0.4)
    ff.compress(near)
    with pytest.warns(ff.FieldfoldWarning, match="conjugate=True"):
        ff.compress(replace(near, e_theta=near.e_theta.conj(), e_phi=near.e_phi.conj()))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([], "nothing"),
        (scaled(SAMPLES, (BAND != 3e9)[:, None, None]), "zero or missing at 3 GHz"),
        (replace(SAMPLES, e_phi=np.where(SAMPLES.e_phi.real > 1e3, np.inf, 1)), "infinite"),
        (replace(SAMPLES, frequency=BAND * np.nan), 'frequency="1GHz'),
        (replace(SAMPLES, radius=np.nan), 'radius="1.5m"'),
        ([SAMPLES, replace(TRUTH, radius=1.0)], "one sphere"),
        ([SAMPLES, scaled(SAMPLES, 2)], "2 GHz comes twice"),
        (ff.PlaneSamples(1e9, [0], [0], [[[1]]]), "on a sphere"),
    ],
)
def test_bad_input_names_its_cause(data, cause):
    with pytest.raises(ff.InputError, match=cause):
        ff.compress(data)


def test_the_input_is_left_alone_and_the_bytes_repeat():
    near = SOURCES.sample(BAND, *grid(10), 0.3)
    before = near.e_theta.copy()
    assert ff.compress(near).to_bytes() == ff.compress(near).to_bytes()
    assert np.array_equal(near.e_theta, before)
