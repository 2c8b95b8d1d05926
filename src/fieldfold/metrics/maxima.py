"""Finding the maxima of a function of direction between the nodes of a grid."""

from collections.abc import Callable

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.fields.coverage import EDGE, ordinary
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.polarisation import direction_angles

Height = Callable[[RealArray, RealArray], RealArray]
"""Positive values at theta and phi; NaN where the search may not go."""

_U, _V = np.mgrid[-1:2, -1:2].reshape(2, -1).astype(float)
_FINEST_STEP = 3 * EDGE
"""A smaller stencil could not tell the edge of the data, which is known to within `EDGE`."""
_MAX_ROUNDS = 40
"""A safeguard: the Newton steps converge in far fewer, except along a nearly level ridge."""
_STOP_SHARE = 1 / 200
"""Of the grid's step. A Newton step from so small a stencil leaves no error that shows."""


def climb(
    height: Height, theta: RealArray, phi: RealArray, step: float, *, on_cuts: bool
) -> tuple[RealArray, RealArray, RealArray]:
    """Theta, phi and height of the maximum above each start, which lies on a grid of `step`.

    Each round takes the best of a 3 x 3 stencil and the Newton step that the stencil gives.
    """
    theta, phi, best = theta.copy(), phi.copy(), np.zeros(len(theta))
    size, active = np.full(len(theta), step / 2), np.arange(len(theta))
    for _ in range(_MAX_ROUNDS):
        h, centre = size[active, None], (theta[active, None], phi[active, None])
        stencil = height(*offset_directions(*centre, h * _U, h * _V, on_cuts))
        newton = _newton_step(np.log(stencil + 1e-300).reshape(-1, 3, 3))
        u = h * np.column_stack([np.tile(_U, (len(h), 1)), newton[:, 0]])
        v = h * np.column_stack([np.tile(_V, (len(h), 1)), newton[:, 1]])
        places = offset_directions(*centre, u, v, on_cuts)
        found = np.column_stack([stencil, height(places[0][:, -1], places[1][:, -1])])
        found, rows = np.nan_to_num(found, nan=-1.0), np.arange(len(h))
        # Rounding must not send the search along a level ridge.
        pick = np.where(found.max(axis=1) > found[:, 4] * (1 + 1e-11), found.argmax(axis=1), 4)
        has_moved = pick != 4
        theta[active[has_moved]], phi[active[has_moved]] = (
            a[rows, pick][has_moved] for a in places
        )
        best[active], h = found[rows, pick], h[:, 0]
        # Beside the edge of the data the Newton step is unreliable, so the stencil shrinks slowly.
        smallest = h / np.where(np.isnan(stencil).any(axis=1) & (not on_cuts), 3, 12)
        size[active] = np.clip(np.hypot(u, v)[rows, pick] / 2, smallest, step).clip(_FINEST_STEP)
        active = active[(h > max(_FINEST_STEP, step * _STOP_SHARE)) | (size[active] > h)]
        if not len(active):
            break
    return theta, phi, best


def zoom(height: Height, theta: float, phi: float, reach: float, *, on_cuts: bool) -> float:
    """The greatest height within `reach` of a direction. It may lie where the NaN begin.

    Four grids of 13 x 13 points, each four times finer, are laid round the best point so far.
    """
    u, v = np.mgrid[-6:7, -6:7].reshape(2, -1) / 6
    best = 0.0
    for size in reach / 4.0 ** np.arange(4):
        places = offset_directions(np.array(theta), np.array(phi), size * u, size * v, on_cuts)
        found = np.nan_to_num(height(*places))
        if found.max() >= best:
            best, theta, phi = found.max(), *(angles[found.argmax()] for angles in places)
    return float(best)


def offset_directions(
    theta: RealArray, phi: RealArray, u: RealArray, v: RealArray, on_cuts: bool
) -> tuple[RealArray, RealArray]:
    """Directions shifted by u along theta_hat and v along phi_hat; `on_cuts` keeps to cones."""
    if on_cuts:
        return ordinary(*np.broadcast_arrays(theta + u, phi + v / np.sin(theta).clip(1e-3)))[:2]
    outward, theta_hat, phi_hat = unit_vectors(theta, phi)
    return direction_angles(outward + u[..., None] * theta_hat + v[..., None] * phi_hat)


def _newton_step(f: RealArray) -> RealArray:
    """(K, 2) towards the top of each stencil's quadric, in units of the stencil's size."""
    slope = np.nan_to_num(np.column_stack([f[:, 2, 1] - f[:, 0, 1], f[:, 1, 2] - f[:, 1, 0]]) / 2)
    uu, vv = f[:, 2, 1] + f[:, 0, 1] - 2 * f[:, 1, 1], f[:, 1, 2] + f[:, 1, 0] - 2 * f[:, 1, 1]
    uv = (f[:, 2, 2] + f[:, 0, 0] - f[:, 2, 0] - f[:, 0, 2]) / 4
    curvature, axes = np.linalg.eigh(np.nan_to_num(np.array([[uu, uv], [uv, vv]]).T))
    along = np.einsum("kij,ki->kj", axes, slope)
    along = np.where(abs(along) < 1e-12, 0, along / np.maximum(-curvature, abs(along) / 4 + 1e-300))
    return np.einsum("kij,kj->ki", axes, along)
