"""The generated references are complete, and say what the code says today."""

import re

import pytest
import typer
from markdown_it import MarkdownIt

import fieldfold as ff
from fieldfold.cli.main import app
from tools.references import markup
from tools.references.pages import FOLDER, generate


@pytest.fixture(scope="module")
def pages():
    return generate()


def test_the_committed_pages_are_current(pages):
    paths = {*(FOLDER / name for name in pages), *FOLDER.glob("python/*.md")}
    kept = {
        path.relative_to(FOLDER).as_posix(): path.read_text(encoding="utf-8")
        for path in paths
        if path.exists()
    }
    stale = {name for name, _ in kept.items() ^ pages.items()}
    assert not stale, f"run `make references` to renew {', '.join(sorted(stale))}"


def test_every_public_name_is_in_the_index(pages):
    assert set(ff.__all__) - set(re.findall(r"\[`(\w+)`\]", pages["python.md"])) == {"__version__"}


def test_every_flag_is_listed_under_its_command(pages):
    sections = dict(re.findall(r"\n## (\w+)\n(.*?)(?=\n## )", pages["commands.md"], re.DOTALL))
    for name, command in typer.main.get_command(app).commands.items():
        flags = {flag for one in command.params if not one.hidden for flag in one.opts}
        listed = set(re.findall(r"--[a-z-]+", sections[name]))
        assert {flag for flag in flags if flag.startswith("--")} - listed == {"--json"}


def test_every_link_has_its_heading(pages):
    for name, text in pages.items():
        for page, anchor in re.findall(r"\]\(([^)#]*)#([^)]*)\)", text):
            headings = re.findall(r"^#+ (.*)", pages[page or name], re.MULTILINE)
            assert anchor in map(markup.anchor, headings), (name, page, anchor)


@pytest.mark.parametrize(
    "text", ["a <b> c", "w^H M w* and x*", "s[f](x) and a[0][1]", "_a_ b", "x " * 49 + "y - z"]
)
def test_plain_text_is_not_taken_for_markup(text):
    (block,) = markup.prose(text)
    shown = MarkdownIt().render(block).replace("\n", " ")
    assert shown == f"<p>{text.replace('<', '&lt;').replace('>', '&gt;')}</p> "
