"""Cuts of symmetric closed-form sources are completed exactly, and others are refused."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fieldfold as ff
from benchmarks.cases.dipoles import cloud, complex_normal, noisy
from fieldfold.errors import InputError, InputWarning
from fieldfold.fields.restating import restated

FREQUENCY = [2e9, 2.5e9, 3e9]
THETA = np.radians(np.arange(0, 181, 5))
POLAR = np.radians(np.arange(-180, 181, 5))
AXIS = [[0, 0, 0.03], [0, 0, -0.02]]
RADII = pytest.mark.parametrize("radius", [None, 0.4])


def mirrored(seed=0, **parities):
    """Random dipoles with their images. The parity +1 is a magnetic wall."""
    source = cloud(seed, radius=0.05, count=4)
    places, electric, magnetic = source.positions, source.electric, source.magnetic
    for plane, parity in parities.items():
        flip = np.array([1, -1, 1] if plane == "xz" else [-1, 1, 1])
        places = np.vstack([places, places * flip])
        electric = np.vstack([electric, parity * electric * flip])
        magnetic = np.vstack([magnetic, -parity * magnetic * flip])
    return ff.Dipoles(places, electric, magnetic)


def on_axis(polarisation):
    """A body of revolution, whose E and H planes differ."""
    electric = np.array([[1], [0.5j]]) * polarisation
    return ff.Dipoles(AXIS, electric, 200 * np.cross([0, 0, 1], electric))


def cuts(source, phi_deg, radius=None, theta=THETA):
    return source.sample(FREQUENCY, theta, np.radians(phi_deg), radius)


def misfit(filled, source):
    """Against the closed form on the result's own grid, which must be an even, whole circle."""
    assert np.diff(filled.phi, append=filled.phi[0] + 2 * np.pi) == pytest.approx(
        2 * np.pi / len(filled.phi)
    )
    truth = source.sample(filled.frequency, filled.theta, filled.phi, filled.radius)
    got, wanted = (np.array([each.e_theta, each.e_phi]) for each in (filled, truth))
    return np.linalg.norm(got - wanted) / np.linalg.norm(wanted)


@RADII
@pytest.mark.parametrize(("xz", "yz"), [(1, 1), (1, -1), (-1, 1), (-1, -1)])
@pytest.mark.parametrize(
    ("phi", "theta", "count"),
    [([0, 45, 90], THETA, 8), ([180, 210, 240, 270], THETA, 12), ([0, 45, 90], POLAR, 8)],
)
def test_a_quadrant_is_mirrored(xz, yz, phi, theta, count, radius):
    source = mirrored(xz=xz, yz=yz)
    filled = restated(cuts(source, phi, radius, theta), symmetry=True)
    assert len(filled.phi) == count and misfit(filled, source) < 1e-12
    assert "mirror plane" in filled.notes[0]


@pytest.mark.parametrize("parity", [1, -1])
@pytest.mark.parametrize(
    ("plane", "phi", "theta"),
    [
        ("xz", range(0, 181, 20), THETA),
        ("yz", range(-90, 91, 30), THETA),
        ("xz", [0, 45, 90], POLAR),
        ("yz", [0, 45, 90], POLAR),
    ],
)
def test_a_half_is_mirrored_in_its_one_plane(plane, phi, theta, parity):
    source = mirrored(**{plane: parity})
    filled = restated(cuts(source, phi, theta=theta), symmetry=True)
    assert misfit(filled, source) < 1e-12 and f"the mirror plane {plane}" in filled.notes[0]


@RADII
@pytest.mark.parametrize(
    ("polarisation", "phi", "count", "named"),
    [
        ([1, 0, 0], [0, 45, 90], 8, "xz (E_phi vanishes on it) and yz (E_theta"),
        ([0, 1, 0], [0, 45, 90], 8, "xz (E_theta vanishes on it) and yz (E_phi"),
        ([0, 0, 1], [0, 45, 90], 8, "xz (E_phi vanishes on it) and yz (E_phi"),
        ([1, 0, 0], [0, 90], 4, "mirror planes"),
        ([1, 0, 0], [0, 90, 180, 270], 12, "orders +-1"),
        ([0, 0, 1], [0], 12, "order 0"),
        ([0, 0, 1], [7.3], 12, "order 0"),
        ([1, 1j, 0], [0, 90], 12, "orders +-1"),
        ([1, -1j, 0], [0, 45, 90], 16, "orders +-1"),
        ([1, 0.6 + 0.3j, 0], [20, 80], 36, "orders +-1"),
    ],
)
def test_sources_on_the_axis(polarisation, phi, count, named, radius):
    source = on_axis(polarisation)
    filled = restated(cuts(source, phi, radius), symmetry=True)
    assert len(filled.phi) == count and misfit(filled, source) < 1e-12
    assert named in filled.notes[0]


def test_azimuths_on_no_even_circle_are_kept_beside_one():
    source = on_axis([1, 1j, 0])
    filled = restated(cuts(source, [0, 61.2345]), symmetry=True)
    assert len(filled.phi) == 13
    truth = source.sample(FREQUENCY, THETA, filled.phi)
    np.testing.assert_allclose(filled.e_phi, truth.e_phi, atol=1e-8)


@pytest.mark.parametrize("polarisation", [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1j, 0]])
@pytest.mark.parametrize("phi", [[0, 45, 90], [0, 30, 60, 90], [0, 60]])
def test_noise_is_allowed_and_measured_values_stay(polarisation, phi):
    source = on_axis(polarisation)
    measured = noisy(cuts(source, phi), -27)
    before = measured.e_theta.copy()
    filled = restated(measured, symmetry=True)
    assert misfit(filled, source) < 10 ** (-23 / 20)
    assert np.array_equal(filled.e_theta[..., np.isin(filled.phi, measured.phi)], before)
    assert np.array_equal(measured.e_theta, before)


