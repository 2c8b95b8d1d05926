"""`fieldfold propagate`."""

import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fieldfold.cli.options import Angles, Force, Output, Reading, parsed
from fieldfold.cli.runner import Outcome


def run(
    scan: Annotated[Path, Argument(metavar="SCAN", help="A whole planar scan on an even grid.")],
    output: Output,
    reading: Reading,
    to: Annotated[
        str, Option(metavar="far|aperture|Z", help="The far field, or a plane, like 150mm.")
    ] = "far",
    theta: Angles = None,
    phi: Angles = None,
    probe: Annotated[
        str | None,
        Option(metavar="P", help="Correct for WR90, waveguide:22.86mm,10.16mm or a pattern file."),
    ] = None,
    distance: Annotated[
        str | None,
        Option(metavar="D", help="From the antenna to the scan; by default, the scan's z."),
    ] = None,
    aperture: Annotated[
        str | None,
        Option(metavar="X[,Y]", help="The antenna's size; by default, found from the scan."),
    ] = None,
    allow_coarse: Annotated[
        bool, Option("--allow-coarse", help="Take a step above half a wavelength.")
    ] = False,
    plain: Annotated[
        bool, Option("--plain", help="Take the field beyond the scan's edge as zero.")
    ] = False,
    force: Force = False,
) -> Outcome:
    """Take a planar scan to the far field or another plane.

    By default the far field is given out to its valid angle.

    Example:
      fieldfold propagate scan.csv --to far --probe WR90 -o far.cut
      fieldfold propagate scan.csv --to aperture -o aperture.npz
    """
    from fieldfold.api.propagate import propagate
    from fieldfold.cli.written import written
    from fieldfold.fields.units import decibels, format_decibels, parse_angles, parse_length
    from fieldfold.measurement.planar.transform.propagation import FarField

    result = propagate(
        scan,
        output,
        to=to,
        theta=parsed("--theta", theta, parse_angles),
        phi=parsed("--phi", phi, parse_angles),
        grid=True,
        probe=probe,
        distance=parsed("--distance", distance, parse_length),
        aperture=parsed("--aperture", aperture, lambda text: [*map(parse_length, text.split(","))]),
        allow_coarse=allow_coarse,
        plain=plain,
        overwrite=force,
        **reading,
    )
    outcome = written(result, output)
    if isinstance(result, FarField):
        angle, error = math.degrees(result.valid_angle), result.truncation_error
        outcome.facts.update(
            valid_angle_deg=angle, truncation_error=error, truncation_error_db=decibels(error)
        )
        outcome.rows.append(
            ("valid angle", "not known" if math.isnan(angle) else f"{angle:.1f} deg")
        )
        if not math.isnan(error):
            outcome.rows.append(("edge error", f"about {format_decibels(error)} inside that angle"))
    return outcome
