"""`fieldfold compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fieldfold.cli.options import Reading, parsed
from fieldfold.cli.runner import Outcome
from fieldfold.errors import AccuracyError


def run(
    got: Annotated[Path, Argument(metavar="GOT")],
    reference: Annotated[Path, Argument(metavar="REFERENCE")],
    reading: Reading,
    tol: Annotated[
        str | None, Option(metavar="T", help="Exit with status 3 if the error is above this.")
    ] = None,
) -> Outcome:
    """Measure the relative L2 error of one file against another.

    --frequency, --radius and --band hold for both files. Other reading options are for REFERENCE.

    Example:
      fieldfold compare horn.fold horn.ffs --tol -40dB
    """
    from fieldfold.api.compare import compare
    from fieldfold.fields.units import decibels, format_decibels, format_frequency, parse_tolerance

    tolerance = parsed("--tol", tol, parse_tolerance)
    result = compare(got, reference, **reading)
    facts = {
        "error": result.error,
        "error_db": result.error_db,
        "worst_frequency_hz": result.worst_frequency,
        "frequency_hz": result.frequency.tolist(),
        "errors": result.errors.tolist(),
        "values": result.values,
    }
    worst = f"{format_decibels(result.error)} ({result.error:.3g})"
    if result.worst_frequency > 0:
        worst += f" at {format_frequency(result.worst_frequency)}"
    rows = [
        ("worst error", worst),
        ("least error", format_decibels(result.errors.min())),
        ("frequencies", f"{len(result.errors):,}"),
        ("values", f"{result.values:,}"),
    ]
    if result.noise_levels is not None and (level := float(result.noise_levels.max())) >= 0:
        facts["noise_level_db"] = decibels(level)
        rows.insert(2, ("equivalent noise", format_decibels(level)))
    if tolerance is not None and result.error > tolerance:
        return Outcome(
            facts, rows, AccuracyError(f"the error is above {format_decibels(tolerance)}")
        )
    return Outcome(facts, rows)
