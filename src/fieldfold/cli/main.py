"""The `fieldfold` command. It imports next to nothing until Ctrl-C is taken care of."""

from typing import Any

from fieldfold.cli.stopping import run_stoppable


def main() -> None:
    """Run the command line."""
    run_stoppable(lambda: __getattr__("app")(prog_name="fieldfold"))


def __getattr__(name: str) -> Any:
    """`app`, the Typer application, is made on first use."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from fieldfold.cli.commands import app

    return app
