"""One scattering job in a process of its own, with its time and working memory."""

import pickle
import subprocess
import sys
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import fieldfold as ff
from benchmarks.cases.contours import ANGLES, FREQUENCY
from benchmarks.common import CACHE

# The shape, the paper's N, five points, and the middle of the region of interest.
_SHIP = 109.308
CASES = {
    "cylinder": (
        "circle:100", 6284, [(100, 0), (60, 80), (-28, 96), (-80, -60), (0, -100)], (100, 0),
    ),
    "warhead": (
        "warhead:100", 7142, [(100, 0), (0, 100), (-50, -100), (-100, 30), (-100, 100)], (100, 0),
    ),
    "ship": (
        f"ship:{_SHIP}", 14000,
        _SHIP * np.array([(0.5, 0.1), (0, 0), (0.16, 0.15), (-0.07, 0.13), (-0.4, 0.08)]),
        (0.5 * _SHIP, 0.1 * _SHIP),
    ),
}  # fmt: skip
REGION = 2.0
"""Wavelengths on either side of the middle. The paper does not give its regions' size."""


@dataclass
class Run:
    result: object
    seconds: float
    working: float  # bytes resident at the peak, above those of a process that is ready to solve
    peak: float


def measure(shape, repeats=1, **options):
    """Call `ff.scatter` for the paper's 360 angles, and keep the least time (Linux)."""
    request = pickle.dumps((shape, repeats, options))
    done = subprocess.run(
        [sys.executable, "-m", __spec__.name], input=request, stdout=subprocess.PIPE, check=True
    )
    return Run(*pickle.loads(done.stdout))


def cylinder_points(radius):
    return radius * np.array(CASES["cylinder"][2]) / 100


def dense_run(name):
    """`--method dense` at every node, solved once and then kept under build/."""
    path = CACHE / f"scatter_{name}.pickle"
    if not path.exists():
        shape, segments, *_ = CASES[name]
        CACHE.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(measure(shape, segments=segments, method="dense")))
    return pickle.loads(path.read_bytes())


def at_nodes_of(result, whole):
    """The rows of a solution at every node that belong to the nodes of `result`."""
    gaps = np.hypot(result.x[:, None] - whole.x, result.y[:, None] - whole.y)
    assert gaps.min(axis=1).max() < 1e-9
    return whole.current[gaps.argmin(axis=1)]


def _resident(name):
    return 1024 * int(Path("/proc/self/status").read_text().split(f"{name}:")[1].split()[0])


def _work(shape, repeats, options):
    warnings.simplefilter("ignore", ff.FieldfoldWarning)
    for method in ("fmm", "direct", "dense"):  # loads the compiled kernels
        ff.scatter("ship:1", frequency=FREQUENCY, at=(0, 0), angles=[0, 1], method=method)
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    ready, times, peaks = _resident("VmRSS"), [], []
    for _ in range(repeats):
        start = time.perf_counter()
        result = ff.scatter(shape, frequency=FREQUENCY, angles=ANGLES, **options)
        times.append(time.perf_counter() - start)
        peaks.append(_resident("VmHWM"))
    return result, min(times), peaks[0] - ready, peaks[0]


if __name__ == "__main__":
    pickle.dump(_work(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
