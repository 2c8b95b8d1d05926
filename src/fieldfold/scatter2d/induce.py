"""From a shape and a frequency to currents: the mesh, the method, and the cautions."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError, warn
from fieldfold.fields.constants import IMPEDANCE, SPEED_OF_LIGHT
from fieldfold.memory import require_memory
from fieldfold.progress import report
from fieldfold.scatter2d.choice import prefers_iteration
from fieldfold.scatter2d.contour import format_point
from fieldfold.scatter2d.cs import solve_cs
from fieldfold.scatter2d.dbe import solve_dbe
from fieldfold.scatter2d.dense import DenseSolver, require_dense_memory
from fieldfold.scatter2d.direct import DirectSolver
from fieldfold.scatter2d.equation import Equation
from fieldfold.scatter2d.iterative import TOLERANCE, IterativeSolver, NotConverged
from fieldfold.scatter2d.mesh import LEAST_CELLS, Mesh, make_mesh
from fieldfold.scatter2d.multipole import make_groups
from fieldfold.scatter2d.nodes import nearest_nodes, neighbourhoods
from fieldfold.scatter2d.result import Currents
from fieldfold.scatter2d.shapes import Shape
from fieldfold.scatter2d.solve import Job, Solver, run_job

METHODS = ("default", "fmm", "direct", "dense", "dbe", "cs")
_DENSITY, _COARSE_DENSITY, _LEAST_DENSITY = 10.0, 7.5, 4.0
_POOR = 0.01
_FAINT = 0.01
"""Of the current on a flat sheet. Below this, the solvers' absolute errors begin to show."""


@dataclass(frozen=True)
class Settings:
    """The options of `scatter`, which documents them."""

    method: str = "default"
    density: float | None = None
    segments: int | None = None
    max_iterations: int | None = None
    rows: float | None = None
    mixtures: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"--method must be one of {', '.join(METHODS)}, not {self.method!r}")
        for flag, count, least in (
            ("--segments", self.segments, LEAST_CELLS),
            ("--max-iterations", self.max_iterations, 1),
            ("--mixtures", self.mixtures, 1),
            ("--seed", self.seed, 0),
        ):
            if count is not None and not (isinstance(count, int | np.integer) and count >= least):
                raise InputError(f"{flag} must be a whole number from {least} up, not {count}")
        if self.density is not None and self.segments is not None:
            raise InputError("--density and --segments both set the mesh; give one of them")
        if self.density is not None and not _LEAST_DENSITY <= self.density < 1e9:
            raise InputError(
                f"--density must be at least {_LEAST_DENSITY:g} nodes a wavelength and finite, "
                f"not {self.density:g}"
            )
        if self.rows is not None and not 0 < self.rows <= 1:
            raise InputError(f"--rows must be above 0 and at most 100%, not {self.rows:.0%}")
        for flag, value, methods in (
            ("--max-iterations", self.max_iterations, ("default", "fmm")),
            ("--rows", self.rows, ("dbe", "cs")),
            ("--mixtures", self.mixtures, ("cs",)),
        ):
            if value is not None and self.method not in methods:
                raise InputError(f"{flag} is for --method {' or '.join(methods)}; leave it out")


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
    mesh = _mesh(shape, wavelength, settings)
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
    result = (_solve_locally if is_local else _solve_whole)(equation, job, settings)
    if points is not None and around is None:
        _warn_of_faint_currents(result)
    return replace(result, frequency=frequency)


def _mesh(shape: Shape, wavelength: float, settings: Settings) -> Mesh:
    wavelengths = shape.perimeter / wavelength
    if wavelengths < 1e-6:
        raise InputError(
            f"the contour is only {wavelengths:.2g} wavelengths round; check the frequency, which "
            "is in Hz unless it has a unit"
        )
    density = settings.segments / wavelengths if settings.segments else settings.density or _DENSITY
    if density < _LEAST_DENSITY:
        raise InputError(
            f"{settings.segments:,} segments are too few for a contour {wavelengths:,.0f} "
            f"wavelengths round; give {math.ceil(_DENSITY * wavelengths):,} or so"
        )
    mesh = make_mesh(shape, wavelength / density, settings.segments)
    if settings.method == "dense":
        require_dense_memory(len(mesh))
    if (density := wavelength / mesh.widths.max()) < _COARSE_DENSITY:
        warn(
            f"the mesh has only {density:.1f} nodes a wavelength, so expect errors of up to a few "
            f"percent; {_DENSITY:g} is usual"
        )
    return mesh


def _solve_whole(equation: Equation, job: Job, settings: Settings) -> Currents:
    if settings.method == "dense":
        return _currents(equation, DenseSolver(equation), job)
    is_forced = settings.method == "fmm"
    if is_forced or (settings.method != "direct" and prefers_iteration(equation, job.solves)):
        # Where the direct solver is quick, it is not worth iterating for long.
        patience = 1000 if is_forced or equation.wavelengths > 5000 else 150
        iterative = IterativeSolver(
            equation, make_groups(equation), settings.max_iterations or patience,
            gives_up=not is_forced,
        )  # fmt: skip
        try:
            result = _currents(equation, iterative, job)
        except NotConverged:
            del iterative
        else:
            if not iterative.residual <= TOLERANCE:
                warn(
                    f"the solve did not converge: after {iterative.iterations:,} iterations its "
                    f"residual is {iterative.residual:.2g}, not {TOLERANCE:g}; raise "
                    "--max-iterations, or give --method direct"
                )
            return replace(result, residual=iterative.residual, iterations=iterative.iterations)
    direct = DirectSolver(equation)
    if not direct.error <= 1e-3:
        warn(
            f"the direct solve did not converge: its error may be {direct.error:.2g}, since the "
            "body is close to a sharp resonance; compare with --method dense"
        )
    return replace(_currents(equation, direct, job), residual=direct.residual)


def _currents(equation: Equation, solver: Solver, job: Job) -> Currents:
    current, echo_width = run_job(equation, solver, job)
    places = equation.mesh.nodes[job.nodes] + equation.mesh.origin
    return Currents(
        math.nan, places.real, places.imag, job.angles, current, echo_width, solver.name,
        len(equation),
    )  # fmt: skip


def _solve_locally(equation: Equation, job: Job, settings: Settings) -> Currents:
    rows = max(1, int((settings.rows or 0.2) * len(equation)))
    if settings.method == "dbe":
        local = solve_dbe(equation, job.nodes, job.angles, rows)
    else:
        mixtures = settings.mixtures or 20
        local = solve_cs(equation, job.nodes, job.angles, rows, mixtures, settings.seed)
    # The residual alone cannot judge the answer: it is large for dbe even when that is right.
    # What counts is its effect on the nodes, which a solve of the whole equation measures.
    whole = _solve_whole(equation, job, Settings())
    error = float(np.linalg.norm(local.current - whole.current) / np.linalg.norm(whole.current))
    residual = None if math.isnan(local.residual) else local.residual
    if not error <= _POOR:
        unused = f", and its residual on unused rows is {residual:.0%}" if residual else ""
        warn(
            f"the answer of --method {settings.method} is poor: its error is {error:.1%}{unused}; "
            "leave out --method, or try more --rows"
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
            f"the node at {place} is shadowed at every angle given: its current is under "
            f"{_FAINT:.0%} of a lit one, and errors of about 0.01% of a lit one may dominate it"
        )
