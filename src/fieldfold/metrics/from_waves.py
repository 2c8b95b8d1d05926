"""Patterns from spherical wave coefficients."""

import math

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.metrics.above_ground import coverage_of, holds_at_any_radius
from fieldfold.metrics.radiation import WavePattern
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.modes import Modes

_WIDEST_STEP = math.radians(3)


def wave_pattern(waves: Expansion, index: int) -> WavePattern:
    """The far field of `waves` at one of their frequencies."""
    row, modes = waves.coefficients[[index]], waves.modes
    by_degree, by_order = modes.power_by_degree(row)[0], modes.power_by_order(row)[0]
    degree = 1 + _last_needed(by_degree, 1e-16)
    kept = Modes(degree, min(degree, _last_needed(by_order, 1e-16)))
    error = 0.0 if waves.error is None else float(waves.error[index])
    share = min(1e-4, max(1e-7, error**2))
    return WavePattern(
        frequency=float(waves.frequency[index]),
        steps=(_step(1 + _last_needed(by_degree, share)), _step(_last_needed(by_order, share))),
        error=error,
        coverage=coverage_of(waves),
        origin=waves.origin,
        over_ground=waves.medium.has_ground,
        is_truncated=waves.sample_radius is not None and not holds_at_any_radius(waves),
        modes=kept,
        coefficients=modes.resize(row, kept),
    )


def _last_needed(power: RealArray, share: float) -> int:
    """The first index after which no more than `share` of the power follows."""
    tail = np.cumsum(power[::-1])[::-1]
    return max(0, int((tail > share * tail[0]).sum()) - 1)


def _step(degree: int) -> float:
    """A step that divides a right angle, with two or three to the narrowest lobe of `degree`."""
    wanted = min(_WIDEST_STEP, math.pi / max(1, degree) / (3 if degree <= 300 else 2))
    return math.pi / 2 / math.ceil(math.pi / 2 / wanted - 1e-9)
