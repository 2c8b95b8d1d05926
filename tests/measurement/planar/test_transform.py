"""The plane-wave transform, against the closed forms of dipoles in absolute amplitude and phase."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fieldfold as ff
from benchmarks.cases import planar as cases
from benchmarks.cases.planar import FREQUENCY, WAVELENGTH, error_db
from fieldfold.fields.constants import IMPEDANCE
from fieldfold.measurement.planar.transform.continuation import radiation
from fieldfold.measurement.planar.transform.spectrum import Grid, spectrum_at

UNIFORM = cases.array(6, steer=(0.25, -0.15), taper=False)
TAPERED = cases.array(8, steer=(0.15, 0.1))
seeds, sides = st.integers(0, 2**32 - 1), st.integers(2, 9)


def normal(random, *shape):
    return random.normal(size=(*shape, 2)) @ [1, 1j]


def far_error(far, source):
    return ff.compare(
        far, source.sample(far.frequency, far.theta, far.phi, grid=far.is_grid)
    ).error_db


@given(seeds, sides, sides, sides, sides)
def test_the_radiation_of_sources_has_its_adjoint(seed, a, b, c, d):
    random = np.random.default_rng(seed)
    sources = Grid(0.4 * np.arange(a) + 0.8, 0.5 * np.arange(b))
    operator = radiation(sources, Grid(0.4 * np.arange(c), 0.5 * np.arange(d) - 1), 2.0)
    x, y = normal(random, 2, 4, b, a), normal(random, 2, d, c)
    assert np.vdot(y, operator.forward(x)) == pytest.approx(np.vdot(operator.adjoint(y), x))


@given(seeds, sides, sides)
def test_the_spectrum_is_the_sum_over_the_samples(seed, rows, columns):
    random = np.random.default_rng(seed)
    grid = Grid(0.3 * np.arange(columns) + 2, 0.7 * np.arange(rows) - 1)
    fields, (u, v) = normal(random, 2, rows, columns), random.uniform(-1, 1, (2, 5))
    phases = np.exp(2j * np.pi * (u * grid.x[:, None] + v * grid.y[:, None, None]))
    expected = 0.21 * np.einsum("cyx,yxk->ck", fields, phases)
    np.testing.assert_allclose(spectrum_at(grid, fields, u, v), expected, atol=1e-8)


def test_the_far_field_of_an_array_is_its_closed_form_out_to_the_valid_angle():
    far = ff.propagate(cases.scan_of(UNIFORM, 45, 4, frequency=[8e9, 10e9], both=True))
    assert np.degrees(far.valid_angle) == pytest.approx(np.degrees(np.arctan(9.5 / 4)), abs=4)
    assert 0 <= far.valid_angle - far.theta.max() < np.radians(1)
    assert far_error(far, UNIFORM) < -55
    assert far.truncation_error < 0.003


def test_the_plain_transform_is_right_where_nothing_is_cut_off():
    whole = cases.scan_of(TAPERED, 49, 2.5, step=0.45, both=True)
    # An off-centre rectangle with x descending.
    crop = np.s_[:, 2:, :0:-1]
    scan = replace(whole, x=whole.x[:0:-1], y=whole.y[2:], e_x=whole.e_x[crop], e_y=whole.e_y[crop])
    assert far_error(ff.propagate(scan, plain=True), TAPERED) < -55


def test_a_stated_aperture_sets_the_valid_angle_and_directions_beyond_draw_a_warning():
    scan = cases.scan_of(cases.array(6), 25, 4, both=True)
    with pytest.warns(ff.FieldfoldWarning, match="1 of 2 directions lie beyond .* 45.0"):
        far = ff.propagate(scan, theta=[0.2, 0.9], phi=[0, 1], aperture=4 * WAVELENGTH)
    assert far.valid_angle == pytest.approx(np.pi / 4, abs=1e-3)


def test_a_scan_that_cuts_the_beam_draws_a_warning():
    with pytest.warns(ff.FieldfoldWarning, match="edge of the scan"):
        ff.propagate(cases.scan_of(UNIFORM, 15, 5, both=True), plain=True)


def test_a_scan_of_unknown_height_needs_a_distance():
    scan = replace(cases.scan_of(TAPERED, 33, 3, both=True), z=None)
    with pytest.warns(ff.FieldfoldWarning, match="give `distance`"):
        assert np.isnan(ff.propagate(scan).valid_angle)
    assert far_error(ff.propagate(scan, distance=3 * WAVELENGTH), TAPERED) < -55


@pytest.mark.slow
@pytest.mark.parametrize("height", [2.0, 3.0, 4.4, 4.0, 6.5, 30.0])
def test_another_plane_is_the_closed_form(height):
    moved = ff.propagate(cases.scan_of(TAPERED, 41, 4, both=True), to=height * WAVELENGTH)
    assert ff.compare(moved, cases.scan_of(TAPERED, 41, height, both=True)).error_db < -45


def test_the_aperture_shows_which_element_has_failed():
    source = cases.array(6, taper=False)
    source = replace(source, positions=2 * source.positions, electric=source.electric.copy())
    source.electric[8] = 0
    with pytest.warns(ff.FieldfoldWarning, match="edge of the scan"):
        image = ff.propagate(cases.scan_of(source, 55, 3, both=True), to="aperture")
    assert image.z == 0
    columns, rows = (np.searchsorted(image.x, axis - 1e-6) for axis in source.positions.T[:2])
    levels = abs(image.e_x[0, rows, columns])
    assert levels[8] < 0.4 * np.delete(levels, 8).min()


def signals(source, probe, size, height):
    """What a probe made of dipoles receives, by reciprocity, with a unit response on its axis."""
    scan = cases.scan_of(source, size, height)
    points = np.stack(np.broadcast_arrays(scan.x, scan.y[:, None], scan.z), axis=-1)
    facing, quarter = np.diag([1, -1, -1]), np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]])
    received = np.zeros((2, 1, size, size), complex)
    for signal, turn in zip(received, (facing, quarter @ facing), strict=True):
        for place, current, magnetic in zip(
            probe.positions, probe.electric, probe.magnetic, strict=True
        ):
            e, h = source.fields_at(points + turn @ place, FREQUENCY)
            signal += e @ (turn @ current) - h @ (turn @ magnetic)
    wave = np.exp(2j * np.pi * probe.positions[:, 2] / WAVELENGTH)
    received /= wave @ (probe.electric[:, 0] + probe.magnetic[:, 1] / IMPEDANCE)
    return replace(scan, e_x=received[0], e_y=received[1])


@pytest.mark.slow
@pytest.mark.parametrize("along_y", [False, True])
def test_a_lopsided_probe_is_corrected_by_its_pattern(along_y):
    probe = ff.Dipoles(
        WAVELENGTH * np.array([[0.2, 0.1, 0], [-0.1, -0.15, 0.1]]),
        np.array([[1, 0.1j, 0.2], [0.6j, 0, 0]]),
        IMPEDANCE * np.array([[0, 0.7, 0.1], [0.1, 0, 0]]),
    )
    scan = signals(TAPERED, probe, 41, 4)
    if along_y:
        quarter = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])
        probe = ff.Dipoles(
            *(v @ quarter for v in (probe.positions, probe.electric, probe.magnetic))
        )
    pattern = probe.sample(FREQUENCY, np.linspace(0, np.pi, 19), np.radians(np.arange(0, 360, 10)))
    assert far_error(ff.propagate(scan), TAPERED) > -25
    assert far_error(ff.propagate(scan, probe=pattern), TAPERED) < -50
    plane = ff.propagate(scan, to=6 * WAVELENGTH, probe=ff.Probe.from_waves(ff.expand(pattern)))
    assert ff.compare(plane, cases.scan_of(TAPERED, 41, 6, both=True)).error_db < -45


def test_the_waveguides_pattern_is_that_of_the_currents_on_its_opening():
    nodes, weights = np.polynomial.legendre.leggauss(8)
    x, y = (axis.ravel() for axis in np.meshgrid(0.01016 / 2 * nodes, 0.02286 / 2 * nodes))
    e_x = (np.outer(weights, weights).ravel() * np.cos(np.pi * y / 0.02286))[:, None]
    h_y = e_x * np.sqrt(1 - (WAVELENGTH / 2 / 0.02286) ** 2) / IMPEDANCE
    currents = ff.Dipoles(np.column_stack([x, y, 0 * x]), h_y * [-1, 0, 0], e_x * [0, -1, 0])
    theta, phi = np.linspace(0, 1.5, 30), np.linspace(0, 9, 30)
    truth = currents.sample(FREQUENCY, theta, phi, grid=False)
    got = ff.Probe.open_waveguide("WR-90").far_field(FREQUENCY, theta, phi)
    expected = np.array([truth.e_theta[0], truth.e_phi[0]])
    np.testing.assert_allclose(got / got[0, 0], expected / expected[0, 0], atol=1e-7)


def test_the_ideal_probe_leaves_a_scan_as_it_is():
    scan = cases.scan_of(TAPERED, 25, 4, both=True)
    plain, ideal = (ff.propagate(scan, probe=probe) for probe in (None, ff.Probe.dipole()))
    assert error_db(ideal.e_theta, plain.e_theta) < -100


@pytest.mark.parametrize("probe", [ff.Probe.dipole(), ff.Probe.open_waveguide("WR90")])
def test_on_its_axis_a_built_in_probe_transmits_as_a_unit_dipole(probe):
    phi = np.array([0.0, 1.0])
    truth = ff.Dipoles([[0, 0, 0]], [[1, 0, 0]]).sample(FREQUENCY, 0 * phi, phi, grid=False)
    got = probe.far_field(FREQUENCY, 0 * phi, phi)
    np.testing.assert_allclose(got, [truth.e_theta[0], truth.e_phi[0]], atol=1e-6)


def test_a_waveguide_probe_serves_on_a_sphere_too():
    grid = np.radians(np.arange(0, 181, 10)), np.radians(np.arange(0, 360, 10))
    source = ff.Dipoles([[0, 0, 0.01]], [[0, 1, 0]])
    waves, probe = ff.expand(source.sample(FREQUENCY, *grid)), ff.Probe.open_waveguide("WR90")
    distant = source.sample(FREQUENCY, *grid, radius=100.0)
    assert error_db(probe.signal(waves, like=distant).e_phi, distant.e_phi) < -60
    with pytest.raises(ff.InputError, match="is no waveguide"):
        ff.Probe.open_waveguide("horn")


def test_a_coarse_scan_is_refused_unless_allowed_and_then_right_inside_a_narrower_angle():
    scan = cases.scan_of(TAPERED, 33, 4, step=0.6, both=True)
    with pytest.raises(ff.InputError, match=r"0\.6 wavelengths .* above half a wavelength"):
        ff.propagate(scan)
    with pytest.warns(ff.FieldfoldWarning, match="beyond 42 degrees"):
        far = ff.propagate(scan, allow_coarse=True)
    assert far.valid_angle == pytest.approx(np.arcsin(2 / 3))
    assert far_error(far, TAPERED) < -45


def test_frequencies_that_the_step_does_not_support_are_left_out():
    scan = cases.scan_of(TAPERED, 33, 4, both=True)
    parts = {name: np.repeat(values, 3, axis=0) for name, values in scan.components.items()}
    wide = replace(scan, frequency=scan.frequency * [1.5, 1, 1.25], **parts)
    with pytest.warns(ff.OutputWarning, match="2 of the scan's 3 frequencies .* are left out"):
        far = ff.propagate(wide)
    assert far.frequency.tolist() == scan.frequency.tolist() and far_error(far, TAPERED) < -45


def test_one_measured_plane_predicts_another_up_to_a_constant_phase(data):
    near, further = (
        cases.at(ff.read(data / "plane" / f"lens_K_{p}.txt"), 0) for p in ("p00", "p10")
    )
    moved = ff.propagate(near, to=further.z).e_x
    assert error_db(moved * np.exp(1j * np.angle(np.vdot(moved, further.e_x))), further.e_x) < -22
