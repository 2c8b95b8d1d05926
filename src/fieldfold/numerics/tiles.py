"""Overlapping tiles, which make the cost of a dense method linear in the number of points."""

from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import BoolArray, IntArray, RealArray


@dataclass(frozen=True, eq=False)
class Tile:
    """The `targets` that are predicted from `samples`, of which those in its `core` are its own."""

    targets: IntArray
    samples: IntArray
    core: BoolArray


def tiles(samples: RealArray, targets: RealArray, *, core: int, size: int) -> list[Tile]:
    """Tiles of at most `core` own samples and `size` in all. Points are rows of coordinates.

    Every sample is in one core and every target in one tile. Indices are ascending.
    """
    pending = [(np.arange(len(samples)), np.arange(len(targets)))]
    if len(samples) <= size:
        return [Tile(pending[0][1], pending[0][0], np.ones(len(samples), bool))]
    found = []
    while pending:
        own, wanted = pending.pop()
        if len(own) <= core:
            found.append(_padded(samples, own, wanted, size))
            continue
        # Uneven halves keep the tiles near their full size.
        parts = -(-len(own) // core)
        axis = int(np.argmax(np.ptp(samples[own], axis=0)))
        order = own[np.argsort(samples[own, axis], kind="stable")]
        cut = len(own) * (parts // 2) // parts
        below = targets[wanted, axis] < samples[order[cut - 1 : cut + 1], axis].mean()
        pending += [(order[:cut], wanted[below]), (order[cut:], wanted[~below])]
    return found


def _padded(samples: RealArray, own: IntArray, wanted: IntArray, size: int) -> Tile:
    low, high = samples[own].min(axis=0), samples[own].max(axis=0)
    outside = np.linalg.norm(samples - np.clip(samples, low, high), axis=1)
    outside[own] = -1
    chosen = np.sort(np.argpartition(outside, size)[:size])
    return Tile(wanted, chosen, outside[chosen] < 0)
