import numpy as np

from fieldfold.fields.polarisation import (
    direction_angles,
    from_cartesian,
    from_circular,
    from_ludwig3,
    to_ludwig3,
)

PHI = np.linspace(0, 6, 7)


def test_a_huygens_source_along_x_has_no_ludwig3_cross_polarisation():
    e_theta, e_phi = np.cos(PHI) + 0j, -np.sin(PHI) + 0j
    np.testing.assert_allclose(to_ludwig3(e_theta, e_phi, PHI), [[1] * 7, [0] * 7], atol=1e-15)
    np.testing.assert_allclose(from_ludwig3(np.ones(7), np.zeros(7), PHI), [e_theta, e_phi])


def test_a_right_hand_wave_turns_from_the_first_axis_to_the_second():
    pair = np.array(from_circular(np.array(2**0.5), np.array(0)))
    quarter_period_later = pair * np.exp(0.5j * np.pi)
    np.testing.assert_allclose([pair.real, quarter_period_later.real], np.eye(2), atol=1e-15)


def test_a_vector_along_z_is_minus_sine_theta():
    e_theta, e_phi = from_cartesian(np.array([0, 0, 1j]), PHI / 2, PHI)
    np.testing.assert_allclose([e_theta, e_phi], [-1j * np.sin(PHI / 2), 0 * PHI], atol=1e-15)


def test_rounding_noise_on_the_axis_gives_phi_zero():
    vectors = np.array([[-1e-17, 1e-17, 1], [0, -2, 0], [-1e-17, 0, -1]])
    np.testing.assert_allclose(np.degrees(direction_angles(vectors)), [[0, 90, 180], [0, -90, 0]])
