"""Sweeps of all ports of a wire array with nec2c at -40 dB, beside sweeps of one port.

The panel has 4 x 4 dipoles with reflectors, for 240 to 360 MHz. The station has 4 crossed pairs
over perfect ground, for 30 to 80 MHz. One port is swept with the others terminated: the first, at
a corner, and one near the centre. The errors are the worst over 12 frequencies that no sweep chose,
against nec2c's own patterns there: for every port; for the S-parameters, as the largest difference
of any entry; and for a beam that is steered to theta 40°, phi 25°, for which nec2c drives all ports
at once.
"""

import tempfile
from pathlib import Path

import numpy as np

import fieldfold as ff
from benchmarks.cases import wires
from benchmarks.cases.antennas import solve
from benchmarks.common import print_table
from fieldfold.fields.joining import joined_arrays, joined_samples

STEER = np.radians([40, 25])
CASES = {
    "Panel": (wires.panel(), (240e6, 360e6), "RP 0 19 36 1000 0 0 10 10"),
    "Station": (wires.station(4), (30e6, 80e6), "RP 0 10 36 1000 0 0 10 10"),
}


def deck(array, runs, pattern, hertz=300e6):
    """A run for each list of voltages in `runs`."""
    lines = [array.cards() + f"FR 0 1 0 0 {hertz / 1e6} 0"]
    for volts in runs:
        fed = [(port, complex(v)) for port, v in zip(array.ports, volts, strict=True) if v]
        lines += [f"EX 0 {tag} {at} 0 {v.real:.6f} {v.imag:.6f}" for (tag, at), v in fed]
        lines.append(pattern)
    return "\n".join([*lines, "EN", ""])


def swept(text, band, **options):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "array.nec").write_text(text)
        return ff.sweep(nec=Path(folder, "array.nec"), band=band, tolerance="-40dB", **options)


def row(name, array, band, pattern):
    each = np.eye(len(array.ports))
    model = swept(deck(array, [each.sum(axis=0)], pattern), band, ports=True)
    inner = np.linalg.norm(array.port_positions, axis=1).argmin()
    alone = [len(swept(deck(array, [each[n]], pattern), band).frequency) for n in (0, inner)]
    unseen = band[0] + np.ptp(band) * (np.arange(12) + 0.437) / 12
    unseen = unseen.round(-3)
    ports = joined_arrays([solve(deck(array, each, pattern, hertz)) for hertz in unseen])
    beams = [
        solve(deck(array, [model.steering_weights(*STEER, hertz)], pattern, hertz))
        for hertz in unseen
    ]
    return (
        name,
        len(model),
        model.sweep_history[-1][0],
        f"{alone[0]}, {alone[1]}",
        f"{model.nbytes:,}",
        f"{20 * np.log10(model.estimated_error):.1f}",
        f"{ff.compare(model, ports).error_db:.1f}",
        f"{abs(model.s(unseen) - ports.s).max():.4f}",
        f"{ff.compare(model, joined_samples(beams), steer=STEER).error_db:.1f}",
    )


if __name__ == "__main__":
    titles = "Array", "Ports", "Solves", "Solves for one port", "Bytes with S", "Estimate (dB)"
    print_table(
        [*titles, "Worst port (dB)", "S", "Steered beam (dB)"],
        (row(name, *case) for name, case in CASES.items()),
    )
