"""benchmarks/page.py on small scripts of its own."""

import platform
import sys

import pytest

if sys.platform != "linux":
    pytest.skip("the benchmarks need Linux", allow_module_level=True)

from benchmarks.page import renew, sections_of


@pytest.fixture
def root(tmp_path):
    (tmp_path / "docs").mkdir()
    (tmp_path / "benchmarks" / "speed").mkdir(parents=True)
    return tmp_path


def write(root, name, code):
    docstring = f'"""The method of {name}.\n\npython -m benchmarks.speed.{name} [PART]\n"""\n'
    (root / "benchmarks" / "speed" / f"{name}.py").write_text(docstring + code, encoding="utf-8")


def sections(root):
    return sections_of(root / "docs" / "benchmarks.md")


def test_a_section_has_the_method_command_versions_and_output(root, monkeypatch):
    monkeypatch.setenv("FIELDFOLD_THREADS", "1")
    write(root, "peer", "def unused():\n    import pytest")
    write(
        root,
        "transform",
        "from benchmarks.speed import peer\nprint('# Part')\nprint(6 * 7, 'λ', __file__)",
    )
    assert renew(["transform"], root) == []
    title, method, command, output = sections(root)["transform"].split("\n\n")
    assert (title, method) == ("## Transform speed", "The method of transform.")
    assert "FIELDFOLD_THREADS=1 python -m benchmarks.speed.transform` on " in command
    assert platform.python_version() in command and f"pytest {pytest.__version__}" in command
    assert output == "### Part\n42 λ benchmarks/speed/transform.py"
    assert "(#transform-speed)" in (root / "docs" / "benchmarks.md").read_text(encoding="utf-8")


def test_a_run_replaces_its_own_section_and_keeps_the_order(root):
    for name in ("unlisted", "reading", "transform"):
        write(root, name, "print('first')")
    renew(["unlisted", "reading", "transform"], root)
    before = sections(root)
    write(root, "reading", "print('second')")
    renew(["reading"], root)
    assert list(sections(root)) == ["transform", "reading", "unlisted"]
    assert sections(root) == before | {"reading": before["reading"].replace("first", "second")}


@pytest.mark.slow
@pytest.mark.parametrize(
    "code", ["print('half'); raise SystemExit(1)", ""], ids=["fails", "silent"]
)
def test_a_failure_keeps_the_section_and_the_rest_still_run(root, code):
    write(root, "transform", "print('first')")
    renew(["transform"], root)
    before = sections(root)["transform"]
    write(root, "transform", code)
    write(root, "reading", "print('read')")
    assert renew(["transform", "absent", "reading"], root) == ["transform", "absent"]
    assert sections(root)["transform"] == before
    assert sections(root)["reading"].endswith("read")


def test_a_section_that_is_recorded_during_a_run_is_kept(root):
    other = "<!-- benchmarks/speed/reading.py -->\\nmeanwhile"
    write(root, "transform", f"print(open('docs/benchmarks.md', 'w').write('{other}'))")
    renew(["transform"], root)
    assert list(sections(root)) == ["transform", "reading"]
    assert sections(root)["reading"] == "meanwhile"
