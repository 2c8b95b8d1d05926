import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.cases.dipoles import complex_normal
from benchmarks.cases.valdez import full_scan, subsampled, summed
from fieldfold.errors import InputError
from fieldfold.measurement.spherical.valdez import sampling
from fieldfold.measurement.spherical.valdez.models import from_delays
from fieldfold.measurement.spherical.valdez.sampling import draw, probabilities
from fieldfold.measurement.spherical.valdez.sensing import (
    monochromatic,
    polychromatic,
    rademacher_signs,
)
from fieldfold.measurement.spherical.valdez.taper import planck_taper

TRUTH = complex_normal(np.random.default_rng(0), 6, 2, 15)
SCAN = full_scan(TRUTH, 3)


def measure(polychrome, density, seed):
    if polychrome:
        return summed(SCAN, density, seed, level=0)
    return monochromatic(subsampled(SCAN, density, seed, level=0))


@given(st.booleans(), st.floats(0.02, 1), st.integers(0, 2**32), st.integers(0, 3))
def test_every_operator_has_its_adjoint(polychrome, density, seed, guard):
    sensing, random = measure(polychrome, density, seed), np.random.default_rng(seed)
    operators = {
        6: [sensing.operator],
        2: [from_delays(sensing, 6 + guard, np.array([4, 1]))],
    }
    operators.setdefault(6 + guard, []).append(from_delays(sensing, 6 + guard, None))
    for rows, listed in operators.items():
        for operator in listed:
            x, y = complex_normal(random, rows, 2, 15), complex_normal(random, len(sensing.data))
            assert np.vdot(y, operator.forward(x)) == pytest.approx(np.vdot(operator.adjoint(y), x))


@pytest.mark.parametrize("polychrome", [False, True])
def test_the_operators_give_the_data_and_agree_on_chosen_delays(polychrome):
    sensing = measure(polychrome, 0.5, 1)
    assert np.allclose(sensing.operator.forward(TRUTH), sensing.data)
    chosen, delays = np.array([7, 2]), np.zeros((8, 2, 15), complex)
    delays[chosen] = TRUTH[:2]
    assert np.allclose(
        from_delays(sensing, 8, chosen).forward(TRUTH[:2]),
        from_delays(sensing, 8, None).forward(delays),
    )


def test_a_full_scan_is_orthogonal_with_entries_of_unit_mean_square():
    operator = monochromatic(SCAN).operator
    assert np.allclose(operator.adjoint(operator.forward(TRUTH)), 2 * 28 * TRUTH)


def test_the_distribution_makes_the_preconditioned_waves_orthogonal():
    waves = SCAN.forward(np.eye(30, dtype=complex).reshape(30, 2, 15))
    weight = probabilities(3) * np.repeat(np.sin(SCAN.positions.theta), 7)
    gram = np.einsum("ick,jck,k->ij", waves, waves.conj(), weight)
    assert np.allclose(gram / gram[0, 0], np.eye(30))


@given(st.integers(1, 8), st.integers(1, 9), st.floats(0.1, 1), st.integers(0, 2**32))
def test_a_draw_has_the_density_asked_for_and_repeats(degree, frequencies, density, seed):
    chosen = draw(degree, frequencies, density, seed)
    assert chosen.shape == (frequencies, 2, (degree + 1) * (2 * degree + 1))
    assert abs(chosen.sum() - density * chosen.size) <= 0.5 + 1e-9
    assert np.array_equal(chosen, draw(degree, frequencies, density, seed))


def test_draws_follow_the_distribution(monkeypatch):
    """The true distribution is too nearly uniform to tell from it, so a steep one stands in."""
    steep = np.arange(1, 16) / 120
    monkeypatch.setattr(sampling, "probabilities", lambda degree: steep)
    counts = draw(2, 40_000, 0.02).sum(axis=(0, 1))
    assert np.allclose(counts / counts.sum(), steep, atol=0.008)


def test_the_taper_is_plancks():
    window = planck_taper(401)
    assert window[0] == window[-1] == 0 and (window[30:371] == 1).all()
    assert window[10] == pytest.approx(1 / (1 + np.exp(30 / 10 - 30 / 20)))
    assert np.allclose(window, window[::-1])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((3, 4, 0), "density"),
        ((3, 4, np.nan), "density"),
        ((3, 0, 0.5), "frequency"),
        ((0, 4, 0.5), "degree"),
        ((3, 4, 0.5, -1), "seed"),
    ],
)
def test_a_bad_draw_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        draw(*arguments)


def test_bad_polychromatic_values_are_refused():
    signs, values = rademacher_signs(2, 6), np.ones(2, complex)
    with pytest.raises(InputError, match="from 0 to 55"):
        polychromatic(SCAN, np.array([0, 56]), signs, values)
    with pytest.raises(InputError, match="signs of shape"):
        polychromatic(SCAN, np.array([0, 1]), signs[:, :5], values)
    with pytest.raises(InputError, match="not finite"):
        polychromatic(SCAN, np.array([0, 1]), signs, values * np.nan)
    with pytest.raises(InputError, match="tapered"):
        polychromatic(SCAN, np.array([0, 1]), signs, values).tapered(planck_taper(6))
