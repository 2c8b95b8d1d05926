"""Take the patch that openEMS solved to a radio map of a street, traced by Sionna RT.

    pip install '.[sionna,hdf5]'
    /usr/bin/python3 examples/openems_patch.py patch
    python examples/patch_radio_map.py patch

The folder gets the model, `patch.fold`, and the picture, `radio_map.png`. The street is one of
the scenes that come with Sionna.
docs/reference/adapters.md says what Sionna needs on a machine with no GPU.
"""

import sys
from pathlib import Path

import numpy as np
from sionna import rt

import fieldfold as ff
from fieldfold.adapters import sionna_array

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "patch")
samples = ff.read(folder / "nf2ff.h5", termination=50)
model = ff.compress(samples, "-40dB", output=folder / "patch.fold")

scene = rt.load_scene(rt.scene.simple_street_canyon)
scene.frequency = 2.41e9
# Sionna aims an antenna's x axis, so the patch's beam is turned from z to x. It is then vertical.
upright = ff.rotate(model.expansion(scene.frequency), (0, np.pi / 2, 0))
scene.tx_array = sionna_array(upright, normalisation="realised")
scene.add(rt.Transmitter("patch", position=[-45, 0, 8], look_at=[0, 0, 1.5], power_dbm=20))

radio_map = rt.RadioMapSolver()(scene, max_depth=4, cell_size=[1, 1], samples_per_tx=3_000_000)
radio_map.show(metric="rss", vmin=-90).savefig(
    folder / "radio_map.png", dpi=120, bbox_inches="tight"
)
strongest = 10 * np.log10(radio_map.rss.numpy().max()) + 30
print(f"The model has {model.nbytes} bytes. The strongest cell receives {strongest:.1f} dBm.")
