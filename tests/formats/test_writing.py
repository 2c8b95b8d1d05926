"""What is written holds the closed form's numbers, and what cannot be written is refused."""

from dataclasses import replace

import numpy as np
import pytest
import xarray
from formats.closed_form import (
    LIGHT,
    MOMENT,
    PLACE,
    ROOT_WATT,
    Z0,
    dipole_grid,
    dipole_misfit,
    field,
    misfit,
)
from formats.vendor_text import PHI, THETA, X, Y, plane_field

from fieldfold.errors import FieldfoldWarning, InputError
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.samples import Frame, SphereFields, SphereSamples
from fieldfold.formats import detect_format, output_format, read, to_xarray, write
from fieldfold.waves.fitting.expand import expand

FAR = dipole_grid(hertz=(1e9, 1e10 / 7))
NEAR = dipole_grid(r=1 / 3)
SIX = SphereFields(
    NEAR.frequency, NEAR.theta, NEAR.phi, NEAR.e_theta, NEAR.e_phi, NEAR.radius,
    e_r=2 * NEAR.e_phi, h_r=3 * NEAR.e_phi, h_theta=4 * NEAR.e_phi, h_phi=5 * NEAR.e_phi,
)  # fmt: skip
POINTS = SphereSamples(
    FAR.frequency, [2.0, 0.1, 1], [1.0, 5, 3], FAR.e_phi[:, 0, :3], FAR.e_phi[:, 1, :3]
)
PLANE = PlaneSamples([1e9], X, Y, *np.moveaxis(plane_field(X, Y[:, None])[None], -1, 0)[:2], z=0.5)
POWER = Z0 * (2 * np.pi * 1e9 / LIGHT * np.linalg.norm(MOMENT)) ** 2 / (12 * np.pi)
GRID_FORMATS = ["npz", "csv", "nc", "cut", "grd", "ffs", "ffe", "ffd"]


@pytest.fixture
def again(tmp_path):
    def again(data, extension):
        path = tmp_path / f"out.{extension}"
        write(data, path)
        assert detect_format(path) == output_format(path)
        return read(path)

    return again


def numbers(path, width):
    """The rows of a text file that hold `width` numbers, read without fieldfold."""
    lines = [line.replace(",", " ").split() for line in path.read_text().splitlines()]
    rows = [line for line in lines if len(line) == width and line[0][0] in "-0123456789"]
    return np.array(rows, float)


@pytest.mark.parametrize("extension", GRID_FORMATS)
def test_far_fields_come_back_complete(extension, again):
    samples = again(FAR, extension)
    assert samples.frequency.tolist() == FAR.frequency.tolist() and samples.radius is None
    assert misfit(samples, FAR) < 1e-11


@pytest.mark.parametrize(
    ("extension", "width", "first", "at", "scale"),
    [
        ("cut", 4, 0, (THETA, PHI[:-1, None]), ROOT_WATT),
        ("grd", 4, 0, (THETA[:, None], PHI), ROOT_WATT),
        ("ffd", 4, 0, (THETA[:, None], PHI), 1),
        ("ffs", 6, 2, (THETA, PHI[:, None]), 1),
        ("ffe", 9, 2, (THETA, PHI[:, None]), 1),
        ("csv", 7, 3, (THETA[:, None], PHI[:-1]), 1),
    ],
)
def test_rows_are_in_the_vendors_order_and_unit(extension, width, first, at, scale, tmp_path):
    write(dipole_grid(hertz=[1e9]), path := tmp_path / f"out.{extension}")
    exact = np.stack(field(*at), -1).reshape(-1, 2).view(float) / scale
    written = numbers(path, width)[-len(exact) :, first : first + 4]
    np.testing.assert_allclose(written, exact, atol=1e-10)


def test_stated_power_and_directivity_are_the_dipoles(tmp_path):
    samples = dipole_grid(hertz=[1e9])
    write(samples, tmp_path / "out.ffs")
    np.testing.assert_allclose(numbers(tmp_path / "out.ffs", 1)[2:5, 0], POWER, rtol=1e-10)
    write(samples, tmp_path / "out.ffe")
    rows = numbers(tmp_path / "out.ffe", 9)
    exact = 2 * np.pi * (rows[:, 2:6] ** 2).sum(axis=1) / (Z0 * POWER)
    np.testing.assert_allclose(10 ** (rows[:, 8] / 10), exact, rtol=1e-9)


@pytest.mark.parametrize("origin", [(0, 0, 0), (0.01, 0.02, -0.01)])
def test_coefficients_keep_power_phase_and_origin(origin, again, tmp_path):
    fine = dipole_grid(range(0, 181, 10), range(0, 360, 10), [1e9])
    expansion = again(replace(expand(fine, degree=12), origin=origin), "sph")
    assert dipole_misfit(expansion.evaluate(like=fine), place=PLACE + origin) < 1e-8
    assert 8 * np.pi * numbers(tmp_path / "out.sph", 2)[:, 1].sum() == pytest.approx(POWER)


