"""Igloo sampling: rings evenly spaced in theta, each with points about as far apart."""

import math

import numpy as np

from fieldfold.arrays import RealArray


def igloo(
    step: float, low: float, high: float, *, even: bool = False
) -> tuple[RealArray, RealArray]:
    """Theta and phi from `low` to `high`, with floor(2 pi sin(theta) / step) points a ring.

    With `even`, a ring off the poles has a point opposite each of its points.
    """
    rings = np.linspace(low, high, math.ceil((high - low) / step - 1e-9) + 1)
    counts = np.maximum(np.floor(2 * np.pi * np.sin(rings) / step + 1e-9), 1).astype(int)
    counts += even * (counts % 2) * (np.sin(rings) > 1e-9)
    phi = [2 * np.pi * np.arange(count) / count for count in counts]
    return np.repeat(rings, counts), np.concatenate(phi)


def step_for(count: float, low: float, high: float) -> float:
    """The step at which an igloo has about `count` points."""
    return math.sqrt(2 * math.pi * (math.cos(low) - math.cos(high)) / count)


def igloo_of(count: int, low: float, high: float) -> tuple[RealArray, RealArray]:
    """The coarsest igloo with at least `count` points."""
    step = 1.2 * step_for(count, low, high)
    while len((angles := igloo(step, low, high))[0]) < count:
        step *= 0.998
    return angles
