"""quadriga-lib itself uses our antennas and files, against closed forms and Friis's formula."""

from dataclasses import replace

import numpy as np
import pytest
from lossy_dipoles import (
    DIPOLES,
    FIRST,
    FREQUENCY,
    GRID,
    SECOND,
    SPEED_OF_LIGHT,
    array_model,
    array_samples,
    assert_close,
    model_of,
    random_directions,
)
from scipy.spatial.transform import Rotation

import fieldfold as ff
from fieldfold.adapters import antenna, quadriga_arrayant

pytestmark = pytest.mark.slow


@pytest.fixture
def quadriga():
    return pytest.importorskip("quadriga_lib").arrayant


def interpolated(quadriga, arrayant, theta, phi):
    angles = np.ravel(phi)[None], np.pi / 2 - np.ravel(theta)[None]
    values = quadriga.interpolate(arrayant, *angles, complex=True)
    return np.reshape(values, (2, *np.shape(theta)))


def link(quadriga, sender, receiver, offset, angles):
    """Their line-of-sight channel (received, sent) with its delay, without the spreading."""
    middle, distance = np.array(offset)[:, None] / 2, np.array([np.linalg.norm(offset)])
    line_of_sight = np.array([[1.0, 0, 0, 0, 0, 0, -1, 0]]).T
    result = quadriga.get_channels_spherical(
        sender, receiver, middle, middle, np.ones(1), distance, line_of_sight, np.zeros(3),
        np.array(angles[0]), np.array(offset), np.array(angles[1]), sender["center_freq"],
        complex=True,
    )  # fmt: skip
    return result[0][..., 0]


def friis(senders, receivers, frequency, offset, angles):
    distance = np.linalg.norm(offset)
    # QuaDRiGa's angles are bank, tilt and heading, and a positive tilt raises the x axis.
    first, second = (
        Rotation.from_euler("xyz", np.multiply(a, [1, -1, 1])).as_matrix() for a in angles
    )
    sent = [each.turned(first).vector(frequency, np.array(offset) / distance) for each in senders]
    received = [
        each.turned(second).vector(frequency, -np.array(offset) / distance) for each in receivers
    ]
    delay = np.exp(-2j * np.pi * frequency * distance / SPEED_OF_LIGHT)
    return np.array(received) @ np.transpose(sent) * delay


LINK = (3000.0, -4000.0, 2500.0), [(0.3, -0.5, 1.1), (-0.8, 0.2, 2.0)]


def test_its_interpolation_gives_the_gain_between_our_points(quadriga):
    arrayant, angles = quadriga_arrayant(model_of(FIRST), "2.345GHz"), random_directions(2000)
    found, exact = interpolated(quadriga, arrayant, *angles), FIRST.root_gain(2.345e9, *angles)
    assert_close(np.linalg.norm(found, axis=0) / np.linalg.norm(exact, axis=0), np.ones(2000))
    # It interpolates each component's phase, which is rough only beside that component's null.
    is_strong = abs(exact) > 0.3
    assert_close(found[is_strong], exact[is_strong])
    assert abs(quadriga.calc_directivity(arrayant)[0] - 10 * np.log10(1.5)) < 0.01


def test_a_link_between_turned_arrays_follows_friis(quadriga):
    sender = quadriga_arrayant(array_model(), 2.345e9)
    receiver = quadriga_arrayant(model_of(SECOND), 2.345e9)
    expected = friis(DIPOLES.values(), [SECOND], 2.345e9, *LINK)
    assert_close(link(quadriga, sender, receiver, *LINK), expected)


def test_it_reads_each_frequency_of_our_qdant(quadriga, tmp_path):
    ff.write(FIRST.samples(), tmp_path / "a.qdant")
    angles = np.broadcast_arrays(GRID[0][:, None], GRID[1] - np.pi)
    for number, hertz in enumerate(FREQUENCY, 1):
        arrayant = quadriga.qdant_read(str(tmp_path / "a.qdant"), number)
        assert arrayant["center_freq"] == hertz
        assert_close(interpolated(quadriga, arrayant, *angles), FIRST.root_gain(hertz, *angles))


def test_an_array_in_our_qdant_follows_friis(quadriga, tmp_path):
    with pytest.warns(ff.OutputWarning, match="S-parameters"):
        ff.write(array_samples(), tmp_path / "a.qdant")
    arrayant = quadriga.qdant_read(str(tmp_path / "a.qdant"), 2)
    along_grid = (5000.0, 5000.0 * np.tan(np.radians(40)), 0.0), np.zeros((2, 3))
    expected = friis(DIPOLES.values(), DIPOLES.values(), FREQUENCY[1], *along_grid)
    assert_close(link(quadriga, arrayant, arrayant, *along_grid), expected)


def test_we_read_the_ports_of_its_qdant(quadriga, tmp_path):
    arrayant = quadriga_arrayant(array_model(), 2.5e9, step="10deg")
    weights = np.array([[1, 0.5j], [0.2, -1], [0.3j, 0]])
    arrayant |= {"coupling_re": weights.real.copy(), "coupling_im": weights.imag.copy()}
    quadriga.qdant_write(str(tmp_path / "a.qdant"), arrayant)
    ports = ff.read(tmp_path / "a.qdant")
    elements = [each.root_gain(2.5e9, GRID[0][:, None], GRID[1]) for each in DIPOLES.values()]
    volts = np.tensordot(weights.T, elements, 1) * np.sqrt(2 * 376.730313)
    assert_close(np.concatenate([ports.e_theta, ports.e_phi], axis=1), volts)


def test_a_table_too_large_to_be_accurate_is_named(monkeypatch):
    monkeypatch.setattr(antenna, "_MAX_TABLE_VALUES", 10_000)
    with pytest.warns(ff.AccuracyWarning, match="step"):
        quadriga_arrayant(model_of(SECOND), 3e9)


def test_over_ground_the_lower_half_is_zero():
    grounded = replace(model_of(FIRST), medium=ff.Medium.REAL_GROUND)
    arrayant = quadriga_arrayant(grounded, 2e9, step="5deg")
    is_zero = ~arrayant["e_theta_re"].any(axis=(1, 2))
    assert np.array_equal(is_zero, arrayant["elevation_grid"] < -1e-9)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "one frequency"),
        ({"frequency": [2e9, 3e9]}, "one frequency"),
        ({"frequency": 2e9, "ports": 0}, "array"),
        ({"frequency": 2e9, "normalisation": "realized gain"}, "realised"),
        ({"frequency": 2e9, "step": "7deg"}, "divide"),
        ({"frequency": 2e9, "source": FIRST.samples()}, "compress"),
        ({"frequency": 2e9, "source": []}, "one port"),
    ],
)
def test_mistakes_are_named(options, cause):
    with pytest.raises(ff.InputError, match=cause):
        quadriga_arrayant(**{"source": model_of(FIRST)} | options)
