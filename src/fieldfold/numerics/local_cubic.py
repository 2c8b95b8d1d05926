"""Interpolation by the cubic through the four nearest nodes."""

import numpy as np

from fieldfold.arrays import IntArray, RealArray


def local_cubic(nodes: RealArray, values: RealArray, x: RealArray) -> RealArray:
    """The interpolant at `x`, for ascending `nodes`. With under four, its degree is lower."""
    count = min(4, len(nodes))
    first = np.clip(np.searchsorted(nodes, x) - 2, 0, len(nodes) - count)
    return _lagrange(nodes, values, first[:, None] + np.arange(count), x)


def leave_one_out(nodes: RealArray, values: RealArray) -> RealArray:
    """At each node, the interpolant of the other nodes. It needs two nodes."""
    count, place = min(4, len(nodes) - 1), np.arange(len(nodes))
    others = np.clip(place - 2, 0, len(nodes) - 1 - count)[:, None] + np.arange(count)
    return _lagrange(nodes, values, others + (others >= place[:, None]), nodes)


def _lagrange(nodes: RealArray, values: RealArray, used: IntArray, x: RealArray) -> RealArray:
    near, terms = nodes[used].T, values[used].T.astype(float)
    for j, term in enumerate(terms):
        for other in np.delete(near, j, axis=0):
            term *= (x - other) / (near[j] - other)
    return np.asarray(terms.sum(axis=0))
