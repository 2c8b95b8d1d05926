"""Sionna RT traces with our patterns, against closed forms and Friis's formula."""

import re
from dataclasses import replace
from pathlib import Path

import mitsuba as mi
import numpy as np
import pytest
from docstring_examples import run_examples
from lossy_dipoles import (
    DIPOLES,
    FIRST,
    SECOND,
    SPEED_OF_LIGHT,
    Dipole,
    array_model,
    assert_close,
    model_of,
    random_directions,
)
from scipy.spatial.transform import Rotation
from sionna import rt

import fieldfold as ff
from benchmarks.cases.antennas import horn
from fieldfold.adapters import sionna_array, sionna_pattern

HERTZ = 2.345e9
WAVELENGTH = SPEED_OF_LIGHT / HERTZ


def looked_up(pattern, theta, phi):
    parts = pattern(*(mi.Float(np.float32(angle)) for angle in (theta, phi)))
    return np.array([part.real.numpy() + 1j * part.imag.numpy() for part in parts])


def scene_with(sender, receiver, offset, angles=((0, 0, 0), (0, 0, 0))):
    scene = rt.load_scene()
    scene.frequency, scene.tx_array, scene.rx_array = HERTZ, sender, receiver
    scene.add(rt.Transmitter("tx", [0, 0, 0], list(angles[0])))
    scene.add(rt.Receiver("rx", list(offset), list(angles[1])))
    return scene


def channel(scene):
    """(received, sent), without the phase of the delay."""
    real, imaginary = rt.PathSolver()(scene, max_depth=0).a
    return (real.numpy() + 1j * imaginary.numpy())[0, :, 0, :, 0]


def friis(senders, receivers, offset, angles):
    distance = np.linalg.norm(offset)
    first, second = (Rotation.from_euler("ZYX", each).as_matrix() for each in angles)
    sent = [each.turned(first).vector(HERTZ, np.array(offset) / distance) for each in senders]
    received = [
        each.turned(second).vector(HERTZ, -np.array(offset) / distance) for each in receivers
    ]
    return np.array(received) @ np.transpose(sent) * WAVELENGTH / (4 * np.pi * distance)


@pytest.mark.parametrize("normalisation", ["realised", "gain", "directivity"])
def test_the_pattern_is_the_root_of_the_gain_at_any_angles(normalisation):
    theta, phi = random_directions(2000)
    theta[-50:], phi[-100:] = -theta[-50:], 3 * phi[-100:]
    pattern = sionna_pattern(model_of(FIRST), HERTZ, normalisation=normalisation)[0]
    assert_close(
        looked_up(pattern, theta, phi), FIRST.root_gain(HERTZ, theta, phi, normalisation), 2e-4
    )


def test_a_horns_table_holds_its_side_lobes():
    waves = ff.expand(
        horn(1).sample(12e9, *np.radians([np.arange(0, 181, 3), np.arange(0, 366, 6)]))
    )
    theta, phi = random_directions(5000)
    field = horn(1).sample(12e9, theta, phi, grid=False)
    exact = np.concatenate([field.e_theta, field.e_phi]) * np.sqrt(
        2 * np.pi / 376.730313 / waves.power
    )
    pattern = sionna_pattern(waves, normalisation="directivity")[0]
    assert_close(looked_up(pattern, theta, phi), exact, 5e-5)


def test_over_ground_the_pattern_ends_at_the_horizon():
    grounded = replace(model_of(FIRST), medium=ff.Medium.REAL_GROUND)
    theta, phi = np.pi / 2 + np.linspace(-0.1, 0.1, 201), np.linspace(-3, 3, 201)
    values = looked_up(sionna_pattern(grounded, HERTZ)[0], theta, phi)
    assert_close(values[:, :101], FIRST.root_gain(HERTZ, theta, phi)[:, :101])
    assert not values[:, 101:].any()


