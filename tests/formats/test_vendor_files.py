"""Files that the vendors' own tools wrote."""

import warnings

import numpy as np
import pytest
from formats.closed_form import LIGHT, ROOT_WATT, dipole_grid, dipole_misfit, misfit

from fieldfold import InputWarning
from fieldfold.errors import InputError
from fieldfold.formats import read, write
from fieldfold.formats.vendors.even_grids import regular_grid
from fieldfold.waves.fitting.expand import expand

NO_FIELD = {"efficiency_only_1axis.trx": "no field", "sgh_5g3.mat": "dataCoords"}


@pytest.mark.slow
def test_every_field_file_opens(data):
    paths = [path for path in data.glob("*/*") if path.suffix != ".obj"]
    assert len(paths) > 60
    for path in paths:
        if path.name in NO_FIELD:
            with pytest.raises(InputError, match=NO_FIELD[path.name]):
                read(path)
            continue
        with warnings.catch_warnings(record=True, action="always") as caught:
            assert read(path).source == path.name
        is_planar_grasp = path.name in ("square_aperture.grd", "g10_planar_radial_near.cut")
        assert {warning.category for warning in caught} == (
            {InputWarning} if is_planar_grasp else set()
        )


@pytest.mark.parametrize(
    ("got", "reference", "residual"),
    [
        ("cut/g10_polar_circular_far.cut", "cut/g10_polar_thetaphi_far.cut", 2e-10),
        ("cut/g10_polar_linear_far.cut", "cut/g10_polar_thetaphi_far.cut", 2e-10),
        ("cut/array_element_measured.cut", "cut/grasp_array_element_from_sph.cut", 1.2e-4),
        ("grd/circwg_11f_thetaphi.grd", "cut/memacs_multi_thetaphi.cut", 2e-10),
        ("grd/circwg_11f_sym180.grd", "cut/memacs_multi_thetaphi.cut", 2e-10),
        ("grd/circwg_11f_circular.grd", "cut/memacs_multi_thetaphi.cut", 3e-10),
        ("csttxt/thetaphi_pos360.txt", "csttxt/thetaphi_pos180.txt", 3e-4),
        ("csttxt/circular_pos180.txt", "csttxt/thetaphi_pos180.txt", 3e-4),
        ("csttxt/ludwig3_pos180.txt", "csttxt/thetaphi_pos180.txt", 3e-4),
        ("csttxt/ludwig3_circular_pos180.txt", "csttxt/thetaphi_pos180.txt", 3e-4),
        ("ffd/nonconforming_5freq.ffd", "cut/nonconforming_5freq.cut", None),
        ("trx/patch_157f_rawprobes.trx", "trx/patch_157f_spm.trx", 3e-8),
        ("satimotxt/patch_157f_rawprobes.txt", "trx/patch_157f_rawprobes.trx", 1e-15),
        ("satimotxt/patch_2450_farfield.txt", "trx/patch_2450_farfield.trx", 1e-15),
        ("satimotxt/refdipole_2450_matrix_layout.txt", "trx/refdipole_2450_farfield.trx", 1e-15),
    ],
)
def test_files_of_one_field_agree(got, reference, residual, data):
    error = misfit(read(data / got), read(data / reference))
    if residual is None:
        # That writer scales volts by sqrt(60) where TICRA's convention calls for sqrt(2 Z0).
        assert error == pytest.approx(1 - np.sqrt(60) / ROOT_WATT, abs=1e-6)
    else:
        assert error < residual


@pytest.mark.parametrize("name", ["grasp_array_element.sph", "hfss_style_array_element.swef"])
def test_grasp_coefficients_give_grasp_cuts(name, data):
    cut = read(data / "cut/grasp_array_element_from_sph.cut", frequency=1e9)
    assert misfit(read(data / "sph" / name).evaluate(like=cut), cut) < 2e-10


@pytest.mark.parametrize(("name", "moment"), [("x", [1, 0, 0]), ("xy", [0.5**0.5, 0.5**0.5, 0])])
def test_feko_coefficients_give_the_closed_form(name, moment, data):
    expansion = read(data / f"sph/feko_hertz_{name}.sph")
    samples = expansion.evaluate(like=dipole_grid(hertz=expansion.frequency))
    # The file rounds its frequency to six digits.
    assert dipole_misfit(samples, moment=np.array(moment), place=np.zeros(3)) < 2e-6


