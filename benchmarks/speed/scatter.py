"""The default of `scatter` against `--method dense` on the same mesh, for 360 angles.

python -m benchmarks.speed.scatter [cylinder] [warhead] [ship] [large]

The shapes and sizes are those of Kong et al. Error is relative L2 over nodes and angles. For five
nodes it is that of the worst node, and on the warhead and the ship one node is at a corner. Times
are for the call to `ff.scatter`, with meshing; the command also has to start Python and load the
kernels. The default's time is the least of five runs. `dense` runs once, with one LU factorisation
for all angles, and for five nodes, which is its cheaper job. Memory is the peak above that of a
process that is ready to solve.
"""

import sys

from benchmarks.cases.contours import relative_error
from benchmarks.common import print_table, print_text
from benchmarks.speed.scatter_runs import CASES, at_nodes_of, cylinder_points, dense_run, measure


def dense_rows(names):
    for name in names:
        shape, segments, points, _ = CASES[name]
        whole = dense_run(name)
        dense = measure(shape, segments=segments, at=points, method="dense")
        for at in (points, None):
            run = measure(shape, repeats=5, segments=segments, at=at)
            got = run.result
            if at is None:
                error = relative_error(got.current, whole.result.current)
            else:
                error = max(map(relative_error, got.current, at_nodes_of(got, whole.result)))
            yield (
                name, segments, "All" if at is None else len(at), f"`{got.method}`", f"{error:.3%}",
                f"{run.seconds:.2f} s", f"{dense.seconds:.1f} s",
                f"{dense.seconds / run.seconds:.0f}x", f"{run.working / 1e6:.0f} MB",
                f"{dense.working / 1e6:.0f} MB", f"{dense.working / run.working:.1f}x",
            )  # fmt: skip


if __name__ == "__main__":
    wanted = sys.argv[1:] or [*CASES, "large"]
    if names := [name for name in wanted if name in CASES]:
        titles = ["Shape", "N", "Nodes", "Method", "Error", "Time", "`dense`", "Faster"]
        print_table([*titles, "Memory", "`dense`", "Smaller"], dense_rows(names))
    if "large" in wanted:
        run = measure("circle:1000", at=cylinder_points(1000))
        print_text(
            f"Five nodes of a cylinder of radius 1000λ take {run.seconds:.1f} s, in one run."
        )
