"""The default method, against fields that are known everywhere."""

from dataclasses import replace

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases import planar as cases
from benchmarks.cases.planar import WAVELENGTH, error_db
from fieldfold.measurement.planar.fill import prior_selection, tiling


@pytest.fixture(scope="module")
def beam():
    truth = cases.noisy(cases.scan_of(cases.array(8, steer=(0.3, 0.1)), 25, 5), 60)
    sparse = cases.thinned(truth, 0.25, 0)
    return truth, sparse, ff.fill(sparse)


def coverage(filled, truth, sparse):
    return (abs(filled.e_x - truth.e_x) <= filled.e_x_error)[np.isnan(sparse.e_x)].mean()


@pytest.mark.slow
def test_a_steered_beam_is_filled_far_better_than_by_the_paper(beam):
    truth, sparse, filled = beam
    error = error_db(filled.e_x, truth.e_x)
    assert error < -30
    with pytest.warns(ff.FieldfoldWarning, match="try the default method"):
        assert error < error_db(ff.fill(sparse, method="combined").e_x, truth.e_x) - 10
    assert 0.9 <= coverage(filled, truth, sparse) <= 0.99
    for estimate in (filled.held_out_error, filled.expected_error):
        assert abs(20 * np.log10(estimate[0]) - error) < 8


def test_measured_values_are_kept_to_the_last_bit(beam):
    _, sparse, filled = beam
    seen = ~np.isnan(sparse.e_x)
    np.testing.assert_array_equal(filled.e_x[seen], sparse.e_x[seen])
    assert not filled.e_x_error[seen].any()
    assert filled.e_x_error[~seen].all()
    assert (filled.z, filled.e_y, filled.e_y_error) == (sparse.z, None, None)


def test_the_result_scales_with_the_values_and_the_wavelength(beam):
    _, sparse, filled = beam
    scaled = ff.PlaneSamples(
        sparse.frequency * 4, sparse.x / 4, sparse.y / 4, sparse.e_x * 2.0**-40, z=sparse.z / 4
    )
    np.testing.assert_allclose(ff.fill(scaled).e_x * 2.0**40, filled.e_x, atol=1e-6)


def test_a_wild_sample_is_named(beam):
    _, sparse, _ = beam
    values = sparse.e_x.copy()
    row, column = np.argwhere(~np.isnan(values[0]))[30]
    values[0, row, column] += 0.15 * np.nanmax(abs(values))
    place = f"e_x at x = {sparse.x[column]:.6g} m, y = {sparse.y[row]:.6g} m is far from"
    with pytest.warns(ff.FieldfoldWarning) as caught:
        ff.fill(replace(sparse, e_x=values))
    assert any(place in str(each.message) for each in caught)


def test_the_suggested_points_help_more_than_random_ones():
    truth = cases.noisy(cases.scan_of(cases.array(12), 25, 4), 70)
    sparse = cases.thinned(truth, 0.15, 1)
    filled = ff.fill(sparse, suggest=12)
    columns, rows = (np.searchsorted(truth.x, axis - 1e-9) for axis in filled.next_points.T)
    suggested = rows * 25 + columns
    gaps = np.flatnonzero(np.isnan(sparse.e_x))
    assert len(set(suggested) & set(gaps)) == 12

    def error_with(places):
        values = sparse.e_x.copy()
        values.ravel()[places] = truth.e_x.ravel()[places]
        return error_db(ff.fill(replace(sparse, e_x=values)).e_x, truth.e_x)

    assert error_with(suggested) < error_with(np.random.default_rng(0).choice(gaps, 12)) - 3


def test_separate_emitters_are_filled_in_both_polarisations_from_scattered_points():
    source = cases.emitters(3, 3, seed=4)
    points = np.random.default_rng(0).uniform(-5, 5, (170, 3)) * WAVELENGTH
    points[:, 2] = 4 * WAVELENGTH
    e_x, e_y, _ = source.fields_at(points, cases.FREQUENCY)[0].T[:, None]
    filled = ff.fill(ff.PlaneSamples(cases.FREQUENCY, points[:, 0], points[:, 1], e_x, e_y))
    assert filled.is_grid
    assert 0.45 < np.diff(filled.x).max() / WAVELENGTH <= 0.5
    assert "emitters" in filled.notes[-1]
    grid = np.stack(np.broadcast_arrays(filled.x, filled.y[:, None], 4 * WAVELENGTH), axis=-1)
    truth = source.fields_at(grid, cases.FREQUENCY)[0]
    assert error_db(filled.e_x[0], truth[..., 0]) < -55
    assert error_db(filled.e_y[0], truth[..., 1]) < -55


