"""Solve yagi.nec and panel.nec with nec2c, for `fieldfold demo` and `fieldfold example`."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import fieldfold as ff

HERE = Path(__file__).parent
DATA = HERE.parent / "src" / "fieldfold" / "api" / "data"

with tempfile.TemporaryDirectory() as folder:
    shutil.copy(HERE / "yagi.nec", folder)
    subprocess.run(["nec2c", "-i", "yagi.nec", "-o", "yagi.out"], cwd=folder, check=True)
    field = ff.read(Path(folder, "yagi.out"))

# NEC prints five digits, which single precision holds.
for name, index in (("yagi", slice(0, None, 2)), ("yagi_unseen", slice(1, None, 14))):
    part = field.at_frequencies(index)
    np.savez_compressed(
        DATA / name,
        frequency_hz=part.frequency,
        theta_deg=part.theta_deg,
        phi_deg=part.phi_deg,
        e_theta=part.e_theta.astype(np.complex64),
        e_phi=part.e_phi.astype(np.complex64),
    )

panel = ff.sweep(nec=HERE / "panel.nec", ports=True, band="270MHz:330MHz", tolerance="-60dB")
panel.save(DATA / "panel.fold")
