"""A batch on real worker processes."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from mishaps import Mishaps, has_ended, is_model_of, posix_only, wait_until, write_patterns

import fieldfold as ff

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def mishaps(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mishaps = Mishaps(tmp_path / "site")
    monkeypatch.syspath_prepend(mishaps.folder)
    return mishaps


def test_a_script_needs_no_main_guard_and_loads_no_kernels():
    write_patterns("in/a.npz", "in/b.npz")
    Path("script").mkdir()
    Path("script/job.py").write_text(
        "import sys, fieldfold as ff\n"
        "print(ff.batch('compress', 'in', 'out', jobs=2), 'numba' in sys.modules)"
    )
    Path("queue.py").write_text("raise SystemExit('the present folder is not for imports')")
    run = subprocess.run([sys.executable, "-W", "error", "script/job.py"], capture_output=True)
    assert (run.stdout.strip(), run.stderr) == (b"2 made, 0 skipped, 0 failed False", b"")
    assert is_model_of("out/a.fold", "in/a.npz") and is_model_of("out/b.fold", "in/b.npz")


@posix_only
def test_a_file_that_crashes_its_worker_fails_alone():
    write_patterns("in/crash.npz", "in/d.npz")
    before = psutil.Process().children()
    crashed, other = ff.batch("compress", "in", "out", jobs=1).files
    assert (crashed.status, crashed.exit_status) == ("failed", 1)
    assert "killed by signal 9" in crashed.failure
    assert is_model_of(other.output, "in/d.npz")
    assert set(psutil.Process().children()) <= set(before)


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_stopped_batch_leaves_finished_models_and_no_process(mishaps, name):
    write_patterns("in/a.npz", "in/stall.npz")
    with mishaps.start("batch", "compress", "in", "-o", "out", "--jobs", "1") as batch:
        (worker,) = mishaps.stalled()
        wait_until(Path("out/a.fold").exists)
        os.killpg(batch.pid, number := getattr(signal, name))
        assert batch.communicate() == ("", "")
    if name == "SIGKILL":
        wait_until(lambda: has_ended(worker))
    else:
        assert batch.returncode == 128 + number
        assert not worker.is_running()
    assert {path.name for path in Path("out").iterdir()} == {".fieldfold-batch.jsonl", "a.fold"}
    assert len(ff.batch("compress", "in/a.npz", "out").skipped) == 1


@posix_only
def test_the_workers_share_the_cores_and_a_killed_one_loses_nothing(mishaps):
    write_patterns("in/stall1.npz", "in/stall2.npz")
    mishaps.environment["FIELDFOLD_THREADS"] = "2"
    with mishaps.start("batch", "compress", "in", "-o", "out") as batch:
        workers = mishaps.stalled(2)
        threads = [worker.environ()["FIELDFOLD_THREADS"] for worker in workers]
        workers[0].kill()
        mishaps.go()
        assert "2 made" in batch.communicate()[0]
    assert threads == ["1", "1"]


def test_workers_that_cannot_start_end_the_batch_with_their_reason(mishaps, monkeypatch):
    write_patterns("in/a.npz")
    (mishaps.folder / "sitecustomize.py").write_text("import os; os.write(2, b'why'); os._exit(4)")
    with pytest.raises(ff.FieldfoldError, match=r"cannot start: .* ended with status 4: why"):
        ff.batch("compress", "in", "out")
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    with pytest.raises(ff.FieldfoldError, match="no interpreter"):
        ff.batch("compress", "in", "out")


def test_workers_name_an_option_as_their_caller_spells_it(command):
    write_patterns("a.npz")
    assert "leave out --part" in command("batch", "compress", "a.npz", "-o", "o", "--part", 2)[1]
    assert "leave out `part`" in ff.batch("compress", "a.npz", "o", part="2").failed[0].failure