def test_emitters_are_followed_across_a_band():
    truth = cases.scan_of(cases.emitters(4, 3, seed=2), 23, 4, frequency=np.array([9.5e9, 10e9]))
    filled = ff.fill(cases.thinned(cases.noisy(truth, 60), 0.3, 0))
    assert max(map(error_db, filled.e_x, truth.e_x)) < -48


def test_more_emitters_than_can_be_told_apart_are_filled_by_focused_sources():
    truth = cases.scan_of(cases.emitters(16, 4, seed=5), 23, 5)
    filled = ff.fill(cases.thinned(truth, 0.35, 0))
    assert "focused sources" in filled.notes[-1]
    assert error_db(filled.e_x, truth.e_x) < -18


def test_a_uniform_array_is_filled_better_than_by_the_nuclear_norm_that_suits_it():
    truth = cases.noisy(cases.scan_of(cases.array(12, steer=(0.2, 0), taper=False), 27, 3), 60)
    sparse = cases.thinned(truth, 0.3, 0)
    own, paper = (
        error_db(ff.fill(sparse, method=m).e_x, truth.e_x) for m in ("default", "nuclear")
    )
    assert own < min(paper, -20)


def test_a_standing_wave_is_filled_by_plane_waves():
    axis = 0.5 * np.arange(21)
    field = np.exp(-2j * np.pi * (0.6 * axis + 0.3 * axis[:, None])) + np.exp(0.8j * np.pi * axis)
    truth = ff.PlaneSamples(cases.FREQUENCY, WAVELENGTH * axis, WAVELENGTH * axis, field[None])
    assert error_db(ff.fill(cases.thinned(truth, 0.25, 0)).e_x, truth.e_x) < -25


def test_what_is_learned_at_one_frequency_serves_its_neighbours(monkeypatch):
    band = np.array([9.4e9, 10e9, 9.7e9, 9.1e9])
    truth = cases.noisy(cases.scan_of(cases.array(6), 21, 4, frequency=band), 60)
    own_gaps = [cases.thinned(truth, 0.3, seed).e_x[seed] for seed in range(4)]
    lessons = []
    monkeypatch.setattr(
        "fieldfold.measurement.planar.fill.gaussian_process_fill.select_priors",
        lambda *given: lessons.append(1) or prior_selection.select_priors(*given),
    )
    filled = ff.fill(replace(truth, e_x=np.array(own_gaps)))
    assert len(lessons) <= 2
    assert max(map(error_db, filled.e_x, truth.e_x)) < -30


@pytest.mark.slow
def test_a_large_scan_is_filled_patch_by_patch(monkeypatch):
    for module in (prior_selection, tiling):
        monkeypatch.setattr(module, "MOST_DENSE", 300)
    monkeypatch.setattr("fieldfold.measurement.planar.priors.compact_sources.LEARNING_SAMPLES", 300)
    truth = cases.noisy(cases.scan_of(cases.emitters(2, 4, seed=1), 48, 6), 50)
    sparse = cases.thinned(truth, 0.25, 0)
    filled = ff.fill(sparse, suggest=3)
    assert error_db(filled.e_x, truth.e_x) < -30
    assert 0.9 <= coverage(filled, truth, sparse) <= 0.98
    assert filled.next_points.shape == (3, 2)


@pytest.mark.slow
def test_the_shadow_of_a_strut_in_a_large_scan_is_not_taken_for_noise():
    truth = cases.aperture_scan(lambda x, y: cases.dish(x, y, 71 / 6), 71, 8)
    filled = ff.fill(cases.thinned(cases.noisy(truth, 80, seed=3), 0.25, 3))
    # A beam of rings alone reaches about -25 dB.
    assert error_db(filled.e_x, truth.e_x) < -33


