import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.dipoles import cloud, grid
from fieldfold.fields.constants import IMPEDANCE, WAVENUMBER_PER_HERTZ


def test_z_dipole_has_the_textbook_field():
    theta, phi = grid(15)
    k, r = WAVENUMBER_PER_HERTZ * 3e8, 0.4
    dipole = ff.Dipoles([0, 0, 0], [0, 0, 1])
    far = 1j * IMPEDANCE * k / (4 * np.pi) * np.sin(theta)[:, None] * np.ones(len(phi))
    near = far * (1 + 1 / (1j * k * r) - 1 / (k * r) ** 2) * np.exp(-1j * k * r) / r
    assert dipole.sample(3e8, theta, phi).e_theta[0] == pytest.approx(far, abs=1e-10)
    assert dipole.sample(3e8, theta, phi, r).e_theta[0] == pytest.approx(near, abs=1e-10)


def test_fields_obey_maxwells_curl_equations():
    sources, point, h, frequency = cloud(), np.array([0.2, -0.1, 0.15]), 1e-6, 2e9
    k = WAVENUMBER_PER_HERTZ * frequency
    ahead, behind = (np.array(sources.fields_at(point + s * np.eye(3), frequency)) for s in (h, -h))
    slope = (ahead - behind) / (2 * h)
    curl = slope[:, [1, 2, 0], [2, 0, 1]] - slope[:, [2, 0, 1], [1, 2, 0]]
    e, magnetic = sources.fields_at(point, frequency)
    assert curl[0] == pytest.approx(-1j * k * IMPEDANCE * magnetic, rel=1e-6)
    assert curl[1] == pytest.approx(1j * k / IMPEDANCE * e, rel=1e-6)


def test_far_field_is_the_limit_of_the_near_field():
    sources, r = cloud(), 1e5
    far, near = (sources.sample(2e9, *grid(30), radius) for radius in (None, r))
    limit = near.e_phi * r * np.exp(1j * WAVENUMBER_PER_HERTZ * 2e9 * r)
    assert abs(limit - far.e_phi).max() < 1e-4 * abs(far.e_phi).max()
