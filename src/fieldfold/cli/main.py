"""The `fieldfold` command."""

import signal
import sys
from typing import Annotated

import typer

from fieldfold.cli import (
    compare,
    compress,
    convert,
    demo,
    evaluate,
    fill,
    info,
    move,
    plan,
    propagate,
    recover,
    scatter,
    sweep,
)
from fieldfold.cli.runner import register
from fieldfold.version import __version__

app = typer.Typer(
    help="Measure fewer samples, store fewer bytes, get the field anywhere.",
    epilog="Start with: fieldfold demo",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
register(app, "demo", demo.run)
register(app, "compress", compress.run)
register(app, "eval", evaluate.run)
register(app, "info", info.run)
register(app, "convert", convert.run)
register(app, "compare", compare.run)
register(app, "sweep", sweep.run)
register(app, "plan", plan.run)
register(app, "recover", recover.run)
register(app, "move", move.run)
register(app, "fill", fill.run)
register(app, "propagate", propagate.run)
register(app, "scatter", scatter.run)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"fieldfold {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the release.")
    ] = False,
) -> None:
    """Options that come before the command."""


def main() -> None:
    """Run the command line."""
    # As an exception, a request to stop removes a half-written output on its way out.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    app(prog_name="fieldfold")
