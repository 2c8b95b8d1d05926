"""Every registered format is read from a file that fieldfold did not write, with no vendor's data.

Each file holds a closed form, which must come back in absolute amplitude and phase.
"""

import inspect
from functools import partial

import numpy as np
import pytest
from formats import further_layouts as further
from formats import vendor_text as text
from formats.closed_form import dipole_grid, dipole_misfit, field

import fieldfold as ff
from fieldfold.formats import FORMATS, detect_format
from fieldfold.formats.level_curves import read_levels


def on_plane(samples):
    x, y = (samples.x, samples.y[:, None]) if samples.is_grid else (samples.x, samples.y)
    exact = np.moveaxis(text.plane_field(x, y), -1, 0)
    return max(
        np.linalg.norm(got[0] - wanted) / np.linalg.norm(wanted)
        for got, wanted in ((samples.e_x, exact[0]), (samples.e_y, exact[1]))
        if got is not None
    )


def as_waves(waves):
    return dipole_misfit(waves.evaluate(like=dipole_grid(hertz=waves.frequency)))


def as_two_ports(array):
    """The second port is twice the first."""
    twice = abs(array.e_theta[1] - 2 * array.e_theta[0]).max() / abs(array.e_theta).max()
    return max(dipole_misfit(array[0]), twice)


def as_levels(samples):
    exact = np.hypot(*np.abs(field(samples.theta_deg, samples.phi_deg)))
    return abs(abs(samples.e_theta[0]) / exact - 1).max()


def as_target(samples):
    exact = further.point_target(samples.frequency[:, None], samples.phi_deg)
    return abs(samples.scattering[:, 0, 0].reshape(exact.shape) - exact).max()


def openems(folder):
    from formats.vendors.test_openems import write_far_field, write_port  # skips without h5py

    write_port(folder, "port_ut_1", ["port_it_1"])
    return write_far_field(folder).read_bytes()


NEAR = {"format": "spherical-cut", "frequency": 1e9, "radius": 0.5}
PLANAR = {"format": "planar-cut", "frequency": 1e9, "length_unit": "m"}
# A name starts with its format's. Then come the file, its misfit, and the options that it needs.
LAYOUTS = {
    **{name: (make, dipole_misfit, {}) for name, make in text.ON_SPHERE.items()},
    **{name: (make, on_plane, {}) for name, make in text.ON_PLANE.items()},
    **{
        f"sph of {program}": (partial(further.sph, program), as_waves, {})
        for program in ("FEKO", "GRASP", "HFSS")
    },
    "sph of CHAMP": (partial(further.sph, "CHAMP"), as_waves, {"frequency": [1e9, 1.25e9]}),
    "spherical-cut": (further.spherical_cut, dipole_misfit, NEAR),
    "planar-cut": (further.planar_cut, on_plane, PLANAR),
    "efe on a plane": (further.efe_plane, on_plane, {}),
    "mat on a plane": (further.mat_plane, on_plane, {}),
    "satimo-text of probes": (further.satimo_probes, dipole_misfit, {"radius": 0.45}),
    "satimo-text of probes in a matrix": (
        partial(further.satimo_probes, matrix=True),
        dipole_misfit,
        {"radius": 0.45},
    ),
    "nec": (further.nec, dipole_misfit, {}),
    "openems": (openems, dipole_misfit, {}),
    "uan": (further.uan, dipole_misfit, {}),
    "msi": (further.msi, as_levels, {}),
    "qdant": (further.qdant, dipole_misfit, {}),
    "beamfits": (further.beamfits, dipole_misfit, {}),
    "mwa": (further.mwa, as_two_ports, {}),
    "ffd-set": (further.ffd_set, as_two_ports, {}),
    "npz": (further.npz, dipole_misfit, {}),
    "netcdf": (further.netcdf, dipole_misfit, {}),
    "xlsx": (further.xlsx, dipole_misfit, {}),
    "rcs-table": (further.rcs_table, as_target, {}),
}


def test_no_format_is_registered_without_such_a_file():
    """Only fieldfold writes .fold, which tests/model/reference_decoder.py reads independently."""
    assert {name.split()[0] for name in LAYOUTS} == set(FORMATS) - {"fold"}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_file_from_a_closed_form_gives_it_back(name, save, tmp_path):
    make, misfit, options = LAYOUTS[name]
    path = save(make(tmp_path) if "folder" in inspect.signature(make).parameters else make())
    assert name.split()[0] == options.get("format") or name.split()[0] == detect_format(path)
    # openEMS keeps its angles and frequencies in single precision.
    assert misfit(ff.read(path, **options)) < (1e-5 if name == "openems" else 1e-7)


def test_a_trx_with_only_a_frequency_axis_is_a_curve(save):
    lines = [
        "TRXV5",
        1,
        1,
        0,
        0,
        "Frequency",
        "7\t3\t1e9\t2e9\tLIN",
        "Efficiency . lin",
        0,
        0.5,
        0.6,
        0.8,
    ]
    path = save("".join(f"{line}\r\n" for line in lines))
    np.testing.assert_allclose(
        read_levels(path, is_gain=False), [[1e9, 1.5e9, 2e9], [0.5, 0.6, 0.8]]
    )
    with pytest.raises(ff.InputError, match="no field"):
        ff.read(path)
