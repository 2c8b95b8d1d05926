"""`fieldfold plan`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from fieldfold.cli.options import Force, Output, Reading, parsed
from fieldfold.cli.runner import Outcome
from fieldfold.cli.surfaces import Cell, DynamicRange, MeshUnit, Rom, SurfaceList


def run(
    output: Output,
    reading: Reading,
    degree: Annotated[
        int | None, Option(metavar="N", help="The antenna's, about k a + 10 for a radius a.")
    ] = None,
    surface: SurfaceList = None,
    like: Annotated[
        Path | None, Option(metavar="FILE", help="Choose from this file's positions.")
    ] = None,
    count: Annotated[
        int | None,
        Option(
            metavar="K", help="This many positions; by default, a full grid or a surface's few."
        ),
    ] = None,
    density: Annotated[
        str | None,
        Option(metavar="D", help="Like 5%: other positions at each frequency, this share in all."),
    ] = None,
    theta_min: Annotated[str | None, Option(metavar="DEG", help="The positioner's limit.")] = None,
    theta_max: Annotated[
        str | None, Option(metavar="DEG", help="The other limit; for a lone plane, 90 by default.")
    ] = None,
    method: Annotated[
        str | None, Option(metavar="M", help="default; for a plane, the paper's svd or rsvd.")
    ] = None,
    dynamic_range: DynamicRange = None,
    cell: Cell = None,
    mesh_unit: MeshUnit = None,
    save_rom: Annotated[
        Path | None, Option(metavar="FILE", help="Keep the surface's basis, as .npz.")
    ] = None,
    rom: Rom = None,
    seed: Annotated[int, Option(metavar="N", min=0, help="For --density and --surface.")] = 0,
    force: Force = False,
) -> Outcome:
    """Say where to measure, in an order of short travel.

    Example:
      fieldfold plan --degree 20 --count 300 --theta-max 160 -o plan.csv
      fieldfold plan --degree 20 --density 5% --frequency 8GHz:12GHz:200 -o plan.npz
      fieldfold plan --surface box:80x60x120mm --frequency 10GHz --radius 2m -o plan.csv
    """
    from fieldfold.api.plan import plan
    from fieldfold.fields.units import parse_angle, parse_length, parse_share

    limits = None
    if theta_min is not None or theta_max is not None:
        limits = parse_angle(theta_min or "0"), parsed("--theta-max", theta_max, parse_angle)
    result = plan(
        degree, surface=surface or None, like=like, count=count,
        density=parsed("--density", density, parse_share), theta_range=limits, method=method,
        dynamic_range=dynamic_range, cell=parsed("--cell", cell, parse_length), mesh_unit=mesh_unit,
        rom=rom, save_rom=save_rom, seed=seed, output=output, overwrite=force, **reading,
    )  # fmt: skip
    facts = result.summary()
    rows = [("wrote", str(path)) for path in (output, save_rom) if path is not None]
    if result.order:
        rows.append(("modes", f"{result.order:,}, with condition number {result.condition:.3g}"))
        rows.append(
            ("theta", f"{result.theta_deg.min():.0f} to {result.theta_deg.max():.0f} degrees")
        )
    for name in ("positions", "values"):
        own, classical = facts[name], facts[f"classical_{name}"]
        rows.append((name, f"{own:,}: {own / classical:.1%} of the classical scan's {classical:,}"))
    rows.append(("travel", f"{facts['travel_deg']:,.0f} degrees"))
    return Outcome({"output": str(output), **facts}, rows)
