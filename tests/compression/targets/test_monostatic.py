"""Monostatic models against closed forms, in absolute amplitude and phase."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.targets import Scatterers, Sphere, error_db, only, whole_sphere, with_noise
from fieldfold.fields.directions import spiral
from fieldfold.fields.targets.sample_order import canonical_scattering

TARGET = Scatterers.random(10, radius=1.2, skew=0.05)
BAND, BETWEEN = np.linspace(100e6, 200e6, 21), np.array([112.5e6, 157.5e6, 192.5e6])
GRIDS = {
    "sphere": (whole_sphere(10), whole_sphere(12)),
    "cut": ((90, np.arange(0, 360, 3)), (90, np.arange(1, 360, 7))),
    "great circle": ((np.arange(-180, 180, 4), 30), (np.arange(-179, 180, 7), 30)),
    "sector": (
        (np.arange(60, 121, 4), np.arange(-40, 41, 4)),
        (np.arange(61, 120, 7), np.arange(-39, 40, 7)),
    ),
    "two arcs": ((80, np.r_[0:91:3, 180:241:3]), (80, np.r_[1:90:7, 181:240:7])),
}


def true_error(model, grid, frequency=BETWEEN):
    truth = TARGET.monostatic(frequency, *grid)
    got = model.evaluate(like=truth)
    assert np.isnan(got.scattering).mean() == 1 - len(model.polarisations) / 4
    return error_db(got, truth)


def estimate(model):
    return 20 * np.log10(model.estimated_error)


@pytest.mark.slow
@pytest.mark.parametrize("name", GRIDS)
def test_the_tolerance_holds_at_and_between_the_samples(name):
    samples = canonical_scattering(TARGET.monostatic(BAND, *GRIDS[name][0]))
    model = ff.compress(samples, "-40dB")
    assert ff.compare(model, samples).error == pytest.approx(model.error, rel=1e-6)
    assert model.error <= 0.01
    assert true_error(model, GRIDS[name][1]) < min(-37, estimate(model) + 3)


@pytest.mark.slow
@pytest.mark.parametrize("entries", [[(0, 0)], [(0, 0), (1, 1)], [(0, 1), (1, 1)]])
def test_some_polarisations_make_a_model_of_those_alone(entries):
    model = ff.compress(only(TARGET.monostatic(BAND, *whole_sphere(7.5)), *entries), "-40dB")
    assert model.polarisations == tuple("tp"[r] + "tp"[s] for r, s in entries)
    assert true_error(model, whole_sphere(12)) < -37
    with pytest.raises(ff.InputError, match="needs all four"):
        model.evaluate(basis="circular")


@pytest.mark.slow
@pytest.mark.parametrize("level", [-30, -15])
@pytest.mark.parametrize("name", ["sphere", "cut", "sector"])
def test_noise_is_reduced_and_its_rest_is_estimated(name, level):
    with pytest.warns(ff.AccuracyWarning, match="noise"):
        model = ff.compress(with_noise(TARGET.monostatic(BAND, *GRIDS[name][0]), level))
    error = true_error(model, GRIDS[name][1], BAND)
    assert error < level - 1
    assert abs(estimate(model) - error) < 3


def test_a_tolerance_below_the_noise_is_refused_with_one_that_works():
    samples = with_noise(TARGET.monostatic(BAND, *GRIDS["cut"][0]), -30)
    with pytest.raises(ff.AccuracyError, match="noise of about") as refusal:
        ff.compress(samples, "-40dB")
    assert ff.compress(samples, refusal.value.reachable).error <= refusal.value.reachable


def test_a_sphere_off_the_origin_follows_mie_to_minus_60_db():
    sphere, band = Sphere(0.5, (0.2, -0.1, 0.3)), np.linspace(100e6, 300e6, 25)
    model = ff.compress(sphere.monostatic(band, *whole_sphere(10)), "-66dB")
    truth = sphere.monostatic([137e6, 288e6], *whole_sphere(13))
    assert error_db(model.evaluate(like=truth), truth) < -60


def test_mie_has_the_optical_limit_and_turns_the_hand_of_circular_waves():
    hertz, radius = 3e9, 1.0
    samples = Sphere(radius).monostatic(hertz, *whole_sphere(20))
    model = ff.compress(samples, "-70dB")
    mirror = -radius / 2 * np.exp(4j * np.pi * hertz * radius / 299_792_458)
    np.testing.assert_allclose(
        model.evaluate(theta=1, phi=2).scattering[0, ..., 0], mirror * np.eye(2), atol=0.01
    )
    circular = model.evaluate(theta=1, phi=2, basis="circular")
    np.testing.assert_allclose(circular.scattering[0, ..., 0], mirror * (1 - np.eye(2)), atol=0.01)
    assert circular.rcs_dbsm[0, 0, 1, 0] == pytest.approx(10 * np.log10(np.pi), abs=0.1)
    assert model.nbytes < 200


def test_a_target_that_is_not_reciprocal_keeps_its_skew_part():
    samples = Scatterers.random(skew=1.0).monostatic(150e6, *whole_sphere(10))
    got, true = (each.scattering for each in (ff.compress(samples).evaluate(like=samples), samples))
    skew = true[:, 0, 1] - true[:, 1, 0]
    assert np.linalg.norm(got[:, 0, 1] - got[:, 1, 0] - skew) < 0.03 * np.linalg.norm(skew)


@pytest.mark.slow
@pytest.mark.parametrize("frequency", [BAND, BAND[-5:], BAND[-1:]], ids=["band", "top", "one"])
@pytest.mark.parametrize("is_cut", [False, True])
def test_a_step_for_ka_is_refused_with_one_that_does(frequency, is_cut):
    def sampled(step):
        theta, phi = whole_sphere(step)
        return TARGET.monostatic(frequency, 90 if is_cut else theta, phi)

    with pytest.raises(ff.AccuracyError, match=r"aliased.*2ka") as refusal:
        ff.compress(sampled(22.5))
    step = float(re.search(r"step of ([\d.]+) degrees would do", str(refusal.value))[1])
    assert 5 <= step <= 12
    assert ff.compress(sampled(step)).estimated_error < 0.015


def test_cuts_that_lie_far_apart_stay_separate():
    with pytest.warns(ff.CoverageWarning, match="separate cuts"):
        model = ff.compress(TARGET.monostatic(BAND, [50, 90, 130], np.arange(0, 360, 5)))
    assert true_error(model, ([50, 130], np.arange(1, 360, 7))) < -37
    with pytest.warns(ff.CoverageWarning, match="NaN"):
        assert np.isnan(model.evaluate(theta="70", phi="10").scattering).all()


@pytest.mark.parametrize("level", [-200, -25])
def test_a_list_of_directions(level):
    directions = np.degrees(spiral(330, 0, np.pi))
    samples = with_noise(TARGET.monostatic(BAND[:3], *directions, grid=False), level)
    with warnings.catch_warnings(action="ignore", category=ff.AccuracyWarning):
        model = ff.compress(samples)
    error = true_error(model, whole_sphere(12), BAND[:3])
    assert error < max(level - 1, -38)
    assert abs(estimate(model) - error) < 3


def test_dropouts_that_differ_with_frequency_are_bridged():
    samples = TARGET.monostatic(BAND, *GRIDS["cut"][0])
    lost = np.random.default_rng(0).random((len(BAND), 1, 1, 1, 120)) < 0.05
    model = ff.compress(replace(samples, scattering=np.where(lost, np.nan, samples.scattering)))
    assert true_error(model, GRIDS["cut"][1]) < -37


def test_parts_may_differ_in_frequency_and_polarisation():
    samples = TARGET.monostatic(BAND, *GRIDS["cut"][0])
    high, low = samples.at_frequencies(slice(10, None)), samples.at_frequencies(slice(10))
    parts = [high, only(low, (0, 0), (1, 0)), only(low, (0, 1), (1, 1))]
    assert ff.compare(ff.compress(parts), samples).error <= 0.01
    with pytest.raises(ff.InputError, match="given twice"):
        ff.compress([low, replace(low, scattering=-low.scattering)])


@pytest.mark.parametrize(("value", "words"), [(0, "zero"), (np.nan, "missing"), (np.inf, "large")])
def test_a_frequency_without_usable_values_is_named(value, words):
    samples = TARGET.monostatic(BAND[:3], *GRIDS["cut"][0])
    samples.scattering[1] = value
    with pytest.raises(ff.InputError, match=f"105 MHz.*{words}"):
        ff.compress(samples)


def test_frequencies_that_lie_too_far_apart_draw_a_warning():
    far = Scatterers.random(10, radius=8)
    with pytest.warns(ff.FrequencyGapWarning):
        ff.compress(far.monostatic(BAND[::3], 90, np.arange(0, 360, 1)))


@pytest.mark.parametrize("seed", [7, 8])
def test_a_narrow_sector_of_a_large_target_holds_near_its_edges_and_uses_its_tolerance(seed):
    large = Scatterers.random(30, radius=2.5, seed=seed, resonance=5e9)
    model = ff.compress(large.monostatic(1.2e9, np.arange(75, 106), np.arange(-15, 16)))
    truth = large.monostatic(1.2e9, np.arange(75.5, 105), np.arange(-14.5, 15))
    assert -44 < error_db(model.evaluate(like=truth), truth) < min(-38, estimate(model) + 2)


@pytest.mark.parametrize("level", [-200, -25])
def test_one_polarisation_needs_no_finer_grid_than_four(level):
    small = Scatterers.random(6, radius=0.15, seed=4)
    samples = with_noise(only(small.monostatic(BAND, *whole_sphere(22.5)), (0, 0), (1, 0)), level)
    with warnings.catch_warnings(action="ignore", category=ff.AccuracyWarning):
        model = ff.compress(samples)
    truth = small.monostatic(BAND, *whole_sphere(13))
    assert not np.isnan(model.evaluate().scattering[:, :, 0]).any()
    error = error_db(model.evaluate(like=truth), truth)
    assert error < max(level - 1, -38)
    assert abs(estimate(model) - error) < 3
