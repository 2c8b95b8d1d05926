"""A peak in a region that was not measured draws a warning, and one inside the data does not."""

import warnings

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.dipoles import directions, grid, noisy, scaled
from benchmarks.cases.low_lobes import ONE_METRE, panel
from fieldfold.fields.directions import unit_vectors

THETA, PHI = grid(5)


def without_cap(source, cap_deg, form="grid", noise_db=-300):
    edge = np.radians(cap_deg) - 1e-9
    theta, phi = directions(1500) if form == "list" else (THETA, PHI)
    kept = (theta > edge) | (form == "nan")
    phi = phi[kept] if form == "list" else phi
    samples = noisy(source.sample(ONE_METRE, theta[kept], phi, grid=form != "list"), noise_db)
    return scaled(samples, np.where(theta < edge, np.nan, 1)[:, None]) if form == "nan" else samples


def assert_warns_of_the_peak(data):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        got = ff.figures(data)
    (message,) = (str(one.message) for one in caught if one.category is ff.CoverageWarning)
    assert "peak" in message and "not measured" in message and message in got.notes
    return got


def model_of(samples):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ff.FieldfoldWarning)
        return ff.compress(samples)


@pytest.mark.slow
@pytest.mark.parametrize("noise_db", [-300, -25])
@pytest.mark.parametrize("cap_deg", [10, 25])
@pytest.mark.parametrize("form", ["grid", "nan", "list", "model"])
def test_a_beam_on_the_pole_in_a_missing_cap(form, cap_deg, noise_db):
    data = without_cap(panel(4, back=0.03), cap_deg, form, noise_db)
    got = assert_warns_of_the_peak(model_of(data) if form == "model" else data)
    assert np.isnan(got.partial_directivity_dbi)


@pytest.mark.parametrize("cap_deg", [15, 20, 30])
def test_a_cap_that_ends_at_a_null_leaves_only_side_lobes(cap_deg):
    # The nulls of eight elements half a wavelength apart lie at 14.5 and 30 degrees.
    assert_warns_of_the_peak(without_cap(panel(8), cap_deg))


@pytest.mark.slow
@pytest.mark.parametrize(("radius_deg", "form"), [(10, "nan"), (20, "nan"), (20, "model")])
def test_a_beam_off_the_axis_in_a_hole(radius_deg, form):
    samples = panel(5, angles=(1, 1, 0)).sample(ONE_METRE, THETA, PHI)
    cosine = unit_vectors(THETA[:, None], PHI)[0] @ unit_vectors(1.0, 1.0)[0]
    samples = scaled(samples, np.where(cosine > np.cos(np.radians(radius_deg)), np.nan, 1))
    assert_warns_of_the_peak(model_of(samples) if form == "model" else samples)


def test_a_beam_in_missing_rings():
    rings = abs(THETA - np.pi / 2) > np.radians(12)
    assert_warns_of_the_peak(
        panel(5, angles=(0, np.pi / 2, 0)).sample(ONE_METRE, THETA[rings], PHI)
    )


@pytest.mark.slow
@pytest.mark.parametrize("tilt_deg", [60, 120, 180])
@pytest.mark.parametrize("form", ["grid", "list"])
def test_a_beam_far_from_the_cap_draws_nothing(form, tilt_deg):
    got = ff.figures(without_cap(panel(4, angles=(0, np.radians(tilt_deg), 0)), 20, form))
    assert got.peak_theta == pytest.approx(np.radians(tilt_deg), abs=0.01)
    assert not any("peak may" in note or "peak beyond" in note for note in got.notes)


def test_a_strong_edge_that_falls_draws_only_a_remark():
    got = ff.figures(panel(1).sample(ONE_METRE, THETA[:12], PHI))  # -2.1 dB at 55 degrees
    assert any("strong at the edge" in note for note in got.notes)


def test_each_caution_has_its_class_and_counts_its_own_frequencies():
    near = panel(2).sample([2e8, 3e8], THETA[:28], PHI, 5.0)
    with pytest.warns(ff.CoverageWarning, match="near field covered only part"):
        ff.figures(near)
    far = panel(2).sample([2e8, 3e8], THETA[3:], PHI)
    far.e_theta[0] = noisy(far, -20).e_theta[0]
    with pytest.warns(ff.FieldfoldWarning) as caught:
        ff.figures(far)
    shares = {one.category: "1 of 2" in str(one.message) for one in caught}
    assert shares == {ff.AccuracyWarning: True, ff.CoverageWarning: False}
