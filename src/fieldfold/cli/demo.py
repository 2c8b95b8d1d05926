"""`fieldfold demo`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from fieldfold.cli.options import Force
from fieldfold.cli.runner import Outcome


def run(
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="DIR",
            help="A folder for the example, its model, a picture and a report.",
        ),
    ] = None,
    force: Force = False,
) -> Outcome:
    """Compress a bundled Yagi pattern, and measure the result.

    Example:
      fieldfold demo -o yagi
    """
    from fieldfold.api.demo import demo
    from fieldfold.api.info import info
    from fieldfold.fields.units import decibels, format_decibels
    from fieldfold.reports.wording import rows_of

    result = demo(output, overwrite=force)
    files = [str(path) for path in result.files]
    facts = info(result.model, figures="none") | {
        "unseen_error_db": decibels(result.unseen_error),
        "files": files,
    }
    positions = result.samples.e_theta[0].size
    rows = [
        ("example", f"a Yagi antenna's far field from NEC, in {positions:,} directions"),
        *rows_of(facts),
        ("check", f"{format_decibels(result.unseen_error)} at frequencies that it was not given"),
    ]
    return Outcome(facts, rows + [("wrote", name) for name in files])
