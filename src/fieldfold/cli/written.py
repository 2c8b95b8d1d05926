"""Before and after a command writes a file."""

from pathlib import Path

from fieldfold.api.info import info
from fieldfold.api.sources import Data
from fieldfold.cli.runner import Outcome
from fieldfold.errors import InputError
from fieldfold.files import check_output
from fieldfold.reports.wording import rows_of


def check_model_output(output: Path, force: bool) -> None:
    """Refuse, before the work, a place or a name that a model cannot take."""
    check_output(output, overwrite=force)
    if output.suffix.lower() != ".fold":
        raise InputError(f"{output}: the name of a model must end in .fold")


def written(data: Data, output: Path) -> Outcome:
    """The facts of `info` about what is now in `output`."""
    facts = {"output": str(output), "bytes": output.stat().st_size} | info(data, figures="none")
    return Outcome(facts, [("wrote", str(output)), *rows_of(facts)])