@pytest.mark.slow
def test_a_large_scan_of_a_wide_field_learns_plane_waves_in_each_patch(monkeypatch):
    for module in (prior_selection, tiling):
        monkeypatch.setattr(module, "MOST_DENSE", 300)
    axis = 0.5 * np.arange(46)
    sines = [(0.6, 0.3), (-0.4, 0.1), (0.1, -0.7)]
    field = sum(np.exp(-2j * np.pi * (u * axis + v * axis[:, None])) for u, v in sines)
    truth = ff.PlaneSamples(cases.FREQUENCY, WAVELENGTH * axis, WAVELENGTH * axis, field[None])
    filled = ff.fill(cases.thinned(truth, 0.25, 0))
    assert "local plane waves" in filled.notes[-1]
    assert error_db(filled.e_x, truth.e_x) < -35


def test_the_bright_spot_on_the_axis_of_a_disc_is_found_from_its_skirts():
    truth = cases.aperture_scan(lambda x, y: 1.0 * (np.hypot(x, y) < 3.1), 27, 3)
    sparse = cases.thinned(cases.noisy(truth, 60), 0.3, 0)
    hole = np.hypot(truth.x, truth.y[:, None]) < 1.1 * WAVELENGTH
    filled = ff.fill(replace(sparse, e_x=np.where(hole, np.nan, sparse.e_x)))
    assert "rings" in filled.notes[-1]
    assert error_db(filled.e_x[0, hole], truth.e_x[0, hole]) < -20


def test_a_narrow_beam_in_heavy_noise_is_filled_no_worse_than_by_the_paper():
    truth = cases.paper_antenna("Gaussian beam horn")
    sparse = cases.thinned(cases.noisy(truth, 20), 0.25, 0)
    with pytest.warns(ff.FieldfoldWarning, match="too noisy"):
        own, paper = (ff.fill(sparse, snr=20, method=m).e_x for m in ("default", "combined"))
    assert error_db(own, truth.e_x) < error_db(paper, truth.e_x) - 3


def test_a_stated_noise_level_denoises_the_samples():
    truth = cases.scan_of(cases.array(6), 21, 4)
    sparse = cases.thinned(cases.noisy(truth, 36), 0.5, 0)
    seen = ~np.isnan(sparse.e_x)
    filled = ff.fill(sparse, snr=36)
    before, after = (error_db(each.e_x[seen], truth.e_x[seen]) for each in (sparse, filled))
    assert after < before - 4


def test_a_scan_that_is_too_sparse_draws_a_warning_and_no_wild_field():
    truth = cases.scan_of(cases.emitters(30, 6, seed=0), 25, 3)
    with pytest.warns(ff.FieldfoldWarning, match="too sparse"):
        filled = ff.fill(cases.thinned(truth, 0.06, 0))
    assert error_db(filled.e_x, truth.e_x) < 1


def test_a_coarse_grid_is_refined_with_a_warning_of_aliasing():
    source = cases.array(8)
    with pytest.warns(ff.FieldfoldWarning, match="step of 1.00 wavelengths"):
        filled = ff.fill(cases.scan_of(source, 12, 5, step=1.0))
    assert error_db(filled.e_x, cases.scan_of(source, 23, 5).e_x) < -25


def test_a_list_with_unmeasured_points_keeps_its_positions_and_a_zero_component_stays_zero():
    x, y = np.random.default_rng(0).uniform(-1, 1, (2, 60)) * WAVELENGTH
    wave = np.exp(-2j * np.pi * (0.3 * x + 0.1 * y) / WAVELENGTH)[None]
    given = np.where(np.arange(60) < 50, wave, np.nan)
    filled = ff.fill(ff.PlaneSamples(cases.FREQUENCY, x, y, given, 0 * given))
    np.testing.assert_array_equal(filled.x, x)
    np.testing.assert_allclose(filled.e_x, wave, atol=0.01)
    assert not filled.e_y.any()


def test_a_measured_lens_scan(data):
    truth = cases.at(ff.read(data / "plane" / "lens_K_p10.txt"), 30)
    sparse = cases.thinned(truth, 0.25, 0)
    filled = ff.fill(sparse)
    assert error_db(filled.e_x, truth.e_x) < -33
    assert 0.9 <= coverage(filled, truth, sparse) <= 0.98
