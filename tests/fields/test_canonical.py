from dataclasses import replace

import numpy as np
import pytest
from formats.closed_form import axes, dipole_grid, dipole_misfit, field, misfit, near_vector

from fieldfold.errors import FieldfoldWarning
from fieldfold.fields.canonical import canonical
from fieldfold.fields.samples import SphereFields, SphereSamples


@pytest.mark.parametrize(
    ("theta", "phi"),
    [
        (range(180, -1, -30), range(0, 361, 45)),
        (range(0, 181, 30), range(-180, 180, 45)),
        (range(-180, 181, 30), range(0, 180, 45)),
        (range(0, 360, 30), range(-90, 90, 45)),
        (range(-360, 361, 30), range(-360, 361, 45)),
    ],
)
def test_any_range_gives_the_plain_grid(theta, phi):
    samples = dipole_grid(theta, phi)
    before = samples.e_theta.copy()
    assert misfit(canonical(samples), dipole_grid()) < 1e-14
    np.testing.assert_array_equal(samples.e_theta, before)


def test_a_canonical_grid_is_returned_as_it_is():
    samples = dipole_grid()
    assert canonical(samples) is samples


def test_gaps_at_both_poles_are_filled_in_a_copy():
    samples = dipole_grid()
    for values in samples.components.values():
        values[:, [0, -1], 2:] = np.nan
    assert dipole_misfit(canonical(samples)) < 1e-14
    assert np.isnan(samples.e_phi).any()


def test_directions_that_were_not_given_are_not_measured():
    samples = canonical(dipole_grid([-30, 0, 30, 60], [10]))
    assert samples.phi_deg.tolist() == [10, 190]
    assert np.argwhere(np.isnan(samples.e_theta[0])).tolist() == [[2, 1]]


def test_radial_components_keep_their_sign_past_the_pole():
    def six(theta, phi):
        grid, outward = dipole_grid(theta, phi, [1e9], 1.0), axes(np.array(theta)[:, None], phi)[0]
        radial = (near_vector(outward) * outward).sum(-1)[None]
        parts = {"e_r": radial, "h_r": radial, "h_theta": grid.e_theta, "h_phi": grid.e_phi}
        return SphereFields([1e9], grid.theta, grid.phi, grid.e_theta, grid.e_phi, 1.0, **parts)

    got, plain = canonical(six([-40, 0, 40], [0, 90])), six([0, 40], [0, 90, 180, 270])
    for name, values in plain.components.items():
        np.testing.assert_allclose(got.components[name], values, atol=1e-13)


def test_a_point_list_keeps_its_order():
    theta, phi = np.array([200.0, -10, 50, 180]), np.array([10.0, 300, -20, 360])
    parts = np.array(field(theta, phi))[:, None]
    samples = canonical(SphereSamples([1e9], np.radians(theta), np.radians(phi), *parts))
    assert samples.theta_deg.tolist() == [160, 10, 50, 180]
    assert samples.phi_deg.tolist() == [190, 120, 340, 0]
    assert dipole_misfit(samples) < 1e-14


def test_repeats_that_disagree_are_reported_and_the_one_in_range_is_kept():
    samples = dipole_grid(phi_deg=range(360, -1, -45))
    drifted = replace(samples, e_theta=samples.e_theta * ([1j] + [1] * 8))
    with pytest.warns(FieldfoldWarning, match="twice differ"):
        assert dipole_misfit(canonical(drifted)) < 1e-14
