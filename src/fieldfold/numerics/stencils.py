"""Weights on a few neighbouring nodes of an axis: for interpolation, and to measure roughness."""

import numpy as np

from fieldfold.arrays import IntArray, RealArray

_DIFFERENCE_ORDER = 16
"""A higher order separates noise from the field more sharply, but needs longer axes."""
_MAX_AMPLIFICATION = 2.5
"""Weights whose magnitudes sum to more, as at an end or beside a gap, would amplify the noise."""


def interpolation_weights(
    nodes: RealArray, x: RealArray, size: int, snap: float
) -> tuple[IntArray, RealArray]:
    """The indices and weights (K, n) of the polynomial through the `size` nodes nearest each `x`.

    Fewer nodes get a weight where that many would be unstable. An `x` within `snap` of a node
    rests on that node alone.
    """
    size = min(size, len(nodes))
    above = np.searchsorted(nodes, x)
    nearest = np.rint(np.interp(x, nodes, np.arange(len(nodes)))).astype(int)
    x = np.where(abs(x - nodes[nearest]) <= snap, nodes[nearest], x)
    indices, weights = np.zeros((len(x), size), np.int64), np.zeros((len(x), size))
    left = np.arange(len(x))
    for count in range(size, 0, -1):
        used = np.clip(above[left] - count // 2, 0, len(nodes) - count)[:, None] + np.arange(count)
        near, found = nodes[used].T, np.ones((count, len(left)))
        for j, weight in enumerate(found):
            for other in np.delete(near, j, axis=0):
                weight *= (x[left] - other) / (near[j] - other)
        indices[left, :count], weights[left] = used, 0
        weights[left, :count] = found.T
        if count <= 2 or not len(left := left[abs(found).sum(axis=0) > _MAX_AMPLIFICATION]):
            break
    return indices, weights


def high_differences(nodes: RealArray, rows: np.ndarray) -> np.ndarray:
    """What changes from one of the `rows` to the next, by a difference of high order.

    White noise comes out at its own level, and so, roughly, does a wave with 2.6 samples to its
    period; one with 6 comes out 90 dB weaker. It takes two nodes or more.
    """
    order = min(_DIFFERENCE_ORDER, max(2 * len(nodes) // 3, min(4, len(nodes) - 1)))
    # Each row holds the weights of a divided difference, scaled to pass white noise unchanged.
    window = np.lib.stride_tricks.sliding_window_view(nodes, order + 1)
    apart = (window[:, :, None] - window[:, None]) / np.ptp(window, axis=1)[:, None, None]
    weights = 1 / (apart + np.eye(order + 1)).prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    shape = (-1,) + (1,) * (rows.ndim - 1)
    return np.asarray(sum(w.reshape(shape) * rows[i : i + len(w)] for i, w in enumerate(weights.T)))
