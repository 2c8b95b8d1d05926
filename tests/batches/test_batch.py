"""What a batch makes, skips, refuses and reports. The work stays in this process, for speed."""

import csv
import errno
import gzip
import json
import os
import shlex
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from mishaps import is_model_of, pattern, posix_only, write_mesh, write_patterns

import fieldfold as ff
from benchmarks.cases.dipoles import grid, noisy
from fieldfold.batches import ledger
from fieldfold.batches.worker import Worker


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FIELDFOLD_THREADS", "1")
    monkeypatch.setattr(Worker, "run", lambda self, job, path: job.run(path))
    write_patterns("in/a.npz", "in/b.ffs")


def statuses(*inputs, command="compress", **options):
    return [file.status for file in ff.batch(command, inputs or "in", "out", **options).files]


def names(*inputs):
    summary = ff.batch("compress", inputs, "out")
    assert all(is_model_of(file.output, file.input) for file in summary.files)
    return [file.output.name for file in summary.files]


def table():
    with Path("out/summary.csv").open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "compress --tol -50dB --degree 9 --origin 0,0,1mm --conjugate",
        "compress --method loewner",
        "recover --degree 7 --seed 3 --probe probe.npz --radius 2m",
    ],
)
def test_a_model_is_the_one_that_the_single_command_makes(command, line):
    job, *options = line.split()
    if job == "recover":
        ff.write(
            ff.Dipoles([0, 0, 0], [0, 1, 0]).sample([2e9, 2.1e9, 2.2e9], *grid(15)), "probe.npz"
        )
        scan = ff.Dipoles([0, 0, 0.02], [1, 0, 0]).sample([2e9, 2.1e9, 2.2e9], *grid(15), 2.0)
        ff.write(scan, "in/a.npz")
    assert command(job, "in/a.npz", "-o", "one.fold", *options)[0] == 0
    assert command("batch", job, "in/a.npz", "-o", "out", *options)[0] == 0
    assert Path("out/a.fold").read_bytes() == Path("one.fold").read_bytes()


@pytest.mark.slow
def test_bad_files_stop_no_other_and_all_three_summaries_agree(command):
    Path("in/0 bad.csv").write_text("nothing of use\n")
    ff.write(noisy(pattern(0), -25), "in/noisy.npz")
    status, out, err = command("batch", "compress", "in", "absent.npz", "-o", "out", "--json")
    assert (status, err.count("\n")) == (2, 1)
    assert "2 of 5 files failed" in err
    facts = json.loads(out)
    assert (facts["made"], facts["skipped"], facts["failed"]) == (3, 0, 2)
    bad, good, _, doubtful, absent = facts["files"]
    assert "no row of titles" in bad["failure"]
    assert "cannot read it" in absent["failure"]
    assert good["bytes"] == Path(good["output"]).stat().st_size
    assert good["error_db"] == pytest.approx(ff.compare("out/a.fold", "in/a.npz").error_db)
    assert (good["warnings"], len(doubtful["warnings"])) == ([], 1)
    for row, file in zip(table(), facts["files"], strict=True):
        assert (row["input"], row["status"]) == (file["input"], file["status"])
        assert row["warnings"] == "".join(file["warnings"])
        assert row["failure"] == (file["failure"] or "")
    out = command("batch", "compress", "in", "-o", "out")[1]
    assert "0 made, 3 skipped, 1 failed, 1 with warnings" in out
    assert doubtful["warnings"][0] in out


def test_accuracy_out_of_reach_has_its_own_status_and_names_the_old_model(command):
    ff.write(noisy(pattern(0), -25), "in/a.npz")
    assert statuses() == ["made", "made"]
    status, out, _ = command("batch", "compress", "in", "-o", "out", "--tol", "-60dB")
    assert status == 3
    assert f"{Path('out/a.fold')} is left from an earlier run" in out
    assert is_model_of("out/b.fold", "in/b.ffs", 1e-3)


