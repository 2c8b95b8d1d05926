"""The tutorials' commands and programs run as printed."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import fieldfold as ff

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize(
    "page", ["docs/compress.md", "docs/sweep.md", "docs/recover.md", "docs/planar.md"]
)
def test_the_tutorial_runs(request, command, tmp_path, monkeypatch, page):
    text = (ROOT / page).read_text(encoding="utf-8")
    if "--nec" in text:
        request.getfixturevalue("nec")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```(console|python)\n(.*?)```", text, re.DOTALL)
    assert blocks
    for kind, block in blocks:
        if kind == "python":
            exec(block, {})
            continue
        for line in block.splitlines():
            status, _, err = command(*shlex.split(line.removeprefix("$ fieldfold")))
            assert status == 0, err


@pytest.mark.parametrize("name", sorted(set(ff.__all__) - {"__version__"}))
def test_every_public_name_is_documented(name):
    assert getattr(ff, name).__doc__
    assert f"`{name}" in (ROOT / "docs" / "python.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target
