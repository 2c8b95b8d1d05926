import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import fieldfold as ff
from benchmarks.cases import planar as cases
from fieldfold.cli.main import app

SOURCE = cases.array(6)
SCAN = cases.scan_of(SOURCE, 29, 3, both=True)


@pytest.fixture
def propagate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ff.write(SCAN, "scan.npz")
    return lambda words: CliRunner().invoke(app, ["propagate", *words.split()])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["far.npz", "far.cut", "far.ffe"])
def test_the_far_field_is_written_with_its_valid_angle(propagate, name):
    facts = json.loads(propagate(f"scan.npz --to far -o {name} --json").stdout)
    far = ff.read(name)
    assert far.theta_deg.max() == pytest.approx(int(facts["valid_angle_deg"]))
    assert ff.compare(far, SOURCE.sample(far.frequency, far.theta, far.phi)).error_db < -55


@pytest.mark.slow
def test_cuts_through_the_axis_can_be_asked_for(propagate):
    assert "valid angle" in propagate("scan.npz --theta -40:40:5 --phi 0,90 -o cuts.npz").stdout
    with np.load("cuts.npz") as saved:
        truth = SOURCE.sample(1e10, *(np.radians(saved[key]) for key in ("theta_deg", "phi_deg")))
        assert cases.error_db(saved["e_theta"], truth.e_theta) < -55


@pytest.mark.slow
def test_a_plane_is_given_by_its_z(propagate):
    propagate(f"scan.npz --to {5e3 * cases.WAVELENGTH}mm -o plane.csv")
    assert ff.compare("plane.csv", cases.scan_of(SOURCE, 29, 5, both=True)).error_db < -45


@pytest.mark.slow
def test_a_probe_may_be_a_name_its_sides_or_a_file(propagate):
    dipole = ff.Dipoles([[0, 0, 0]], [[1, 0, 0]])
    ff.write(
        dipole.sample(1e10, np.linspace(0, np.pi, 7), np.radians(np.arange(0, 360, 30))),
        "ideal.ffs",
    )
    probes = {"a": "WR90", "b": "waveguide:0.9in,0.4in", "c": "ideal.ffs"}
    for name, probe in probes.items():
        assert propagate(f"scan.npz --probe {probe} -o {name}.npz").exit_code == 0
    assert ff.compare("a.npz", "b.npz").error < 1e-9
    assert ff.compare("c.npz", ff.propagate(SCAN)).error < 1e-5
    assert ff.compare("a.npz", "c.npz").error > 0.01


def part(rows, columns):
    return ff.PlaneSamples(1e10, SCAN.x[columns], SCAN.y[rows], SCAN.e_x[:, rows, columns], z=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scan", "words", "cause"),
    [
        (part(np.s_[::2], np.s_[:]), "", "above half a wavelength"),
        (part(np.s_[:3], np.s_[:3]), "", "too few points"),
        (part(np.s_[:1], np.s_[:]), "", "collinear"),
        (cases.thinned(SCAN, 0.5, 0), "", "complete it with fieldfold fill"),
        (replace(SCAN, x=SCAN.x + SCAN.x**3), "", "not an even grid"),
        (replace(SCAN, e_x=abs(SCAN.e_x), e_y=None), "", "no phase"),
        (replace(SCAN, frequency=np.nan), "", "give it, like --frequency"),
        (replace(SCAN, z=-0.1), "", "behind an antenna"),
        (replace(SCAN, z=None), "--to aperture", "give --distance"),
        (SOURCE.sample(1e9, np.arange(4.0), np.arange(5.0)), "", "not a planar scan"),
        (SCAN, "--to near", "--to must be"),
        (SCAN, "--to 1m --theta 0 --phi 0", "only for --to far"),
        (SCAN, "--theta 0:120:10 --phi 0", "nothing behind its plane"),
        (SCAN, "--probe WR28", "cuts off at 21.08 GHz"),
        (SCAN, "--probe WR91", "not in the table"),
        (SCAN, "--probe scan.npz", "pattern on a sphere"),
        (SCAN, "--aperture 1,2,3", "--aperture must be"),
    ],
)
def test_bad_input_gets_one_message_and_no_output(propagate, scan, words, cause):
    ff.write(scan, "bad.npz")
    run = propagate(f"bad.npz -o out.npz {words}")
    assert (run.exit_code, len(run.stderr.splitlines())) == (2, 1)
    assert cause in run.stderr
    assert not Path("out.npz").exists()
