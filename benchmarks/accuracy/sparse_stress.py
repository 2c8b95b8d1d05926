"""How true the stated error is, for scans with fewer values than unknowns.

The antennas and the error are those of [the stress benchmark](#how-true-the-stated-error-is). Each
scan has 20 to 80% as many values as the antenna's degree has unknowns, and at least 20 positions,
which all the frequencies share. They lie on a spiral, at random, or on a spiral within a cone.
The error is taken over the directions that the model says it covers. The second table is of
small antennas, up to seven dipoles within k a = 4, from only 8 to 30 positions.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.accuracy.stress import report, run
from benchmarks.cases.imperfect_data import sparse_case, tiny_case

REPORTED = range(310_000, 310_096)
"""No tuning may look at these seeds."""

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs=2, type=int, default=[REPORTED.start, REPORTED.stop])
    seeds = range(*parser.parse_args().seeds)
    with ProcessPoolExecutor() as pool:
        for make in (sparse_case, tiny_case):
            report(list(pool.map(partial(run, make=make), seeds)))
