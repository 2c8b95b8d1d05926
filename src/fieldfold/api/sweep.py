"""`sweep`: a whole band from a handful of solver runs."""

import os
import tempfile
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fieldfold.api.arguments.sources import open_field, split_reading
from fieldfold.api.by_kind.target_solvers import target_model
from fieldfold.api.options.declaration import verb
from fieldfold.api.options.modelling import SweepOptions
from fieldfold.batches.cluster import Cluster
from fieldfold.batches.cluster_solver import ClusterSolver
from fieldfold.compression.inputs import Inputs
from fieldfold.errors import FieldfoldError, InputError
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.restating import restated
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import format_band, format_frequency
from fieldfold.formats import write
from fieldfold.model.arrays.array_model import ArrayModel
from fieldfold.model.field_model import FieldModel
from fieldfold.model.targets.scatter_model import ScatterModel
from fieldfold.parameters import option
from fieldfold.sweeps.adaptive import Goal, run_sweep
from fieldfold.sweeps.function_solvers import FunctionSolver, PersonSolver
from fieldfold.sweeps.gathering import Load, Solved, kept_fields, solve_fields
from fieldfold.sweeps.lattice import PRINTED_DIGITS, Lattice
from fieldfold.sweeps.solvers import CommandSolver, NecSolver, Solver
from fieldfold.sweeps.store import SolveStore
from fieldfold.waves.expansion import Expansion


@verb(SweepOptions)
def sweep(options: SweepOptions) -> FieldModel | ArrayModel | ScatterModel:
    """Run a solver in an adaptive frequency sweep, and make a model of the whole band.

    The sweep chooses each frequency itself, and stops when it reaches the tolerance. Give one of
    `solver`, `nec`, `run` and `manual`. A later sweep resumes from the solves in `keep`. The
    reading options apply to the solver's files. The workers of a cluster are sent the files that a
    command names by relative paths.

    With `ports`, each solve gives all the ports of an array. Those of a NEC deck are the segments
    that its EX cards feed. With `monostatic`, the sweep also chooses the incident plane waves, and
    finds the T-matrix of a radar target.

    Returns:
        A `FieldModel`, an `ArrayModel` with `ports`, or a `ScatterModel` with `monostatic`. Its
        `frequency` lists the solves, and its `estimated_error` is the worst relative L2 error that
        is expected in the band.

    Raises:
        SolverError: if a solve fails.
        AccuracyError: if `max_solves` is too few, or the solver's sampling is too coarse.

    Examples:
        Any function from a frequency in Hz to samples can be the solver.

        >>> import fieldfold as ff
        >>> model = ff.sweep(ff.datasets.aperture, "9GHz:11GHz", "-40dB")
        >>> len(model.frequency) < 15
        True
        >>> ff.compare(model, ff.datasets.aperture("9.87GHz")).error_db < -40
        True
    """
    if options.frequency is not None:
        raise InputError(
            f"a sweep chooses its own frequencies; give {option('band')}, not {option('frequency')}"
        )
    if options.ports and options.method != "default":
        raise InputError(f"{option('ports')} takes only the default {option('method')}")
    goal = Goal(
        _lattice(options.band),
        options.tolerance,
        options.method,
        options.jobs,
        options.max_solves,
        options.degree,
        options.origin,
    )
    load = partial(_load, reading=options.reading())
    _check_solver(options)
    solver = None if options.monostatic else _choose_solver(options, load)
    keep = options.keep
    if keep is None and options.output is not None and (options.solver is None or options.label):
        keep = f"{os.fspath(options.output)}.solves"

    with ExitStack() as stack:
        cluster = None
        if options.scheduler is not None:
            cluster = stack.enter_context(closing(Cluster(options.scheduler)))
        root = Path(
            keep or stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        )
        stores: dict[tuple[str, str], SolveStore] = {}

        def store_of(solver: Solver, folder: str = "") -> SolveStore:
            placed = solver if cluster is None else ClusterSolver(solver, cluster)
            return stores.setdefault((folder, solver.identity), SolveStore(root / folder, placed))

        model: FieldModel | ArrayModel | ScatterModel
        try:
            if solver is None:
                model, name = target_model(options, goal, root, store_of)
            else:
                store, name = store_of(solver), solver.name
                earlier = kept_fields(store, load, goal.lattice)
                model = run_sweep(goal, partial(solve_fields, store, load, options.jobs), earlier)
        except FieldfoldError as error:
            count = sum(len(store.finished()) for store in stores.values())
            if keep is not None and count:
                first, *rest = str(error).split("\n")
                kept = f"{first.rstrip(':')}. {keep} keeps {count} finished solves for the next run"
                error.args = ("\n".join([kept, *rest]),)
            raise
    model = replace(model, provenance=replace(model.provenance, source=name))
    if options.output is not None:
        model.save(options.output, overwrite=options.overwrite)
    return model


