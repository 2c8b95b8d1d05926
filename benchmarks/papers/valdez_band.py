"""The error in dB of each `recover --method` of Valdez et al., in one trial.

The antenna here and in the next sections is [our stand-in horn](methods/papers.md#the-test-case).
"Tapered" weights the error as the paper does, and "edges" are the 15 frequencies at each end.
"""

from benchmarks.cases.valdez import error_db, full_scan, horn_coefficients, subsampled
from benchmarks.common import print_table
from fieldfold.measurement.spherical.valdez.methods import METHODS, solve
from fieldfold.measurement.spherical.valdez.taper import planck_taper


def row(method, density):
    truth, window = horn_coefficients(), planck_taper(200)[:, None, None]
    scan = subsampled(full_scan(truth, 20), density, seed=0)
    got = solve(scan, method)
    edges = window.ravel() < 1 - 1e-9
    errors = [
        error_db(got, truth),
        error_db(got * window, truth * window),
        error_db(got[edges], truth[edges]),
        max(map(error_db, got, truth)),
    ]
    return [f"`{method}`", f"{density:.0%}", *(f"{error:.1f}" for error in errors)]


if __name__ == "__main__":
    print_table(
        ["Method", "Density", "Whole band", "Tapered", "Edges", "Worst frequency"],
        (row(method, density) for method in METHODS for density in (0.1, 0.25)),
    )
