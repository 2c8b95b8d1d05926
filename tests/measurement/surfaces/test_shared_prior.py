"""Wideband scans with fewer positions than the surface has modes."""

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases import surfaces as cases
from benchmarks.cases.dipoles import error_db, noisy
from fieldfold.fields.directions import spiral
from fieldfold.measurement.surfaces import current_fit, current_recovery

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::fieldfold.errors.FrequencyGapWarning"),
    pytest.mark.filterwarnings("ignore:.*too sparse or too noisy"),
]

BAND = cases.FREQUENCY * np.linspace(0.7, 1, 7)
PLANE = "plane:2x2"
SLOTS = cases.huygens(np.array([-0.8, 0.7, 0.1]), np.array([0.6, 0.4, -0.75]), 0.3j, [1, -1, 1j])


def field_of(source, count, top=np.pi / 2):
    return cases.field_of(source, spiral(count, 0, top), frequency=BAND)


@pytest.fixture
def on_the_surface_only(monkeypatch):
    monkeypatch.setattr(current_recovery, "without_surfaces", lambda *_, **__: None)


@pytest.mark.usefixtures("on_the_surface_only")
@pytest.mark.parametrize("has_gaps", [False, True])
def test_the_frequencies_together_learn_where_the_currents_are(monkeypatch, has_gaps):
    scan, truth = noisy(field_of(SLOTS, 36), -60), field_of(SLOTS, 300)
    if has_gaps:
        scan.e_theta[np.random.default_rng(0).random(scan.e_theta.shape) < 0.1] = np.nan
    model = ff.recover(scan, surface=PLANE)
    monkeypatch.setattr(current_fit, "learn_variances", lambda _: None)
    assert error_db(model, truth) < error_db(ff.recover(scan, surface=PLANE), truth) - 8
    assert 20 * np.log10(model.estimated_error) == pytest.approx(error_db(model, truth), abs=5)


def test_sources_deep_inside_a_box_are_found_as_well_as_with_no_surface():
    source = cases.emitters([0.8, 0.8, 0.8], 3)
    scan, truth = noisy(field_of(source, 20, np.pi), -60), field_of(source, 300, np.pi)
    model = ff.recover(scan, surface="box:1x1x1")
    assert error_db(model, truth) < min(error_db(ff.recover(scan), truth) + 1, -25)
    assert model.source_map is not None


@pytest.mark.parametrize("surface", ["box:1x1x1@2,0,0", "box:1x1x1mm"], ids=["place", "unit"])
def test_a_wrong_surface_is_named_and_its_error_is_not_hidden(surface):
    source = cases.emitters([0.8, 0.8, 0.8], 3)
    with pytest.warns(ff.AccuracyWarning, match="surface is too small"):
        model = ff.recover(noisy(field_of(source, 20, np.pi), -60), surface=surface)
    error = error_db(model, field_of(source, 300, np.pi))
    assert error < 20 * np.log10(model.estimated_error) + 3
