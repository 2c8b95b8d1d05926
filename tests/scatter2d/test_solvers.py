"""The fast solvers against the dense matrix, and the choice between them."""

import numpy as np
import pytest

from benchmarks.cases.contours import FREQUENCY, WAVENUMBER, relative_error
from fieldfold import FieldfoldWarning
from fieldfold.api.scatter import scatter
from fieldfold.scatter2d import direct
from fieldfold.scatter2d.boundary import polygon
from fieldfold.scatter2d.boundary_mesh import Mesh, make_mesh
from fieldfold.scatter2d.direct import DirectSolver
from fieldfold.scatter2d.equation import Equation
from fieldfold.scatter2d.iterative import preconditioner
from fieldfold.scatter2d.multipole import MultipoleProduct, make_groups
from fieldfold.scatter2d.shapes import ship, warhead

ANGLES = np.radians(np.arange(1.0, 360, 9))
DUCT = np.array([(0, 0), (15, 0), (15, 1), (1, 1), (1, 7), (15, 7), (15, 8), (0, 8)], float)


@pytest.fixture(scope="module")
def equation():
    return Equation(make_mesh(ship(25.0), 0.1), WAVENUMBER)


@pytest.fixture(scope="module")
def matrix(equation):
    return equation.large_block(equation.indices, equation.indices)


@pytest.fixture
def vectors(equation):
    return (np.random.default_rng(0).standard_normal((3, len(equation), 2)) @ [1, 1j]).astype("F")


def test_any_block_is_part_of_the_one_matrix(equation, matrix):
    rows, columns = np.random.default_rng(0).permutation(2 * [equation.indices], axis=1)[:, :400]
    rows = np.random.default_rng(1).permutation(rows)
    np.testing.assert_allclose(equation.block(rows, columns), matrix[np.ix_(rows, columns)])


@pytest.mark.parametrize("shape", [ship(25.0), warhead(9.0), polygon([(0, 0), (30, 0), (29, 0.9)])])
def test_rows_copied_along_lines_and_circles_equal_rows_integrated_afresh(shape, monkeypatch):
    mesh = make_mesh(shape, 0.1)
    assert mesh.is_even(np.arange(len(mesh)) - 9, np.arange(len(mesh)) + 9).mean() > 0.05
    copied = Equation(mesh, WAVENUMBER).near.values
    monkeypatch.setattr(Mesh, "is_even", lambda self, first, last: np.zeros(len(first), bool))
    np.testing.assert_allclose(copied, Equation(mesh, WAVENUMBER).near.values, atol=2e-5)


def test_the_multipole_product_and_its_transpose_match_the_matrix(equation, matrix, vectors):
    groups = make_groups(equation)
    assert groups.is_near.mean() < 0.3
    forward, backward = (MultipoleProduct(equation, groups, transposed=t) for t in (False, True))
    assert relative_error(forward(vectors), vectors @ matrix.T) < 3e-5
    assert relative_error(backward(vectors), vectors @ matrix) < 3e-5
    assert relative_error(forward(vectors) @ vectors.T, vectors @ backward(vectors).T) < 1e-5


@pytest.mark.parametrize("transposed", [False, True])
def test_the_preconditioner_is_near_the_inverse(equation, matrix, vectors, transposed):
    guess = preconditioner(equation, transposed=transposed)(vectors)
    right, wrong = (matrix, matrix.T) if transposed else (matrix.T, matrix)
    assert relative_error(guess @ right, vectors) < min(0.3, relative_error(guess @ wrong, vectors))


def test_the_direct_solver_and_its_transpose_invert_the_matrix(equation, matrix, vectors):
    solver = DirectSolver(equation)
    forward, backward = (solver.solve(vectors.T, transposed=t) for t in (False, True))
    assert relative_error(matrix @ forward, vectors.T) < 3e-4
    assert relative_error(matrix.T @ backward, vectors.T) < 3e-4
    assert relative_error(vectors @ forward, backward.T @ vectors.T) < 1e-5


def test_the_direct_solver_notices_poor_factors(equation, monkeypatch):
    monkeypatch.setattr(direct, "_ATTEMPTS", ((np.complex64, 0.03), (np.complex128, 2e-7)))
    solver = DirectSolver(equation)
    assert solver.dtype is np.complex128
    assert solver.residual < 1e-6
    monkeypatch.setattr(direct, "_ATTEMPTS", ((np.complex64, 0.03),))
    with pytest.warns(FieldfoldWarning, match="direct solve did not converge"):
        scatter("ship:25", frequency=FREQUENCY, angles=ANGLES)


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["circle:15", "warhead:12", "ship:30"])
def test_the_default_matches_dense_for_few_nodes_and_for_all(shape):
    options = {"frequency": FREQUENCY, "angles": ANGLES}
    dense, whole = scatter(shape, method="dense", **options), scatter(shape, **options)
    assert whole.method == "direct"
    assert relative_error(whole.current, dense.current) < 5e-4
    nodes = np.random.default_rng(0).choice(np.flatnonzero(~dense.at_corner), 5)
    few = scatter(shape, at=np.column_stack([dense.x, dense.y])[nodes], **options)
    assert few.method == "fmm"
    np.testing.assert_array_equal(few.x, dense.x[nodes])
    assert max(map(relative_error, few.current, dense.current[nodes])) < 1e-3


def test_a_region_goes_to_the_direct_solver_and_runs_across_the_first_node():
    result = scatter("circle:5", frequency=FREQUENCY, at=[(5, 0), (4.99, 0.3)], around=1.05)
    assert result.method == "direct"
    steps = np.arctan2(result.y, result.x) / (2 * np.pi / result.segments)
    np.testing.assert_allclose(steps, np.arange(-10, 14), atol=1e-6)


def test_a_cavity_goes_to_the_direct_solver():
    options = {"frequency": FREQUENCY, "at": [(1, 4), (7, 1)], "angles": ANGLES}
    result = scatter(DUCT, **options)
    assert result.method == "direct"
    assert relative_error(result.current, scatter(DUCT, method="dense", **options).current) < 1e-3


def test_a_slow_iteration_hands_over_to_the_direct_solver_or_warns():
    options = {"frequency": FREQUENCY, "at": (0, 0), "angles": ANGLES, "max_iterations": 2}
    assert scatter("ship:10", **options).method == "direct"
    with pytest.warns(FieldfoldWarning, match="did not converge: after 2 iterations"):
        assert scatter("ship:10", method="fmm", **options).residual > 1e-3


def test_a_resonant_cavity_warns_until_the_mesh_is_fine_enough():
    arc = np.exp(1j * np.linspace(-3, 3, 2000))
    shell = np.concatenate([3.1 * arc, 3 * arc[::-1]])
    vertices = np.column_stack([shell.real, shell.imag])
    with pytest.warns(
        FieldfoldWarning, match="resonance of a cavity; compare with nodes_per_wavelength=20"
    ):
        scatter(vertices, frequency=FREQUENCY, angles=ANGLES)
    scatter(vertices, frequency=FREQUENCY, angles=ANGLES, nodes_per_wavelength=20)
