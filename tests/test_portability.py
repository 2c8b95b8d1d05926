"""What Windows and macOS need, and what a release needs, as far as any system can check it."""

import os
import pkgutil
import re
import subprocess
import sys
from collections import Counter
from importlib import import_module
from pathlib import Path

import pytest

import fieldfold as ff

ROOT, PACKAGE = Path(__file__).parent.parent, Path(ff.__file__).parent
NEED_AN_EXTRA = {"fieldfold.adapters.model_beam"}
FORBIDDEN_ON_WINDOWS = re.compile(
    r'[<>:"\\|?*]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)', re.IGNORECASE
)


@pytest.mark.slow
def test_every_module_imports():
    names = {module.name for module in pkgutil.walk_packages(ff.__path__, "fieldfold.")}
    assert len(names) > 500
    for name in sorted(names - NEED_AN_EXTRA - {"fieldfold.__main__"}):
        import_module(name)


def test_every_file_can_exist_on_windows_and_macos():
    folders = PACKAGE, *(ROOT / name for name in ("benchmarks", "docs", "examples", "tests"))
    paths = [path for folder in folders for path in folder.rglob("*")]
    assert [path for path in paths if FORBIDDEN_ON_WINDOWS.search(path.name)] == []
    counts = Counter(str(path).casefold() for path in paths)
    assert [path for path, count in counts.items() if count > 1] == []


@pytest.mark.slow
def test_a_pipe_in_a_windows_code_page_takes_any_name(tmp_path):
    name = "\N{GREEK SMALL LETTER THETA} \N{LATIN SMALL LETTER E WITH ACUTE}"
    ff.write(ff.Dipoles([0, 0, 0], [1, 0, 0]).sample(1e9, [0, 1], [0, 1]), tmp_path / f"{name}.npz")
    run = subprocess.run(
        [sys.executable, "-m", "fieldfold", "convert", f"{name}.npz", "-o", f"{name}.csv"],
        cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True,
    )  # fmt: skip
    assert (run.returncode, run.stderr) == (0, b"")
    assert b"\\u03b8 \xe9.csv" in run.stdout and (tmp_path / f"{name}.csv").exists()


def test_the_citation_and_the_changelog_name_this_release():
    citation, changes = ((ROOT / n).read_text("utf-8") for n in ("CITATION.cff", "CHANGELOG.md"))
    assert f"\nversion: {ff.__version__}\n" in citation
    assert re.findall(r"^## (.*)", changes, re.MULTILINE)[0] == ff.__version__
