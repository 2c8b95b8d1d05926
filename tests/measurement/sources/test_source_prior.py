from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import fieldfold as ff
from benchmarks.accuracy.few_positions import run
from benchmarks.accuracy.sparse_scans import band_error_db
from benchmarks.cases.antennas import nec_case
from benchmarks.cases.dipoles import complex_normal, grid, noisy
from benchmarks.cases.imperfect_data import with_noise
from fieldfold.fields.constants import IMPEDANCE, WAVENUMBER_PER_HERTZ
from fieldfold.fields.directions import spiral, unit_vectors
from fieldfold.measurement.sources.cloud_posterior import amplitudes_of, posterior_of, sketched
from fieldfold.measurement.sources.cloud_radiation import radiated_waves
from fieldfold.measurement.sources.dipole_cloud import DipoleCloud, IdealProbes
from fieldfold.measurement.sources.solved_frequencies import solved_frequencies
from fieldfold.measurement.spherical.scan import measurements_of
from fieldfold.measurement.spherical.source_recovery import recover_from_sources

THETA, PHI = spiral(30, 0, np.pi)
BAND = np.linspace(2e9, 3e9, 9)


def probes(radius):
    axes = unit_vectors(THETA, PHI)
    curvature = np.full(2 * len(THETA), 1 / (radius or np.inf))
    return IdealProbes(np.tile(axes[0], (2, 1)), np.concatenate(axes[1:]), curvature)


def random_cloud(random):
    cloud = DipoleCloud.at(random.uniform(-0.05, 0.05, (15, 3)), 0.01)
    root = random.normal(size=(30, 3, 3))
    return cloud.with_covariance(root @ root.swapaxes(1, 2), negligible=0.05)


def closed_form(cloud, amplitudes, hertz):
    moments = cloud.moments(amplitudes) * 4j * np.pi / (WAVENUMBER_PER_HERTZ * hertz)
    is_magnetic = cloud.is_magnetic[:, None]
    return ff.Dipoles(cloud.points, moments * ~is_magnetic / IMPEDANCE, moments * is_magnetic)


@pytest.mark.parametrize("radius", [None, 0.15])
def test_the_features_are_the_fields_of_hertzian_dipoles(radius):
    random, k = np.random.default_rng(0), WAVENUMBER_PER_HERTZ * 3e9
    cloud = random_cloud(random)
    amplitudes = complex_normal(random, cloud.is_used.sum())
    field = closed_form(cloud, amplitudes, 3e9).sample(3e9, THETA, PHI, radius, grid=False)
    wanted = np.append(field.e_theta, field.e_phi)
    wanted *= radius * np.exp(1j * k * radius) if radius else 1
    assert cloud.features(probes(radius), k) @ amplitudes == pytest.approx(wanted, abs=1e-5)


def test_the_waves_are_those_of_the_same_dipoles():
    random = np.random.default_rng(1)
    cloud = random_cloud(random)
    amplitudes = complex_normal(random, 1, cloud.is_used.sum())
    coefficients, modes = radiated_waves(cloud, amplitudes, WAVENUMBER_PER_HERTZ * BAND[-1:])
    truth = closed_form(cloud, amplitudes[0], 3e9).sample(3e9, *grid(10))
    assert ff.compare(ff.Expansion(BAND[-1:], coefficients, modes), truth).error_db < -70


@pytest.mark.parametrize("noise", [1e-2, 1e-7])
def test_mixed_precision_gives_the_posterior_of_double_precision(noise):
    random = np.random.default_rng(2)
    cloud = DipoleCloud.in_ball(0.05, 0.01)
    variances = random.random(len(cloud.points)) ** 40
    features = cloud.with_covariance(variances[:, None, None] * np.eye(3)).features(probes(0.3), 20)
    exact = features.astype(complex)
    values = exact @ complex_normal(random, exact.shape[1])
    values += np.sqrt(noise) * complex_normal(random, len(values))
    wanted = exact.conj().T @ np.linalg.solve(exact @ exact.conj().T + noise * np.eye(60), values)
    found = amplitudes_of(features, posterior_of(features, noise, values).weights)
    assert np.linalg.norm(found - wanted) < 0.01 * np.linalg.norm(wanted)
    assert np.linalg.norm(exact @ (found - wanted)) < 3e-4 * np.linalg.norm(values)


def test_a_sketch_has_the_covariance_of_its_features_on_average():
    random = np.random.default_rng(3)
    features = np.asfortranarray(complex_normal(random, 200, 1500) + 0.5, np.complex64)
    sketches = [sketched(features, random) for _ in range(30)]
    assert sketches[0].shape == (200, 500)
    wanted, mean = features @ features.conj().T, np.mean([s @ s.conj().T for s in sketches], axis=0)
    assert np.linalg.norm(mean - wanted) < 0.05 * np.linalg.norm(wanted)


