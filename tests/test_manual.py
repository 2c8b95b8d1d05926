"""The tutorials' commands and programs run as printed."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import fieldfold as ff

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parent.parent


PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIALS = [page for page in PAGES if "```console" in page.read_text(encoding="utf-8")]


def test_every_job_has_a_tutorial():
    jobs = "compress sweep recover surfaces planar scatter formats figures plots batch targets"
    assert set(jobs.split()) <= {page.stem for page in TUTORIALS}


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.name)
def test_the_tutorial_runs(request, command, tmp_path, monkeypatch, page):
    text = page.read_text(encoding="utf-8")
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in titles
            ]
