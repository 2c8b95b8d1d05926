"""A few wrong samples are named as the cause of an error, and a narrow beam is not."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.dipoles import grid
from fieldfold.fields.directions import unit_vectors

pytestmark = pytest.mark.slow

ANTENNA = ff.Dipoles([[0, 0, 0], [0, 0.03, 0.05]], electric=[[1, 0, 0], [0, 0.5, 1j]])
THETA, PHI = grid(10)


def refusal(samples, **options):
    with warnings.catch_warnings(action="ignore"), pytest.raises(ff.AccuracyError) as caught:
        ff.compress(samples, "-70dB", **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("row", "factor", "radius"), [(6, 5, 2.0), (6, 30, None), (9, 30, 2.0), (1, -1, None)]
)
def test_one_wrong_sample_is_named(row, factor, radius):
    samples = ANTENNA.sample([1.4e9, 1.5e9, 1.6e9], THETA, PHI, radius)
    samples.e_theta[1, row, 5] *= factor
    message = refusal(samples)
    assert f"one sample, at 1.5 GHz, theta = {10 * row} and phi = 50 degrees" in message
    assert "NaN" in message and "aliased" not in message


def test_the_warning_names_it_in_noise_and_the_remedy_works():
    samples = ANTENNA.sample(1.5e9, THETA, PHI)
    random = np.random.default_rng(0)
    samples.e_phi[:] += 2e-3 * abs(samples.e_phi).max() * random.normal(size=samples.e_phi.shape)
    samples.e_theta[0, 6, 5] *= 5
    with pytest.warns(ff.AccuracyWarning, match="theta = 60 and phi = 50 degrees, is an outlier"):
        ff.compress(samples)
    samples.e_theta[0, 6, 5] = np.nan
    assert ff.compress(samples).error <= 0.01


def test_several_are_counted_and_the_worst_is_named():
    samples = ANTENNA.sample(1.5e9, THETA, PHI)
    for row, column, size in [(3, 20, 1), (12, 7, 4), (8, 30, 1.5)]:
        samples.e_phi[0, row, column] += size * abs(samples.e_phi[0, 0]).max()
    message = refusal(samples)
    assert "3 samples are outliers" in message and "theta = 120 and phi = 70" in message


def test_in_a_list_a_partial_grid_and_about_an_origin():
    plan = ff.plan(9, count=250)
    offset = replace(ANTENNA, positions=np.add(ANTENNA.positions, [1, 0, 0]))
    for samples, options in [
        (ANTENNA.sample(1e9, plan.theta, plan.phi, grid=False), {}),
        (ANTENNA.sample(1e9, THETA[:14], PHI), {}),
        (offset.sample(1e9, THETA, PHI), {"origin": (1, 0, 0)}),
    ]:
        samples.e_theta.flat[150] += 5 * abs(samples.e_theta).max()
        assert "one sample" in refusal(samples, **options)


@pytest.mark.parametrize("axis", [(4, 0), (90, 0), (60, 50), (43, 17)])
@pytest.mark.parametrize(("width", "background"), [(3, 0), (6, 0), (5, 0.1), (8, 0.1)])
def test_a_gaussian_beam_that_the_grid_aliases_is_no_outlier(axis, width, background):
    samples = ANTENNA.sample(1e9, THETA, PHI)
    cosine = unit_vectors(THETA[:, None], PHI)[0] @ unit_vectors(*np.radians(axis))[0]
    beam = background + np.exp(2 * (cosine - 1) / np.radians(width) ** 2)
    message = refusal(replace(samples, e_theta=samples.e_theta * beam, e_phi=samples.e_phi * beam))
    assert "outlier" not in message


@pytest.mark.parametrize("count", [11, 12, 13, 24])
def test_the_aliased_beam_of_an_array_is_no_outlier(count):
    line, taper = 0.15 * (np.arange(count) - (count - 1) / 2), np.hanning(count + 2)[1:-1]
    positions = [(0, y, z) for y in line for z in line]
    array = ff.Dipoles(positions, np.outer(np.outer(taper, taper), [0, 0, 1]))
    assert "outlier" not in refusal(array.sample(1e9, THETA, PHI))
