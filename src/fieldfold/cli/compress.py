"""`fieldfold compress`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fieldfold.cli.options import Degree, Force, Method, ModelOutput, Origin, Reading, parsed
from fieldfold.cli.runner import Outcome


def run(
    inputs: Annotated[
        list[Path],
        Argument(metavar="IN", help="Samples or coefficients: one antenna, in any files."),
    ],
    output: ModelOutput,
    reading: Reading,
    tol: Annotated[
        str | None,
        Option(
            metavar="T",
            help="The relative L2 error at the worst frequency, like -40dB, 1% or 0.01. By "
            "default -40dB or the data's own floor, whichever is higher.",
        ),
    ] = None,
    method: Method = "default",
    degree: Degree = None,
    origin: Origin = None,
    force: Force = False,
) -> Outcome:
    """Make a small .fold model of verified error.

    Example:
      fieldfold compress horn.ffs -o horn.fold --tol -40dB
      fieldfold compress horn.cut --frequency 8GHz:12GHz:21 -o horn.fold
    """
    from fieldfold.api.sources import read_all
    from fieldfold.cli.written import check_model_output, written
    from fieldfold.compression.compress import compress
    from fieldfold.fields.units import parse_point, parse_tolerance

    tolerance, point = (
        parsed("--tol", tol, parse_tolerance),
        parsed("--origin", origin, parse_point),
    )
    check_model_output(output, force)
    model = compress(
        read_all(inputs, **reading), tolerance, method=method, degree=degree, origin=point
    )
    model.save(output, overwrite=force)
    return written(model, output)
