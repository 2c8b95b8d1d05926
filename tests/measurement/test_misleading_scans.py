"""Scans that fit well and still give a wrong field. Each must be warned of or refused."""

import re
from dataclasses import replace

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.dipoles import noisy
from fieldfold.fields.directions import spiral

HERTZ = 3e9
X, Y = (axis.ravel() for axis in np.meshgrid(*[0.045 * np.arange(-1, 2)] * 2))
STEERED = ff.Dipoles(np.column_stack([X, Y, 0 * X]), np.outer(np.exp(-45j * X), [0, 1, 0]))
pytestmark = pytest.mark.slow


def planar_scan():
    x, y = (axis.ravel() for axis in np.meshgrid(*[0.045 * np.arange(-6, 7)] * 2))
    points = np.column_stack([x, y, 0 * x + 0.3])
    field = ff.expand(STEERED.sample(HERTZ, "0:180:6", "0:354:6")).fields_at(points)[0][0]
    polarisation = np.repeat(np.eye(3)[:2], len(points), axis=0)
    return ff.PointSamples(
        frequency=np.array([HERTZ]), position=np.tile(points, (2, 1)), polarisation=polarisation,
        signal=field[:, :2].T.reshape(1, -1),
    )  # fmt: skip


def test_a_near_field_on_a_cap_bounds_the_error_of_its_far_field():
    cap = "0:60:7.5", "0:352.5:7.5"
    with pytest.warns(ff.CoverageWarning, match="beyond the rim") as caught:
        model = ff.recover(noisy(STEERED.sample(HERTZ, *cap, 0.3), -60))
    (bound,) = re.findall(r"(-[\d.]+) dB of the far field", str(caught[0].message))
    with pytest.warns(ff.CoverageWarning):
        error = ff.compare(model, STEERED.sample(HERTZ, *cap)).error_db
    assert 20 * np.log10(model.estimated_error) + 6 < error < float(bound)


@pytest.mark.parametrize("hertz", [HERTZ, np.linspace(2.9e9, 3e9, 5)])
def test_the_estimate_of_a_handful_of_values_is_called_uncertain(hertz):
    scan = ff.Dipoles([0, 0, 0], [1, 2, 3]).sample(hertz, *spiral(10, 0, np.pi), grid=False)
    with pytest.warns(ff.AccuracyWarning, match="only 20 values at each frequency"):
        ff.recover(noisy(scan, -60))


def test_a_dead_channel_of_a_sparse_sphere_is_warned_of():
    scan = STEERED.sample(HERTZ, *spiral(60, 0, np.pi), grid=False)
    with pytest.warns(ff.FieldfoldWarning) as caught:
        ff.recover(replace(scan, e_phi=0 * scan.e_phi))
    assert "% of its values are exactly zero" in str(caught[0].message)


def test_a_dead_channel_of_a_plane_is_warned_of():
    scan = planar_scan()
    with pytest.warns(ff.FieldfoldWarning) as caught:
        ff.recover(replace(scan, signal=scan.signal * scan.polarisation[:, 1]))
    assert "50% of its values are exactly zero" in str(caught[0].message)


def test_a_conjugated_plane_is_not_blamed_on_its_unit():
    scan = planar_scan()
    with pytest.raises(ff.InputError, match="time factor"):
        ff.recover(replace(scan, signal=scan.signal.conj()))


@pytest.mark.parametrize(("text", "x"), [("5,0,0mm", 0.005), ("5cm,0,0mm", 0.05), ("5,0,0", 5)])
def test_the_centre_of_a_surface_takes_the_unit_of_its_last_length(text, x):
    assert ff.Surface.parse(f"box:170x70x40mm@{text}").centre == pytest.approx((x, 0, 0))
