"""The time from starting a command to its exit, with the compiled kernels on disk already.
The target for `--help` is 0.5 s.
"""

import statistics
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.common import print_table

COMMAND = Path(sys.executable).with_name("fieldfold")
REPEATS = 9


def seconds(line):
    start = time.perf_counter()
    subprocess.run(line, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def row(title, line):
    seconds(line)
    times = [seconds(line) for _ in range(REPEATS)]
    return f"`{title}`", f"{statistics.median(times):.2f} s", f"{max(times):.2f} s"


if __name__ == "__main__":
    lines = {"python -c pass": [sys.executable, "-c", "pass"]}
    for words in ("--help", "compress --help", "demo"):
        lines[f"fieldfold {words}"] = [COMMAND, *words.split()]
    print_table(
        ["Command", f"Median of {REPEATS}", "Slowest"], (row(*line) for line in lines.items())
    )
