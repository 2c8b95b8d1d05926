"""Scans at any points of closed-form antennas, and one measured plane predicted from another.

`recover` is told nothing of the antenna. The box has jittered positions and one polarisation at
each, with the probe tilted and turned at random. The cylinder is that of `plan`. The noise is 70 dB
below the peak. Errors are in the far field, by solid angle over the model's valid region. The
cloud is 30 electric and magnetic dipoles within one wavelength, and the probe with a pattern is
four Huygens sources. The horn has 40 scatterers round its aperture, and a radius of 2 wavelengths.
Its beam leaves through the end of the cylinder. The valid angle is the one that `plan` states.

The lens planes are compared at the lowest, middle and highest frequency, with `--align phase`. The
estimate is far below that error, since it cannot see what the two planes' measurements do not
share, such as reflections between the probe and the lens.
"""

import re
import warnings

import numpy as np

import fieldfold as ff
from benchmarks.cases import planar
from benchmarks.cases import point_scans as cases
from benchmarks.cases.antennas import horn
from benchmarks.cases.dipoles import cloud, grid
from benchmarks.cases.point_scans import FREQUENCY, WAVELENGTH
from benchmarks.common import print_table


def row(name, antenna, plan, frequency, probe=None):
    scan = cases.measure(antenna, plan, frequency, noise_db=-70, probe=probe)
    pattern = probe and ff.expand(probe.sample(frequency, *grid(10)))
    model = ff.recover(scan, probe=pattern)
    levels = 20 * np.log10([cases.true_error(model, antenna), model.estimated_error])
    share = f"{model.coverage.fraction():.0%}"
    planned = ""
    if plan.notes:
        low, high = np.radians([float(x) for x in re.findall(r"\d+", plan.notes[0])])
        error = cases.true_error(model, antenna, lambda theta, _: (theta > low) & (theta < high))
        planned = f"{20 * np.log10(error):.1f}"
    return name, f"{scan.signal.size:,}", share, *levels.round(1), planned


def simulated():
    random, antenna = np.random.default_rng(7), cloud(7, WAVELENGTH, count=30)
    box = cases.box(5 * WAVELENGTH, WAVELENGTH / 2, random)
    yield row("Cloud, box", antenna, box, FREQUENCY)
    yield row("Cloud, box, probe with a pattern", antenna, box, FREQUENCY, cases.huygens_probe())
    cylinder = ff.plan(cylinder=0.3, height=1.2, surface="sphere:0.1m", frequency=FREQUENCY)
    yield row("Cloud, cylinder", antenna, cylinder, FREQUENCY)
    yield row("Cloud, flight at 30 λ", antenna, cases.flight(3, 400, random), FREQUENCY)
    yield row("Horn, box", horn(1), cases.box(0.24, 0.01, random), 1e10)
    cylinder = ff.plan(cylinder=0.15, height=0.5, surface="sphere:60mm", frequency=1e10)
    yield row("Horn, cylinder", horn(1), cylinder, 1e10)
    cylinder = ff.plan(cylinder=0.18, height=0.45, surface="sphere:60mm", frequency=9e9, count=380)
    yield row("Horn with other scatterers, helix on a cylinder", horn(11), cylinder, 9e9)


def measured(band):
    picks = np.array([0, 15, 30])
    near, further = (planar.lens(f"{band}_{p}").at_frequencies(picks) for p in ("p00", "p10"))
    model, moved = ff.recover(near), ff.propagate(near, to=further.z, allow_coarse=True)
    errors = [ff.compare(each, further, align="phase").errors for each in (model, moved)]
    shown = [20 * np.log10(each) for each in (*errors, model.accuracy.error)]
    return band, *(", ".join(f"{level:.1f}" for level in each) for each in shown)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    titles = ["Antenna, scan", "Values", "Valid directions", "Error, dB", "Estimate, dB"]
    print_table([*titles, "Error in the valid angle, dB"], simulated())
    titles = ["Lens", "The model at the other plane, dB", "`propagate`, dB", "Estimate, dB"]
    print_table(titles, map(measured, ["X", "Ku", "K", "Ka"]))
