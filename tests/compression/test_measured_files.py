"""The main job with default options on other people's simulated and measured files."""

from dataclasses import replace

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.dipoles import error_db, noisy
from benchmarks.cases.imperfect_data import true_errors

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::fieldfold.FieldfoldWarning")]

NO_FIELD = ("efficiency_only_1axis.trx", "sr40_reflector.obj", "sr40_feed_and_arm.obj")
TWINS = ("patch_157f_rawprobes.trx", "patch_157f_rawprobes.txt")
"""tests/formats shows that these hold the field of patch_157f_spm.trx, which is compressed."""
FOLDERS = [
    "csttxt",
    "csv",
    "cut",
    "efe",
    "ffd",
    "ffe",
    "ffs",
    "grd",
    "mat",
    "nec",
    "nsi",
    "satimotxt",
    "sph",
    "trx",
]


@pytest.mark.parametrize("folder", FOLDERS)
def test_every_complex_field_on_a_sphere_compresses(data, folder):
    models = 0
    for path in sorted((data / folder).iterdir()):
        if path.name in NO_FIELD + TWINS or isinstance(given := ff.read(path), ff.PlaneSamples):
            continue
        stated = {}
        if np.isnan(given.frequency).any():
            stated["frequency"] = np.linspace(1e10, 1.5e10, len(given.frequency))
        if np.isnan(getattr(given, "radius", 0) or 0):
            stated["radius"] = 10.0
        if getattr(given := ff.read(path, **stated), "defect", None):
            continue
        model, models = ff.compress(given), models + 1
        assert ff.compare(model, given).error == pytest.approx(model.error, rel=1e-6), path.name
        assert model.error <= model.tolerance < 0.4, path.name
    assert models


def test_a_handsets_noisy_low_band_leaves_its_upper_band_alone(data):
    scan = ff.read(data / "trx/handset_B5_LB.trx")
    errors = ff.compare(ff.compress(scan), scan).errors
    assert 20 * np.log10(np.median(errors[scan.frequency > 830e6])) <= -22


@pytest.mark.parametrize("verb", [ff.compress, ff.recover])
@pytest.mark.parametrize("seed", [1, 2])
def test_a_noisy_waveguide_is_small_and_better_than_its_data(data, verb, seed):
    clean = ff.read(data / "grd/circwg_11f_thetaphi.grd")
    model = verb(noisy(clean, -30, seed))
    assert model.nbytes <= 800
    assert error_db(model, clean) <= -37


@pytest.mark.parametrize("stride", [2, 4, 5])
def test_a_coarse_scan_of_a_reflector_does_not_flatter_its_beam(data, stride):
    scan = ff.read(data / "mat/sr40_8GHz_nf_2p25deg.mat")
    coarse = replace(
        scan, theta=scan.theta[::stride], phi=scan.phi[::stride],
        e_theta=scan.e_theta[:, ::stride, ::stride], e_phi=scan.e_phi[:, ::stride, ::stride],
    )  # fmt: skip
    with pytest.warns(ff.AccuracyWarning, match="too sparse"):
        model = ff.recover(coarse)
    wrong, power = true_errors(model, scan)
    assert -6 <= 10 * np.log10(wrong[0] / power[0] / model.estimated_error**2) <= 3
