"""Overlapping tiles, which make the cost of a dense method linear in the number of points."""

from dataclasses import dataclass

import numpy as np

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
    found = []
    while pending:
        members, wanted = pending.pop()
        if len(members) <= core:
            found.append(_pad(samples, members, wanted, size))
            continue
        # Uneven halves keep the tiles near their full size.
        parts = -(-len(members) // core)
        axis = int(np.argmax(np.ptp(samples[members], axis=0)))
        order = members[np.argsort(samples[members, axis], kind="stable")]
        cut = len(members) * (parts // 2) // parts
        below = targets[wanted, axis] < samples[order[cut - 1 : cut + 1], axis].mean()
        pending += [(order[:cut], wanted[below]), (order[cut:], wanted[~below])]
    return found


def _pad(samples: RealArray, members: IntArray, wanted: IntArray, size: int) -> Tile:
    low, high = samples[members].min(axis=0), samples[members].max(axis=0)
    outside = np.linalg.norm(samples - np.clip(samples, low, high), axis=1)
    outside[members] = -1
    chosen = np.sort(np.argpartition(outside, size)[:size])
    return Tile(wanted, chosen, outside[chosen] < 0)
