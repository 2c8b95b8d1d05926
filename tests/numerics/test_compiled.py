"""Compiled code on disk is never stale, and the vector type computes what NumPy does."""

import importlib
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from fieldfold.numerics import compiled
from fieldfold.numerics.compiled import vectors

SOURCES = {
    "constants": "OFFSET = 1\n",
    "inner": """
from fieldfold.numerics.compiled import subroutine
@subroutine
def scale(x):
    return 2 * x
""",
    "middle": """
import inner
from fieldfold.numerics.compiled import kernel
@kernel
def square(x):
    return inner.scale(x * x)
""",
    "outer": """
from constants import OFFSET
from middle import square
from fieldfold.numerics.compiled import kernel, lean_kernel
@kernel
def total(x):
    return square(x) + OFFSET
@lean_kernel
def count(counter):
    counter[0] += 1
""",
}


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Imports the modules of `SOURCES` afresh, as a new process would, and gives the outermost."""
    for name, source in SOURCES.items():
        (tmp_path / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)

    def forget():
        for name in SOURCES:
            sys.modules.pop(name, None)

    def start():
        forget()
        monkeypatch.setattr(compiled, "_interpreted_calls", [])
        return importlib.import_module("outer")

    yield start
    forget()


def result_and_hits(module, x=3):
    return module.total(x), sum(module.total.stats.cache_hits.values())


def replace_in(path, old, new):
    """Change a file, but not its size or its time, as an installer may."""
    status = path.stat()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


@pytest.mark.slow
def test_a_change_in_another_file_reaches_the_kernel(start, tmp_path):
    assert [result_and_hits(start()), result_and_hits(start())] == [(19, 0), (19, 1)]
    for name, old, new, expected in [
        ("middle", "x * x", "x + x", 13),
        ("inner", "2 * x", "5 * x", 31),
        ("constants", "1", "7", 37),
    ]:
        replace_in(tmp_path / f"{name}.py", old, new)
        assert [result_and_hits(start()) for _ in range(2)] == [(expected, 0), (expected, 1)]
    assert len(list(tmp_path.glob("__pycache__/outer.total.*"))) == 1


def test_a_process_that_outlives_an_upgrade_leaves_no_old_code_for_the_new_one(start, tmp_path):
    running = start()
    replace_in(tmp_path / "inner.py", "2 * x", "5 * x")
    assert running.total(3) == 19
    assert start().total(3) == 46


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME counts on Linux only")
def test_a_package_that_cannot_be_written_keeps_its_code_in_the_users_cache(
    start, tmp_path, monkeypatch
):
    # A file in a folder's place stops even the superuser.
    (tmp_path / "__pycache__").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    assert [result_and_hits(start()), result_and_hits(start())] == [(19, 0), (19, 1)]
    replace_in(tmp_path / "inner.py", "2 * x", "5 * x")
    assert result_and_hits(start()) == (46, 0)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "__pycache__"))
    assert result_and_hits(start()) == (46, 0)


@pytest.mark.slow
def test_processes_that_compile_at_once_each_leave_their_own_signature(start, tmp_path):
    runs = [
        subprocess.Popen([sys.executable, "-Bc", f"import outer; outer.total({x})"], cwd=tmp_path)
        for x in (3, 0.5)
    ]
    assert [run.wait() for run in runs] == [0, 0]
    module = start()
    assert [result_and_hits(module, 3), result_and_hits(module, 0.5)] == [(19, 1), (1.5, 2)]


def is_compiled_by(module, values):
    counter = np.zeros(1, np.int64)
    compiled.run_or_interpret(module.count, counter, values=values)
    assert counter[0] == 1
    return bool(module.count.signatures)


def test_a_kernel_is_interpreted_until_all_processes_together_have_paid_for_compiling(start):
    share = 2 * compiled._MAX_INTERPRETED_VALUES // 5
    assert [is_compiled_by(start(), share) for _ in range(3)] == [False, False, True]
    assert is_compiled_by(start(), 0)


def test_a_kernel_that_one_process_keeps_calling_is_compiled(start):
    module, calls = start(), compiled._MAX_INTERPRETED_CALLS
    assert [is_compiled_by(module, 1) for _ in range(calls + 1)] == [False] * calls + [True]


def test_vectors_compute_as_arrays_do():
    load, store, gather = vectors.load, vectors.store, vectors.gather

    @numba.njit
    def work(x, out):
        a, b = load(x, 1), gather(x, 9, -2, -5)
        store(out, 0, vectors.complex_product(a, b) - vectors.swap_pairs(a) * 3.0)
        vectors.scatter(out, 4, 2, 1, a * b + (vectors.zero() + vectors.element(x, 5)))

    x, out = np.random.default_rng(0).normal(size=20).view(complex), np.zeros(8, complex)
    work(x, out)
    a, b = x[1:5], x[[9, 7, 4, 2]]
    assert np.allclose(out[:4], a * b - 3 * a[[1, 0, 3, 2]], rtol=1e-14, atol=0)
    lanes = a.view(float) * b.view(float) + x[5].real
    assert np.allclose(out[[4, 6, 5, 7]].view(float), lanes, rtol=1e-14, atol=0)
    assert vectors.aligned_empty(3, 5).ctypes.data % 64 == 0
