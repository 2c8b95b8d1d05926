"""The manual's examples run and print what it says, its links work, and its prose stays short."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer

from fieldfold.cli.main import app

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
MOST_WORDS = 14_000

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE)
NUMBER = re.compile(r"(?<![\w.])-?\d+(?:,\d{3})*(?:\.\d+)?")
COMMANDS = typer.main.get_command(app).commands


def text_of(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def is_generated(page):
    return page.parent.name == "python" or page.stem in ("benchmarks", "commands", "python")


WRITTEN = [page for page in PAGES if not is_generated(page)]
WITH_EXAMPLES = [page for page in WRITTEN if re.search("```(console|python)\n", text_of(page))]


def is_close(line, expected, printed):
    """Errors and sizes vary with the platform's rounding. Physical results vary far less."""
    if re.search("error|estimate", line):
        return abs(printed - expected) <= 2  # dB
    if " dB" in line:
        return abs(printed - expected) <= 0.15
    share = 0.1 if re.search("bytes|radii", line) else 0.01
    return abs(printed - expected) <= share * abs(expected)


def starts_like(printed, expected):
    """Whether a line starts with the expected words, and with numbers near the expected ones."""
    words, wanted = (NUMBER.sub("#", " ".join(line.split())) for line in (printed, expected))
    found, stated = (
        [float(number.replace(",", "")) for number in NUMBER.findall(line)]
        for line in (printed, expected)
    )
    pairs = zip(stated, found, strict=False)
    return words.startswith(wanted) and all(is_close(expected, *pair) for pair in pairs)


def missing_lines(output, expected):
    """The expected lines that the output lacks. They must come in the same order."""
    lines = iter(output.splitlines())
    return [
        wanted
        for wanted in expected.splitlines()
        if not any(starts_like(line, wanted) for line in lines)
    ]


@pytest.mark.parametrize(
    ("expected", "is_found"),
    [
        ("error -41.5 dB", True),
        ("size 1,050 bytes\ngain 9.95 dBi", True),
        ("error -45.0 dB", False),
        ("size 2,000 bytes", False),
        ("gain 10.2 dBi", False),
        ("gain 10.0 dBd", False),
        ("gain 10.0 dBi\nsize 1,000 bytes", False),
    ],
)
def test_printed_values_are_compared_with_a_tolerance(expected, is_found):
    output = "size   1,000 bytes\nerror  -40.1 dB at worst\ngain   10.00 dBi"
    assert (missing_lines(output, expected) == []) == is_found


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=name_of)
def test_the_examples_print_what_the_page_says(
    request, command, capsys, tmp_path, monkeypatch, page
):
    blocks = BLOCK.findall(text_of(page))
    if any(kind == "console" and "--nec" in code for kind, code, _ in blocks):
        request.getfixturevalue("nec")
    if page.parent.name != "tutorials":  # those must run without the repository
        shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    for kind, code, expected in blocks:
        if kind == "python":
            capsys.readouterr()
            exec(code, {})
            assert not missing_lines(output := capsys.readouterr().out, expected), output
        elif kind == "console":
            before, *steps = re.split(r"^\$ fieldfold ", code, flags=re.MULTILINE)
            assert not before
            for step in steps:
                line, _, expected = step.partition("\n")
                status, output, errors = command(*shlex.split(line))
                assert status == 0, errors
                assert not missing_lines(output, expected), output
                assert "warning" not in errors or page.parent.name != "tutorials", errors


@pytest.mark.parametrize("name", ["export", "array", "sphere", "plane", "target"])
def test_each_tutorial_makes_its_inputs_and_shows_printed_values(name):
    text = text_of(DOCS / "tutorials" / f"{name}.md")
    assert f"$ fieldfold example {name} " in text
    assert re.search(r"^\$ .*\n\w.*\d", text, re.MULTILINE)


def flags_of(*commands):
    options = [option for command in commands for option in command.params]
    return {name for option in options for name in [*option.opts, *option.secondary_opts]}


@pytest.mark.parametrize("page", WRITTEN, ids=name_of)
def test_every_command_and_flag_exists(page):
    text = text_of(page).replace("\\\n", " ")
    scripts = "".join(code for kind, code, _ in BLOCK.findall(text) if kind == "sh")
    lines = re.findall(r"^fieldfold (.*)", scripts, re.MULTILINE)
    for span in re.findall(r"`([^`]+)`", BLOCK.sub("", text)):
        span = span.removeprefix("fieldfold ")
        if span.split()[0] in COMMANDS:
            lines.append(span)
        elif span.startswith("--") and span != "--help":
            assert set(re.findall(r"--[a-z][a-z-]*", span)) <= flags_of(*COMMANDS.values())
    for line in lines:
        name, *words = shlex.split(line, comments=True)
        flags = {word for word in words if re.fullmatch(r"--?[a-z][a-z-]*", word)}
        assert flags <= flags_of(COMMANDS[name]), line


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_work_in_the_plain_files(page):
    for name, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", BLOCK.sub("", text_of(page))
    ):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            titles = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
            assert anchor in anchors, f"{name}#{anchor}"


def test_the_source_names_only_pages_that_exist():
    folders = ("src", "benchmarks", "examples")
    sources = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    named = {name for path in sources for name in re.findall(r"docs/[\w/-]+\.md", text_of(path))}
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_prose_stays_within_its_budget():
    """Everything between spaces counts as a word, also in code blocks and tables."""
    prose = [
        page
        for page in PAGES
        if DOCS / "reference" not in page.parents
        and page.stem not in ("benchmarks", "bibliography")
    ]
    assert sum(len(text_of(page).split()) for page in prose) < MOST_WORDS