@pytest.mark.parametrize("source", [mirrored(xz=1, yz=-1), on_axis([1, 1j, 0])])
def test_all_six_components_are_completed(source):
    waves = ff.expand(source.sample(3e9, THETA, np.radians(np.arange(0, 360, 10))))
    at = {"theta": THETA, "radius": 0.5, "grid": True, "all_components": True}
    filled = restated(waves.evaluate(phi=np.radians([0, 45, 90]), **at), symmetry=True)
    for name, values in waves.evaluate(phi=filled.phi, **at).components.items():
        assert abs(filled.components[name] - values).max() < 1e-5 * abs(values).max(), name


@pytest.mark.parametrize("width_deg", [1, 1.5, 3, 10])
def test_a_narrow_beam_is_not_taken_for_a_kink(width_deg):
    theta, phi = np.arange(181.0), np.radians([0, 45, 90])
    beam = np.exp(-((theta / width_deg) ** 2) / 2)[None, :, None]
    samples = ff.SphereSamples(
        [1e9], np.radians(theta), phi, beam * np.cos(phi), -beam * np.sin(phi)
    )
    filled = restated(samples, symmetry=True)
    np.testing.assert_allclose(filled.e_theta, beam * np.cos(filled.phi), atol=1e-12)


def test_a_ring_that_was_not_measured_stays_so():
    samples = cuts(on_axis([1, 1j, 0]), [0, 45, 90])
    samples.e_theta[:, 3] = samples.e_phi[:, 3] = np.nan
    filled = restated(samples, symmetry=True)
    assert np.isnan(filled.e_phi).all(axis=(0, 2)).nonzero()[0].tolist() == [3]
    assert np.isnan(filled.e_phi).sum() == filled.e_phi[:, 3].size


@given(
    seed=st.integers(0, 2**32),
    parities=st.sampled_from([(1, 1), (1, -1), (-1, 1), (-1, -1), None]),
    steps=st.integers(2, 6),
    theta_step=st.sampled_from([1, 5, 10, 20]),
    radius=st.sampled_from([None, 0.3]),
)
def test_any_symmetric_source_is_completed_exactly(seed, parities, steps, theta_step, radius):
    if parities is None:
        moments = complex_normal(np.random.default_rng(seed), 2, 2, 3) * [1, 1, 0]
        source = ff.Dipoles(AXIS, moments[0], 377 * moments[1])
    else:
        source = mirrored(seed, xz=parities[0], yz=parities[1])
    theta = np.radians(np.arange(0, 181, theta_step))
    samples = cuts(source, np.linspace(0, 90, steps + 1), radius, theta)
    assert misfit(restated(samples, symmetry=True), source) < 1e-12


@given(
    seed=st.integers(0, 2**32),
    phi=st.sampled_from([[0], [0, 90], [0, 45, 90], [0, 60, 120, 180], [10, 70]]),
    is_polar=st.booleans(),
)
def test_any_asymmetric_source_is_refused(seed, phi, is_polar):
    samples = cuts(cloud(seed, radius=0.05), phi, theta=POLAR if is_polar else THETA)
    with pytest.raises(InputError, match=r"show no symmetry.*Export the whole circle"):
        restated(samples, symmetry=True)


@pytest.mark.parametrize(
    ("source", "phi", "theta", "cause"),
    [
        (ff.Dipoles([0.02, 0, 0], [0, 1, 0]), [0, 45, 90], THETA, "kink at the pole"),
        (ff.Dipoles([0.02, 0, 0], [0, 1, 0]), [0, 90], THETA, "kink at the pole"),
        (ff.Dipoles([0.02, 0, 0], [0, 0, 1]), [0], THETA, "kink at the pole"),
        (ff.Dipoles([0.02, 0.02, 0], [1, 0, 0]), [0, 45, 90], POLAR, "differ from their images"),
        (on_axis([1, 0, 0]), [0], THETA, "two cuts are needed"),
        (on_axis([1, 1j, 0]), [0], POLAR, "two cuts are needed"),
        (on_axis([1, 0, 0]), [0], THETA[4:-4], "only if it reaches a pole"),
        (
            ff.Dipoles([[0, 0.03, 0], [0, -0.03, 0]], [[1, 0, 0], [-1, 0, 0]]),
            [0, 45, 90],
            THETA,
            "hides its sign",
        ),
    ],
)
def test_a_refusal_names_its_cause(source, phi, theta, cause):
    with pytest.raises(InputError, match=cause):
        restated(cuts(source, phi, theta=theta), symmetry=True)


def test_only_cuts_of_a_complex_field_are_completed():
    source = on_axis([1, 0, 0])
    samples = cuts(source, [0, 45, 90])
    for unfit, cause in [
        (source.sample(FREQUENCY, THETA, THETA, grid=False), "list of directions"),
        (replace(samples, e_phi=samples.e_phi * np.nan), "both E_theta and E_phi"),
        (replace(samples, defect="it has no phase"), "no phase"),
    ]:
        with pytest.raises(InputError, match=cause):
            restated(unfit, symmetry=True)


def test_a_whole_grid_is_left_as_it_is():
    samples = cuts(cloud(), range(0, 360, 10))
    with pytest.warns(InputWarning, match="lacks no azimuth"):
        assert restated(samples, symmetry=True) is samples
