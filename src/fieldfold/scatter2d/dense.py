"""The reference: the whole matrix, in double precision, and one LU factorisation for all angles."""

from scipy.linalg import lu_factor, lu_solve

from fieldfold.memory import require_memory
from fieldfold.parameters import option
from fieldfold.progress import report
from fieldfold.scatter2d.equation import Equation, Matrix


def require_dense_memory(size: int) -> None:
    """Refuse a matrix that does not fit."""
    require_memory(
        16.0 * size * size, f"a dense solve of {size:,} unknowns", f"leave out {option('method')}"
    )


class LuSolver:
    """Solves by LAPACK's LU, which overwrites the matrix."""

    name = "dense"
    dtype: type = complex
    batch = 512

    def __init__(self, equation: Equation) -> None:
        require_dense_memory(len(equation))
        report(f"filling a matrix of {len(equation):,} unknowns")
        matrix = equation.large_block(equation.indices, equation.indices)
        report("factorising")
        # The transpose is in LAPACK's order already.
        self._factors = lu_factor(matrix.T, overwrite_a=True, check_finite=False)

    def solve(self, rhs: Matrix, *, transposed: bool = False) -> Matrix:
        """The solution of Z u = rhs, or of the transposed system."""
        return lu_solve(self._factors, rhs, int(not transposed), check_finite=False)
