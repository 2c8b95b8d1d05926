"""What each command prints about its result: facts for --json, and rows for people.

`fieldfold --help` loads this module, so whatever needs NumPy is imported inside the functions.
"""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fieldfold.cli.runner import Outcome, Rows
from fieldfold.errors import AccuracyError, FieldfoldError, InputError
from fieldfold.fields.units import decibels, format_decibels, format_frequency

if TYPE_CHECKING:
    from fieldfold import BatchSummary, Currents, FarField, FilledScan, Plan
    from fieldfold.api.demo import DemoResult
    from fieldfold.metrics.comparison import Comparison

_MAX_NODES_LISTED = 8
"""More nodes would push the other rows off the screen, so they are only counted."""


def of_file(output: Path, facts: dict[str, Any], rows: Rows) -> Outcome:
    """`facts` and `rows`, after those of the file that was written."""
    facts = {"output": str(output), "bytes": output.stat().st_size} | facts
    return Outcome(facts, [("wrote", str(output)), *rows])


def of_data(data: Any, output: Path) -> Outcome:
    """The facts of `info` about what is now in `output`, or in the files that it stands for."""
    from fieldfold.formats.ports.port_files import port_paths
    from fieldfold.formats.ports.touchstone import is_touchstone
    from fieldfold.reports.array_facts import port_rows
    from fieldfold.reports.facts import facts_of
    from fieldfold.reports.wording import rows_of

    is_by_name = isinstance(data, dict)
    paths = port_paths(output, list(data) if is_by_name else getattr(data, "port", ())) or [output]
    outcome = of_file(paths[0], facts_of(next(iter(data.values())) if is_by_name else data), [])
    if paths != [output]:
        size = sum(path.stat().st_size for path in paths)
        outcome.facts.update(output=str(output), bytes=size, files=[*map(str, paths)])
        outcome.rows[0] = "wrote", f"{len(paths):,} files, {paths[0]} to {paths[-1]}"
    outcome.rows.extend((port_rows if is_touchstone(output) else rows_of)(outcome.facts))
    return outcome


def of_info(facts: dict[str, Any], *, in_full: bool) -> Outcome:
    """`in_full` lists the figures at every frequency that has them."""
    from fieldfold.cli.figure_rows import figure_rows
    from fieldfold.reports.array_facts import array_figure_rows
    from fieldfold.reports.wording import rows_of

    rows = rows_of(facts) + array_figure_rows(facts, in_full=in_full)
    return Outcome(facts, rows + figure_rows(facts, in_full=in_full))


def of_demo(result: DemoResult) -> Outcome:
    """The model's facts, and its error at the frequencies that it was not given."""
    from fieldfold.reports.facts import facts_of
    from fieldfold.reports.wording import rows_of

    files, error = [str(path) for path in result.files], result.unseen_error
    facts = facts_of(result.model) | {"unseen_error_db": decibels(error), "files": files}
    positions = result.samples.e_theta[0].size
    rows = [
        ("example", f"a Yagi antenna's far field from NEC, in {positions:,} directions"),
        *rows_of(facts),
        ("check", f"{format_decibels(error)} at frequencies that it was not given"),
    ]
    return Outcome(facts, rows + [("wrote", name) for name in files])


def of_comparison(result: Comparison, tolerance: float | None) -> Outcome:
    """The errors, with a failure if the worst is above `tolerance`."""
    facts, worst = result.as_dict(), f"{format_decibels(result.error)} ({result.error:.3g})"
    if result.worst_frequency > 0:
        worst += f" at {format_frequency(result.worst_frequency)}"
    rows = [
        ("worst error", worst),
        ("least error", format_decibels(result.errors.min())),
        ("frequencies", f"{len(result.errors):,}"),
        ("values", f"{result.values:,}"),
    ]
    if "worst_port" in facts:
        rows.insert(1, ("worst port", f"{facts['worst_port']} of {len(facts['port']):,}"))
    if phases := facts.get("removed_phases_deg"):
        span = " to ".join(dict.fromkeys(f"{end:.1f}" for end in (min(phases), max(phases))))
        rows.append(("removed phase", f"{span} deg"))
    if "noise_level_db" in facts:
        rows.insert(2, ("equivalent noise", f"{facts['noise_level_db']:.1f} dB"))
    if result.valid is not None:
        error_inside, share = format_decibels(result.valid.error), 100 * (1 - result.outside)
        rows.insert(1, ("valid region", f"{error_inside} at worst, in {share:.3g}% of the values"))
    try:
        result.require(tolerance)
    except AccuracyError as error:
        return Outcome(facts, rows, error)
    return Outcome(facts, rows)


