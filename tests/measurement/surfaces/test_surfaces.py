import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from meshes import box_triangles
from scipy.spatial import KDTree

import fieldfold as ff
from fieldfold.measurement.surfaces.patches import Patches


@pytest.mark.parametrize(
    ("text", "size", "centre"),
    [
        ("plane:120x80mm", (0.12, 0.08), (0, 0, 0)),
        ("Plane: 0.12 X 0.08", (0.12, 0.08), (0, 0, 0)),
        ("box:1cmx2x3in@0,1mm,-2", (0.01, 0.0508, 0.0762), (0, 0.001, -2)),
        ("cylinder:1e-2x2", (0.01, 2), (0, 0, 0)),
        ("sphere:5cm", (0.05,), (0, 0, 0)),
    ],
)
def test_shapes_are_read_with_their_units(text, size, centre):
    surface = ff.Surface.parse(text)
    assert surface.size == pytest.approx(size)
    assert surface.centre == pytest.approx(centre)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("cone:1x2", "plane:WxH"),
        ("box:1x2", "box:WxHxD"),
        ("plane:1x0", "above zero"),
        ("sphere:-1", "above zero"),
        ("plane:1xwide", "not a length"),
        ("sphere:1@0,0", "X,Y,Z"),
    ],
)
def test_a_bad_shape_is_refused_with_the_cause(text, cause):
    with pytest.raises(ff.InputError, match=cause):
        ff.Surface.parse(text)


@given(
    st.sampled_from(["plane:", "box:", "sphere:", ""]), st.text("0123456789.xem-@,in ", max_size=20)
)
def test_any_text_is_a_sound_shape_or_is_refused(start, rest):
    try:
        surface = ff.Surface.parse(start + rest)
    except ff.InputError:
        return
    assert min(surface.size) > 0 and np.isfinite(surface.radius)


@pytest.mark.parametrize(
    ("text", "area", "volume", "radius"),
    [
        ("plane:2x1", 2, 0, 1.25**0.5),
        ("box:2x1x3@1,0,0", 22, 6, 6.5**0.5),
        ("cylinder:1x2@0,0,1", 6 * np.pi, 2 * np.pi, 5**0.5),
        ("sphere:1@0,3,4", 4 * np.pi, 4 * np.pi / 3, 6),
    ],
)
def test_patches_have_the_shape_s_area_and_volume(text, area, volume, radius):
    surface = ff.Surface.parse(text)
    patches = Patches.of([surface], 0.1)
    assert (surface.area, patches.area.sum()) == pytest.approx((area, area))
    flux = ((patches.points - surface.centre) * patches.normals).sum(axis=1) @ patches.area
    assert flux / 3 == pytest.approx(volume)
    assert surface.radius == pytest.approx(radius)
    assert np.linalg.norm(patches.points, axis=1).max() == pytest.approx(radius, rel=2e-3)


@pytest.mark.parametrize("size", [(2, 1, 3), (6, 0.05, 0.05)])
def test_a_coarse_mesh_gets_even_patches(size):
    patches = Patches.of([ff.Surface.from_triangles(box_triangles(size))], 0.3)
    shape = ff.Surface("box", size)
    assert patches.area.sum() == pytest.approx(shape.area)
    tree = KDTree(patches.points)
    assert tree.query(Patches.of([shape], 0.04).points)[0].max() < 0.3
    assert tree.query(patches.points, [2])[0].min() > 0.2


@pytest.mark.parametrize(
    ("triangles", "cause"),
    [
        (np.empty((0, 3, 3)), "empty"),
        (np.ones((4, 3, 3)), "degenerate"),
        (np.float32(np.random.default_rng(0).random((9, 3, 1)) * [1, 2, 3]), "degenerate"),
        (box_triangles((1, 1, np.nan)), "finite"),
        (np.ones((4, 3)), "shape"),
    ],
    ids=["empty", "point", "line", "nan", "shape"],
)
def test_a_bad_mesh_is_refused_with_the_cause(triangles, cause):
    with pytest.raises(ff.InputError, match=cause):
        ff.Surface.from_triangles(triangles)
