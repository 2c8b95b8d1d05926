import warnings
from dataclasses import replace

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.accuracy import few_positions
from benchmarks.accuracy.sparse_scans import (
    band_error_db,
    only,
    random_positions,
    random_values,
    run,
)
from benchmarks.cases.antennas import horn_scan
from benchmarks.cases.dipoles import (
    cloud,
    complex_normal,
    directions,
    error_db,
    grid,
    noisy,
    scaled,
)
from benchmarks.cases.imperfect_data import true_errors
from fieldfold.fields.constants import IMPEDANCE
from fieldfold.fields.directions import unit_vectors
from fieldfold.measurement.spherical.scan import measurements_of
from fieldfold.waves.quadrature import gauss_legendre_grid

SOURCES = cloud(radius=0.06)
BAND = np.linspace(2.5e9, 3.5e9, 60)
SCAN = SOURCES.sample(BAND, *gauss_legendre_grid(10), 0.6)
TRUTH = ff.expand(SOURCES.sample(BAND, *grid(10)))


def sparse(scan, share, seed=0):
    return random_values(scan, share, np.random.default_rng(seed))


def assert_honest(model, truth, below):
    error = band_error_db(model, truth)
    assert error < below
    assert 20 * np.log10(model.estimated_error) == pytest.approx(error, abs=4)


@pytest.fixture(scope="module")
def horns():
    return {None: horn_scan(), 1: horn_scan(clutter_seed=1)}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("clutter", "choose", "share", "target"),
    [
        (1, random_values, 0.04, -40),
        (1, random_values, 0.10, -50),
        (None, random_positions, 0.25, -45),
    ],
)
def test_the_horns_from_few_samples(horns, clutter, choose, share, target):
    error, estimate = run(horns[clutter], choose, share, seed=77)
    assert error < target
    assert estimate == pytest.approx(error, abs=5)


@pytest.mark.parametrize("is_list", [False, True])
def test_the_operator_has_its_adjoint(is_list):
    scan = SOURCES.sample(3e9, *directions(300), grid=False) if is_list else SCAN
    operator, random = measurements_of(scan, ff.Modes(7, 6)), np.random.default_rng(0)
    x = complex_normal(random, 3, 2, operator.transform.modes.count)
    y = complex_normal(random, 3, 2, operator.positions.count)
    assert np.vdot(y, operator.forward(x)) == pytest.approx(np.vdot(operator.adjoint(y), x))


def test_a_full_scan_is_transformed_directly():
    assert_honest(ff.recover(noisy(SCAN, -50)), TRUTH, -48)


def test_noise_and_a_cable_are_found_without_being_told():
    cable = np.exp(-2j * np.pi * BAND * 17e-9)[:, None, None]
    model = ff.recover(sparse(noisy(scaled(SCAN, cable), -40), 0.3))
    assert_honest(model, replace(TRUTH, coefficients=TRUTH.coefficients * cable), -42)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*do not pin the field down")
def test_a_step_in_the_receivers_gain_is_followed():
    step = np.where(BAND > 3.1e9, 1.1j, 1)[:, None, None]
    model = ff.recover(sparse(noisy(scaled(SCAN, step), -50), 0.3))
    assert band_error_db(model, replace(TRUTH, coefficients=TRUTH.coefficients * step)) < -40


@pytest.mark.slow
def test_one_frequency_at_listed_positions_with_repeats_and_no_degree():
    theta, phi = (np.append(angles, angles[:20]) for angles in directions(150))
    model = ff.recover(noisy(SOURCES.sample(3e9, theta, phi, 0.6, grid=False), -60))
    assert error_db(model, SOURCES.sample(3e9, *grid(10))) < -45


@pytest.mark.slow
@pytest.mark.parametrize("share", [1.0, 0.3])
def test_a_truncated_scan_knows_what_it_missed(share):
    theta, phi = grid(10)
    scan = sparse(noisy(SOURCES.sample(BAND, theta[:12], phi, 0.6), -60), share)
    with pytest.warns(ff.CoverageWarning, match="beyond the rim"):
        model = ff.recover(scan, degree=10)
    assert error_db(model, SOURCES.sample(BAND[::9], theta[:10] + 0.05, phi, 0.6)) < -45
    assert model.estimated_error < 0.01
    with pytest.warns(ff.FieldfoldWarning, match="never covered"):
        model.evaluate(3e9, 3.0, 0.0, 0.6)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fieldfold.FieldfoldWarning")
