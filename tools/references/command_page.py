"""The command reference, from the same objects that print `--help`."""

import re
import textwrap
from collections import Counter
from typing import Any

import typer

from fieldfold.cli.commands import make_app
from tools.references import markup

_INTRODUCTION = """\
`fieldfold COMMAND --help` prints the same text as this page. Write a quantity with its unit, like
`2.4GHz`, `150mm` or `-40dB`. Angles are in degrees. A range is `START:STOP:COUNT` for frequencies
and `START:STOP:STEP` for angles. No command replaces a file unless it is given `--force`. With
`--json`, a command prints its result as JSON.

The exit status is 0 for success, 2 for bad input, 3 for an accuracy that was not reached, and 1 for
any other failure."""


def blocks() -> list[str]:
    """The title and the other blocks of the page."""
    commands = typer.main.get_command(make_app()).commands
    shared = _shared_options(commands.values())
    rows = [
        (f"[`{name}`](#{name})", markup.escaped(command.help.split("\n\n")[0]))
        for name, command in commands.items()
    ]
    page = ["# Command reference", *markup.prose(_INTRODUCTION)]
    page.append(markup.table(("Command", "Purpose"), rows))
    for name, command in commands.items():
        page += _command(name, command, shared)
    for heading, entries in shared.items():
        page += [f"## {heading}", markup.definitions(entries)]
    return page


def _shared_options(commands: Any) -> dict[str, list[tuple[str, str]]]:
    """The entries that several commands have under a heading, which are listed only once."""
    counts = Counter(
        (one.rich_help_panel, _entry(one))
        for command in commands
        for one in _visible(command)
        if one.rich_help_panel
    )
    shared: dict[str, list[tuple[str, str]]] = {}
    for (heading, entry), count in counts.items():
        if count > 1:
            shared.setdefault(heading, []).append(entry)
    return shared


def _command(name: str, command: Any, shared: dict[str, list[tuple[str, str]]]) -> list[str]:
    parameters = _visible(command)
    usage = " ".join(_usage(one) for one in parameters if one.required)
    own = [one for one in parameters if _entry(one) not in shared.get(one.rich_help_panel, ())]
    section = [
        f"## {name}",
        *markup.prose(command.help),
        markup.code(" ".join(f"fieldfold {name} {usage} [OPTIONS]".split()), "text"),
        markup.definitions(map(_entry, own)),
    ]
    for heading, entries in shared.items():
        flags = [f"`{one.opts[0]}`" for one in parameters if _entry(one) in entries]
        if flags:
            link = f"[{heading.lower()}](#{markup.anchor(heading)})"
            section.append(markup.wrapped(f"It also takes these {link}: {', '.join(flags)}."))
    examples = textwrap.dedent(command.epilog.partition("Example:\n")[2])
    return [*section, markup.code(examples, "sh")]


def _visible(command: Any) -> list[Any]:
    return [one for one in command.params if not one.hidden and one.name != "as_json"]


def _usage(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return parameter.metavar + "..." * (parameter.nargs < 0)
    return f"{min(parameter.opts, key=len)} {parameter.metavar}"


def _entry(parameter: Any) -> tuple[str, str]:
    text = re.sub(r"(?<![\w-])--[a-z][a-z-]*", r"`\g<0>`", parameter.help)
    if parameter.param_type_name == "argument":
        return f"`{_usage(parameter)}`", text
    names = ", ".join([*sorted(parameter.opts, key=len), *parameter.secondary_opts])
    if not (parameter.required or parameter.is_flag or parameter.default is None):
        text += f" The default is {parameter.default}."
    return f"`{names}{f' {parameter.metavar}' if parameter.metavar else ''}`", text
