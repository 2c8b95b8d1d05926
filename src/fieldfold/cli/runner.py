"""What every command shares: --json, the reading options, progress, warnings and errors."""

import inspect
import json
import math
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any, TextIO

import typer

from fieldfold.cli.options import reading_options
from fieldfold.errors import FieldfoldError, FieldfoldWarning, SolverError
from fieldfold.parameters import naming_flags
from fieldfold.progress import listening


@dataclass(frozen=True)
class Outcome:
    """What a command found: `facts` for --json and `rows` of a label and a value for people.

    A `failure` is reported after them, and sets the exit status.
    """

    facts: dict[str, Any]
    rows: list[tuple[str, str]]
    failure: FieldfoldError | None = None


def register(app: typer.Typer, name: str, run: Callable[..., Outcome]) -> None:
    """Add `run` as a command. A parameter called `reading` stands for the reading options.

    An option that `run` has itself, like a sweep's --band, keeps the meaning that it has there.
    """
    own = dict(inspect.signature(run).parameters)
    offered = inspect.signature(reading_options).parameters if own.pop("reading", None) else {}
    shared = {key: parameter for key, parameter in offered.items() if key not in own}

    def command(*, as_json: bool, **arguments: Any) -> None:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", FieldfoldWarning)
            try:
                with _progress(), naming_flags():
                    if shared:
                        given = {key: arguments.pop(key) for key in shared}
                        arguments["reading"] = reading_options(**given)
                    outcome = run(**arguments)
            except FieldfoldError as error:
                outcome = Outcome({}, [], error)
            except MemoryError:
                outcome = Outcome({}, [], FieldfoldError("out of memory; try a smaller job"))
        _print(outcome, list(dict.fromkeys(str(item.message) for item in caught)), as_json)

    as_json = inspect.Parameter(
        "as_json",
        inspect.Parameter.KEYWORD_ONLY,
        default=False,
        annotation=Annotated[bool, typer.Option("--json", help="Print the result as JSON.")],
    )
    parameters = [*own.values(), *shared.values(), as_json]
    command.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in parameters]
    )
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    summary, _, example = inspect.cleandoc(run.__doc__ or "").partition("\n\nExample:")
    # A backspace keeps the lines of a paragraph as they are.
    app.command(name, help=summary, epilog=f"\b\nExample:{example}")(command)


@contextmanager
def _progress() -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.text import Text

    status = Console(stderr=True).status("starting")

    def show(stage: str) -> None:
        status.update(Text(_printable(stage)))
        (status.start if stage else status.stop)()

    with status, listening(show):
        yield


def _print(outcome: Outcome, cautions: list[str], as_json: bool) -> None:
    if outcome.facts:
        if as_json:
            print(json.dumps(_finite(outcome.facts | {"warnings": cautions}), indent=2))
        else:
            width = max(len(label) for label, _ in outcome.rows)
            for label, value in outcome.rows:
                _say(f"{label:<{width}}  {value}", sys.stdout)
        for caution in cautions:
            _say(f"warning: {caution}", sys.stderr)
    if outcome.failure is not None:
        message = f"error: {outcome.failure}"
        for line in message.split("\n") if isinstance(outcome.failure, SolverError) else [message]:
            _say(line, sys.stderr)
        raise typer.Exit(outcome.failure.exit_status)


def _say(line: str, stream: TextIO) -> None:
    encoding = stream.encoding or "ascii"
    text = _printable(line).encode(encoding, "backslashreplace").decode(encoding)
    print(text, file=stream, flush=True)


def _printable(text: str) -> str:
    """Names and comments from files, with nothing left in them that a terminal would obey."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def _finite(value: Any) -> Any:
    """JSON has no infinity or NaN, so they become null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
