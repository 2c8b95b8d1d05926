"""Batches and sweeps on a real scheduler with two workers, all on loopback.

The workers run in a folder of their own, and the tests give only relative paths.
"""

import json
import os
import shlex
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest
from mishaps import (
    Mishaps,
    has_ended,
    is_model_of,
    pattern,
    posix_only,
    wait_until,
    write_mesh,
    write_patterns,
)

import fieldfold as ff
from benchmarks.cases.coupled_dipoles import square
from benchmarks.cases.dipoles import error_db, grid, noisy
from fieldfold.batches import cluster as connection

pytestmark = [posix_only, pytest.mark.slow]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

# A z-directed Hertzian dipole, at the height that a second file gives.
SOLVER = """
import cmath, math, os, pathlib, sys, time
frequency, output, height = float(sys.argv[1]), sys.argv[2], float(open(sys.argv[3]).read())
signs = pathlib.Path(os.environ["PYTHONPATH"].split(os.pathsep)[0], "signs")
if 1e9 < frequency < 3e9:
    if (signs / "fail").exists():
        sys.exit("mesh too coarse")
    if not (signs / "go").exists():
        (signs / f"pid{os.getpid()}").touch()
    while not (signs / "go").exists():
        time.sleep(0.02)
k = 2 * math.pi * frequency / 299792458
rows = ["frequency_hz,theta_deg,phi_deg,e_theta_re,e_theta_im,e_phi_re,e_phi_im"]
for theta in range(0, 181, 10):
    t = math.radians(theta)
    e = 376.730313668j * k / (4 * math.pi) * math.sin(t) * cmath.exp(1j * height * k * math.cos(t))
    rows += [f"{frequency},{theta},{phi},{e.real},{e.imag},0,0" for phi in range(0, 360, 45)]
pathlib.Path(output).write_text("\\n".join(rows) + "\\n")
with (signs / "solved").open("a") as stream:
    print(frequency, file=stream)
"""
SWEEP = shlex.split(
    "sweep --band 1GHz:3GHz --extension csv -o m.fold "
    "--run './solve {frequency} {output} ../height'"
)
DIPOLE = ff.Dipoles([0, 0, 0.05], [0, 0, 1])


class Dask:
    def __init__(self, folder):
        self.folder, self.mishaps, self.workers = folder, Mishaps(folder / "site"), []
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", "address")
        self.address = wait_until(self._address)

    def _start(self, *words):
        log = self.folder / f"log{len(self.workers)}-{words[0]}"
        settings = {"DASK_TEMPORARY_DIRECTORY": str(self.folder)}
        with log.open("w") as stream:
            process = psutil.Popen(
                [sys.executable, "-m", "dask", *words, *LOOPBACK], cwd=self.folder,
                env=self.mishaps.environment | settings, stdout=stream, stderr=subprocess.STDOUT,
            )  # fmt: skip
        process.log = log
        return process

    def _address(self):
        assert self.scheduler.poll() is None, self.scheduler.log.read_text()
        try:
            return json.loads((self.folder / "address").read_text())["address"]
        except (OSError, ValueError):
            return None

    def living(self):
        return [worker for worker in self.workers if worker.poll() is None]

    def two_workers(self):
        for _ in range(2 - len(self.living())):
            words = ["worker", self.address, "--nthreads", "1", "--no-nanny"]
            self.workers.append(self._start(*words))
        wait_until(lambda: all("Registered to" in one.log.read_text() for one in self.living()))
        assert len(self.living()) == 2

    def kill(self, process):
        (started,) = [one for one in [self.scheduler, *self.workers] if one.pid == process.pid]
        started.kill()
        started.communicate()

    def close(self):
        self.mishaps.go()
        for process in [*self.living(), self.scheduler]:
            if process.poll() is None:
                self.kill(process)


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    dask = Dask(tmp_path_factory.mktemp("cluster"))
    yield dask
    dask.close()


@pytest.fixture
def dask(started):
    started.mishaps.reset()
    started.two_workers()
    return started


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 600.0)
    Path("solve").write_text(f"#!{sys.executable} -S{SOLVER}")
    Path("solve").chmod(0o755)
    Path("../height").write_text("0.05")


@pytest.fixture
def background(dask):
    with ThreadPoolExecutor(1) as pool:
        yield pool.submit
        dask.mishaps.go()


def assert_swept_with_no_repeat(dask):
    model = ff.load("m.fold")
    solved = (dask.mishaps.signs / "solved").read_text().split()
    assert sorted(map(float, solved)) == model.frequency.tolist()
    assert error_db(model, DIPOLE.sample(np.linspace(1e9, 3e9, 21), *grid(10))) < -39


