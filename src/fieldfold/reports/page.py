"""The page itself: the template with its styles, scripts and data put in."""

import base64
import hashlib
import html
import json
import re
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

from fieldfold.reports.wording import Rows
from fieldfold.version import __version__

_SCRIPTS = ("data.js", "chart.js", "surface.js", "page.js")


def page(title: str, heading: str, rows: Rows, remarks: Sequence[str], data: dict[str, Any]) -> str:
    """The HTML. Every string that is given stays text, whatever it holds.

    Args:
        heading, rows: of the table about the source.
        data: what the scripts draw.
    """
    style, scripts, section = asset("page.css"), list(_SCRIPTS), ""
    if array := data.get("array"):
        style += asset("array.css")
        scripts.insert(-1, "array.js")
        section = asset("array.html").replace("{{subject}}", as_text(array["subject"]))
    script = '"use strict";\n' + "\n".join(map(asset, scripts))
    slots = {
        "array": section,
        "data": json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c"),
    }
    return filled_page(
        "page.html", title, heading, rows, remarks, slots, style=style, script=script
    )


def filled_page(
    template: str,
    title: str,
    heading: str,
    rows: Rows,
    remarks: Sequence[str],
    markup: dict[str, str],
    *,
    style: str,
    script: str = "",
) -> str:
    """A template with the slots that every report has, and those of its own `markup`."""
    slots = markup | {
        "title": as_text(title),
        "heading": as_text(heading),
        "rows": "".join(
            f"<dt>{as_text(name)}</dt><dd>{as_text(value)}</dd>" for name, value in rows
        ),
        "remarks": "".join(f"<li>{as_text(remark)}</li>" for remark in remarks),
        "version": __version__,
        # The browser runs only this script and style, and fetches nothing.
        "policy": f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}",
        "style": style,
        "script": script,
    }
    # One pass, so that text which looks like a slot is not filled in turn.
    return re.sub(r"\{\{(\w+)\}\}", lambda slot: slots[slot[1]], asset(template))


def asset(name: str) -> str:
    """The text of a template, a style or a script."""
    return (files("fieldfold.reports") / "assets" / name).read_text(encoding="utf-8")


def as_text(text: str) -> str:
    """HTML that shows `text` as it is."""
    return html.escape("".join(c if c.isprintable() else "\N{REPLACEMENT CHARACTER}" for c in text))


def _digest(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
