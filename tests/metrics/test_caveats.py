"""What a reader says of a field's meaning outlives compression, recovery and files."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fieldfold as ff
from benchmarks.cases.dipoles import grid
from fieldfold.fields.meaning import Caveat, caveats_in

PAIR = ff.Dipoles([[0.02, 0, 0], [-0.02, 0.01, 0]], [[0, 0, 1e-3], [0, 5e-4j, 1e-3]])
MONOPOLE = """CM
CE
GW 1 11 0 0 0 0 0 0.24 0.001
GE 1
GN 1
EX 0 1 1 0 1 0
FR 0 1 0 0 300 0
RP 0 19 36 1000 0 0 5 10
EN
"""


SIGNAL = ff.Quantity(ff.Kind.PROBE_SIGNAL)
NO_CONVENTION = ff.Quantity(has_time_convention=False)


def noted(frequency=2e9, radius=None, **meaning):
    return replace(PAIR.sample(frequency, *grid(15), radius), **meaning)


def reread(data, path):
    ff.write(data, path)
    return ff.read(path)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a.npz", "a.nc"])
def test_probe_signals_give_no_watts_however_they_were_passed_on(tmp_path, name):
    scan = reread(noted(notes=("a remark",), quantity=SIGNAL, radius=1.0), tmp_path / name)
    model = reread(ff.compress(scan), tmp_path / "a.fold")
    moved = ff.move(model, tmp_path / "b.fold", translate=[0, 0, 0.05])
    for data in (scan, model, moved, model.evaluate(), ff.recover(scan), ff.expand(scan)):
        assert (data.quantity, data.notes) == (SIGNAL, (Caveat.PROBE_SIGNALS.sentence,))
        got = ff.figures(data)
        assert np.isnan(got.power) and "not calibrated" in got.reasons["power"]
    assert ff.figures(ff.compress(noted(radius=1.0))).power > 0


def test_a_probes_pattern_does_not_calibrate_the_level():
    probe = ff.Dipoles([[0, 0, 0]], [[1, 0, 0]]).sample(2e9, *grid(15))
    model = ff.recover(noted(quantity=SIGNAL, radius=1.0), probe=probe)
    assert model.quantity == ff.Quantity(is_calibrated=False)


def test_a_model_over_ground_has_the_directivity_of_a_monopole(nec, tmp_path):
    model = reread(ff.compress(nec(MONOPOLE), "-60dB"), tmp_path / "a.fold")
    # Twice a half-wave dipole's 1.64, and a little less for a wire of 0.24 wavelengths.
    assert ff.figures(model).directivity_dbi == pytest.approx(5.15, abs=0.03)
    assert ff.rotate(model, [1, 0, 0]).medium.has_ground
    assert ff.rotate(model, [0, 0.3, 0]).notes == ()


def test_a_model_of_measured_gains_states_the_files_gain(data):
    samples = ff.read(data / "csttxt" / "directivity_dBi_2p92GHz.txt", frequency=2.92e9)
    wanted = ff.figures(samples).stated_gain_dbi
    assert ff.figures(ff.compress(samples)).stated_gain_dbi == pytest.approx(wanted, abs=0.1)


def test_one_part_is_enough_for_a_doubt_but_not_for_a_claim():
    parts = [noted(quantity=replace(NO_CONVENTION, kind=ff.Kind.GAIN)), noted(frequency=2.01e9)]
    assert ff.compress(parts).quantity == NO_CONVENTION


def test_conjugating_settles_the_convention(tmp_path):
    assert reread(noted(quantity=NO_CONVENTION), tmp_path / "a.npz").quantity == NO_CONVENTION
    assert ff.read(tmp_path / "a.npz", conjugate=True).quantity == ff.Quantity()


def test_a_users_words_are_no_caveat():
    assert ff.figures(noted(notes=("columns that are not used: 'probe signals'",))).power > 0
    with pytest.raises(ff.InputError, match="no phase"):
        ff.figures(noted(defect="its column 'no phase' is empty"))


def test_notes_and_the_defect_follow_the_types():
    grounded = noted(medium="real", notes=("a remark",))
    assert grounded.notes == ("a remark", Caveat.OVER_GROUND.sentence)
    assert replace(grounded, medium=ff.Medium.FREE_SPACE).notes == ("a remark",)
    with pytest.raises(ff.InputError, match="it has no phase"):
        ff.expand(noted(quantity=ff.Quantity(has_phase=False)))
    with pytest.warns(ff.InputWarning, match="it has no phase"):
        assert ff.compress(noted(quantity=ff.Quantity(has_phase=False))).lacks == ["phase"]


def test_notes_still_hand_the_caveats_on_as_in_the_first_release():
    scan = noted(quantity=SIGNAL)
    arrays = scan.frequency, scan.theta, scan.phi, scan.e_theta, scan.e_phi
    assert ff.SphereSamples(*arrays, notes=scan.notes).quantity == SIGNAL


@pytest.mark.parametrize("value", [-1, 0.5, np.inf, np.nan])
def test_a_sum_that_is_not_whole_is_refused(tmp_path, value):
    ff.write(noted(), tmp_path / "a.npz")
    with np.load(tmp_path / "a.npz") as arrays:
        assert "caveats" not in arrays
        np.savez(tmp_path / "b.npz", caveats=value, **arrays)
    with pytest.raises(ff.InputError, match="caveats must be a whole number"):
        ff.read(tmp_path / "b.npz")


@given(st.integers(0, 2**62))
def test_known_bits_come_back_and_others_are_passed_over(bits):
    assert sum(caveat.bit for caveat in caveats_in(bits)) == bits % 64
