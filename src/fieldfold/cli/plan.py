"""`fieldfold plan`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from fieldfold.cli.options import Force, Output, Reading, parsed
from fieldfold.cli.runner import Outcome


def run(
    output: Output,
    reading: Reading,
    degree: Annotated[
        int | None, Option(metavar="N", help="The antenna's, about k a + 10 for a radius a.")
    ] = None,
    like: Annotated[
        Path | None, Option(metavar="FILE", help="Choose from this file's positions.")
    ] = None,
    count: Annotated[
        int | None, Option(metavar="K", help="This many positions; by default, the full grid.")
    ] = None,
    density: Annotated[
        str | None,
        Option(metavar="D", help="Like 5%: other positions at each frequency, this share in all."),
    ] = None,
    theta_min: Annotated[str, Option(metavar="DEG", help="The positioner's limit.")] = "0",
    theta_max: Annotated[str, Option(metavar="DEG", help="The positioner's limit.")] = "180",
    seed: Annotated[int, Option(metavar="N", min=0, help="For --density.")] = 0,
    force: Force = False,
) -> Outcome:
    """Say where to measure, in an order of short travel.

    Example:
      fieldfold plan --degree 20 --count 300 --theta-max 160 -o plan.csv
      fieldfold plan --degree 20 --density 5% --frequency 8GHz:12GHz:200 -o plan.npz
    """
    from fieldfold.fields.units import parse_angle, parse_share
    from fieldfold.tasks.plan import plan

    limits = parse_angle(theta_min), parse_angle(theta_max)
    facts = plan(
        degree, like=like, count=count, density=parsed("--density", density, parse_share),
        theta_range=limits, seed=seed, output=output, overwrite=force, **reading,
    ).summary()  # fmt: skip
    rows = [("wrote", str(output))]
    for name in ("positions", "values"):
        own, classical = facts[name], facts[f"classical_{name}"]
        rows.append((name, f"{own:,}: {own / classical:.1%} of the classical scan's {classical:,}"))
    rows.append(("travel", f"{facts['travel_deg']:,.0f} degrees"))
    return Outcome({"output": str(output), **facts}, rows)
