import numpy as np
import pytest

from benchmarks.cases.dipoles import complex_normal
from fieldfold.inference.cross_validation import leave_one_out
from fieldfold.inference.evidence import System, best_levels, mean_diagonal


def drawn_system(weight, noise):
    random = np.random.default_rng(0)
    first, second = complex_normal(random, 2, 300, 80) / np.sqrt(80)
    own, other = complex_normal(random, 2, 80)
    values = first @ own + weight**0.5 * second @ other + noise**0.5 * complex_normal(random, 300)
    gram, extra = (np.asfortranarray(np.tril(each @ each.conj().T)) for each in (first, second))
    return System(7e-30 * values, gram, lambda: extra)


@pytest.mark.parametrize(("weight", "noise"), [(0, 1e-2), (0, 1e-8), (1e-2, 1e-6), (1e-4, 1e-9)])
def test_the_evidence_finds_the_levels_that_made_the_data(weight, noise):
    systems = [drawn_system(weight, noise)]
    found = best_levels(systems).values(mean_diagonal(systems))
    assert found == pytest.approx((weight, noise), rel=0.1)


def test_leaving_a_value_out_agrees_with_fitting_without_it():
    system = drawn_system(0.1, 1e-3)
    lower = system.gram + 0.1 * system.extra + 1e-3 * np.eye(300)
    matrix = lower + np.tril(lower, -1).conj().T
    weights = np.linalg.solve(matrix[1:, 1:], matrix[1:, 0])
    wanted = abs(system.values[0] - np.vdot(weights, system.values[1:])) ** 2
    error, variance = leave_one_out(system.posterior(0.1, 1e-3), np.array([0]))
    assert abs(error) ** 2 / wanted == pytest.approx(1)
    assert variance == pytest.approx((matrix[0, 0] - matrix[0, 1:] @ weights).real)


def test_noise_is_raised_until_an_indefinite_covariance_can_be_factorised():
    gram = np.array([[1, 0], [1 + 5e-7, 1]], complex, order="F")
    posterior = System(np.array([1, -1], complex), gram).stable_posterior(1e-9)
    assert posterior.weights == pytest.approx(np.array([1, -1]) / 5e-7, rel=1e-6)
