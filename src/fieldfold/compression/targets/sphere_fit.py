"""Spin harmonics from a grid over the whole sphere, with its noise and its aliasing."""

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.compression.targets.target_fit import (
    Patterns,
    TargetFit,
    is_noise_in_frequency,
    is_smooth_in_frequency,
)
from fieldfold.numerics.threads import blocks
from fieldfold.waves.modes import Modes
from fieldfold.waves.targets.spin_basis import SpinBasis, spins_of

_BLOCK_VALUES = 2**22
"""Frequencies are transformed in groups of about this many values, which bounds the memory."""
_FLAT_RATIO = 4.0
"""A residual at most this much above the noise near the poles is noise too. A range's errors grow
with the level, which differs from place to place."""
_SLOWEST_DECAY = 0.6
"""The share of their power that each two degrees beyond the grid's limit keep, at most."""
_ALIASED_POWER = 2.0
"""What a grid cannot hold is lost, and comes back as an error of the same size in what it holds."""
_HIGHEST_NOISE = 0.3
"""A share of the power. Above it, a flat spectrum is far more likely to be aliasing than noise."""


def fit_sphere(patterns: Patterns, modes: Modes) -> TargetFit:
    """Fit all the `modes` that the grid determines."""
    values, grid = patterns.values, patterns.positions
    basis = SpinBasis(modes, spins_of(values.shape[2]))
    coefficients = np.empty((*values.shape[:2], int(np.prod(basis.shape))), complex)
    residual = np.empty_like(values)
    for part in blocks(len(values), _BLOCK_VALUES // values[0].size):
        flat = values[part].reshape(-1, *values.shape[2:])
        found, variances = basis.analysis(flat, grid)
        coefficients[part] = found.reshape(-1, *coefficients.shape[1:])
        residual[part] = (flat - basis.synthesis(found, grid)).reshape(values[part].shape)

    level = patterns.powers(values)[1]
    by_samples, by_area = patterns.powers(residual)
    freedom = max(values[0, 0].size - np.count_nonzero(variances), 1) / grid.count
    floor, at_poles = by_samples / freedom, _noise_near_poles(values)
    is_noise = (floor <= _FLAT_RATIO * at_poles) & (
        floor * values.shape[2] < _HIGHEST_NOISE * level
    )
    is_noise |= is_noise_in_frequency(residual / np.sqrt(level).reshape(-1, 1, 1, 1, 1), values)
    noise = np.where(is_noise, floor, np.minimum(at_poles, floor / _FLAT_RATIO))

    power = (abs(coefficients) ** 2).mean(axis=1)
    beyond = _beyond_last(power, noise, variances, np.tile(basis.n, basis.shape[0]))
    if modes.order < modes.degree:
        beyond += _beyond_last(power, noise, variances, np.tile(abs(basis.m), basis.shape[0]))
    unresolved = _ALIASED_POWER * np.maximum(beyond, np.where(is_noise, 0, by_area))
    is_aliased = bool((unresolved > noise * values.shape[2]).any())
    if is_smooth_in_frequency(residual[is_noise]):
        # An error that repeats from frequency to frequency, like clutter, does not average out.
        unresolved, noise = unresolved + noise * variances.sum(), 0 * noise
    return TargetFit(
        basis, coefficients, np.sqrt(noise), variances, np.sqrt(unresolved / level), is_aliased
    )


def _noise_near_poles(values: ComplexArray) -> RealArray:
    """The variance of the highest orders on the smallest rings, which no target reaches."""
    count = values.shape[-1]
    orders = abs(np.fft.fftfreq(count)) > 1 / 3
    spectrum = np.fft.fft(values[..., [0, 1, -2, -1], :])[..., orders]
    return (abs(spectrum) ** 2).mean(axis=(1, 2, 3, 4)) / count


def _beyond_last(
    power: RealArray, noise: RealArray, variances: RealArray, index: np.ndarray
) -> RealArray:
    """The power (F,) past the highest `index`, from how the last four stand above the noise."""
    last, before = (
        np.maximum(
            power[:, chosen].sum(axis=1)
            - noise * (variances[chosen].sum() + 4 * np.linalg.norm(variances[chosen])),
            0,
        )
        for chosen in ((index.max() - index) // 2 == place for place in (0, 1))
    )
    decay = np.minimum(last / (before + 1e-300), _SLOWEST_DECAY)
    return last * decay / (1 - decay)
