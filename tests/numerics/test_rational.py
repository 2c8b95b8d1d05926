import numpy as np
import pytest
from scipy.interpolate import FloaterHormannInterpolator

from benchmarks.cases.dipoles import complex_normal
from fieldfold.numerics import aaa
from fieldfold.numerics.barycentric import cardinal_functions, floater_hormann_weights, poles

X = np.linspace(0, 1, 60)
POLES = np.array([0.2 + 0.05j, 0.51 + 0.002j, 0.8 + 0.1j])
RESIDUES = complex_normal(np.random.default_rng(0), 3, 4)


def three_poles(x):
    return 1 / (x[:, None] - POLES) @ RESIDUES


def test_aaa_finds_the_poles_of_a_rational_function():
    curves = aaa.SampledCurves(X, three_poles(X), np.ones(60))
    *_, (rational, misfit) = aaa.greedy_rationals(curves, 4)
    assert abs(misfit).max() < 1e-9
    assert np.sort(poles(X[rational.support], rational.weights)) == pytest.approx(POLES)
    kept = aaa.without_spurious_poles(curves, rational, 1e-3)
    between = np.array([0.51, 0.333])
    assert kept.basis(X, between) @ curves.fit_values(kept) == pytest.approx(three_poles(between))


def test_a_pole_that_only_fits_a_glitch_leaves_no_spike():
    values = three_poles(X)
    values[10] += 1e-2
    curves = aaa.SampledCurves(
        X, values + 1e-4 * complex_normal(np.random.default_rng(1), 60, 4), np.ones(60)
    )
    *_, (rational, _) = aaa.greedy_rationals(curves, 5)
    assert len(aaa.near_poles(X, rational)[0]) == 2
    cleaned = aaa.without_spurious_poles(curves, rational, 1e-3)
    fine = np.linspace(0.1, 0.3, 20001)
    assert abs(cleaned.basis(X, fine) @ curves.fit_values(cleaned) - three_poles(fine)).max() < 2e-2
    assert abs(poles(X[cleaned.support], cleaned.weights) - X[10]).min() > 0.008


@pytest.mark.parametrize("blend", [0, 1, 4])
def test_floater_hormann_matches_scipy(blend):
    nodes = np.sort(np.random.default_rng(2).random(12))
    got = cardinal_functions(nodes, floater_hormann_weights(nodes, blend), X) @ np.sin(5 * nodes)
    assert got == pytest.approx(FloaterHormannInterpolator(nodes, np.sin(5 * nodes), d=blend)(X))
