"""Files of every released format version. They are never rewritten: add new ones instead."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from model.reference_decoder import coefficients

import fieldfold as ff
from benchmarks.cases.dipoles import error_db, grid, scaled
from fieldfold.fields.samples import Frame
from fieldfold.model.container import FORMAT_VERSION

GOLDEN = Path(__file__).parent / "golden"
OFFSET = ff.Dipoles(
    [[0.1, 0.02, 0.3], [0.16, -0.05, 0.25]], [[1, 0.5j, 0], [0, 0.3, 1]], [90, 0, 40j], [0, 2e-10]
)
CIRCULAR = ff.Dipoles([[0.03, 0, 0], [-0.03, 0, 0]], [1, 1j, 0], [-377j, 377, 0])
MONOPOLES = ff.Dipoles([[0.03, 0, 0], [-0.03, 0.01, 0]], [[0, 0, 1], [0, 0, 0.6j]])
DRIFT = 1 + 0.05 * np.sin(np.arange(60.0) ** 2)[:, None, None]

pytestmark = pytest.mark.filterwarnings("ignore::fieldfold.FieldfoldWarning")


def test_every_version_has_its_files():
    assert {path.name[:2] for path in GOLDEN.iterdir()} == {
        f"v{version}" for version in range(1, FORMAT_VERSION + 1)
    }


@pytest.mark.parametrize("path", sorted(GOLDEN.glob("v1_*")), ids=lambda path: path.stem)
def test_the_specification_suffices_to_decode(path):
    model = ff.load(path)
    for hertz in (model.frequency[1], 2.345e9):
        wanted = coefficients(path.read_bytes(), hertz)
        got = model.code.coefficients(np.array([hertz]))[0]
        assert abs(got - wanted).max() < 1e-11 * abs(wanted).max()
    assert model.to_bytes() == path.read_bytes()


def test_version_1_far_field_about_a_moved_origin():
    model = ff.load(GOLDEN / "v1_far.fold")
    assert error_db(model, OFFSET.sample([2e9, 2.345e9, 3e9], *grid(10))) < -99
    assert error_db(model, OFFSET.sample(2.7e9, *grid(10), 1.5)) < -95
    assert model.frame == Frame((1, 2, 3), (0, 1, 0), (0, 0, 1))
    assert (model.tolerance, model.provenance.source) == (1e-5, "pair.ffs")


def test_version_1_partial_near_field_with_corrections_and_gaps():
    model, (theta, phi) = ff.load(GOLDEN / "v1_near.fold"), grid(10)
    truth = scaled(CIRCULAR.sample(np.linspace(2e9, 3e9, 60), theta[:13], phi, 0.2), DRIFT)
    assert error_db(model, truth) < -50
    assert len(model.code.factors.corrections) == 60
    assert model.gaps
    assert model.coverage.misses(np.array([2.0, 2.2]), np.zeros(2)).tolist() == [False, True]


def test_version_1_loewner_sweep():
    model = ff.load(GOLDEN / "v1_loewner.fold")
    assert error_db(model, CIRCULAR.sample(2.345e9, *grid(10))) < -26
    assert model.sweep_history[-1][0] == len(model.frequency)


def test_version_1_caveats():
    model = ff.load(GOLDEN / "v1_caveats.fold")
    assert error_db(model, CIRCULAR.sample([2e9, 2.2e9, 2.4e9], *grid(10))) < -40
    assert model.quantity == ff.Quantity(ff.Kind.PROBE_SIGNAL, has_time_convention=False)


def test_version_1_errors_at_each_frequency_of_one_polarisation_over_ground():
    model, (theta, phi) = ff.load(GOLDEN / "v1_errors.fold"), grid(10)
    truth = MONOPOLES.sample(np.linspace(2e9, 2.4e9, 5), theta[:10], phi)
    assert error_db(model, replace(truth, e_phi=truth.e_phi * np.nan)) < -33
    assert (model.medium, model.coverage.unmeasured_component) == (
        ff.Medium.PERFECT_GROUND,
        "E_phi",
    )
    assert model.estimated_error is None
    assert model.misfit.error_db == pytest.approx([-20, -29.5, -43, -41.5, -40.5], abs=0.1)
    assert model.accuracy.error_db[0] == pytest.approx(-35, abs=4)
