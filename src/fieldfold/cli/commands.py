"""The commands. Each calls its verb with the texts that were typed, and says what came of it."""

from collections.abc import Container
from typing import Annotated, Any

import typer

import fieldfold as ff
from fieldfold.api.options import contours, modelling, scanning, viewing
from fieldfold.api.options.declaration import Options
from fieldfold.cli import outcomes
from fieldfold.cli.generation import Run, add_command
from fieldfold.cli.runner import Outcome
from fieldfold.errors import InputError
from fieldfold.version import __version__


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"fieldfold {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version number.")
    ] = False,
) -> None:
    """Options that come before the command."""


def demo(**given: Any) -> Outcome:
    """Try fieldfold on the built-in pattern of a Yagi antenna.

    Example:
      fieldfold demo -o yagi
    """
    return outcomes.of_demo(ff.demo(**given))


def example(**given: Any) -> Outcome:
    """Write the input files of one of the manual's tutorials.

    Example:
      fieldfold example sphere -o sphere
    """
    files = [str(path) for path in ff.example(**given)]
    return Outcome({"files": files}, [("wrote", name) for name in files])


def compress(**given: Any) -> Outcome:
    """Compress a sampled field into a small .fold model.

    The model gives the field at any direction, radius and frequency in its band. Its error is
    measured against the input before it is written. The input may be the pattern of one antenna,
    the element patterns of an array, or the scattering of a radar target.

    Example:
      fieldfold compress horn.ffs -o horn.fold --tol -40dB
      fieldfold compress horn.cut --frequency 8GHz:12GHz:21 -o horn.fold
      fieldfold compress element*.ffs --ports --touchstone array.s16p -o array.fold
    """
    return outcomes.of_data(ff.compress(**given), given["output"])


def evaluate(**given: Any) -> Outcome:
    """Evaluate a model at any direction, radius and frequency.

    By default the result is the far field at the data's frequencies, on a grid that is fine enough
    to avoid aliasing. With --theta and --phi, every theta is paired with every phi.

    Example:
      fieldfold eval horn.fold --frequency 9.43GHz --radius 2m --step 2 -o near.csv
      fieldfold eval horn.fold --like horn.ffs -o again.ffs
      fieldfold eval drone.fold --theta 90 --phi 0:359:1 --rcs -o rcs.csv
      fieldfold eval array.fold --steer 30,45 -o beam.ffs
    """
    return outcomes.of_data(ff.evaluate(**given), given["output"])


def info(**given: Any) -> Outcome:
    """Describe a file, and compute the antenna's metrics.

    The metrics include directivity, gain, efficiency, half-power beamwidth (HPBW), side lobe level,
    front-to-back ratio, axial ratio, cross-polar level and phase centre.

    Example:
      fieldfold info horn.ffs
      fieldfold info helix.fold --frequency 2.4GHz --co-polar rhcp
    """
    return outcomes.of_info(ff.info(**given), in_full="figures" in given or "frequency" in given)


def convert(**given: Any) -> Outcome:
    """Convert a file to another format, keeping power and phase.

    Example:
      fieldfold convert horn.ffs -o horn.sph
      fieldfold convert array.npz -o 'element_{port}.ffs'
    """
    return outcomes.of_data(ff.convert(**given), given["output"])


def compare(**given: Any) -> Outcome:
    """Measure the relative L2 error of a field against a reference.

    --frequency, --radius and --band apply to both files. The other reading options apply only to
    REFERENCE. If the error is above --tol, the exit status is 3.

    Example:
      fieldfold compare horn.fold horn.ffs --tol -40dB
    """
    # The command prints the errors before it fails, so it applies the tolerance itself.
    tolerance = viewing.CompareOptions(**given).tolerance
    given.pop("tolerance", None)
    return outcomes.of_comparison(ff.compare(**given), tolerance)


