"""Whether a symmetry keeps the field smooth through the poles.

Two mirror planes, like a body of revolution, fix the field at phi + 180 degrees from the one at
phi. That makes each cut an even or an odd function of the angle from the pole. An antenna that
is off the axis can have the right polarisation in both planes, but it fails this test.
"""

import math

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.fields.symmetry.cuts import Cuts, NotShownError

_POLE_TOLERANCE = 0.1
"""Of the peak. A pole is one sample, whose noise can be twice the RMS that the cuts are allowed."""
_POINTS, _TERMS = 7, 5
"""A quartic follows a well-sampled cut over seven points, and leaves two to show its error."""
_WIDEST_WINDOW = math.pi / 2
_CLEARLY_BETTER = 10.0
"""Noise or coarse sampling spoils both fits alike, and does not give this ratio of residuals."""
_MIN_LEVEL_AT_END = 0.5
"""Of the highest in a window. A beam that ends inside the window looks like a kink itself."""


def require_smooth_poles(cuts: Cuts, *, is_even: bool) -> None:
    """Refuse cuts that are plainly not even, or not odd, about a pole that they reach."""
    field = cuts.field[..., cuts.is_cut]
    if not is_even:
        misfit = cuts.misfit(field[:, :, cuts.is_pole], cuts.peak)
        cuts.require_small(misfit, "the field at the poles differs from zero", _POLE_TOLERANCE)
    for pole in np.flatnonzero(cuts.is_pole):
        distance = abs(cuts.samples.theta - cuts.samples.theta[pole])
        rows = np.argsort(distance)
        finer_residual = np.full(len(field), math.inf)
        # The window widens, since a kink matters only over the width of a lobe.
        while len(rows) >= _POINTS and distance[rows[_POINTS - 1]] <= _WIDEST_WINDOW + 1e-9:
            window, rows = rows[:_POINTS], rows[::2]
            is_kink, residual = _find_kinks(
                field[:, :, window], distance[window], cuts.peak, is_even
            )
            if (is_kink & (residual < _CLEARLY_BETTER * finer_residual)).any():
                raise NotShownError(
                    "the field would have a kink at the pole, as when the antenna or its beam is "
                    "off the z axis"
                )
            # Half the window leaves a half or a quarter of a kink's residual, but next to
            # nothing of a smooth curve's.
            finer_residual = residual


def _find_kinks(
    field: ComplexArray, distance: RealArray, peak: RealArray, is_even: bool
) -> tuple[BoolArray, RealArray]:
    """Where a polynomial fits far better with all powers than with those of one parity.

    Returns:
        That verdict, and the residual of the fit with one parity, at each frequency.
    """
    curves = np.moveaxis(field, 2, 1).reshape(len(field), _POINTS, -1)
    curves = np.where(np.isnan(curves).any(axis=1, keepdims=True), 0, curves)

    def fit(powers: IntArray) -> tuple[ComplexArray, RealArray]:
        basis = (distance[:, None] / distance[-1]) ** powers
        terms = np.linalg.pinv(basis) @ curves
        return terms, np.linalg.norm(curves - basis @ terms, axis=(1, 2))

    terms, free_residual = fit(np.arange(_TERMS))
    # An odd fit also gets a constant, so that it is not blamed for the noise at the pole.
    powers = 2 * np.arange(_TERMS)
    _, residual = fit(powers if is_even else np.maximum(powers - 1, 0))
    forbidden_term = abs(terms[:, 1 if is_even else 2]).max(axis=1)
    is_large = forbidden_term > _POLE_TOLERANCE * peak
    level = np.linalg.norm(curves, axis=2)
    is_in_beam = level[:, -1] > _MIN_LEVEL_AT_END * level.max(axis=1)
    return is_large & is_in_beam & (residual > _CLEARLY_BETTER * free_residual), residual
