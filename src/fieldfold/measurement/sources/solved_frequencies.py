"""The few frequencies at which a band has to be solved.

An antenna's field is a sum of a few functions of frequency, the same in all directions. Where the
probes far outnumber these functions, their values show them all. The field at a little more than
that many frequencies then gives it at the others (gappy POD; Everson and Sirovich, 1995).
"""

import numpy as np
import scipy.linalg

from fieldfold.arrays import ComplexArray, IntArray, spread_indices
from fieldfold.numerics.singular_values import signal_rank

_VALUES_PER_FUNCTION = 3
"""With fewer values than this for each function, there may be others that no probe has seen."""


def solved_frequencies(values: ComplexArray, noise: float) -> tuple[IntArray, ComplexArray]:
    """The P frequencies to solve, and the matrix (F, P) that carries a field from them to all.

    Args:
        values: (F, M) by ascending frequency.
        noise: a variance. Functions that such noise, or the values' own, would hide are left out.
    """
    count, size = values.shape
    left, singular, _ = scipy.linalg.svd(values, full_matrices=False, lapack_driver="gesvd")
    hidden = np.sqrt(noise) * (np.sqrt(count) + np.sqrt(size))
    rank = max(1, min(signal_rank(singular), int((singular > hidden).sum())))
    if _VALUES_PER_FUNCTION * rank > size or 2 * rank > count:
        return np.arange(count), np.eye(count, dtype=complex)
    # The pivots make the functions well determined, and the others steady their least squares fit.
    pivots = scipy.linalg.qr(left[:, :rank].T, mode="r", pivoting=True)[1][:rank]
    rows = np.union1d(pivots, spread_indices(count, rank // 2 + 2))
    return rows, left[:, :rank] @ np.linalg.pinv(left[rows, :rank])
