"""The examples that need other solvers run as printed, and their models are right."""

import json
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
from lossy_dipoles import assert_close
from sionna import rt

import fieldfold as ff
from fieldfold.adapters import sionna_array

EXAMPLES = Path(__file__).parents[2] / "examples"
DEBIANS_PYTHON = "/usr/bin/python3"


def test_a_sweep_of_mininec_holds_between_its_solves(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = runpy.run_path(str(EXAMPLES / "sweep_mininec.py"), run_name="__main__")
    model = ff.load("yagi_2m.fold")
    for hertz in (133.3e6, 145e6, 157.1e6):
        solved = example["solve"](hertz)
        assert ff.compare(model, solved).error < 0.01
        assert_close(model.expansion(hertz).powers.accepted, solved.powers.accepted, 0.02)
        # The wires have no loss, so the units are right only if all accepted power is radiated.
        assert_close(ff.expand(solved).power, solved.powers.accepted, 0.02)


def test_the_patch_from_openems_has_its_gain_in_sionna(tmp_path):
    for python, script in [(DEBIANS_PYTHON, "openems_patch"), (sys.executable, "patch_radio_map")]:
        subprocess.run([python, EXAMPLES / f"{script}.py", tmp_path], check=True)
    assert (tmp_path / "radio_map.png").stat().st_size > 10_000
    theirs = json.loads((tmp_path / "openems.json").read_text())
    figures = ff.figures(tmp_path / "patch.fold")
    for name in ("directivity_dbi", "gain_dbi", "realised_gain_dbi"):
        assert abs(getattr(figures, name) - theirs[name]).max() < 0.15
    scene = rt.load_scene()
    scene.frequency = theirs["frequency_hz"][2]
    scene.tx_array = sionna_array(tmp_path / "patch.fold", scene.frequency)
    scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="VH")
    scene.add([rt.Transmitter("tx", [0, 0, 0]), rt.Receiver("rx", [0, 0, 100])])
    received = sum((part.numpy() ** 2).sum() for part in rt.PathSolver()(scene, max_depth=0).a)
    gain = 10 * np.log10(received * (400 * np.pi / scene.wavelength[0]) ** 2)
    assert abs(gain - theirs["realised_gain_dbi"][2]) < 0.15
