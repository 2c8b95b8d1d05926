"""The bases of a target: orthonormal, real, and the same by every route."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldfold.fields.positions import Positions
from fieldfold.fields.targets.sample_order import listed_directions
from fieldfold.numerics.prolate import Prolates
from fieldfold.waves.modes import Modes
from fieldfold.waves.targets.patch_basis import Arc, Circle, Cuts, PatchBasis
from fieldfold.waves.targets.spin_basis import SpinBasis, spins_of

GRID = Positions(np.radians(np.arange(0, 181, 20)), np.radians(np.arange(0, 360, 20)), True, None)
BASES = [
    SpinBasis(Modes(5, 4), spins_of(4)),
    SpinBasis(Modes(6, 6), spins_of(2)),
    PatchBasis(Arc.of(0.0, np.pi, 3), Circle(3), (True,) * 4),
    PatchBasis(Arc.of(0.0, np.pi, 2), Circle(2), (True, True)),
]


def random_values(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)).view(complex)[..., 0]


@pytest.mark.parametrize("entries", [2, 4])
def test_spin_harmonics_are_orthonormal_and_real(entries):
    basis = SpinBasis(Modes(4, 3), spins_of(entries))
    nodes, weights = np.polynomial.legendre.leggauss(6)
    grid = Positions(np.arccos(nodes), np.arange(9) * 2 * np.pi / 9, True, None)
    values = basis.synthesis(np.eye(basis.table.size), grid)
    gram = np.einsum("aetp,betp,t->ab", values, values, weights / 18)
    exists = np.concatenate([basis.n >= spin for spin in basis.spins for _ in "EB"])
    np.testing.assert_allclose(gram, np.diag(exists * 1.0), atol=1e-12)
    assert abs(values.imag).max() < 1e-12


@pytest.mark.parametrize("basis", BASES)
def test_the_transposed_designs_are_the_adjoint_of_synthesis(basis):
    coefficients = random_values(0, 1, basis.table.size)
    values = basis.channels.from_entries(basis.synthesis(coefficients, GRID))
    designs, other = basis.designs(*listed_directions(GRID)), random_values(1, *values.shape)
    rows = other.reshape(len(designs), -1, len(designs[0]))
    adjoint = np.concatenate(
        [(row @ design).ravel() for row, design in zip(rows, designs, strict=True)]
    )
    assert np.vdot(other, values) == pytest.approx(np.vdot(adjoint, coefficients))


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("count", [7, 300])
def test_a_list_agrees_with_a_grid_on_both_sides_of_a_pole(basis, count):
    coefficients = random_values(2, 2, basis.table.size)
    theta, phi = listed_directions(GRID)
    picks = np.random.default_rng(3).integers(18, GRID.count - 18, count)
    expected = basis.synthesis(coefficients, GRID).reshape(2, -1, GRID.count)[..., picks]
    got = basis.synthesis(coefficients, Positions(theta[picks], phi[picks], False, None))
    past = basis.synthesis(coefficients, Positions(-theta[picks], phi[picks] + np.pi, False, None))
    np.testing.assert_allclose(got, expected, atol=1e-7)
    np.testing.assert_allclose(past, expected if got.shape[1] == 4 else -expected, atol=1e-7)


@given(st.integers(2, 8), st.integers(0, 8), st.sampled_from([2, 4]))
def test_analysis_inverts_synthesis(degree, order, entries):
    basis = SpinBasis(Modes(degree, min(degree, order)), spins_of(entries))
    values = basis.synthesis(random_values(degree, 1, basis.table.size), GRID)
    again = basis.synthesis(basis.analysis(values, GRID)[0], GRID)
    np.testing.assert_allclose(again, values, atol=1e-8)


def test_a_patch_is_nan_off_its_cuts_and_in_what_was_not_measured():
    basis = PatchBasis(Cuts((1.0,)), Arc.of(6.0, 1.0, 3), (True, False, False, False))
    where = Positions(np.array([1.0, 1.0, 1.1]), np.array([0.5, 1.0, 0.5]), False, None)
    values = basis.synthesis(np.ones((1, basis.table.size)), where)[0]
    assert (~np.isnan(values)).tolist() == [[True, False, False]] + [[False] * 3] * 3


@pytest.mark.parametrize("bandwidth", [0.01, 3.0, 80.0])
def test_prolates_are_the_eigenfunctions_of_the_sinc_kernel(bandwidth):
    x, weights = np.polynomial.legendre.leggauss(200)
    prolates, count = Prolates(bandwidth), int(bandwidth) + 4
    functions = prolates(x, count)
    kernel = bandwidth / np.pi * np.sinc(bandwidth * (x[:, None] - x) / np.pi)
    expected = functions * prolates.concentrations[:count]
    np.testing.assert_allclose(kernel * weights @ functions, expected, atol=1e-9)
    np.testing.assert_allclose(functions.T * weights @ functions / 2, np.eye(count), atol=1e-9)
