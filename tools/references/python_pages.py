"""The Python reference, from signatures and docstrings.

The docstrings are read from the live objects, since a verb's is made when it is imported. Griffe's
parser is not used, because it misreads an entry for several names, like "theta, phi: ...".
"""

import inspect
import re
import textwrap
from collections import Counter
from enum import Enum
from typing import Any, is_typeddict

import fieldfold as ff
from tools.references import markup, public

_LISTS = ("Args", "Attributes", "Raises", "Warns")
_TITLES = {"Args": "Parameters"}

_CONVENTIONS = "[Python conventions](python-conventions.md) has the rules that all functions share."

Entries = list[tuple[str, str]]


def sections(docstring: str) -> dict[str, str]:
    """The sections of a docstring by their titles. The text before the first has the title ""."""
    description, *rest = re.split(r"\n\n([A-Z]\w*(?: options)?):\n(?=    )", docstring)
    bodies = map(textwrap.dedent, rest[1::2])
    return {"": description, **dict(zip(rest[::2], bodies, strict=True))}


def blocks_by_page() -> dict[str, list[str]]:
    """The title and the other blocks of each page."""
    pages = public.pages()
    shared = _shared_options(pages["functions"])
    index = ["# Python reference", *_docstring(inspect.getdoc(ff), {}), _CONVENTIONS]
    result = {"python.md": index}
    for stem, page in pages.items():
        index += [f"## [{page.title}](python/{stem}.md)", _contents(page, f"python/{stem}.md")]
        blocks = [f"# {page.title}", *_docstring(page.introduction, {})]
        first_names: dict[Any, str] = {}
        for name, member in page.members.items():
            if (first := first_names.setdefault(member, name)) != name:
                blocks += [f"## {name}", f"Another name for {_link(first)}."]
            elif inspect.isclass(member):
                blocks += _class(name, member, page.prefix)
            else:
                blocks += [f"## {name}", _signature(page.prefix + name, member)]
                blocks += _docstring(inspect.getdoc(member), shared)
        result[f"python/{stem}.md"] = blocks
    for title, entries in shared.items():
        result["python/functions.md"] += [f"## {title}", _definitions(entries)]
    return result


def _link(name: str, page: str = "") -> str:
    return f"[`{name}`]({page}#{markup.anchor(name)})"


def _contents(page: public.Page, path: str) -> str:
    rows = [
        (_link(name, path), markup.escaped(inspect.getdoc(member).split("\n\n")[0]))
        for name, member in page.members.items()
    ]
    return markup.table(("Name", "Summary"), rows)


def _entries(body: str) -> Entries:
    return [tuple(entry.split(":", 1)) for entry in re.split(r"\n(?=\S)", body)]


def _definitions(entries: Entries) -> str:
    return markup.definitions((", ".join(_quoted(term)), text) for term, text in entries)


def _quoted(term: str) -> list[str]:
    return [f"`{name}`" for name in term.split(", ")]


def _shared_options(page: public.Page) -> dict[str, Entries]:
    """The entries that several verbs have under a heading, which are listed only once."""
    counts = Counter(
        (title, entry)
        for member in dict.fromkeys(page.members.values())
        for title, body in sections(inspect.getdoc(member)).items()
        if title.endswith(" options")
        for entry in _entries(body)
    )
    shared: dict[str, Entries] = {}
    for (title, entry), count in counts.items():
        if count > 1:
            shared.setdefault(title, []).append(entry)
    return shared


def _docstring(
    docstring: str, shared: dict[str, Entries], more: Entries | None = None
) -> list[str]:
    """The blocks of a docstring. `more` are properties, which join its attributes."""
    parts, blocks = sections(docstring), []
    if more:
        examples = {"Examples": parts.pop("Examples")} if "Examples" in parts else {}
        parts = {**parts, "Attributes": parts.get("Attributes", ""), **examples}
    for title, body in parts.items():
        if title:
            blocks.append(f"**{_TITLES.get(title, title)}**")
        if title.startswith("Example"):
            blocks += [
                markup.code(part, "pycon") if part.startswith(">>>") else markup.prose(part)[0]
                for part in body.split("\n\n")
            ]
        elif title in _LISTS or title.endswith(" options"):
            entries = _entries(body) if body else []
            if title == "Attributes":
                listed = {name for term, _ in entries for name in term.split(", ")}
                entries += [entry for entry in more or [] if entry[0] not in listed]
            common = shared.get(title, [])
            blocks.append(_definitions([entry for entry in entries if entry not in common]))
            if names := [f"`{entry[0]}`" for entry in entries if entry in common]:
                link = f"[{title.lower()}](#{markup.anchor(title)})"
                blocks.append(markup.wrapped(f"See the {link} for {', '.join(names)}."))
        else:
            blocks += markup.prose(body)
    return blocks


def _class(name: str, cls: type, prefix: str) -> list[str]:
    blocks = [f"## {name}"]
    docstring = inspect.getdoc(cls)
    if issubclass(cls, Exception):
        bases = " and ".join(f"`{base.__name__}`" for base in cls.__bases__)
        return [*blocks, *_docstring(docstring, {}), f"It derives from {bases}."]
    # Users make an object themselves only if its example shows how.
    if not (issubclass(cls, Enum) or is_typeddict(cls)) and f"ff.{name}(" in docstring:
        blocks.append(_signature(prefix + name, cls))
    blocks += _docstring(docstring, {}, list(public.properties(cls).items()))
    if issubclass(cls, Enum):
        blocks.append(markup.wrapped(f"The members are {', '.join(f'`{e.name}`' for e in cls)}."))
    for each, method in public.methods(cls).items():
        title = f"{name}.{each}"
        heading = f"`{title}`" if each.startswith("_") else title
        blocks += [f"### {heading}", _signature(title, method)]
        blocks += _docstring(inspect.getdoc(method) or "", {})
    return blocks


def _signature(name: str, function: Any) -> str:
    """The names and defaults. Annotations are left to the text, which gives units and shapes."""
    words = []
    for one in inspect.signature(function).parameters.values():
        if one.kind is one.KEYWORD_ONLY and not any(word[0] == "*" for word in words):
            words.append("*")
        stars = {one.VAR_POSITIONAL: "*", one.VAR_KEYWORD: "**"}.get(one.kind, "")
        is_plain = type(one.default) in (type(None), bool, int, float, str, tuple)
        default = "" if one.default is one.empty else f"={one.default!r}" if is_plain else "=..."
        if one.name not in ("self", "cls"):
            words.append(stars + one.name + default.replace(" ", "\0"))
    line = textwrap.fill(
        f"{name}({', '.join(words)})", 88, subsequent_indent="    ", break_on_hyphens=False
    )
    return markup.code(line.replace("\0", " "), "text")
