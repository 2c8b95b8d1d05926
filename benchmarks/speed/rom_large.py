"""A 40λ x 40λ aperture from start to finish, in one process.

The plan is the default one for the front half of the far field. An 80 x 80 array, steered to 17°,
is recovered from it without noise, and compared with the truth on a 2° igloo to 80°.
"""

import resource
import time

import fieldfold as ff
from benchmarks.cases import surfaces as cases
from benchmarks.common import print_table

if __name__ == "__main__":
    source, start = cases.array(80, steer=0.3), time.perf_counter()
    plan = ff.plan(surface="plane:40x40", frequency=cases.FREQUENCY)
    planning, scan = time.perf_counter() - start, cases.field_of(source, (plan.theta, plan.phi))
    start = time.perf_counter()
    model = ff.recover(scan, surface="plane:40x40")
    recovering = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    error = ff.compare(model, cases.field_of(source)).error_db
    row = f"{plan.order:,}", f"{len(plan.theta):,}", f"{plan.condition:.1f}", f"{error:.1f} dB"
    print_table(
        ["T", "Positions", "Condition", "L2 error", "Plan", "Recover", "Peak memory"],
        [(*row, f"{planning:.0f} s", f"{recovering:.0f} s", f"{peak:.1f} GB")],
    )
