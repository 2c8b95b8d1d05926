"""`sweep` for a radar target: its solver, and the folder that keeps its solves."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fieldfold.api.arguments.sources import split_reading
from fieldfold.api.options.modelling import SweepOptions
from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.restating import restated
from fieldfold.formats import read, write
from fieldfold.model.targets.scatter_model import ScatterModel
from fieldfold.numerics.threads import serial_blas
from fieldfold.parameters import options_named
from fieldfold.sweeps.adaptive import Goal
from fieldfold.sweeps.function_solvers import FunctionSolver
from fieldfold.sweeps.solvers import Solver
from fieldfold.sweeps.store import SolveStore
from fieldfold.sweeps.targets.incidence_order import MAX_INCIDENCES
from fieldfold.sweeps.targets.target_sweep import resolving_steps, sweep_target
from fieldfold.sweeps.targets.wave_solvers import NecTarget, NecWaveSolver, WaveCommand, WavePerson
from fieldfold.sweeps.targets.wave_store import WaveStore, load_waves


def target_model(
    options: SweepOptions, goal: Goal, root: Path, store_of: Callable[[Solver, str], SolveStore]
) -> tuple[ScatterModel, str]:
    """The model and its solver's name. `store_of` keeps a solver's solves in a folder of `root`."""
    if goal.method != "default" or goal.origin is not None or options.ports:
        raise InputError(
            f"{options_named('method', 'origin', 'ports')} are for antennas; leave them out"
        )
    reader = partial(_read, options.reading())

    def resumed(solver_for: Callable[[RealArray], Solver], **kind: bool) -> WaveStore:
        kind = {"has_ground": options.ground is not None} | kind
        store = WaveStore(root, solver_for, store_of, reader, jobs=goal.jobs, **kind)
        store.resume(goal.lattice)
        return store

    with serial_blas():
        if options.nec is not None:
            target = NecTarget(options.nec)

            def on_grid(steps: int) -> WaveStore:
                return resumed(
                    lambda waves: NecWaveSolver(
                        target.name, target.solutions(waves, steps), options.timeout
                    ),
                    has_ground=target.has_ground,
                )

            store, name = (
                on_grid(resolving_steps(goal, on_grid, has_ground=target.has_ground)),
                target.name,
            )
        elif options.run is not None:
            command = WaveCommand(options.run, options.extension, options.timeout)
            name = command.solver(np.zeros((1, 2))).name
            store = resumed(command.solver, takes_one_wave=command.takes_one_wave)
        else:
            solver_for = partial(_function_or_person, options, reader)
            store, name = resumed(solver_for), solver_for(np.zeros((1, 2))).name
        return sweep_target(goal, store, min(options.max_incidences, MAX_INCIDENCES)), name


def _function_or_person(options: SweepOptions, reader: Any, waves: RealArray) -> Solver:
    if (function := options.solver) is None:
        return WavePerson(waves, options.label, partial(load_waves, reader, waves))
    theta, phi = np.radians(waves).T
    solver = FunctionSolver(partial(_call, function, theta, phi), options.label, write)
    solver.name = options.label or getattr(function, "__name__", "a function")
    return solver


def _call(function: Callable[..., Any], theta: RealArray, phi: RealArray, frequency: float) -> Any:
    return function(frequency, theta.copy(), phi.copy())


def _read(reading: dict[str, Any], path: Path, frequency: float) -> object:
    reading, later = split_reading(reading)
    data: Any = read(path, **reading)
    if np.array_equal(getattr(data, "frequency", []), [np.nan], equal_nan=True):
        data = read(path, frequency=frequency, **reading)
    return restated(data, **later)
