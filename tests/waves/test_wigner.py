"""Wigner's d against its definition, and against the explicit sum in exact integers."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import eigh_tridiagonal

from fieldfold.errors import InputError
from fieldfold.waves.wigner import wigner_d


def by_definition(n, theta):
    """exp(-j theta J_y), from the eigenvectors of J_x."""
    m = np.arange(-n, n + 1)
    _, vectors = eigh_tridiagonal(np.zeros(len(m)), np.sqrt(n * (n + 1) - m[1:] * m[:-1]) / 2)
    about_x = (vectors * np.exp(-1j * theta * m)) @ vectors.T
    return (about_x * np.array([1, -1j, -1, 1j])[(m[:, None] - m) % 4]).real


def by_exact_sum(n, m, mu, cosine, sine, hypotenuse):
    """Wigner's sum, at a half angle whose cosine and sine are fractions."""
    total = sum(
        (-1) ** (m - mu + s) * math.comb(n + mu, s) * math.comb(n - mu, m - mu + s)
        * cosine ** (2 * n + mu - m - 2 * s) * sine ** (m - mu + 2 * s)
        for s in range(max(0, mu - m), min(n + mu, n - m) + 1)
    )  # fmt: skip
    square = Fraction(total**2 * math.comb(2 * n, n + mu), math.comb(2 * n, n + m))
    return math.sqrt(square / hypotenuse ** (4 * n)) * (1 if total > 0 else -1)


def test_the_sign_convention():
    assert wigner_d(1, 1, 0, 0.3)[0, 1, 0] == pytest.approx(-math.sin(0.3) / math.sqrt(2))


@pytest.mark.parametrize("n", [1, 2, 9, 300])
@pytest.mark.parametrize("theta", [0.0, 1e-3, 1.1, np.pi, -2.0, 4.5])
def test_against_the_matrix_exponential(n, theta):
    wanted = by_definition(n, theta)
    for m in {-n, -n // 3, 0, 1, n // 2, n}:
        got = wigner_d(n, m, np.arange(-n, n + 1), theta)[:, n, 0]
        assert abs(got - wanted[m + n]).max() < 1e-10


@pytest.mark.slow
@pytest.mark.parametrize(("m", "mu"), [(0, 0), (700, -1), (550, 550), (400, -300)])
def test_the_highest_degree_even_where_the_start_underflows(m, mu):
    got = wigner_d(1500, m, mu, 2 * math.atan2(12, 5))[0, -1, 0]
    assert got == pytest.approx(by_exact_sum(1500, m, mu, 5, 12, 13), abs=1e-11)
    assert abs(got) > 1e-4


@given(st.integers(0, 12), st.floats(-7, 7), st.floats(-7, 7))
def test_two_turns_add_up(n, first, second):
    orders = np.arange(-n, n + 1)
    d = np.array([wigner_d(n, m, orders, [first, second, first + second])[:, n] for m in orders])
    assert abs(d[..., 0] @ d[..., 1] - d[..., 2]).max() < 1e-12


def test_orders_above_the_degree_give_zero_and_too_high_a_degree_is_refused():
    assert not wigner_d(5, 3, [-4, 9], [0.4, 2.0])[:, :4].any()
    with pytest.raises(InputError, match="degree"):
        wigner_d(1501, 0, 0, 1.0)
