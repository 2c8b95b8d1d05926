"""What the two underdetermined methods share: refinement, and a residual on unused rows."""

from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.scatter2d.equation import MAGNETIC, Equation, Matrix, Mix

_HELD_OUT_ROWS = 200


@dataclass(frozen=True, eq=False)
class LocalSolution:
    """The current (K, A) in A/m, and the relative residual on rows that were not used.

    The residual is NaN if every row was used.
    """

    current: ComplexArray
    residual: float


def refined(
    equation: Equation, unknowns: Matrix, nodes: IntArray, angles: RealArray
) -> ComplexArray:
    """The current n x H just outside `nodes`, where H is the incident field plus that of
    approximate `unknowns` (N, A). These are equations (14) to (16) of Kong et al.
    """
    # The magnetic equation's residual is the field just inside, and the current is the jump.
    inside = equation.incident(angles, nodes, mix=MAGNETIC)
    inside -= equation.block(nodes, equation.indices, unknowns.dtype, MAGNETIC) @ unknowns
    return equation.current(unknowns[nodes] + inside, nodes)


def held_out_residual(
    equation: Equation, unknowns: Matrix, used: IntArray, angles: RealArray, mix: Mix | None = None
) -> float:
    """|Z u - V| / |V| on rows spread evenly over those not `used`."""
    unused = np.setdiff1d(equation.indices, used)
    if not len(unused):
        return np.nan
    rows = unused[:: -(-len(unused) // _HELD_OUT_ROWS)]
    incident = equation.incident(angles, rows, mix=mix)
    misfit = equation.large_block(rows, equation.indices, unknowns.dtype, mix) @ unknowns - incident
    return float(np.linalg.norm(misfit) / np.linalg.norm(incident))
