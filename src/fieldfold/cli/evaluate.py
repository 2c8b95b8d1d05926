"""`fieldfold eval`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fieldfold.cli.options import Angles, Force, Output, Reading, Step, parsed
from fieldfold.cli.runner import Outcome


def run(
    model: Annotated[Path, Argument(metavar="MODEL", help="A .fold or .sph file.")],
    output: Output,
    reading: Reading,
    like: Annotated[
        Path | None,
        Option(metavar="FILE", help="Take this file's frequencies, directions and radius."),
    ] = None,
    step: Step = None,
    theta: Angles = None,
    phi: Angles = None,
    all_components: Annotated[
        bool, Option("--all-components", help="Add radial E and all of H.")
    ] = False,
    rcs: Annotated[
        bool, Option("--rcs", help="Write the radar cross section in dBsm, as .npz or .csv.")
    ] = False,
    incident: Annotated[
        float, Option(metavar="V/m", help="With --rcs, the incident wave's peak amplitude.")
    ] = 1.0,
    force: Force = False,
) -> Outcome:
    """Give the field at any direction, radius and frequency.

    By default: the far field at the data's frequencies, on a grid fine enough to hold it.

    Example:
      fieldfold eval horn.fold --frequency 9.43GHz --radius 2m --step 2 -o near.csv
      fieldfold eval horn.fold --like horn.ffs -o again.ffs
    """
    from fieldfold.api.evaluate import evaluate
    from fieldfold.cli.written import written
    from fieldfold.fields.units import parse_angle, parse_angles

    result = evaluate(
        model,
        output,
        like=like,
        theta=parsed("--theta", theta, parse_angles),
        phi=parsed("--phi", phi, parse_angles),
        step=parsed("--step", step, parse_angle),
        grid=True,
        all_components=all_components,
        rcs=rcs,
        incident=incident,
        overwrite=force,
        **reading,
    )
    return written(result, output)
