"""The figures that the manual states for bytes and accuracy, on solver and vendor data."""

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.antennas import EXAMPLES, horn, nec_case
from benchmarks.cases.dipoles import error_db, grid

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings(
        "ignore::fieldfold.FrequencyGapWarning", "ignore::fieldfold.CoverageWarning"
    ),
]


@pytest.mark.parametrize(("name", "most"), [("lpda", 1434), ("helix", 2685), ("aircraft", 56079)])
def test_bytes_and_unseen_frequencies(nec, tmp_path, name, most):
    samples = nec_case(name)
    ff.compress(samples, "-40dB").save(tmp_path / "m.fold")
    assert (tmp_path / "m.fold").stat().st_size <= most
    assert error_db(ff.load(tmp_path / "m.fold"), samples) <= -40
    model = ff.compress(samples.at_frequencies(slice(0, None, 2)), "-50dB")
    assert error_db(model, samples.at_frequencies(slice(1, None, 2))) <= -40


@pytest.mark.parametrize("clutter", [None, 1])
def test_a_horn_at_30_cm_gives_2_m_at_an_unseen_frequency(clutter):
    model = ff.compress(horn(clutter).sample(np.linspace(8e9, 12e9, 15), *grid(6), 0.3), "-70dB")
    assert error_db(model, horn(clutter).sample(9.43e9, *grid(10), 2.0)) < -55


def test_necs_far_field_gives_necs_own_near_field(nec):
    deck = (EXAMPLES / "yagi.nec").read_text().replace("FR 0 101 0 0 380 1", "FR 0 1 0 0 430 0")
    near = nec(deck.replace("RP 0 19 36 1000 0 0 10 10", "NE 1 1 12 7 1.5 0 0 0 30 30"))
    assert error_db(ff.compress(nec(deck), "-70dB"), near) < -50


@pytest.mark.parametrize(
    ("name", "frequency"),
    [
        ("ffs/cst_11f_2to6GHz.ffs", None),
        ("cut/memacs_multi_thetaphi.cut", np.linspace(1e9, 1.5e9, 11)),
        ("nec/lofar_dipole_22f.out", None),
        ("cut/array_element_measured.cut", 1e9),
        ("cut/ticra_hpol_horn.cut", 1e10),
        ("ffd/hfss_array_element1.ffd", None),
        ("ffe/postfeko_dipole45_sector.ffe", None),
        ("sph/grasp_array_element.sph", None),
    ],
)
def test_vendor_files_decode_within_the_error_reported(data, tmp_path, name, frequency):
    given = ff.read(data / name, frequency=frequency)
    ff.compress(given).save(tmp_path / "m.fold")
    model = ff.load(tmp_path / "m.fold")
    assert model.nbytes < 2500
    assert ff.compare(model, given).error == pytest.approx(model.error, rel=1e-6)
    assert model.error <= 0.01
