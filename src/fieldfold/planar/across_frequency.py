"""Lets a point that was measured at some frequencies mend its fill at the others."""

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.numerics.threads import blocks
from fieldfold.planar.calibration import SQUARED_BAR

_FREQUENCIES_AT_ONCE = 32
_LEAST_POINTS = 300
_ROUNDS = 4


def borrowed(values: ComplexArray, bars: RealArray) -> tuple[ComplexArray, RealArray]:
    """Better `values` and `bars`, (F, K) at ascending frequencies. A bar of 0 is a measurement.

    A point's values at all frequencies are taken as one Gaussian vector. Its covariance, which
    points of a like strength share, is learned by expectation-maximisation from the fills, whose
    errors are taken as independent. They are so only where the frequencies have different gaps, so
    only the points that were measured at some frequency change.
    """
    values, bars = values.copy(), bars.copy()
    for band in blocks(len(values), _FREQUENCIES_AT_ONCE):
        is_measured = bars[band] == 0
        useful = np.flatnonzero(is_measured.any(axis=0))
        if is_measured[:, useful].all() or len(useful) < 4 * len(is_measured):
            continue
        norms = np.linalg.norm(values[band], axis=1, keepdims=True) + 1e-300
        power = np.mean((abs(values[band]) ** 2 + bars[band] ** 2) / norms**2, axis=0) + 1e-300
        useful = useful[np.argsort(power[useful])]
        for group in np.array_split(useful, max(1, len(useful) // _LEAST_POINTS)):
            scale = norms * np.sqrt(power[group])
            mean, variance = _fused(
                (values[band, group] / scale).T, (bars[band, group] / scale).T ** 2 / SQUARED_BAR
            )
            kept = is_measured[:, group]
            values[band, group] = np.where(kept, values[band, group], scale * mean.T)
            bars[band, group] = np.where(kept, 0, scale * np.sqrt(SQUARED_BAR * variance.T))
    return values, bars


def _fused(seen: ComplexArray, noise: RealArray) -> tuple[ComplexArray, RealArray]:
    """Posterior means and variances of rows that share a covariance and were seen through noise."""
    count, size = seen.shape
    diagonal = np.arange(size)
    covariance = seen.T @ seen.conj() / count
    for _ in range(_ROUNDS):
        total = np.tile(covariance, (count, 1, 1))
        total[:, diagonal, diagonal] += noise + 1e-9
        gain = noise[:, :, None] * np.linalg.inv(total)
        mean = seen - (gain @ seen[:, :, None])[:, :, 0]
        left = -gain * noise[:, None, :]
        left[:, diagonal, diagonal] += noise
        covariance = mean.T @ mean.conj() / count + left.mean(axis=0)
    return mean, np.maximum(left[:, diagonal, diagonal].real, 0)
