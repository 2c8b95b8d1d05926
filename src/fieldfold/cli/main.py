"""The `fieldfold` command. It imports next to nothing until Ctrl-C is taken care of."""

import io
import sys
from typing import Any

from fieldfold.cli.stopping import run_stoppable


def main() -> None:
    """Run the command line."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        # On Windows a pipe or a file has the encoding of the locale, which lacks most letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    run_stoppable(lambda: _make_app(sys.argv[1:])(prog_name="fieldfold"))


def _make_app(*words: list[str]) -> Any:
    from fieldfold.cli.commands import make_app

    return make_app(*words)


def __getattr__(name: str) -> Any:
    """`app`, the Typer application with all its options, is made on first use."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return globals().setdefault("app", _make_app())
