"""Time and memory of `recover`, with its error estimate and the coding of the model.

The scans are of the cluttered horn of [Sparse scans](#sparse-scans), at degree 20. The default and
`--method jbos` take turns in one process. With other positions at each frequency the least of three
times counts, and with shared positions the one run. The last row has more values than unknowns, and
is solved by least squares.
"""

import tempfile
import time
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import fieldfold as ff
from benchmarks.accuracy.sparse_scans import (
    band_error_db,
    planned_positions,
    random_values,
    with_noise,
)
from benchmarks.cases.antennas import horn, horn_scan
from benchmarks.common import best_times, peak_memory, print_table, print_text
from fieldfold.waves.quadrature import gauss_legendre_grid


def times():
    random = np.random.default_rng(0)
    whole = with_noise(horn_scan(clutter_seed=1), random)
    for share in (0.04, 0.1):
        scan = random_values(whole, share, random)
        jobs = [partial(ff.recover, scan, degree=20, method=name) for name in ("default", "jbos")]
        ours, jbos = best_times(*jobs, repeats=3)
        yield f"{share:.0%} random values", f"{ours:.1f} s", f"{jbos:.1f} s", f"{jbos / ours:.1f}"
    sources = horn(clutter_seed=1)
    for count, frequencies in ((215, 200), (1000, 11)):
        band, plan = np.linspace(8e9, 12e9, frequencies), ff.plan(degree=20, count=count)
        scan = with_noise(sources.sample(band, plan.theta, plan.phi, 1.0, grid=False), random)
        jobs = [partial(ff.recover, scan, degree=20, method=name) for name in ("default", "jbos")]
        ours, jbos = best_times(*jobs, repeats=1)
        name = f"{count} positions, {frequencies} frequencies"
        yield name, f"{ours:.1f} s", f"{jbos:.1f} s", f"{jbos / ours:.1f}"


def large_scans():
    """The error and the peak memory, for a horn three times the size."""
    small = horn(clutter_seed=1)
    large = replace(small, positions=3 * small.positions, delays=3 * small.delays)
    grid, band = gauss_legendre_grid(60), np.linspace(8e9, 12e9, 200)
    truth = ff.compress(large.sample(band[np.r_[0:199:4, 199]], *grid, 3.0), "-65dB")
    random = np.random.default_rng(0)
    whole = with_noise(truth.evaluate(band, *grid, 3.0), random)
    for choose, share in ((random_values, 0.05), (planned_positions, 0.25)):
        with tempfile.TemporaryDirectory() as folder:
            source, target = (str(Path(folder, name)) for name in ("scan.npz", "model.fold"))
            ff.write(choose(whole, share, random), source)
            start = time.perf_counter()
            peak = peak_memory(
                f"import fieldfold as ff; ff.recover({source!r}, degree=60, output={target!r})"
            )
            seconds = time.perf_counter() - start
            error = band_error_db(ff.load(target), truth.expansion(band))
        name = f"{share:.0%} {choose.__name__.replace('_', ' ')}"
        yield name, f"{error:.1f} dB", f"{seconds:.0f} s", f"{peak / 1e6:.0f} MB"


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    print_table(["Measured", "Default", "`jbos`", "`jbos` / default"], times())
    print_text("A cluttered horn three times the size, at degree 60 and 200 frequencies:")
    print_table(["Measured", "Error", "Time", "Peak memory"], large_scans())