def test_each_file_has_its_own_fate_and_none_costs_the_cluster_a_worker(dask, command):
    write_patterns("in/a.npz", "in/crash.npz", "in/d.ffs")
    Path("in/bad.csv").write_text("nothing of use\n")
    ff.write(noisy(pattern(0), -25), "in/noisy.npz")
    workers = dask.living()
    line = ["batch", "compress", "in", "-o", "out", "--json"]
    status, out, _ = command(*line, "--scheduler", dask.address)
    good, bad, crashed, other, doubtful = json.loads(out)["files"]
    assert status == 1
    assert bad["failure"].startswith("in/bad.csv: no row of titles")
    assert "crashed" in crashed["failure"]
    assert "own floor" in doubtful["warnings"][0]
    assert good["warnings"] == other["warnings"] == []
    assert Path("out/d.fold").read_bytes() == ff.compress(ff.read("in/d.ffs")).to_bytes()
    assert dask.living() == workers
    assert len(ff.batch("compress", ["in/a.npz", "in/d.ffs"], "out").skipped) == 2


@pytest.mark.parametrize(
    "options",
    [{"degree": 5, "probe": "other/a.npz"}, {"surface": ["other/hull.obj@0,0,10mm"]}],
    ids=["probe", "mesh"],
)
def test_the_files_of_options_go_to_the_cluster_too(dask, options):
    ff.write(ff.Dipoles([0, 0, 0.01], [1, 0, 0]).sample(2e9, *grid(30), 2.0), "a.npz")
    Path("other").mkdir()
    ff.write(ff.Dipoles([0, 0, 0], [0, 1, 0]).sample(2e9, *grid(30)), "other/a.npz")
    write_mesh("other/hull.obj", 0.03)
    (file,) = ff.batch("recover", "a.npz", "out", scheduler=dask.address, **options).made
    assert is_model_of(file.output, ff.recover("a.npz", **options), 1e-3)


def test_a_worker_killed_in_mid_batch_loses_nothing(dask, background):
    paths = ["a.npz", "b.npz", "stall.npz", *(f"z{number}.npz" for number in range(7))]
    write_patterns(*paths)
    batch = background(ff.batch, "compress", paths, "out", scheduler=dask.address)
    (stalled,) = dask.mishaps.stalled()
    dask.kill(stalled.parent())
    wait_until(lambda: has_ended(stalled))
    dask.mishaps.go()
    assert [file.status for file in batch.result().files] == ["made"] * len(paths)
    assert all(is_model_of(file.output, file.input) for file in batch.result().files)


def test_ctrl_c_stops_the_files_that_are_on_the_cluster(dask):
    write_patterns("in/stall.npz")
    line = ["batch", "compress", "in", "-o", "out", "--scheduler", dask.address]
    with dask.mishaps.start(*line) as batch:
        (stalled,) = dask.mishaps.stalled()
        scratch = list(dask.folder.glob("*/*/fieldfold-*"))
        os.killpg(batch.pid, signal.SIGINT)
        assert batch.communicate() == ("", "")
    assert batch.returncode == 130
    assert len(scratch) == 1
    wait_until(lambda: has_ended(stalled) and not scratch[0].exists())
    assert list(Path("out").iterdir()) == []


def test_a_sweep_outlives_a_failure_ctrl_c_and_a_killed_worker(dask, command, background):
    line = [*SWEEP, "--scheduler", dask.address]
    (dask.mishaps.signs / "fail").touch()
    status, _, err = command(*line)
    assert status == 1
    assert err.endswith("keeps 2 finished solves for the next run\n  | mesh too coarse\n")
    (log,) = Path("m.fold.solves").glob("*/unfinished-*/log.txt")
    (dask.mishaps.signs / "fail").unlink()

    with dask.mishaps.start(*line, "--jobs", "2") as sweep:
        (solver,) = dask.mishaps.stalled()
        os.killpg(sweep.pid, signal.SIGINT)
        assert sweep.communicate() == ("", "")
    assert sweep.returncode == 130
    wait_until(lambda: has_ended(solver))
    assert list(Path("m.fold.solves").glob("*/unfinished-*")) == [log.parent]
    (dask.mishaps.signs / f"pid{solver.pid}").unlink()

    sweep = background(command, *line, "--jobs", "2")
    (solver,) = dask.mishaps.stalled()
    dask.kill(solver.parent())
    solver.kill()
    dask.mishaps.go()
    assert sweep.result()[0] == 0
    assert_swept_with_no_repeat(dask)
    assert command(*SWEEP, "--force", "--jobs", "2")[0] == 0  # here, with every solve reused
    assert_swept_with_no_repeat(dask)


def test_a_function_runs_on_the_workers_and_its_exceptions_come_back(dask):
    theta, phi = grid(10)
    here, lock = os.getpid(), threading.Lock()

    def solver(frequency):
        assert os.getpid() != here
        return DIPOLE.sample(frequency, theta, phi)

    options = {"band": (1e9, 3e9), "scheduler": dask.address}
    model = ff.sweep(solver, jobs=2, **options)
    assert error_db(model, DIPOLE.sample(np.linspace(1e9, 3e9, 21), theta, phi)) < -39
    with pytest.raises(ZeroDivisionError):
        ff.sweep(lambda frequency: 1 / 0, **options)
    with pytest.raises(ff.InputError, match="cannot be sent to a cluster"):
        ff.sweep(lambda frequency: lock, **options)
    with pytest.raises(ff.FieldfoldError, match="No module named 'benchmarks"):
        ff.sweep(grid, **options)
    with pytest.raises(ff.InputError, match="`scheduler`"):
        ff.sweep(manual=True, **options)


