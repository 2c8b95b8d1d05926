"""Write waveguide.nec: an open WR187 waveguide as a wire grid, with its field at 150 mm."""

from itertools import pairwise
from pathlib import Path

import numpy as np

x = np.linspace(-0.04755 / 2, 0.04755 / 2, 7)
y = np.linspace(-0.02215 / 2, 0.02215 / 2, 4)
z = np.linspace(-0.09, 0.09, 25)
# Wires whose circumference is the cell's side have the surface of the wall that they replace.
radius = (z[1] - z[0]) / (2 * np.pi)

rim = [(a, y[0]) for a in x[:-1]] + [(x[-1], b) for b in y[:-1]]
rim += [(a, y[-1]) for a in x[:0:-1]] + [(x[0], b) for b in y[:0:-1]]
# The probe spans the guide a quarter of a guide wavelength from the closed end.
wires = [(3, (0, y[0], z[3]), (0, y[-1], z[3]), radius / 2)]
wires += [(len(z) - 1, (*point, z[0]), (*point, z[-1]), radius) for point in rim]
corners = [(x[0], y[0]), (x[-1], y[0]), (x[-1], y[-1]), (x[0], y[-1]), (x[0], y[0])]
for level in z:
    for start, stop in pairwise(corners):
        cells = len(x) - 1 if start[1] == stop[1] else len(y) - 1
        wires.append((cells, (*start, level), (*stop, level), radius))
wires += [(len(y) - 1, (a, y[0], z[0]), (a, y[-1], z[0]), radius) for a in x[1:-1]]
wires += [(len(x) - 1, (x[0], b, z[0]), (x[-1], b, z[0]), radius) for b in y[1:-1]]

cards = ["CM An open WR187 waveguide, written by make_waveguide_deck.py", "CE"]
for tag, (segments, start, stop, size) in enumerate(wires, 1):
    cards.append(f"GW {tag} {segments} " + " ".join(f"{v:.6f}" for v in (*start, *stop, size)))
cards += ["GE 0", "EX 0 1 2 0 1 0", "FR 0 41 0 0 4000 50", "NE 1 1 36 19 0.15 0 0 0 10 10"]
cards += ["XQ", "EN"]
Path(__file__).with_name("waveguide.nec").write_text("\n".join(cards) + "\n")