@pytest.mark.parametrize("gap", ["cone", "dead probe"])
def test_the_error_between_rings_counts_when_each_frequency_has_other_positions(gap):
    theta, phi = grid(10)
    theta = theta[:12] if gap == "cone" else theta
    scan = sparse(noisy(SOURCES.sample(BAND, theta, phi, 0.6), -60), 0.3)
    if gap == "dead probe":
        scan.e_theta[:, 7] = scan.e_phi[:, 7] = np.nan
    model = ff.recover(scan)
    between = np.linspace(0, theta[-1], 61)[1::2]
    wrong, power = true_errors(model, SOURCES.sample(BAND, between, phi + 0.1, 0.6))
    error = 10 * np.log10(wrong.sum() / power.sum())
    assert error < -45
    assert -10 < error - 20 * np.log10(model.estimated_error) < 3


@pytest.mark.slow
def test_too_sparse_a_scan_draws_a_warning_or_with_a_tolerance_a_refusal():
    scan = random_positions(SCAN, 0.1, np.random.default_rng(0))
    with pytest.warns(ff.FieldfoldWarning, match="too sparse"):
        assert_honest(ff.recover(scan), TRUTH, 0)
    with pytest.raises(ff.AccuracyError, match="estimated error"):
        ff.recover(scan, tolerance="-30dB")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ibos", "jbos", "mmv", "lowrank"])
def test_the_papers_methods_give_a_model_and_a_verdict(method):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ff.FieldfoldWarning)
        model = ff.recover(sparse(SCAN.at_frequencies(slice(0, 60, 2)), 0.45), method=method)
    assert model.provenance.method == method
    error = band_error_db(model, TRUTH.at_frequencies(slice(0, 60, 2)))
    assert error < min(-15, 20 * np.log10(model.estimated_error) + 3)


def received(probe, frequency, theta, phi, radius):
    """The two signals, as sums of the antenna's E and H on the probe's own dipoles."""
    outward, along, across = unit_vectors(theta[:, None], phi)
    signals = np.zeros((2, len(frequency), *outward.shape[:2]), complex)
    for index, x in enumerate((along, across)):
        axes = np.array([x, np.cross(-outward, x), -outward])
        for place, electric, magnetic in zip(
            probe.positions, probe.electric, probe.magnetic, strict=True
        ):
            point, p, m = (np.tensordot(v, axes, 1) for v in (place, electric, magnetic))
            for row, hertz in enumerate(frequency):
                e, h = SOURCES.fields_at(radius * outward + point, hertz)
                signals[index, row] += (e * p - h * m).sum(axis=-1)
    return ff.SphereSamples(frequency, theta, phi, *signals, radius)


FIRST_ORDER = ff.Dipoles(
    [[0, 0, 0.02], [0, 0, -0.01]], [[1, 0, 0], [0.4j, 0, 0]], [[0, 0.8 * IMPEDANCE, 0], [0, 0, 0]]
)
HIGHER_ORDER = ff.Dipoles(
    [[0.02, 0.01, 0], [-0.01, 0, 0.01]], [[1, 0.2, 0.1], [0.7, 0, 0]], [[0, 300, 0], [20, 0, 50j]]
)


@pytest.mark.slow
@pytest.mark.parametrize("probe", [FIRST_ORDER, HIGHER_ORDER], ids=["first order", "higher order"])
def test_a_probes_pattern_file_corrects_a_full_scan(command, tmp_path, probe):
    frequency = np.array([2.9e9, 2.95e9, 3e9, 3.05e9, 3.1e9])
    ff.write(probe.sample(np.linspace(2.8e9, 3.2e9, 12), *grid(10)), tmp_path / "probe.ffs")
    ff.write(received(probe, frequency, *grid(10), 0.4), tmp_path / "scan.npz")
    words = [tmp_path / "scan.npz", "--probe", tmp_path / "probe.ffs", "-o", tmp_path / "m.fold"]
    assert command("recover", *words)[0] == 0
    assert error_db(ff.load(tmp_path / "m.fold"), SOURCES.sample(frequency, *grid(10))) < -80


