"""A probe-fed patch antenna for 2.4 GHz, solved by openEMS in under a minute.

    sudo apt-get install openems python3-openems
    /usr/bin/python3 examples/openems_patch.py patch
    fieldfold info patch/nf2ff.h5 --termination 50

Debian builds openEMS for its own Python, which need not have fieldfold. The folder gets the far
field, `nf2ff.h5`, and the port's voltage and current, `port_ut_1` and `port_it_1`. Keep the three
together. `openems.json` holds openEMS's own directivity and gains, for comparison.
"""

import json
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np

# openEMS 0.0.35 uses two names that NumPy has dropped.
np.float, np.int = float, int  # noqa: NPY001

from CSXCAD import ContinuousStructure  # noqa: E402
from openEMS import openEMS  # noqa: E402

FREQUENCIES = np.linspace(2.3e9, 2.5e9, 5)
OHMS = 50.0
# In millimetres. The patch resonates along x, and radiates towards +z.
LENGTH, WIDTH, BOARD, HEIGHT, FEED = 32.6, 40.0, 60.0, 1.524, -5.5
PERMITTIVITY, LOSS_TANGENT = 3.38, 0.0027
AIR, CELL, BOARD_CELL = 90.0, 5.0, 2.0


def lines(fixed, largest_cell):
    """Mesh lines at the fixed places, and evenly between them."""
    gaps = [
        np.linspace(low, high, int(np.ceil((high - low) / largest_cell - 1e-9)) + 1)
        for low, high in pairwise(sorted(fixed))
    ]
    return np.unique(np.concatenate(gaps))


folder = Path(sys.argv[1] if len(sys.argv) > 1 else "patch").resolve()
folder.mkdir(parents=True, exist_ok=True)

solver = openEMS(NrTS=40_000, EndCriteria=1e-4)
solver.SetGaussExcite(2.4e9, 1e9)
solver.SetBoundaryCond(["MUR"] * 6)
structure = ContinuousStructure()
solver.SetCSX(structure)
mesh = structure.GetGrid()
mesh.SetDeltaUnit(1e-3)
# The field is singular at a metal edge, which is best put a third of the way into a cell.
for axis, size, feed in (("x", LENGTH, FEED), ("y", WIDTH, 0.0)):
    inner = np.array([size / 2 - BOARD_CELL / 3, size / 2 + 2 * BOARD_CELL / 3, BOARD / 2])
    on_board = lines([*-inner, feed, *inner], BOARD_CELL)
    mesh.AddLine(axis, lines([-AIR, -BOARD / 2 - 3, *on_board, BOARD / 2 + 3, AIR], CELL))
above = np.array([0.8, 2, 3.8, 6.4, 10])
mesh.AddLine("z", lines([-AIR, *-above, *np.linspace(0, HEIGHT, 4), *HEIGHT + above, AIR], CELL))

conductivity = 2 * np.pi * 2.4e9 * 8.854e-12 * PERMITTIVITY * LOSS_TANGENT
board = structure.AddMaterial("board", epsilon=PERMITTIVITY, kappa=conductivity)
board.AddBox([-BOARD / 2, -BOARD / 2, 0], [BOARD / 2, BOARD / 2, HEIGHT], priority=0)
ground = structure.AddMetal("ground")
ground.AddBox([-BOARD / 2, -BOARD / 2, 0], [BOARD / 2, BOARD / 2, 0], priority=10)
patch = structure.AddMetal("patch")
patch.AddBox([-LENGTH / 2, -WIDTH / 2, HEIGHT], [LENGTH / 2, WIDTH / 2, HEIGHT], priority=10)
port = solver.AddLumpedPort(1, OHMS, [FEED, 0, 0], [FEED, 0, HEIGHT], "z", 1.0, priority=5)
box = solver.CreateNF2FFBox(frequency=FREQUENCIES)

solver.Run(str(folder), verbose=0, numThreads=1)

far = box.CalcNF2FF(str(folder), FREQUENCIES, np.arange(0, 181, 10), np.arange(0, 360, 10))
port.CalcPort(str(folder), FREQUENCIES)
directivity = 10 * np.log10(far.Dmax)
results = {
    "frequency_hz": FREQUENCIES,
    "directivity_dbi": directivity,
    "gain_dbi": directivity + 10 * np.log10(far.Prad / port.P_acc),
    "realised_gain_dbi": directivity + 10 * np.log10(far.Prad / port.P_inc),
}
text = json.dumps({name: values.tolist() for name, values in results.items()}, indent=1)
(folder / "openems.json").write_text(text + "\n")
