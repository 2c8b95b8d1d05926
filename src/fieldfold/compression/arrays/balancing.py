"""Coding a table that several ports share, so that each meets its own budget at each frequency.

The quantiser controls the whole table's error at each frequency. Each port's part is therefore
scaled, until the ports use about equal shares of their budgets.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.compression.arrays.checked_band import checked_band
from fieldfold.compression.band import Band
from fieldfold.compression.quantiser import TensorQuantiser
from fieldfold.model.contents import FrequencyGap
from fieldfold.model.frequency_factors import step_sizes
from fieldfold.model.tensor_code import TensorCode

_SCALINGS, _MAX_SCALINGS = 2, 6
"""How often the ports are scaled: as a rule, and while no code has met the budget."""
_ADJUSTMENTS = 5
"""How often the frequencies' budgets are adjusted for one scaling of the ports."""
_FIRST_SHARE = 0.85
"""The worst port is above the mean of all, so the first attempt aims this far below the budget."""
_MARGIN, _TIGHT = 0.01, 0.93
"""An attempt aims this far below the budget. One that uses this share of it is good enough."""
_BUDGET_CHANGE = 0.25, 1.2
"""The limits on one adjustment, which keep the search stable."""


@dataclass(frozen=True, eq=False)
class Balanced:
    """A code for the ports' `exponents`, and the share (F, N) of its budget that each uses."""

    code: TensorCode
    exponents: IntArray
    shares: RealArray
    gaps: tuple[FrequencyGap, ...]


def balanced_code(
    frequency: RealArray,
    allowed: RealArray,
    tolerance: RealArray,
    table_of: Callable[[IntArray], ComplexArray],
    shares_of: Callable[[TensorCode, IntArray], RealArray],
) -> Balanced:
    """The smallest code found in which no port exceeds its budget; failing that, the last one.

    Args:
        allowed: (F, N) the norm of the error that each port may have.
        tolerance: (F,) the relative error that this stands for.
        table_of: gives the table (F, rows, length), with each port's part divided by the
            `step_sizes` of its exponent. The table's error should be about that of the ports.
        shares_of: gives each port's error (F, N) in a code, over the one allowed.
    """
    exponents = _first_exponents(allowed)
    budget = (
        _FIRST_SHARE * np.sqrt(allowed.shape[1]) * (allowed / step_sizes(exponents)).min(axis=1)
    )
    best, known = None, None
    for scaling in range(_MAX_SCALINGS):
        table = table_of(exponents)
        if known is None:
            band, gaps = checked_band(frequency, table, budget, tolerance)
            known = band.delay, band.fit.rational
        else:
            band = Band(frequency, table, budget, known)
        quantiser = TensorQuantiser(band, (table.shape[1], table.shape[2]))
        del table
        for adjustment in range(_ADJUSTMENTS):
            code, errors = quantiser.code(budget, rounds=2 if adjustment else 4)
            found = Balanced(code, exponents, shares_of(code, exponents), gaps)
            worst = found.shares.max(axis=1)
            if worst.max() <= 1 and (best is None or len(code.encoded) < len(best.code.encoded)):
                best = found
            # The budget that each frequency would just have met, which it may not have used up.
            wanted = errors / np.maximum(worst, 1e-9) * (1 - _MARGIN * (1 + adjustment))
            budget = budget * np.clip(wanted / budget, *_BUDGET_CHANGE)
            if _TIGHT < worst.max() <= 1 and (adjustment or worst.mean() > _TIGHT):
                break
        by_port = (found.shares / np.maximum(worst[:, None], 1e-9)).max(axis=0)
        if best is not None and (scaling + 1 >= _SCALINGS or np.median(by_port) > _TIGHT):
            break
        exponents = exponents - np.rint(4 * np.log2(np.maximum(by_port, 0.5))).astype(np.int64)
    return best or found


def _first_exponents(allowed: RealArray) -> IntArray:
    """The ports' steps (N,) that follow their errors `allowed` (F, N) where those are tightest."""
    relative = allowed / np.exp(np.log(allowed).mean(axis=1, keepdims=True))
    levels = 4 * np.log2(np.quantile(relative, 0.1, axis=0))
    return np.rint(levels - np.median(levels)).astype(np.int64)
