"""A whole band from a handful of solver runs: the twin of `fieldfold sweep`."""

import math
import os
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fieldfold.api.own_solvers import FunctionSolver, PersonSolver
from fieldfold.api.sources import split_reading
from fieldfold.batches.cluster import Cluster
from fieldfold.batches.cluster_solver import ClusterSolver
from fieldfold.compression.compress import check_method
from fieldfold.compression.inputs import Inputs, Part
from fieldfold.errors import FieldfoldError, InputError, InputWarning, SolverError, warn
from fieldfold.fields.restating import restated
from fieldfold.fields.samples import SphereSamples, Vector
from fieldfold.fields.units import format_band, format_frequency, parse_band, parse_tolerance
from fieldfold.files import PathLike, check_output
from fieldfold.formats import read_field
from fieldfold.model.field_model import FieldModel
from fieldfold.sweeps.adaptive import Goal, run_sweep
from fieldfold.sweeps.lattice import Lattice
from fieldfold.sweeps.process import last_lines
from fieldfold.sweeps.solvers import LOG, CommandSolver, NecSolver, Solver
from fieldfold.sweeps.store import Solve, SolveStore
from fieldfold.waves.expansion import Expansion

Load = Callable[[Path, float], Part]

_PRINTED_DIGITS = 6e-5
"""A solver may print its frequency with five digits."""


def sweep(
    solver: Callable[[float], Any] | None = None,
    band: tuple[float, float] | str | None = None,
    tolerance: float | str = 0.01,
    *,
    nec: PathLike | None = None,
    run: str | list[str] | None = None,
    manual: bool = False,
    output: PathLike | None = None,
    keep: PathLike | None = None,
    label: str = "",
    method: str = "default",
    jobs: int = 1,
    scheduler: str | None = None,
    timeout: float | None = None,
    max_solves: int = 100,
    extension: str = "npz",
    degree: int | None = None,
    origin: Vector | None = None,
    overwrite: bool = True,
    **reading: Any,
) -> FieldModel:
    """A model of a band, from as few solves as its tolerance allows.

    Give one of `solver`, `nec`, `run` and `manual`. The model's `frequency` lists the solves, and
    its `estimated_error` is the worst error expected in the band.

    Args:
        solver: takes a frequency in Hz, and gives SphereSamples, an Expansion or a file's path.
        band: the lowest and highest frequency in Hz, or a text like "300MHz:700MHz".
        nec: a deck for nec2c.
        run: a command with {frequency} and {output} in it, as a text or a list of words.
        manual: ask a person, on the standard streams.
        output: a .fold file to write.
        keep: the folder for finished solves, from which a later sweep resumes. By default it is
            `output` with .solves added, and with no `output` nothing is kept.
        label: names the antenna for a function or a person, whose changes cannot be seen. Solves
            are reused only under the same label, and a function's are kept only with one.
        jobs: how many solves run at a time; for a function, on threads.
        scheduler: the address of a Dask scheduler, whose workers then run the solves. They are
            sent the files that a command names by relative paths.
        timeout: in seconds, for each run of a program.
        extension: of the file {output}.
        method, degree, origin: as for `compress`.
        reading: the options of `read`, for the solver's files.

    Raises:
        SolverError: if a solve fails.
        AccuracyError: if `max_solves` do not suffice, or the solver's sampling is too coarse.

    Example:
        >>> model = sweep(nec="lpda.nec", band=(300e6, 700e6), tolerance="-40dB")
    """
    check_method(method)
    if jobs < 1 or max_solves < 3 or not (timeout is None or 0 < timeout < math.inf):
        raise InputError("--jobs must be at least 1, --max-solves at least 3, --timeout above zero")
    if "frequency" in reading:
        raise InputError("a sweep chooses its own frequencies; give --band, not --frequency")
    if output is not None:
        check_output(output, overwrite=overwrite)
    goal = Goal(
        _lattice(band), parse_tolerance(tolerance), method, jobs, max_solves, degree, origin
    )
    load = partial(_load, reading=reading)
    if [solver is not None, nec is not None, run is not None, manual].count(True) != 1:
        raise InputError("give one solver: --nec DECK, --run COMMAND or --manual")
    program: Solver
    if nec is not None:
        program = NecSolver(nec, timeout)
    elif run is not None:
        program = CommandSolver(run, extension, timeout)
    elif timeout is not None or (manual and (jobs > 1 or scheduler is not None)):
        raise InputError(
            "only a program takes --timeout, and a person takes no --jobs or --scheduler"
        )
    else:
        program = PersonSolver(label, load) if manual else _function(solver, label, keep)
    if keep is None and output is not None and (solver is None or label):
        keep = f"{os.fspath(output)}.solves"

    with ExitStack() as stack:
        if scheduler is not None:
            program = ClusterSolver(program, stack.enter_context(closing(Cluster(scheduler))))
        store = SolveStore(keep or stack.enter_context(tempfile.TemporaryDirectory()), program)
        try:
            earlier = _earlier(store, load, goal.lattice)
            model = run_sweep(goal, partial(_solve, store, load, jobs), earlier)
        except FieldfoldError as error:
            if keep is not None and (count := len(store.finished())):
                first, *rest = str(error).split("\n")
                kept = f"{first.rstrip(':')}. {keep} keeps {count} finished solves for the next run"
                error.args = ("\n".join([kept, *rest]),)
            raise
    model = replace(model, provenance=replace(model.provenance, source=program.name))
    if output is not None:
        model.save(output, overwrite=overwrite)
    return model


