"""The fields of a sweep's solves: those kept from earlier runs, and new ones."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import TypeVar

from fieldfold.compression.inputs import Part
from fieldfold.errors import InputError, InputWarning, SolverError, warn
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.units import format_frequency
from fieldfold.sweeps.lattice import Lattice
from fieldfold.sweeps.process import last_lines
from fieldfold.sweeps.solvers import LOG
from fieldfold.sweeps.store import Solve, SolveStore

Field = TypeVar("Field")
Solved = Part | ArraySamples
Load = Callable[[Path, float], Solved]
"""Reads a solver's file, which must hold the field at the given frequency."""


def kept_fields(
    store: SolveStore, load: Callable[[Path, float], Field], lattice: Lattice
) -> list[Field]:
    """The fields of the finished solves that lie in the band."""
    parts: dict[float, Field] = {}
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


def solve_fields(
    store: SolveStore, load: Callable[[Path, float], Field], jobs: int, wanted: list[float]
) -> list[Field]:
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
