"""Figures and reports of levels with no phase, of which some are missing."""

from dataclasses import replace

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.accuracy.level_models import without_phase
from benchmarks.cases.dipoles import grid

pytestmark = pytest.mark.filterwarnings("ignore::fieldfold.FieldfoldWarning")

BEAM = ff.Dipoles(
    [[0, y, z] for y in (-0.07, 0.07) for z in (-0.07, 0.07)], [0, 0, 1], [0, -377, 0]
)
THETA, PHI = grid(5)


def lacking(missing, phi=PHI):
    exact = without_phase(BEAM.sample([2e9, 2.1e9], THETA, phi, grid=True))
    gaps = np.ones(exact.e_theta.shape)
    gaps[missing] = np.nan
    return exact, replace(exact, e_theta=exact.e_theta * gaps, e_phi=exact.e_phi * gaps)


def test_single_missing_levels_hardly_change_the_figures(tmp_path):
    exact, gapped = lacking(np.random.default_rng(0).random((2, len(THETA), len(PHI))) < 0.03)
    got, wanted = ff.report(gapped, tmp_path / "r.html"), ff.figures(exact)
    assert got.directivity_dbi == pytest.approx(wanted.directivity_dbi, abs=0.01)
    assert any("levels are missing" in note for note in got.notes)


@pytest.mark.parametrize("phi", [PHI, np.radians([0, 180])])
def test_a_gap_that_hides_the_peak_is_not_filled(phi):
    exact, _ = lacking(np.s_[:0], phi)
    peak = phi[abs(exact.e_theta[0, len(THETA) // 2]).argmax()]
    is_near = np.outer(abs(THETA - np.pi / 2) < 0.3, np.cos(phi - peak) > 0.95)
    with pytest.warns(ff.CoverageWarning, match="true peak may lie"):
        ff.report(lacking(np.s_[:, is_near], phi)[1])


def test_a_list_of_one_polarisation_may_lack_rows():
    exact = without_phase(BEAM.sample(2e9, THETA, PHI))
    theta, phi = (np.delete(each, [700, 1500]) for each in exact.directions())
    listed = without_phase(BEAM.sample(2e9, theta, phi, grid=False))
    got, wanted = (ff.report(replace(s, e_phi=s.e_phi * np.nan)) for s in (listed, exact))
    assert got.beamwidth_theta == pytest.approx(wanted.beamwidth_theta, abs=0.002)
