import numpy as np
import pytest

from benchmarks.cases.dipoles import complex_normal
from fieldfold.inference.cross_validation import leave_one_out, leave_one_out_by_fold, random_folds
from fieldfold.inference.posterior import GaussianPosterior


def fitted_without(covariance, values, index):
    others = np.arange(len(values)) != index
    gain = np.linalg.solve(covariance[np.ix_(others, others)], covariance[others, index]).conj()
    variance = covariance[index, index] - gain @ covariance[others, index]
    return values[index] - gain @ values[others], variance


def test_leaving_a_value_out_agrees_with_fitting_without_it():
    random = np.random.default_rng(0)
    features, values = complex_normal(random, 3, 8, 12), complex_normal(random, 8)
    signals = features @ features.conj().swapaxes(1, 2)
    posteriors = [GaussianPosterior(signal, 0.2, values) for signal in signals]
    wanted = np.array(
        [[fitted_without(each + 0.2 * np.eye(8), values, i) for i in range(8)] for each in signals]
    )
    rows, fold = np.array([6, 2]), np.arange(8) % 3
    assert np.transpose(leave_one_out(posteriors[0], rows)) == pytest.approx(wanted[0, rows])
    assert np.transpose(leave_one_out(posteriors[0])) == pytest.approx(wanted[0])
    by_fold = leave_one_out_by_fold(posteriors, fold)
    assert np.transpose(by_fold) == pytest.approx(wanted[fold, np.arange(8)])


def test_folds_hold_every_item_once():
    folds = random_folds(np.arange(10, 33), 5, np.random.default_rng(0))
    assert sorted(np.concatenate(folds)) == list(range(10, 33))
    assert sorted(map(len, folds)) == [4, 4, 5, 5, 5]
