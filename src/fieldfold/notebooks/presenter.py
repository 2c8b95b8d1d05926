"""An object's summary as text and as HTML. Showing an object never raises or warns."""

import base64
import html
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from fieldfold.notebooks.summaries import Rows, summary_rows

_MAX_ROWS, _MAX_LETTERS = 9, 160
"""A file may have any number of notes, and names of any length."""
_CELL = "text-align:left;padding:1px 12px 1px 0"


def as_text(subject: object) -> str:
    """The name of the class, and a line for each row of the summary."""
    rows = _rows(subject)
    width = max((len(label) for label, _ in rows), default=0)
    lines = [f"  {label:{width}}  {value}" for label, value in rows]
    return "\n".join([f"<{type(subject).__name__}>", *lines])


def as_html(subject: object) -> str:
    """The summary as a table, above the object's thumbnail if it has one."""
    name = html.escape(type(subject).__name__)
    rows = "".join(
        f'<tr><th style="{_CELL};font-weight:normal;opacity:0.7">{html.escape(label)}</th>'
        f'<td style="{_CELL}">{html.escape(value)}</td></tr>'
        for label, value in _rows(subject)
    )
    # Jupyter typesets what stands between dollar signs, except inside these classes.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><b>{name}</b>'
        f'<table style="margin-left:0;table-layout:auto;width:auto">{rows}</table>'
        f"{_picture(subject, name)}</div>"
    )


def _rows(subject: object) -> Rows:
    try:
        with _quietly():
            rows = summary_rows(subject)
    except Exception as error:
        rows = [("no summary", _cause(error))]
    rows.sort(key=lambda row: row[0] == "note")
    if len(rows) > _MAX_ROWS:
        rows[_MAX_ROWS - 1 :] = [("", f"and {len(rows) - _MAX_ROWS + 1:,} more lines")]
    return [(label, _one_line(value)) for label, value in rows]


def _picture(subject: object, name: str) -> str:
    try:
        # Matplotlib takes a while to load, and a repr does not need it.
        from fieldfold.notebooks.showing import as_png
        from fieldfold.notebooks.thumbnails import thumbnail

        with _quietly():
            if (figure := thumbnail(subject)) is None:
                return ""
            data = base64.b64encode(as_png(figure)).decode()
    except Exception as error:
        return f"<p><i>No plot: {html.escape(_one_line(_cause(error)))}</i></p>"
    source = f"data:image/png;base64,{data}"
    return f'<img src="{source}" alt="A plot of the {name}" style="max-width:100%">'


@contextmanager
def _quietly() -> Iterator[None]:
    """The user was warned when the object was made, and its summary states its limits."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield


def _cause(error: Exception) -> str:
    return str(error) or type(error).__name__


def _one_line(text: str) -> str:
    """The text, cut short, with an escape for each character that a terminal would obey."""
    line = "".join(
        letter if letter.isprintable() else repr(letter)[1:-1]
        for letter in text[: _MAX_LETTERS + 1]
    )
    return line if len(line) <= _MAX_LETTERS else line[: _MAX_LETTERS - 3] + "..."
