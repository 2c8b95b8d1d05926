"""Jobs that are too large, and machines that fail: an answer or a refusal, and no long wait."""

import errno
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from mishaps import posix_only

import fieldfold as ff
from benchmarks.cases.resonator import resonator
from fieldfold import memory
from fieldfold.batches.folder_lock import exclusive_use
from fieldfold.batches.ledger import NAME as LEDGER
from fieldfold.model import integers, low_rank
from fieldfold.reports import charts

HUGE = Path(__file__).parent / "model" / "files" / "degree1500_rank20.fold"
MANY = "0.9GHz:1GHz:100000"


@pytest.fixture(scope="module")
def model():
    return ff.compress(resonator(np.linspace(0.8e9, 1.2e9, 21)))


def test_info_describes_a_huge_model_without_decoding_it(monkeypatch):
    monkeypatch.setattr(integers, "_code_components", lambda *_: pytest.fail("it was decoded"))
    facts = ff.info(HUGE)
    assert (facts["degree"], facts["rank"], facts["figures"]) == (1500, 20, None)
    with pytest.raises(ff.InputError, match="3,000 bytes unpack to 180,240,000 numbers"):
        ff.evaluate(HUGE, frequency="2GHz", theta="0", phi="0")


def test_a_model_that_is_decoded_late_gives_the_same_field(model, monkeypatch):
    monkeypatch.setattr(low_rank, "_QUICK_COUNT", 0)
    late = ff.FieldModel.from_bytes(model.to_bytes())
    assert late.code.is_slow_to_decode
    np.testing.assert_array_equal(late.expansion().coefficients, model.expansion().coefficients)
    assert not late.code.is_slow_to_decode


@pytest.mark.parametrize("verb", [ff.report, ff.info, ff.figures])
def test_figures_at_too_many_frequencies_are_refused(model, verb):
    with pytest.raises(ff.InputError, match="100,000 frequencies are too many"):
        verb(model, frequency=MANY)


def test_a_plan_for_too_many_frequencies_is_refused():
    with pytest.raises(ff.InputError, match="100,000 frequencies are too many"):
        ff.plan(20, fraction="5%", frequency=MANY)


def test_a_long_curve_of_errors_keeps_its_worst_point():
    levels = np.full(50_000, -60.0)
    levels[31_415] = -20
    facts = {"frequency_hz": np.arange(50_000.0).tolist(), "errors_db": levels.tolist()}
    (curve,) = charts.accuracy(facts, None, None)["curves"]
    assert len(curve["y"]) == 2000
    assert max(curve["y"]) == -20


@pytest.mark.parametrize(
    ("line", "files"),
    [
        (
            "0::/slurm/job/step",
            {"slurm/job/memory.max": "50000000", "slurm/job/step/memory.max": "max"},
        ),
        ("0::/", {"memory.max": "50000000\n"}),
        ("4:cpu,memory:/docker/abc", {"memory/memory.limit_in_bytes": "50000000"}),
    ],
)
def test_the_limit_of_a_control_group_is_honoured(model, tmp_path, monkeypatch, line, files):
    for name, text in (files | {"cgroup": f"3:pids:/other\n{line}\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "_PROCESS", tmp_path)
    monkeypatch.setattr(memory, "_CONTROL_GROUPS", tmp_path)
    model.evaluate(step="5deg")
    with pytest.raises(ff.InputError, match=r"control group\) is limited to 50 MB"):
        model.evaluate(step="0.5deg")


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the process's size from /proc")
def test_a_limit_on_the_address_space_is_honoured():
    script = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))\n"
        "from fieldfold.memory import require_memory\n"
        "require_memory(1e8, 'one', ''); require_memory(9e8, 'another', '')"
    )
    errors = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert "another needs 900 MB of memory, and the limit of this process (ulimit -v)" in errors


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS, errno.EACCES])
def test_a_folder_that_takes_no_file_is_refused_before_any_solve(tmp_path, monkeypatch, code):
    def refuse(**_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    with pytest.raises(ff.OutputError, match=os.strerror(code)):
        ff.sweep(lambda _: pytest.fail("it solved"), band=(1e9, 2e9), output=tmp_path / "a.fold")
    ff.convert(resonator(1e9))  # with no output there is nothing to check


def test_a_name_that_is_too_long_is_refused_before_the_work(tmp_path):
    with pytest.raises(ff.OutputError, match="too long"):
        ff.compress(tmp_path / "absent.ffs", output=tmp_path / f"{'a' * 300}.fold")


def test_a_second_batch_in_one_folder_is_refused_until_the_first_ends(tmp_path):
    (tmp_path / "a.ffs").write_text("no field")
    (folder := tmp_path / "out").mkdir()
    with exclusive_use(folder, LEDGER), pytest.raises(ff.InputError, match="another batch"):
        ff.batch("compress", tmp_path / "a.ffs", folder)
    with exclusive_use(folder, LEDGER):
        assert [path.name for path in folder.iterdir()] == [LEDGER]


KERNEL = """
from fieldfold.numerics.compiled import kernel
@kernel
def double(x):
    return 2 * x
print(double(21), sum(double.stats.cache_hits.values()))
"""


@posix_only
@pytest.mark.slow
def test_a_full_or_damaged_numba_cache_costs_only_time(tmp_path):
    (tmp_path / "job.py").write_text(KERNEL)

    def run(shell=""):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        words = ["sh", "-c", f'{shell} exec "$0" -B job.py', sys.executable]
        result = subprocess.run(
            words, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert result.stderr == ""
        return result.stdout.split()

    # A limit on the size of files fails a write just as a full disk does.
    assert run("ulimit -f 1;") == ["42", "0"]
    assert [run(), run()] == [["42", "0"], ["42", "1"]]
    for path in (tmp_path / "cache").rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:40])
    assert [run(), run()] == [["42", "0"], ["42", "1"]]


def test_a_model_whose_sample_radius_is_absurd_is_refused():
    model = ff.load(HUGE.parents[1] / "golden" / "v1_far.fold")
    damaged = replace(model, provenance=replace(model.provenance, sample_radius=3e-86))
    with pytest.raises(ff.InputError, match="overflow at the radius"):
        damaged.evaluate(2.6e9, [0.3], [0.0])
