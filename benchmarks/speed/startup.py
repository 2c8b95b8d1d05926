"""The CPU time of a command from its start to its exit, on one thread.

A first run has an empty folder for compiled code, as after installing. A later run finds all of its
code there. The target for their ratio is 3, and that for `--help` is 0.5 s.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.cases.antennas import nec_case
from benchmarks.common import CACHE, DATA, print_table

COMMAND = [sys.executable, "-m", "fieldfold"]
VENDOR_FILE = DATA / "ffs" / "cst_11f_2to6GHz.ffs"
REPEATS = 3


def seconds(line, **environment):
    environment |= {"OMP_NUM_THREADS": "1", "FIELDFOLD_THREADS": "1"}
    before = os.times()
    subprocess.run(line, check=True, capture_output=True, env=os.environ | environment)
    after = os.times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )


def help_row(title, line):
    times = [seconds(line) for _ in range(REPEATS)]
    return f"`{title}`", f"{statistics.median(times):.2f} s", f"{max(times):.2f} s"


def commands(folder):
    """The aircraft comes first, since its model is large enough for the coder to be compiled."""
    sources = []
    for name in ("aircraft", "lpda", "helix"):
        nec_case(name)
        sources.append(CACHE / f"{name}.npz")
    for source in [*sources, *filter(Path.exists, [VENDOR_FILE])]:
        model = folder / f"{source.stem}.fold"
        yield f"compress {source.name}", ["compress", source, "-o", model, "--force"]
        yield f"eval {model.name}", ["eval", model, "-o", folder / "field.npz", "--force"]
    yield "demo", ["demo"]


def first_and_later_rows(folder):
    for index, (title, words) in enumerate(commands(folder)):
        line = [*COMMAND, *words]
        first = seconds(line, NUMBA_CACHE_DIR=str(folder / f"first{index}"))
        shutil.copytree(folder / f"first{index}", folder / "later", dirs_exist_ok=True)
        later = seconds(line, NUMBA_CACHE_DIR=str(folder / "later"))
        yield f"`{title}`", f"{first:.1f} s", f"{later:.1f} s", f"{first / later:.1f}"


if __name__ == "__main__":
    lines = {"python -c pass": [sys.executable, "-c", "pass"]}
    for words in ("--help", "compress --help"):
        lines[f"fieldfold {words}"] = [*COMMAND, *words.split()]
    print_table(
        ["Command", f"Median of {REPEATS}", "Slowest"], (help_row(*line) for line in lines.items())
    )
    with tempfile.TemporaryDirectory() as scratch:
        print_table(["Command", "First", "Later", "Ratio"], first_and_later_rows(Path(scratch)))
