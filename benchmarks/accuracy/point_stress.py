"""How true the stated error of a scan at any points is.

Each seeded case crosses an antenna, a geometry, a density of samples and a noise, at one to three
frequencies, and goes through `recover` with no option. The antennas have a radius of 0.4 to 1.3
wavelengths, and half are off the origin: clouds of dipoles, steered apertures, helices, and small
antennas on a mount that scatters at -20 to -40 dB. The last 20 cases are horns with scatterers, of
1.3 to 2 wavelengths, which look in any direction. The box has jittered positions and one
polarisation at each, turned at random. The flight is a dome with a wandering distance. An ample
scan's positions are 0.9 times 180° / (k a + 4) apart, and a sparse one's 1.6 times. White noise is
stated against the peak; "positions" are errors of 0.002 wavelengths in each coordinate. The truth
is the closed form's far field, by solid angle over the model's valid region and the band.
"""

import argparse
import time
import warnings

import numpy as np

import fieldfold as ff
from benchmarks.accuracy.stress import Result, report
from benchmarks.cases.point_scans import case, true_error

REPORTED = range(100_000, 100_120)
"""No tuning may look at these seeds."""
_FIRST_HORN = 100
"""In each thousand seeds, those from here on are horns."""


def run(seed):
    given, start = case(seed, is_horn=seed % 1000 >= _FIRST_HORN), time.perf_counter()
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            model = ff.recover(given.scan)
        except ff.FieldfoldError as refusal:
            return Result(seed, given.labels, np.nan, np.nan, (refusal,), 0.0)
    seconds = time.perf_counter() - start
    levels = 20 * np.log10([true_error(model, given.antenna), model.estimated_error])
    # The warning of a valid region says nothing of the error within it.
    told = tuple(each.message for each in caught if each.category is not ff.CoverageWarning)
    return Result(seed, given.labels, *levels, told, seconds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs=2, type=int, default=[REPORTED.start, REPORTED.stop])
    report([run(seed) for seed in range(*parser.parse_args().seeds)])
