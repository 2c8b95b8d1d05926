"""The default of `scatter` on circular cylinders, against the exact series, for 360 angles.

Error is relative L2 over nodes and angles. The second radius is an interior resonance. The peak is
that of the whole process.
"""

from scipy.special import jn_zeros

from benchmarks.cases.contours import ANGLES, WAVENUMBER, relative_error, series_current
from benchmarks.common import print_table
from benchmarks.speed.scatter_runs import cylinder_points, measure


def error_of(run, radius):
    got = run.result
    return f"{relative_error(got.current, series_current(radius, got.x, got.y, ANGLES)):.3%}"


def row(radius):
    few = measure(f"circle:{radius}", at=cylinder_points(radius))
    every = error_of(measure(f"circle:{radius}"), radius) if radius <= 100 else "Not run"
    peak = f"{few.peak / 1e6:.0f} MB"
    return f"{radius:.6g}λ", few.result.segments, error_of(few, radius), every, peak


if __name__ == "__main__":
    print_table(
        ["Radius", "N", "Error, five nodes", "Error, all nodes", "Peak memory, five nodes"],
        map(row, [5, jn_zeros(0, 10)[-1] / WAVENUMBER, 20, 100, 1000]),
    )
