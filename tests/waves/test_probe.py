"""Probes against signals made by summing the couplings between two sets of dipoles."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fieldfold as ff
from benchmarks.cases.dipoles import complex_normal, grid, noisy
from benchmarks.cases.probes import (
    ANTENNA,
    FIRST_ORDER,
    FREQUENCY,
    HERTZIAN,
    HIGHER_ORDER,
    MODES,
    RADIUS,
    both,
    couplings,
    difference_db,
    far_field_db,
    grid_triples,
    noisy_pattern,
    pattern_of,
    probe_of,
    random_triples,
    spectrum_of,
)
from fieldfold.errors import FieldfoldWarning, InputError
from fieldfold.waves.modes import Modes
from fieldfold.waves.probes.probe import Probe


def test_a_first_order_probe_is_corrected_directly():
    probe, spectrum = (
        probe_of(FIRST_ORDER),
        spectrum_of(couplings(FIRST_ORDER, *grid_triples(9)), 9),
    )
    assert probe.higher_order_share(MODES, FREQUENCY, RADIUS) < 1e-9
    assert far_field_db(probe.corrected(spectrum, MODES, FREQUENCY, RADIUS)) < -100
    assert far_field_db(Probe.dipole().corrected(spectrum, MODES, FREQUENCY, RADIUS)) > -10


@pytest.mark.slow
@pytest.mark.parametrize("on_grid", [True, False])
def test_a_higher_order_probe_is_corrected_by_least_squares(on_grid):
    angles = grid_triples(7.5) if on_grid else random_triples(3000)
    signals = couplings(HIGHER_ORDER, *angles)
    signals[np.random.default_rng(0).random(signals.shape) < 0.03] = np.nan
    found = probe_of(HIGHER_ORDER).fit(signals, MODES, FREQUENCY, RADIUS, *angles, verify=on_grid)
    assert far_field_db(found) < -100


def test_the_share_tells_when_the_direct_correction_falls_short():
    probe = probe_of(HIGHER_ORDER)
    spectrum = spectrum_of(couplings(HIGHER_ORDER, *grid_triples(9)), 9)
    error = far_field_db(probe.corrected(spectrum, MODES, FREQUENCY, RADIUS))
    assert -40 < error < 20 * np.log10(probe.higher_order_share(MODES, FREQUENCY, RADIUS))


@pytest.mark.parametrize("count", [1, 40, 700])
def test_the_transform_gives_the_couplings_at_any_angles(count):
    theta, phi, chi = random_triples(count)
    angles = 4 * theta - 2 * np.pi, phi - 3, chi
    waves = ff.expand(ANTENNA.sample(FREQUENCY, *grid(6)), degree=24)
    transform = probe_of(HIGHER_ORDER).transform(waves.modes, FREQUENCY, RADIUS, *angles)
    got = transform.forward(waves.coefficients)
    assert difference_db(got, couplings(HIGHER_ORDER, *angles)) < -140


@pytest.mark.parametrize("radius", [RADIUS, None])
def test_a_dipole_of_one_ampere_metre_gives_e_itself(radius):
    truth, waves = ANTENNA.sample(FREQUENCY, *grid(20), radius), pattern_of(ANTENNA)
    theta, phi, chi = grid_triples(20)
    for probe in Probe.dipole(), probe_of(HERTZIAN):
        assert difference_db(both(probe.signal(waves, like=truth)), both(truth)) < -140
        transform = probe.transform(waves.modes, FREQUENCY, radius, theta, phi, chi)
        assert difference_db(transform.forward(waves.coefficients), both(truth)) < -140


def test_the_far_field_signal_is_the_limit_of_a_large_radius():
    radius, modes = 1e6, Modes(19, 19)
    spectrum = spectrum_of(couplings(HIGHER_ORDER, *grid_triples(9), radius), 9, modes, radius)
    found = probe_of(HIGHER_ORDER).corrected(spectrum, modes, FREQUENCY, None)
    assert far_field_db(found, modes) < -100


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the data's frequencies do not pin")
def test_models_with_their_own_origins_serve_as_probe_and_antenna():
    shifted = replace(HIGHER_ORDER, positions=np.add(HIGHER_ORDER.positions, [0, 0, -0.05]))
    pattern = replace(pattern_of(HIGHER_ORDER), origin=(0.0, 0.0, -0.05))
    antenna = ff.compress(ANTENNA.sample(FREQUENCY, *grid(6)), 1e-6)
    model = ff.compress(pattern, 1e-6)
    like = ANTENNA.sample(FREQUENCY, *grid(20), 0.6)
    wanted = couplings(shifted, *grid_triples(20), 0.6)
    for waves in pattern, model:
        assert (
            difference_db(both(Probe.from_waves(waves).signal(antenna, like=like)), wanted) < -100
        )


def test_noise_in_the_high_degrees_of_a_pattern_is_not_amplified():
    pattern = ff.expand(noisy(FIRST_ORDER.sample(FREQUENCY, *grid(4)), -80), degree=40)
    modes = Modes(29, 29)
    spectrum = spectrum_of(couplings(FIRST_ORDER, *grid_triples(6)), 6, modes)
    found = Probe.from_waves(pattern).corrected(spectrum, modes, FREQUENCY, RADIUS)
    assert far_field_db(found, modes) < -75


@given(st.integers(0, 999), st.integers(1, 7), st.integers(0, 7), st.sampled_from([1, 30, 250]))
def test_the_adjoint_and_the_matrix_agree_with_the_transform(seed, degree, order, count):
    random, own = np.random.default_rng(seed), Modes(3, seed % 4)
    pattern = ff.Expansion(FREQUENCY, complex_normal(random, 2, 2, own.count), own, error=0)
    modes = Modes(degree, min(degree, order))
    angles = random_triples(count, seed)
    transform = Probe.from_waves(pattern).transform(modes, FREQUENCY, RADIUS, *angles)
    waves, signals = complex_normal(random, 2, 2, modes.count), complex_normal(random, 2, count)
    image = transform.forward(waves)
    gap = np.vdot(signals, image) - np.vdot(transform.adjoint(signals), waves)
    assert abs(gap) <= 1e-12 * np.linalg.norm(signals) * np.linalg.norm(image)
    written_out = np.einsum("fksm,fsm->fk", transform.matrix(), waves)
    assert np.linalg.norm(written_out - image) <= 1e-9 * np.linalg.norm(image)


@pytest.mark.slow
@given(st.integers(0, 999), st.floats(0.05, 50))
def test_probe_and_antenna_can_change_places(seed, radius):
    random, modes = np.random.default_rng(seed), Modes(3, 3)
    first, second = complex_normal(random, 2, 2, 2, modes.count)

    def received(probe, antenna):
        pattern = ff.Expansion(FREQUENCY, probe, modes, error=0)
        transform = Probe.from_waves(pattern).transform(modes, FREQUENCY, radius, 0, 0, 0)
        return transform.forward(antenna)

    assert difference_db(received(first, second), received(second, first)) < -200


def test_a_probe_whose_band_misses_the_scan_is_refused():
    pattern = pattern_of(FIRST_ORDER, np.linspace(2e9, 2.5e9, 9))
    for waves in pattern, ff.compress(pattern, 1e-3):
        with pytest.raises(InputError, match=r"probe's band does not cover the scan.* 3 GHz"):
            Probe.from_waves(waves).higher_order_share(MODES, FREQUENCY, RADIUS)


@pytest.mark.parametrize("moment", [[1, 1j, 0], [0, 0, 1]], ids=["circular", "axial"])
def test_a_probe_that_cannot_separate_te_from_tm_is_refused(moment):
    dipole, angles = ff.Dipoles([[0, 0, 0]], moment), grid_triples(9)
    probe, signals = probe_of(dipole), couplings(dipole, *angles)
    with pytest.raises(InputError, match="cannot separate TE from TM"):
        probe.corrected(spectrum_of(signals, 9), MODES, FREQUENCY, RADIUS)
    with pytest.raises(InputError, match="cannot separate TE from TM"):
        probe.fit(signals, MODES, FREQUENCY, RADIUS, *angles)


def test_a_nearly_circular_probe_draws_a_warning():
    dipole = ff.Dipoles([[0, 0, 0]], [1, 0.97j, 0])
    spectrum = spectrum_of(couplings(dipole, *grid_triples(9)), 9)
    with pytest.warns(FieldfoldWarning, match="barely separates"):
        found = probe_of(dipole).corrected(spectrum, MODES, FREQUENCY, RADIUS)
    assert far_field_db(found) < -80


@pytest.mark.parametrize("radius", [0.08, 0.16])
def test_a_probe_that_reaches_the_antenna_is_refused(radius):
    long = ff.Dipoles([[0, 0, 0.1], [0, 0, 0]], [1, 0, 0])
    spectrum = spectrum_of(couplings(long, *grid_triples(9), radius), 9, radius=radius)
    with pytest.raises(InputError, match=r"minimum sphere.* reaches the antenna"):
        probe_of(long).corrected(spectrum, MODES, FREQUENCY, radius)


def test_a_slight_overlap_draws_a_warning():
    modes, radius = Modes(29, 29), 0.11
    spectrum = spectrum_of(couplings(FIRST_ORDER, *grid_triples(6), radius), 6, modes, radius)
    with pytest.warns(FieldfoldWarning, match="in or near the antenna's minimum sphere"):
        probe_of(FIRST_ORDER).corrected(spectrum, modes, FREQUENCY, radius)


def test_near_the_antenna_a_noisy_pattern_draws_a_warning_that_bounds_the_error():
    modes, radius = Modes(29, 29), 0.15
    spectrum = spectrum_of(couplings(FIRST_ORDER, *grid_triples(6), radius), 6, modes, radius)
    probe = Probe.from_waves(noisy_pattern(FIRST_ORDER, -60))
    with pytest.warns(FieldfoldWarning, match="error of the probe's pattern") as caught:
        found = probe.corrected(spectrum, modes, FREQUENCY, radius)
    stated = float(str(caught[0].message).split("off by ")[1].split()[0])
    assert stated - 20 < far_field_db(found, modes) < stated


def test_samples_that_do_not_determine_the_waves_draw_a_warning():
    theta, phi, chi = (np.tile(angle, 5) for angle in random_triples(20))
    signals = couplings(HERTZIAN, theta, phi, chi)
    with pytest.warns(FieldfoldWarning, match="do not determine all the waves"):
        Probe.dipole().fit(signals, Modes(4, 4), FREQUENCY, RADIUS, theta, phi, chi)


def test_bad_input_is_refused_with_the_cause():
    angles, modes, probe = random_triples(60), Modes(2, 2), Probe.dipole()
    signals = couplings(HERTZIAN, *angles)
    with pytest.raises(InputError, match="at 3 GHz the scan has only 0 values"):
        probe.fit(signals * [[1], [np.nan]], modes, FREQUENCY, RADIUS, *angles)
    with pytest.raises(InputError, match="the signals have shape"):
        probe.fit(signals[:1], modes, FREQUENCY, RADIUS, *angles)
    with pytest.raises(InputError, match="radians"):
        probe.transform(modes, FREQUENCY, RADIUS, 1, 1, 90)
    with pytest.raises(InputError, match="one length"):
        probe.transform(modes, FREQUENCY, RADIUS, [1, 2], [1, 2, 3], 0)
    with pytest.raises(InputError, match="above zero"):
        probe.transform(modes, FREQUENCY, np.nan, *angles)
    with pytest.raises(InputError, match="expand or compress"):
        Probe.from_waves(HERTZIAN.sample(FREQUENCY, *grid(30)))
    silent = ff.Expansion(FREQUENCY, np.zeros((2, 2, modes.count)), modes)
    with pytest.raises(InputError, match="pattern is zero"):
        Probe.from_waves(silent).transform(modes, FREQUENCY, RADIUS, *angles)


@pytest.mark.parametrize("radius", [None, 2.0])
@pytest.mark.parametrize("name", ["dipole", "WR90"])
def test_frequencies_may_repeat_and_come_in_any_order(name, radius):
    probe = ff.Probe.dipole() if name == "dipole" else ff.Probe.open_waveguide(name)
    band, angles = [11e9, 9e9, 11e9], ([0.4, 2.0], [1.0, 3.0], [0.0, 0.7])
    waves = ff.expand(ff.Dipoles([0.003, 0, 0], [1, 2, 3]).sample(9e9, "0:180:15", "0:345:15"))
    rows = waves.coefficients * np.arange(1, 4)[:, None, None]
    together = probe.transform(waves.modes, band, radius, *angles).forward(rows)
    for hertz, row, found in zip(band, rows, together, strict=True):
        alone = probe.transform(waves.modes, hertz, radius, *angles).forward(row[None])
        assert found == pytest.approx(alone[0], rel=1e-6)
