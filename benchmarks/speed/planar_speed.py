"""The speed of `fill` against CVXPY in the same run, and its growth with the size of the scan.

python -m benchmarks.speed.planar_speed [solver] [default] [growth]

Times are processor times, with a quarter of the points measured. CVXPY solves equation (8) of
Fuchs et al. with SCS at its default accuracy. Both sides' times include the spline.
"""

import os
import sys
import time
import warnings

import fieldfold as ff
from benchmarks.cases import planar as cases
from benchmarks.cases.planar import error_db
from benchmarks.cases.planar_oracle import solve_with_cvxpy
from benchmarks.common import CACHE, peak_memory, print_table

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


def growth():
    print(
        "The default method with noise at -80 dB, in a fresh process whose start is counted. The\n"
        "array has 12 x 12 dipoles, and the dish is two thirds as wide as the scan:\n"
    )

    def row(name, size):
        if name == "Array":
            truth = cases.scan_of(cases.array(12, steer=(0.3, 0.1)), size, 6)
        else:
            truth = cases.aperture_scan(lambda x, y: cases.dish(x, y, size / 6), size, 8)
        CACHE.mkdir(parents=True, exist_ok=True)
        given, filled = CACHE / "planar_sparse.npz", CACHE / "planar_filled.npz"
        ff.write(cases.thinned(cases.noisy(truth, 80), 0.25, 0), given)
        start = sum(os.times()[2:4])
        memory = peak_memory(f"import fieldfold; fieldfold.fill({str(given)!r}, {str(filled)!r})")
        seconds, error = sum(os.times()[2:4]) - start, error_db(ff.read(filled).e_x, truth.e_x)
        cost = f"{seconds:.1f}", f"{1e3 * seconds / size**2:.2f}", f"{memory / 1e9:.2f}"
        return name, f"{size} x {size}", *cost, f"{error:.1f}"

    print_table(
        ["Antenna", "Scan", "Processor time, s", "ms per point", "Memory, GB", "Error, dB"],
        (row(name, size) for name in ("Array", "Dish") for size in (64, 128, 256)),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    for part in sys.argv[1:] or ["solver", "default", "growth"]:
        globals()[part]()
