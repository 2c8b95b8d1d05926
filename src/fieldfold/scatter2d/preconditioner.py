"""An approximate inverse from short, overlapping stretches of the contour, each solved alone."""

import numpy as np
from scipy.linalg import lapack

from fieldfold.numerics.block_rows import BlockRows
from fieldfold.numerics.threads import for_each
from fieldfold.scatter2d.equation import Equation

_SIZE, _OVERLAP = 64, 16


def preconditioner(equation: Equation, *, transposed: bool = False) -> BlockRows:
    """Restricted additive Schwarz for Z or its transpose.

    It takes out the waves that creep along the surface, which are what slows GMRES down.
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
