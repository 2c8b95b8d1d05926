from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import fieldfold as ff
from benchmarks.accuracy.few_positions import run
from benchmarks.accuracy.sparse_scans import band_error_db
from benchmarks.cases.antennas import nec_case
from benchmarks.cases.dipoles import complex_normal, grid, noisy
from fieldfold.fields.constants import IMPEDANCE, WAVENUMBER_PER_HERTZ
from fieldfold.fields.directions import spiral, unit_vectors
from fieldfold.inference.posterior import GaussianPosterior, gram
from fieldfold.measurement.sources.band_posterior import posterior_amplitudes, radiated_waves
from fieldfold.measurement.sources.dipole_cloud import DipoleCloud, IdealProbes
from fieldfold.measurement.sources.source_learning import ProbeValues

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
    assert cloud.features(probes(radius), k) @ amplitudes == pytest.approx(wanted, abs=1e-6)


def test_the_waves_are_those_of_the_same_dipoles():
    random = np.random.default_rng(1)
    cloud = random_cloud(random)
    amplitudes = complex_normal(random, 1, cloud.is_used.sum())
    coefficients, modes = radiated_waves(cloud, amplitudes, WAVENUMBER_PER_HERTZ * BAND[-1:])
    truth = closed_form(cloud, amplitudes[0], 3e9).sample(3e9, *grid(10))
    assert ff.compare(ff.Expansion(BAND[-1:], coefficients, modes), truth).error_db < -70


@pytest.mark.parametrize("lowest", [0.1e9, 2e9])
def test_an_interpolated_covariance_gives_the_posterior_of_each_frequency(lowest):
    random, k = np.random.default_rng(2), WAVENUMBER_PER_HERTZ * np.linspace(lowest, 3e9, 60)
    cloud = random_cloud(random)
    data = ProbeValues(probes(0.3), k, complex_normal(random, len(k), 2 * len(THETA)))
    amplitudes = posterior_amplitudes(cloud, data, np.full(len(k), 1e-3))[0]
    for index in (0, 17, 59):
        features = cloud.features(data.probes, k[index])
        weights = GaussianPosterior(gram(features), 1e-3, data.values[index]).weights
        assert amplitudes[index] == pytest.approx(features.conj().T @ weights, abs=1e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fieldfold.FieldfoldWarning")
@pytest.mark.parametrize(
    ("name", "degree", "count", "target"), [("lpda", 14, 45, -50), ("helix", 16, 60, -40)]
)
def test_wire_antennas_from_few_positions(nec, name, degree, count, target):
    error, estimate = run(ff.expand(nec_case(name)), degree, count)
    assert error < target
    assert -6 < error - estimate < 3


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