def of_plan(result: Plan, output: Path, save_rom: Path | None) -> Outcome:
    """The size of a plan, beside that of the classical scan."""
    facts = result.summary()
    rows = [("wrote", str(path)) for path in (output, save_rom) if path is not None]
    if result.order:
        rows.append(("modes", f"{result.order:,}, with condition number {result.condition:.3g}"))
        rows.append(
            ("theta", f"{result.theta_deg.min():.0f} to {result.theta_deg.max():.0f} degrees")
        )
    for name in ("positions", "values"):
        count, classical = facts[name], facts[f"classical_{name}"]
        rows.append(
            (name, f"{count:,}: {count / classical:.1%} of the classical scan's {classical:,}")
        )
    rows.append(("travel", f"{facts['travel_deg']:,.0f} degrees"))
    return Outcome({"output": str(output), **facts}, rows)


def add_fill(outcome: Outcome, result: FilledScan) -> None:
    """Add the errors of a completed scan, and the points to measure next."""
    for key, label in (("held_out_error", "held-out error"), ("expected_error", "expected error")):
        errors = getattr(result, key)
        worst = float(errors.max())
        outcome.facts.update({key: worst, f"{key}_db": decibels(worst), f"{key}s": errors.tolist()})
        if not math.isnan(worst):
            where = " at the worst frequency" * (len(errors) > 1)
            outcome.rows.append((label, format_decibels(worst) + where))
    if result.alpha is not None:
        outcome.facts["alpha"] = result.alpha.tolist()
        shown = sorted({float(each) for each in result.alpha.ravel() if each > 0})
        outcome.rows.append(("alpha", ", ".join(f"{each:.3g}" for each in shown)))
    outcome.facts["next_points_m"] = result.next_points.tolist()
    outcome.rows.extend(
        ("" if number else "measure next", f"x = {x:.6g} m, y = {y:.6g} m")
        for number, (x, y) in enumerate(result.next_points.round(9) + 0.0)
    )


def add_far_field(outcome: Outcome, result: FarField) -> None:
    """Add the valid angle of a planar scan, and the error from its edge."""
    angle, error = math.degrees(result.valid_angle), result.truncation_error
    outcome.facts.update(
        valid_angle_deg=angle, truncation_error=error, truncation_error_db=decibels(error)
    )
    outcome.rows.append(("valid angle", "not known" if math.isnan(angle) else f"{angle:.1f} deg"))
    if not math.isnan(error):
        outcome.rows.append(("edge error", f"about {format_decibels(error)} inside that angle"))


def of_currents(result: Currents, output: Path | None, echo: Path | None) -> Outcome:
    """The mesh, the method and the residual of a scattering solve."""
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
    if len(result.x) <= _MAX_NODES_LISTED:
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


def of_batch(summary: BatchSummary, output: Path) -> Outcome:
    """A row for each file, with a failure if any file failed."""
    facts = {
        "output": str(output),
        "table": str(summary.table),
        "made": len(summary.made),
        "skipped": len(summary.skipped),
        "failed": len(summary.failed),
        "seconds": summary.seconds,
        "files": [file.facts() for file in summary.files],
    }
    return Outcome(facts, _batch_rows(summary), _batch_failure(summary))


def _batch_rows(summary: BatchSummary) -> Rows:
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
        rows += [("", f"warning  {message}") for message in file.warnings]
    warned = sum(bool(file.warnings) for file in summary.files)
    counts = f"{summary}{f', {warned:,} with warnings' * bool(warned)}"
    return [*rows, ("in all", f"{counts}, in {summary.seconds:.1f} s; see {summary.table}")]


def _batch_failure(summary: BatchSummary) -> FieldfoldError | None:
    """Its exit status is the lowest of the files', which is the most serious."""
    if not summary.failed:
        return None
    worst = min(summary.failed, key=lambda file: file.exit_status)
    kinds = {kind.exit_status: kind for kind in (FieldfoldError, InputError, AccuracyError)}
    return kinds[worst.exit_status](
        f"{len(summary.failed):,} of {len(summary.files):,} files failed, such as "
        f"{worst.input}; {summary.table} says why"
    )