def _lattice(band: tuple[float, float] | str | None) -> Lattice:
    if band is None or np.shape(band) != (2,):
        raise InputError("give the band as its lowest and highest frequency, like (300e6, 700e6)")
    return Lattice(float(band[0]), float(band[1]))


def _check_solver(options: SweepOptions) -> None:
    given = options.given().keys()
    if len(given & {"solver", "nec", "run", "manual"}) != 1:
        raise InputError(f"give one solver: {option('nec')}, {option('run')} or {option('manual')}")
    if "max_incidences" in given and not options.monostatic:
        raise InputError(f"{option('max_incidences')} needs {option('monostatic', True)}")
    if options.nec is not None or options.run is not None:
        return
    is_parallel = options.jobs > 1 or options.scheduler is not None
    if options.timeout is not None or (options.manual and is_parallel):
        raise InputError(
            f"only a program takes {option('timeout')}, and a person takes no {option('jobs')} or "
            f"{option('scheduler')}"
        )
    if not (options.manual or callable(options.solver)):
        raise InputError("the solver must be a function; give a deck as nec=, a command as run=")
    if options.solver is not None and options.keep is not None and not options.label:
        raise InputError(
            "to keep a function's solves, give a label, and change it when the antenna changes"
        )


def _choose_solver(options: SweepOptions, load: Load) -> Solver:
    if options.nec is not None:
        return NecSolver(options.nec, options.timeout, ports=options.ports)
    if options.run is not None:
        return CommandSolver(options.run, options.extension, options.timeout)
    if options.solver is None:
        return PersonSolver(options.label, load)
    return FunctionSolver(options.solver, options.label, write)


def _load(path: Path, frequency: float, *, reading: dict[str, Any]) -> Solved:
    """The field in a solver's file, which must be the one at `frequency`."""
    reading, later = split_reading(reading)
    field = open_field(path, **reading)
    if np.isnan(field.frequency).all() and len(field.frequency) == 1:
        field = open_field(path, frequency=frequency, **reading)
    if isinstance(field, ArraySamples) and not reading.get("ports"):
        if reading.get("termination") is None or len(field) > 1:
            raise InputError(
                f"{path}: it holds {len(field)} ports; give {option('ports', True)} for all of "
                f"them, or {option('part')} for one"
            )
        field = field[0]
    if not isinstance(field, SphereSamples | ArraySamples | Expansion):
        raise InputError(f"{path}: it holds no field on a sphere")
    nearest = np.argmin(abs(field.frequency - frequency))
    if not abs(field.frequency[nearest] - frequency) <= PRINTED_DIGITS * frequency:
        held = "several" if np.isnan(field.frequency).all() else format_band(field.frequency)
        raise InputError(f"{path}: it holds {held}, not {format_frequency(frequency)}")
    part = field.at_frequencies(np.array([nearest]))
    settle = partial(_settled, path=path, frequency=frequency, later=later)
    if not isinstance(part, ArraySamples):
        return settle(part)
    network = part.network and replace(part.network, frequency=np.array([frequency]), s=part.s)  # type: ignore[arg-type]
    return part.loaded().map_ports(settle, network=network)


def _settled(part: Any, *, path: Path, frequency: float, later: dict[str, Any]) -> Any:
    """One port's field at exactly the frequency that was asked for, restated and checked."""
    powers = part.powers and replace(part.powers, frequency=np.array([frequency]))
    part = replace(part, frequency=np.array([frequency]), powers=powers, source=str(path))
    part = restated(part, **later)
    Inputs.of(part)  # refuses an empty or incomplete field
    return replace(part, source="the solver's field")
