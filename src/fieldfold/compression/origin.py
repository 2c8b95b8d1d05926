"""Finding the origin about which a field takes the fewest bytes."""

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray, spread_indices
from fieldfold.numerics.row_space import row_norms
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.modes import Modes
from fieldfold.waves.translation import path_lengths, radiation_centre, translation_grid

_TRIAL_VALUES, _TRIAL_FREQUENCIES = 40_000, (3, 12)
"""The bytes are predicted from so many coefficients, which keeps the search quicker than coding."""
_STEPS = (0.1, 0.05)
"""The steps that refine the origin, as shares of the radius that the degree stands for."""
_MAX_MODES_TO_REFINE = 2500
"""For a larger antenna the steps would take longer than all the coding."""
_WORTHWHILE = 0.97
"""The prediction is only good to a few percent, so a smaller saving may be none."""
_FAR_WORSE = 2.0
"""If half of the way to the centre multiplies the bits by this, the whole way is not tried."""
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
    target = Modes(modes.degree, modes.degree if modes.order > 1 else modes.order)
    is_large = modes.count >= _MAX_MODES_TO_REFINE
    # A large antenna is slow to move, and its highest frequency alone may show that to be futile.
    if is_large and len(picks) > 1:
        bits = _BitCount(rows[-1:], modes, k[-1:], target)
        centre = _first_guess(rows[-1:], modes, k[-1:])
        if bits(centre / 2) > _FAR_WORSE * bits(0 * centre):
            return None
    bits, centre = _BitCount(rows, modes, k, target), _first_guess(rows, modes, k)
    costs = [(bits(share * centre), share) for share in (0.0, 0.5)]
    if costs[1][0] < _FAR_WORSE * costs[0][0]:
        costs.append((bits(centre), 1.0))
    present, (fewest, share) = costs[0][0], min(costs)
    best = share * centre
    if not is_large:
        for size in _STEPS:
            for step in np.eye(3)[2 * (target.order <= 1) :] * size * modes.degree / k.max():
                below, above = bits(best - step), bits(best + step)
                curvature = below + above - 2 * fewest
                # The vertex of the parabola through the three costs, at most two steps away.
                move = np.clip((below - above) / (2 * curvature), -2, 2) if curvature > 0 else 0
                if move and (cost := bits(best + move * step)) < fewest:
                    fewest, best = cost, best + move * step
    return best if fewest < min(_WORTHWHILE * present, present - _FILE_BITS) else None


def _first_guess(rows: ComplexArray, modes: Modes, wavenumber: RealArray) -> RealArray:
    """The centre of the radiated power, within the radius that the degree stands for."""
    centre = radiation_centre(rows, modes, wavenumber)
    if modes.order <= 1:
        centre[:2] = 0
    distance = wavenumber.max() * float(np.linalg.norm(centre))
    return centre * min(1, modes.degree / max(distance, 1e-300))


class _BitCount:
    """Predicts the bits of `rows`, which are in units of their budget, about other origins.

    Nearby origins need the same grid, so the field on it is kept, and a trial costs one analysis.
    """

    def __init__(
        self, rows: ComplexArray, modes: Modes, wavenumber: RealArray, target: Modes
    ) -> None:
        self._rows, self._modes, self._wavenumber, self._target = rows, modes, wavenumber, target
        sizes = row_norms(rows.reshape(len(rows), -1))
        self._power = float(sizes @ sizes)
        # Roughly the squared error that each stored coefficient will carry.
        stored = int(np.count_nonzero(abs(rows) ** 2 > 1 / modes.count))
        self._noise = max(1, 0.5 * len(rows)) / 2 / max(1, stored)
        # The move itself may err by 3% of the budget, which hardly changes the count of bits.
        self._accuracy = min(0.1, 0.03 / float(sizes.max()))
        self._grids: dict[tuple[int, int], tuple[ComplexArray, GridTransform]] = {}

    def __call__(self, origin: RealArray) -> float:
        flat = (self._moved(origin) if origin.any() else self._rows).reshape(len(self._rows), -1)
        gram = flat @ flat.conj().T
        lost = max(0.0, (1 - 1e-12) * self._power - gram.trace().real)
        patterns = np.linalg.eigh(gram)[1].conj().T @ flat
        power = (patterns.real**2 + patterns.imag**2) / self._noise
        return float(np.log2(1 + power).sum() + lost / self._noise)

    def _moved(self, origin: RealArray) -> ComplexArray:
        distance = self._wavenumber.max() * float(np.linalg.norm(origin))
        theta, phi = translation_grid(self._modes, distance, self._target, self._accuracy)
        if (key := (len(theta), len(phi))) not in self._grids:
            field = np.array(GridTransform(self._modes, theta, phi).synthesis(self._rows))
            self._grids[key] = field, GridTransform(self._target, theta, phi)
        field, transform = self._grids[key]
        path = path_lengths(theta[:, None], phi, -origin)
        return transform.analysis(*field * np.exp(1j * self._wavenumber[:, None, None] * path))
