"""Tables and netCDF files after users' reports. They are made from closed forms, not exported."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import netcdf_file

import fieldfold as ff
from fieldfold import InputError, InputWarning
from fieldfold.fields.meaning import Kind
from fieldfold.formats.geometry.vertices import read_vertices
from fieldfold.reports.wording import rows_of

FILES = Path(__file__).parent / "files"
DIPOLE, HUYGENS = (1.76, 90), (4.77, 131.06)
"""The directivity in dBi and the half-power width in degrees of the two sources in the files."""


def path(name):
    return FILES / f"{name}{'' if name.endswith('.nc') else '.csv'}.gz"


def read(name, **options):
    return ff.read(path(name), **options)


def plain(name, count=168):
    """The two components in the last four columns of a long table, as NumPy reads them."""
    cells = np.genfromtxt(path(name), delimiter=",", usecols=(-4, -3, -2, -1), skip_header=2)
    first = [[-5.498, -86.01, -4.217, -32.65]]
    cells = np.vstack([first, cells])[:count]
    return (10 ** (cells[:, ::2] / 20) * np.exp(1j * np.radians(cells[:, 1::2]))).T


SPHERE = plain("sphere_s21").reshape(2, 3, 7, 8)


@pytest.mark.parametrize(
    "name",
    [
        "sphere_s21", "sphere_v_h", "sphere_bare_phase", "sphere_blocks_per_frequency",
        "sphere_blocks_commented", "sphere_units_row", "sphere_wide", "sphere_ghz_cells",
        "sphere_remeasured_rows",
    ],
)  # fmt: skip
def test_ordinary_tables_give_three_frequencies(name):
    samples, is_repeated = read(name), "remeasured" in name
    assert samples.frequency.tolist() == [2e9, 2.5e9, 3e9] and samples.defect is None
    np.testing.assert_allclose([samples.e_theta, samples.e_phi], SPHERE, 1e-9 + 0.01 * is_repeated)
    assert any("more than once" in note for note in samples.notes) == is_repeated
    assert (samples.quantity.kind is Kind.PROBE_SIGNAL) == ("s21" in name)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("caption_reference", {}),
        ("caption_aut_radius", {}),
        ("caption_frequency_cell", {}),
        ("caption_if_frequency", {"frequency": "2GHz"}),
    ],
)
def test_captions_give_a_far_field_at_2_ghz(name, options):
    samples = read(name, **options)
    assert samples.frequency.tolist() == [2e9] and samples.radius is None
    np.testing.assert_allclose([samples.e_theta, samples.e_phi], SPHERE[:, :1])


def test_info_shows_how_each_caption_and_column_was_taken():
    facts = ff.info(path("caption_aut_radius"), figures="none")
    assert facts["captions"] == [
        {"line": 1, "text": "Frequency: 2 GHz", "taken_as": "frequency 2 GHz"},
        {"line": 2, "text": "AUT radius: 0.1 m", "taken_as": "not used"},
    ]
    assert facts["columns"][2] == {
        "number": 3,
        "title": "Etheta (dB)",
        "taken_as": "E_theta: field, in dB (20 log)",
    }
    shown = " ".join(words for _, words in rows_of(ff.info(path("xnec2c"), figures="none")))
    assert (
        "'gain_vert': E_theta: gain, in dB (10 log)" in shown and "'gain_rhcp': not used" in shown
    )


@pytest.mark.parametrize(("name", "count"), [("fill_minus999", 3), ("fill_minus999_re_im", 1)])
def test_fill_values_are_named_and_not_measured(name, count):
    with pytest.warns(InputWarning, match="fill value -999"):
        samples = read(name)
    assert np.isnan(samples.e_theta).sum() == count and np.isnan(samples.e_phi[0, 2, 4])


def test_assumed_units_are_noted():
    assert any("Hz was assumed" in note for note in read("frequency_khz_bare").notes)
    assert read("frequency_khz_bare", columns={"frequency_khz": "Freq"}).frequency[0] == 2e9
    with pytest.warns(InputWarning, match="degrees were assumed"):
        read("phase_radians_unwrapped")
    columns = {"e_theta_phase_rad": 5, "e_phi_phase_rad": 7}
    samples = read("phase_radians_unwrapped", columns=columns)
    np.testing.assert_allclose([samples.e_theta, samples.e_phi], SPHERE, 2e-4)


@pytest.mark.parametrize(
    ("name", "step", "z", "note"),
    [
        ("plane_amp_phase", 0.0125, None, "taken as e_x"),
        ("plane_s21", 0.0125, None, "taken as e_x"),
        ("plane_z_readback", 0.0125, 0.1, "z scatters"),
        ("plane_inches", 0.3175, None, ""),
    ],
)
def test_planes(name, step, z, note):
    plane = read(name)
    assert (plane.frequency.tolist(), plane.z, plane.e_y) == ([1e10], z, None)
    np.testing.assert_allclose(plane.x, step * np.arange(-3, 4), atol=1e-12)
    assert plane.e_x[0, 0, 1] == pytest.approx(10 ** (-19.604 / 20) * np.exp(-14.32j * np.pi / 180))
    assert note in " ".join(plane.notes)


def test_co_and_cross_on_a_plane_are_both_read_once_the_axis_is_given():
    plane = read("plane_copol_xpol", polarisation="y")
    corner = 20 * np.log10(abs(np.array([plane.e_y[0, 0, 0], plane.e_x[0, 0, 0]])))
    np.testing.assert_allclose(corner, [-108.57, -117.09])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("plane_copol_xpol", 'polarisation="x" or polarisation="y" for the co-polar'),
        ("hv_vertical_dipole", r'polarisation="theta" if .Vertical \(dBi\). is E_theta'),
        ("hfss_rex_rey", r"export E_z \(rEZ\)"),
        ("sphere_az_el", "azimuth and elevation are not phi and theta"),
        ("palace_two", "`part` .*1: exc 1; 2: exc 2"),
        ("cuts_sionna", 'columns="theta_deg=TITLE"'),
        ("xarray_cdf5.nc", "CDF-5.*NETCDF3_64BIT"),
    ],
)
def test_what_a_file_leaves_open_is_asked_for(name, message):
    with pytest.raises(InputError, match=message):
        read(name)


@pytest.mark.parametrize(("name", "line"), [("first_vertex_div0", 2), ("last_vertex_ref", 6)])
def test_a_bad_vertex_is_refused_by_its_line(name, line):
    with pytest.raises(InputError, match=f"line {line}: '#"):
        read_vertices(path(f"poly_{name}"))


PALACE = {f"e_{'xyz'[n // 2]}_{('re', 'im')[n % 2]}": n + 5 for n in range(6)}


@pytest.mark.parametrize(
    ("name", "options", "source", "gains"),
    [
        ("hv_vertical_dipole", {"polarisation": "theta"}, DIPOLE, {"gain_dbi": 1.76}),
        ("hfss_db10", {}, DIPOLE, {}),
        ("hfss_complex", {}, HUYGENS, {}),
        ("total_gain", {}, HUYGENS, {"gain_dbi": 4.77}),
        ("hfss_gain_parts", {}, HUYGENS, {"realised_gain_dbi": 3.77}),
        ("pol_rows", {}, DIPOLE, {}),
        ("matrix", {}, DIPOLE, {}),
        ("xnec2c", {}, DIPOLE, {"gain_dbi": 1.76}),
        ("palace_one", {}, DIPOLE, {}),
        ("palace_two", {"part": 1, "columns": PALACE}, DIPOLE, {}),
        ("palace_two", {"part": 2}, DIPOLE, {}),
    ],
)
def test_users_tables_give_their_antenna(name, options, source, gains):
    figures = ff.info(path(name), **options)["figures"]
    widths = figures["beamwidth_theta_deg"][0], figures["beamwidth_phi_deg"][0]
    assert min(filter(None, widths)) == pytest.approx(source[1], abs=0.2)
    for key, decibels in ({"directivity_dbi": source[0]} | gains).items():
        assert figures[key][0] == pytest.approx(decibels, abs=0.015)


def test_vertical_is_theta_where_the_file_or_the_user_says_so():
    figures = ff.figures(path("hv_vertical_dipole"), polarisation="theta")
    assert figures.co_polar == ("theta",) and figures.cross_polar_db[0] < -60
    samples = read("xnec2c")
    assert samples.frequency.tolist() == [145e6]
    assert abs(samples.e_phi).max() < 1e-4 * abs(samples.e_theta).max()


def test_a_column_for_each_cut():
    figures = ff.info(path("hfss_wide"))["figures"]
    assert figures["frequency_hz"] == [2.4e9]
    for key in ("beamwidth_theta_deg", "beamwidth_phi_deg"):
        assert figures[key] == pytest.approx([HUYGENS[1]], abs=0.2)


def test_a_fill_value_of_netcdf_is_not_measured():
    samples = read("xarray_fillvalue.nc")
    assert np.isnan(samples.e_theta).any() and np.nanmax(abs(samples.e_theta)) < 1000


@pytest.mark.parametrize(
    ("kind", "mark", "attributes"),
    [
        ("f", -999.9, {"missing_value": np.float64(-999.9)}),
        ("d", 1e20, {"missing_value": np.array([-1e20, 1e20])}),
        ("i", -1, {"_FillValue": np.int32(-1)}),
        ("f", 9.969209968386869e36, {}),
        ("d", 101, {"valid_range": np.array([-100.0, 100.0])}),
    ],
)
def test_every_way_in_which_netcdf_marks_a_missing_value(kind, mark, attributes, tmp_path):
    with netcdf_file(tmp_path / "a.nc", "w") as file:
        for name, values in (("frequency_hz", [1e9]), ("y_m", [0]), ("x_m", [0, 1])):
            file.createDimension(name, len(values))
            file.createVariable(name, "d", (name,))[:] = values
        for name in ("e_x_re", "e_x_im"):
            variable = file.createVariable(name, kind, ("frequency_hz", "y_m", "x_m"))
            variable[:] = [[[3, mark]]]
            for key, value in attributes.items():
                setattr(variable, key, value)
    values = ff.read(tmp_path / "a.nc").e_x[0, 0]
    assert values[0] == 3 + 3j and np.isnan(values[1])
