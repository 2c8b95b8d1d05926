"""A point scatterer appears at its own place, with its own amplitude."""

import numpy as np
import pytest

from benchmarks.cases.targets import Scatterers
from fieldfold.metrics.targets.target_images import cut_of, isar_image, range_profiles

BAND = np.linspace(1e9, 1.4e9, 41)


def point(*place):
    """Far above its resonance it has the amplitude -0.2 m at every frequency."""
    return Scatterers(np.array([place]), 0.2 * np.eye(3)[None], np.ones(1))


def test_a_range_counts_away_from_the_radar():
    cut = cut_of(
        point(0, 1.5, 0).monostatic(BAND, 90, [0, 90]), BAND, theta=np.pi / 2, phi=np.pi / 2
    )
    angle, ranges, profiles = range_profiles(cut)
    assert angle == pytest.approx(np.pi / 2)
    assert ranges[abs(profiles["tt"]).argmax()] == pytest.approx(-1.5, abs=0.03)
    assert abs(profiles["pp"]).max() == pytest.approx(0.2, rel=0.02)


@pytest.mark.parametrize(
    ("place", "grid"),
    [
        ((1.2, -0.7, 0), (90, np.arange(-20, 20.1, 0.5))),
        ((1.2, 0, -0.7), (np.arange(70, 110.1, 0.5), 0)),
    ],
    ids=["cone", "plane"],
)
def test_an_image_is_in_the_axes_of_the_target(place, grid):
    image = isar_image(cut_of(point(*place).monostatic(BAND, *grid), BAND), "tt")
    row, column = np.unravel_index(abs(image.amplitudes).argmax(), image.amplitudes.shape)
    assert (image.x[column], image.y[row]) == pytest.approx((1.2, -0.7), abs=0.03)
    assert abs(image.amplitudes).max() == pytest.approx(0.2, rel=0.03)
