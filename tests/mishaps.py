"""Worker processes that crash or stall on files of certain names, and waiting for their signs."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import fieldfold as ff
from benchmarks.cases.dipoles import cloud, grid

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

# Python imports this as it starts, in every process that has its folder on the path.
_SITE = """
import os, pathlib, signal, sys, time
signs = pathlib.Path(__file__).parent / "signs"

def misbehave(event, details):
    if event == "socket.connect" and isinstance(details[1], tuple):
        assert details[1][0] == "127.0.0.1", "the tests stay on this machine"
    # A new worker is caught as its job begins to import, which saves the tests that second.
    is_new = event == "import" and details[0] == "fieldfold.compression"
    if (is_new or event == "open") and "fieldfold.batches.serve" in sys.orig_argv:
        frame = sys._getframe()
        while is_new and frame.f_code.co_name != "run":
            frame = frame.f_back
        name = os.path.basename(str(frame.f_locals["path"] if is_new else details[0]))
        if name.startswith("crash"):
            os.kill(os.getpid(), signal.SIGKILL)
        if name.startswith("stall") and not (signs / "go").exists():
            (signs / f"pid{os.getpid()}").touch()
            while not (signs / "go").exists():
                time.sleep(0.02)

sys.addaudithook(misbehave)
"""


class Mishaps:
    """With `folder` on their path, workers die on crash*, and wait on stall* until `go`."""

    def __init__(self, folder):
        self.folder, self.signs = folder, folder / "signs"
        self.signs.mkdir(parents=True)
        (folder / "sitecustomize.py").write_text(_SITE)
        # The second entry makes other processes run the fieldfold under test, not an installed one.
        paths = str(folder), str(Path(ff.__file__).parent.parent)
        self.environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}

    def stalled(self, count=1):
        """The processes that have stalled, once there are `count`."""
        wait_until(lambda: len(list(self.signs.glob("pid*"))) >= count)
        return [psutil.Process(int(sign.name[3:])) for sign in self.signs.glob("pid*")]

    def go(self):
        (self.signs / "go").touch()

    def reset(self):
        for sign in self.signs.iterdir():
            sign.unlink()

    def start(self, *words):
        """The command, in a process group of its own, as a shell would start it."""
        return subprocess.Popen(
            [sys.executable, "-m", "fieldfold", *map(str, words)], env=self.environment, text=True,
            stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True,
        )  # fmt: skip


def wait_until(condition):
    """The limit counts turns, not seconds, so a machine that stands still does not use it up."""
    for _ in range(10_000):
        if found := condition():
            return found
        time.sleep(0.02)
    pytest.fail("what the test waited for did not happen")


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def pattern(seed):
    return cloud(seed, radius=0.03).sample([2e9, 2.1e9, 2.2e9], *grid(15))


def write_patterns(*paths):
    """A different antenna in each file, seeded by its place in the list."""
    for seed, path in enumerate(paths):
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        ff.write(pattern(seed), path)


def write_mesh(path, size):
    """An octahedron with its corners this far from the origin."""
    corners = [f"v {x} {y} {z}" for sign in (1, -1) for x, y, z in sign * size * np.eye(3)]
    faces = [f"f {x} {y} {z}" for x in (1, 4) for y in (2, 5) for z in (3, 6)]
    Path(path).write_text("\n".join([*corners, *faces, ""]))


def is_model_of(model, source, tolerance=0.01):
    return ff.compare(model, source).error <= tolerance