@pytest.mark.slow
def test_a_rerun_does_only_what_is_missing_or_stale():
    assert statuses(tolerance="1%") == ["made", "made"]
    Path("in/a.npz").touch()
    assert statuses(tolerance="-40dB", method="default", conjugate=False) == ["skipped"] * 2
    before = Path("in/b.ffs").stat()
    ff.write(pattern(7), "in/b.ffs")
    os.utime("in/b.ffs", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert statuses(tolerance=0.01) == ["skipped", "made"]
    assert is_model_of("out/b.fold", pattern(7))
    Path("out/a.fold").unlink()
    assert statuses(tolerance=0.01) == ["made", "skipped"]
    for change in ({"tolerance": 0.001}, {"conjugate": True}, {}, {"command": "recover"}):
        assert statuses(**change) == ["made", "made"]
    assert statuses(command="recover", overwrite=True) == ["made", "made"]


def test_a_changed_probe_makes_models_stale_and_is_no_input():
    shutil.rmtree("in")
    Path("in").mkdir()
    band = [2e9, 2.1e9]
    ff.write(ff.Dipoles([0, 0, 0.02], [1, 0, 0]).sample(band, *grid(15), 2.0), "in/scan.npz")
    for moment, status in (([0, 1, 0], "made"), (None, "skipped"), ([1, 0, 0], "made")):
        if moment:
            ff.write(ff.Dipoles([0, 0, 0], moment).sample(band, *grid(15)), "in/probe.npz")
        assert statuses(command="recover", probe="in/probe.npz", degree=6) == [status]


@pytest.mark.slow
def test_surfaces_and_saved_bases_pass_through_and_their_files_are_watched(command):
    ff.write(ff.Dipoles([0, 0, 0.01], [1, 0, 0]).sample(2e9, *grid(30)), "scan.npz")
    shapes = ["--surface", "hull.obj@0,0,10mm", "--surface", "sphere:5mm@0,0,-50mm"]
    for words in ([*shapes, "--mesh-unit", "mm"], ["--rom", "rom.npz"]):
        for size, status in ((30, "made"), (None, "skipped"), (35, "made")):
            if size:
                write_mesh("hull.obj", size)
            if size and "--rom" in words:
                ff.basis("hull.obj", like="scan.npz", mesh_unit="mm", output="rom.npz")
            assert command("batch", "recover", "scan.npz", "-o", "out", *words)[0] == 0
            assert table()[0]["status"] == status
        assert command("recover", "scan.npz", "-o", "one.fold", "--force", *words)[0] == 0
        assert Path("out/scan.fold").read_bytes() == Path("one.fold").read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize("was_ours", [False, True])
def test_a_file_that_the_batch_did_not_write_is_replaced_only_by_force(command, was_ours):
    Path("out").mkdir()
    if was_ours:
        statuses()
    Path("out/a.fold").write_text("mine")
    status, out, _ = command("batch", "compress", "in", "-o", "out")
    assert (status, Path("out/a.fold").read_text()) == (2, "mine")
    assert "--force" in out
    assert is_model_of("out/b.fold", "in/b.ffs")
    Path("out/summary.csv").write_text("mine too")
    status, _, err = command("batch", "compress", "in", "-o", "out")
    assert (status, Path("out/summary.csv").read_text()) == (2, "mine too")
    assert "summary.csv: the file exists" in err
    assert command("batch", "compress", "in", "-o", "out", "--force")[0] == 0
    assert is_model_of("out/a.fold", "in/a.npz")


def test_a_file_that_appears_during_the_work_is_not_replaced(monkeypatch):
    def run(self, job, path):
        Path("out/a.fold").write_text("mine")
        return job.run(path)

    monkeypatch.setattr(Worker, "run", run)
    assert statuses() == ["failed", "made"]
    assert Path("out/a.fold").read_text() == "mine"


def test_no_input_is_replaced_even_by_force():
    ff.compress(pattern(0)).save("in/a.fold")
    ff.write(pattern(0), "in/summary.csv")
    before = Path("in/a.fold").read_bytes()
    with pytest.raises(ff.InputError, match="would replace this input"):
        ff.batch("compress", "in", "in", overwrite=True)
    Path("in/summary.csv").unlink()
    ff.batch("compress", ["in/a.fold", "in/a.npz"], "in", overwrite=True, tolerance=0.1)
    assert Path("in/a.fold").read_bytes() == before


def test_the_outputs_may_lie_beside_the_inputs():
    Path("in/.hidden").write_text("?")
    Path("in/deeper").mkdir()
    assert len(ff.batch("compress", "in", "in").made) == 2
    again = ff.batch("compress", ["in", "in/../in/a.npz"], "in")
    assert str(again) == "0 made, 2 skipped, 0 failed"


@pytest.mark.slow
def test_inputs_of_one_stem_get_models_of_their_own():
    paths = ["x/h.npz", "x/h.ffs", "y/h.npz", "z/y/h.npz", "x/G.npz", "y/g.npz", "x/k.npz"]
    write_patterns(*paths)
    Path("x/k.npz.gz").write_bytes(gzip.compress(Path(paths.pop()).read_bytes()))
    wanted = ["x-h", "h.ffs", "y-h-1", "y-h-2", "x-G", "y-g", "k"]
    assert names(*paths, "x/k.npz.gz") == [f"{name}.fold" for name in wanted]


def test_a_model_keeps_its_name_and_outlives_its_input():
    assert names("in/a.npz") == ["a.fold"]
    ff.write(pattern(5), "in/a.ffs")
    assert names("in/a.ffs", "in/a.npz") == ["a.ffs.fold", "a.fold"]
    Path("in/a.npz").unlink()
    write_patterns("other/b.npz", "other/a.npz")
    assert names("other/a.npz") == ["a.npz.fold"]
    assert is_model_of("out/a.fold", pattern(0))


def test_inputs_that_have_moved_are_known_again():
    statuses()
    Path("in").rename("raw")
    assert statuses("raw") == ["skipped", "skipped"]
    ff.write(pattern(9), "raw/a.npz")
    assert names("raw") == ["a.fold", "b.fold"]


@pytest.mark.slow
def test_a_run_cut_off_between_its_record_and_its_model_is_resumed(monkeypatch):
    def interrupt(path):
        raise KeyboardInterrupt

    statuses()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(ledger, "open_output", interrupt)
        statuses(tolerance=1e-3)
    assert not Path("out/summary.csv").exists()
    with Path("out", ledger.NAME).open("ab") as stream:
        stream.write(b'\n{"name": "b.fo\xff')
    assert statuses(tolerance=1e-3) == ["made", "made"]
    assert statuses(tolerance=1e-3) == ["skipped", "skipped"]


def test_a_full_disk_ends_the_batch_and_says_what_is_kept(command, monkeypatch):
    def fsync(descriptor):
        if Path("out/a.fold").exists():
            raise OSError(errno.ENOSPC, "No space left")

    monkeypatch.setattr(os, "fsync", fsync)
    status, _, err = command("batch", "compress", "in", "-o", "out", "--jobs", "1")
    assert status == 1
    assert "No space left. out keeps 1 finished model for the next run" in err
    assert {path.name for path in Path("out").iterdir()} == {ledger.NAME, "a.fold"}


@posix_only
def test_names_stay_text_in_a_spreadsheet_and_on_a_terminal(command):
    odd = ["=1+1", "+a", "-a", "@a", "\ta", "1e5", "3-4", 'a,"b"\n=c', "é\x1b[2J"]
    for name in odd:
        Path(name).write_text("?")
    out = command("batch", "compress", "-o", "out", "--", *odd)[1]
    assert "\x1b" not in out
    assert [row["input"] for row in table()] == [f"'{name}" for name in odd[:7]] + odd[7:]
    assert all(row["failure"][0] not in "=+-@\t" for row in table())


@posix_only
def test_a_pipe_a_dead_link_and_too_long_a_name_fail_alone():
    os.mkfifo("in/pipe")
    Path("in/link").symlink_to("link")
    shutil.copy("in/a.npz", "in/" + "n" * 253)
    failed = ff.batch("compress", "in", "out").failed
    causes = ["cannot read it", "too long", "not an ordinary file"]
    assert all(cause in file.failure for cause, file in zip(causes, failed, strict=True))
    assert is_model_of("out/a.fold", "in/a.npz")


def test_a_fault_of_our_own_fails_one_file(monkeypatch):
    def open_inputs(path, options):
        return 1 / 0 if path.name == "a.npz" else [ff.read(path)]

    monkeypatch.setattr("fieldfold.api.compress_field.open_inputs", open_inputs)
    first, second = ff.batch("compress", "in", "out").files
    assert (first.exit_status, second.status) == (1, "made")
    assert "ZeroDivisionError" in first.failure


@pytest.mark.slow
def test_a_sparse_scan_is_reported_by_its_estimate(command):
    scan = pattern(0)
    gaps = np.where(np.random.default_rng(0).random(scan.e_phi.shape) < 0.5, np.nan, 1)
    ff.write(replace(scan, e_theta=scan.e_theta * gaps, e_phi=scan.e_phi * gaps), "scan.npz")
    out = command("batch", "recover", "scan.npz", "-o", "out", "--degree", "7")[1]
    estimate = 20 * np.log10(ff.load("out/scan.fold").estimated_error)
    assert "estimate" in out
    assert float(table()[0]["estimated_error_db"]) == pytest.approx(estimate, abs=0.01)
    assert is_model_of("out/scan.fold", scan)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("shrink in", "compress or recover"),
        ("compress absent", "no such file or folder"),
        ("compress empty", "holds no files"),
        ("compress in --jobs 0", "--jobs"),
        ("compress in --tol 3dB", "--tol"),
        ("compress in --method ibos", "must be one of"),
        ("recover in --method loewner", "must be one of"),
        ("compress in --degree 0", "degree"),
        ("compress in --format doc", "--format"),
        ("compress in --length-unit ell", "--length-unit"),
        ("compress in --probe in/a.npz", "takes no --probe"),
        ("recover in --origin 0,0,1", "takes no --origin"),
        ("recover in --probe absent.ffs", "absent.ffs"),
        ("compress in --mesh-unit mm", "takes no --mesh-unit"),
        ("recover in --cell 1mm", "goes with --surface"),
        ("recover in --surface absent.stl", "absent.stl"),
        ("recover in --surface sphere:1 --degree 3", "one or the other"),
        ("recover in --surface sphere:1 --method ibos", "must be one of"),
        ("recover in --rom absent.npz", "absent.npz"),
        ("compress in --scheduler=", "--scheduler"),
        ("compress in --scheduler 127.0.0.1:99999", "--scheduler"),
        ("compress in -o in/a.npz", "give a folder"),
    ],
)
def test_a_refusal_is_one_line_and_writes_nothing(command, line, cause):
    Path("empty").mkdir()
    status, out, err = command("batch", "-o", "out", *line.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert not Path("out").exists()


def test_python_refuses_what_is_no_path_or_no_option():
    with pytest.raises(ff.InputError, match="paths of files and folders, not SphereSamples"):
        ff.batch("compress", [pattern(0)], "out")
    with pytest.raises(TypeError, match="'workers'"):
        ff.batch("compress", "in", "out", workers=2)


@pytest.mark.parametrize(
    "line",
    ["batch compress in -o out", "sweep --band 1:2GHz --run 'x {frequency} {output}' -o m.fold"],
)
def test_a_missing_extra_gets_an_install_hint(command, monkeypatch, line):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, err = command(*shlex.split(line), "--scheduler", "127.0.0.1:1")
    assert status == 2
    assert "pip install 'fieldfold[cluster]'" in err
