"""A command is generated from its verb's options class: flags, defaults and help."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import MISSING
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from fieldfold.api.options.declaration import Option, Options
from fieldfold.cli.runner import Outcome, run_command
from fieldfold.parameters import flag

Run = Callable[..., Outcome]


class _CommandWithHeadings(TyperCommand):
    """Typer groups options under headings only with Rich, which is slow to import."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for one in self.get_params(ctx):
            heading = getattr(one, "rich_help_panel", None) or f"{one.param_type_name.title()}s"
            if record := one.get_help_record(ctx):
                sections.setdefault(heading, []).append(record)
        for heading in filter(sections.get, sections):
            with formatter.section(heading):
                formatter.write_dl(sections[heading])


def add_command(app: typer.Typer, name: str, run: Run, options: type[Options]) -> None:
    """Add `run` as a command. Its docstring is the help, and ends with an example.

    It gets the options as keywords, still as texts, without those that have no value. A parameter
    that it names itself is Typer's to fill.
    """

    def callback(*, as_json: bool, **arguments: Any) -> None:
        given = {key: value for key, value in arguments.items() if value is not None}
        run_command(lambda: run(**given), as_json=as_json)

    named = inspect.signature(run).parameters.values()
    as_json = typer.Option("--json", help="Print the result as JSON.")
    parameters = [
        *(each for item in options.declared().items() for each in _parameters(*item)),
        *(each for each in named if each.kind is each.KEYWORD_ONLY),
        _parameter("as_json", bool, False, as_json),
    ]
    vars(callback)["__signature__"] = inspect.Signature(parameters)
    callback.__annotations__ = {each.name: each.annotation for each in parameters}
    summary, _, example = inspect.cleandoc(run.__doc__ or "").partition("\n\nExample:")
    # A backspace keeps the lines of a paragraph as they are.
    app.command(name, cls=_CommandWithHeadings, help=summary, epilog=f"\b\nExample:{example}")(
        callback
    )


def _parameters(name: str, option: Option) -> Iterator[inspect.Parameter]:
    """Typer's declaration of an option, and a hidden one for its former name."""
    kind, metavar = option.value_type.command_type, option.value_type.metavar
    if kind is None:
        return
    help = option.command_help
    if option.is_argument:
        yield _parameter(name, kind, MISSING, typer.Argument(metavar=metavar, help=help))
        return
    flags = [flag(name), "-o"] if name == "output" else [flag(name)]
    default = MISSING if option.is_required else option.default
    if kind is bool:
        default = False  # so a command replaces no file unless it is told to, unlike Python
    elif kind == bool | None:
        flags = [f"{flag(name)}/{flag(f'no_{name}')}"]
    elif default is False or default == "":
        default = None
    if option.formerly:
        former = typer.Option("--" + option.formerly.replace("_", "-"), hidden=True)
        yield _parameter(option.formerly, kind, default := None, former)
    declared = typer.Option(*flags, metavar=metavar, help=help, rich_help_panel=option.heading)
    yield _parameter(name, kind, default, declared)


def _parameter(name: str, kind: Any, default: Any, declared: Any) -> inspect.Parameter:
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=inspect.Parameter.empty if default is MISSING else default,
        annotation=Annotated[kind, declared],
    )
