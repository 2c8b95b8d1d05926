"""`fieldfold batch`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from fieldfold.cli.options import Degree, Origin, Reading, parsed
from fieldfold.cli.runner import Outcome
from fieldfold.cli.surfaces import Cell, DynamicRange, MeshUnit, Rom, SurfaceList
from fieldfold.cli.workers import Scheduler
from fieldfold.errors import AccuracyError, FieldfoldError, InputError

if TYPE_CHECKING:
    from fieldfold.batches.summary import BatchSummary


def run(
    command: Annotated[str, Argument(metavar="compress|recover", help="What to do with each.")],
    inputs: Annotated[
        list[Path], Argument(metavar="IN", help="Files, or folders of them: each is one antenna.")
    ],
    output: Annotated[
        Path, Option("--output", "-o", metavar="DIR", help="For the models and summary.csv.")
    ],
    reading: Reading,
    jobs: Annotated[
        int | None,
        Option(metavar="N", help="How many files run at a time; by default, one for each core."),
    ] = None,
    scheduler: Scheduler = None,
    tol: Annotated[
        str | None, Option(metavar="T", help="Like -40dB, 1% or 0.01, as in compress or recover.")
    ] = None,
    method: Annotated[
        str, Option(metavar="M", help="One of those of compress or recover.")
    ] = "default",
    degree: Degree = None,
    origin: Origin = None,
    probe: Annotated[
        Path | None, Option(metavar="FILE", help="For recover: the probe's pattern.")
    ] = None,
    surface: SurfaceList = None,
    rom: Rom = None,
    mesh_unit: MeshUnit = None,
    cell: Cell = None,
    dynamic_range: DynamicRange = None,
    seed: Annotated[
        int, Option(metavar="N", min=0, help="For recover: picks the held-out values.")
    ] = 0,
    force: Annotated[
        bool, Option("--force", help="Replace every output that exists, finished or not.")
    ] = False,
) -> Outcome:
    """Compress or recover many files, each to a model of its own.

    A file that fails stops no other. The same command again does only what is missing or stale.

    Example:
      fieldfold batch compress elements/ -o models --tol -40dB
      fieldfold batch recover scans/*.npz -o models --degree 20 --scheduler tcp://head-node:8786
    """
    from fieldfold.api.batch import batch
    from fieldfold.fields.units import parse_length, parse_point, parse_tolerance

    summary = batch(
        command, inputs, output, jobs=jobs, scheduler=scheduler, overwrite=force,
        tolerance=parsed("--tol", tol, parse_tolerance), method=method, degree=degree,
        origin=parsed("--origin", origin, parse_point), probe=probe, surface=surface or None,
        rom=rom, mesh_unit=mesh_unit, cell=parsed("--cell", cell, parse_length),
        dynamic_range=dynamic_range, seed=seed, **reading,
    )  # fmt: skip
    facts = {
        "output": str(output),
        "table": str(summary.table),
        "made": len(summary.made),
        "skipped": len(summary.skipped),
        "failed": len(summary.failed),
        "seconds": summary.seconds,
        "files": [file.facts() for file in summary.files],
    }
    return Outcome(facts, _rows(summary), _failure(summary))


def _rows(summary: "BatchSummary") -> list[tuple[str, str]]:
    from fieldfold.fields.units import format_decibels

    is_estimate = any(file.estimated_error is not None for file in summary.files)
    columns = "{:<7}  {:>9}  {:>9}  {}".format
    rows = [("input", columns("status", "bytes", "estimate" if is_estimate else "error", "model"))]
    for file in summary.files:
        if file.output is None:
            cause = str(file.failure).removeprefix(f"{file.input}: ")
            rows.append((str(file.input), f"{file.status:<7}  {cause}"))
        else:
            error = format_decibels(file.estimated_error or file.error or 0.0)
            cells = file.status, f"{file.nbytes:,}", error, file.output
            rows.append((str(file.input), columns(*cells)))
        rows += [("", f"warning  {caution}") for caution in file.warnings]
    warned = sum(bool(file.warnings) for file in summary.files)
    counts = f"{summary}{f', {warned:,} with warnings' * bool(warned)}"
    return [*rows, ("in all", f"{counts}, in {summary.seconds:.1f} s; see {summary.table}")]


def _failure(summary: "BatchSummary") -> FieldfoldError | None:
    """Its exit status is the lowest of the files', which is the gravest."""
    if not summary.failed:
        return None
    gravest = min(summary.failed, key=lambda file: file.exit_status)
    kinds = {kind.exit_status: kind for kind in (FieldfoldError, InputError, AccuracyError)}
    return kinds[gravest.exit_status](
        f"{len(summary.failed):,} of {len(summary.files):,} files failed, such as "
        f"{gravest.input}; {summary.table} says why"
    )
