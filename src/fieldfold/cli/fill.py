"""`fieldfold fill`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from fieldfold.cli.options import Force, Output, Reading, parsed
from fieldfold.cli.runner import Outcome

if TYPE_CHECKING:
    from fieldfold.arrays import RealArray


def run(
    scan: Annotated[
        Path, Argument(metavar="SCAN", help="Scattered points, or a grid with NaN in its gaps.")
    ],
    output: Output,
    reading: Reading,
    method: Annotated[
        str, Option(metavar="M", help="default, or the paper's spline, nuclear or combined.")
    ] = "default",
    like: Annotated[
        Path | None, Option(metavar="FILE", help="Give the field at this planar scan's positions.")
    ] = None,
    step: Annotated[
        str | None,
        Option(metavar="LENGTH", help="Give the field on a grid of this step, like 5mm."),
    ] = None,
    snr: Annotated[
        str | None,
        Option(metavar="DB", help="The peak over the noise, like 50dB: denoise the samples too."),
    ] = None,
    suggest: Annotated[int, Option(metavar="K", help="List the K points to measure next.")] = 0,
    alpha: Annotated[
        str | None, Option(metavar="A", help="For combined: cv (the default), lcurve or a number.")
    ] = None,
    weighting: Annotated[
        str | None, Option(metavar="W", help="For combined: amplitude (the default) or inverse.")
    ] = None,
    polar: Annotated[
        bool, Option("--polar", help="For the paper's methods: rings and spokes about x = y = 0.")
    ] = False,
    cylinder: Annotated[
        str | None,
        Option(metavar="R", help="For the paper's methods: x is the arc length at this radius."),
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="For the choice of held-out samples.")] = 0,
    force: Force = False,
) -> Outcome:
    """Complete a sparse planar scan, with error bars.

    Example:
      fieldfold fill sparse.csv -o full.npz --suggest 20
      fieldfold fill sparse.csv -o full.npz --method combined --alpha lcurve
    """
    from fieldfold.api.fill import fill
    from fieldfold.cli.written import written
    from fieldfold.fields.units import parse_length, parse_level
    from fieldfold.measurement.planar.fill.filled_scan import FilledScan

    result = fill(
        scan,
        output,
        method=method,
        like=like,
        step=parsed("--step", step, parse_length),
        snr=parsed("--snr", snr, parse_level),
        suggest=suggest,
        alpha=parsed("--alpha", alpha, _number_or_word),
        weighting=weighting,
        polar=polar,
        cylinder=parsed("--cylinder", cylinder, parse_length),
        seed=seed,
        overwrite=force,
        **reading,
    )
    outcome = written(result, output)
    outcome.facts["method"] = method
    if isinstance(result, FilledScan):
        _add_errors(outcome, "held_out_error", "held-out error", result.held_out_error)
        _add_errors(outcome, "expected_error", "expected error", result.expected_error)
        if result.alpha is not None:
            outcome.facts["alpha"] = result.alpha.tolist()
            shown = sorted({float(each) for each in result.alpha.ravel() if each > 0})
            outcome.rows.append(("alpha", ", ".join(f"{each:.3g}" for each in shown)))
        outcome.facts["next_points_m"] = result.next_points.tolist()
        outcome.rows.extend(
            ("" if number else "measure next", f"x = {x:.6g} m, y = {y:.6g} m")
            for number, (x, y) in enumerate(result.next_points.round(9) + 0.0)
        )
    return outcome


def _add_errors(outcome: Outcome, key: str, label: str, errors: "RealArray") -> None:
    from fieldfold.fields.units import decibels, format_decibels

    worst = float(errors.max())
    outcome.facts.update({key: worst, f"{key}_db": decibels(worst), f"{key}s": errors.tolist()})
    if not math.isnan(worst):
        where = " at the worst frequency" * (len(errors) > 1)
        outcome.rows.append((label, format_decibels(worst) + where))


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
