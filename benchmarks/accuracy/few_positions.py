"""The error of `recover` from few positions that all the frequencies share.

The positions are those of `plan --count`, on a spiral. Noise is uniform on a disc 70 dB below the
peak. The error is by solid angle over the whole band, and each row is one draw. The log-periodic
and the helix are nec2c's far fields, and the horn is that of [Sparse scans](#sparse-scans). The
feed and the waveguide are not made of wires: they are CST's full-wave solutions for an
ultra-wideband feed and an open circular waveguide, from the vendor files. The classical scan
of degree N has (N + 1)(2N + 1) positions. The peers get the same values: least squares at its best
degree by cross-validation (`expand`), and the joint block-sparse method of Valdez et al. (JBOS).

The second table is of scans that were measured on an arch, at 128 positions (from
Denhart/uniProject9-10). `plan --like` chooses some of the positions. The error is that at the
others, by solid angle, so it includes their noise and the chamber's reflections, which the estimate
leaves out.
"""

import warnings

import numpy as np

import fieldfold as ff
from benchmarks.accuracy.sparse_scans import band_error_db, planned_positions, with_noise
from benchmarks.cases.antennas import horn_scan, nec_case
from benchmarks.common import DATA, print_table


def scan_of(truth, degree, count, radius):
    plan = ff.plan(degree=degree, count=count)
    scan = truth.evaluate(None, plan.theta, plan.phi, radius, grid=False)
    return with_noise(scan, np.random.default_rng(0))


def peers(truth, degree, count, radius):
    scan = scan_of(truth, degree, count, radius)
    found = ff.expand(scan), ff.recover(scan, degree=degree, method="jbos")
    return [band_error_db(each, truth) for each in found]


def run(truth, degree, count, radius=None):
    """The true and the estimated error, in dB."""
    model = ff.recover(scan_of(truth, degree, count, radius), degree=degree)
    return band_error_db(model, truth), 20 * np.log10(model.estimated_error)


def cases():
    yield "log-periodic", ff.expand(nec_case("lpda")), 14, (30, 45), None
    yield "helix", ff.expand(nec_case("helix")), 16, (40, 60), None
    yield "cluttered horn", ff.expand(horn_scan(clutter_seed=1), degree=20), 20, (130, 215), 1.0
    if DATA.is_dir():
        yield "feed", ff.expand(DATA / "ffs" / "cst_11f_2to6GHz.ffs"), 24, (60, 120, 240, 480), None
        yield "waveguide", ff.expand(DATA / "ffs" / "circwg_origin.ffs"), 12, (30, 60, 120), None


def share(count, whole):
    return f"{count} ({count / whole:.0%})"


def rows():
    for name, truth, degree, counts, radius in cases():
        for count in counts:
            case = truth, degree, count, radius
            errors = (f"{error:.1f} dB" for error in (*run(*case), *peers(*case)))
            yield name, degree, share(count, (degree + 1) * (2 * degree + 1)), *errors


def measured_rows():
    for name, file, degree in [("patch", "patch_157f_spm", 7), ("dipole", "refdipole_79f_spm", 7)]:
        whole = ff.read(DATA / "trx" / f"{file}.trx")
        field = np.array([whole.e_theta, whole.e_phi])
        for count in (20, 40, 80):
            scan = planned_positions(whole, count / whole.e_phi[0].size, None)
            model = ff.recover(scan, degree=degree)
            found = model.evaluate(like=whole)
            weights = np.sin(whole.theta)[:, None] * np.isnan(scan.e_phi)
            wrong = (weights * abs(np.array([found.e_theta, found.e_phi]) - field) ** 2).sum()
            error = 10 * np.log10(wrong / (weights * abs(field) ** 2).sum())
            estimate = 20 * np.log10(model.estimated_error)
            yield (
                name,
                degree,
                share(count, whole.e_phi[0].size),
                f"{error:.1f} dB",
                f"{estimate:.1f} dB",
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    titles = ["Antenna", "Degree", "Positions", "Error", "Estimate"]
    print_table([*titles, "Least squares", "JBOS"], rows())
    if DATA.is_dir():
        print_table(titles, measured_rows())
