"""Timing, memory and tables for the benchmarks."""

import os
import subprocess
import sys
import textwrap
import time
from pathlib import Path

CACHE = Path(__file__).parent.parent / "build" / "benchmarks"
DATA = Path(os.environ.get("FIELDFOLD_DATA", Path(__file__).parents[2] / "shared" / "data"))


def best_times(*jobs, repeats=7, clock=time.perf_counter):
    """The least time of each job, in seconds. They take turns, so that noise hits them alike."""
    best = [float("inf")] * len(jobs)
    for _ in range(repeats):
        for index, job in enumerate(jobs):
            start = clock()
            job()
            best[index] = min(best[index], clock() - start)
    return best


def resident_peak():
    """The peak resident size of this process so far, in bytes (Linux)."""
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


def peak_memory(code):
    """The peak resident size, in bytes, of a fresh Python process that runs `code` (Linux)."""
    report = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    run = subprocess.run(
        [sys.executable, "-c", code + report],
        cwd=Path(__file__).parent.parent,
        check=True,
        stdout=subprocess.PIPE,
        text=True,
    )
    return 1024 * int(run.stdout.split()[-1])


def print_text(text):
    """A Markdown paragraph."""
    print(textwrap.fill(text, 100, break_on_hyphens=False), end="\n\n", flush=True)


def print_table(titles, rows):
    """A Markdown table, with each row printed as soon as it is measured."""
    print("| " + " | ".join(titles) + " |\n|" + "---|" * len(titles))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
