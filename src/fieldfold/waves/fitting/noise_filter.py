"""Filtering noise out of coefficients, by the signal's spectrum in frequency, degree and order.

Noise is spread evenly over all the modes and frequencies, and an antenna's field is not. Across
frequency the field has a few principal components, which stand out above the edge of the noise's
singular values (Marchenko and Pastur, 1967). Within each component, a Wiener filter keeps the modes
whose neighbourhood stands out. Every frequency passes through one and the same linear filter, so
the field stays as smooth in frequency as it was.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.waves.modes import Modes

_ABOVE_EDGE = 1.25
"""In power. A component this near the edge is more noise than signal, and the noise level itself
is only known to about a tenth."""
_SIGNIFICANT = 3.0
"""In standard deviations of the power that noise alone would have."""
_NOISE_LEVEL_ERROR = 0.04
"""The relative error of the modelled noise power, which no number of modes averages away."""


@dataclass(frozen=True, eq=False)
class Filtered:
    """Coefficients (F, 2, modes), with the powers (F,) of the noise kept and of the signal lost."""

    modes: Modes
    coefficients: ComplexArray
    kept_noise: RealArray
    lost_signal: RealArray


def signal_power(power: RealArray, noise: RealArray | float, count: RealArray | float) -> RealArray:
    """What `power` has in excess of the `noise` of `count` values, if chance cannot explain it."""
    chance = _SIGNIFICANT / np.sqrt(np.maximum(count, 1)) + _NOISE_LEVEL_ERROR
    return np.where(power > noise * (1 + chance), power - noise, 0.0)


def leading_components(gram: ComplexArray, count: float) -> tuple[ComplexArray, RealArray]:
    """The signal's components (F, R) across frequency, and the signal's power (F,) outside them.

    `gram` is that of rows with `count` values each, whose noise has a variance of 1.
    """
    powers, vectors = scipy.linalg.eigh(gram)
    edge = _ABOVE_EDGE * (np.sqrt(count) + np.sqrt(len(gram))) ** 2
    rank = max(1, int((powers > edge).sum()))
    dropped = abs(vectors[:, :-rank]) ** 2
    # What is left of a row is too little to test alone, so the whole band is tested at once.
    values = max(count - rank, 0) * (len(gram) - rank)
    lost = signal_power(np.array(powers[:-rank].sum()), values, values)
    left = dropped @ abs(powers[:-rank])
    return vectors[:, -rank:], lost * left / max(left.sum(), 1e-300)


def filter_noise(
    coefficients: ComplexArray, modes: Modes, noise: RealArray, profile: RealArray
) -> Filtered:
    """Filter coefficients (F, 2, modes) whose noise has the variance noise[f] * profile[mode]."""
    rows = coefficients / np.sqrt(noise[:, None, None] * profile)
    kept = _modes_with_signal(rows, modes)
    inside = modes.index(kept.n, kept.m)
    outside, count = np.delete(rows, inside, axis=-1), 2.0 * (modes.count - kept.count)
    beyond = (abs(outside) ** 2).sum(axis=(1, 2))
    lost = np.maximum(
        signal_power(beyond, count, count), signal_power(beyond.mean(), count, count * len(rows))
    )
    rows, profile = rows[..., inside].reshape(len(rows), -1), profile[inside]

    factors, dropped = leading_components(rows @ rows.conj().T, rows.shape[1])
    patterns = (factors.conj().T @ rows).reshape(-1, 2, kept.count)
    power = np.asarray(abs(patterns) ** 2, float)
    gain = _wiener_gain(power, kept)
    shares = abs(factors) ** 2
    # Besides the patterns' noise, each frequency's factors carry one value of noise each.
    kept_noise = shares @ (gain**2).sum(axis=(1, 2)) + (len(gain) - shares.sum(axis=1))
    removed = np.maximum(((1 - gain) ** 2 * (power - 1)).sum(axis=(1, 2)), 0)
    result = np.tensordot(factors, gain * patterns, 1) * np.sqrt(noise[:, None, None] * profile)
    scale = noise * profile.mean()
    return Filtered(kept, result, scale * kept_noise, scale * (lost + dropped + shares @ removed))


def _modes_with_signal(rows: ComplexArray, modes: Modes) -> Modes:
    """The fewest modes that hold every degree and order that stands out of noise of variance 1."""

    def last_with_signal(power: RealArray, counts: np.ndarray) -> int:
        # Over many frequencies and degrees, chance alone would pass the usual test somewhere.
        # Counting fewer values raises the threshold: less noise is kept, and more weak signal lost.
        alone = signal_power(power, counts, counts / 4).any(axis=0)
        together = signal_power(power.mean(axis=0), counts, counts * len(power) / 2) > 0
        return int(np.flatnonzero(alone | together).max(initial=0))

    # The next degree is below the noise but not empty, and the Wiener filter can still use it.
    by_degree = modes.power_by_degree(rows)
    kept = modes.limited(2 + last_with_signal(by_degree, 2.0 * np.bincount(modes.n - 1)))
    by_order = kept.power_by_order(modes.resize(rows, kept))
    order = 1 + last_with_signal(by_order, 2.0 * np.bincount(abs(kept.m)))
    return Modes(kept.degree, min(order, kept.order))


def _wiener_gain(power: RealArray, modes: Modes) -> RealArray:
    """The gain of each coefficient (R, 2, modes), from the mean power of its neighbours.

    These are both types of wave at both signs of its order, in its degree and the two beside it.
    Other orders stay apart, since a symmetric antenna leaves many of them empty.
    """
    pooled = power.mean(axis=1)
    pooled = (pooled + pooled[:, modes.index(modes.n, -modes.m)]) / 2
    lowest = np.maximum(1, abs(modes.m))
    below = modes.index(np.maximum(modes.n - 1, lowest), modes.m)
    above = modes.index(np.minimum(modes.n + 1, modes.degree), modes.m)
    pooled = (2 * pooled + pooled[:, below] + pooled[:, above]) / 4
    return np.repeat(1 - 1 / np.maximum(pooled[:, None], 1), 2, axis=1)
