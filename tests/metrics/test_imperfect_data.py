"""Data that defines only some of the figures gives those, and the reason for the rest."""

from dataclasses import replace

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.dipoles import cloud, directions, grid, noisy, scaled
from fieldfold.fields.constants import IMPEDANCE
from fieldfold.metrics.radiator import at_frequencies, patterns

PLACE = np.array([0.02, -0.03, 0.05])
_X, _Y = np.meshgrid(np.arange(-2.5, 3) * 0.05, np.arange(-1.5, 2) * 0.05)
PANEL = ff.Dipoles(
    np.column_stack([_X.ravel(), _Y.ravel(), 0 * _X.ravel()]) + PLACE, [1, 0, 0], [0, IMPEDANCE, 0]
)
THETA, PHI = grid(3)


def panel(theta=THETA, phi=PHI, **options):
    return PANEL.sample(3e9, np.asarray(theta, float), np.asarray(phi, float), **options)


@pytest.fixture(scope="module")
def whole():
    return ff.figures(panel())


def assert_same(got, whole, *names, within=2e-3):
    for name in names:
        assert getattr(got, name) == pytest.approx(getattr(whole, name), abs=within), name


def assert_missing(got, **reasons):
    for name, words in reasons.items():
        assert np.isnan(getattr(got, name)).all(), name
        assert words in got.reasons[name]


@pytest.mark.slow
@pytest.mark.parametrize("form", ["grid", "list", "model"])
def test_a_cap_gives_the_beam_and_a_bound_on_the_directivity(whole, form):
    data = panel(THETA[:25])
    if form == "list":
        data = panel(*directions(2800, lowest_cosine=0.3), grid=False)
    got = ff.figures(ff.compress(data, 1e-3) if form == "model" else data)
    assert_same(got, whole, "beamwidth_e", "beamwidth_h", "peak_theta")
    assert_same(got, whole, "side_lobe_db", within=0.05)
    assert got.phase_centre[0] == pytest.approx(PLACE, abs=2e-3)
    assert_missing(got, directivity_dbi="part of", power="part of", front_to_back_db="opposite")
    assert 0 < got.partial_directivity_dbi - whole.directivity_dbi < 0.2


def test_one_cut_gives_one_width(whole):
    got = ff.figures(panel(np.radians(np.arange(-180, 180, 3)), [np.pi / 2]))
    assert_same(got, whole, "beamwidth_h", "side_lobe_db")
    assert got.beamwidth_theta == pytest.approx(whole.beamwidth_h, abs=1e-4)
    assert_missing(got, directivity_dbi="cuts", beamwidth_e="that plane", phase_centre="one cut")


def test_two_cuts_are_not_taken_for_a_sphere(whole):
    got = ff.figures(panel(THETA, np.radians([0, 90, 180, 270])))
    assert_same(got, whole, "beamwidth_e", "beamwidth_h", "side_lobe_db", "phase_centre")
    assert_missing(got, directivity_dbi="cuts", power="cuts")


@pytest.mark.parametrize("azimuths", [7, 8])
@pytest.mark.parametrize(("side", "is_resolved"), [(0.2, True), (0.4, True), (2.0, False)])
def test_a_few_azimuths_give_a_directivity_if_their_orders_decay(azimuths, side, is_resolved):
    corners = side / 2 * np.array([[1, 1, 0], [1, -1, 0], [-1, 1, 0], [-1, -1, 0]])
    source = ff.Dipoles(corners, [1, 0, 0], [0, IMPEDANCE, 0])
    got = ff.figures(source.sample(3e8, THETA, np.arange(azimuths) * 2 * np.pi / azimuths))
    if is_resolved:
        truth = ff.figures(source.sample(3e8, *grid(10)))
        assert got.directivity_dbi == pytest.approx(truth.directivity_dbi, abs=0.01)
    else:
        assert_missing(got, directivity_dbi="cuts")


def test_a_cut_round_the_horizon_gives_the_azimuth_width():
    aim = np.array([np.cos(0.03), -np.sin(0.03), 0])
    source = ff.Dipoles([0, 0, 0], [0, 0, 1], 0.8 * IMPEDANCE * np.cross(aim, [0, 0, 1]))
    got = ff.figures(source.sample(1e9, np.array([np.pi / 2]), grid(10)[1]))
    assert got.peak_phi == pytest.approx(2 * np.pi - 0.03, abs=1e-5)
    assert got.beamwidth_h == pytest.approx(2 * np.arccos((1.8 / 2**0.5 - 1) / 0.8), abs=1e-5)
    assert got.front_to_back_db == pytest.approx(20 * np.log10(9), abs=1e-4)
    assert_missing(got, beamwidth_e="that plane", side_lobe_db="no side lobe")


def test_a_sector_that_misses_the_beam_says_so():
    with pytest.warns(ff.CoverageWarning, match="true peak may lie"):
        got = ff.figures(panel(THETA[2:20], PHI[:30]))
    assert got.peak_theta == pytest.approx(THETA[2], abs=1e-4)
    assert any("peak lies on the edge" in note for note in got.notes)
    assert np.isnan([got.beamwidth_theta, got.partial_directivity_dbi]).all()


