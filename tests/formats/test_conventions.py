"""Each layout, basis and angle range gives the closed form, in absolute amplitude and phase."""

import numpy as np
import pytest
from formats import vendor_text as text
from formats.closed_form import (
    ROOT_WATT,
    axes,
    circular,
    dipole_grid,
    dipole_misfit,
    far_vector,
    field,
    ludwig3,
    misfit,
    near_vector,
)
from formats.vendor_text import PHI, THETA, X, Y, plane_field, rows

from fieldfold.errors import FieldfoldWarning, InputError
from fieldfold.fields.samples import Frame
from fieldfold.formats import detect_format

RANGES = {
    "plain": (THETA, PHI[:-1]),
    "360 repeated": (THETA, PHI),
    "negative phi": (THETA, PHI - 180),
    "descending": (THETA[::-1], PHI[::-1]),
    "negative theta": (np.arange(-180, 181, 30.0), PHI[:4]),
    "theta to 360": (np.arange(0, 360, 30.0), PHI[:5]),
    "both negative": (np.arange(-180, 180, 30.0), PHI[:5] - 90),
    "covered twice": (np.arange(-180, 181, 30.0), PHI),
}
PLAIN = dipole_grid(hertz=[1e9])


@pytest.mark.parametrize("name", text.ON_SPHERE)
def test_layouts_are_detected_and_give_the_closed_form(name, save, load):
    content = text.ON_SPHERE[name]()
    assert detect_format(save(content)) == name
    samples = load(content)
    assert samples.is_grid and samples.source == "input.dat" and samples.defect is None
    assert dipole_misfit(samples) < 1e-8


@pytest.mark.parametrize("angles", RANGES)
@pytest.mark.parametrize("make", [text.ffs, text.ffd, text.ffe, text.plain_cst_text])
def test_angle_ranges_give_the_plain_grid(make, angles, load):
    assert misfit(load(make(*RANGES[angles])), PLAIN) < 1e-9


@pytest.mark.parametrize("angles", RANGES)
@pytest.mark.parametrize("icomp", [1, 2, 3])
def test_ticra_bases_give_the_plain_grid(icomp, angles, load):
    for content in (
        text.cut(*RANGES[angles], icomp),
        text.cut(*RANGES[angles], icomp, icut=2),
        text.grd(*RANGES[angles], icomp),
    ):
        assert misfit(load(content), PLAIN) < 1e-9


@pytest.mark.parametrize("angles", ["plain", "theta to 360", "both negative"])
def test_cst_bases_give_the_plain_grid(angles, load):
    at = RANGES[angles][0], RANGES[angles][1][:, None]
    for pair, names in (
        (ludwig3(*at), ("Horiz", "Verti")),
        (circular(*field(*at))[::-1], ("Left ", "Right")),
        (circular(*ludwig3(*at))[::-1], ("Left ", "Right")),
    ):
        assert misfit(load(text.cst_text(*at, pair, names)), PLAIN) < 1e-9


def test_circular_components_without_a_pole_need_their_basis(load):
    at = THETA[1:-1], PHI[:, None]
    content = text.cst_text(*at, circular(*ludwig3(*at))[::-1], ("Left ", "Right"))
    with pytest.raises(InputError, match='circular_basis="ludwig3"'):
        load(content)
    assert dipole_misfit(load(content, circular_basis="ludwig3")) < 1e-9


def test_cst_gains_are_fields_at_four_pi_watts(load):
    pair, names = np.array(field(THETA, PHI[:, None])) / ROOT_WATT, ("Theta", "Phi")
    in_decibels = text.cst_text(THETA, PHI[:, None], pair, names, total="Dir.", unit="dBi ")
    linear = text.cst_text(THETA, PHI[:, None], pair * abs(pair), names, total="Gain", unit="  ")
    assert max(dipole_misfit(load(content)) for content in (in_decibels, linear)) < 1e-9


def gimbal(azimuth, elevation, poles):
    a, e = np.broadcast_arrays(np.radians(azimuth), np.radians(elevation))
    x, y = (
        (np.sin(a) * np.cos(e), np.sin(e)) if poles == "y" else (np.sin(a), np.cos(a) * np.sin(e))
    )
    return np.stack([x, y, np.cos(a) * np.cos(e)], -1)


