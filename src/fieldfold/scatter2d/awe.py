"""Asymptotic waveform evaluation: the current along a smooth stretch from a few nodes on it.

With the incident wave's phase taken out, the current's Taylor series in the node's number comes
from differences over five nodes, and its [2/2] Pade approximant carries it along the stretch.
"""

from collections.abc import Callable

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.scatter2d.equation import ELECTRIC, Equation

_STENCIL = np.arange(-2, 3)
_SHORTEST = 12
"""A stretch of fewer nodes is quicker node by node."""
_TOLERANCE = 1e-3


def along_contour(
    equation: Equation,
    nodes: IntArray,
    angles: RealArray,
    at_nodes: Callable[[IntArray], ComplexArray],
) -> ComplexArray:
    """What `at_nodes` would give for `nodes`, calling it for as few of them as will do.

    A stretch whose approximant misses the values at its ends is halved. None spans a corner.
    """
    ascending, places = np.unique(nodes, return_inverse=True)
    breaks = (np.diff(ascending) > 1) | np.isin(ascending[1:], equation.mesh.corner_cells)

    def stretch(run: IntArray) -> ComplexArray:
        if len(run) < _SHORTEST:
            return at_nodes(run)
        middle = len(run) // 2
        known = np.concatenate([middle + _STENCIL, [0, len(run) - 1]])
        values, carrier = at_nodes(run[known]), equation.incident(angles, run, mix=ELECTRIC)
        moments = np.linalg.solve(
            np.vander(_STENCIL, increasing=True), (values / carrier[known])[:5]
        )
        swept = pade(moments, np.arange(-middle, len(run) - middle).astype(float)) * carrier
        # A spurious pole between the ends would show as a spike.
        is_level = abs(swept / carrier).max() <= 1.5 * abs(values / carrier[known]).max()
        if is_level and np.linalg.norm(swept[known] - values) <= _TOLERANCE * np.linalg.norm(
            values
        ):
            return swept
        return np.concatenate([stretch(run[:middle]), stretch(run[middle:])])

    runs = np.split(ascending, np.flatnonzero(breaks) + 1)
    return np.concatenate([stretch(run) for run in runs])[places]


def pade(moments: ComplexArray, x: RealArray) -> ComplexArray:
    """At `x`, the [2/2] approximants of power series whose first terms are `moments` (5, A)."""
    m0, m1, m2, m3, m4 = moments
    system = np.array([[m2, m1], [m3, m2]]).transpose(2, 0, 1)
    b1, b2 = -(np.linalg.pinv(system, rcond=1e-8) @ np.array([m3, m4]).T[..., None])[..., 0].T
    x = x[:, None]
    return (m0 + x * (m1 + b1 * m0 + x * (m2 + b1 * m1 + b2 * m0))) / (1 + x * (b1 + x * b2))
