"""Currents and echo width from any solver of the whole equation."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.fields.constants import IMPEDANCE
from fieldfold.fields.results.induced_currents import EchoWidth
from fieldfold.numerics.threads import blocks, for_each, shared_blocks
from fieldfold.progress import report
from fieldfold.scatter2d.equation import ELECTRIC, Equation, Matrix

_BLOCK_ENTRIES = 2**22
"""The right-hand sides of one batch take at most 64 MB."""
_CACHED_ENTRIES = 2**16
"""A block of incident waves of this size, up to 1 MB, stays in the processor's cache."""


class LinearSolver(Protocol):
    """Takes up to `batch` right-hand sides of type `dtype` at a time."""

    name: str
    dtype: type
    batch: int

    def solve(self, rhs: Matrix, *, transposed: bool = False) -> Matrix:
        """The solution of Z u = rhs, or of the transposed system."""


@dataclass(frozen=True, eq=False)
class CurrentRequest:
    """What is wanted. `observation` is None for no echo width, and empty for monostatic alone."""

    nodes: IntArray
    angles: RealArray
    observation: RealArray | None = None

    @property
    def is_adjoint(self) -> bool:
        """Whether to solve once for each node instead of once for each angle."""
        return self.observation is None and len(self.nodes) < len(self.angles)

    @property
    def solves(self) -> int:
        """The number of right-hand sides."""
        return len(self.nodes if self.is_adjoint else self.angles)


def solve_request(
    equation: Equation, solver: LinearSolver, request: CurrentRequest
) -> tuple[ComplexArray, EchoWidth | None]:
    """The current (K, A) in A/m, and the echo width if it is wanted."""
    current = np.empty((len(request.nodes), len(request.angles)), complex)
    observation = np.empty(0) if request.observation is None else request.observation
    monostatic, bistatic = (
        np.empty(len(request.angles)),
        np.empty((len(observation), len(request.angles))),
    )
    for part in blocks(request.solves, min(solver.batch, max(8, _BLOCK_ENTRIES // len(equation)))):
        report(f"solving, {part.start:,} of {request.solves:,} done")
        if request.is_adjoint:
            # If Z' y = e_i, then u_i = y' V for every wave.
            nodes = request.nodes[part]
            units: Matrix = np.zeros((len(equation), len(nodes)), solver.dtype)
            units[nodes, np.arange(len(nodes))] = 1
            weights = solver.solve(units, transposed=True)
            current[part] = equation.current(_overlaps(equation, weights, request.angles), nodes)
            continue
        angles = request.angles[part]
        unknowns = solver.solve(equation.incident(angles, dtype=solver.dtype))
        gains = 1 / (IMPEDANCE * equation.scales[request.nodes, None])
        np.multiply(unknowns[request.nodes], gains, out=current[:, part])
        if request.observation is not None:
            back = equation.incident(angles, dtype=solver.dtype, mix=ELECTRIC)
            monostatic[part] = abs((back * unknowns).sum(axis=0, dtype=complex)) ** 2
            bistatic[:, part] = abs(_overlaps(equation, unknowns, observation, far=True).T) ** 2
    if request.observation is None:
        return current, None
    # The echo width is k/4 |integral of eta J exp(jk d . r) dl|^2, and dl is in radians here.
    scale = 1 / (4 * equation.wavenumber)
    return current, EchoWidth(request.angles, scale * monostatic, observation, scale * bistatic)


def _overlaps(equation: Equation, columns: Matrix, angles: RealArray, far: bool = False) -> Matrix:
    """columns' V(angles), a few angles at a time; with `far`, the radiation integral."""
    out = np.empty((columns.shape[1], len(angles)), columns.dtype)
    rows = np.ascontiguousarray(columns.T)

    def project(part: slice) -> None:
        waves = equation.incident(angles[part], dtype=columns.dtype, mix=ELECTRIC if far else None)
        out[:, part] = rows @ waves

    for_each(project, shared_blocks(len(angles), max(32, _CACHED_ENTRIES // len(equation))))
    return out
