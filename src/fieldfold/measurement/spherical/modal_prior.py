"""The prior variance of each coefficient, learnt from the coefficients found so far."""

from functools import lru_cache

import numpy as np

from fieldfold.arrays import IntArray, RealArray
from fieldfold.waves.modes import Modes

_POOLED = 16
"""The neighbours' verdict counts this many times a coefficient's own."""
_NEXT_COMPONENT = 0.3


@lru_cache(maxsize=4)
def _neighbours(modes: Modes) -> list[IntArray]:
    """Each mode's mirror image, next degrees and next orders but one; or else itself."""
    found = [modes.index(modes.n, -modes.m)]
    for up, across in ((1, 0), (-1, 0), (0, 2), (0, -2)):
        n, m = modes.n + up, modes.m + across
        exists = (n >= 1) & (n <= modes.degree) & (abs(m) <= np.minimum(n, modes.order))
        found.append(modes.index(np.where(exists, n, modes.n), np.where(exists, m, modes.m)))
    return found


def _pooled(values: RealArray, modes: Modes) -> RealArray:
    """Averages over neighbours in mode and component. Odd and even orders stay apart, since a
    symmetric antenna has only one kind."""
    mirror, above, below, right, left = _neighbours(modes)
    near = values[..., mirror] + values[:, ::-1] + values[..., above] + values[..., below]
    values = 0.4 * values + 0.15 * near
    values = 0.7 * values + 0.15 * (values[..., right] + values[..., left])
    index = np.arange(len(values))
    return np.tensordot(_NEXT_COMPONENT ** abs(index[:, None] - index), values, 1)


def learnt_variances(
    power: RealArray, uncertainty: RealArray, determined: RealArray, modes: Modes
) -> RealArray:
    """The next prior, (R, 2, modes), by MacKay's update with both of its sums pooled.

    Args:
        power: the squared size of each coefficient's estimate.
        uncertainty: its posterior variance.
        determined: the share of it that the data decides, from 0 to 1.
    """
    scale = (power + uncertainty).sum(axis=(1, 2), keepdims=True)
    shared = scale * _pooled(power / scale, modes) / _pooled(determined + 1e-30, modes)
    return (_POOLED * shared + power + uncertainty) / (
        _POOLED + 1
    ) + 1e-16 * scale.sum() / power.size
