"""What a model says of its error is true, on noisy, partial and very simple data."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fieldfold as ff
from benchmarks.cases.dipoles import BAND, BETWEEN, cloud, directions, error_db, grid, noisy, scaled
from benchmarks.cases.imperfect_data import true_errors
from fieldfold.compression import coding_problem
from fieldfold.fields.dropouts import without_dropouts

FILES = Path(__file__).parents[1] / "formats" / "files"
SOURCES = cloud(radius=0.06)
SAMPLES = SOURCES.sample(BAND, *grid(10))
FINE = np.radians(np.arange(1.5, 180, 3)), np.radians(np.arange(1, 360, 6))
TRUTH = SOURCES.sample(BAND, *FINE)
APERTURE = ff.Dipoles(
    [[x, y, 0] for x in np.linspace(-0.15, 0.15, 9) for y in np.linspace(-0.15, 0.15, 9)],
    [1, 0, 0],
    [0, 376.73, 0],
)

quietly = pytest.mark.filterwarnings("ignore::fieldfold.FieldfoldWarning")


def true_db(model, truth):
    """The error by solid angle at each frequency."""
    wrong, power = true_errors(model, truth)
    return 10 * np.log10(wrong / power)


def assert_honest(model, truth):
    wrong, power = true_errors(model, truth)
    squared = wrong.sum() / power.sum() if model.is_estimate_band_mean else (wrong / power).max()
    assert -6 <= 10 * np.log10(squared / model.estimated_error**2) <= 3


def without(samples, where, components=("e_theta", "e_phi")):
    parts = {name: samples.components[name].copy() for name in components}
    for values in parts.values():
        values[where] = np.nan
    return replace(samples, **parts)


@pytest.mark.slow
@quietly
@pytest.mark.parametrize("tolerance", [None, "-20dB", "-30dB", "-50dB"])
def test_a_centred_vertical_dipole(tolerance):
    samples = ff.read(FILES / "z_dipole.out")
    model = ff.compress(samples, tolerance)
    assert error_db(model, samples) <= 20 * np.log10(model.tolerance)
    assert replace(model, powers=None).nbytes < 170
    assert ff.figures(model).directivity_dbi == pytest.approx(2.14, abs=20 * model.tolerance + 0.02)


@pytest.mark.slow
def test_a_route_that_misses_falls_back_on_the_plain_one(monkeypatch):
    moved = cloud(radius=0.03, centre=(0.05, 0, 0.08)).sample(BAND, *grid(10))
    assert any(ff.compress(moved).origin)
    move = coding_problem.move_sources
    monkeypatch.setattr(
        coding_problem, "move_sources", lambda *given, **named: 1.1 * move(*given, **named)
    )
    model = ff.compress(moved)
    assert not any(model.origin) and error_db(model, moved) <= -40


def test_the_tolerance_holds_by_solid_angle_for_a_beam_on_the_pole():
    model = ff.compress(APERTURE.sample(BAND[-5:], *grid(5)), "-40dB")
    truth = APERTURE.sample(BAND[-5:], *FINE)
    assert true_db(model, truth).max() <= -39.9  # the fine grid's own quadrature is good to 0.1 dB
    assert model.accuracy.error_db == pytest.approx(true_db(model, truth), abs=0.7)


def test_a_tolerance_that_holds_only_over_the_samples_gives_the_other_error():
    samples = noisy(APERTURE.sample(4e9, *grid(5)), -40)
    with pytest.warns(ff.AccuracyWarning, match=r"by solid angle the error is -3\d"):
        model = ff.compress(samples, "-41dB")
    assert error_db(model, samples) <= -41


@pytest.mark.slow
@quietly
@pytest.mark.parametrize("verb", [ff.compress, ff.recover])
@pytest.mark.parametrize("component", ["e_theta", "e_phi"])
def test_one_polarisation_claims_nothing_for_the_other(verb, component, tmp_path):
    with pytest.warns(ff.CoverageWarning, match=f"E_{component[2:]} was not measured"):
        verb(without(noisy(SAMPLES, -45), ..., [component])).save(tmp_path / "m.fold")
    model = ff.load(tmp_path / "m.fold")
    assert model.estimated_error is None
    assert ff.info(model)["unmeasured_component"] == f"E_{component[2:]}"
    true = true_db(model, without(TRUTH, ..., [component]))
    assert true.max() < -39 and abs(np.median(true - model.accuracy.error_db)) < 3
    with pytest.warns(ff.CoverageWarning, match="never measured"):
        model.evaluate(3e9)


@quietly
@pytest.mark.parametrize("verb", [ff.compress, ff.recover])
def test_a_dead_probe_on_an_arch_is_named_and_counted(verb):
    theta, phi = grid(22.5)
    samples = without(SOURCES.sample(BAND[-6:], theta[:-1], phi), np.s_[:, 4])
    with pytest.warns(ff.CoverageWarning, match="missing at theta = 90 degrees"):
        model = verb(samples)
    assert_honest(model, SOURCES.sample(BAND[-6:], FINE[0][:52], FINE[1]))


def test_a_ring_that_the_others_determine_needs_no_warning():
    model = ff.compress(without(SAMPLES, np.s_[:, 7]))
    assert true_db(model, TRUTH).max() < -39.5
    assert_honest(model, TRUTH)


def test_a_ring_of_mere_noise_is_named_as_a_dead_probe():
    samples = noisy(scaled(SAMPLES, (np.arange(19) != 6)[:, None]), -50)
    with pytest.raises(ff.AccuracyError, match=r"theta = 60 degrees is silent.*NaN"):
        ff.compress(samples, "-40dB")


@pytest.mark.slow
@quietly
@pytest.mark.parametrize("verb", [ff.compress, ff.recover])
@pytest.mark.parametrize(
    "where",
    [np.s_[:, :, 9], np.s_[:, :, 6:8], np.s_[0, :, 5], np.s_[:, :, 4, :18], np.s_[..., 7]],
    ids=["equator", "two rings", "one polarisation", "half a ring", "a column"],
)
def test_zeros_from_a_dead_probe_are_not_taken_for_the_field(verb, where):
    field = np.array([SAMPLES.e_theta, SAMPLES.e_phi])[:, :3]
    field[where] = 0
    with pytest.warns(ff.InputWarning, match="exactly zero"):
        model = verb(ff.SphereSamples(BAND[:3], SAMPLES.theta, SAMPLES.phi, *field))
    assert true_db(model, TRUTH.at_frequencies(slice(3))).max() < -35


@pytest.mark.slow
@quietly
def test_a_probe_that_fails_at_one_frequency_is_counted():
    field = np.array([SAMPLES.e_theta, SAMPLES.e_phi])[:, :3]
    field[:, 1, 6:8] = 0
    with pytest.warns(ff.InputWarning, match="theta = 60 to 70"):
        model = ff.compress(ff.SphereSamples(BAND[:3], SAMPLES.theta, SAMPLES.phi, *field))
    assert model.coverage.misses(np.radians([65.0]), np.zeros(1)).all()
    assert true_db(model, without(TRUTH.at_frequencies(slice(3)), np.s_[:, 17:27])).max() < -37


@quietly
def test_padding_with_zeros_ends_the_coverage():
    with pytest.warns(ff.InputWarning, match="theta = 150 to 180"):
        assert ff.compress(scaled(SAMPLES, (np.arange(19) < 15)[:, None])).coverage.fraction() < 0.9
    with pytest.warns(ff.InputWarning, match="exactly zero"):
        model = ff.compress(replace(SAMPLES, e_phi=0 * SAMPLES.e_phi))
    assert model.coverage.unmeasured_component == "E_phi"


@pytest.mark.parametrize("step", [5, 15, 22.5])
@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("weights", [(1, 0, 0), (1, 0, -1), (1, -2, 1)])
@pytest.mark.parametrize("moment", range(3))
def test_the_nulls_of_a_symmetric_antenna_are_kept(step, axis, weights, moment):
    places = np.outer([0.02, 0, -0.02], np.eye(3)[axis]) * (weights != (1, 0, 0))
    samples = ff.Dipoles(places, np.outer(weights, np.eye(3)[moment])).sample(2e9, *grid(step))
    for values in (samples.e_theta, samples.e_phi):
        values[abs(values) < 1e-9] = 0
    assert without_dropouts(samples) is samples


@quietly
@pytest.mark.parametrize("count", [4, 6, 8, 12])
def test_a_ring_array_on_as_many_azimuths_draws_a_warning(count):
    angles = 2 * np.pi * np.arange(count) / count
    places = 0.02 * count * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    with pytest.warns(ff.CoverageWarning, match="cuts|azimuths cannot show"):
        ff.compress(ff.Dipoles(places, [0, 0, 1]).sample(2e9, grid(5)[0], angles))


@pytest.mark.slow
@quietly
def test_a_sweep_of_noisy_solves_settles_for_their_floor():
    def solve(hertz):
        return noisy(SOURCES.sample(hertz, *grid(10)), -30, seed=int(hertz))

    with pytest.warns(ff.AccuracyWarning, match="as the solves allow"):
        assert_honest(ff.sweep(solve, (2e9, 4e9), max_solves=30), TRUTH)
    with pytest.raises(ff.AccuracyError) as refusal:
        ff.sweep(solve, (2e9, 4e9), "-40dB")
    assert ff.sweep(solve, (2e9, 4e9), refusal.value.reachable).error <= refusal.value.reachable


@quietly
def test_four_cuts_of_a_large_antenna_are_not_taken_for_its_whole_pattern():
    theta, phi = grid(10)[0], grid(90)[1]
    with pytest.warns(ff.CoverageWarning, match="the data are cuts"):
        assert ff.compress(APERTURE.sample(2e9, theta, phi)).estimated_error is None
    dipole = ff.Dipoles([[0, 0, 0]], [1, 0, 0])
    assert ff.compress(dipole.sample(2e9, theta, phi)).coverage.is_whole


@pytest.mark.slow
@quietly
@pytest.mark.parametrize("degree", [4, 6])
def test_a_low_degree_is_counted_in_a_recovery(degree):
    pair, plan = ff.Dipoles([[0, 0, 0], [0, 0.03, 0.1]], [0, 0, 1]), ff.plan(6, count=70)
    model = ff.recover(pair.sample(1.5e9, plan.theta, plan.phi, 2.0, grid=False), degree=degree)
    assert_honest(model, pair.sample(1.5e9, *FINE, 2.0))


@pytest.mark.slow
@quietly
def test_spare_values_make_up_for_a_low_degree():
    model = ff.recover(noisy(SOURCES.sample(4e9, *directions(400), grid=False), -50), degree=4)
    assert error_db(model, SOURCES.sample(4e9, *FINE)) < -45
    assert_honest(model, SOURCES.sample(4e9, *FINE))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("verb", "is_list"), [(ff.compress, False), (ff.compress, True), (ff.recover, False)]
)
def test_a_low_degree_is_named(verb, is_list):
    samples = SOURCES.sample(4e9, *(directions(400) if is_list else grid(10)), grid=not is_list)
    with pytest.warns(ff.AccuracyWarning, match="raise .*degree"):
        model = verb(noisy(samples, -50), degree=4)
    assert_honest(model, SOURCES.sample(4e9, *FINE))


@quietly
def test_each_frequency_gets_its_own_floor(tmp_path):
    loud = (BAND < 2.5e9)[:, None, None]
    spoilt = noisy(SAMPLES, -12)
    parts = {
        name: np.where(loud, spoilt.components[name], SAMPLES.components[name])
        for name in spoilt.components
    }
    with pytest.warns(ff.AccuracyWarning, match="at 4 of 17 frequencies.*noise"):
        ff.compress(replace(SAMPLES, **parts)).save(tmp_path / "m.fold")
    model, samples = ff.load(tmp_path / "m.fold"), replace(SAMPLES, **parts)
    true, measured = true_db(model, TRUTH), 20 * np.log10(ff.compare(model, samples).errors)
    assert true[4:].max() < -39.8 and true[:4].max() < -25
    assert model.misfit.error_db == pytest.approx(measured + 0.25, abs=0.26)
    assert model.accuracy.error_db == pytest.approx(true, abs=3)
    assert ff.info(model, figures="none")["errors_db"] == pytest.approx(model.misfit.error_db)


@pytest.mark.slow
@quietly
@pytest.mark.parametrize("verb", [ff.compress, ff.recover])
def test_noise_is_filtered_and_not_stored(verb):
    model = verb(noisy(SAMPLES, -25))
    assert true_db(model, TRUTH).max() < -33
    assert model.nbytes < 1.2 * ff.compress(SAMPLES).nbytes
    assert_honest(model, TRUTH)


@quietly
def test_a_weak_distant_scatterer_is_not_mistaken_for_noise():
    sources = ff.Dipoles([[0, 0, 0], [0.5, 0.3, 0.4]], [[1, 0, 0], [0, 0.03, 0.03]])
    assert_honest(ff.compress(sources.sample(3e9, *grid(10))), sources.sample(3e9, *FINE))


@pytest.mark.slow
@quietly
@settings(max_examples=12)
@given(st.integers(0, 10**6), st.floats(-50, -15), st.sampled_from([7, 13, 19]), st.booleans())
def test_the_tolerance_that_a_refusal_offers_works(seed, noise_db, rings, is_near):
    theta, phi = grid(10)
    samples = cloud(seed, 0.07).sample(BAND[::4], theta[:rings], phi, 0.5 if is_near else None)
    samples = noisy(samples, noise_db, seed)
    with pytest.raises(ff.AccuracyError) as refusal:
        ff.compress(samples, "-70dB")
    offered = round(20 * np.log10(refusal.value.reachable), 1)
    assert error_db(ff.compress(samples, f"{offered}dB"), samples) <= offered + 1e-9


@quietly
def test_a_cable_that_the_sweep_hides_is_suspected():
    frequency = np.arange(20, 41) * 1e8
    cable = np.exp(-2j * np.pi * frequency * 8e-9)[:, None, None]
    samples = scaled(SOURCES.sample(frequency, *grid(10)), cable)
    with pytest.warns(ff.InputWarning, match=r"a cable of 8\.\d+ ns.*delay"):
        ff.compress(samples)
    with warnings.catch_warnings(action="error"):
        model = ff.compress(samples, delay="8ns")
    assert error_db(model, SOURCES.sample(BETWEEN, *grid(10))) < -38


@pytest.mark.parametrize("rings", [6, 11, 21])
def test_a_cone_does_not_shrink_the_minimum_sphere(rings):
    theta, phi = grid(3)
    model = ff.compress(cloud(1, 0.18).sample(3e9, theta[:rings], phi))
    assert 0.12 < model.minimum_radius < 0.27
