from dataclasses import replace

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases import point_scans
from benchmarks.cases.dipoles import BAND, cloud, grid, scaled
from fieldfold.cli.outcomes import of_comparison

SOURCES = cloud()
SAMPLES = SOURCES.sample(BAND, *grid(10))


def test_the_error_is_absolute_and_that_of_the_worst_frequency():
    gains = np.where(BAND == 3e9, 1 + 0.1j, 1.01)[:, None, None]
    result = ff.compare(scaled(SAMPLES, gains), SAMPLES)
    assert result.error_db == pytest.approx(-20)
    assert result.worst_frequency == 3e9
    assert result.errors[0] == pytest.approx(0.01)


def test_samples_are_matched_by_place_and_frequency():
    theta, phi = (angles[::-7] for angles in SAMPLES.directions())
    listed = SOURCES.sample(BAND[[5, 1]], theta, phi - 2 * np.pi, grid=False)
    assert ff.compare(SAMPLES, listed).error < 1e-12
    with pytest.warns(ff.FieldfoldWarning, match="only 392 of"):
        assert ff.compare(listed, SAMPLES).error < 1e-12


def test_models_and_coefficients_compare_with_anything():
    model, waves = ff.compress(SAMPLES, 0.01), ff.expand(SAMPLES)
    for pair in ((model, waves), (waves, model), (SAMPLES, model)):
        assert ff.compare(*pair).error == pytest.approx(0.01, rel=0.15)


def test_a_partial_model_is_compared_where_it_had_data():
    theta, phi = grid(10)
    half = ff.compress(SOURCES.sample(BAND, theta[:10], phi), 0.01)
    assert ff.compare(ff.expand(SAMPLES), half).error < 0.012


def test_planes_compare_too():
    plane = ff.PlaneSamples(1e9, [0, 1], [0, 1, 2], np.ones((1, 3, 2)))
    assert ff.compare(replace(plane, e_x=plane.e_x * 1.5), plane).error == pytest.approx(0.5)
    with pytest.raises(ff.InputError, match="planar"):
        ff.compare(plane, SAMPLES)


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (replace(SAMPLES, radius=1.0), "far field"),
        (replace(SAMPLES, frequency=BAND + 1e7), "share no frequency"),
        (replace(SAMPLES, phi=SAMPLES.phi + 0.01), "share no measured value"),
    ],
)
def test_what_cannot_be_compared_says_why(other, cause):
    with pytest.raises(ff.InputError, match=cause):
        ff.compare(other, SAMPLES)


@pytest.fixture(scope="module")
def half():
    theta, phi = grid(10)
    return ff.compress(SOURCES.sample(BAND, theta[:10], phi), 0.01)


@pytest.mark.parametrize("align", [None, "phase"])
def test_the_error_inside_a_valid_region_is_stated_too(half, align):
    turned = scaled(SAMPLES, 1j if align else 1)
    for pair in ((half, turned), (turned, half), (half, ff.expand(turned))):
        with pytest.warns(ff.CoverageWarning, match=r"inside it the error is -4\d") as caught:
            result = ff.compare(*pair, align=align)
        assert len(caught) == 1 and result.outside == pytest.approx(0.5, abs=0.03)
        assert result.error > 0.1 and result.valid.error < 0.012
    assert result.as_dict()["valid"]["error"] == result.valid.error
    assert "valid region" in dict(of_comparison(result, None).rows)
    assert "valid" not in ff.compare(SAMPLES, SAMPLES).as_dict()


def test_a_reference_wholly_outside_the_valid_region_has_no_valid_error(half):
    theta, phi = grid(10)
    with pytest.warns(ff.CoverageWarning, match="no value lies inside"):
        result = ff.compare(half, SOURCES.sample(BAND, theta[12:], phi))
    assert result.valid is None and result.outside == 1


@pytest.mark.filterwarnings("ignore::fieldfold.FieldfoldWarning")
def test_arrays_scans_and_targets_have_a_valid_error(half):
    theta, phi = grid(10)
    upper = SOURCES.sample(BAND, theta[:10], phi)
    array = ff.compress(ff.ArraySamples([upper, scaled(upper, 2j)]), 0.01)
    whole = ff.ArraySamples([scaled(SAMPLES, 1j), scaled(SAMPLES, -2)])
    plan = point_scans.box(10.0, 4.0, np.random.default_rng(0))
    target = ff.compress(ff.datasets.target())
    partial = replace(target, coverage=half.coverage)
    for result in (
        ff.compare(array, whole, align="phase"),
        ff.compare(half, point_scans.measure(SOURCES, plan, BAND[0])),
        ff.compare(partial, target),
    ):
        assert 0.4 < result.outside < 0.6 and result.valid.error < 0.03
