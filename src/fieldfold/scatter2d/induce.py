"""From a shape and a frequency to currents: the mesh, the method, and the cautions."""

import math
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import AccuracyWarning, InputError, warn
from fieldfold.fields.constants import IMPEDANCE, SPEED_OF_LIGHT, WAVENUMBER_PER_HERTZ
from fieldfold.fields.results.contour_currents import Currents
from fieldfold.memory import require_memory
from fieldfold.numerics.threads import serial_blas
from fieldfold.progress import report
from fieldfold.scatter2d.choice import LARGE, has_cavity, prefers_iteration
from fieldfold.scatter2d.contour import format_point
from fieldfold.scatter2d.cs import solve_cs
from fieldfold.scatter2d.dbe import solve_dbe
from fieldfold.scatter2d.dense import DenseSolver
from fieldfold.scatter2d.direct import DirectSolver
from fieldfold.scatter2d.equation import Equation
from fieldfold.scatter2d.iterative import TOLERANCE, IterativeSolver, NotConverged
from fieldfold.scatter2d.mesh import make_mesh
from fieldfold.scatter2d.multipole import make_groups
from fieldfold.scatter2d.nodes import nearest_nodes, neighbourhoods
from fieldfold.scatter2d.resonance import mesh_error
from fieldfold.scatter2d.settings import Settings, mesh_for
from fieldfold.scatter2d.shapes import Shape
from fieldfold.scatter2d.solve import Job, Solver, run_job

_LEAST_THREADED = 3000
"""For fewer nodes, waking the threads of BLAS costs more than they save."""
_POOR = 0.01
_UNSETTLED = 0.005
_REFINEMENT = 1.5
_FAINT = 0.01
"""Of the current on a flat sheet. Below this, the solvers' absolute errors begin to show."""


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
            f"--method {settings.method} gives local currents, and the echo width needs them all; "
            "leave out --method"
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
    equation, job = Equation(mesh, 2 * math.pi / wavelength), Job(nodes, angles, observation)
    with serial_blas() if len(mesh) < _LEAST_THREADED else nullcontext():
        result, solver = _solve_whole(equation, job, Settings() if is_local else settings)
        if has_cavity(equation):
            _check_cavity(shape, equation, solver, angles)
        del solver
        if is_local:
            result = _solve_locally(equation, job, settings, result)
    if points is not None and around is None:
        _warn_of_faint_currents(result)
    return replace(result, frequency=frequency)


def _solve_whole(equation: Equation, job: Job, settings: Settings) -> tuple[Currents, Solver]:
    if settings.method == "dense":
        dense = DenseSolver(equation)
        return _currents(equation, dense, job), dense
    if settings.method != "direct" and (solved := _iterate(equation, job, settings)):
        return solved
    direct = DirectSolver(equation)
    if not direct.error <= 1e-3:
        warn(
            AccuracyWarning,
            f"the direct solve did not converge: its error may be {direct.error:.2g}, since the "
            "body is close to a sharp resonance; compare with --method dense",
        )
    return replace(_currents(equation, direct, job), residual=direct.residual), direct


def _iterate(equation: Equation, job: Job, settings: Settings) -> tuple[Currents, Solver] | None:
    """The multipole solve, unless it is not asked for by name and proves the worse choice."""
    is_forced, groups = settings.method == "fmm", make_groups(equation)
    if not (is_forced or prefers_iteration(equation, groups, job.solves)):
        return None
    # Where the direct solver is quick, it is not worth iterating for long.
    patience = settings.max_iterations or (
        1000 if is_forced or equation.wavelengths > LARGE else 60
    )
    solver = IterativeSolver(equation, groups, patience, gives_up=not is_forced)
    try:
        result = _currents(equation, solver, job)
    except NotConverged:
        return None
    if not solver.residual <= TOLERANCE:
        warn(
            AccuracyWarning,
            f"the solve did not converge: after {solver.iterations:,} iterations its residual is "
            f"{solver.residual:.2g}, not {TOLERANCE:g}; raise --max-iterations, or give "
            "--method direct",
        )
    return replace(result, residual=solver.residual, iterations=solver.iterations), solver


def _currents(equation: Equation, solver: Solver, job: Job) -> Currents:
    current, echo_width = run_job(equation, solver, job)
    mesh = equation.mesh
    places = mesh.nodes[job.nodes] + mesh.origin
    return Currents(
        equation.wavenumber / WAVENUMBER_PER_HERTZ, places.real, places.imag,
        mesh.widths[job.nodes], mesh.at_corner(job.nodes), job.angles, current, echo_width,
        solver.name, len(mesh),
    )  # fmt: skip


def _check_cavity(shape: Shape, equation: Equation, solver: Solver, angles: RealArray) -> None:
    step = equation.mesh.step
    mend = f"compare with --density {math.ceil(4 * math.pi / (equation.wavenumber * step) - 1e-6)}"
    if equation.wavelengths > LARGE:
        warn(
            AccuracyWarning,
            f"the contour has a cavity, whose resonances can magnify the mesh's error; {mend}",
        )
        return
    direct = solver if isinstance(solver, DirectSolver) else DirectSolver(equation)
    error = mesh_error(direct, make_mesh(shape, step / _REFINEMENT), angles)
    if not error <= _UNSETTLED:
        warn(
            AccuracyWarning,
            f"the current changes by {error:.1%} on a finer mesh, as happens near a resonance of "
            f"a cavity; {mend}",
        )


def _solve_locally(equation: Equation, job: Job, settings: Settings, whole: Currents) -> Currents:
    """Run dbe or cs, and judge it by the solution of the `whole` equation."""
    rows = max(1, int((settings.rows or 0.2) * len(equation)))
    if settings.method == "dbe":
        local = solve_dbe(equation, job.nodes, job.angles, rows)
    else:
        mixtures = settings.mixtures or 20
        local = solve_cs(equation, job.nodes, job.angles, rows, mixtures, settings.seed)
    # The residual alone cannot judge the answer: it is large for dbe even when that is right.
    # What counts is its effect on the nodes.
    error = float(np.linalg.norm(local.current - whole.current) / np.linalg.norm(whole.current))
    residual = None if math.isnan(local.residual) else local.residual
    if not error <= _POOR:
        unused = f", and its residual on unused rows is {residual:.0%}" if residual else ""
        warn(
            AccuracyWarning,
            f"the answer of --method {settings.method} is poor: its error is {error:.1%}{unused}; "
            "leave out --method, or try more --rows",
        )
    return replace(
        whole, current=local.current, method=settings.method, residual=residual, error=error,
        iterations=None,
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
