"""Lossy nec2c antennas on a range whose cable and probe are unknown."""

from dataclasses import replace

import numpy as np

import fieldfold as ff
from benchmarks.cases.dipoles import grid, noisy, scaled

WIRES = {
    "dipole": "GW 1 15 0 0 -0.24 0 0 0.24 0.002\nGE 0\nLD 0 1 8 8 5\n",
    "yagi": "GW 1 15 0 -0.23 0 0 0.23 0.05 0.002\nGW 2 15 -0.2 -0.25 0 -0.2 0.25 0 0.002\n"
    "GW 3 15 0.2 -0.21 0 0.2 0.21 0 0.002\nGE 0\nLD 5 0 0 0 3e3\n",
}


def solved(solve, name, count=9):
    """The far field from 280 to 320 MHz, with the accepted and radiated power of nec2c's budget."""
    sweep = f"EX 0 1 8 0 1 0\nFR 0 {count} 0 0 280 {40 / (count - 1)}\nRP 0 19 36 1000 0 0 10 10"
    return solve(f"CE\n{WIRES[name]}{sweep}\nEN\n")


def efficiency(field):
    return field.powers.radiated / field.powers.accepted


def on_range(field, matching=1.0, *, step_deg=15, radius=3.0, noise_db=-55):
    """The signals of an antenna that accepts this share of the source's power."""
    frequency = field.frequency
    cable = 0.03 * (frequency / 3e8) ** -1.5 * np.exp(-2j * np.pi * frequency * 12e-9)
    factor = cable * np.sqrt(matching / field.powers.accepted)
    near = ff.expand(field).evaluate(None, *grid(step_deg), radius, grid=True)
    signals = noisy(scaled(near, factor[:, None, None]), noise_db, seed=step_deg)
    return replace(signals, quantity=ff.Quantity(ff.Kind.PROBE_SIGNAL), powers=None, notes=())
