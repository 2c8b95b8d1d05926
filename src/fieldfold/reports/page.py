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

_SCRIPTS = (
    "data.js", "field.js", "band.js", "quantities.js", "chart.js", "image.js", "surface.js",
    "cuts.js", "explorer.js", "page.js",
)  # fmt: skip


def page(
    kind: str,
    title: str,
    rows: Rows,
    remarks: Sequence[str],
    data: dict[str, Any],
    *,
    is_model: bool,
) -> str:
    """The HTML. Every string that is given stays text, whatever it holds.

    Args:
        kind: the words over the title.
        rows: of the table about the source.
        data: what the scripts draw.
    """
    style, scripts, section = asset("page.css"), list(_SCRIPTS), ""
    if array := data.get("array"):
        style += asset("array.css")
        scripts.insert(-1, "array.js")
        parts = {"subject": as_text(array["subject"]), "explorer": _explorer("array-")}
        section = _filled("array.html", parts)
    script = '"use strict";\n' + "\n".join(_without_comments(asset(name)) for name in scripts)
    text = json.dumps(
        _with_shared_parts(data) | {"isModel": is_model}, separators=(",", ":"), allow_nan=False
    )
    slots = {
        "kind": kind,
        "title": as_text(title),
        "heading": "The model, its error and where it holds" if is_model else "The data",
        "rows": "".join(
            f"<dt>{as_text(name)}</dt><dd>{as_text(value)}</dd>" for name, value in rows
        ),
        "remarks": "".join(f"<li>{as_text(remark)}</li>" for remark in remarks),
        "array": section,
        "explorer": _explorer(""),
        "version": __version__,
        # The browser runs only this script and style, and fetches nothing.
        "policy": f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}",
        "style": style,
        "script": script,
        "data": text.replace("<", r"\u003c"),
    }
    return _filled("page.html", slots)


def _with_shared_parts(data: dict[str, Any]) -> dict[str, Any]:
    """The data with each distinct mesh and form stated once, and the views pointing to those."""
    shared: list[Any] = []

    def place_of(part: Any) -> int:
        if part not in shared:
            shared.append(part)
        return shared.index(part)

    views = [
        view and view | {key: place_of(view[key]) for key in ("mesh", "form") if key in view}
        for view in data["views"]
    ]
    return data | {"views": views, "shared": shared}


def _without_comments(script: str) -> str:
    """A script without its indentation and its lines of comment, which are a fifth of it."""
    lines = map(str.strip, script.splitlines())
    return "\n".join(
        line for line in lines if line and not line.startswith(("//", "/*", "* ", "*/"))
    )


def _explorer(prefix: str) -> str:
    return _filled("explorer.html", {"id": prefix})


def _filled(template: str, slots: dict[str, str]) -> str:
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
