"""The default of `scatter` against the exact series and against `--method dense`.

Usage: python benchmarks/scatter.py [series] [large] [cylinder] [warhead] [ship]
"""

import sys

import numpy as np
from common import print_table
from scatter_cases import ANGLES, WAVENUMBER, relative_error, series_current
from scatter_runs import CASES, at_nodes_of, dense_run, measure
from scipy.special import jn_zeros


def series_rows(radii, all_nodes):
    for radius in radii:
        points = radius * np.array(CASES["cylinder"][2]) / 100
        for at in (points, None)[: 1 + all_nodes]:
            run = measure(f"circle:{radius}", at=at)
            got = run.result
            error = relative_error(got.current, series_current(radius, got.x, got.y, ANGLES))
            yield (
                f"{radius:.6g}", got.segments, len(got.x), got.method, f"{error:.4%}",
                f"{run.seconds:.2f}", f"{run.peak / 1e6:.0f}",
            )  # fmt: skip


def dense_rows(names):
    for name in names:
        shape, segments, points, _ = CASES[name]
        whole = dense_run(name, fresh=True)
        few = measure(shape, segments=segments, at=points, method="dense")
        # Both rows are held to the quicker dense run, since noise can only slow one down.
        seconds = min(whole.seconds, few.seconds)
        for at, dense in ((points, few), (None, whole)):
            run = measure(shape, repeats=5, segments=segments, at=at)
            got = run.result
            if at is None:
                error = relative_error(got.current, whole.result.current)
            else:
                error = max(map(relative_error, got.current, at_nodes_of(got, whole.result)))
            yield (
                name, segments, len(got.x), got.method, f"{error:.3%}",
                f"{run.seconds:.2f}", f"{seconds:.1f}", f"{seconds / run.seconds:.0f}x",
                f"{run.working / 1e6:.0f}", f"{dense.working / 1e6:.0f}",
                f"{dense.working / run.working:.1f}x",
            )  # fmt: skip


if __name__ == "__main__":
    wanted = sys.argv[1:] or ["series", "large", *CASES]
    titles = ["Radius, λ", "N", "Nodes", "Method", "Error", "Seconds", "Peak MB"]
    if "series" in wanted:
        print_table(titles, series_rows([5, jn_zeros(0, 10)[-1] / WAVENUMBER, 20, 100], True))
    if "large" in wanted:
        print_table(titles, series_rows([1000], False))
    if names := [name for name in wanted if name in CASES]:
        titles = ["Shape", "N", "Nodes", "Method", "Error", "Seconds", "Dense", "Faster"]
        print_table([*titles, "MB", "Dense", "Smaller"], dense_rows(names))
