"""Figures and pictures over ground, where the waves are those of the antenna and its image."""

from dataclasses import replace

import numpy as np
import pytest
from drawn import assert_levels, db, lines

import fieldfold as ff
from benchmarks.cases.dipoles import directions, grid
from benchmarks.cases.low_lobes import ONE_METRE
from fieldfold.fields.constants import IMPEDANCE
from fieldfold.fields.coverage import UPPER_HALF, Coverage, grid_coverage
from fieldfold.fields.directions import unit_vectors

THETA, PHI = grid(5)
MONOPOLE = ff.Dipoles([0, 0, 0], [0, 0, 1])
"""With its image. It has a directivity of 3, and half the power of the same dipole."""
SLANTED = ff.Dipoles([[0, 0, 0.2], [0, 0, -0.2]], [[1, 0, 1j], [-1, 0, 1j]])


def model_of(source, radius=None, medium="perfect", coverage=UPPER_HALF):
    whole = ff.compress(source.sample(ONE_METRE, THETA, PHI, radius), 1e-5)
    return replace(whole, medium=medium, coverage=coverage)


@pytest.mark.slow
@pytest.mark.parametrize("coverage", [UPPER_HALF, Coverage()], ids=["upper half", "whole"])
@pytest.mark.parametrize(("medium", "radius"), [("perfect", None), ("real", None), ("perfect", 2)])
def test_the_power_is_that_above_the_horizon(medium, radius, coverage):
    got = ff.figures(model_of(MONOPOLE, radius, medium, coverage))
    assert got.directivity_dbi == pytest.approx(10 * np.log10(3), abs=1e-3)
    assert got.power == pytest.approx(IMPEDANCE * np.pi / 6, rel=1e-4)
    assert got.beamwidth_e == pytest.approx(np.pi / 4, abs=1e-3)
    assert not any("edge" in note for note in got.notes)


@pytest.mark.parametrize("medium", ["perfect", "real"])
def test_a_list_of_directions_reaches_the_horizon(medium):
    samples = MONOPOLE.sample(ONE_METRE, *directions(1500, lowest_cosine=0), grid=False)
    got = ff.figures(replace(samples, medium=medium))
    assert got.directivity_dbi == pytest.approx(10 * np.log10(3), abs=0.02)


def test_a_near_field_over_real_ground_is_truncated():
    with pytest.warns(ff.CoverageWarning, match="near field covered only part"):
        got = ff.figures(model_of(SLANTED, 2, "real"))
    assert np.isnan(got.directivity_dbi)


@pytest.mark.parametrize("form", ["samples", "model"])
def test_data_that_stops_short_of_the_horizon_is_partial(form):
    def short(source):
        if form == "model":
            return model_of(source, coverage=grid_coverage(THETA[:16], PHI))
        return replace(source.sample(ONE_METRE, THETA[:16], PHI), medium="perfect")

    with pytest.warns(ff.CoverageWarning, match="true peak may lie"):
        assert np.isnan(ff.figures(short(MONOPOLE)).directivity_dbi)
    x = np.arange(4) / 4
    places = [[along, 0, z] for z in (0.4, -0.4) for along in x]
    feeds = np.outer([1, -1], np.exp(-1.6j * np.pi * x)).ravel()
    source = ff.Dipoles(places, np.outer(feeds, [0, 1, 0]))
    got = ff.figures(short(source))
    ways = unit_vectors(got.peak_theta, np.array([0, np.pi]))[0]
    front, back = np.linalg.norm(source.far_field(ways, ONE_METRE), axis=1)
    assert got.front_to_back_db == pytest.approx(db(front / back), abs=0.01)
    assert np.isnan(got.directivity_dbi) and got.partial_directivity_dbi > 0


def test_a_cut_is_in_dbi_and_empty_below_the_horizon():
    ax = ff.plot(model_of(MONOPOLE), "cuts", phi=0)
    angles, levels = lines(ax)["φ = 0°, Eθ"]
    assert "dBi" in ax.get_ylabel()
    assert_levels(levels, db(3**0.5 * np.sin(np.radians(angles)) * (abs(angles) < 90.01)), 1e-4)


def test_a_near_field_over_perfect_ground_holds_at_another_radius():
    ax = ff.plot(model_of(SLANTED, 2), "cuts", phi=0, radius=3, co_polar="theta")
    angles, levels = lines(ax)["φ = 0°, Eθ"]
    truth = SLANTED.sample(ONE_METRE, np.radians(angles), np.zeros(1), 3).e_theta[0, :, 0]
    assert_levels(levels, db(truth * (abs(angles) < 90.01)), 1e-3)


@pytest.mark.slow
def test_a_spectrum_says_what_its_waves_are():
    assert "image" in ff.plot(model_of(SLANTED), "spectrum").get_title()
    over_soil = model_of(SLANTED, medium="real")
    with pytest.warns(ff.CoverageWarning, match="real ground"):
        ff.plot(over_soil, "spectrum")
    assert "Spherical waves" not in [ax.get_title() for ax in ff.plot(over_soil).figure.axes]
