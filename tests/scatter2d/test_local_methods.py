"""The published methods: right where they work, and loud where they do not."""

import numpy as np
import pytest

from benchmarks.cases.contours import ANGLES, FREQUENCY, WAVENUMBER, relative_error, series_current
from fieldfold import FieldfoldWarning
from fieldfold.api.scatter import scatter
from fieldfold.scatter2d.boundary_mesh import make_mesh
from fieldfold.scatter2d.equation import Equation
from fieldfold.scatter2d.kong import along_contour, pade, refined
from fieldfold.scatter2d.shapes import circle, warhead


def on_cylinder(radius, **options):
    result = scatter(
        f"circle:{radius}", frequency=FREQUENCY, at=[(radius, 0), (0, -radius)], **options
    )
    exact = series_current(radius, result.x, result.y, result.angles)
    return result, relative_error(result.current, exact)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("radius", "options"),
    [
        (12, {"method": "dbe"}),
        (12, {"method": "dbe", "around": 1.5, "angles": ANGLES[::10]}),
        (5, {"method": "cs", "rows": 0.6}),
        (5, {"method": "cs", "rows": 0.6, "around": 2, "seed": 3}),
        (5, {"method": "cs", "rows": 0.6, "angles": [0.3, 1, 2]}),
        (20, {"method": "cs", "rows": 0.45}),
    ],
)
def test_they_match_the_series_where_they_work(radius, options):
    result, error = on_cylinder(radius, **options)
    assert result.method == options["method"]
    assert error < 2e-3
    assert result.error == pytest.approx(error, abs=2e-4)
    assert result.residual < (0.01 if result.method == "cs" else 1.5)


def test_cs_with_the_papers_share_of_rows_is_poor_and_says_so():
    with pytest.warns(FieldfoldWarning, match=r'"cs" is poor.*residual on unused rows'):
        result, error = on_cylinder(5, method="cs")
    assert min(error, result.residual) > 0.3
    assert result.error == pytest.approx(error, rel=1e-3)


def test_cs_that_has_every_row_still_fails_in_angle_and_says_so():
    with pytest.warns(FieldfoldWarning, match=r'"cs" is poor'):
        result = scatter("warhead:3", frequency=FREQUENCY, at=(3, 0), method="cs", rows=1)
    assert result.residual is None


def test_dbe_is_poor_where_one_part_lights_another_and_says_so():
    with pytest.warns(FieldfoldWarning, match=r'"dbe" is poor'):
        scatter("ship:20", frequency=FREQUENCY, at=(-1.4, 2.6), method="dbe", rows=0.05)


def test_the_seed_fixes_the_draw():
    first, again, other = (on_cylinder(3, method="cs", rows=0.7, seed=s)[0] for s in (1, 1, 2))
    np.testing.assert_array_equal(first.current, again.current)
    assert (first.current != other.current).any()


def test_refinement_removes_an_error_that_does_not_radiate():
    equation = Equation(make_mesh(circle(4.0), 0.1), WAVENUMBER)
    nodes, angles = equation.indices, ANGLES[::40]
    exact = series_current(4, equation.mesh.nodes.real, equation.mesh.nodes.imag, angles)
    unknowns = exact / equation.current(np.ones((len(nodes), 1)), nodes)
    assert relative_error(refined(equation, unknowns, nodes, angles), exact) < 2e-4
    ripple = 0.1 * (-1.0) ** nodes[:, None]
    before = relative_error(equation.current(unknowns + ripple, nodes), exact)
    after = relative_error(refined(equation, unknowns + ripple, nodes, angles), exact)
    assert after == pytest.approx(before / 2, rel=0.05)


def test_pade_is_exact_for_a_ratio_of_quadratics():
    orders, x = np.arange(5)[:, None], np.linspace(-9, 9, 7)
    moments = 1 * (orders == 0) + 2 * 0.3j**orders - (0.2 + 0.1j) ** orders
    exact = 1 + 2 / (1 - 0.3j * x) - 1 / (1 - (0.2 + 0.1j) * x)
    np.testing.assert_allclose(pade(moments, x)[:, 0], exact)


def test_the_sweep_needs_few_nodes_on_a_smooth_stretch():
    equation, asked = Equation(make_mesh(circle(20.0), 0.1), WAVENUMBER), []
    places, nodes, angles = equation.mesh.nodes, np.arange(140, 100, -1), ANGLES[::10]

    def exact(nodes):
        asked.extend(nodes)
        return series_current(20, places[nodes].real, places[nodes].imag, angles)

    swept = along_contour(equation, nodes, angles, exact)
    assert len(asked) <= 21
    assert relative_error(swept, exact(nodes)) < 1e-3


def test_the_sweep_never_spans_a_corner():
    equation, asked = Equation(make_mesh(warhead(3.0), 0.1), WAVENUMBER), []
    corner = equation.mesh.corner_cells[1]

    def flat(nodes):
        asked.append(nodes)
        return equation.incident(ANGLES[:2], nodes, mix=(1.0, 0.0))

    along_contour(equation, np.arange(corner - 20, corner + 20), ANGLES[:2], flat)
    assert [set(nodes < corner) for nodes in asked] == [{True}, {False}]
