"""Cross-validation: the errors of predicting values that a fit has not seen.

Reference: Rasmussen and Williams, Gaussian Processes for Machine Learning (2006), section 5.4.2.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.inference.posterior import GaussianPosterior


class HeldOut(NamedTuple):
    """Each value less its prediction from others, and the variance that the prior gives that."""

    error: ComplexArray
    variance: RealArray


def random_folds(items: IntArray, count: int, random: np.random.Generator) -> list[IntArray]:
    """`items` in `count` disjoint random sets, whose sizes differ by at most one."""
    return np.array_split(random.permutation(items), count)


def leave_one_out(posterior: GaussianPosterior, rows: IntArray | None = None) -> HeldOut:
    """Predict each value, or each in `rows`, from all the others. No fit is repeated."""
    variance = 1 / posterior.precision_diagonal(rows)
    return HeldOut(posterior.weights[slice(None) if rows is None else rows] * variance, variance)


def leave_one_out_by_fold(posteriors: Sequence[GaussianPosterior], fold: IntArray) -> HeldOut:
    """Like `leave_one_out`, for a prior that was itself learned from the values.

    Such a prior has seen the value that is left out, which makes the error too small. So each
    value is predicted under a prior that was learned without its fold.

    Args:
        posteriors: for each fold, all M values under the prior learned without that fold.
        fold: (M,) the fold of each value.
    """
    errors, variances = zip(*map(leave_one_out, posteriors), strict=True)
    return HeldOut(np.choose(fold, errors), np.choose(fold, variances))
