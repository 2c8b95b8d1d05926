"""Running a command: progress, warnings, errors, and its result as text or JSON."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TextIO

import typer

from fieldfold.errors import FieldfoldError, FieldfoldWarning, SolverError
from fieldfold.parameters import naming_flags
from fieldfold.progress import listening

Rows = list[tuple[str, str]]


@dataclass(frozen=True)
class Outcome:
    """What a command found: `facts` for --json and `rows` of a label and a value for people.

    A `failure` is reported after them, and sets the exit status.
    """

    facts: dict[str, Any]
    rows: Rows
    failure: FieldfoldError | None = None


def run_command(run: Callable[[], Outcome], *, as_json: bool) -> None:
    """Call `run`, during which messages name flags, and print what came of it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FieldfoldWarning)
        try:
            with _progress(), naming_flags():
                outcome = run()
        except FieldfoldError as error:
            outcome = Outcome({}, [], error)
        except MemoryError:
            outcome = Outcome({}, [], FieldfoldError("out of memory; try a smaller job"))
    _print(outcome, list(dict.fromkeys(str(item.message) for item in caught)), as_json)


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


def _print(outcome: Outcome, warning_texts: list[str], as_json: bool) -> None:
    if outcome.facts:
        if as_json:
            from fieldfold.api.arguments.outputs import to_json

            print(to_json(outcome.facts | {"warnings": warning_texts}))
        else:
            width = max(len(label) for label, _ in outcome.rows)
            for label, value in outcome.rows:
                _say(f"{label:<{width}}  {value}", sys.stdout)
        for text in warning_texts:
            _say(f"warning: {text}", sys.stderr)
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
