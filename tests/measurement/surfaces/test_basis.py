import numpy as np
import pytest
from meshes import box_triangles

import fieldfold as ff
from benchmarks.cases import surfaces as cases
from benchmarks.cases.surfaces import FREQUENCY
from fieldfold.fields.positions import Positions
from fieldfold.measurement.surfaces.gram_matrices import real_frames
from fieldfold.measurement.surfaces.igloo import igloo
from fieldfold.measurement.surfaces.patches import Patches
from fieldfold.measurement.surfaces.radiation_matrix import radiation_matrix
from fieldfold.measurement.surfaces.rooftops import Rooftops
from fieldfold.measurement.surfaces.sizes import bucci_order

DENSE = cases.field_of(cases.array(1))
COARSE = cases.field_of(cases.array(1), igloo(np.radians(8), 0, cases.TOP))
SPHERE = cases.field_of(cases.array(1), igloo(np.radians(10), 0, np.pi))


def residual(matrix, modes):
    return np.linalg.norm(matrix - modes @ (modes.conj().T @ matrix)) / np.linalg.norm(matrix)


def test_the_paper_s_igloo_and_estimate():
    assert 2 * len(DENSE.theta) == 8660
    assert bucci_order(144, 1) == 1382


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "order"), [("1x64", 1214), ("4x16", 796), ("8x8", 726)])
def test_table_one_is_met_within_five_percent(shape, order):
    assert ff.basis(f"plane:{shape}", like=DENSE, cell=1 / 3).order == pytest.approx(
        order, rel=0.05
    )


@pytest.mark.slow
@pytest.mark.parametrize("level", ["-30dB", "-50dB", "-90dB"])
@pytest.mark.parametrize("symmetries", [0, 1, 2])
def test_the_fast_basis_is_that_of_the_svd(level, symmetries):
    plane = ff.Surface.parse("plane:2.5x2@0.3,0.1,-0.2")
    theta, phi = igloo(np.radians(9), 0, cases.TOP, even=symmetries == 2)
    like = cases.field_of(cases.array(1), (theta, phi + 0.01 * (not symmetries)))
    assert len(real_frames(Positions.of(like))) == symmetries
    fast, exact = (
        ff.basis(plane, like=like, method=method, dynamic_range=level)
        for method in ("default", "svd")
    )
    assert fast.order == exact.order
    assert np.allclose(fast.singular_values, exact.singular_values, rtol=0.03)
    modes, matrix = fast.matrix(), Rooftops.of(plane, 0.25).matrix(2 * np.pi, fast.positions)
    assert np.allclose(modes.conj().T @ modes, np.eye(fast.order), atol=1e-6)
    assert residual(matrix, modes) == pytest.approx(residual(matrix, exact.matrix()), rel=0.02)
    strengths = np.linalg.norm(modes.conj().T @ matrix, axis=1)
    assert np.allclose(strengths / strengths[0], exact.singular_values, rtol=0.03)


def test_the_randomised_svd_stops_at_bucci_s_estimate():
    rough, exact = (ff.basis("plane:2.5x2", like=COARSE, method=each) for each in ("rsvd", "svd"))
    assert rough.order == 48
    assert np.allclose(rough.singular_values, exact.singular_values[:48], rtol=0.01)


@pytest.mark.parametrize(
    "surfaces",
    [
        [ff.Surface.parse("cylinder:0.3x1@0.2,0,0.1")],
        [ff.Surface.parse("sphere:0.3"), ff.Surface.parse("plane:1x0.5@0,0.4,0.6")],
        [ff.Surface.from_triangles(box_triangles((1, 0.5, 0.7))[:5])],
    ],
    ids=["shape", "two", "open mesh"],
)
def test_the_basis_of_any_surface_is_that_of_the_svd(surfaces):
    basis = ff.basis(surfaces, like=SPHERE)
    emitters = Patches.of(surfaces, basis.cell).emitters()
    matrix = radiation_matrix(emitters, 2 * np.pi, basis.positions)
    left, values, _ = np.linalg.svd(matrix, full_matrices=False)
    assert abs(basis.order - (values > 10**-2.5 * values[0]).sum()) <= 2
    assert residual(matrix, basis.matrix()) < 1.02 * residual(matrix, left[:, : basis.order])


def test_a_sphere_s_modes_are_whole_degrees_of_spherical_waves():
    assert ff.basis("sphere:0.5", FREQUENCY).order in [2 * n * (n + 2) for n in range(5, 9)]


@pytest.mark.parametrize(
    ("surface", "method", "radius"),
    [
        ("plane:2x1@0,0,0.2", "default", None),
        ("plane:2x1", "svd", 4.0),
        ([ff.Surface.from_triangles(box_triangles((1, 1, 0.2))), "sphere:0.2"], "default", 3.0),
    ],
    ids=["plane", "paper", "mesh"],
)
def test_a_saved_basis_comes_back_whole(tmp_path, surface, method, radius):
    path = tmp_path / "basis.npz"
    basis = ff.basis(surface, like=COARSE, method=method, radius=radius, output=path)
    again = ff.load_basis(path)
    assert np.array_equal(again.matrix(), basis.matrix())
    assert (again.radius, again.method, again.cell) == (radius, method, basis.cell)
    for mine, theirs in zip(again.surfaces, basis.surfaces, strict=True):
        assert (mine.kind, mine.size, mine.centre) == (theirs.kind, theirs.size, theirs.centre)
        assert np.array_equal(mine.triangles, theirs.triangles)
    assert np.array_equal(ff.plan(rom=path).theta, ff.plan(rom=basis).theta)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"rom_version": 2}, "later release"),
        ({"rom_version": None}, "not a saved basis"),
        ({"vectors_0": None}, "lacks vectors_0"),
        ({"values_0": [1.0]}, "shape"),
        ({"kinds": [9]}, "surface is unknown"),
        ({"frequency_hz": -1.0}, "impossible"),
    ],
)
def test_a_damaged_basis_is_refused(tmp_path, change, cause):
    path = tmp_path / "basis.npz"
    ff.basis("plane:1x1", like=COARSE, output=path)
    with np.load(path) as arrays:
        arrays = dict(arrays) | change
    np.savez(path, **{name: values for name, values in arrays.items() if values is not None})
    with pytest.raises(ff.InputError, match=cause):
        ff.load_basis(path)
