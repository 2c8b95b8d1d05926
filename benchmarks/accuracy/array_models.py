"""Arrays at -40 dB for the worst port and frequency, without their S-parameters.

The panel and the stations are solved by nec2c. The panel is compressed from every second one of
its 161 frequencies, and checked at the others. The MWA tile is a FEKO model at three frequencies.
SZ3 takes all ports as one array, with each pattern scaled to unit RMS, and its bound is bisected to
meet the same tolerance. Times are CPU times, and the ratio is to that of a `.fold` for each port.

The second table checks the models, now with their S-parameters, against things that they were not
made from. A beam is steered to theta = 30 and phi = 20 degrees, between two frequencies of the
data, and nec2c solves the array with all ports driven at once. The wires have no loss, so the
matrix of radiated power must be 1 - S^H S; the difference is relative to the Frobenius norm, at
the worst frequency. The stated error is compared with the true one for 20 beams: 10 steered, and 10
with random weights.
"""

import time
import warnings
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

import fieldfold as ff
from benchmarks.cases import wires
from benchmarks.cases.dipoles import complex_normal, directions, error_db
from benchmarks.common import DATA, best_times, print_table
from benchmarks.speed.compression_peers import fewest_bytes, with_sz3
from fieldfold.compression.arrays.network import coded_network
from fieldfold.fields.positions import Positions, solid_angles

STRUCTURES = {
    "station": wires.station(),
    "station_bent": wires.station(bend=0.01),
    "panel": wires.panel(),
}


def timed(job):
    start = time.process_time()
    return job(), time.process_time() - start


def size_row(name, samples, models, unseen=None):
    bare = replace(samples, network=None).loaded()
    ff.compress(bare[0], "-40dB")
    separate, separate_time = timed(lambda: sum(ff.compress(port, "-40dB").nbytes for port in bare))
    array, seconds = timed(lambda: ff.compress(bare, "-40dB"))
    models[name] = array, samples
    parts = (np.concatenate(part) for part in (bare.e_theta, bare.e_phi))
    sz3 = fewest_bytes(
        with_sz3, SimpleNamespace(**dict(zip(("e_theta", "e_phi"), parts, strict=True)))
    )[0]
    errors = [
        f"{max(map(error_db, array.ports_at(each.frequency), each)):.1f} dB" if each else ""
        for each in (bare, unseen)
    ]
    sizes = [f"{size:,}" for size in (sz3, separate, array.nbytes)]
    speed = f"{seconds:.0f} s, {seconds / separate_time:.1f}x"
    return [name, len(array), *sizes, array.code.description, *errors, speed]


def size_rows(models):
    for name in STRUCTURES:
        samples = ff.read(wires.wire_case(name))
        if name == "panel":
            halves = [samples.at_frequencies(slice(first, None, 2)) for first in (0, 1)]
            yield size_row(name, halves[0], models, halves[1])
        else:
            yield size_row(name, samples, models)
    if (tile := DATA / "mwa_modes_3f.h5").exists():
        with warnings.catch_warnings(action="ignore", category=ff.FrequencyGapWarning):
            yield size_row("MWA tile", ff.read(tile), models)


def driven_at_once(structure, weights, hertz, like):
    cards = [
        f"EX 0 {tag} {at} 0 {volts.real:.6f} {volts.imag:.6f}"
        for (tag, at), volts in zip(structure.ports, weights, strict=True)
    ]
    angles = np.meshgrid(like.theta_deg, like.phi_deg, indexing="ij")
    radiation = structure.radiation(hertz, *map(np.ravel, angles))
    field = (structure.currents(hertz, ["\n".join(cards)]) @ radiation).reshape(
        2, 1, *angles[0].shape
    )
    return ff.SphereSamples([hertz], like.theta, like.phi, *field)


def stated_over_true(array, samples):
    """In dB, for each beam at its worst frequency, by solid angle."""
    random, (theta, phi) = np.random.default_rng(0), directions(10, lowest_cosine=0.5)
    steered = [
        array.steering_weights(*pair, np.mean(array.band)) for pair in zip(theta, phi, strict=True)
    ]
    areas, fields = (
        solid_angles(Positions.of(samples.first)),
        np.stack([samples.e_theta, samples.e_phi], 1),
    )
    for weights in [*steered, *complex_normal(random, 10, len(array))]:
        beam, truth = array.beam(weights), np.tensordot(weights, fields, 1)
        got = beam.evaluate(like=samples.first)
        powers = (abs(each) ** 2 * areas for each in ([got.e_theta, got.e_phi] - truth, truth))
        error = np.sqrt(np.divide(*(each.sum(axis=(0, 2, 3)) for each in powers)).max())
        yield 20 * np.log10(beam.estimated_error / error)


def check_row(name, array, samples):
    network = coded_network(samples.network, array.frequency, array.layout, array.tolerance)
    array, middle = replace(array, network=network), len(array.frequency) // 2
    hertz = array.frequency[middle : middle + 2].mean()
    weights = array.steering_weights("30", "20", hertz)
    beam_error = error_db(
        array.beam(weights), driven_at_once(STRUCTURES[name], weights, hertz, samples)
    )
    s = array.s()
    lossless = np.eye(len(array)) - s.conj().swapaxes(1, 2) @ s
    difference = array.overlaps() / samples.first.powers.incident[0] - lossless
    power_error = np.divide(*(np.linalg.norm(each, axis=(1, 2)) for each in (difference, lossless)))
    ratios, data = list(stated_over_true(array, samples)), array.to_bytes()
    port_time, beam_time = best_times(
        lambda: ff.ArrayModel.from_bytes(data)[0].evaluate(like=samples.first),
        lambda: ff.ArrayModel.from_bytes(data).beam(weights).evaluate(like=samples.first),
        repeats=3, clock=time.process_time,
    )  # fmt: skip
    return [
        name, f"{len(network.encoded):,}", f"{beam_error:.1f} dB", f"{power_error.max():.1%}",
        f"{min(ratios):+.1f} to {max(ratios):+.1f} dB", f"{beam_time / port_time:.2f}",
    ]  # fmt: skip


if __name__ == "__main__":
    found = {}
    sizes = ["SZ3", "A .fold for each port", "Array", "Code"]
    print_table(["Case", "Ports", *sizes, "Error", "Error between", "Time"], size_rows(found))
    checks = ["Beam against nec2c", "Power against 1 - S^H S", "Stated over true error of beams"]
    rows = (check_row(name, *found[name]) for name in STRUCTURES)
    print_table(["Case", "Bytes of S", *checks, "Time of a beam over a port"], rows)