def test_conjugating_coefficients_conjugates_their_far_field(tmp_path):
    fine = dipole_grid(range(0, 181, 10), range(0, 360, 10), [1e9])
    write(expand(fine, degree=12), path := tmp_path / "out.sph")
    samples = read(path, conjugate=True).evaluate(like=fine)
    np.testing.assert_allclose(samples.e_phi, fine.e_phi.conj(), atol=1e-8)


@pytest.mark.parametrize("extension", ["cut", "grd", "efe"])
def test_near_fields_keep_their_radius_and_radial_part(extension, again, tmp_path):
    with pytest.warns(FieldfoldWarning, match="no radial component"):
        again(NEAR, extension)
    with pytest.warns(FieldfoldWarning, match="no place for the magnetic field"):
        samples = again(SIX, extension)
    assert samples.radius == pytest.approx(1 / 3, rel=1e-11) and dipole_misfit(samples) < 1e-10
    rows = numbers(tmp_path / f"out.{extension}", 9 if extension == "efe" else 6)
    radial, e_phi = (
        (rows[:, 3:5], rows[:, 7:]) if extension == "efe" else (rows[:, 4:], rows[:, 2:4])
    )
    np.testing.assert_allclose(radial, 2 * e_phi, atol=1e-9)


@pytest.mark.parametrize("extension", ["npz", "csv", "nc"])
@pytest.mark.parametrize("data", [SIX, POINTS, PLANE], ids=["six", "points", "plane"])
def test_neutral_formats_keep_every_digit(data, extension, again):
    result = again(data, extension)
    assert type(result) is type(data)
    for name, values in data.components.items():
        np.testing.assert_array_equal(result.components[name], values)


def test_a_plane_as_a_grasp_grid(again):
    with pytest.warns(FieldfoldWarning, match="no e_z"):
        plane = again(PLANE, "grd")
    assert plane.z == 0.5
    np.testing.assert_allclose(plane.x, X, atol=1e-15)
    np.testing.assert_allclose(plane.e_y, PLANE.e_y, rtol=1e-10)


@pytest.mark.parametrize("extension", ["cut", "grd", "ffe", "ffd"])
@pytest.mark.parametrize("phi", [[0, 20, 340], [30, 60], [90], np.arange(7) * 360 / 7])
def test_sectors_and_cuts_can_be_written(phi, extension, again):
    samples = dipole_grid([0, 10, 20], phi)
    assert misfit(again(samples, extension), samples) < 1e-11


@pytest.mark.parametrize("extension", GRID_FORMATS)
def test_a_frame_is_kept_or_its_loss_is_told(extension, again):
    placed = replace(FAR, frame=Frame((0.1, 0.2, 0.3), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)))
    if extension in ("npz", "nc", "ffs", "ffe"):
        assert again(placed, extension).frame == placed.frame
    else:
        with pytest.warns(FieldfoldWarning, match="frame"):
            again(placed, extension)


@pytest.mark.parametrize(
    ("data", "extension", "message"),
    [
        (NEAR, "ffs", "only far fields"),
        (NEAR, "ffd", "only far fields"),
        (NEAR, "ffe", "only far fields"),
        (FAR, "efe", "only near fields"),
        (POINTS, "cut", "point list"),
        (dipole_grid([0, 10, 30]), "cut", "equal steps in theta"),
        (dipole_grid(phi_deg=[0, 10, 30]), "ffd", "equal steps in phi"),
        (dipole_grid([0, 45, 90]), "ffs", "theta from 0 to 180"),
        (replace(FAR, e_phi=FAR.e_phi * np.nan), "grd", "not measured"),
        (replace(FAR, frequency=[np.nan] * 2), "ffs", "frequency="),
        (replace(FAR, defect="it has no phase"), "npz", "no phase"),
        (FAR, "sph", "cannot hold samples on a sphere"),
        (PLANE, "ffs", "cannot hold samples on a plane"),
        (FAR, "txt", r"use one of \.fold, \.npz"),
    ],
)
def test_what_a_format_cannot_hold_is_refused_without_a_file(data, extension, message, tmp_path):
    with pytest.raises(InputError, match=message):
        write(data, tmp_path / f"out.{extension}")
    assert not list(tmp_path.iterdir())


def test_an_existing_file_is_kept_on_request(save):
    path = save("precious", "out.npz")
    with pytest.raises(InputError, match="overwrite=True"):
        write(FAR, path, overwrite=False)
    assert path.read_text() == "precious"


def test_xarray_labels_the_samples_and_opens_our_netcdf(tmp_path):
    exact = field(60.0, 45.0, 1.25e9, 1 / 3)[0]
    at = {"frequency_hz": 1.25e9, "theta_deg": 60, "phi_deg": 45}
    dataset = to_xarray(NEAR)
    assert dataset.e_theta.sel(at).item() == pytest.approx(exact)
    assert (dataset.e_theta.units, dataset.radius_m.item()) == ("V/m", 1 / 3)
    write(replace(NEAR, source="Meßhorn.ffs"), tmp_path / "out.nc")
    with xarray.open_dataset(tmp_path / "out.nc", engine="scipy") as stored:
        assert stored.e_theta_im.sel(at).item() == pytest.approx(exact.imag)
        assert stored.source == "Meßhorn.ffs"
