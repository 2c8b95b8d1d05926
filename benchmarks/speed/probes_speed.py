"""The time of one `forward` of `Probe.transform` for each frequency, at degree 60 and 3 m.

The probes are those of [Probe correction](#probe-correction). A batch has 10 frequencies between 2
and 3 GHz, and the least of seven times counts.
"""

from functools import partial

import numpy as np

import fieldfold as ff
from benchmarks.cases.probes import (
    FIRST_ORDER,
    HIGHER_ORDER,
    grid_triples,
    pattern_of,
    random_triples,
)
from benchmarks.common import best_times, print_table

BAND, MODES = np.linspace(2e9, 3e9, 10), ff.Modes(60, 60)


def row(name, dipoles):
    probe = ff.Probe.from_waves(pattern_of(dipoles, BAND))
    waves = np.random.default_rng(0).normal(size=(len(BAND), 2, 2 * MODES.count)).view(complex)
    jobs = [
        partial(probe.transform(MODES, BAND, 3.0, *angles).forward, waves)
        for angles in (grid_triples(2.5), random_triples(20_000))
    ]
    return name, *(f"{1e3 * seconds / len(BAND):.1f} ms" for seconds in best_times(*jobs))


if __name__ == "__main__":
    print_table(
        ["Probe", "2.5° grid, two χ", "20,000 random (θ, φ, χ)"],
        [row("First order", FIRST_ORDER), row("Higher order", HIGHER_ORDER)],
    )
