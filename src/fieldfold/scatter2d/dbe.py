"""The discretised boundary equation: M rows round a node, and their minimum-norm solution.

That solution is not the true current, but it cancels the electric field on the patch, so its
magnetic field just outside the patch's middle is nearly the true one.
"""

from functools import partial

import numpy as np
from scipy.linalg import blas, cho_factor, cho_solve

from fieldfold.arrays import IntArray, RealArray
from fieldfold.memory import require_memory
from fieldfold.progress import report
from fieldfold.scatter2d.awe import along_contour
from fieldfold.scatter2d.equation import ELECTRIC, Equation, Matrix
from fieldfold.scatter2d.local import LocalSolution, held_out_residual, refined

_MIDDLE = 0.1
"""A patch serves the nodes in this share of its length."""


def solve_dbe(equation: Equation, nodes: IntArray, angles: RealArray, rows: int) -> LocalSolution:
    """The current at `nodes`, from patches of `rows` rows, each with one solve for all angles."""
    size = len(equation)
    require_memory(
        16.0 * (rows * (size + rows) + 3 * size * len(angles)),
        f"--method dbe with {rows:,} rows of {size:,} unknowns",
        "lower --rows, or leave out --method",
    )
    current, residuals = np.empty((len(nodes), len(angles)), complex), []
    left = np.argsort(nodes)
    while len(left):
        report(f"solving on a patch, with {len(left):,} nodes to go")
        served = left[nodes[left] <= nodes[left[0]] + (_MIDDLE * rows if rows < size else size)]
        left = left[len(served) :]
        middle = (nodes[served[0]] + nodes[served[-1]]) // 2
        patch = (middle - rows // 2 + np.arange(rows)) % size
        unknowns = _minimum_norm(
            equation.large_block(patch, equation.indices, mix=ELECTRIC),
            equation.incident(angles, patch, mix=ELECTRIC),
        )
        at_nodes = partial(refined, equation, unknowns, angles=angles)
        current[served] = along_contour(equation, nodes[served], angles, at_nodes)
        residuals.append(held_out_residual(equation, unknowns, patch, angles, ELECTRIC))
    return LocalSolution(current, max(residuals))


def _minimum_norm(matrix: Matrix, rhs: Matrix) -> Matrix:
    """The generalised inverse of a wide matrix times `rhs`, by way of Z Z^H."""
    conjugate_gram = blas.zherk(1.0, matrix.T, trans=2)
    # The electric equation is singular at the interior resonances.
    conjugate_gram[np.diag_indices(len(matrix))] *= 1 + 1e-12
    factors = cho_factor(conjugate_gram, overwrite_a=True, check_finite=False)
    return (matrix.T @ cho_solve(factors, rhs.conj(), check_finite=False)).conj()