@pytest.mark.parametrize("hands", [False, True])
@pytest.mark.parametrize("poles", "xy")
def test_cst_azimuth_and_elevation_become_a_point_list(poles, hands, load):
    azimuth, elevation = np.meshgrid(np.arange(-60, 61, 20.0), np.arange(-80, 81, 20.0))
    outward, pair = gimbal(azimuth, elevation, poles), []
    for da, de in ((1e-3, 0), (0, 1e-3)):
        step = gimbal(azimuth + da, elevation + de, poles) - gimbal(
            azimuth - da, elevation - de, poles
        )
        pair.append((far_vector(outward) * step).sum(-1) / np.linalg.norm(step, axis=-1))
    names = ("Azimu", "Eleva") if poles == "y" else ("Alpha", "Epsil")
    if hands:
        pair, names = circular(*pair)[::-1], ("Left", "Right")
    if poles == "y":
        samples = load(text.cst_text(elevation, azimuth, pair, names, ("Elev.", "Azim.")))
    else:
        samples = load(text.cst_text(azimuth, elevation, pair, names, ("Alpha", "Epsi.")))
    assert samples.e_theta.shape == (1, 63)
    assert dipole_misfit(samples) < 1e-8


@pytest.mark.parametrize("igrid", [1, 4, 5, 6, 9, 10])
def test_other_grasp_grids_become_point_lists(igrid, load):
    x, y = np.meshgrid(np.linspace(-60, 40, 6), np.linspace(-30, 60, 4))
    if igrid == 1:
        x, y = x / 70, y / 70
        outward = np.stack([x, y, np.sqrt(np.maximum(0, 1 - x * x - y * y))], -1)
    elif igrid == 5:
        outward = axes(np.hypot(x, y), np.degrees(np.arctan2(y, 0 - x)))[0]
    else:
        outward = gimbal(x if igrid > 6 else -x, y, "y" if igrid in (4, 9) else "x")
    angles = np.degrees([np.arccos(outward[..., 2]), np.arctan2(outward[..., 1], outward[..., 0])])
    body = rows(*np.array(ludwig3(*angles)) / ROOT_WATT)
    samples = load(text.grd_head(3, 2, igrid, x[0], y[:, 0]) + body)
    assert len(samples.theta) == (np.count_nonzero(x * x + y * y <= 1) if igrid == 1 else 24)
    assert dipole_misfit(samples) < 1e-9


@pytest.mark.parametrize("phi", [PHI, PHI + 10])
def test_grasp_pole_samples_in_the_basis_of_phi_zero_are_mended(phi, load):
    pair = np.array(field(THETA[:, None], phi)) / ROOT_WATT
    pair[:, 0, [2, 3, 6]] = np.array(field(0.0, 0.0))[:, None] / ROOT_WATT
    assert dipole_misfit(load(text.grd_head(1, 2, 7, phi, THETA) + rows(*pair))) < 1e-9


def test_grasp_row_limits_leave_gaps(load):
    body = ""
    for theta in THETA[1:4]:
        body += "2 3\n" + rows(*np.array(field(theta, PHI[1:4])) / ROOT_WATT)
    samples = load(text.grd_head(1, 2, 7, PHI[:5], THETA[1:4], limited=1) + body)
    assert np.isnan(samples.e_theta[..., [0, 4]]).all()
    np.testing.assert_allclose(samples.e_phi[..., 1:4], PLAIN.e_phi[:, 1:4, 1:4])


def test_true_directions_in_a_continued_format_are_noticed(load):
    theta = np.arange(-60, 61, 5.0)
    pair = np.array(field(theta[:, None], PHI[:4])) * np.where(theta < 0, -1, 1)[:, None]
    content = "-60 60 25\n0 135 4\n" + rows(*pair)
    with pytest.warns(FieldfoldWarning, match="read as true-direction"):
        assert dipole_misfit(load(content)) < 1e-9
    assert dipole_misfit(load(content, past_pole="true-direction")) < 1e-9
    assert dipole_misfit(load(content, past_pole="continued")) > 1


def test_cuts_and_sectors_are_read_as_they_are(load):
    three = load(text.cut(phi=PHI[:3], icomp=3))
    assert three.phi_deg.tolist() == [0, 45, 90]
    sector = load(text.ffe(THETA[1:3], np.array([-20.0, 0, 20])))
    assert (sector.theta_deg.tolist(), sector.phi_deg.tolist()) == ([30, 60], [0, 20, 340])
    mixed = load(text.cut(phi=PHI[:1]) + text.cut(THETA[3:4], PHI[:-1], icut=2))
    assert mixed.e_theta.shape == (1, 14)
    assert max(map(dipole_misfit, (three, sector, mixed))) < 1e-9


def test_cut_frequencies_begin_where_the_cuts_repeat(load):
    content = text.cut(hertz=[1e9, 1.25e9])
    with pytest.raises(InputError, match=r"frequency.*1GHz:2GHz:2"):
        load(content).require_complete()
    assert misfit(load(content, frequency=[1e9, 1.25e9]), dipole_grid()) < 1e-9
    with pytest.raises(InputError, match="2 patterns but `frequency` gives 1"):
        load(content, frequency=1e9)