@pytest.mark.parametrize("offset", [(30.0, -40.0, 25.0), (0.0, 0.0, 50.0), (-5.0, 0.0, -70.0)])
def test_a_link_between_turned_arrays_follows_friis(offset):
    angles = (0.3, -0.5, 1.1), (-0.8, 0.2, 2.0)
    sender, receiver = (sionna_array(array_model(), HERTZ, role=r) for r in ("transmit", "receive"))
    expected = friis(DIPOLES.values(), DIPOLES.values(), offset, angles)
    found = channel(scene_with(sender, receiver, offset, angles))
    assert_close(found, expected)
    assert abs(20 * np.log10(abs(found / expected))).max() < 0.01


def test_like_circular_polarisations_face_to_face_are_matched():
    right, left = (model_of(Dipole((0, 0, 0), (0, 1, sense))) for sense in (-1j, 1j))
    sender, facing = sionna_array(right, HERTZ), ((0, 0, 0), (np.pi, 0, 0))
    receiver = sionna_array([right, left], HERTZ, role="receive")
    same, opposite = abs(channel(scene_with(sender, receiver, (100.0, 0, 0), facing))[:, 0])
    assert_close(same, 1.5 * 0.72 * WAVELENGTH / (400 * np.pi))
    assert opposite < 1e-4 * same


def test_a_registered_pattern_fills_a_planar_array():
    sionna_pattern(model_of(FIRST), mi.Float(HERTZ), name="first")
    sender = rt.PlanarArray(num_rows=1, num_cols=2, pattern="first")
    receiver = sionna_array(model_of(SECOND), HERTZ, role="receive")
    places = [np.add(FIRST.position, [0, y * WAVELENGTH, 0]) for y in (-0.25, 0.25)]
    offset, angles = (30.0, -40.0, 25.0), np.zeros((2, 3))
    expected = friis([Dipole(place, FIRST.moment) for place in places], [SECOND], offset, angles)
    assert_close(channel(scene_with(sender, receiver, offset)), expected)


def test_a_radio_map_of_a_beam_follows_friis():
    weights = np.array([0.6, 0.48j, -0.64])
    isotropic = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="VH")
    scene = scene_with(sionna_array(array_model(), HERTZ), isotropic, (1, 1, 1))
    radio_map = rt.RadioMapSolver()(
        scene, center=[0, 0, -10], orientation=[0, 0, 0], size=[12, 12], cell_size=[1, 1],
        precoding_vec=(mi.TensorXf(weights.real), mi.TensorXf(weights.imag)), max_depth=0,
        samples_per_tx=2_000_000,
    )  # fmt: skip
    distance = np.linalg.norm(centres := radio_map.cell_centers.numpy(), axis=-1, keepdims=True)
    fields = [each.vector(HERTZ, centres / distance) for each in DIPOLES.values()]
    beam = np.tensordot(weights, fields, 1) * WAVELENGTH / (4 * np.pi * distance)
    # A cell holds about a thousand rays, and is a mean over its area.
    assert_close(radio_map.path_gain.numpy()[0], (abs(beam) ** 2).sum(axis=-1), 0.02)


def test_the_manuals_example_gives_friis_with_the_yagis_directivity(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/reference/adapters.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    waves = ff.demo("yagi").model.expansion(433e6)
    exec(re.search(r"```py\n(.*?)```", page, re.DOTALL)[1], names := {})
    ahead = waves.evaluate(theta=np.pi / 2, phi=0)
    # The Yagi is tilted, and two that face each other have opposite phi-hats.
    directivity = 2 * np.pi * abs(ahead.e_theta**2 - ahead.e_phi**2) / 376.730313
    expected = directivity.item() / waves.power.item() * SPEED_OF_LIGHT / 433e6 / (2000 * np.pi)
    assert_close(np.hypot(*(part.numpy().item() for part in names["paths"].a)), expected)


@pytest.mark.parametrize("adapter", [sionna_array, sionna_pattern])
def test_the_example_in_the_docstring_runs(adapter):
    run_examples(adapter.__name__, adapter)
