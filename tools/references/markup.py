"""Plain text as Markdown that reads the same in an editor, on GitHub and in MkDocs."""

import re
import textwrap
from collections.abc import Iterable, Sequence

WIDTH = 100

# An underscore inside a word, and a star between spaces, are plain text already.
_SPECIAL = re.compile(r"<(?=[\w/])|(?<=\S)\*|\*(?=\S)|(?<!\w)_|(?<=\])[(\[]")


def escaped(text: str) -> str:
    """The text on one line, with no markup but its backticks."""
    parts = " ".join(text.split()).split("`")
    for index in range(0, len(parts), 2):
        parts[index] = _SPECIAL.sub(lambda m: "&lt;" if m[0] == "<" else f"\\{m[0]}", parts[index])
    return "`".join(parts)


def wrapped(markdown: str, first: str = "") -> str:
    """A paragraph, or with `first` as "- " an item of a list."""
    # At the start of a line, these words would begin a list or a quotation.
    glued = re.sub(r" (?=([-+*>]|\d+[.)]) )", "\0", markdown)
    lines = textwrap.fill(
        glued,
        WIDTH,
        initial_indent=first,
        subsequent_indent=" " * len(first),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return lines.replace("\0", " ")


def prose(text: str) -> list[str]:
    """The paragraphs of a text. One that is indented is a formula, and is kept as it is."""
    return [
        code(textwrap.dedent(part), "text") if part.startswith(" ") else wrapped(escaped(part))
        for part in text.split("\n\n")
        if part.strip()
    ]


def definitions(entries: Iterable[tuple[str, str]]) -> str:
    """A list of terms, which are Markdown, each with the plain text that explains it."""
    return "\n".join(
        wrapped(f"{term}: {escaped(_capitalised(text))}", "- ") for term, text in entries
    )


def _capitalised(text: str) -> str:
    """Docstrings begin an entry in lower case. A first word that may be a name is left alone."""
    return re.sub(r"^\s*(the|a|an|if|in|for|as|whether|how|where)\b", lambda m: m[0].title(), text)


def table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table whose cells are Markdown."""
    lines = [titles, ["---"] * len(titles), *rows]
    return "\n".join(
        "| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines
    )


def code(text: str, language: str) -> str:
    """A fenced block."""
    return f"```{language}\n{text}\n```"


def anchor(title: str) -> str:
    """The fragment by which GitHub and MkDocs link to a heading."""
    return re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
