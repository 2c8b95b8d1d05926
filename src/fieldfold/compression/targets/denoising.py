"""Taking noise out of coefficients, with what is known of a target over frequency and degree.

Over a band the coefficients have a low rank, and noise has not. So only the principal components
that stand above the noise are kept. Each is then shrunk by the Wiener filter of its own spectrum.
"""

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.compression.targets.target_fit import TargetFit

_EDGE_MARGIN = 1.05
"""On the largest singular value of pure noise (Marchenko and Pastur), which varies a little."""
_NOISE_RANGE = 1e-3
"""No frequency's noise is taken as less than this share of the highest, for a stable SVD."""


def denoised(fit: TargetFit) -> tuple[ComplexArray, RealArray]:
    """The coefficients (F, J, size) with less noise, and the RMS norm (F,) of a pattern's error."""
    count, patterns, _ = fit.coefficients.shape
    noise = np.maximum(fit.noise, _NOISE_RANGE * fit.noise.max())
    # Coefficients that the fit has shrunk already are not scaled up again.
    scale = np.maximum(fit.variances, np.average(fit.variances, weights=fit.variances > 0))
    expected, scale = np.tile(fit.variances / scale, patterns), np.tile(scale, patterns)
    groups = np.tile(fit.basis.groups, patterns)
    white = fit.coefficients.reshape(count, -1) / (noise[:, None] * np.sqrt(scale))
    left, singular, right = np.linalg.svd(white, full_matrices=False)
    edge = _EDGE_MARGIN * (np.sqrt(count) + np.sqrt(expected.sum()))
    rank = max(1, int((singular > edge).sum()))
    left, components = left[:, :rank], singular[:rank, None] * right[:rank]
    rest = white - left @ components

    floor = np.bincount(groups, expected)
    powers = np.array([np.bincount(groups, abs(each) ** 2) for each in components])
    gains = np.maximum(1 - floor / (powers + 1e-300), 0)[:, groups]
    clean = left @ (gains * components)
    leverage = (abs(left) ** 2).sum(axis=1)
    in_patterns = abs(left) ** 2 @ (gains @ (expected * scale))
    # Each frequency's factors are fitted to noise too, and weak components are lost in it.
    in_factors = rank * (1 - leverage) * np.average(scale, weights=expected)
    noise_left = (count - rank) * (expected @ scale) * max(1 - rank / expected.sum(), 0)
    lost = max(float((abs(rest) ** 2 @ scale).sum()) - noise_left, 0) / count
    error = noise * np.sqrt((in_patterns + in_factors + lost) / patterns)
    return (clean * noise[:, None] * np.sqrt(scale)).reshape(fit.coefficients.shape), error