def test_near_cuts_need_a_frequency_for_their_scale(load):
    unit_vectors = axes(THETA, 30.0)
    vector = near_vector(0.5 * unit_vectors[0])
    parts = np.stack([(vector * unit_vectors[n]).sum(-1) for n in (1, 2, 0)], -1)
    content = "\n0 30 7 30 1 1 3\n" + rows(*text.ticra_near(parts))
    assert 'frequency="10GHz"' in load(content).defect
    with pytest.raises(InputError, match="radius"):
        load(content, frequency=1e9).require_complete()
    assert dipole_misfit(load(content, frequency=1e9, radius=0.5)) < 1e-9


@pytest.mark.parametrize("icomp", [4, 5, 6, 7, 8, 9, -3])
def test_ticra_codes_that_lose_the_field_are_described_but_not_usable(icomp, load):
    samples = load(text.cut().replace(" 1 1 2\n", f" {icomp} 1 2\n"), frequency=1e9)
    with pytest.raises(InputError, match=f"ICOMP {icomp}"):
        samples.require_complete()


def test_conjugating_keeps_the_hands_of_circular_components(load):
    pair = np.conj(circular(*ludwig3(THETA[:, None], PHI))) / ROOT_WATT
    content = text.grd_head(2, 2, 7, PHI, THETA) + rows(*pair)
    assert dipole_misfit(load(content, conjugate=True)) < 1e-9


@pytest.mark.parametrize(
    "content",
    [text.trx_far(), text.satimo_text(matrix=True), text.mat(compressed=False, tilt=0.7)],
    ids=["trx far field", "Satimo matrix", "tilted probe"],
)
def test_further_range_layouts_give_the_closed_form(content, load):
    assert dipole_misfit(load(content)) < 1e-8


def test_a_frame_is_carried_and_not_applied(load):
    assert load(text.ffs()).frame == Frame((0, 0, 0.25), (0, 1, 0), (1, 0, 0))
    samples = load(
        text.ffe(keys="#Origin: (1, 2, 3)\n#U-Vector: (0, 2, 0)\n#V-Vector: (0, 1, 1)\n")
    )
    assert samples.frame == Frame((1, 2, 3), (1, 0, 0), (0, 1, 0))
    assert dipole_misfit(samples) < 1e-9


def test_feko_requests_and_radii_must_be_chosen(load):
    content = "".join(
        text.ffe(name=name, hertz=hertz, scale=scale)
        for hertz in (1e9, 1.25e9)
        for name, scale in (("Other", 2), ("Beam", 1))
    )
    with pytest.raises(InputError, match=r"`part`.*1: Other.*2: Beam"):
        load(content)
    assert misfit(load(content, part="2"), dipole_grid()) < 1e-9
    with pytest.raises(InputError, match=r"radius 0\.5 m; 2: radius 2 m"):
        load(text.efe((0.5, 2)))
    outer = load(text.efe((0.5, 2)), radius=2.0)
    assert outer.radius == 2 and dipole_misfit(outer) < 1e-9


@pytest.mark.parametrize("name", text.ON_PLANE)
def test_planes_give_the_closed_form(name, save, load):
    assert detect_format(save(text.ON_PLANE[name]())) == name
    samples = load(text.ON_PLANE[name]())
    assert samples.z == 0.5
    np.testing.assert_allclose(samples.x, X, atol=1e-11)
    np.testing.assert_allclose(samples.e_x[0], plane_field(X, Y[:, None])[..., 0], rtol=1e-8)


def test_planar_grasp_files_take_a_length_unit(load):
    exact = plane_field(X, Y[:, None])
    content = text.grd_head(3, 3, 3, 1e3 * X, 1e3 * Y) + rows(*text.ticra_near(exact))
    with pytest.warns(FieldfoldWarning, match="length_unit"):
        load(content)
    samples = load(content, length_unit="mm")
    np.testing.assert_allclose(samples.y, Y)
    np.testing.assert_allclose(samples.e_y[0], exact[..., 1], rtol=1e-9)


def test_planar_cuts_become_a_point_list(load):
    content = ""
    for phi in (0, 60):
        outward, along, across = axes(90.0, phi)[0], axes(0.0, phi)[1], axes(0.0, phi)[2]
        vector = plane_field(*(X[:, None] * outward).T[:2])
        parts = np.stack([vector @ along, vector @ across, vector[:, 2]], -1)
        content += f"Field data in cuts\n-0.1 {X[1] - X[0]} 7 {phi} 1 1 3\n"
        content += rows(*text.ticra_near(parts))
    with pytest.warns(FieldfoldWarning, match="taken as planar"):
        load(content, length_unit="m")
    samples = load(content, format="planar-cut", length_unit="m", frequency=1e9)
    assert samples.e_y.shape == (1, 13)
    np.testing.assert_allclose(samples.e_y[0], plane_field(samples.x, samples.y)[:, 1], rtol=1e-8)
