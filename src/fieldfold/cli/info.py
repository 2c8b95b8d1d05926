"""`fieldfold info`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fieldfold.cli.options import Reading
from fieldfold.cli.polarisation import Basis, CoPolar, co_polar_of
from fieldfold.cli.runner import Outcome


def run(
    file: Annotated[Path, Argument(metavar="FILE")],
    reading: Reading,
    figures: Annotated[
        str | None,
        Option(
            metavar="N",
            help="At how many frequencies to give the antenna's figures: a number, all or none.",
        ),
    ] = None,
    basis: Basis = None,
    co_polar: CoPolar = None,
) -> Outcome:
    """Say what a file holds, in any format, and give the antenna's figures.

    Example:
      fieldfold info horn.ffs
      fieldfold info helix.fold --frequency 2.4GHz --co-polar rhcp
    """
    from fieldfold.api.info import info
    from fieldfold.cli.figure_rows import figure_rows
    from fieldfold.reports.wording import rows_of

    count = int(figures) if figures and figures.isdecimal() else figures
    facts = info(file, figures=count, basis=basis, co_polar=co_polar_of(co_polar), **reading)
    is_asked = figures is not None or "frequency" in reading
    return Outcome(facts, rows_of(facts) + figure_rows(facts, in_full=is_asked))
