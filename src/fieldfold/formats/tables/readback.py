"""Positions that a positioner read back, which scatter about the ones that it was sent to."""

from typing import NamedTuple

import numpy as np

from fieldfold.arrays import RealArray

MAX_SCATTER = 0.1
"""As a part of a step. Positions that scatter more may have been meant as they are."""
_GAP_SHARES = (0.3, 0.1, 0.03)
"""A gap between two nominal positions exceeds one of these parts of the largest gap. The smaller
ones serve an axis with uneven steps."""


class Nominal(NamedTuple):
    """The nominal position of each value of an axis, and the smallest step between those."""

    values: RealArray
    step: float


def nominal_positions(axis: RealArray, turn: float | None) -> Nominal:
    """For the ascending values of an axis. They stay as they are unless they form tight groups.

    `turn` is a full circle if they are angles.
    """
    gaps = np.diff(axis)
    for share in _GAP_SHARES if len(gaps) else ():
        starts = np.flatnonzero(np.concatenate([[True], gaps > share * gaps.max()]))
        low, high = axis[starts], axis[np.append(starts[1:], len(axis)) - 1]
        centres, reach = (low + high) / 2, float((high - low).max()) / 2
        step = float(np.diff(centres).min())
        if 0 < reach <= MAX_SCATTER * step:
            centres = _tidied(centres, reach, turn)
            # A positioner that counts within one turn reads a little less than 0 as nearly 360.
            if turn and np.isclose(centres[-1] - centres[0], turn) and np.ptp(axis) < turn:
                centres[-1] = centres[0]
            return Nominal(np.repeat(centres, np.diff([*starts, len(axis)])), step)
    return Nominal(axis, float(gaps.min(initial=np.inf)))


def one_position(axis: RealArray, step: float) -> Nominal | None:
    """The position of a cut whose other axis has this `step`, if `axis` only scatters about it."""
    reach = float(np.ptp(axis)) / 2
    if not 0 < reach <= MAX_SCATTER * step < np.inf:
        return None
    return Nominal(np.repeat(_tidied(axis[:1] + reach, reach, None), len(axis)), step)


def _tidied(centres: RealArray, reach: float, turn: float | None) -> RealArray:
    """The simplest positions that lie within the scatter of `centres`: even ones, if any do."""
    count, choices = len(centres), []
    if turn and count > 1:
        step = turn / max(round(turn * (count - 1) / np.ptp(centres)), 1)
        choices.append(step * (round(2 * centres[0] / step) / 2 + np.arange(count)))
    rounded = [centres.round(digits) for digits in range(10)]
    choices += [np.linspace(each[0], each[-1], count) for each in rounded] + rounded
    # A group with few readings may lie wholly to one side, at the edge of the scatter.
    fitting = (each for each in choices if abs(each - centres).max() <= 1.5 * reach)
    return next(fitting, centres) + 0.0
