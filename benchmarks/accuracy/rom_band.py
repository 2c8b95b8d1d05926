"""`recover --surface` on wideband scans with few positions, which all the frequencies share.

python -m benchmarks.accuracy.rom_band [CASE ...]

Each scan has 21 frequencies on a spiral, with noise 70 dB below the peak, and each row is one draw.
The error is by solid angle over the whole band, in dB, with the model's estimate in brackets. The
array is measured and judged in front only. "Each alone" recovers every fifth frequency as a scan of
its own, with the surface. The helix and the log-periodic are nec2c's. The horn is the cluttered one
of [Sparse scans](#sparse-scans), and its probe is a WR90 waveguide at 1 m.
"""

import sys
import warnings

import numpy as np

import fieldfold as ff
from benchmarks.accuracy.sparse_scans import with_noise
from benchmarks.cases import surfaces as cases
from benchmarks.cases.antennas import horn, nec_case
from benchmarks.common import print_table
from fieldfold.fields.directions import spiral
from fieldfold.waves.quadrature import gauss_legendre_grid


def wires(name):
    return ff.expand(nec_case(name).at_frequencies(slice(None, None, 5)))


def dipoles(source, low, high):
    return ff.expand(source.sample(np.linspace(low, high, 21), *gauss_legendre_grid(34)))


def cluttered_horn():
    return dipoles(horn(1), 8e9, 12e9)


def dead_elements():
    return dipoles(cases.array(dead=cases.DEAD, steer=0.3), 0.7 * cases.FREQUENCY, cases.FREQUENCY)


# The truth, the surface, the positions, their largest theta, and the probe.
CASES = {
    "array": (dead_elements, "plane:4x4", 100, np.pi / 2, None),
    "helix": (lambda: wires("helix"), "cylinder:65x240mm@20mm,0,0", 60, np.pi, None),
    "log-periodic": (lambda: wires("lpda"), "box:0.6x0.64x0.45@0.01,0.02,-0.05", 45, np.pi, None),
    "horn": (cluttered_horn, "sphere:62mm", 215, np.pi, None),
    "horn with probe": (cluttered_horn, "sphere:62mm", 215, np.pi, "WR90"),
}


def scan_of(truth, count, top, probe):
    scan = truth.evaluate(None, *spiral(count, 0, top), probe and 1.0, grid=False)
    if probe:
        scan = ff.Probe.open_waveguide(probe).signal(truth, like=scan)
    return with_noise(scan, np.random.default_rng(0))


def squares(model, truth, frequency, top):
    """The squared error, its estimate, and the squared field."""
    directions = spiral(1500, 0, top)
    got, wanted = (
        cases.column(each.evaluate(frequency, *directions, grid=False)) for each in (model, truth)
    )
    power = np.linalg.norm(wanted) ** 2
    return np.array([np.linalg.norm(got - wanted) ** 2, model.estimated_error**2 * power, power])


def cell(total):
    return "{:.1f} ({:.1f})".format(*10 * np.log10(total[:2] / total[2]))


def row(name):
    make, surface, count, top, probe = CASES[name]
    scan = scan_of(truth := make(), count, top, probe)

    def run(scan, **options):
        return squares(ff.recover(scan, probe=probe, **options), truth, scan.frequency, top)

    alone = sum(run(scan.at_frequencies([index]), surface=surface) for index in range(0, 21, 5))
    totals = alone, run(scan), run(scan, surface=surface)
    return name, f"`{surface}`", count, *map(cell, totals)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    titles = ["Antenna", "Surface", "Positions", "Each alone", "No surface", "With the surface"]
    print_table(titles, map(row, sys.argv[1:] or CASES))
