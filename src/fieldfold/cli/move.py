"""`fieldfold move`."""

import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fieldfold.cli.options import Force, Output, Reading, Step, parsed
from fieldfold.cli.runner import Outcome
from fieldfold.errors import InputError


def run(
    source: Annotated[Path, Argument(metavar="IN")],
    output: Output,
    reading: Reading,
    rotate: Annotated[
        str | None,
        Option(metavar="A,B,C", help="Turn by C degrees about z, then B about y, then A about z."),
    ] = None,
    translate: Annotated[
        str | None, Option(metavar="X,Y,Z", help="Shift after any turn, like 0,0,150mm.")
    ] = None,
    step: Step = None,
    force: Force = False,
) -> Outcome:
    """Turn an antenna about the origin, shift it, or both.

    Example:
      fieldfold move horn.fold --rotate 0,90,0 --translate 0,0,150mm -o mounted.fold
    """
    from fieldfold.api.move import move
    from fieldfold.cli.written import written
    from fieldfold.fields.units import parse_angle, parse_point

    data = move(
        source,
        output,
        rotate=parsed("--rotate", rotate, _euler_angles),
        translate=parsed("--translate", translate, parse_point),
        step=parsed("--step", step, parse_angle),
        overwrite=force,
        **reading,
    )
    return written(data, output)


def _euler_angles(text: str) -> list[float]:
    from fieldfold.fields.units import parse_angle

    if len(words := text.split(",")) != 3:
        raise InputError(f"{text!r} is not three angles; write them in degrees, like 0,90,0")
    return [math.remainder(parse_angle(word), 2 * math.pi) for word in words]
