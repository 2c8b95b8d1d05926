"""`fieldfold plot`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fieldfold.cli.options import Force, Reading, parsed
from fieldfold.cli.polarisation import Basis, CoPolar, co_polar_of
from fieldfold.cli.runner import Outcome


def run(
    file: Annotated[
        Path, Argument(metavar="FILE", help="Any file that fieldfold reads or writes.")
    ],
    output: Annotated[
        Path, Option("--output", "-o", metavar="FIG", help="The picture: .png, .svg or .pdf.")
    ],
    reading: Reading,
    kind: Annotated[
        str | None,
        Option(
            metavar="K",
            help="overview, cuts, map, 3d, band, spectrum, modes, error, convergence, positions, "
            "scan, error-bars, currents or echo; by default, chosen from the file.",
        ),
    ] = None,
    index: Annotated[
        int | None, Option(metavar="N", help="Pick a frequency by its place, counted from 0.")
    ] = None,
    reference: Annotated[
        Path | None, Option(metavar="FILE", help="For error and cuts: the field to compare with.")
    ] = None,
    tol: Annotated[
        str | None, Option(metavar="T", help="For error: mark this; by default, the model's own.")
    ] = None,
    basis: Basis = None,
    co_polar: CoPolar = None,
    component: Annotated[
        str | None,
        Option(metavar="C", help="total, co, cross, theta, phi, x, y, rhcp, lhcp; j, m, j_x..."),
    ] = None,
    phi: Annotated[
        str | None, Option(metavar="DEG", help="For cuts: the planes, like 0,45,90.")
    ] = None,
    theta: Annotated[
        str | None, Option(metavar="DEG", help="For cuts: cones instead of planes, like 90.")
    ] = None,
    theta_max: Annotated[
        str | None, Option(metavar="DEG", help="Show only what is this near to +z.")
    ] = None,
    polar: Annotated[
        bool | None, Option("--polar/--no-polar", help="Round axes for cuts; a map seen from +z.")
    ] = None,
    phase: Annotated[bool, Option("--phase", help="Show the phase instead of the level.")] = False,
    relative: Annotated[bool, Option("--relative", help="Give levels below the peak.")] = False,
    dynamic_range: Annotated[
        str | None, Option("--range", metavar="DB", help="How far below the peak, like 60dB.")
    ] = None,
    rcs: Annotated[bool, Option("--rcs", help="Show the radar cross section in dBsm.")] = False,
    incident: Annotated[
        float | None, Option(metavar="V/m", help="With --rcs, the incident wave's peak amplitude.")
    ] = None,
    at: Annotated[
        list[str] | None,
        Option(metavar="X,Y", help="For 2-D currents: the node nearest to here. Repeat it."),
    ] = None,
    angles: Annotated[
        str | None, Option(metavar="DEG", help="For 2-D currents and echo width: which waves.")
    ] = None,
    raw: Annotated[
        bool, Option("--raw", help="For equivalent currents: keep the part that does not radiate.")
    ] = False,
    title: Annotated[str | None, Option(metavar="TEXT", help="By default, FILE's name.")] = None,
    dpi: Annotated[int, Option(metavar="N", help="Pixels an inch.")] = 150,
    force: Force = False,
) -> Outcome:
    """Draw a pattern, model, scan, plan or currents.

    --frequency picks the frequency to show; by default it is the middle one. --radius gives a
    model's near field, and --radius far the far field of a near one.

    Example:
      fieldfold plot horn.fold -o horn.png
      fieldfold plot horn.fold --kind cuts --phi 0,45,90 --frequency 9.4GHz -o cuts.svg
      fieldfold plot horn.fold --reference horn.ffs -o error.pdf
    """
    from fieldfold.api.plot import picture
    from fieldfold.fields.units import (
        parse_angle,
        parse_angles,
        parse_level,
        parse_plane_point,
        parse_tolerance,
    )

    options = reading | {
        "index": index,
        "reference": reference,
        "tolerance": parsed("--tol", tol, parse_tolerance),
        "basis": basis,
        "co_polar": co_polar_of(co_polar),
        "component": component,
        "phi": parsed("--phi", phi, parse_angles),
        "theta": parsed("--theta", theta, parse_angles),
        "theta_max": parsed("--theta-max", theta_max, parse_angle),
        "polar": polar,
        "phase": phase,
        "relative": relative,
        "dynamic_range": parsed("--range", dynamic_range, parse_level),
        "raw": raw,
        "rcs": rcs,
        "incident": incident,
        "at": [parsed("--at", text, parse_plane_point) for text in at or ()] or None,
        "angles": parsed("--angles", angles, parse_angles),
    }
    drawn = picture(file, kind, title, None, output, dpi, force, options)
    facts = {"output": str(output), "bytes": output.stat().st_size, "kind": drawn.kind}
    return Outcome(facts, [("wrote", str(output)), ("kind", drawn.kind)])