def test_magnitudes_alone_give_all_but_polarisation_and_phase_centre(whole, tmp_path):
    full = panel()
    table = np.column_stack(
        [*np.degrees(full.directions()), *(abs(e).ravel() for e in (full.e_theta, full.e_phi))]
    )
    titles = "theta_deg,phi_deg,e_theta_mag,e_phi_mag"
    np.savetxt(tmp_path / "a.csv", table, delimiter=",", header=titles, comments="")
    got = ff.figures(tmp_path / "a.csv")
    assert_same(got, whole, "directivity_dbi", "beamwidth_theta", "beamwidth_phi", "side_lobe_db")
    assert_missing(got, axial_ratio_db="no phase", cross_polar_db="no phase", phase_centre="phase")
    assert got.sense == (None,)


def test_with_no_frequency_the_phase_centre_is_in_wavelengths(whole):
    unknown = replace(panel(), frequency=[np.nan])
    got = ff.figures(unknown)
    assert_same(got, whole, "directivity_dbi", "phase_centre_wavelengths")
    assert_missing(got, phase_centre="no frequency")
    assert_same(ff.figures(unknown, frequency=3e9), whole, "phase_centre")


def test_an_aliased_phase_does_not_spoil_the_magnitudes(whole):
    far_off = replace(PANEL, positions=PANEL.positions + np.array([1.0, 0.4, 0.9]))
    got = ff.figures(far_off.sample(3e9, THETA, PHI))
    assert_same(got, whole, "directivity_dbi", "beamwidth_e", "side_lobe_db")
    assert_missing(got, phase_centre="too fast")


def test_a_grid_too_coarse_for_the_pattern_gives_nothing():
    got = ff.figures(cloud(radius=1.0).sample(3e9, *grid(15)))
    assert np.isnan([got.directivity_dbi, got.peak_theta]).all()
    assert "too coarse" in got.reasons["all"]


def test_noise_makes_no_side_lobe_and_draws_a_warning():
    source = ff.Dipoles([0, 0, 0], [1, 0, 0], [0, IMPEDANCE, 0])
    with pytest.warns(ff.FieldfoldWarning, match="noisy"):
        got = ff.figures(noisy(source.sample(1e9, THETA, PHI), -25))
    assert got.directivity_dbi == pytest.approx(10 * np.log10(3), abs=0.02)
    assert_missing(got, side_lobe_db="no side lobe")
    rough = ff.figures(noisy(source.sample(1e9, THETA[:50], PHI), -35))
    assert_missing(rough, side_lobe_db="no side lobe")


def test_a_made_up_isotropic_pattern_has_0_dbi():
    flat = np.ones((1, len(THETA), len(PHI)))
    got = ff.figures(ff.SphereSamples(1e9, THETA, PHI, flat, 0 * flat))
    assert got.directivity_dbi == pytest.approx(0, abs=1e-6)
    assert_missing(got, axial_ratio_db="not one vector", beamwidth_theta="all the way round")


def test_a_field_that_is_zero_below_the_horizon_is_over_ground():
    samples = ff.Dipoles([0, 0, 0], [0, 0, 1]).sample(1e9, THETA, PHI)
    got = ff.figures(scaled(samples, (np.pi / 2 + 1e-9 >= THETA)[:, None]))
    assert got.directivity_dbi == pytest.approx(10 * np.log10(3), abs=1e-6)
    assert got.beamwidth_e == pytest.approx(np.pi / 4, abs=1e-3)


def test_a_silent_frequency_leaves_the_others(whole):
    both = PANEL.sample([2e9, 3e9], THETA, PHI)
    got = ff.figures(scaled(both, np.array([0, 1])[:, None, None]))
    assert got.directivity_dbi == pytest.approx([np.nan, *whole.directivity_dbi], nan_ok=True)
    assert got.reasons["all"] == "the field is zero"


def test_the_far_field_is_absolute_inside_the_data_and_nan_outside():
    theta, phi = directions(60)
    theta = theta * np.resize([1, -1], 60)
    truth = panel(theta, phi, grid=False)
    model = ff.compress(panel(), 1e-5)
    for data in (panel(radius=1.0), model, panel(THETA[:31])):
        got = next(patterns(at_frequencies(data))).absolute(theta, phi, grid=False)
        known = (abs(theta) <= np.pi / 2) | (data is model or data.radius is not None)
        assert (np.isfinite(got[0]) == known).all()
        for mine, true in zip(got, (truth.e_theta, truth.e_phi), strict=True):
            assert abs(mine - true)[0, known].max() < 1e-4 * abs(truth.e_theta).max()


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (panel(), {"basis": "ludwig2"}, "`basis` must be one of"),
        (panel(), {"co_polar": "up"}, "`co_polar` must be one of"),
        (panel(), {"basis": "circular", "co_polar": "x"}, "give rhcp or lhcp"),
        (panel(), {"frequency": 2e9}, "not among its frequencies"),
        (panel(THETA, [0], radius=1.0), {}, "cuts through a near field"),
        (panel(THETA, PHI[::30], radius=1.0), {}, "cuts through a near field"),
        (replace(panel(), radius=np.nan), {}, 'give it, like radius="1.5m"'),
        (replace(panel(), e_phi=panel().e_phi * np.nan, radius=9.0), {}, "both components"),
    ],
    ids=[
        "basis",
        "co-polar",
        "mismatch",
        "frequency",
        "near cut",
        "near cuts",
        "no radius",
        "one component",
    ],
)
def test_bad_input_names_its_cause(data, options, words):
    with pytest.raises(ff.InputError, match=words):
        ff.figures(data, **options)