def test_a_few_frequencies_give_the_field_at_the_others_even_through_a_resonance():
    random, x = np.random.default_rng(4), np.linspace(0, 1, 150)[:, None]
    functions = np.hstack([np.exp(-2j * np.pi * x * [0, 1.3, 2.1, 4]), 0.003 / (x - 0.4 + 0.003j)])
    field = functions @ complex_normal(random, 5, 100)
    seen, unseen = field[:, :60] + 1e-4 * complex_normal(random, 150, 60), field[:, 60:]
    rows, interpolation = solved_frequencies(seen, 1e-8)
    assert len(rows) < 12
    assert interpolation @ unseen[rows] == pytest.approx(unseen, abs=2e-3)
    # So few probes might have missed a function.
    assert len(solved_frequencies(seen[:, :10], 1e-8)[0]) == 150


def test_a_change_over_the_band_that_the_noise_hides_at_each_probe_is_still_recovered():
    # The second dipole's share of the field turns once over the band, 3 dB below the noise.
    hertz, random = np.linspace(2e9, 3e9, 5), np.random.default_rng(5)
    pair = ff.Dipoles(np.zeros((2, 3)), [[1, 0, 0], [0, 0, 0.007]], delays=[0, 0.8e-9])
    scan = pair.sample(hertz, *spiral(60, 0, np.pi), grid=False)
    measurements = measurements_of(with_noise(scan, -40, random), ff.Modes(4, 4))
    estimate, _ = recover_from_sources(measurements, ff.Coverage(), 0, 1.0, ())
    found = ff.Expansion(hertz, estimate.coefficients, estimate.modes)
    error = band_error_db(found, ff.expand(pair.sample(hertz, *grid(20))))
    assert error < -50
    assert abs(error - 20 * np.log10(estimate.error)) < 4


def test_the_start_favours_the_dipoles_within_a_surface():
    box = ff.Surface.parse("box:0.1x0.02x0.02@0.02,0,0").bounds
    cloud = DipoleCloud.in_ball(0.1, 0.02).favouring([box], 0.01)
    x, y, z = cloud.points[cloud.variance > cloud.variance.max() / 2].T
    assert (x.min(), x.max(), abs(y).max(), abs(z).max()) == pytest.approx(
        (-0.04, 0.08, 0.02, 0.02)
    )
    assert cloud.variance.min() == pytest.approx(0.01 * cloud.variance.max())


@pytest.mark.filterwarnings("ignore::fieldfold.FieldfoldWarning")
@pytest.mark.parametrize("verb", [ff.recover, ff.compress])
@pytest.mark.parametrize("noise_db", [-35, -55])
def test_a_scan_with_no_values_to_spare_allows_for_its_noise(verb, noise_db):
    dipole = ff.Dipoles([0, 0, 0], [1, 0, 0])
    scan = dipole.sample(3e9, *spiral(8, 0, np.pi), grid=False)
    model = verb(with_noise(scan, noise_db, np.random.default_rng(6)))
    error = ff.compare(model, dipole.sample(3e9, *grid(20))).error_db
    assert -6 < error - 20 * np.log10(model.accuracy.error.max()) < 3


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fieldfold.FieldfoldWarning")
@pytest.mark.parametrize(
    ("name", "degree", "count", "target"), [("lpda", 14, 45, -50), ("helix", 16, 60, -40)]
)
def test_wire_antennas_from_few_positions(nec, name, degree, count, target):
    error, estimate = run(ff.expand(nec_case(name)), degree, count)
    assert error < target
    # A fifth of such sparse scans are over 6 dB cautious, and rounding moves one draw by 1 dB.
    assert -8 < error - estimate < 3


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fieldfold.FrequencyGapWarning")
@pytest.mark.parametrize("has_probe", [False, True])
def test_a_tilted_wire_is_found_with_no_degree_and_through_a_probe(has_probe):
    turn = Rotation.from_rotvec([0.4, 0.9, -0.3]).as_matrix()
    along = np.linspace(-0.15, 0.15, 25)[:, None]
    wire = ff.Dipoles(
        along * turn[0] + 0.03 * turn[1], np.cos(9 * along + 0.4) * turn[0], delays=abs(along) / 3e8
    )
    truth = ff.expand(wire.sample(BAND, *grid(6)))
    scan, probe = wire.sample(BAND, *spiral(40, 0, np.pi), 2.0, grid=False), None
    if has_probe:
        pattern = ff.Dipoles([[0, 0, 0]], [1, 0, 0], [0, 0.7 * IMPEDANCE, 0]).sample(
            BAND, *grid(30)
        )
        probe = ff.Probe.from_waves(ff.expand(pattern))
        scan = probe.signal(replace(truth, source_radius=0.16), like=scan)
    model = ff.recover(noisy(scan, -60), probe=probe)
    error = band_error_db(model, truth)
    assert error < -40
    assert error < 20 * np.log10(model.estimated_error) + 3
    found = model.source_map
    along, *across = turn @ (found.position - 0.03 * turn[1]).T
    is_on_wire = (abs(along) < 0.15 + found.resolution / 2) & (np.hypot(*across) < found.resolution)
    assert found.strength[is_on_wire].sum() > 0.9 * found.strength.sum()
