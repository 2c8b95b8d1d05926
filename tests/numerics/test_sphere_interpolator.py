"""The prepared interpolator against closed forms of each spin."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldfold.numerics.row_space import low_rank_factors
from fieldfold.numerics.sphere_interpolator import SphereInterpolator, sample_grid

pytestmark = pytest.mark.slow  # the first run compiles


def closed_forms(theta, phi, wave):
    """A plane wave times a scalar, a vector's component and a tensor's: spins 0, 1 and 2."""
    x, y, z = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta) + 0 * phi
    along_theta, along_phi = np.cos(theta) * np.cos(phi), -np.sin(phi) + 0 * theta
    plane = np.exp(1j * (wave[0] * x + wave[1] * y + wave[2] * z))
    return np.array([plane, plane * along_theta, plane * along_theta * along_phi])


@given(st.integers(0, 10**6), st.integers(2, 11), st.booleans(), st.booleans())
def test_every_output_keeps_its_error_at_any_angles(seed, digits, is_mixed, is_shifted):
    random, rtol = np.random.default_rng(seed), 10.0**-digits
    waves = random.uniform(-4, 4, (3, 3))
    mixing = random.normal(size=(5, 6)).view(complex) * [[1], [1e-9], [1e9], [1], [1]]
    mixing = mixing if is_mixed else np.eye(3)
    shifts = random.uniform(-50, 50, (len(mixing), 3)) * is_shifted
    rings, azimuths = sample_grid(34, 34)
    patterns = np.array([closed_forms(rings[:, None], azimuths, wave) for wave in waves])
    interpolator = SphereInterpolator(
        patterns, spin=(0, 1, 2), rtol=rtol, mixing=mixing if is_mixed else None, shifts=shifts
    )
    circles = np.append(np.arange(-2, 3) * np.pi, random.uniform(-2 * np.pi, 2 * np.pi, 10))
    theta, phi = np.repeat(circles, 100), random.uniform(-4 * np.pi, 4 * np.pi, 1500)
    exact = np.einsum("mr,rck->cmk", mixing, [closed_forms(theta, phi, wave) for wave in waves])
    exact *= np.array([closed_forms(theta, phi, shift)[0] for shift in shifts])
    errors = (abs(interpolator(theta, phi) - exact) ** 2).sum(axis=0).reshape(-1, 15, 100)
    level = np.average((abs(exact) ** 2).sum(axis=0), axis=1, weights=abs(np.sin(theta)))
    assert (errors.mean(axis=2).max(axis=1) <= rtol**2 * level).all()


@pytest.mark.parametrize("scale", [0.0, 1e-60, 1e60])
def test_any_scale_survives(scale):
    rings, azimuths = sample_grid(3, 3)
    patterns = scale * closed_forms(rings[:, None], azimuths, np.zeros(3))[None]
    theta, phi = np.array([0.3, np.pi]), np.array([-1e-20, 2 * np.pi])
    values = SphereInterpolator(patterns, spin=(0, 1, 2), rtol=1e-3)(theta, phi)[:, 0]
    assert abs(values - scale * closed_forms(theta, phi, np.zeros(3))).max() <= 1e-3 * scale


def test_low_rank_factors_keep_weak_rows_and_give_up_on_noise():
    random = np.random.default_rng(0)
    left, right = (random.normal(size=shape).view(complex) for shape in [(40, 30), (15, 200)])
    matrix = left @ right * np.logspace(0, -12, 40)[:, None]
    matrix[3] = 0
    mixing, rows = low_rank_factors(matrix, rtol=1e-13)
    assert len(rows) == 15
    sizes = np.linalg.norm(matrix, axis=1)
    assert (np.linalg.norm(mixing @ rows - matrix, axis=1) <= 1e-13 * sizes).all()
    assert low_rank_factors(matrix[4:18], rtol=1e-13)[0] is None
    assert low_rank_factors(right, rtol=1e-3)[0] is None
