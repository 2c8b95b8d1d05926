from dataclasses import replace

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.dipoles import BAND, cloud, grid, scaled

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
