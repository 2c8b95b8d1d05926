import io
import json
import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.antennas import EXAMPLES
from benchmarks.cases.dipoles import error_db, grid

# A z-directed Hertzian dipole at z = 5 cm. It misbehaves as the file `trouble` says.
SOLVER = """
import cmath, math, os, pathlib, sys, time
frequency, output, log = float(sys.argv[1]), sys.argv[2], pathlib.Path(sys.argv[3])
trouble = pathlib.Path("trouble")
if trouble.exists() and len(log.read_text().split()) >= 3:
    print("meshing", "mesh too coarse <b>", sep="\\n", flush=True)
    exec(trouble.read_text())
k = 2 * math.pi * frequency / 299792458
rows = ["frequency_hz,theta_deg,phi_deg,e_theta_re,e_theta_im,e_phi_re,e_phi_im"]
for theta in range(0, 181, 10):
    t = math.radians(theta)
    e = 376.730313668j * k / (4 * math.pi) * math.sin(t) * cmath.exp(0.05j * k * math.cos(t))
    rows += [f"{frequency},{theta},{phi},{e.real},{e.imag},0,0" for phi in range(0, 360, 45)]
pathlib.Path(output).write_text("\\n".join(rows) + "\\n")
with log.open("a") as stream:
    print(frequency, file=stream)
"""
DIPOLE = ff.Dipoles([0, 0, 0.05], [0, 0, 1])
RUN = f"{shlex.quote(sys.executable)} -S 'my solver.py' {{frequency}} {{output}} calls"
SWEEP = ["sweep", "--band", "1GHz:3GHz", "--extension", "csv", "-o", "m.fold", "--force", "--run"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("my solver.py").write_text(SOLVER)
    Path("calls").touch()


def calls():
    return [float(word) for word in Path("calls").read_text().split()]


def assert_finished_with_no_repeat():
    model = ff.load("m.fold")
    assert sorted(calls()) == model.frequency.tolist()
    assert error_db(model, DIPOLE.sample(np.linspace(1e9, 3e9, 21), *grid(10))) < -39


@pytest.mark.slow
def test_a_command_runs_without_a_shell_and_a_rerun_solves_nothing(command):
    status, out, _ = command(*SWEEP, RUN + " ; touch shell $HOME", "--json")
    assert status == 0
    assert json.loads(out)["solves"] == len(calls())
    assert command(*SWEEP, RUN + " ; touch shell $HOME")[0] == 0
    assert_finished_with_no_repeat()
    assert not Path("shell").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("trouble", "cause"),
    [
        ("sys.exit(7)", "failed with status 7"),
        ("sys.exit(0)", "without writing"),
        ("time.sleep(60)", "timed out after 3 s"),
        ("pathlib.Path(output).write_text('?'); sys.exit(0)", "cannot be used"),
    ],
)
def test_a_failure_shows_its_last_lines_and_the_sweep_resumes(command, trouble, cause):
    Path("trouble").write_text(trouble)
    status, _, err = command(*SWEEP, RUN, "--timeout", "3")
    assert status == 1
    assert cause in err
    assert err.endswith("  | meshing\n  | mesh too coarse <b>\n")
    assert not Path("m.fold").exists()
    Path("trouble").unlink()
    assert command(*SWEEP, RUN, "--jobs", "2")[0] == 0
    assert_finished_with_no_repeat()


def test_a_solver_that_ignores_the_frequency_is_caught(command):
    status, _, err = command(*SWEEP, RUN.replace("{frequency}", "2e9") + " {frequency}")
    assert status == 1
    assert "holds 2 GHz, not 3 GHz" in err


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(("name", "jobs"), [("SIGKILL", "1"), ("SIGINT", "1"), ("SIGTERM", "3")])
def test_a_killed_sweep_resumes(command, name, jobs):
    Path("trouble").write_text("pathlib.Path(f'pid{os.getpid()}').touch(); time.sleep(100)")
    line = [sys.executable, "-m", "fieldfold", *SWEEP, RUN, "--jobs", jobs]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as sweep:
        while not list(Path().glob("pid*")) and sweep.poll() is None:
            time.sleep(0.05)
        sweep.send_signal(getattr(signal, name))
        assert "Traceback" not in sweep.communicate(timeout=60)[1]
    assert sweep.returncode != 0
    for marker in Path().glob("pid*"):
        if name == "SIGKILL":
            os.kill(int(marker.name[3:]), signal.SIGKILL)
        else:
            with pytest.raises(ProcessLookupError):
                os.kill(int(marker.name[3:]), 0)
    Path("trouble").unlink()
    assert command(*SWEEP, RUN)[0] == 0
    assert_finished_with_no_repeat()


@pytest.mark.slow
def test_a_changed_script_or_command_reuses_nothing(command):
    command(*SWEEP, RUN)
    count = len(calls())
    command(*SWEEP, RUN + " --finer")
    assert len(calls()) == 2 * count
    Path("my solver.py").write_text(SOLVER.replace("0.05j", "-0.05j"))
    command(*SWEEP, RUN)
    assert len(calls()) == 3 * count
    assert (
        error_db(ff.load("m.fold"), ff.Dipoles([0, 0, -0.05], [0, 0, 1]).sample(2e9, *grid(10)))
        < -39
    )


@pytest.mark.slow
def test_a_changed_deck_reuses_nothing_and_a_bad_one_shows_why(nec, command):
    deck = (EXAMPLES / "yagi.nec").read_text()
    line = ["sweep", "--band", "400:420MHz", "--nec", "a.nec", "-o", "m.fold", "--force"]
    for text in (deck, deck.replace("EX 0 2 8 0 1 0", "EX 0 2 8 0 2 0")):
        Path("a.nec").write_text(text)
        assert command(*line)[0] == 0
        truth = nec(text.replace("FR 0 101 0 0 380 1", "FR 0 2 0 0 403 10"))
        assert error_db(ff.load("m.fold"), truth) < -39
    Path("a.nec").write_text(deck.replace("EX 0 2 8", "EX 0 2 88"))
    status, _, err = command(*line)
    assert status == 1
    assert "NO SEGMENT HAS AN ITAG" in err


def test_a_missing_nec2c_gets_an_install_hint(command, monkeypatch):
    monkeypatch.setenv("PATH", "")
    line = ["sweep", "--band", "400:420MHz", "--nec", EXAMPLES / "yagi.nec", "-o", "m.fold"]
    status, _, err = command(*line)
    assert status == 1
    assert "apt-get install nec2c" in err


@pytest.mark.slow
def test_a_person_can_be_the_solver_over_several_sittings(command, monkeypatch):
    line = ["sweep", "--band", "1GHz:3GHz", "--manual", "-o", "m.fold"]
    ff.write(DIPOLE.sample(5e9, *grid(10)), "wrong.ffs")
    answers, asked = "", []
    for _ in range(15):
        monkeypatch.setattr("sys.stdin", io.StringIO(answers))
        status, _, err = command(*line)
        assert not answers or "That will not do" in err
        if status == 0:
            break
        asked.append(float(err.rpartition("waiting for the field at")[2].split("(")[1].split()[0]))
        ff.write(DIPOLE.sample(asked[-1], *grid(10)), "my result.ffs")
        answers = "wrong.ffs\n'my result.ffs'\n"
    assert sorted(asked) == ff.load("m.fold").frequency.tolist()
