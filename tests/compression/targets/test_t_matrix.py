"""T-matrices from a few incidences, against closed forms and nec2c's own tables."""

from dataclasses import replace

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases import wires
from benchmarks.cases.targets import (
    Scatterers,
    Sphere,
    Wires,
    error_db,
    only,
    whole_sphere,
    with_noise,
)

TARGET = Scatterers.random(40, radius=0.9, seed=1)
GRID, OTHERS = whole_sphere(15), ([23.0, 101.0, 160.0], [77.0, 310.0, 5.0])


def solved(count, frequency=200e6, target=TARGET):
    return target.bistatic(frequency, wires.spread_directions(count), *GRID)


def monostatic_error(model, target=TARGET, grid=None, frequency=None):
    truth = target.monostatic(frequency or model.frequency, *(grid or whole_sphere(12)))
    return error_db(model.evaluate(like=truth), truth)


def estimate(model):
    return 20 * np.log10(model.estimated_error)


@pytest.mark.slow
def test_it_answers_for_other_pairs_of_directions_and_frequencies():
    target = Scatterers.random(8, radius=0.9, skew=0.02)
    samples = solved(16, np.linspace(100e6, 200e6, 13), target)
    model = ff.compress(samples, "-40dB")
    assert ff.compare(model, samples).error <= 0.01
    truth = target.bistatic([123e6, 188e6], OTHERS, *whole_sphere(20))
    assert error_db(model.evaluate(like=truth), truth) < -37
    assert monostatic_error(model, target, frequency=[123e6, 188e6]) < -37


def test_a_sphere_follows_mie_to_minus_60_db():
    sphere = Sphere(0.4, (0.05, 0.0, -0.1))
    model = ff.compress(solved(45, target=sphere), "-66dB")
    truth = sphere.bistatic(200e6, OTHERS, *whole_sphere(20))
    assert error_db(model.evaluate(like=truth), truth) < -60
    assert monostatic_error(model, sphere) < -60


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 4, 9, 13])
def test_too_few_incidences_give_a_warning_and_a_true_estimate(count):
    with pytest.warns(ff.AccuracyWarning, match="too few"):
        model = ff.compress(samples := solved(count), "-40dB")
    assert ff.compare(model, samples).error <= 0.01
    assert -3 < estimate(model) - monostatic_error(model) < 4


def test_incidences_in_one_plane_are_not_trusted_off_it():
    upright = Scatterers(
        np.array([[0, 0, 0.6], [0, 0, -0.6]]), np.array([np.eye(3)] * 2), np.full(2, 1e8)
    )
    with pytest.warns(ff.AccuracyWarning, match="too few"):
        model = ff.compress(upright.bistatic(2e8, (90, np.arange(0, 360, 60)), *GRID))
    assert estimate(model) > monostatic_error(model, upright) - 3 > -15


def test_incidences_on_a_cut_hold_on_that_cut_and_warn_elsewhere():
    model = ff.compress(TARGET.bistatic(200e6, (90, np.arange(0, 360, 15)), *GRID))
    assert monostatic_error(model, grid=(90, np.arange(2, 360, 7))) < -38
    with pytest.warns(ff.CoverageWarning, match="extrapolations"):
        model.evaluate(theta="40", phi="0")


def test_a_bistatic_cut_gives_the_monostatic_cut():
    model = ff.compress(TARGET.bistatic(2e8, (90, np.arange(0, 360, 15)), 90, np.arange(0, 360, 5)))
    assert monostatic_error(model, grid=(90, np.arange(2, 360, 7))) < -38


@pytest.mark.slow
def test_one_polarisation_sent_gives_that_column():
    model = ff.compress(only(solved(60), (0, 0), (1, 0)))
    assert model.polarisations == ("tt", "pt")
    assert monostatic_error(model) < -37


@pytest.mark.slow
def test_noise_is_estimated():
    with pytest.warns(ff.AccuracyWarning, match="noise"):
        model = ff.compress(with_noise(solved(30), -25))
    assert monostatic_error(model) < -22
    assert abs(estimate(model) - monostatic_error(model)) < 3


def test_waves_from_outside_the_sampled_directions_are_refused():
    with pytest.raises(ff.InputError, match="reciprocity"):
        ff.compress(TARGET.bistatic(2e8, OTHERS, 90, np.arange(0, 360, 5)))


def test_a_wave_that_is_missing_at_one_frequency_is_refused():
    samples = solved(4, [1e8, 2e8])
    samples.scattering[0, 2] = np.nan
    with pytest.raises(ff.InputError, match="same incidences"):
        ff.compress(samples)


def test_an_incidence_past_a_pole_is_the_same_wave():
    samples = solved(30)
    past = replace(
        samples, scattering=-samples.scattering, incidence_theta=-samples.incidence_theta,
        incidence_phi=samples.incidence_phi + np.pi,
    )  # fmt: skip
    assert monostatic_error(ff.compress(past)) < -38


@pytest.mark.slow
def test_a_tilted_wire_has_the_cross_polar_signs_of_nec(nec, tmp_path):
    ends = np.array([-0.2, -0.25, -0.3]), np.array([0.3, 0.25, 0.35])
    wire = Wires(wires.Structure([(15, *ends, 0.003)]))
    (deck := tmp_path / "wire.nec").write_text(wire.structure.cards() + "EN\n")
    model = ff.sweep(nec=deck, monostatic=True, band="120MHz:180MHz", tolerance="-50dB")
    truth = wire.by_nec_tables([133e6, 171e6], *wires.spread_directions(12))
    got = model.evaluate(like=truth)
    assert error_db(got, truth) < -48
    assert error_db(only(got, (0, 1), (1, 0)), truth) < -45


@pytest.mark.slow
def test_one_polarisation_sent_and_received():
    model = ff.compress(only(solved(90), (1, 1)))
    assert model.polarisations == ("pp",)
    assert monostatic_error(model) < -37