def sweep(**given: Any) -> Outcome:
    """Run a solver in an adaptive frequency sweep, and make a model.

    The sweep chooses each frequency itself, and stops when it reaches the tolerance. Name the
    solver with one of --nec, --run and --manual.

    Every finished solve is kept, and the same command resumes a sweep that failed or was stopped.

    Example:
      fieldfold sweep --band 300MHz:700MHz --nec lpda.nec --tol -40dB -o lpda.fold
      fieldfold sweep --band 4GHz:6GHz --run 'python solve.py {frequency} {output}' -o horn.fold
      fieldfold sweep --band 100MHz:200MHz --nec drone.nec --monostatic -o drone.fold
      fieldfold sweep --band 240MHz:360MHz --nec panel.nec --ports -o panel.fold
    """
    from fieldfold.api.arguments.outputs import check_extension

    check_extension(given["output"], "a model", ".fold")
    return outcomes.of_data(ff.sweep(**given), given["output"])


def plan(**given: Any) -> Outcome:
    """Choose the positions of a spherical or cylindrical scan.

    Describe the antenna under test by --degree or by --surface. The positions are listed in an
    order that keeps the positioner's travel short.

    Example:
      fieldfold plan --degree 20 --count 300 --theta-max 160 -o plan.csv
      fieldfold plan --degree 20 --fraction 5% --frequency 8GHz:12GHz:200 -o plan.npz
      fieldfold plan --surface box:80x60x120mm --frequency 10GHz --radius 2m -o plan.csv
      fieldfold plan --cylinder 0.5m --height 2m --degree 20 --frequency 3GHz -o plan.csv
    """
    if isinstance(result := ff.plan(**given), ff.PointSamples):
        return outcomes.of_data(result, given["output"])
    return outcomes.of_plan(result, given["output"], given.get("save_rom"))


def recover(**given: Any) -> Outcome:
    """Reconstruct an antenna's near and far field from a scan.

    The scan may be full, truncated or sparse. It may lie on a sphere, on a plane or at any points,
    and a far-field scan is accepted too. The model's error is estimated by cross-validation.

    Example:
      fieldfold recover scan.npz --degree 20 --probe waveguide.ffs -o horn.fold
      fieldfold recover scan.npz --surface plane:120x120mm --currents j.npz -o array.fold
      fieldfold recover patch.trx --reference dipole.trx --reference-efficiency 87% -o patch.fold
    """
    outcome = outcomes.of_data(ff.recover(**given), given["output"])
    if "currents" in given:
        outcome.facts["currents"] = str(given["currents"])
        outcome.rows.insert(1, ("currents", str(given["currents"])))
    return outcome


def move(**given: Any) -> Outcome:
    """Rotate an antenna about the origin, translate it, or both.

    Example:
      fieldfold move horn.fold --rotate 0,90,0 --translate 0,0,150mm -o mounted.fold
    """
    return outcomes.of_data(ff.move(**given), given["output"])


def fill(**given: Any) -> Outcome:
    """Fill the gaps of a sparse planar scan, with error bars.

    Example:
      fieldfold fill sparse.csv -o full.npz --suggest 20
      fieldfold fill sparse.csv -o full.npz --method combined --alpha lcurve
    """
    outcome = outcomes.of_data(result := ff.fill(**given), given["output"])
    outcome.facts["method"] = given["method"].replace("gaussian-process", "default")
    if isinstance(result, ff.FilledScan):
        outcomes.add_fill(outcome, result)
    return outcome


def propagate(**given: Any) -> Outcome:
    """Transform a planar scan to the far field or to another plane.

    The near-field to far-field transformation uses the plane-wave spectrum. By default the far
    field is given up to the valid angle, beyond which the scan is too small to determine it. With
    --theta and --phi, every theta is paired with every phi.

    Example:
      fieldfold propagate scan.csv --to far --probe WR90 -o far.cut
      fieldfold propagate scan.csv --to aperture -o aperture.npz
    """
    outcome = outcomes.of_data(result := ff.propagate(**given), given["output"])
    if isinstance(result, ff.FarField):
        outcomes.add_far_field(outcome, result)
    return outcome


