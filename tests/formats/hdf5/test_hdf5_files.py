"""netCDF-4 as xarray and netCDF4 wrote it, and MATLAB 7.3 as hdf5storage did, of a known dipole."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from formats.closed_form import dipole_grid, dipole_misfit, misfit
from formats.vendor_text import mat
from scipy.io import loadmat

from fieldfold.errors import InputError
from fieldfold.fields.meaning import Medium
from fieldfold.formats import detect_format, read

h5py = pytest.importorskip("h5py")

FILES = Path(__file__).parent / "files"
DIPOLE = dipole_grid(range(0, 91, 30), range(0, 360, 90))
ARRAYS = {
    "frequency_hz": DIPOLE.frequency,
    "theta_deg": DIPOLE.theta_deg,
    "phi_deg": DIPOLE.phi_deg,
    **DIPOLE.components,
}


@pytest.fixture
def example(save):
    return lambda name: save(gzip.decompress((FILES / f"{name}.gz").read_bytes()))


def test_netcdf4_with_its_fill_value_and_its_ground(example):
    samples = read(path := example("netcdf4_parts.nc"))
    assert detect_format(path) == "netcdf" and samples.medium is Medium.PERFECT_GROUND
    assert np.argwhere(np.isnan(samples.e_theta)).tolist() == [[1, 1, 2]]
    np.testing.assert_array_equal(samples.e_phi, DIPOLE.e_phi)


def test_netcdf4_with_complex_numbers(example):
    assert misfit(read(example("netcdf4_complex.nc")), DIPOLE) == 0
    assert misfit(read(FILES / "netcdf4_complex.nc.gz"), DIPOLE) == 0


def test_exchanged_axes_of_equal_length_are_refused(example):
    with pytest.raises(InputError, match="put them in the order"):
        read(example("netcdf4_transposed.nc"))


def test_plain_hdf5_needs_the_names_of_the_neutral_layout(tmp_path):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file.update(ARRAYS)
    assert misfit(read(path), DIPOLE) == 0
    with h5py.File(path, "w") as file:
        file["pattern"] = DIPOLE.e_theta
    with pytest.raises(InputError, match="HDF5 in no known layout"):
        read(path)


def test_a_dataset_far_larger_than_its_file_is_refused(tmp_path):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["theta_deg"] = [0.0]
        file.create_dataset("e_theta", (10**4, 10**4, 10**3), complex, chunks=(1, 10, 10))
    with pytest.raises(InputError, match="unpack to more than the limit"):
        read(path)


@pytest.mark.parametrize(
    ("name", "format"), [("matlab73.mat", "mat"), ("netcdf4_ports.nc", "netcdf")]
)
def test_complex_arrays_with_the_names_of_ports(name, format, example):
    array = read(path := example(name))
    assert detect_format(path) == format and array.port == ("left", "right")
    assert array["left"].medium is Medium.PERFECT_GROUND and misfit(array["left"], DIPOLE) == 0
    np.testing.assert_array_equal(array["right"].e_phi, 2 * DIPOLE.e_phi)


def test_a_point_list_in_matlab_7_3(save, tmp_path):
    variables = loadmat(save(mat()))
    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name in ("freq", "dataCoords", "dataMeas"):
            file[name] = variables[name].T
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")
    assert dipole_misfit(read(path)) < 1e-9
