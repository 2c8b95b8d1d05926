"""Shapes, polygons and their meshes."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldfold import InputError
from fieldfold.scatter2d.boundary import polygon
from fieldfold.scatter2d.boundary_mesh import make_mesh
from fieldfold.scatter2d.shapes import circle, named_shape, ship, warhead


@st.composite
def stars(draw):
    radii = np.array(draw(st.lists(st.floats(0.2, 3), min_size=3, max_size=12)))
    angles = draw(st.floats(0, 6)) + 2 * np.pi * np.arange(len(radii)) / len(radii)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])


def area(mesh):
    return (mesh.widths * (mesh.nodes * mesh.normals.conj()).real).sum() / 2


def test_the_papers_shapes_have_its_sizes():
    assert len(make_mesh(circle(100.0), 0.1)) == 6284
    assert warhead(100.0).perimeter == pytest.approx(714.2, abs=0.05)
    mesh = make_mesh(named_shape("warhead:100m"), 0.1, 7142)
    assert (len(mesh), len(mesh.corners)) == (7142, 2)
    assert area(mesh) == pytest.approx(100 * 200 + np.pi * 100**2 / 2)
    assert ship(109.308).perimeter == pytest.approx(280, abs=0.01)
    assert named_shape("Warhead:50cm,2").perimeter == pytest.approx(5 + np.pi / 2)


@given(stars())
def test_a_mesh_has_the_polygons_length_and_area_and_no_wide_cell(vertices):
    shape, (x, y) = polygon(vertices), vertices.T
    mesh = make_mesh(shape, 0.1)
    assert mesh.perimeter == pytest.approx(shape.perimeter, rel=3e-3)
    assert area(mesh) == pytest.approx((x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2, rel=3e-3)
    assert mesh.widths.max() < 0.1001


@given(stars(), st.integers(0, 11), st.booleans(), st.booleans())
def test_the_order_of_the_vertices_does_not_change_the_polygon(vertices, shift, reverse, close):
    other = np.roll(vertices, shift, axis=0)[:: -1 if reverse else 1]
    other = np.vstack([other[:1], other, other[: int(close)]])
    np.testing.assert_array_equal(polygon(other).vertices, polygon(vertices).vertices)


def test_vertices_along_an_edge_do_not_change_the_mesh():
    plain = make_mesh(polygon([(0, 0), (3, 0), (0, 3)]), 0.1)
    padded = make_mesh(polygon([(0, 0), (0.01, 0), (1.7, 0), (3, 0), (2, 1), (0, 3)]), 0.1)
    np.testing.assert_allclose(padded.nodes, plain.nodes, atol=1e-9)


def is_simple(points):
    """In exact arithmetic, by solving for where each pair of edges meets."""
    edges = list(zip(points, [*points[1:], points[0]], strict=True))
    for (i, (a, b)), (j, (c, d)) in combinations(enumerate(edges), 2):
        u, v, w = b - a, d - c, c - a
        cross = int((u.conjugate() * v).imag)
        adjacent = j - i in (1, len(points) - 1)
        if cross:
            along = (Fraction(int((w.conjugate() * e).imag), cross) for e in (u, v))
            if not adjacent and all(0 <= t <= 1 for t in along):
                return False
        elif (u.conjugate() * w).imag == 0:
            low, high = sorted((u.conjugate() * e).real for e in (w, w + v))
            overlap = min(high, (u.conjugate() * u).real) - max(low, 0)
            if overlap > 0 or (overlap == 0 and not adjacent):
                return False
    return True


@pytest.mark.slow
@settings(max_examples=200)
@given(st.lists(st.tuples(*2 * [st.integers(0, 4)]), min_size=3, max_size=7, unique=True))
def test_exactly_the_simple_polygons_are_accepted(vertices):
    if is_simple([complex(*vertex) for vertex in vertices]):
        assert area(make_mesh(polygon(vertices), 0.5)) > 0.49
    else:
        with pytest.raises(InputError, match=r"intersects itself|degenerate"):
            polygon(vertices)