def scatter(
    *,
    more_points: Annotated[
        list[str] | None, typer.Argument(metavar="[X,Y]...", hidden=True)
    ] = None,
    **given: Any,
) -> Outcome:
    """Solve 2-D scattering from a conducting cylinder of any shape.

    The result is the surface current that a TM plane wave of 1 V/m induces on a perfect conductor,
    and on request the echo width.

    Example:
      fieldfold scatter circle:3m --frequency 10GHz --at 3,0 --at 0,3 -o currents.npz
      fieldfold scatter hull.csv --frequency 1GHz --angles 0:180:0.5 --echo echo.csv
    """
    if "output" not in given and "echo" not in given:
        raise InputError("give -o FILE for the currents, --echo FILE for the echo width, or both")
    if "observe" in given and "echo" not in given:
        raise InputError("--observe needs --echo FILE, to write the echo width to")
    if more_points:
        if len(given.get("at", ())) != 1:
            raise InputError(f"unexpected argument {more_points[0]!r}; put --at before each point")
        given["at"] += more_points
    return outcomes.of_currents(ff.scatter(**given), given.get("output"), given.get("echo"))


def plot(**given: Any) -> Outcome:
    """Plot a pattern, a model, a scan, a plan or currents.

    Example:
      fieldfold plot horn.fold -o horn.png
      fieldfold plot horn.fold --kind cuts --phi 0,45,90 --frequency 9.4GHz -o cuts.svg
      fieldfold plot horn.fold --reference horn.ffs -o error.pdf
    """
    from fieldfold.api.plot import draw

    _, kind = draw(viewing.PlotOptions(**given))
    return outcomes.of_file(given["output"], {"kind": kind}, [("kind", kind)])


def report(**given: Any) -> Outcome:
    """Write an interactive HTML report that works offline.

    It shows the 3-D pattern, pattern cuts and the antenna's metrics over frequency.

    Example:
      fieldfold report horn.fold -o horn.html
      fieldfold report horn.fold --reference horn.ffs --frequency 8GHz:12GHz:41 -o horn.html
    """
    figures, output = ff.report(**given), given["output"]
    rows = [("size", f"{output.stat().st_size:,} bytes")]
    if isinstance(figures, dict):
        return outcomes.of_file(output, {"rcs": figures}, rows)
    rows.append(("frequencies", f"{len(figures.frequency):,}"))
    return outcomes.of_file(output, {"figures": figures.as_dict()}, rows)


def batch(**given: Any) -> Outcome:
    """Compress or recover many files, each to a model of its own.

    If one file fails, the others still run. Running the same command again makes only the models
    that are missing or out of date.

    Example:
      fieldfold batch compress elements/ -o models --tol -40dB
      fieldfold batch recover scans/*.npz -o models --degree 20 --scheduler tcp://head-node:8786
    """
    return outcomes.of_batch(ff.batch(**given), given["output"])


COMMANDS: dict[str, tuple[Run, type[Options]]] = {
    "demo": (demo, modelling.DemoOptions),
    "example": (example, modelling.ExampleOptions),
    "compress": (compress, modelling.CompressOptions),
    "eval": (evaluate, viewing.EvaluateOptions),
    "info": (info, viewing.InfoOptions),
    "convert": (convert, viewing.ConvertOptions),
    "compare": (compare, viewing.CompareOptions),
    "sweep": (sweep, modelling.SweepOptions),
    "plan": (plan, scanning.PlanOptions),
    "recover": (recover, modelling.RecoverOptions),
    "move": (move, viewing.MoveOptions),
    "fill": (fill, scanning.FillOptions),
    "propagate": (propagate, scanning.PropagateOptions),
    "scatter": (scatter, contours.ScatterOptions),
    "plot": (plot, viewing.PlotOptions),
    "report": (report, viewing.ReportOptions),
    "batch": (batch, modelling.BatchOptions),
}


def make_app(words: Container[str] = COMMANDS) -> typer.Typer:
    """The application. To start quickly, only the commands among `words` get their options."""
    app = typer.Typer(
        help="Measure fewer samples, store fewer bytes, get the field anywhere.",
        epilog="Start with: fieldfold demo",
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    for name, (run, options) in COMMANDS.items():
        add_command(app, name, run, options if name in words else Options)
    return app
