"""The pattern of a long list of directions, whose degree is sought on a part of it."""

from dataclasses import replace

import numpy as np
import pytest

import fieldfold as ff
from fieldfold.metrics import from_samples

ANTENNA = ff.Dipoles([[0.02, 0, 0], [0, 0, -0.02]], [[0, 0, 1], [1j, 0, 0]])
COUNT, RANDOM = 40_000, np.random.default_rng(0)
THETA, PHI = np.arccos(RANDOM.uniform(-1, 1, COUNT)), RANDOM.uniform(0, 2 * np.pi, COUNT)
EXACT = ANTENNA.sample(2e9, THETA, PHI, grid=False)


@pytest.mark.parametrize("noise", [0, 0.01])
def test_the_degree_is_not_sought_on_all_the_directions(monkeypatch, noise):
    searched, fit = [], from_samples.fit_samples

    def counted(samples, degree=None, **options):
        searched.append(len(samples.theta) if degree is None else 0)
        return fit(samples, degree=degree, **options)

    monkeypatch.setattr(from_samples, "fit_samples", counted)
    added = noise * EXACT.e_theta.std() * np.random.default_rng(1).normal(size=COUNT)
    pattern = next(from_samples.sample_patterns(replace(EXACT, e_theta=EXACT.e_theta + added)))
    wanted = np.concatenate([EXACT.e_theta, EXACT.e_phi])
    assert np.linalg.norm(pattern.at(THETA, PHI) - wanted) < 1e-3 * np.linalg.norm(wanted)
    assert pattern.is_whole and max(searched) < COUNT / 5


def test_a_field_that_the_part_misses_is_noticed():
    spiked = EXACT.e_theta.copy()
    spiked[0, 1] *= 100
    assert from_samples._fit_from_part(replace(EXACT, e_theta=spiked)) is None
