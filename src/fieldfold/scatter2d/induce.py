"""From a shape and a frequency to currents: the mesh, the method, and the warnings."""

import math
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import AccuracyWarning, InputError, warn
from fieldfold.fields.constants import IMPEDANCE, SPEED_OF_LIGHT, WAVENUMBER_PER_HERTZ
from fieldfold.fields.results.induced_currents import Currents
from fieldfold.memory import require_memory
from fieldfold.numerics.threads import serial_blas
from fieldfold.parameters import option
from fieldfold.progress import report
from fieldfold.scatter2d.boundary import format_point
from fieldfold.scatter2d.cavities import LARGE_PERIMETER, check_cavity, has_cavity
from fieldfold.scatter2d.dense import LuSolver
from fieldfold.scatter2d.direct import DirectSolver
from fieldfold.scatter2d.equation import Equation
from fieldfold.scatter2d.iterative import (
    TOLERANCE,
    MultipoleSolver,
    NotConverged,
    prefers_iteration,
)
from fieldfold.scatter2d.kong import solve_locally
from fieldfold.scatter2d.multipole import make_groups
from fieldfold.scatter2d.nodes import nearest_nodes, neighbourhoods
from fieldfold.scatter2d.settings import Settings, mesh_for
from fieldfold.scatter2d.shapes import Shape
from fieldfold.scatter2d.solve import CurrentRequest, LinearSolver, solve_request

_MIN_THREADED = 3000
"""For fewer nodes, waking the threads of BLAS costs more than they save."""
_FAINT = 0.01
"""Of the current on a flat sheet. Below this, the solvers' absolute errors begin to show."""
_DIRECT_WARNING = 1e-3
"""Twice the direct solver's own target, which it misses only near a sharp resonance."""
_SHORT_RUN, _LONG_RUN = 60, 1000
"""Limits on the iterations. Where the direct solver is quick, it is not worth iterating for
long."""


def induce(
    shape: Shape,
    frequency: float,
    points: ComplexArray | None,
    around: float | None,
    angles: RealArray,
    observation: RealArray | None,
    settings: Settings,
) -> Currents:
    """The current at the nodes nearest to `points` and `around` them, or else at every node."""
    is_local = settings.method in ("dbe", "cs")
    if is_local and observation is not None:
        raise InputError(
            f"{option('method', settings.method)} gives local currents, and the echo width needs "
            f"them all; leave out {option('method')}"
        )
    report("meshing")
    wavelength = SPEED_OF_LIGHT / frequency
    mesh = mesh_for(shape, wavelength, settings)
    nodes = np.arange(len(mesh)) if points is None else nearest_nodes(mesh, points, wavelength)
    if around is not None:
        nodes = neighbourhoods(mesh, nodes, around)
    observers = 0 if observation is None else len(observation)
    require_memory(
        16.0 * (len(nodes) + observers) * len(angles),
        f"a result for {len(angles):,} angles",
        "ask for fewer points or angles",
    )
    equation, request = (
        Equation(mesh, 2 * math.pi / wavelength),
        CurrentRequest(nodes, angles, observation),
    )
    with serial_blas() if len(mesh) < _MIN_THREADED else nullcontext():
        result, solver = _solve_whole(equation, request, Settings() if is_local else settings)
        if has_cavity(equation):
            check_cavity(shape, equation, solver, angles)
        del solver
        if is_local:
            result = solve_locally(equation, request, settings, result)
    if points is not None and around is None:
        _warn_of_faint_currents(result)
    return replace(result, frequency=frequency)


def _solve_whole(
    equation: Equation, request: CurrentRequest, settings: Settings
) -> tuple[Currents, LinearSolver]:
    if settings.method == "dense":
        dense = LuSolver(equation)
        return _currents(equation, dense, request), dense
    if settings.method != "direct" and (solved := _iterate(equation, request, settings)):
        return solved
    direct = DirectSolver(equation)
    if not direct.error <= _DIRECT_WARNING:
        warn(
            AccuracyWarning,
            f"the direct solve did not converge: its error may be {direct.error:.2g}, since the "
            f"body is close to a sharp resonance; compare with {option('method', 'dense')}",
        )
    return replace(_currents(equation, direct, request), residual=direct.residual), direct


def _iterate(
    equation: Equation, request: CurrentRequest, settings: Settings
) -> tuple[Currents, LinearSolver] | None:
    """The multipole solve, unless it is not asked for by name and proves the worse choice."""
    is_forced, groups = settings.method == "fmm", make_groups(equation)
    if not (is_forced or prefers_iteration(equation, groups, request.solves)):
        return None
    is_last_resort = is_forced or equation.wavelengths > LARGE_PERIMETER
    max_iterations = settings.max_iterations or (_LONG_RUN if is_last_resort else _SHORT_RUN)
    solver = MultipoleSolver(equation, groups, max_iterations, gives_up=not is_forced)
    try:
        result = _currents(equation, solver, request)
    except NotConverged:
        return None
    if not solver.residual <= TOLERANCE:
        warn(
            AccuracyWarning,
            f"the solve did not converge: after {solver.iterations:,} iterations its residual is "
            f"{solver.residual:.2g}, not {TOLERANCE:g}; raise {option('max_iterations')}, or give "
            f"{option('method', 'direct')}",
        )
    return replace(result, residual=solver.residual, iterations=solver.iterations), solver


def _currents(equation: Equation, solver: LinearSolver, request: CurrentRequest) -> Currents:
    current, echo_width = solve_request(equation, solver, request)
    mesh = equation.mesh
    places = mesh.nodes[request.nodes] + mesh.origin
    return Currents(
        equation.wavenumber / WAVENUMBER_PER_HERTZ, places.real, places.imag,
        mesh.widths[request.nodes], mesh.at_corner(request.nodes), request.angles, current,
        echo_width, solver.name, len(mesh),
    )  # fmt: skip


def _warn_of_faint_currents(result: Currents) -> None:
    faint = np.flatnonzero(abs(result.current).max(axis=1) < _FAINT * 2 / IMPEDANCE)
    if len(faint):
        place = format_point(complex(result.x[faint[0]], result.y[faint[0]]))
        warn(
            AccuracyWarning,
            f"the node at {place} is shadowed at every angle given: its current is under "
            f"{_FAINT:.0%} of a lit one, and errors of about 0.01% of a lit one may dominate it",
        )
