"""The speed of `fill` against CVXPY in the same run, and its growth with the size of the scan.

python -m benchmarks.speed.planar_speed [solver] [default] [growth]

Times are processor times, with a quarter of the points measured. CVXPY solves equation (8) of
Fuchs et al. with SCS at its default accuracy. Both sides' times include the spline.
"""

import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import fieldfold as ff
from benchmarks.cases import planar as cases
from benchmarks.cases.planar import error_db
from benchmarks.cases.planar_oracle import solve_with_cvxpy
from benchmarks.common import CACHE, peak_memory, print_table, print_text, resident_peak

SNR = 50


def processor_times(*jobs):
    """The lesser of two runs of each job. Processor time is fair to both on a busy machine."""
    taken = [[], []]
    for times in taken:
        for job in jobs:
            start = time.process_time()
            job()
            times.append(time.process_time() - start)
    return map(min, *taken)


def solver():
    print("(8) at 33 x 33. The distance is relative, to a CVXPY solve at 1e-7:\n")

    def row(name, alpha, weighting):
        scan = cases.thinned(cases.paper_antenna(name), 0.25, 0)
        options = {"method": "combined", "alpha": alpha, "weighting": weighting, "snr": SNR}
        own, peer = processor_times(
            lambda: ff.fill(scan, **options),
            lambda: solve_with_cvxpy(scan, SNR, alpha, weighting),
        )
        exact = solve_with_cvxpy(scan, SNR, alpha, weighting, eps=1e-7)
        distance = 10 ** (error_db(ff.fill(scan, **options).e_x[0], exact) / 20)
        return (
            name,
            f"{weighting}, {alpha:g}",
            f"{own:.3f}",
            f"{peer:.2f}",
            f"{peer / own:.0f}",
            f"{distance:.0e}",
        )

    settings = [(3.0, "amplitude"), (0.03, "inverse")]
    jobs = [(name, *setting) for name in cases.PAPER_ANTENNAS for setting in settings]
    # Inverse weights span many decades on a Gaussian beam, and CVXPY takes too long with them.
    jobs = [job for job in jobs if job[::2] != ("Gaussian beam horn", "inverse")]
    print_table(
        ["Antenna", "Weighting, alpha", "fieldfold, s", "CVXPY, s", "Ratio", "Distance"],
        (row(*job) for job in jobs),
    )


def default():
    print("The default method at 35 x 35, against one CVXPY solve:\n")

    def row(name, truth):
        scan = cases.thinned(truth, 0.25, 0)
        own, peer = processor_times(
            lambda: ff.fill(scan), lambda: solve_with_cvxpy(scan, SNR, 3.0, "amplitude")
        )
        return name, f"{own:.2f}", f"{peer:.2f}", f"{own / peer:.2f}"

    scans = {name: cases.at(cases.lens(name), 30) for name in ("Ka_p00", "Ka_p10")}
    scans["Steered array"] = cases.scan_of(cases.array(10, steer=(0.4, -0.3)), 35, 4)
    uniform = cases.array(14, steer=(0, 0.26), taper=False)
    scans["Uniform array"] = cases.scan_of(uniform, 35, 4)
    scans["5 emitters"] = cases.scan_of(cases.emitters(5, 6, seed=11), 35, 5)
    scans["30 emitters"] = cases.scan_of(cases.emitters(30, 6, seed=13), 35, 5)
    print_table(["Scan", "Default, s", "CVXPY, s", "Ratio"], map(row, scans, scans.values()))


def timed_fill(given, filled):
    """In a fresh process: fill a tiny scan, which loads everything, and then the given one."""
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    ff.fill(cases.thinned(cases.scan_of(cases.array(4), 16, 4), 0.25, 0))
    ready, start = resident_peak(), time.process_time()
    ff.fill(given, filled)
    Path(filled).with_suffix(".json").write_text(json.dumps([time.process_time() - start, ready]))


def growth():
    print_text(
        "The default method with noise at -80 dB. The array has 12 x 12 dipoles, and the dish is "
        "two thirds as wide as the scan. Growth is the time over that for a tenth of the points. "
        "Memory is the peak of a fresh process, above that of one which has filled a tiny scan:"
    )
    times = {}

    def row(name, size):
        if name == "Array":
            truth = cases.scan_of(cases.array(12, steer=(0.3, 0.1)), size, 6)
        else:
            truth = cases.aperture_scan(lambda x, y: cases.dish(x, y, size / 6), size, 8)
        CACHE.mkdir(parents=True, exist_ok=True)
        given, filled = CACHE / "planar_sparse.npz", CACHE / "planar_filled.npz"
        noisy = cases.noisy(truth, 80)
        ff.write(sparse := cases.thinned(noisy, 0.25, 0), given)
        peak = peak_memory(
            f"from {__spec__.name} import timed_fill; timed_fill({str(given)!r}, {str(filled)!r})"
        )
        seconds, ready = json.loads(filled.with_suffix(".json").read_text())
        times[name, size], result = seconds, ff.read(filled)
        smaller = times.get((name, round(size / 10**0.5)))
        covered = (abs(result.e_x - noisy.e_x) <= result.e_x_error)[np.isnan(sparse.e_x)]
        return (
            name, f"{size} x {size}", f"{seconds:.1f}",
            f"{seconds / smaller:.1f}" if smaller else "",
            f"{(peak - ready) / 1e6:.0f}", f"{error_db(result.e_x, truth.e_x):.1f}",
            f"{covered.mean():.1%}",
        )  # fmt: skip

    print_table(
        ["Antenna", "Scan", "Processor time, s", "Growth", "Memory, MB", "Error, dB", "Bars cover"],
        (row(name, size) for name in ("Array", "Dish") for size in (35, 71, 111, 224)),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    for part in sys.argv[1:] or ["solver", "default", "growth"]:
        globals()[part]()
