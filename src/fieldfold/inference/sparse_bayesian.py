"""Sparse Bayesian learning: MacKay's fixed-point update of a prior's variances.

The values are a sum of features a_i with independent amplitudes of variance v_i, and noise. The
evidence is stationary where v_i = |m_i|^2 / g_i. Here m_i = v_i a_i^H w is the posterior mean of
the amplitude, and g_i = v_i a_i^H C^-1 a_i, from 0 to 1, is how well the values determine it.
C and w are those of `GaussianPosterior`.

References:
    MacKay, Bayesian interpolation, Neural Computation 4 (1992).
    Tipping, Sparse Bayesian learning and the relevance vector machine, JMLR 1 (2001).
"""

from collections.abc import Callable

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.inference.posterior import GaussianPosterior, column_powers

_TINY = 1e-30
"""Keeps 0 / 0 from features that no value sees. It is still a normal number in single precision."""


def update_variances(
    power: RealArray, determined: RealArray, pool: Callable[[RealArray], RealArray]
) -> RealArray:
    """The next variances, |m|^2 / g, with both terms pooled over neighbouring features.

    Pooling keeps a few values from being fitted by as many isolated features.

    Args:
        power: |m|^2 of each amplitude.
        determined: g of each amplitude.
        pool: a linear map with weights that are not negative, such as a smoothing filter.
    """
    return pool(power) / (pool(determined) + _TINY)


def amplitude_statistics(
    posterior: GaussianPosterior, scaled: ComplexArray, variances: RealArray
) -> tuple[RealArray, RealArray]:
    """|m|^2 and g, where the columns of `scaled` are the features times sqrt(`variances`)."""
    power = variances * abs(posterior.weights.conj() @ scaled) ** 2
    return power, column_powers(posterior.whiten(scaled))


def update_noise(posterior: GaussianPosterior, noise: float) -> float:
    """The next variance of white noise: `update_scale` for the identity matrix."""
    weights = posterior.weights
    return float(noise * np.vdot(weights, weights).real / posterior.precision_diagonal().sum())


def update_scale(
    posterior: GaussianPosterior,
    scale: float,
    covariance: ComplexArray,
    precision: ComplexArray | None = None,
) -> float:
    """The next factor s of a term s B of the prior: s w^H B w / trace(C^-1 B).

    `covariance` is B, with both triangles. Give `posterior.precision()` if it is already known.
    """
    expected = np.vdot(posterior.precision() if precision is None else precision, covariance).real
    found = np.vdot(posterior.weights, covariance @ posterior.weights).real
    return scale * float(found) / max(float(expected), _TINY)
