"""The error of `recover` from few positions that all the frequencies share.

The positions are those of `plan --count`, on a spiral. Noise is uniform on a disc 70 dB below the
peak. The error is by solid angle over the whole band, and each row is one draw. The log-periodic
and the helix are nec2c's far fields, and the horn is that of [Sparse scans](#sparse-scans). The
last two antennas are CST's full-wave solutions for an ultra-wideband feed and an open circular
waveguide, from the vendor files.
"""

import warnings

import numpy as np

import fieldfold as ff
from benchmarks.accuracy.sparse_scans import band_error_db, with_noise
from benchmarks.cases.antennas import horn_scan, nec_case
from benchmarks.common import DATA, print_table


def run(truth, degree, count, radius=None):
    """The true and the estimated error, in dB."""
    plan = ff.plan(degree=degree, count=count)
    scan = truth.evaluate(None, plan.theta, plan.phi, radius, grid=False)
    model = ff.recover(with_noise(scan, np.random.default_rng(0)), degree=degree)
    return band_error_db(model, truth), 20 * np.log10(model.estimated_error)


def cases():
    yield "log-periodic", ff.expand(nec_case("lpda")), 14, (30, 45), None
    yield "helix", ff.expand(nec_case("helix")), 16, (40, 60), None
    yield "cluttered horn", ff.expand(horn_scan(clutter_seed=1), degree=20), 20, (215,), 1.0
    if DATA.is_dir():
        yield "feed", ff.expand(DATA / "ffs" / "cst_11f_2to6GHz.ffs"), 24, (120,), None
        yield "waveguide", ff.expand(DATA / "ffs" / "circwg_origin.ffs"), 12, (30,), None


def rows():
    for name, truth, degree, counts, radius in cases():
        for count in counts:
            errors = (f"{error:.1f} dB" for error in run(truth, degree, count, radius))
            yield name, degree, count, *errors


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    print_table(["Antenna", "Degree", "Positions", "Error", "Estimate"], rows())
