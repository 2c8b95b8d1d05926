"""GMRES on the fast multipole product."""

import numpy as np

from fieldfold.memory import require_memory
from fieldfold.numerics.block_rows import BlockRows
from fieldfold.numerics.gmres import gmres
from fieldfold.numerics.threads import serial_blas
from fieldfold.progress import report
from fieldfold.scatter2d.equation import Equation, Matrix
from fieldfold.scatter2d.multipole import Groups, MultipoleProduct
from fieldfold.scatter2d.preconditioner import preconditioner

TOLERANCE = 5e-5


class NotConverged(Exception):
    """The iteration is too slow, and another solver should take over."""


class IterativeSolver:
    """Solves a few right-hand sides at a time. If `gives_up`, a slow solve raises NotConverged.

    Attributes:
        residual: the worst so far, relative to its right-hand side.
        iterations: the most that a solve has taken.
    """

    name = "fmm"
    dtype: type = np.complex64
    batch = 5

    def __init__(
        self, equation: Equation, groups: Groups, most_iterations: int, *, gives_up: bool
    ) -> None:
        require_memory(
            groups.memory + 8.0 * self.batch * len(equation) * min(most_iterations, 200),
            f"the multipole method for {len(equation):,} unknowns",
            "check the units of the contour and the frequency",
        )
        self._equation, self._groups = equation, groups
        self._most_iterations, self._gives_up = most_iterations, gives_up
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
                most_iterations=self._most_iterations,
            )  # fmt: skip
            solution = precondition(result.solution).T
        if self._gives_up and not result.converged:
            raise NotConverged
        self.residual = float(np.max(result.residuals, initial=self.residual))
        self.iterations = max(self.iterations, result.iterations)
        return solution
