"""Time and memory of `recover`, verdict and coding included.

The scans are of the cluttered horn of [Sparse scans](#sparse-scans). The default and `--method
jbos` take turns in one process, and the least of three times counts. Shared positions take longer,
since the fit is repeated for each held-out tenth; that row is one run.
"""

import tempfile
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
    scan = planned_positions(whole, 0.35, random)
    (ours,) = best_times(partial(ff.recover, scan, degree=20), repeats=1)
    yield "35% planned positions", f"{ours:.1f} s", "", ""


def large_scan():
    """The error and the peak memory, for a horn three times the size."""
    small = horn(clutter_seed=1)
    large = replace(small, positions=3 * small.positions, delays=3 * small.delays)
    grid, band = gauss_legendre_grid(60), np.linspace(8e9, 12e9, 200)
    truth = ff.compress(large.sample(band[np.r_[0:199:4, 199]], *grid, 3.0), "-65dB")
    random = np.random.default_rng(0)
    scan = random_values(with_noise(truth.evaluate(band, *grid, 3.0), random), 0.05, random)
    with tempfile.TemporaryDirectory() as folder:
        source, target = (str(Path(folder, name)) for name in ("scan.npz", "model.fold"))
        ff.write(scan, source)
        peak = peak_memory(
            f"import fieldfold as ff; ff.recover(ff.read({source!r}), degree=60).save({target!r})"
        )
        return band_error_db(ff.load(target), truth.expansion(band)), peak


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    print_table(["Measured", "Default", "`jbos`", "`jbos` / default"], times())
    error, peak = large_scan()
    print_text(
        "A cluttered horn three times the size, at degree 60 and 200 frequencies, comes back from "
        f"5% of the values to {error:.1f} dB. That process peaks at {peak / 1e6:.0f} MB."
    )
