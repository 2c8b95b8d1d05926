"""The figures of antennas whose patterns are known in closed form."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq, minimize_scalar
from scipy.special import j1, sici

import fieldfold as ff
from benchmarks.cases.dipoles import cloud, grid, scaled
from fieldfold.fields.constants import IMPEDANCE, SPEED_OF_LIGHT
from fieldfold.fields.directions import unit_vectors

ONE_METRE = SPEED_OF_LIGHT
"""The frequency at which lengths in metres are lengths in wavelengths."""


def huygens(electric=(1, 0, 0), places=((0, 0, 0),), weights=(1,)):
    """Sources that radiate (1 + cos theta) / 2 towards +z, with no Ludwig-3 cross-polar part."""
    moments = np.outer(weights, electric)
    return ff.Dipoles(places, moments, IMPEDANCE * np.cross([0, 0, 1], moments))


def of(source, step=5, **options):
    return ff.figures(source.sample(ONE_METRE, *grid(step)), **options)


def x_polarised(amplitude, theta, phi):
    amplitude = amplitude + 0j
    return ff.SphereSamples(
        ONE_METRE, theta, phi, [amplitude * np.cos(phi)], [-amplitude * np.sin(phi)]
    )


def test_a_hertzian_dipole_has_a_ring_and_no_side_lobe():
    got = of(ff.Dipoles([0, 0, 0], [0, 0, 0.01]), step=30)
    assert got.directivity_dbi == pytest.approx(10 * np.log10(1.5), abs=1e-9)
    assert got.power == pytest.approx(IMPEDANCE * np.pi / 3 * 0.01**2, rel=1e-9)
    assert got.peak_theta == pytest.approx(np.pi / 2)
    assert got.beamwidth_e == pytest.approx(np.pi / 2, abs=1e-7)
    assert (got.sense, got.co_polar) == (("linear",), ("theta",))
    assert np.isnan([got.beamwidth_h, got.side_lobe_db]).all()
    assert "all the way round" in got.reasons["beamwidth_h"]
    assert "no side lobe" in got.reasons["side_lobe_db"]
    assert any("no single beam" in note for note in got.notes)


def test_a_half_wave_dipole_has_73_ohms_and_78_degrees():
    z, weights = np.polynomial.legendre.leggauss(12)
    current = np.cos(np.pi / 2 * z) * weights / 4
    got = of(ff.Dipoles(np.outer(z / 4, [0, 0, 1]), np.outer(current, [0, 0, 1])), step=10)
    cin = np.euler_gamma + np.log(2 * np.pi) - sici(2 * np.pi)[1]
    edge = brentq(lambda t: np.cos(np.pi / 2 * np.cos(t)) / np.sin(t) - 0.5**0.5, 0.5, 1.5)
    assert got.directivity_dbi == pytest.approx(10 * np.log10(4 / cin), abs=1e-6)
    assert 2 * got.power == pytest.approx(IMPEDANCE / (4 * np.pi) * cin, rel=1e-7)
    assert got.beamwidth_e == pytest.approx(np.pi - 2 * edge, abs=1e-6)


@pytest.mark.parametrize("scan", [0.0, 0.31])
def test_a_linear_array_is_measured_between_its_samples(scan):
    z = (np.arange(12) - 5.5) / 2
    feed = np.exp(-2j * np.pi * scan * z)
    got = of(ff.Dipoles(np.outer(z, [0, 0, 1]), np.outer(feed, [0, 0, 1])))

    def field(theta):
        psi = np.pi * (np.cos(theta) - scan)
        return abs(np.sin(theta) * np.sinc(6 * psi / np.pi) / np.sinc(psi / 2 / np.pi))

    def top(low, high):
        bounds = np.arccos([scan + high / 6, scan + low / 6])
        return minimize_scalar(lambda t: -field(t), bounds=bounds, options={"xatol": 1e-10}).x

    peak = top(-1, 1)
    left, right = (
        brentq(lambda t: field(t) - field(peak) / 2**0.5, peak, peak + side)
        for side in (-0.15, 0.15)
    )
    assert got.peak_theta == pytest.approx(peak, abs=1e-5)
    assert got.beamwidth_theta == pytest.approx(right - left, abs=1e-5)
    lobe = 20 * np.log10(field(top(-2, -1)) / field(peak))
    assert got.side_lobe_db == pytest.approx(lobe, abs=1e-3)


def test_a_circular_aperture_has_the_airy_pattern():
    ka = 20.0

    def field(theta):
        u = ka * np.sin(theta) + 1e-30
        return (1 + np.cos(theta)) * j1(u) / u

    theta, phi = grid(5)
    got = ff.figures(x_polarised(field(theta)[:, None], theta, phi))
    fine = np.linspace(0, np.pi, 100_001)
    mean = np.trapezoid(field(fine) ** 2 * np.sin(fine), fine) / 2
    width = 2 * brentq(lambda t: field(t) - 0.5**0.5, 0.01, 0.15)
    assert got.directivity_dbi == pytest.approx(-10 * np.log10(mean), abs=1e-4)
    assert got.directivity_dbi == pytest.approx(20 * np.log10(ka), abs=0.15)
    assert [*got.beamwidth_e, *got.beamwidth_h] == pytest.approx([width, width], abs=1e-6)
    assert got.side_lobe_db == pytest.approx(20 * np.log10(-field(fine).min()), abs=1e-3)
    assert got.cross_polar_db < -90


def test_the_e_and_h_planes_follow_the_polarisation():
    wide = [(-0.4, 0, 0), (0.4, 0, 0)]
    along, across = (of(huygens(axis, wide, (1, 1))) for axis in ((1, 0, 0), (0, 1, 0)))
    narrow = 2 * brentq(
        lambda t: (1 + np.cos(t)) / 2 * np.cos(0.8 * np.pi * np.sin(t)) - 0.5**0.5, 0, 0.6
    )
    broad = 2 * np.arccos(2**0.5 - 1)
    assert [*along.beamwidth_e, *along.beamwidth_h] == pytest.approx([narrow, broad], abs=1e-6)
    assert [*across.beamwidth_e, *across.beamwidth_h] == pytest.approx([broad, narrow], abs=1e-6)
    assert across.beamwidth_theta == pytest.approx(narrow, abs=1e-6)
    assert along.co_polar + across.co_polar == ("x", "y")


def test_a_beam_with_two_tops_says_so():
    places = [(-0.5, 0, 0), (0, 0, 0), (0.5, 0, 0)]
    split, plain = (of(huygens(places=places, weights=(w, 1, w))) for w in (-0.08, 0.08))
    assert any("peaks are nearly equal" in note for note in split.notes)
    assert plain.notes == ()


def test_front_to_back_of_an_unbalanced_source():
    got = of(ff.Dipoles([0, 0, 0], [1, 0, 0], [0, 0.8 * IMPEDANCE, 0]))
    assert got.front_to_back_db == pytest.approx(20 * np.log10(1.8 / 0.2))


@pytest.mark.parametrize(("lag", "sense", "name"), [(-1j, "right", "rhcp"), (1j, "left", "lhcp")])
def test_the_sense_is_ieee(lag, sense, name):
    # With y a quarter period behind x, E turns from x to y: clockwise, seen going along +z.
    source = huygens((1, 0.8 * lag, 0))
    got = of(source)
    assert (got.sense, got.basis, got.co_polar) == ((sense,), ("circular",), (name,))
    assert got.axial_ratio_db == pytest.approx(-20 * np.log10(0.8))
    assert got.cross_polar_db == pytest.approx(20 * np.log10(0.2 / 1.8))
    assert of(source, basis="ludwig3").cross_polar_db == pytest.approx(20 * np.log10(0.8))
    assert of(source, co_polar="y").peak_cross_polar_db == pytest.approx(-20 * np.log10(0.8))
    backwards = of(ff.Dipoles([0, 0, 0], source.electric, -source.magnetic))
    assert backwards.peak_theta == pytest.approx(np.pi)
    assert backwards.sense != got.sense
    assert backwards.cross_polar_db == pytest.approx(got.cross_polar_db)


@pytest.mark.parametrize("way", [1, -1])
def test_a_slanted_polarisation_is_found_or_given(way):
    slant = np.radians(30)
    source = huygens((np.cos(slant), np.sin(slant), 0))
    source = ff.Dipoles([0, 0, 0], source.electric, way * source.magnetic)
    found = of(source)
    assert found.co_polar == ("x+30 deg",)
    assert found.cross_polar_db < -90
    assert of(source, co_polar=slant).cross_polar_db < -90
    assert of(source, co_polar="x").cross_polar_db == pytest.approx(20 * np.log10(np.tan(slant)))


def test_a_tilted_antenna_is_judged_about_its_own_axis():
    axis, theta_hat, phi_hat = unit_vectors(1.3, 0.4)
    along = 0.6 * theta_hat + 0.8 * phi_hat
    source = ff.Dipoles([0, 0, 0], along, IMPEDANCE * np.cross(axis, along))
    assert of(source).co_polar == ("along E",)
    assert of(source).cross_polar_db < -90
    in_axes = of(source, basis="theta-phi")
    assert in_axes.co_polar == ("phi",)
    assert in_axes.peak_cross_polar_db == pytest.approx(20 * np.log10(0.6 / 0.8), abs=1e-4)


def test_a_narrow_beam_on_a_uv_grid():
    ka, squint = 300.0, np.array([0.0031, -0.0017])
    u, v = (axis.ravel() for axis in np.meshgrid(*[np.linspace(-0.04, 0.04, 31)] * 2))
    theta, phi = np.arcsin(np.hypot(u, v)), np.arctan2(v, u)
    x = ka * np.hypot(u - squint[0], v - squint[1])
    got = ff.info(x_polarised(2 * j1(x) / x, theta, phi))["figures"]
    assert got["peak_theta_deg"] == pytest.approx([np.degrees(np.hypot(*squint))], abs=1e-4)
    assert got["beamwidth_h_deg"] == pytest.approx([np.degrees(2 * 1.61634 / ka)], abs=1e-4)
    assert got["side_lobe_db"] == pytest.approx([-17.570], abs=0.005)
    assert 0 < got["partial_directivity_dbi"][0] - 20 * np.log10(ka) < 0.3


def test_the_cross_polar_level_is_the_highest_in_the_beam():
    theta, phi = grid(5)
    co = np.cos(theta[:, None] / 2) ** 20 + 0j * phi
    cross = 0.1 * np.sin(theta[:, None]) ** 2 * np.sin(2 * phi + 0.3) * co
    e_theta, e_phi = co * np.cos(phi) + cross * np.sin(phi), cross * np.cos(phi) - co * np.sin(phi)
    got = ff.figures(ff.SphereSamples(ONE_METRE, theta, phi, [e_theta], [e_phi]))
    edge = brentq(lambda t: np.cos(t / 2) ** 40 * (1 + 0.01 * np.sin(t) ** 4) - 0.5, 0, 1)
    highest = 0.1 * np.sin(edge) ** 2 * np.cos(edge / 2) ** 20
    assert got.cross_polar_db == pytest.approx(20 * np.log10(highest), abs=0.02)
    assert got.peak_cross_polar_db < -90


def test_a_grating_lobe_is_a_side_lobe_of_0_db_and_an_opposite_beam_is_none():
    z = np.arange(-3, 4)
    pairs = of(ff.Dipoles(np.outer(z, [1.0, 0, 0]), [0, 1, 0]))
    assert pairs.side_lobe_db == pytest.approx(0, abs=1e-6)
    assert any("equally strong" in note for note in pairs.notes)
    broadside = of(ff.Dipoles([(x / 2, y / 2, 0) for x in z for y in z], [0, 1, 0]))
    u = np.linspace(2 / 7, 4 / 7, 2001)
    lobe = abs(np.sin(3.5 * np.pi * u) / np.sin(np.pi * u / 2) / 7).max()
    assert broadside.side_lobe_db == pytest.approx(20 * np.log10(lobe), abs=1e-3)
    assert broadside.front_to_back_db == pytest.approx(0, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("electric", [(1, 0, 0), (1, -1j, 0)], ids=["linear", "circular"])
@pytest.mark.parametrize("form", ["far", "near", "expansion", "model"])
def test_a_shifted_source_is_its_own_phase_centre(form, electric):
    place = (0.11, -0.23, 0.31)
    data = huygens(electric, [place]).sample(1e9, *grid(6), 2 if form == "near" else None)
    if form in ("expansion", "model"):
        data = ff.expand(data) if form == "expansion" else ff.compress(data, 1e-5)
    got = ff.figures(data)
    assert got.phase_centre == pytest.approx(np.array([place]), abs=1e-5)
    assert got.directivity_dbi == pytest.approx(10 * np.log10(3), abs=1e-3)
    k = 2 * np.pi * got.frequency / SPEED_OF_LIGHT
    power = IMPEDANCE * k**2 / (6 * np.pi) * np.vdot(electric, electric).real
    assert got.power == pytest.approx(power, rel=1e-4)


@pytest.mark.slow
@settings(max_examples=10)
@given(st.integers(0, 1000), st.tuples(*[st.floats(0, 3)] * 3), st.floats(-20, 20))
def test_turning_and_scaling_an_antenna_changes_only_its_direction_and_power(seed, angles, level):
    from scipy.spatial.transform import Rotation

    source, turn = cloud(seed, radius=0.5), Rotation.from_euler("ZYZ", angles).as_matrix()
    parts = (part @ turn.T for part in (source.positions, source.electric, source.magnetic))
    samples = ff.Dipoles(*parts, source.delays).sample(ONE_METRE, *grid(10))
    before, after = of(source, step=10), ff.figures(scaled(samples, 1j * 10**level))
    for name in ("directivity_dbi", "side_lobe_db", "front_to_back_db", "beamwidth_e"):
        assert getattr(after, name) == pytest.approx(getattr(before, name), abs=1e-3, nan_ok=True)
    assert after.power == pytest.approx(before.power * 100**level, rel=1e-6)
    old, new = (unit_vectors(one.peak_theta[0], one.peak_phi[0])[0] for one in (before, after))
    assert new == pytest.approx(turn @ old, abs=1e-4)
    assert after.sense == before.sense
    # No direction is stronger than the peak.
    field = source.far_field(unit_vectors(*np.meshgrid(*grid(3)))[0], ONE_METRE)
    assert (abs(field) ** 2).sum(axis=-1).max() <= 2 * IMPEDANCE * before.peak_intensity * 1.000001
