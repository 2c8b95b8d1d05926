"""All the generated pages, and where they are kept."""

from pathlib import Path

from tools.references import command_page, python_pages

FOLDER = Path(__file__).parents[2] / "docs" / "reference"
NOTICE = "<!-- Generated from the code by `make references`. Edit the code, not this page. -->"


def generate() -> dict[str, str]:
    """The text of each page, by its path below `FOLDER`."""
    pages = {"commands.md": command_page.blocks(), **python_pages.blocks_by_page()}
    return {
        name: "\n\n".join([title, NOTICE, *filter(None, rest)]) + "\n"
        for name, (title, *rest) in pages.items()
    }
