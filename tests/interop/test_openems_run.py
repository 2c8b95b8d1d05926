"""openEMS's own run of a patch, read by us, against the figures that openEMS itself gives."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

import fieldfold as ff

PYTHON = "/usr/bin/python3"
"""Debian builds openEMS for its own Python."""
SCRIPT = Path(__file__).parents[2] / "examples" / "openems_patch.py"


@pytest.mark.slow
def test_the_directivity_and_the_gains_are_those_of_openems(tmp_path):
    probe = [PYTHON, "-c", "import openEMS"]
    if not Path(PYTHON).exists() or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("openEMS is not installed")
    subprocess.run([PYTHON, SCRIPT, tmp_path], check=True, capture_output=True)
    own = json.loads((tmp_path / "openems.json").read_text())
    samples = ff.read(tmp_path / "nf2ff.h5", termination=50)
    figures = ff.figures(samples)
    assert samples.frequency.tolist() == own["frequency_hz"]
    for name, decibels in (("directivity", 0.15), ("gain", 0.02), ("realised_gain", 0.02)):
        errors = getattr(figures, f"{name}_dbi") - own[f"{name}_dbi"]
        print(f"{name}: {abs(errors).max():.4f} dB")
        assert abs(errors).max() < decibels
    # With the opposite time factor, the phase centre would lie below the ground plane.
    assert np.all((figures.phase_centre[:, 2] > 0) & (figures.phase_centre[:, 2] < 0.01))
