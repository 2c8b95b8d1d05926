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
_FEW_FREQUENCIES = 40
"""Up to this many are all solved. Among so few values, the noise could hide a function that is
several times the error of a solved field."""


def frequency_functions(values: ComplexArray, noise: float, freedom: float) -> ComplexArray | None:
    """The orthonormal functions (F, R) that stand out of the noise; None if they are not few.

    Args:
        values: (F, M) by ascending frequency.
        noise: a variance. Functions that such noise, or the values' own, would hide are left out.
        freedom: how many of each frequency's M dimensions the noise fills.
    """
    count, size = values.shape
    left, singular, _ = scipy.linalg.svd(values, full_matrices=False, lapack_driver="gesvd")
    hidden = np.sqrt(noise) * (np.sqrt(count) + np.sqrt(freedom))
    rank = max(1, int((singular > hidden).sum()))
    if freedom == size:
        rank = max(1, min(signal_rank(singular), rank))
    return None if _VALUES_PER_FUNCTION * rank > size or 2 * rank > count else left[:, :rank]


def solved_frequencies(values: ComplexArray, noise: float) -> tuple[IntArray, ComplexArray]:
    """The P frequencies to solve, and the matrix (F, P) that carries a field from them to all.

    The arguments are those of `frequency_functions`.
    """
    count, size = values.shape
    functions = frequency_functions(values, noise, size) if count > _FEW_FREQUENCIES else None
    if functions is None:
        return np.arange(count), np.eye(count, dtype=complex)
    rank = functions.shape[1]
    # The pivots make the functions well determined, and the others steady their least squares fit.
    pivots = scipy.linalg.qr(functions.T, mode="r", pivoting=True)[1][:rank]
    rows = np.union1d(pivots, spread_indices(count, rank // 2 + 2))
    return rows, functions @ np.linalg.pinv(functions[rows])
