"""GMRES on the fast multipole product, its preconditioner, and when it is the faster solver."""

import numpy as np
from scipy.linalg import lapack

from fieldfold.memory import require_memory
from fieldfold.numerics.block_rows import BlockRows
from fieldfold.numerics.gmres import gmres
from fieldfold.numerics.threads import for_each, serial_blas
from fieldfold.progress import report
from fieldfold.scatter2d.cavities import LARGE_PERIMETER, has_cavity
from fieldfold.scatter2d.equation import Equation, Matrix
from fieldfold.scatter2d.multipole import Groups, MultipoleProduct

TOLERANCE = 5e-5
"""The relative residual. It is far below the mesh's own error, and within single precision's
reach."""
_SIZE, _OVERLAP = 64, 16
"""In nodes: about six wavelengths, and one and a half more at each end."""
_MAX_NEAR_NODES = 1000
"""With more near nodes than this for each node, the multipole product saves too little."""
_FEW_SOLVES, _WAVELENGTHS_PER_SOLVE = 10, 100
"""Roughly where iteration and factorisation take equally long. They affect only the speed."""


class NotConverged(Exception):
    """The iteration is too slow, and another solver should take over."""


class MultipoleSolver:
    """Solves a few right-hand sides at a time. If `gives_up`, a slow solve raises NotConverged.

    Attributes:
        residual: the worst so far, relative to its right-hand side.
        iterations: the most that a solve has taken.
    """

    name = "fmm"
    dtype: type = np.complex64
    batch = 5

    def __init__(
        self, equation: Equation, groups: Groups, max_iterations: int, *, gives_up: bool
    ) -> None:
        require_memory(
            groups.memory + 8.0 * self.batch * len(equation) * min(max_iterations, 200),
            f"the multipole method for {len(equation):,} unknowns",
            "check the units of the contour and the frequency",
        )
        self._equation, self._groups = equation, groups
        self._max_iterations, self._gives_up = max_iterations, gives_up
        self._operators: dict[bool, tuple[MultipoleProduct, BlockRows]] = {}
        self.residual, self.iterations = 0.0, 0

    def solve(self, rhs: Matrix, *, transposed: bool = False) -> Matrix:
        """The solution of Z u = rhs, or of the transposed system, for complex64 `rhs` (N, R)."""
        if transposed not in self._operators:
            report(f"preparing multipoles for {len(self._equation):,} unknowns")
            self._operators[transposed] = (
                MultipoleProduct(self._equation, self._groups, transposed=transposed),
                preconditioner(self._equation, transposed=transposed),
            )
        product, precondition = self._operators[transposed]
        with serial_blas():
            result = gmres(
                lambda vectors: product(precondition(vectors)), rhs.T.copy(), tolerance=TOLERANCE,
                maxiter=self._max_iterations,
            )  # fmt: skip
            solution = precondition(result.solution).T
        if self._gives_up and not result.converged:
            raise NotConverged
        self.residual = float(np.max(result.residuals, initial=self.residual))
        self.iterations = max(self.iterations, result.iterations)
        return solution


def preconditioner(equation: Equation, *, transposed: bool = False) -> BlockRows:
    """Restricted additive Schwarz for Z or its transpose.

    It takes out the waves that creep along the surface, which are what slows GMRES down.
    X.-C. Cai and M. Sarkis, SIAM Journal on Scientific Computing 21(2), 1999.
    """
    size = min(_SIZE, len(equation) - 2 * _OVERLAP)
    starts = np.arange(0, len(equation), size)
    windows = (starts[:, None] + np.arange(-_OVERLAP, size + _OVERLAP)) % len(equation)
    inverse = BlockRows(list(windows), size)

    def invert(run: int) -> None:
        block = equation.block(windows[run], windows[run], np.complex64)
        factors, pivots, _ = lapack.cgetrf(block if transposed else block.T)
        inverse.block(run)[:] = lapack.cgetri(factors, pivots)[0][:, _OVERLAP:-_OVERLAP]

    # Along a line or a circle, a window is the same as the one before it.
    is_copy = equation.mesh.is_even(starts - size - _OVERLAP, starts + size + _OVERLAP)
    for_each(invert, np.flatnonzero(~is_copy).tolist())
    for run in np.flatnonzero(is_copy).tolist():
        inverse.block(run)[:] = inverse.block(run - 1)
    return inverse


def prefers_iteration(equation: Equation, groups: Groups, solves: int) -> bool:
    """Whether so many solves by GMRES should beat one factorisation.

    With P the perimeter in wavelengths, a product costs about P^1.5 and the factorisation's last
    block P^3, so that the larger the body, the more solves it pays to iterate.
    """
    if solves > max(_FEW_SOLVES, equation.wavelengths / _WAVELENGTHS_PER_SOLVE):
        return False
    if equation.wavelengths > LARGE_PERIMETER:
        return True
    # Where fine detail crowds the nodes, most pairs of groups are near, and nothing is saved.
    return groups.neighbours * groups.size <= _MAX_NEAR_NODES and not has_cavity(equation)