def test_written_coefficients_are_the_vendors_numbers(data, tmp_path):
    original = data / "sph/feko_rect_patch.sph"
    write(read(original), tmp_path / "again.sph")
    ours, theirs = (
        np.array(" ".join(path.read_text().splitlines()[8:]).split(), float)
        for path in (tmp_path / "again.sph", original)
    )
    np.testing.assert_allclose(ours, theirs, rtol=1e-8)


def test_champ_blocks_radiate_four_pi_watts(data):
    np.testing.assert_allclose(
        read(data / "sph/champ_horn_multi.sph").power, [4 * np.pi] * 10, rtol=2e-2
    )


def test_uv_grid_lies_on_the_cuts(data):
    grid = read(data / "grd/circwg_11f_uv.grd")
    cuts = read(data / "cut/memacs_multi_thetaphi.cut", frequency=grid.frequency)
    assert misfit(expand(cuts, degree=17).evaluate(like=grid), grid) < 1e-9


def test_feko_near_field_at_100_wavelengths_is_nearly_its_far_field(data):
    near, far = read(data / "efe/strip_dipole_r100.efe"), read(data / "ffe/strip_dipole_cut.ffe")
    carried = near.e_phi * 100 * np.exp(2j * np.pi * near.frequency[0] / LIGHT * 100)
    assert np.linalg.norm(carried - far.e_phi) < 5e-3 * np.linalg.norm(far.e_phi)


def test_satimo_far_field_is_a_smooth_field(data):
    far = read(data / "trx/patch_2450_farfield.trx", frequency=2.45e9)
    assert misfit(expand(far, degree=7).evaluate(like=far), far) < 1e-3


def test_satimo_ports_give_the_sweep_at_their_frequency(data):
    sweep = read(data / "trx/refdipole_79f_spm.trx")
    single = sweep.at_frequencies(np.flatnonzero(sweep.frequency == 2.45e9))
    assert misfit(read(data / "trx/refdipole_2450_untransformed.trx"), single) < 3e-8


def test_nsi_field_is_smooth_through_its_pole(data):
    samples = read(data / "nsi/kband_horn_th90_ph360.txt")
    pole, ring = samples.e_theta[0, :2]
    assert np.linalg.norm(pole - ring) < 0.03 * np.linalg.norm(ring)


def test_stated_powers_and_directivities_are_met(data):
    cst = regular_grid(read(data / "ffs/cst_11f_2to6GHz.ffs"))
    stated = float(
        (data / "ffs/cst_11f_2to6GHz.ffs").read_text().split("Frequency \n")[1].split()[0]
    )
    assert cst.radiated_power(0) == pytest.approx(stated, rel=0.04)
    # CST's own patterns integrate to within 4% of the power that it states.
    directivity = regular_grid(read(data / "csttxt/directivity_dBi_2p92GHz.txt"))
    assert directivity.radiated_power(0) == pytest.approx(4 * np.pi, rel=0.04)


def test_written_directivities_are_fekos(data, tmp_path):
    original = data / "ffe/postfeko_dipole0.ffe"
    write(read(original), tmp_path / "again.ffe")
    ours, theirs = (
        np.loadtxt(path, comments=["#", "*"]) for path in (tmp_path / "again.ffe", original)
    )
    np.testing.assert_allclose(ours[:, :6], theirs[:, :6], atol=1e-8)
    np.testing.assert_allclose(10 ** (ours[:, 6:] / 10), 10 ** (theirs[:, 6:] / 10), atol=5e-3)


@pytest.mark.parametrize(
    ("near", "far", "residual"),
    [
        ("patch_157f_spm", "patch_2450_farfield", 0.13),
        ("refdipole_79f_spm", "refdipole_2450_farfield", 0.11),
    ],
)
def test_satimo_near_fields_give_their_far_fields_but_for_one_factor(near, far, residual, data):
    wanted = read(data / f"trx/{far}.trx", frequency=2.45e9)
    got = expand(read(data / f"trx/{near}.trx"), degree=7).evaluate(like=wanted)
    a, b = (np.array([field.e_theta, field.e_phi]) for field in (got, wanted))
    assert np.linalg.norm(a * np.vdot(a, b) / np.vdot(a, a) - b) < residual * np.linalg.norm(b)
