"""`fieldfold sweep`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from fieldfold.cli.options import Degree, Force, Method, ModelOutput, Origin, Reading, parsed
from fieldfold.cli.runner import Outcome
from fieldfold.cli.workers import Scheduler


def run(
    band: Annotated[str, Option(metavar="F1:F2", help="Like 300MHz:700MHz.")],
    output: ModelOutput,
    reading: Reading,
    nec: Annotated[Path | None, Option(metavar="DECK", help="Run nec2c on this deck.")] = None,
    command: Annotated[
        str | None,
        Option(
            "--run",
            metavar="COMMAND",
            help="Run this, with no shell. It gets {frequency} in Hz, and writes {output}.",
        ),
    ] = None,
    manual: Annotated[
        bool, Option("--manual", help="Be the solver: you are told which frequency to run.")
    ] = False,
    tol: Annotated[
        str, Option(metavar="T", help="The relative L2 error anywhere in the band.")
    ] = "-40dB",
    method: Method = "default",
    jobs: Annotated[int, Option(metavar="N", help="How many solves run at a time.")] = 1,
    scheduler: Scheduler = None,
    timeout: Annotated[
        str | None, Option(metavar="TIME", help="For each solve, like 90, 30min or 2h.")
    ] = None,
    max_solves: Annotated[int, Option(metavar="N", help="Give up after this many.")] = 100,
    extension: Annotated[str, Option(metavar="EXT", help="Of the file {output}.")] = "npz",
    keep: Annotated[
        Path | None, Option(metavar="DIR", help="For finished solves; by default M.fold.solves.")
    ] = None,
    label: Annotated[
        str, Option(metavar="TEXT", help="With --manual, names the antenna whose solves are kept.")
    ] = "",
    degree: Degree = None,
    origin: Origin = None,
    force: Force = False,
) -> Outcome:
    """Make a model of a band from a handful of solver runs.

    Every finished solve is kept, and the same command resumes a sweep that failed or was stopped.

    Example:
      fieldfold sweep --band 300MHz:700MHz --nec lpda.nec --tol -40dB -o lpda.fold
      fieldfold sweep --band 4GHz:6GHz --run 'python solve.py {frequency} {output}' -o horn.fold
    """
    from fieldfold.api.sweep import sweep
    from fieldfold.cli.written import check_model_output, written
    from fieldfold.fields.units import parse_band, parse_duration, parse_point

    check_model_output(output, force)
    model = sweep(
        None, parsed("--band", band, parse_band), tol,
        nec=nec, run=command, manual=manual, output=output, keep=keep, label=label, method=method,
        jobs=jobs, timeout=parsed("--timeout", timeout, parse_duration), max_solves=max_solves,
        extension=extension, degree=degree, origin=parsed("--origin", origin, parse_point),
        scheduler=scheduler, overwrite=force, **reading,
    )  # fmt: skip
    return written(model, output)
