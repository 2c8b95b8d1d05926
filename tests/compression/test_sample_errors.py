from dataclasses import replace

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.dipoles import cloud, directions, grid
from fieldfold.compression.sample_errors import SampleErrors
from fieldfold.fields.positions import Positions, solid_angles

EVEN = np.linspace(2e9, 2.5e9, 40)
SOURCES = cloud(radius=0.02, centre=(0.05, -0.02, 0.03))


@pytest.fixture(scope="module")
def model():
    found = ff.compress(SOURCES.sample(EVEN, *grid(10)), "-40dB")
    assert any(found.origin) and found.code.rank < 10
    return found


def by_evaluation(model, samples):
    got, areas = model.evaluate(like=samples), solid_angles(Positions.of(samples))
    given = np.stack([samples.e_theta, samples.e_phi], axis=1)
    missed = np.stack([got.e_theta, got.e_phi], axis=1) - given

    def power(values, weights):
        return np.nansum((abs(values) ** 2 * weights).reshape(len(values), -1), axis=1)

    return np.sqrt([power(missed, weights) / power(given, weights) for weights in (1, areas)])


@pytest.mark.parametrize("frequency", [EVEN, np.geomspace(2e9, 2.5e9, 15)], ids=["even", "uneven"])
@pytest.mark.parametrize("places", ["grid", "uneven grid", "list", "holes"])
def test_the_errors_are_those_of_the_evaluated_model(model, frequency, places):
    theta, phi = directions(300) if places == "list" else grid(15)
    samples = SOURCES.sample(frequency, theta, phi**1.5 / 3 if places == "uneven grid" else phi)
    if places == "holes":
        samples.e_phi[::3, 4:6] = np.nan
    expected = by_evaluation(model, samples)
    assert expected.max() < 0.02
    np.testing.assert_allclose(SampleErrors(samples).of(model), expected, rtol=1e-8)


def test_a_model_that_differs_from_the_last_one_is_measured_again(model):
    samples = SOURCES.sample(EVEN, *grid(15))
    errors, code = SampleErrors(samples), model.code
    for changed in (
        replace(model, origin=(0.05, 0.0, 0.0)),
        replace(model, medium=ff.Medium.PERFECT_GROUND),
        replace(model, code=replace(code, components=code.components // 2)),
        replace(model, code=replace(code, factors=replace(code.factors, delay=1e-9))),
    ):
        assert errors.of(model).max() < 0.02 < errors.of(changed).max()
        np.testing.assert_allclose(errors.of(changed), by_evaluation(changed, samples), rtol=1e-8)
