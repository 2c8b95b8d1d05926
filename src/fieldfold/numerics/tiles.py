"""Overlapping tiles, which make the cost of a dense method linear in the number of points."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from fieldfold.arrays import BoolArray, IntArray, RealArray


@dataclass(frozen=True, eq=False)
class Tile:
    """The `targets` that are predicted from `samples`. The `core` samples are in no other core."""

    targets: IntArray
    samples: IntArray
    core: BoolArray


def tiles(samples: RealArray, targets: RealArray, *, core: int, size: int) -> list[Tile]:
    """Tiles of at most `core` core samples and `size` in all. Points are rows of coordinates.

    Every sample is in one core and every target in one tile. Indices are ascending.
    """
    pending = [(np.arange(len(samples)), np.arange(len(targets)))]
    if len(samples) <= size:
        return [Tile(pending[0][1], pending[0][0], np.ones(len(samples), bool))]
    found, tree = [], KDTree(samples)
    while pending:
        members, wanted = pending.pop()
        if len(members) <= core:
            found.append(_pad(tree, members, wanted, size))
            continue
        # Uneven halves keep the tiles near their full size.
        parts = -(-len(members) // core)
        axis = int(np.argmax(np.ptp(samples[members], axis=0)))
        order = members[np.argsort(samples[members, axis], kind="stable")]
        cut = len(members) * (parts // 2) // parts
        below = targets[wanted, axis] < samples[order[cut - 1 : cut + 1], axis].mean()
        pending += [(order[:cut], wanted[below]), (order[cut:], wanted[~below])]
    return found


def _pad(tree: KDTree, members: IntArray, wanted: IntArray, size: int) -> Tile:
    """The `members`, with the samples that are nearest to their bounding box."""
    low, high = tree.data[members].min(axis=0), tree.data[members].max(axis=0)
    middle = (low + high) / 2
    # The nearest to the box are no farther from it than the nearest to its middle are from that.
    reach = tree.query(middle, [size + 1])[0][0] + np.linalg.norm(high - middle)
    near = np.array(tree.query_ball_point(middle, 1.001 * reach, return_sorted=True))
    outside = np.linalg.norm(tree.data[near] - np.clip(tree.data[near], low, high), axis=1)
    outside[np.searchsorted(near, members)] = -1
    chosen = np.sort(np.argsort(outside, kind="stable")[:size])
    return Tile(wanted, near[chosen], outside[chosen] < 0)
