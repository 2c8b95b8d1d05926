"""The list of commands."""

from typing import Annotated

import typer

from fieldfold.cli import (
    batch,
    compare,
    compress,
    convert,
    demo,
    evaluate,
    fill,
    info,
    move,
    plan,
    plot,
    propagate,
    recover,
    report,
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
register(app, "plot", plot.run)
register(app, "report", report.run)
register(app, "batch", batch.run)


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
