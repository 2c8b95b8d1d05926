"""An approximate inverse from short, overlapping stretches of the contour, each solved alone."""

import numpy as np
from scipy.linalg import lapack

from fieldfold.numerics.batched import times, ungrouped
from fieldfold.numerics.threads import for_each, shared_blocks
from fieldfold.scatter2d.equation import Equation, Matrix

_SIZE, _OVERLAP = 64, 16


class Preconditioner:
    """Restricted additive Schwarz for Z or its transpose, on the rows of (R, N) complex64 arrays.

    It takes out the waves that creep along the surface, which are what slows GMRES down.
    """

    def __init__(self, equation: Equation, *, transposed: bool = False) -> None:
        size = min(_SIZE, len(equation) - 2 * _OVERLAP)
        starts = np.arange(0, len(equation), size)
        self._windows = (starts[:, None] + np.arange(-_OVERLAP, size + _OVERLAP)) % len(equation)
        # Along a line or a circle, a window is the same as the one before it.
        is_fresh = ~equation.mesh.is_even(starts - size - _OVERLAP, starts + size + _OVERLAP)
        windows = self._windows[is_fresh]
        inverses = np.empty((*windows.shape, size), np.complex64)

        def invert(part: slice) -> None:
            for window, kept in zip(windows[part], inverses[part], strict=True):
                block = equation.block(window, window, np.complex64)
                factors, pivots, _ = lapack.cgetrf(block if transposed else block.T)
                kept[:] = lapack.cgetri(factors, pivots)[0][:, _OVERLAP:-_OVERLAP]

        for_each(invert, shared_blocks(len(windows), 32))
        self._inverses = inverses[np.cumsum(is_fresh) - 1]

    def __call__(self, vectors: Matrix) -> Matrix:
        """The approximate solution for each row of `vectors`."""
        windows = np.take(vectors, self._windows, axis=1).swapaxes(0, 1)
        return ungrouped(times(windows, self._inverses), vectors.shape[1])