def test_a_solve_on_the_cluster_times_out(dask, command):
    Path("solve").write_text(f"#!{sys.executable} -S\nimport time; time.sleep(600)")
    status, _, err = command(*SWEEP, "--scheduler", dask.address, "--timeout", "0.1")
    assert status == 1
    assert "timed out after 0.1 s" in err


def test_the_cluster_names_flags_for_a_command(dask, command):
    write_patterns("a.npz")
    words = ["-o", "out", "--part", "2", "--scheduler", dask.address]
    assert "leave out --part" in command("batch", "compress", "a.npz", *words)[1]


def test_an_array_s_ports_are_fitted_on_the_cluster(dask):
    samples = square(2).sample(np.linspace(280e6, 320e6, 7), *grid(10))
    array = ff.compress(samples, "-40dB", scheduler=dask.address)
    assert max(map(error_db, array, samples)) <= -40
    assert array.nbytes == pytest.approx(ff.compress(samples, "-40dB").nbytes, rel=0.05)
    poor = ff.ArraySamples([samples[0], noisy(samples[1], -20)])
    with pytest.raises(ff.AccuracyError, match="port P2") as refusal:
        ff.compress(poor, "-40dB", scheduler=dask.address)
    assert refusal.value.reachable > 0.05
    with pytest.raises(ff.InputError, match="ports of an array"):
        ff.compress(samples[0], scheduler=dask.address)


def test_a_worker_is_not_taken_for_a_scheduler(dask):
    write_patterns("a.npz")
    address = dask.living()[0].log.read_text().partition("Start worker at:")[2].split()[0]
    with pytest.raises(ff.FieldfoldError, match="what answers is a Worker"):
        ff.batch("compress", "a.npz", "out", scheduler=address)


def test_another_release_on_the_workers_is_refused(dask, monkeypatch):
    write_patterns("a.npz")
    monkeypatch.setattr(connection, "__version__", "0.0")
    with pytest.raises(ff.FieldfoldError, match=r"install fieldfold 0\.0 on every worker"):
        ff.batch("compress", "a.npz", "out", scheduler=dask.address)


def test_workers_on_another_python_are_named_before_anything_is_sent(dask, monkeypatch):
    write_patterns("a.npz")
    monkeypatch.setattr(connection, "_PYTHON", "2.7")
    monkeypatch.setattr(connection.Cluster, "_pickle", lambda *_: pytest.fail("work was sent"))
    with pytest.raises(ff.FieldfoldError, match=r"worker at tcp://127\S+ runs Python 3\.\d+, and"):
        ff.batch("compress", "a.npz", "out", scheduler=dask.address)


def test_a_worker_on_another_python_that_joins_late_loads_none_of_the_work(dask, monkeypatch):
    write_patterns("a.npz")
    monkeypatch.setattr(connection, "_PYTHON", "2.7")
    monkeypatch.setattr(connection.Cluster, "_check_python", lambda *_: None)
    with pytest.raises(ff.FieldfoldError, match=r"start every worker with Python 2\.7"):
        ff.batch("compress", "a.npz", "out", scheduler=dask.address)


def test_a_cluster_that_loses_its_workers_or_its_scheduler_says_so(dask, monkeypatch, caplog):
    """This one ends the cluster, so it is the last that uses it."""
    write_patterns("a.npz", "b.npz")
    assert ff.batch("compress", "a.npz", "out", scheduler=dask.address).made
    for worker in dask.living():
        dask.kill(worker)
    monkeypatch.setattr(connection, "_RECOUNT_SECONDS", 0.0)
    with monkeypatch.context() as patch, pytest.raises(ff.FieldfoldError, match="no workers"):
        patch.setattr(connection, "NO_WORKER_SECONDS", 0.0)
        ff.batch("compress", "b.npz", "out", scheduler=dask.address)

    def kill_the_scheduler(stage):
        if stage.startswith("waiting for workers") and dask.scheduler.poll() is None:
            dask.kill(dask.scheduler)

    monkeypatch.setattr(connection, "report", kill_the_scheduler)
    with pytest.raises(ff.FieldfoldError, match=r"was lost\. out keeps 1 finished model"):
        ff.batch("compress", ["a.npz", "b.npz"], "out", scheduler=dask.address)
    assert not caplog.records


@pytest.mark.parametrize(
    ("line", "is_listening"), [(["batch", "compress", "a.npz", "-o", "out"], False), (SWEEP, True)]
)
def test_an_unreachable_scheduler_gets_one_line(command, monkeypatch, line, is_listening):
    write_patterns("a.npz")
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.3)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        if is_listening:
            held.listen()
        address = f"127.0.0.1:{held.getsockname()[1]}"
        status, out, err = command(*line, "--scheduler", address)
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert f"cannot reach a Dask scheduler at {address}" in err
