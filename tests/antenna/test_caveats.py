"""What a reader says of a field's meaning outlives compression, recovery and files."""

from dataclasses import replace

import numpy as np
import pytest
from antennas import grid
from hypothesis import given
from hypothesis import strategies as st

import fieldfold as ff
from fieldfold.fields import caveats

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


def noted(*notes, frequency=2e9, radius=None):
    return replace(PAIR.sample(frequency, *grid(15), radius), notes=notes)


def reread(data, path):
    ff.write(data, path)
    return ff.read(path)


@pytest.mark.parametrize("name", ["a.npz", "a.nc"])
def test_probe_signals_give_no_watts_however_they_were_passed_on(tmp_path, name):
    scan = reread(noted("a remark", caveats.PROBE_SIGNALS, radius=1.0), tmp_path / name)
    model = reread(ff.compress(scan), tmp_path / "a.fold")
    moved = ff.move(model, tmp_path / "b.fold", translate=[0, 0, 0.05])
    for data in (scan, model, moved, model.evaluate(), ff.recover(scan), ff.expand(scan)):
        assert data.notes == (caveats.PROBE_SIGNALS,)
        got = ff.figures(data)
        assert np.isnan(got.power) and "not calibrated" in got.reasons["power"]
    assert ff.figures(ff.compress(noted(radius=1.0))).power > 0


def test_a_probes_pattern_does_not_calibrate_the_level():
    probe = ff.Dipoles([[0, 0, 0]], [[1, 0, 0]]).sample(2e9, *grid(15))
    model = ff.recover(noted(caveats.PROBE_SIGNALS, radius=1.0), probe=probe)
    assert model.notes == (caveats.UNCALIBRATED,)


def test_a_model_over_ground_has_the_directivity_of_a_monopole(nec, tmp_path):
    model = reread(ff.compress(nec(MONOPOLE), "-60dB"), tmp_path / "a.fold")
    # Twice a half-wave dipole's 1.64, and a little less for a wire of 0.24 wavelengths.
    assert ff.figures(model).directivity_dbi == pytest.approx(5.15, abs=0.03)
    assert ff.rotate(model, [1, 0, 0]).notes == (caveats.OVER_GROUND,)
    assert ff.rotate(model, [0, 0.3, 0]).notes == ()


def test_a_model_of_measured_gains_states_the_files_gain(data):
    samples = ff.read(data / "csttxt" / "directivity_dBi_2p92GHz.txt", frequency=2.92e9)
    wanted = ff.figures(samples).stated_gain_dbi
    assert ff.figures(ff.compress(samples)).stated_gain_dbi == pytest.approx(wanted, abs=0.1)


def test_one_part_is_enough_for_a_doubt_but_not_for_a_claim():
    parts = [noted(caveats.GAINS, caveats.NO_CONVENTION), noted(frequency=2.01e9)]
    assert ff.compress(parts).notes == (caveats.NO_CONVENTION,)


def test_conjugating_settles_the_convention(tmp_path):
    assert reread(noted(caveats.NO_CONVENTION), tmp_path / "a.npz").notes
    assert caveats.NO_CONVENTION not in ff.read(tmp_path / "a.npz", conjugate=True).notes


def test_a_users_words_are_no_caveat():
    assert ff.figures(noted("columns that are not used: 'probe signals'")).power > 0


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
    assert caveats.to_bits(caveats.from_bits(bits)) == bits % 32