def _lattice(band: tuple[float, float] | str | None) -> Lattice:
    if isinstance(band, str):
        return Lattice(*parse_band(band))
    if band is None or np.shape(band) != (2,):
        raise InputError("give the band as its lowest and highest frequency, like (300e6, 700e6)")
    return Lattice(float(band[0]), float(band[1]))


def _function(solver: object, label: str, keep: PathLike | None) -> FunctionSolver:
    if not callable(solver):
        raise InputError("the solver must be a function; give a deck as nec=, a command as run=")
    if keep is not None and not label:
        raise InputError(
            "to keep a function's solves, give a label, and change it when the antenna changes"
        )
    return FunctionSolver(solver, label)


def _load(path: Path, frequency: float, *, reading: dict[str, Any]) -> Part:
    """The field in a solver's file, which must be the one at `frequency`."""
    reading, later = split_reading(reading)
    field = read_field(path, **reading)
    if np.isnan(field.frequency).all() and len(field.frequency) == 1:
        field = read_field(path, frequency=frequency, **reading)
    if not isinstance(field, SphereSamples | Expansion):
        raise InputError(f"{path}: it holds no field on a sphere")
    nearest = np.argmin(abs(field.frequency - frequency))
    if not abs(field.frequency[nearest] - frequency) <= _PRINTED_DIGITS * frequency:
        held = "several" if np.isnan(field.frequency).all() else format_band(field.frequency)
        raise InputError(f"{path}: it holds {held}, not {format_frequency(frequency)}")
    part = field.at_frequencies(np.array([nearest]))
    part = replace(part, frequency=np.array([frequency]), source=str(path))
    part = restated(part, **later)
    Inputs.of(part)  # refuses an empty or incomplete field
    return replace(part, source="the solver's field")


def _earlier(store: SolveStore, load: Load, lattice: Lattice) -> list[Part]:
    parts: dict[float, Part] = {}
    unreadable = {}
    for solve in store.finished():
        if lattice.low <= solve.frequency <= lattice.high and solve.frequency not in parts:
            try:
                parts[solve.frequency] = load(solve.result, solve.frequency)
            except InputError as error:
                unreadable[solve.frequency] = error
    errors = [error for hertz, error in unreadable.items() if hertz not in parts]
    if len(errors) > 1 and not parts:  # the options are at fault, and new solves would be wasted
        raise errors[0]
    for problem in errors:
        warn(InputWarning, f"a kept solve cannot be used: {problem}")
    return list(parts.values())


def _solve(store: SolveStore, load: Load, jobs: int, wanted: list[float]) -> list[Part]:
    """If one solve fails, those beside it still finish and are kept. Ctrl-C stops them all."""
    stop = threading.Event()

    def one(frequency: float) -> Solve:
        try:
            return store.solve(frequency, stop)
        except SolverError as error:
            cause = f"at {format_frequency(frequency)}, {error.cause}"
            raise SolverError(cause, error.last_lines) from None

    if jobs == 1:
        solves = [one(frequency) for frequency in wanted]
    else:
        with ThreadPoolExecutor(jobs) as pool:
            try:
                futures = wait([pool.submit(one, frequency) for frequency in wanted]).done
            except BaseException:
                stop.set()
                raise
        solves = sorted((future.result() for future in futures), key=lambda solve: solve.result)
    parts = []
    for solve in solves:
        try:
            parts.append(load(solve.result, solve.frequency))
        except InputError as error:
            lines = last_lines(solve.result.with_name(LOG))
            raise SolverError(f"the solver's result cannot be used: {error}", lines) from None
    return parts
