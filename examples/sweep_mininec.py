"""Let `sweep` choose the frequencies at which MININEC solves a Yagi for the 2 m band.

    pip install pymininec
    python examples/sweep_mininec.py

Any solver that Python can call works in this way: a function takes a frequency in Hz, and gives
the far field in peak volts with exp(+jwt). The powers are optional, and give the model its gains.
"""

import numpy as np
from mininec.mininec import Angle, Excitation, Mininec, Wire

import fieldfold as ff

# The reflector, the driven element and two directors: where each lies on x, and its length, in m.
ELEMENTS = [(-0.40, 1.03), (0.0, 0.97), (0.32, 0.92), (0.80, 0.90)]
SEGMENTS, WIRE_RADIUS, OHMS, STEP = 20, 0.003, 50.0, 10


def solve(frequency):
    """The Yagi's far field for a wave of 1 W on a 50 ohm line."""
    wires = [Wire(SEGMENTS, x, 0, -size / 2, x, 0, size / 2, WIRE_RADIUS) for x, size in ELEMENTS]
    solver, feed = Mininec(frequency / 1e6, wires), Excitation(1 + 0j)
    solver.register_source(feed, SEGMENTS // 2 - 1, geo_tag=2)
    solver.compute()
    theta, phi = np.arange(0, 181, STEP), np.arange(0, 360, STEP)
    solver.compute_far_field(Angle(0, STEP, len(theta)), Angle(0, STEP, len(phi)))
    reflection = (feed.impedance - OHMS) / (feed.impedance + OHMS)
    # The solver's source is 1 V. The wave puts this voltage across the same gap.
    volts = np.sqrt(2 * OHMS) * (1 + reflection)
    far = solver.far_field
    return ff.SphereSamples(
        [frequency],
        np.radians(theta),
        np.radians(phi),
        volts * far.e_theta.T[None],
        volts * far.e_phi.T[None],
        powers=ff.Powers([frequency], incident=1.0, accepted=1 - abs(reflection) ** 2),
    )


if __name__ == "__main__":
    model = ff.sweep(solve, "130MHz:160MHz", tolerance="-40dB", output="yagi_2m.fold")
    print(f"{len(model.frequency)} solves gave a model of {model.nbytes} bytes")
    figures = ff.figures(model, frequency="145MHz")
    print(f"The realised gain at 145 MHz is {figures.realised_gain_dbi[0]:.2f} dBi")
