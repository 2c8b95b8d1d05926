"""QuaDRiGa's and MATLAB's files. tests/adapters has the checks by quadriga-lib itself."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from lossy_dipoles import FIRST, FREQUENCY, GRID, array_samples, assert_close, random_directions

import fieldfold as ff

ARRAY = array_samples()
COARSE = GRID[0][::9], GRID[1][::9]


def root_gain(samples, name="incident"):
    watts = samples.powers.watts(name)[:, None, None]
    return np.array([samples.e_theta, samples.e_phi]) / np.sqrt(watts)


def test_a_qdant_gives_back_the_ports_their_places_and_their_gain(tmp_path):
    ff.write(replace(ARRAY, network=None), tmp_path / "a.qdant")
    again = ff.read(tmp_path / "a.qdant")
    assert again.port == ARRAY.port
    assert np.array_equal(again.port_position, ARRAY.port_position)
    for one, other in zip(again, ARRAY, strict=True):
        assert_close(root_gain(one), root_gain(other), 1e-6)


def test_a_qdant_over_ground_is_zero_below_and_comes_back_over_ground(tmp_path):
    upper = replace(FIRST.samples(grid=(GRID[0][:10], GRID[1])), medium=ff.Medium.REAL_GROUND)
    ff.write(upper, path := tmp_path / "a.qdant")
    again = ff.read(path)
    assert again.medium is ff.Medium.REAL_GROUND
    assert_close(root_gain(again), root_gain(upper), 1e-6)
    path.write_text("\n".join(line for line in path.read_text().split("\n") if "<!--" not in line))
    assert ff.read(path).e_theta.shape[1] == 19 and not ff.read(path).e_theta[:, 10:].any()


def test_without_powers_a_qdant_holds_the_directivity_and_says_so(tmp_path):
    with pytest.warns(ff.InputWarning, match="directivity"):
        ff.write(replace(FIRST.samples(2e9), powers=None), tmp_path / "a.qdant")
    again = ff.read(tmp_path / "a.qdant")
    exact = FIRST.root_gain(2e9, GRID[0][:, None], GRID[1], "directivity")
    assert_close(root_gain(again, "radiated")[:, 0] * np.sqrt(2 * np.pi / 376.730313), exact, 1e-6)
    assert again.powers.incident is None and again.powers.accepted is None


@pytest.mark.parametrize("grid", [(GRID[0][:10], GRID[1]), (GRID[0], GRID[1][:9])])
def test_part_of_a_sphere_is_no_qdant(tmp_path, grid):
    with pytest.raises(ff.InputError, match="whole sphere"):
        ff.write(FIRST.samples(grid=grid), tmp_path / "a.qdant")


@pytest.mark.parametrize(
    "samples",
    [
        FIRST.samples(),
        FIRST.samples(2e9, (GRID[0], GRID[1][:1])),
        ff.Dipoles(FIRST.position, FIRST.moment).sample(
            2e9, *random_directions(7), 2.0, grid=False
        ),
        replace(FIRST.samples(grid=(GRID[0][:10], GRID[1])), medium=ff.Medium.PERFECT_GROUND),
        ff.PlaneSamples([1e9], np.arange(3.0), np.arange(2.0), np.ones((1, 2, 3)) * 1j),
        ARRAY,
        ARRAY.at_frequencies(slice(1)),
        ff.ArraySamples([FIRST.samples()], network=ff.SParameters(FREQUENCY, np.zeros((5, 1, 1)))),
    ],
)
def test_a_mat_file_holds_what_an_npz_does(tmp_path, samples):
    for name in ("a.mat", "a.npz"):
        ff.write(samples, tmp_path / name)
    theirs = scipy.io.loadmat(tmp_path / "a.mat", simplify_cells=True)
    with np.load(tmp_path / "a.npz") as arrays:
        for name, values in arrays.items():
            assert np.array_equal(theirs[name], values.squeeze()), name
    again, expected = ff.read(tmp_path / "a.mat"), ff.read(tmp_path / "a.npz")
    assert type(again) is type(samples)
    assert ff.to_xarray(again).equals(ff.to_xarray(expected)) and again.medium is samples.medium


def test_a_mat_file_from_elsewhere_may_have_rows_single_precision_and_padded_names(tmp_path):
    arrays = {
        "frequency_hz": FREQUENCY, "theta_deg": ARRAY.theta_deg, "phi_deg": ARRAY.phi_deg,
        "e_theta": ARRAY.e_theta.astype(np.complex64), "e_phi": ARRAY.e_phi,
        "port": np.array(["H", "Vertical", "Z 1"]), "settings": {"gain": 3},
    }  # fmt: skip
    scipy.io.savemat(tmp_path / "a.mat", arrays, do_compression=True)
    again = ff.read(tmp_path / "a.mat")
    assert again.port == ("H", "Vertical", "Z 1")
    assert_close(again.e_theta, ARRAY.e_theta, 1e-6)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fieldfold.FieldfoldWarning")
@pytest.mark.parametrize("name", ["a.qdant", "a.mat"])
@given(st.lists(st.tuples(st.floats(0, 0.999), st.sampled_from(b"\0\xff19-e <,")), min_size=1))
def test_a_damaged_file_gives_no_traceback(tmp_path, name, changes):
    ff.write(ff.ArraySamples([FIRST.samples(2e9, COARSE)] * 2), path := tmp_path / name)
    content = bytearray(path.read_bytes())
    for place, byte in changes[:3]:
        content[int(place * len(content))] = byte
    path.write_bytes(content)
    with suppress(ff.InputError):
        assert isinstance(ff.read(path), ff.ArraySamples | ff.SphereSamples)
