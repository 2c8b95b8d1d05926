"""`fieldfold scatter`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from fieldfold.cli.options import Force, parsed
from fieldfold.cli.runner import Outcome
from fieldfold.errors import InputError

if TYPE_CHECKING:
    from fieldfold.fields.results.contour_currents import Currents

_MOST_NODES_SHOWN = 8


def run(
    shape: Annotated[
        str,
        Argument(
            metavar="SHAPE",
            help="circle:RADIUS, warhead:RADIUS[,LENGTH], ship:LENGTH, or a CSV polygon in metres.",
        ),
    ],
    frequency: Annotated[str, Option(metavar="F", help="Like 3GHz.")],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="The currents: .npz or .csv.")
    ] = None,
    at: Annotated[
        list[str] | None,
        Option(metavar="X,Y", help="A point on the contour. Repeat it. By default, every node."),
    ] = None,
    more_points: Annotated[list[str] | None, Argument(metavar="[X,Y]...", hidden=True)] = None,
    angles: Annotated[
        str, Option(metavar="DEG", help="Where the wave comes from, anticlockwise from +x.")
    ] = "0:359:1",
    around: Annotated[
        str | None,
        Option(metavar="LENGTH", help="Add the nodes this far along the contour from each point."),
    ] = None,
    echo: Annotated[
        Path | None, Option(metavar="FILE", help="Write the echo width: .npz or .csv.")
    ] = None,
    observe: Annotated[
        str | None, Option(metavar="DEG", help="Receiver angles, for a bistatic echo width.")
    ] = None,
    method: Annotated[
        str,
        Option(metavar="M", help="fmm, direct, dense, dbe or cs; default is one of the first two."),
    ] = "default",
    density: Annotated[
        float | None, Option(metavar="N", help="Nodes a wavelength; by default 10.")
    ] = None,
    segments: Annotated[
        int | None, Option(metavar="N", help="Nodes in all, instead of --density.")
    ] = None,
    max_iterations: Annotated[int | None, Option(metavar="N", help="For fmm.")] = None,
    rows: Annotated[
        str | None, Option(metavar="SHARE", help="For dbe and cs: M/N; by default 20%.")
    ] = None,
    mixtures: Annotated[
        int | None, Option(metavar="N", help="For cs: random sums of the waves; by default 20.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="For the random choices of cs.")] = 0,
    length_unit: Annotated[
        str | None, Option(metavar="UNIT", help="Of a polygon whose titles state none.")
    ] = None,
    force: Force = False,
) -> Outcome:
    """Find the current that a 1 V/m TM plane wave induces on a conducting 2-D contour.

    Example:
      fieldfold scatter circle:3m --frequency 10GHz --at 3,0 --at 0,3 -o currents.npz
      fieldfold scatter hull.csv --frequency 1GHz --angles 0:180:0.5 --echo echo.csv
    """
    from fieldfold.api.scatter import scatter
    from fieldfold.fields.units import (
        parse_angles,
        parse_frequency,
        parse_length,
        parse_plane_point,
        parse_share,
    )

    if output is None and echo is None:
        raise InputError("give -o FILE for the currents, --echo FILE for the echo width, or both")
    if observe is not None and echo is None:
        raise InputError("--observe needs --echo FILE, to write the echo width to")
    if more_points and len(at or ()) != 1:
        raise InputError(f"unexpected argument {more_points[0]!r}; put --at before each point")
    points = [parsed("--at", text, parse_plane_point) for text in (at or []) + (more_points or [])]
    options: dict[str, Any] = {
        "frequency": parsed("--frequency", frequency, parse_frequency),
        "at": points or None,
        "angles": parsed("--angles", angles, parse_angles),
        "around": parsed("--around", around, parse_length),
        "observe": parsed("--observe", observe, parse_angles),
        "rows": parsed("--rows", rows, parse_share),
    }
    result = scatter(
        shape, output, echo=echo or False, method=method, density=density, segments=segments,
        max_iterations=max_iterations, mixtures=mixtures, seed=seed, length_unit=length_unit,
        overwrite=force, **options,
    )  # fmt: skip
    return _outcome(result, output, echo)


def _outcome(result: "Currents", output: Path | None, echo: Path | None) -> Outcome:
    from fieldfold.scatter2d.boundary import format_point

    facts = {
        "output": output and str(output),
        "echo_output": echo and str(echo),
        "method": result.method,
        "frequency_hz": result.frequency,
        "segments": result.segments,
        "nodes": len(result.x),
        "corner_nodes": int(result.at_corner.sum()),
        "angles": len(result.angles),
        "iterations": result.iterations,
        "residual": result.residual,
        "error": result.error,
    }
    rows = [("wrote", str(path)) for path in (output, echo) if path]
    steps = f", {result.iterations:,} iterations" if result.iterations else ""
    rows += [("method", result.method + steps), ("segments", f"{result.segments:,}")]
    if len(result.x) <= _MOST_NODES_SHOWN:
        facts |= {"x_m": result.x.tolist(), "y_m": result.y.tolist()}
        rows += [("node", format_point(place)) for place in result.x + 1j * result.y]
    else:
        rows.append(("nodes", f"{len(result.x):,}"))
    if corners := int(result.at_corner.sum()):
        rows.append(("at corners", f"{corners:,} of these, where the current depends on the mesh"))
    rows.append(("angles", f"{len(result.angles):,}"))
    if result.residual is not None:
        unused = " on unused rows" if result.error is not None else ""
        rows.append(("residual", f"{result.residual:.2g}{unused}"))
    if result.error is not None:
        rows.append(("error", f"{result.error:.3%} against the default method"))
    return Outcome(facts, rows)
