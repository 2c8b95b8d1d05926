"""`fieldfold recover`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fieldfold.cli.options import Degree, Force, ModelOutput, Reading, parsed
from fieldfold.cli.runner import Outcome
from fieldfold.cli.surfaces import Cell, DynamicRange, MeshUnit, Rom, SurfaceList


def run(
    scan: Annotated[Path, Argument(metavar="SCAN", help="NaN marks what was not measured.")],
    output: ModelOutput,
    reading: Reading,
    degree: Degree = None,
    surface: SurfaceList = None,
    probe: Annotated[
        Path | None, Option(metavar="FILE", help="The probe's pattern; by default, a dipole.")
    ] = None,
    method: Annotated[
        str,
        Option(metavar="M", help="default; ibos, jbos, mmv or lowrank; for a plane, svd or rsvd."),
    ] = "default",
    tol: Annotated[
        str | None, Option(metavar="T", help="Write nothing if the estimated error is above this.")
    ] = None,
    currents: Annotated[
        Path | None, Option(metavar="FILE", help="Write the surface's currents, as .npz or .csv.")
    ] = None,
    rom: Rom = None,
    mesh_unit: MeshUnit = None,
    cell: Cell = None,
    dynamic_range: DynamicRange = None,
    seed: Annotated[int, Option(metavar="N", min=0, help="Picks the held-out values.")] = 0,
    force: Force = False,
) -> Outcome:
    """Make a model from a full, truncated or sparse scan.

    Example:
      fieldfold recover scan.npz --degree 20 --probe waveguide.ffs -o horn.fold
      fieldfold recover scan.npz --surface plane:120x120mm --currents j.npz -o array.fold
    """
    from fieldfold.api.recover import recover
    from fieldfold.cli.written import check_model_output, written
    from fieldfold.fields.units import parse_length

    check_model_output(output, force)
    model = recover(
        scan, degree=degree, surface=surface or None, probe=probe, method=method, tolerance=tol,
        rom=rom, mesh_unit=mesh_unit, cell=parsed("--cell", cell, parse_length),
        dynamic_range=dynamic_range, currents=currents, overwrite=force, seed=seed, **reading,
    )  # fmt: skip
    model.save(output, overwrite=force)
    outcome = written(model, output)
    if currents is not None:
        outcome.facts["currents"] = str(currents)
        outcome.rows.insert(1, ("currents", str(currents)))
    return outcome
