"""Datasets and networks, to and fro."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from lossy_dipoles import (
    FIRST,
    FREQUENCY,
    GRID,
    SECOND,
    array_model,
    array_samples,
    assert_close,
    model_of,
    random_directions,
)

import fieldfold as ff
from fieldfold import adapters

xarray, skrf = pytest.importorskip("xarray"), pytest.importorskip("skrf")

ARRAY = array_samples()


def assert_same(one, other):
    assert type(one) is type(other)
    for name in ("frequency", "theta_deg", "phi_deg", "e_theta", "e_phi"):
        assert_close(getattr(one, name), getattr(other, name), 1e-12)
    assert (one.medium, one.quantity, one.radius) == (other.medium, other.quantity, other.radius)


def test_an_array_comes_back_from_any_order_of_dimensions():
    dataset = adapters.to_xarray(ARRAY)
    assert dataset.s.sel(port_out="B", port_in="a-->b")[0] == ARRAY.s[0, 1, 0]
    again = adapters.from_xarray(dataset.transpose(*sorted(dataset.dims, reverse=True)))
    assert_same(again, ARRAY)
    assert (again.port, again.reference_ohm) == (ARRAY.port, 75)
    for name in ("s", "port_position", "incident_power_w", "accepted_power_w"):
        assert np.array_equal(getattr(again, name), getattr(ARRAY, name))


def test_a_selection_keeps_its_powers_and_its_part_of_s():
    dataset = ff.to_xarray(ARRAY)
    one = adapters.from_xarray(dataset.sel(port="B", frequency_hz=FREQUENCY[1], phi_deg=40))
    assert_same(one, SECOND.samples(FREQUENCY[1], (GRID[0], GRID[1][4:5])))
    assert one.powers.incident == ARRAY.incident_power_w[1, 1]
    two = adapters.from_xarray(dataset.isel(port=[2, 0], frequency_hz=3))
    assert np.array_equal(two.s[0], ARRAY.s[3][[2, 0]][:, [2, 0]])
    assert np.array_equal(two.e_phi[:, 0], ARRAY.e_phi[[2, 0], 3])


def test_lists_planes_near_fields_and_files_come_back(tmp_path):
    source = ff.Dipoles(FIRST.position, FIRST.moment)
    near = source.sample(FREQUENCY, *random_directions(9), 2.0, grid=False)
    upper = replace(FIRST.samples(grid=(GRID[0][:10], GRID[1])), medium=ff.Medium.PERFECT_GROUND)
    for samples in (near, upper):
        ff.write(samples, tmp_path / "a.nc")
        for dataset in (ff.to_xarray(samples), xarray.load_dataset(tmp_path / "a.nc")):
            assert_same(adapters.from_xarray(dataset), ff.read(tmp_path / "a.nc"))
    plane = ff.PlaneSamples(
        [1e9], np.arange(3.0), np.arange(2.0), np.arange(6.0).reshape(1, 2, 3) + 1j
    )
    again = adapters.from_xarray(ff.to_xarray(plane).transpose("x_m", "y_m", "frequency_hz"))
    assert np.array_equal(again.e_x, plane.e_x)


@pytest.mark.slow
def test_a_model_is_evaluated():
    dataset = adapters.to_xarray(model_of(FIRST), frequency=FREQUENCY, step="10deg")
    assert_close(dataset.e_phi.values, FIRST.samples().e_phi)


def test_a_dataset_that_would_be_misread_is_refused():
    dataset = ff.to_xarray(FIRST.samples())
    radians = dataset.assign_coords(theta_deg=("theta_deg", GRID[0], {"units": "rad"}))
    for wrong, cause in [
        (radians, "unit rad"),
        (dataset.expand_dims(temperature=2), "dimension temperature"),
        (dataset.drop_vars("e_phi"), "lacks e_phi"),
        (dataset.e_phi, "Dataset"),
    ]:
        with pytest.raises(ff.InputError, match=cause):
            adapters.from_xarray(wrong)


def test_a_network_has_the_impedance_of_a_known_load():
    ohm = 30 + 2j * np.pi * FREQUENCY * 2e-9
    load = skrf.Network(f=FREQUENCY, f_unit="Hz", s=(ohm - 75) / (ohm + 75), z0=75)
    one_port = adapters.with_network(replace(FIRST.samples(), powers=None), load)
    assert_close(adapters.skrf_network(one_port).z[:, 0, 0], ohm, 1e-12)
    with pytest.raises(ff.InputError, match="no S-parameters"):
        adapters.skrf_network(FIRST.samples())


@pytest.mark.slow
def test_an_arrays_model_gives_its_network_between_its_frequencies():
    between = np.array([2.01e9, 2.77e9])
    network = adapters.skrf_network(array_model(), between)
    assert network.port_names == list(ARRAY.port) and (network.z0 == 75).all()
    assert_close(network.s, array_samples(between).s)
    with pytest.raises(ff.InputError, match="band"):
        adapters.skrf_network(array_model(), "1GHz")


@pytest.mark.parametrize(
    ("name", "module"),
    [
        ("pyuvdata_beam", "pyuvdata"),
        ("sionna_pattern", "sionna.rt"),
        ("skrf_network", "skrf"),
        ("to_xarray", "xarray"),
    ],
)
def test_an_absent_library_is_named_with_its_extra(monkeypatch, name, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ff.InputError, match=r"pip install 'fieldfold\["):
        getattr(adapters, name)(ARRAY)
