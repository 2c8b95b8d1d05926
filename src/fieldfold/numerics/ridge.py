"""Ridge regression for a batch of right-hand sides, given only products with the matrix."""

from collections.abc import Callable

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray

Product = Callable[[ComplexArray], ComplexArray]

_STALL_STEPS, _STALL = 10, 0.96
"""A row has stalled if so many steps leave this fraction of its squared residual."""


def _squares(rows: ComplexArray) -> RealArray:
    total = np.array([np.vdot(row, row).real for row in rows])
    return total.reshape(-1, *[1] * (rows.ndim - 1))


def conjugate_gradients(
    forward: Product,
    adjoint: Product,
    data: ComplexArray,
    *,
    damping: float,
    rtol: float = 0.0,
    maxiter: int = 400,
) -> ComplexArray:
    """Minimise |forward(x) - data|^2 + damping^2 |x|^2 for each row, by CGLS.

    It stops when every row's relative residual is below `rtol`, or has fallen by less than 2%
    in ten steps. Stopping early is itself a regulariser, and the useful one on a partial sphere.
    """
    residual = data.copy()
    gradient = adjoint(residual)
    solution, direction, slope = np.zeros_like(gradient), gradient, _squares(gradient)
    history = [_squares(residual).ravel()]
    done = max(rtol, 1e-11) ** 2 * history[0]
    for _ in range(maxiter):
        image = forward(direction)
        curvature = _squares(image).reshape(slope.shape) + damping**2 * _squares(direction)
        length = slope / np.maximum(curvature, 1e-300)
        solution += length * direction
        residual -= length.reshape(-1, *[1] * (image.ndim - 1)) * image
        history.append(_squares(residual).ravel())
        stalled = len(history) > _STALL_STEPS and history[-1] > _STALL * history[-1 - _STALL_STEPS]
        if np.all((history[-1] <= done) | stalled):
            break
        gradient = adjoint(residual) - damping**2 * solution
        previous, slope = slope, _squares(gradient)
        direction = gradient + slope / np.maximum(previous, 1e-300) * direction
    return solution
