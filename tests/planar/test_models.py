"""The parts of the default method, against formulas and finite differences."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import j1, jv

from fieldfold.planar import beam as beams
from fieldfold.planar.calibration import error_bars
from fieldfold.planar.compact import CompactSources
from fieldfold.planar.estimate import Estimate
from fieldfold.planar.focus import Focus
from fieldfold.planar.sources import Sources
from fieldfold.planar.waves import PointSources, Profile, Rings, Symmetry, _bessel

seeds = st.integers(0, 2**32 - 1)


def random_beam(random):
    own = np.array([0, 1, 1, 0, 0.1, 0, 0.3, 0.3, 0.5, 0, 0])
    parameters = np.concatenate([[0, 0, 0, 0, -2, -2], own, own - 0.3])
    return beams.Beam(parameters + 0.2 * random.normal(size=len(parameters)))


def one_source(profile, x=0.0):
    return PointSources(profile, np.array([x]), np.zeros(1), np.ones((1, 1), bool))


@given(seeds)
def test_the_gradient_of_the_evidence_is_its_finite_difference(seed):
    random = np.random.default_rng(seed)
    beam, points = random_beam(random), random.uniform(-3, 3, (25, 2))
    values, step = random.normal(size=(25, 2)) @ [0.3, 0.3j], 1e-6 * random.normal(size=28)
    slope = beams.Likelihood(beam, points, values).slope_and_information()[0]
    high, low = (beams.Beam(beam.parameters + s).observe(points, values) for s in (step, -step))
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
    field = one_source(Profile(0.0, 0.0, 12.0)).at(np.column_stack([0.6 * radius, 0.8 * radius]))
    airy = j1(2 * np.pi * radius) / (np.pi * radius)
    np.testing.assert_allclose(field[:, 0] / field[0, 0], airy, atol=2e-4)


@pytest.mark.parametrize(("order", "sign"), [(0, 1), (2, 1), (3, -1), (4, 1)])
def test_a_ring_is_a_circle_of_point_sources(order, sign):
    profile, points = Profile(2.5, 0.3, 14.0), np.random.default_rng(0).uniform(-5, 5, (40, 2))
    symmetry = Symmetry(np.zeros(2), np.zeros(2), np.array([1, sign]))
    ring = Rings(profile, np.array([1.7]), np.ones(1, bool), symmetry, order).at(points)[:, 0]
    summed = sum(
        (np.cos if sign > 0 else np.sin)(order * angle)
        * one_source(profile).at(points - 1.7 * np.array([np.cos(angle), np.sin(angle)]))[:, 0]
        for angle in np.linspace(0, 2 * np.pi, 60, endpoint=False)
    )
    np.testing.assert_allclose(
        ring / np.linalg.norm(ring), summed / np.linalg.norm(summed), atol=2e-4
    )


@pytest.mark.parametrize("order", range(7))
def test_the_fast_bessel_function_is_scipys(order):
    x = np.linspace(0, 30, 601)
    np.testing.assert_allclose(_bessel(order, x), jv(order, x), atol=1e-6)


def test_the_image_finds_a_source():
    points = np.random.default_rng(0).uniform(-10, 10, (500, 2))
    focus = Focus(points, one_source(Profile(6.0, None, 40.0), x=3.0).at(points)[:, 0])
    assert focus.sharpest_distance() == pytest.approx(6, abs=0.3)
    x = np.arange(-8, 8.1, 0.5)
    assert x[np.argmax(focus.brightness(6.0, x, np.zeros(1)))] == pytest.approx(3, abs=0.5)


def test_compact_sources_give_the_posterior_of_their_covariance():
    random = np.random.default_rng(0)
    axis = np.arange(-1, 1.1, 0.5)
    sources = Sources([PointSources(Profile(3.0, None, 20.0), axis, axis, np.ones((5, 5), bool))])
    points = random.uniform(-5, 5, (200, 2))
    values = sources.waves(points)[:, 7] + random.normal(size=(200, 2)) @ [0.01, 0.01j]
    fit = CompactSources.fitted(sources, points, values, 6)
    assert fit.noise == pytest.approx(2e-4, rel=0.2)
    waves = sources.waves(points) * fit.spreads
    covariance = waves @ waves.conj().T + fit.noise * np.eye(200)
    inverse = np.linalg.inv(covariance)
    error, variance = fit.held_out(points, values)
    np.testing.assert_allclose(variance, 1 / inverse.diagonal().real)
    np.testing.assert_allclose(error, inverse @ values * variance, atol=1e-9)
    evidence = -(values.conj() @ inverse @ values).real - np.linalg.slogdet(covariance)[1]
    assert fit.evidence == pytest.approx(evidence)


def test_error_bars_mend_a_model_that_is_overconfident_only_where_the_field_is_strong():
    random = np.random.default_rng(0)
    levels = 10 ** random.uniform(-2, 0, (2, 4000))
    errors = random.normal(size=(2, 4000, 2)) @ [1, 1j] * np.where(levels > 0.2, 1e-3, 1e-4)
    claimed = np.full(4000, 1e-8)
    bars = error_bars(Estimate(levels[0], claimed, errors[1], claimed), levels[1], has_beam=False)
    assert 0.92 < (abs(errors[0]) < bars)[levels[0] > 0.3].mean() < 0.98
