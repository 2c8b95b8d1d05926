"""`fieldfold recover`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fieldfold.cli.options import Degree, Force, ModelOutput, Reading
from fieldfold.cli.runner import Outcome


def run(
    scan: Annotated[Path, Argument(metavar="SCAN", help="NaN marks what was not measured.")],
    output: ModelOutput,
    reading: Reading,
    degree: Degree = None,
    probe: Annotated[
        Path | None, Option(metavar="FILE", help="The probe's pattern; by default, a dipole.")
    ] = None,
    method: Annotated[
        str, Option(metavar="M", help="default, or the paper's ibos, jbos, mmv or lowrank.")
    ] = "default",
    tol: Annotated[
        str | None, Option(metavar="T", help="Write nothing if the estimated error is above this.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", min=0, help="Picks the held-out values.")] = 0,
    force: Force = False,
) -> Outcome:
    """Make a model from a full, truncated or sparse scan.

    Example:
      fieldfold recover scan.npz --degree 20 --probe waveguide.ffs -o horn.fold
    """
    from fieldfold.cli.written import check_model_output, written
    from fieldfold.tasks.recover import recover

    check_model_output(output, force)
    model = recover(
        scan, degree=degree, probe=probe, method=method, tolerance=tol, seed=seed, **reading
    )
    model.save(output, overwrite=force)
    return written(model, output)
