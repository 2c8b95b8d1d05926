"""Finding the origin about which a field takes the fewest bytes."""

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray, spread_indices
from fieldfold.numerics.row_space import row_norms
from fieldfold.waves.modes import Modes
from fieldfold.waves.translation import move_sources, radiation_centre

_TRIAL_VALUES, _TRIAL_FREQUENCIES = 40_000, (3, 12)
"""The bytes are predicted from so many coefficients, which keeps the search quicker than coding."""
_STEPS = (0.1, 0.05)
"""The steps that refine the origin, as shares of the radius that the degree stands for."""
_MAX_MODES_TO_REFINE = 2500
"""For a larger antenna the steps would take longer than all the coding."""
_WORTHWHILE = 0.97
"""The prediction is only good to a few percent, so a smaller saving may be none."""
_FILE_BITS = 26 * 8
"""What an origin adds to the file."""


def cheapest_origin(
    coefficients: ComplexArray, modes: Modes, wavenumber: RealArray, allowed: RealArray
) -> RealArray | None:
    """A better origin for far-field coefficients, or None if the present one is about as good.

    The centre of the radiated power is the first guess. The bytes depend more on the outermost
    sources than on the strongest, so a few steps along each axis refine it.
    """
    count = int(np.clip(_TRIAL_VALUES // modes.count, *_TRIAL_FREQUENCIES))
    picks = spread_indices(len(allowed), count)
    rows, k = coefficients[picks] / allowed[picks, None, None], wavenumber[picks]
    # Roughly the squared error that each stored coefficient will carry.
    noise = max(1, 0.5 * len(picks)) / 2 / max(1, (abs(rows) ** 2 > 1 / modes.count).sum())
    # The move itself may err by 3% of the budget, which hardly changes the count of bits.
    accuracy = min(0.1, 0.03 / row_norms(rows.reshape(len(rows), -1)).max())
    target = Modes(modes.degree, modes.degree if modes.order > 1 else modes.order)

    def bits(origin: RealArray) -> float:
        moved = rows
        if origin.any():
            moved = move_sources(rows, modes, k, -origin, target, accuracy=accuracy)
        flat = moved.reshape(len(rows), -1)
        lost = np.linalg.norm(rows) ** 2 - np.linalg.norm(flat) ** 2
        patterns = np.linalg.eigh(flat @ flat.conj().T)[1].conj().T @ flat
        lost = max(0.0, lost - 1e-12 * np.linalg.norm(rows) ** 2)
        return float(np.log2(1 + abs(patterns) ** 2 / noise).sum() + lost / noise)

    centre = radiation_centre(rows, modes, k)
    if target.order <= 1:
        centre[:2] = 0
    centre *= min(1, modes.degree / max(k.max() * float(np.linalg.norm(centre)), 1e-300))
    costs = [(bits(share * centre), share) for share in (0.0, 0.5, 1.0)]
    present, (fewest, share) = costs[0][0], min(costs)
    best = share * centre
    if modes.count < _MAX_MODES_TO_REFINE:
        for size in _STEPS:
            for step in np.eye(3)[2 * (target.order <= 1) :] * size * modes.degree / k.max():
                below, above = bits(best - step), bits(best + step)
                curvature = below + above - 2 * fewest
                # The vertex of the parabola through the three costs, at most two steps away.
                move = np.clip((below - above) / (2 * curvature), -2, 2) if curvature > 0 else 0
                if move and (cost := bits(best + move * step)) < fewest:
                    fewest, best = cost, best + move * step
    return best if fewest < min(_WORTHWHILE * present, present - _FILE_BITS) else None
