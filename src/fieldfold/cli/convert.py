"""`fieldfold convert`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from fieldfold.cli.options import Degree, Force, Output, Reading, Step, parsed
from fieldfold.cli.runner import Outcome


def run(
    source: Annotated[Path, Argument(metavar="IN")],
    output: Output,
    reading: Reading,
    degree: Degree = None,
    step: Step = None,
    force: Force = False,
) -> Outcome:
    """Write a file in another format, keeping power and phase.

    Example:
      fieldfold convert horn.ffs -o horn.sph
    """
    from fieldfold.api.convert import convert
    from fieldfold.cli.written import written
    from fieldfold.fields.units import parse_angle

    angle = parsed("--step", step, parse_angle)
    data = convert(source, output, degree=degree, step=angle, overwrite=force, **reading)
    return written(data, output)