@pytest.mark.slow
def test_a_sparse_scan_with_a_higher_order_probe():
    band = BAND[::2]
    scan = sparse(received(HIGHER_ORDER, band, *gauss_legendre_grid(10), 0.6), 0.4)
    model = ff.recover(scan, probe=HIGHER_ORDER.sample(band, *grid(10)))
    assert band_error_db(model, TRUTH.at_frequencies(slice(0, 60, 2))) < -50


@pytest.mark.slow
def test_the_measured_arch_scan(data):
    scan = ff.read(data / "trx/patch_157f_spm.trx")
    field = np.array([scan.e_theta, scan.e_phi])
    kept = np.random.default_rng(77).random(field.shape) < 0.2
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ff.FieldfoldWarning)
        got = ff.recover(only(scan, kept), degree=7).evaluate(like=scan)
    missed = (np.array([got.e_theta, got.e_phi]) - field)[~kept]
    assert np.linalg.norm(missed) / np.linalg.norm(field[~kept]) < 10 ** (-27 / 20)


def test_an_empty_frequency_is_left_out():
    scan = only(sparse(SCAN, 0.3), (BAND[7] != BAND)[:, None, None])
    with pytest.warns(ff.FieldfoldWarning, match="nothing was measured at 1 of"):
        model = ff.recover(scan)
    assert error_db(model, SOURCES.sample(BAND[7], *grid(10))) < -45


@pytest.mark.parametrize(
    ("scan", "options", "cause"),
    [
        (SCAN, {"degree": 11}, "supports degree 10 at most"),
        (
            SOURCES.sample(3e9, *directions(20), grid=False),
            {"degree": 40},
            "cannot support degree 40",
        ),
        (SOURCES.sample(3e9, *directions(5), grid=False), {}, "too few"),
        (scaled(SCAN, np.nan), {}, "zero or NaN"),
        (SCAN, {"method": "magic"}, "must be one of"),
        (
            SCAN,
            {"probe": FIRST_ORDER.sample(np.linspace(2.6e9, 3e9, 9), *grid(15))},
            "probe's band",
        ),
    ],
)
def test_bad_input_names_its_cause(scan, options, cause):
    with pytest.raises(ff.InputError, match=cause):
        ff.recover(scan, **options)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fieldfold.FieldfoldWarning")
def test_a_sparse_scan_of_a_waveguide_is_not_taken_for_a_noisy_one(data):
    truth = ff.expand(data / "ffs" / "circwg_origin.ffs")
    error, estimate = few_positions.run(truth, degree=12, count=30)
    assert error < min(-33, estimate + 3)


@pytest.mark.parametrize("azimuths", [[0, 180], [0, 90, 180, 270]])
def test_cuts_in_a_list_are_known_for_cuts(azimuths):
    random = np.random.default_rng(0)
    sources = ff.Dipoles(random.uniform(-0.04, 0.04, (8, 3)), random.normal(size=(8, 3)))
    theta, phi = np.radians(np.meshgrid(np.arange(3, 180, 6), azimuths)).reshape(2, -1)
    scan = sources.sample(3e9, theta, phi, grid=False)
    with pytest.warns(ff.CoverageWarning, match="the data are cuts"):
        model = ff.recover(scan)
    assert model.estimated_error is None
    assert ff.compare(model, scan).error_db < -50


@pytest.mark.slow
def test_a_list_with_more_values_than_unknowns_needs_no_prior(monkeypatch):
    monkeypatch.delattr("fieldfold.measurement.spherical.signal_spectrum._by_priors")
    random = np.random.default_rng(1)
    sources = ff.Dipoles(random.uniform(-0.05, 0.05, (12, 3)), random.normal(size=(12, 3)))
    theta, phi = np.arccos(random.uniform(-1, 1, 1600)), random.uniform(0, 2 * np.pi, 1600)
    model = ff.recover(noisy(sources.sample(3e9, theta, phi, 1.0, grid=False), -50), degree=9)
    error = ff.compare(model, sources.sample(3e9, *grid(5))).error_db
    assert error < -50
    assert -6 < error - 20 * np.log10(model.estimated_error) < 3


def test_a_radius_in_millimetres_is_warned_of():
    with pytest.warns(ff.InputWarning, match="radius is 600 m"):
        ff.recover(replace(SCAN.at_frequencies([0]), radius=600.0))
