"""The parts of the default method, against formulas and finite differences."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import j1, jv

from benchmarks.cases.planar import FREQUENCY, WAVELENGTH
from fieldfold import Dipoles
from fieldfold.inference.prior import PosteriorEstimate, Samples
from fieldfold.measurement.planar.fill.calibration import error_bars
from fieldfold.measurement.planar.priors.back_propagation import BackPropagation
from fieldfold.measurement.planar.priors.beam_fit import core_curvature, evidence_slope
from fieldfold.measurement.planar.priors.beam_process import Beam
from fieldfold.measurement.planar.priors.compact_sources import CompactSources
from fieldfold.measurement.planar.priors.emitters import Emitters, spherical_waves
from fieldfold.measurement.planar.priors.focused_sources import FocusedSources
from fieldfold.measurement.planar.priors.plane_waves import Lags, PlaneWaves
from fieldfold.measurement.planar.priors.point_sources import PointSources, Profile
from fieldfold.measurement.planar.priors.ring_harmonics import IS_SINE, ORDERS, Harmonics, bessels
from fieldfold.measurement.planar.priors.round_aperture import Rings
from fieldfold.measurement.planar.priors.separable import Separable

seeds = st.integers(0, 2**32 - 1)


def random_beam(random):
    own = np.array([0, 1, 1, 0, 0.1, 0, 0.3, 0.3, 0.5, 0, 0])
    parameters = np.concatenate([[0, 0, 0, 0, -2, -2], own, own - 0.3])
    return Beam(parameters + 0.2 * random.normal(size=len(parameters)))


def one_source(profile, x=0.0):
    return PointSources([profile], np.array([x]), np.zeros(1), np.ones((1, 1, 1), bool))


def square_of_sources():
    axis = np.arange(-1, 1.1, 0.5)
    return PointSources([Profile(3.0, True, 20.0)], axis, axis, np.ones((1, 5, 5), bool))


def samples_of(points, values):
    return Samples(points, values, np.arange(len(values)) % 3)


@given(seeds)
def test_the_gradient_of_the_evidence_is_its_finite_difference(seed):
    random = np.random.default_rng(seed)
    beam, points = random_beam(random), random.uniform(-3, 3, (25, 2))
    values, step = random.normal(size=(25, 2)) @ [0.3, 0.3j], 1e-6 * random.normal(size=28)
    samples = samples_of(points, values)
    slope = evidence_slope(beam, points, beam.condition(samples))[0]
    high, low = (Beam(beam.parameters + s).condition(samples) for s in (step, -step))
    assert abs((high.evidence - low.evidence) / 2 - slope @ step) < 1e-5 * abs(slope) @ abs(step)


@given(seeds)
def test_a_beam_is_a_covariance(seed):
    random = np.random.default_rng(seed)
    beam, points = random_beam(random), random.uniform(-3, 3, (25, 2))
    covariance = beam.covariance(points, points)
    np.testing.assert_allclose(covariance, covariance.conj().T, atol=1e-12)
    np.testing.assert_allclose(covariance.diagonal(), beam.variance(points), atol=1e-12)
    assert np.linalg.eigvalsh(covariance).min() > -1e-8


def test_a_source_in_focus_is_the_airy_pattern():
    radius = np.linspace(1e-9, 12, 200)
    field = one_source(Profile(0.0, False, 12.0)).fields(
        np.column_stack([0.6 * radius, 0.8 * radius])
    )
    airy = j1(2 * np.pi * radius) / (np.pi * radius)
    np.testing.assert_allclose(field[:, 0] / field[0, 0], airy, atol=2e-4)


@pytest.mark.parametrize("harmonic", [0, 1, 3, 4, 7])
def test_a_ring_is_a_circle_of_point_sources(harmonic):
    profile, points = Profile(2.5, False, 14.0), np.random.default_rng(0).uniform(-5, 5, (40, 2))
    basis = Harmonics(7.5, np.array([1.7]), 2.5)
    ring = basis.at(points)[harmonic] @ basis.rings(2.5)[harmonic, :, 0]
    summed = np.mean(
        [
            (np.sin if IS_SINE[harmonic] else np.cos)(ORDERS[harmonic] * angle)
            * one_source(profile).fields(points - [1.7 * np.cos(angle), 1.7 * np.sin(angle)])[:, 0]
            for angle in np.linspace(0, 2 * np.pi, 60, endpoint=False)
        ],
        axis=0,
    )
    # A point source has unit power, and its phase is counted from the axis of its plane.
    np.testing.assert_allclose(np.sqrt(2) * ring * np.exp(2j * np.pi * 2.5), summed, atol=2e-5)


def test_the_fast_bessel_functions_are_scipys():
    x = np.linspace(0, 30, 601)
    np.testing.assert_allclose(bessels(x), jv(np.arange(7)[:, None], x), atol=1e-6)


def test_rings_are_a_covariance():
    random = np.random.default_rng(0)
    points, radii = random.uniform(-3, 3, (30, 2)), np.arange(0.15, 3, 0.3)
    used, variances = np.array([0, 8, 5]), random.random((3, 3, len(radii)))
    rings = Rings(random_beam(random), Harmonics(5.0, radii, 2.0), 2.0, -0.1, used, variances)
    covariance = rings.covariance(points, points)
    np.testing.assert_allclose(covariance, covariance.conj().T, atol=1e-12)
    np.testing.assert_allclose(covariance.diagonal(), rings.variance(points), atol=1e-12)
    assert np.linalg.eigvalsh(covariance).min() > -1e-8


@pytest.mark.parametrize("kind", [PlaneWaves, FocusedSources, Emitters, Separable])
def test_a_learned_prior_is_a_covariance(kind):
    random = np.random.default_rng(0)
    points = random.uniform(-3, 3, (60, 2))
    samples = samples_of(points, one_source(Profile(3.0, True, 12.0)).fields(points)[:, 0])
    prior = {
        PlaneWaves: lambda: kind.uniform(samples).cross_fit(samples),
        FocusedSources: lambda: kind.uniform(square_of_sources(), samples).cross_fit(samples),
        Emitters: lambda: kind.fit(samples, 3.0),
        Separable: lambda: kind.fit(samples, random_beam(random)),
    }[kind]()
    covariance = prior.covariance(points, points)
    np.testing.assert_allclose(covariance, covariance.conj().T, atol=1e-12)
    np.testing.assert_allclose(covariance.diagonal(), prior.variance(points), atol=1e-12)
    assert np.linalg.eigvalsh(covariance).min() > -1e-8


@pytest.mark.parametrize("curvature", [-0.12, 0.08])
def test_the_curvature_of_a_beams_core_is_found(curvature):
    points = np.random.default_rng(0).uniform(-5, 5, (120, 2))
    squares = (points**2).sum(axis=1)
    samples = samples_of(points, np.exp(-squares / 9 - 1j * np.pi * curvature * squares))
    assert core_curvature(Beam(np.zeros(17)), samples) == pytest.approx(curvature)


@pytest.mark.parametrize("places", ["on a lattice", "scattered"])
def test_the_covariance_of_plane_waves_is_their_sum_and_has_its_adjoint(places):
    random = np.random.default_rng(0)
    first, second = random.uniform(-2, 2, (30, 2)), random.uniform(-2, 2, (20, 2))
    if places == "on a lattice":
        first, second = (np.rint(each / 0.47) * 0.47 for each in (first, second))
    u, v = np.linspace(-1, 1, 7), np.linspace(-1, 1, 5)
    lags, powers = Lags(first, second, (u, v)), random.random((7, 5))
    x, y = np.moveaxis(first[:, None] - second, -1, 0)[..., None, None]
    summed = (powers * np.exp(-2j * np.pi * (x * u[:, None] + y * v))).sum(axis=(2, 3))
    np.testing.assert_allclose(lags.forward(powers), summed, atol=1e-8)
    matrix = random.normal(size=(30, 20, 2)) @ [1, 1j]
    assert np.vdot(matrix, summed).real == pytest.approx(np.vdot(lags.adjoint(matrix), powers))


def test_nine_spherical_waves_hold_a_dipoles_near_field():
    points, place = np.random.default_rng(0).uniform(-3, 3, (40, 2)), np.array([[0.3, -0.2, 0.8]])
    dipole = Dipoles(WAVELENGTH * place * [1, 1, -1], np.array([[1, 0.5j, -0.3]]))
    field = dipole.fields_at(WAVELENGTH * np.pad(points, [(0, 0), (0, 1)]), FREQUENCY)[0]
    waves = spherical_waves(points, place)[:, 0]
    np.testing.assert_allclose(waves @ np.linalg.lstsq(waves, field)[0], field, rtol=1e-8)


def test_the_image_finds_a_source():
    points = np.random.default_rng(0).uniform(-10, 10, (500, 2))
    focus = BackPropagation(
        points, one_source(Profile(6.0, True, 40.0), x=3.0).fields(points)[:, 0]
    )
    assert focus.sharpest_distance() == pytest.approx(6, abs=0.3)
    x = np.arange(-8, 8.1, 0.5)
    assert x[np.argmax(focus.brightness(6.0, x, np.zeros(1)))] == pytest.approx(3, abs=0.5)


def test_compact_sources_give_the_posterior_of_their_covariance():
    random = np.random.default_rng(0)
    sources = square_of_sources()
    points = random.uniform(-5, 5, (200, 2))
    values = sources.fields(points)[:, 7] + random.normal(size=(200, 2)) @ [0.01, 0.01j]
    fit = CompactSources.fit(sources, samples_of(points, values), 6)
    assert fit.floor == pytest.approx(2e-4, rel=0.2)
    waves = fit.features(points)
    covariance = waves @ waves.conj().T + fit.floor * np.eye(200)
    inverse = np.linalg.inv(covariance)
    *_, error, variance = fit.predict(samples_of(points, values), points[:1])
    np.testing.assert_allclose(variance, 1 / inverse.diagonal().real)
    np.testing.assert_allclose(error, inverse @ values * variance, atol=1e-9)
    evidence = -(values.conj() @ inverse @ values).real - np.linalg.slogdet(covariance)[1]
    assert fit.evidence == pytest.approx(evidence)


def test_variances_from_posterior_draws_are_within_a_few_percent_of_the_exact_ones(monkeypatch):
    random, sources = np.random.default_rng(0), square_of_sources()
    points, targets = random.uniform(-5, 5, (300, 2)), random.uniform(-7, 7, (300, 2))
    values = sources.fields(points)[:, ::3].sum(axis=1) + random.normal(size=300) / 100
    samples = samples_of(points, values)
    fit = CompactSources.fit(sources, samples)
    exact = fit.predict(samples, targets)
    monkeypatch.setattr("fieldfold.measurement.planar.priors.compact_sources._WORTH_DRAWING", 1)
    drawn = fit.predict(samples, targets)
    assert 1e-3 < abs(drawn.variance / exact.variance - 1).max() < 0.08
    np.testing.assert_allclose(drawn.held_out_error, exact.held_out_error, rtol=0.08)
    np.testing.assert_array_equal(drawn.mean, exact.mean)


def test_error_bars_correct_a_model_that_is_overconfident_only_where_the_field_is_strong():
    random = np.random.default_rng(0)
    levels = 10 ** random.uniform(-2, 0, (2, 4000))
    errors = random.normal(size=(2, 4000, 2)) @ [1, 1j] * np.where(levels > 0.2, 1e-3, 1e-4)
    claimed = np.full(4000, 1e-8)
    bars = error_bars(
        PosteriorEstimate(levels[0], claimed, errors[1], claimed), levels[1], has_beam=False
    )
    assert 0.92 < (abs(errors[0]) < bars)[levels[0] > 0.3].mean() < 0.98
