"""The prior variance of each coefficient, learned from the coefficients found so far."""

from functools import lru_cache, partial

import numpy as np

from fieldfold.arrays import IntArray, RealArray
from fieldfold.inference.sparse_bayesian import update_variances
from fieldfold.waves.modes import Modes

# These weights trade a prior that follows single modes against one that is steady when values are
# few. They were chosen by trial on the benchmarks.
_POOLED_WEIGHT = 16
"""The pooled estimate of a variance counts this many times as much as the coefficient's own."""
_NEXT_MODE = 0.15
"""The weight of each neighbouring mode in a pooled sum."""
_NEXT_COMPONENT = 0.3
"""The weight of the same mode in another component falls by this factor for each step."""


@lru_cache(maxsize=4)
def _neighbours(modes: Modes) -> list[IntArray]:
    """For each mode (n, m), the indices of -m, n + 1, n - 1, m + 2 and m - 2, or else its own."""
    found = [modes.index(modes.n, -modes.m)]
    for up, across in ((1, 0), (-1, 0), (0, 2), (0, -2)):
        n, m = modes.n + up, modes.m + across
        exists = (n >= 1) & (n <= modes.degree) & (abs(m) <= np.minimum(n, modes.order))
        found.append(modes.index(np.where(exists, n, modes.n), np.where(exists, m, modes.m)))
    return found


def _pool(values: RealArray, modes: Modes) -> RealArray:
    """Weighted sums over neighbouring modes and components.

    Odd and even orders are not mixed, since a symmetric antenna has only one kind.
    """
    mirror, above, below, right, left = _neighbours(modes)
    near = values[..., mirror] + values[:, ::-1] + values[..., above] + values[..., below]
    values = (1 - 4 * _NEXT_MODE) * values + _NEXT_MODE * near
    values = (1 - 2 * _NEXT_MODE) * values + _NEXT_MODE * (values[..., right] + values[..., left])
    index = np.arange(len(values))
    return np.tensordot(_NEXT_COMPONENT ** abs(index[:, None] - index), values, 1)


def next_variances(
    power: RealArray, posterior_variance: RealArray, determined: RealArray, modes: Modes
) -> RealArray:
    """The next prior (R, 2, modes): MacKay's update, pooled, with a little of the plain EM update.

    Args:
        power: the squared magnitude of each coefficient's posterior mean.
        posterior_variance: the variance about that mean.
        determined: how well the values determine the coefficient, from 0 to 1.
    """
    scale = (power + posterior_variance).sum(axis=(1, 2), keepdims=True)
    pooled = scale * update_variances(power / scale, determined, partial(_pool, modes=modes))
    floor = 1e-16 * scale.sum() / power.size  # a variance of zero could never grow again
    return (_POOLED_WEIGHT * pooled + power + posterior_variance) / (_POOLED_WEIGHT + 1) + floor
