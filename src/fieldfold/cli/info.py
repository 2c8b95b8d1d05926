"""`fieldfold info`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from fieldfold.cli.options import Reading
from fieldfold.cli.runner import Outcome


def run(file: Annotated[Path, Argument(metavar="FILE")], reading: Reading) -> Outcome:
    """Say what a file holds, in any format.

    Example:
      fieldfold info horn.ffs
    """
    from fieldfold.cli.wording import rows_of
    from fieldfold.tasks.info import info

    facts = info(file, **reading)
    return Outcome(facts, rows_of(facts))
