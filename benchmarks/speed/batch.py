"""`fieldfold batch compress` on 200 small files, timed from the start of the command to its exit.
Each file is the far field of ten seeded random dipoles, on a 10° grid. The loop is one Python
process that reads, compresses and saves the files in turn. One worker is timed with all the
cores and with one thread, and the speed-up of two is over the faster of those; its target is 1.6.
Times are the best of two. Memory is each process's peak resident size.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

import fieldfold as ff
from benchmarks.common import best_times, print_table

COUNT = 200
KINDS = {"17 frequencies, `.ffs`": (17, "ffs"), "1 frequency, `.npz`": (1, "npz")}
LOOP = """
import pathlib, sys, fieldfold as ff
output = pathlib.Path(sys.argv[2])
output.mkdir()
for path in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    ff.compress(ff.read(path)).save(output / f"{path.stem}.fold")
"""


def write_inputs(folder, count, frequencies, extension):
    folder.mkdir()
    theta, phi = np.radians(np.arange(0, 181, 10)), np.radians(np.arange(0, 360, 10))
    for seed in range(count):
        random = np.random.default_rng(seed)
        moments = random.normal(size=(10, 3)) + 1j * random.normal(size=(10, 3))
        antenna = ff.Dipoles(random.uniform(-0.05, 0.05, (10, 3)), moments)
        samples = antenna.sample(np.linspace(2e9, 4e9, frequencies), theta, phi)
        ff.write(samples, folder / f"{seed:04}.{extension}")
    return folder


def batch_line(inputs, output, jobs):
    words = ["batch", "compress", *inputs, "-o", output, "--jobs", str(jobs)]
    return [sys.executable, "-m", "fieldfold", *words]


def speed_row(title, inputs):
    output = inputs.with_name("models")

    def run(line, is_fresh=True, **settings):
        if is_fresh:
            output.with_name("old").mkdir(exist_ok=True)
            with suppress(FileNotFoundError):  # put aside, since deleting is not to be timed
                output.rename(output.with_name("old") / str(time.monotonic_ns()))
        subprocess.run(line, check=True, stdout=subprocess.DEVNULL, env=os.environ | settings)

    loop, one, serial, two, again = best_times(
        lambda: run([sys.executable, "-W", "ignore", "-c", LOOP, inputs, output]),
        lambda: run(batch_line([inputs], output, 1)),
        lambda: run(batch_line([inputs], output, 1), FIELDFOLD_THREADS="1"),
        lambda: run(batch_line([inputs], output, 2)),
        lambda: run(batch_line([inputs], output, 2), is_fresh=False),
        repeats=2,
    )
    assert len(list(output.glob("*.fold"))) == COUNT
    size = next(inputs.iterdir()).stat().st_size
    times = [f"{seconds:.1f} s" for seconds in (loop, one, serial, two)]
    return title, f"{size / 1e3:,.0f} kB", *times, f"{min(one, serial) / two:.2f}", f"{again:.1f} s"


def memory_row(files, output):
    peaks = {}
    with subprocess.Popen(batch_line(files, output, 2), stdout=subprocess.DEVNULL) as batch:
        while batch.poll() is None:
            with suppress(OSError, IndexError):  # a process has just ended
                lists = Path(f"/proc/{batch.pid}/task").glob("*/children")
                for pid in [batch.pid, *(pid for one in lists for pid in one.read_text().split())]:
                    status = Path(f"/proc/{pid}/status").read_text()
                    peaks[pid] = 1024 * int(status.split("VmHWM:")[1].split()[0])
            time.sleep(0.05)
    assert batch.returncode == 0
    shutil.rmtree(output)
    return len(files), *(
        f"{size / 1e6:.0f} MB" for size in (peaks.pop(batch.pid), max(peaks.values()))
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folders = {
            title: write_inputs(Path(name, kind[1]), COUNT, *kind) for title, kind in KINDS.items()
        }
        runs = "`--jobs 1`", "The same, one thread", "`--jobs 2`"
        print_table(
            ["Each file", "Size", "A loop", *runs, "Speed-up", "A rerun"],
            (speed_row(*item) for item in folders.items()),
        )
        files = sorted(write_inputs(Path(name, "many"), 3 * COUNT, 1, "npz").iterdir())
        print_table(
            ["Files of 1 frequency, `--jobs 2`", "The command", "The larger worker"],
            (memory_row(files[:count], Path(name, "out")) for count in (20, COUNT, 3 * COUNT)),
        )
