"""benchmarks/page.py on small scripts of its own."""

import platform
import re
import sys

import pytest

if sys.platform != "linux":
    pytest.skip("the benchmarks need Linux", allow_module_level=True)

import benchmarks.page
from benchmarks.page import renew, sections_of


@pytest.fixture
def root(tmp_path):
    (tmp_path / "docs").mkdir()
    (tmp_path / "benchmarks" / "speed").mkdir(parents=True)
    return tmp_path


def write(root, name, code):
    docstring = f'"""The method of {name}.\n\npython -m benchmarks.speed.{name} [PART]\n"""\n'
    (root / "benchmarks" / "speed" / f"{name}.py").write_text(docstring + code, encoding="utf-8")


def page(root):
    return (root / "docs" / "benchmarks.md").read_text(encoding="utf-8")


def sections(root):
    return sections_of(root / "docs" / "benchmarks.md")


@pytest.mark.slow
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
    assert "FIELDFOLD_THREADS=1 python -m benchmarks.speed.transform`, with " in command
    assert re.search(rf"pytest {pytest.__version__}, took \d+ s:$", command)
    assert page(root).count(platform.python_version()) == 1
    assert output == "### Part\n42 λ benchmarks/speed/transform.py"
    assert "(#transform-speed)" in page(root)


@pytest.mark.slow
def test_a_run_replaces_its_own_section_and_keeps_the_order(root):
    for name in ("unlisted", "reading", "transform"):
        write(root, name, "print('first')")
    renew(["unlisted", "reading", "transform"], root)
    before = sections(root)
    write(root, "reading", "print('second')")
    renew(["reading"], root)
    assert list(sections(root)) == ["transform", "reading", "unlisted"]
    assert sections(root)["reading"].endswith("second")
    assert sections(root) | {"reading": before["reading"]} == before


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


def test_only_a_section_from_another_machine_names_it(root, monkeypatch, capsys):
    def run_on(machine, names):
        monkeypatch.setattr(benchmarks.page, "machine", lambda: machine)
        renew(names, root)
        return {name: re.findall("Measured on (.+)", text) for name, text in sections(root).items()}

    for name in ("transform", "reading"):
        write(root, name, "print('figures')")
    assert run_on("a laptop", ["transform", "reading"]) == {"transform": [], "reading": []}
    assert run_on("a server", ["reading"]) == {"transform": [], "reading": ["a server."]}
    assert "whole run" not in page(root)
    write(root, "transform", "print('figures'")
    assert run_on("a server", []) == {"transform": ["a laptop."], "reading": []}
    assert page(root).count("a server") == 1 and "The last whole run took" in page(root)
    assert re.search(
        r"\d+ s  transform \(failed\)\n(.*\n)*.*\d+ s  in all", capsys.readouterr().out
    )


def test_scripts_that_are_not_timed_get_one_thread(root, monkeypatch):
    monkeypatch.delenv("FIELDFOLD_THREADS", raising=False)
    for name in ("transform", "large_arrays"):
        write(root, name, "import os; print(os.environ.get('FIELDFOLD_THREADS'))")
    assert renew(["transform", "large_arrays"], root) == []
    assert sections(root)["transform"].endswith("None")
    assert re.search("(?s)FIELDFOLD_THREADS=1 python.*\n1$", sections(root)["large_arrays"])
