"""`fieldfold report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fieldfold.cli.options import Force, Reading
from fieldfold.cli.polarisation import Basis, CoPolar, co_polar_of
from fieldfold.cli.runner import Outcome


def run(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A model, coefficients, or samples on a sphere.")
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="R.html", help="The page to write.")],
    reading: Reading,
    reference: Annotated[
        Path | None, Option(metavar="FILE", help="A field against which to show the error.")
    ] = None,
    basis: Basis = None,
    co_polar: CoPolar = None,
    title: Annotated[str | None, Option(metavar="TEXT", help="By default, FILE's name.")] = None,
    force: Force = False,
) -> Outcome:
    """Write one offline HTML page: pattern, cuts and figures over frequency.

    --frequency picks the slider's stops; by default they are up to 101 of the file's own.

    Example:
      fieldfold report horn.fold -o horn.html
      fieldfold report horn.fold --reference horn.ffs --frequency 8GHz:12GHz:41 -o horn.html
    """
    from fieldfold.api.report import report

    figures = report(
        file, output, basis=basis, co_polar=co_polar_of(co_polar), reference=reference,
        title=title, overwrite=force, **reading,
    )  # fmt: skip
    size, count = output.stat().st_size, len(figures.frequency)
    facts = {"output": str(output), "bytes": size, "figures": figures.as_dict()}
    rows = [("wrote", str(output)), ("size", f"{size:,} bytes"), ("frequencies", f"{count:,}")]
    return Outcome(facts, rows)
