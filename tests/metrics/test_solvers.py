"""The figures against those that NEC and FEKO print beside their fields."""

import re
import subprocess

import numpy as np
import pytest

import fieldfold as ff

YAGI = """GW 1 11 -0.2 -0.25 0 -0.2 0.25 0 0.003
GW 2 11 0 -0.235 0 0 0.235 0 0.003
GW 3 11 0.2 -0.22 0 0.2 0.22 0 0.003
GM 0 0 0 -23 17 0 0 0 0
GE 0
EX 0 2 6 0 1 0
"""
TURNSTILE = """GW 1 11 -0.24 0 0.25 0.24 0 0.25 0.001
GW 2 11 0 -0.24 0.26 0 0.24 0.26 0.001
GE 1
GN 1
EX 0 1 6 0 1 0
EX 0 2 6 0 0 -0.8
"""
MONOPOLE = """GW 1 11 0 0 0 0 0 0.24 0.001
GE 1
GN 1
EX 0 1 1 0 1 0
"""


def deck(wires, pattern):
    return f"CM\nCE\n{wires}FR 0 1 0 0 300 0\n{pattern}\nEN\n"


def printed(folder, wires, theta, phi):
    """NEC's own directive gain, axial ratio, sense and radiated power in one direction."""
    (folder / "in").write_text(deck(wires, f"RP 0 1 1 1010 {theta:.4f} {phi:.4f} 0 0"))
    subprocess.run(["nec2c", "-i", "in", "-o", "out"], cwd=folder, check=True)
    text = (folder / "out").read_text()
    row = re.search(r"^.* (LINEAR|RIGHT|LEFT) .*$", text, re.MULTILINE)[0].split()
    power = float(re.search(r"RADIATED POWER *= *(\S+)", text)[1])
    return float(row[4]), float(row[5]), row[7].lower(), power


@pytest.mark.parametrize(
    ("wires", "rings"),
    [(YAGI, 19), (TURNSTILE, 10), (MONOPOLE, 10)],
    ids=["yagi", "turnstile over ground", "monopole"],
)
def test_nec_prints_the_same_directivity_power_and_polarisation(nec, tmp_path, wires, rings):
    got = ff.figures(nec(deck(wires, f"RP 0 {rings} 36 1000 0 0 10 10")))
    theta, phi = np.degrees([got.peak_theta[0], got.peak_phi[0]])
    gain, roundness, sense, power = printed(tmp_path, wires, theta, phi)
    assert got.directivity_dbi == pytest.approx(gain, abs=0.03)
    assert got.power == pytest.approx(power, rel=0.007)
    assert 10 ** (-got.axial_ratio_db / 20) == pytest.approx(roundness, abs=2e-3)
    assert got.sense == (sense,)
    if wires is YAGI:
        back = printed(tmp_path, wires, 180 - theta, phi + 180)[0]
        assert got.front_to_back_db == pytest.approx(gain - back, abs=0.03)
        assert (theta, phi) == pytest.approx((67, 17), abs=0.05)


def test_feko_prints_the_same_directivity(data):
    path = data / "ffe" / "postfeko_dipole0.ffe"
    stated = np.loadtxt(path, comments=("#", "*"))[:, 8].max()
    assert ff.figures(path).directivity_dbi == pytest.approx(stated, abs=0.005)


def test_a_measured_hemisphere_bounds_the_directivity_that_the_range_states(data):
    got = ff.figures(data / "nsi" / "kband_horn_th90_ph360.txt")
    assert got.stated_gain_dbi == pytest.approx(18.574, abs=0.01)
    assert 18.574 < got.partial_directivity_dbi < 18.7


def test_probe_signals_give_no_watts(data):
    got = ff.figures(data / "mat" / "sr40_8GHz_nf_2p25deg.mat")
    assert np.isnan(got.power) and "not calibrated" in got.reasons["power"]
    # A 0.4 m dish at 8 GHz has at most (pi D / wavelength)^2.
    assert 0.4 < 10 ** (got.directivity_dbi / 10) / (np.pi * 0.4 / 0.03747) ** 2 < 1
