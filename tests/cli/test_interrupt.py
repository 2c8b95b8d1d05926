"""Ctrl-C ends every command with status 130, no traceback and no partial output."""

import json
import os
import re
import shlex
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from mishaps import pattern, posix_only

import fieldfold as ff
from benchmarks.cases import planar as planar_cases
from fieldfold.cli.main import app

pytestmark = [posix_only, pytest.mark.slow]

LINES = {
    "demo": "-o out",
    "example": "target -o out",
    "compress": "a.npz -o out.fold",
    "eval": "a.fold -o out.ffs",
    "info": "a.fold",
    "convert": "a.npz -o out.npz",
    "compare": "a.fold a.npz",
    "sweep": "--band 2:2.01GHz --run \"sh -c 'cp bare.cut $1' {frequency} {output}\" -o out.fold",
    "plan": "--degree 4 --count 30 -o out.csv",
    "recover": "a.npz -o out.fold",
    "move": "a.fold --translate 0,0,1mm -o out.fold",
    "fill": "sparse.npz --method spline -o out.npz",
    "propagate": "plane.npz --plain -o out.npz",
    "scatter": "circle:0.1 --frequency 1GHz --angles 0 --method dense -o out.npz",
    "plot": "a.fold --kind spectrum --dpi 30 -o out.png",
    "report": "a.fold -o out.html",
    "batch": "compress a.npz -o out",
}
FINISHED_WORK = r"out\.fold\.solves/\w+/\d{6}-\d+Hz/.*|out/\.fieldfold-batch\.jsonl"


@pytest.fixture(scope="module")
def ends(tmp_path_factory):
    folder, samples = tmp_path_factory.mktemp("inputs"), pattern(0)
    ff.write(samples, folder / "a.npz")
    ff.compress(samples).save(folder / "a.fold")
    one = samples.at_frequencies(slice(0, 1))
    ff.write(replace(one, frequency=np.array([np.nan])), folder / "bare.cut")
    plane = planar_cases.scan_of(planar_cases.array(3), 11, 3)
    ff.write(plane, folder / "plane.npz")
    ff.write(planar_cases.thinned(plane, 0.6, 0), folder / "sparse.npz")
    lines = {name: [name, *shlex.split(line)] for name, line in LINES.items()}
    script = Path(__file__).parent.parent / "interrupter.py"
    serial = dict.fromkeys(["FIELDFOLD_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
    line = [sys.executable, "-W", "ignore", script, json.dumps(lines)]
    return json.loads(subprocess.check_output(line, cwd=folder, env=os.environ | serial))


def assert_clean(end):
    assert (end["was_sent"], end["status"], end["printed"]) == (True, 130, "")
    assert [name for name in end["left"] if not re.fullmatch(FINISHED_WORK, name)] == []


@pytest.mark.parametrize("moment", ["start", "work", "write"])
@pytest.mark.parametrize("name", [entry.name for entry in app.registered_commands])
def test_ctrl_c_ends_each_command_cleanly(ends, name, moment):
    assert name in LINES, "a new command needs a line here"
    assert_clean(ends[f"{name} {moment}"])


def test_so_it_does_before_the_commands_are_loaded(ends):
    assert_clean(ends["typer"])


PROGRAM = """
import ctypes, signal, threading, time
from fieldfold.cli import stopping
from fieldfold.files import open_output

def stop():
    signal.raise_signal(signal.{name})

class Swallows:
    def __del__(self):
        stop()

def work():
    with open_output("out") as stream:
        stream.write(b"half")
{body}

signal.signal(signal.{name}, signal.{before})
stopping._REPEATS = {repeats}
stopping.run_stoppable(work)
"""


def stopped(folder, body, name="SIGINT", before="SIG_DFL", repeats=10_000):
    body = "\n".join(" " * 8 + line for line in body.splitlines())
    program = PROGRAM.format(body=body, name=name, before=before, repeats=repeats)
    run = subprocess.run([sys.executable, "-c", program], cwd=folder, capture_output=True)
    return run.returncode, run.stderr, [path.name for path in folder.iterdir()]


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_each_request_to_stop_has_its_status(tmp_path, name):
    assert stopped(tmp_path, "stop()", name) == (128 + getattr(signal, name), b"", [])


@pytest.mark.parametrize(
    "body",
    [
        "Swallows()\nwhile True: time.sleep(0.01)",
        "ctypes.CFUNCTYPE(None)(stop)()\nwhile True: time.sleep(0.01)",
        "try: stop()\nexcept BaseException: pass\nraise ImportError",
    ],
    ids=["finaliser", "callback", "import"],
)
def test_an_interrupt_that_gets_lost_still_counts(tmp_path, body):
    assert stopped(tmp_path, body) == (130, b"", [])


def test_compiled_code_cannot_hold_it_back(tmp_path):
    body = (
        "threading.Timer(0.05, stop).start()\n"
        "signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])\n"
        "ctypes.CDLL(None).sleep(600)"
    )
    assert stopped(tmp_path, body, repeats=1) == (130, b"", [])


def test_a_second_ctrl_c_does_not_cut_the_tidying_short(tmp_path):
    body = "try: stop()\nfinally: stop(); open('tidied', 'w')"
    assert stopped(tmp_path, body) == (130, b"", ["tidied"])


def test_a_signal_that_the_caller_ignores_stays_ignored(tmp_path):
    assert stopped(tmp_path, "stop()", "SIGHUP", before="SIG_IGN") == (0, b"", ["out"])
