"""The pictures of a field on a sphere show closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from drawn import assert_levels, bar_label, db, lines, mesh
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import fieldfold as ff
from benchmarks.cases.dipoles import directions, grid, scaled
from fieldfold import plots
from fieldfold.fields.constants import IMPEDANCE, WAVENUMBER_PER_HERTZ

HERTZ = 1e9
K = WAVENUMBER_PER_HERTZ * HERTZ
VOLTS = IMPEDANCE * K / (4 * np.pi)
"""The peak far field of a dipole of 1 A m."""
DIPOLE_DBI = 10 * np.log10(1.5)
ALONG_Z, ALONG_X = (ff.Dipoles([[0, 0, 0]], moment) for moment in ([0, 0, 1], [1, 0, 0]))
HUYGENS = ff.Dipoles([[0, 0, 0]], [1, 0, 0], [0, IMPEDANCE, 0])
"""Its field is 1 + cos(theta) along Ludwig's x, and its directivity is 3."""


def sampled(antenna, step=10, radius=None, frequency=HERTZ):
    return antenna.sample(frequency, *grid(step), radius)


@pytest.fixture(scope="module")
def model():
    return ff.compress(sampled(HUYGENS, 15, frequency=[0.9e9, 1e9, 1.1e9]), tolerance=1e-5)


@pytest.mark.parametrize("as_waves", [False, True])
def test_a_cut_through_a_dipole_is_its_directivity(as_waves):
    samples = sampled(ALONG_Z)
    ax = plots.cuts(ff.expand(samples) if as_waves else samples, phi=np.radians(30))
    ((label, (theta, level)),) = lines(ax).items()
    assert label == "φ = 30°, Eθ"
    assert (theta.min(), theta.max(), len(theta) == 37) == (-180, 180, not as_waves)
    assert_levels(level, DIPOLE_DBI + db(np.sin(np.radians(theta))))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("θ (deg)", "Directivity (dBi)")


def test_negative_theta_is_the_opposite_azimuth():
    towards_x = ff.Dipoles([[0, 0, 0]], [0, 1, 0], [0, 0, IMPEDANCE])
    for source in (sampled(towards_x), ff.expand(sampled(towards_x))):
        theta, level = lines(plots.cuts(source, phi=0.0))["φ = 0°, Eφ"]
        assert_levels(level, 10 * np.log10(3) + db((1 + np.sin(np.radians(theta))) / 2))


@pytest.mark.parametrize("as_waves", [False, True])
def test_ludwig3_components_of_a_dipole_along_x(as_waves):
    samples = sampled(ALONG_X, 15)
    ax = plots.cuts(ff.expand(samples) if as_waves else samples, phi=np.pi / 4, basis="ludwig3")
    (theta, co), (_, cross) = (
        lines(ax)[f"φ = 45°, {n}"] for n in ("co-polar (x)", "cross-polar (y)")
    )
    cosine = np.cos(np.radians(theta))
    assert_levels(co, DIPOLE_DBI + db((1 + cosine) / 2))
    assert_levels(cross, DIPOLE_DBI + db((1 - cosine) / 2))


def test_a_turnstile_is_right_handed_upwards():
    turnstile = sampled(ff.Dipoles([[0, 0, 0]], [1, -1j, 0]))
    for name, sign in (("rhcp", 1), ("lhcp", -1)):
        ax = plots.cuts(turnstile, phi=0.0, component=name)
        theta, level = lines(ax)[f"φ = 0°, {name.upper()}"]
        assert_levels(level, DIPOLE_DBI + db((1 + sign * np.cos(np.radians(theta))) / 2))


def test_the_phase_of_a_raised_source_runs_smoothly_through_the_pole():
    raised = sampled(replace(HUYGENS, positions=[[0, 0, 0.05]]))
    for source in (raised, ff.compress(raised, tolerance=1e-5)):
        ax = plots.cuts(source, phi=0.0, phase=True, theta_max=np.radians(150))
        ((theta, phase),) = lines(ax).values()
        known = ~np.isnan(phase)
        wanted = -1j * np.exp(1j * K * 0.05 * np.cos(np.radians(theta[known])))
        np.testing.assert_allclose(np.exp(1j * np.radians(phase[known])), wanted, atol=1e-3)
        assert ax.get_xlim() == pytest.approx((-150, 150))


def test_a_cone_on_polar_axes():
    ax = Figure().add_subplot(projection="polar")
    assert plots.cuts(sampled(ALONG_X), ax, theta=np.pi / 2, component="total", relative=True) is ax
    ((phi, level),) = lines(ax).values()
    assert_levels(level, np.maximum(db(np.sin(phi)), -40))


def test_a_cut_between_the_samples_says_that_it_is_interpolated():
    ax = plots.cuts(sampled(ALONG_X), phi=np.radians(33), component="phi")
    assert_levels(
        lines(ax)["φ = 33° (interpolated), Eφ"][1], DIPOLE_DBI + db(np.sin(np.radians(33)))
    )


def test_a_partial_sphere_is_in_volts_and_a_sector_across_zero_is_whole():
    sector = ALONG_X.sample(HERTZ, np.radians([90]), np.radians(np.arange(-40, 41, 5)))
    ax = plots.overview(sector)
    ((phi, level),) = lines(ax).values()
    np.testing.assert_allclose(phi, np.arange(-40, 41, 5), atol=1e-9)
    assert_levels(level, db(VOLTS * np.sin(np.radians(phi))))
    assert ax.get_ylabel() == "|r E| (dBV)"


def test_a_near_field_is_in_volts_per_metre():
    near, kr = sampled(ALONG_Z, radius=0.1), K * 0.1
    size = VOLTS / 0.1 * abs(1 + 1 / (1j * kr) - 1 / kr**2)
    for ax in (plots.cuts(near), plots.cuts(ff.expand(sampled(ALONG_Z)), radius=0.1)):
        ((theta, level),) = lines(ax).values()
        assert_levels(level, db(size * np.sin(np.radians(theta))))
        assert (ax.get_ylabel(), ax.get_title()) == ("|E| (dBV/m)", "1 GHz, r = 0.1 m")
    ((theta, level),) = lines(plots.cuts(near, radius=np.inf)).values()
    assert_levels(level, DIPOLE_DBI + db(np.sin(np.radians(theta))))


def test_radar_cross_section():
    ax = plots.cuts(sampled(ALONG_Z), rcs=True, incident=2.0)
    ((theta, level),) = lines(ax).values()
    assert_levels(level, 10 * np.log10(np.pi) + db(VOLTS * np.sin(np.radians(theta))))
    assert ax.get_ylabel() == "Radar cross section (dBsm)"


def test_a_reference_shares_the_scale_and_sets_the_frequency(model):
    ax = plots.cuts(model, phi=0.0, reference=scaled(sampled(HUYGENS, frequency=0.9e9), 0.5))
    theta, level = lines(ax)["reference"]
    assert_levels(level, 10 * np.log10(3) + db((1 + np.cos(np.radians(theta))) / 4), 1e-4)
    assert ax.get_title() == "900 MHz"


def test_a_map_holds_the_samples_and_their_gaps():
    samples = sampled(ALONG_X)
    samples.e_theta[0, 4, 7] = np.nan
    ax = plots.pattern_map(samples)
    phi, theta, level = mesh(ax)
    wanted = db(
        VOLTS * np.sqrt(abs(1 - (np.sin(np.radians(theta)) * np.cos(np.radians(phi))) ** 2))
    )
    wanted[4, 7] = np.nan
    assert_levels(level, wanted)
    assert (bar_label(ax), ax.get_ylim(), ax.get_xlim()) == ("|r E| (dBV)", (180, 0), (0, 360))


def test_a_map_leaves_a_band_that_has_no_samples_empty():
    theta = np.radians([0, 5, 10, 15, 60, 65, 70])
    _, rings, level = mesh(plots.pattern_map(HUYGENS.sample(HERTZ, theta, grid(5)[1]), polar=False))
    assert np.isnan(level[4]).all() and not np.isnan(np.delete(level, 4, axis=0)).any()
    np.testing.assert_allclose(np.delete(rings[:, 0], 4), np.degrees(theta), atol=1e-9)


def test_a_cap_is_seen_from_above():
    theta, phi = grid(3)
    ax = plots.pattern_map(ALONG_X.sample(HERTZ, theta[:21], phi), relative=True)
    x, y, level = (each[1:] for each in mesh(ax))
    u = np.sin(np.radians(np.hypot(x, y))) * x / np.hypot(x, y)
    assert_levels(level, db(np.sqrt(1 - u**2)), 2e-3)
    assert ax.get_xlabel() == "θ cos φ (deg)"


def test_a_model_shows_nothing_where_it_had_no_data():
    theta, phi = grid(10)
    half = ff.compress(HUYGENS.sample(HERTZ, theta[:11], phi))
    ((angle, level),) = lines(plots.cuts(half, phi=0.0, component="total")).values()
    np.testing.assert_array_equal(np.isnan(level), abs(angle) > 100.001)
    with pytest.raises(ff.InputError, match="does not reach the cut at θ = 140°"):
        plots.cuts(half, theta=np.radians(140))


def test_a_list_is_drawn_as_dots():
    (dots,) = plots.overview(ALONG_Z.sample(HERTZ, *directions(200), grid=False)).collections
    theta = dots.get_offsets()[:, 1]
    assert len(theta) == 200
    assert_levels(dots.get_array(), db(VOLTS * np.sin(np.radians(theta))))


def test_the_solids_radius_is_the_level(monkeypatch):
    from fieldfold.plots import pattern_maps

    faces, make = [], pattern_maps.Poly3DCollection
    monkeypatch.setattr(
        pattern_maps, "Poly3DCollection", lambda f, **k: faces.append(f) or make(f, **k)
    )
    assert plots.pattern_3d(sampled(HUYGENS), dynamic_range=30).name == "3d"
    points = faces[0].reshape(-1, 3)
    points = points[(abs(points) > 1e-9).sum(axis=1) > 1]  # not on the axes
    radius = np.linalg.norm(points, axis=1)
    assert len(radius) > 10_000
    np.testing.assert_allclose(radius, 1 + db((1 + points[:, 2] / radius) / 2) / 30, atol=1e-6)


def test_the_spectrum_shares_the_power_as_the_dipoles_do():
    pair = sampled(ff.Dipoles([[0, 0, 0]], [0, 0, 2], [IMPEDANCE, 0, 0]))
    drawn = {name: 10 ** (y / 10) for name, (_, y) in lines(plots.spectrum(pair)).items()}
    firsts = [drawn[name][0] for name in ("degree n", "TM part", "TE part")]
    assert [*firsts, *drawn["order |m|"][:2]] == pytest.approx([1, 0.8, 0.2, 0.8, 0.2])
    order, _, share = mesh(plots.mode_map(pair))
    assert 10 ** (share[0, abs(order[0]) < 1.5] / 10) == pytest.approx([0.1, 0.8, 0.1])


def test_the_peak_over_the_band_is_that_of_two_dipoles_side_by_side():
    band = np.linspace(0.5e9, 1.5e9, 5)
    pair = ff.Dipoles([[0, 0.07, 0], [0, -0.07, 0]], [0, 0, 1])
    ax = plots.peak_over_band(sampled(pair, frequency=band))
    x = WAVENUMBER_PER_HERTZ * band * 0.14
    mutual = 1.5 * (np.sin(x) / x + np.cos(x) / x**2 - np.sin(x) / x**3)
    wanted = [band / 1e9, 10 * np.log10(3 / (1 + mutual))]
    np.testing.assert_allclose(ax.lines[0].get_data(), wanted, atol=1e-4)
    assert ax.get_xlabel() == "Frequency (GHz)"


@pytest.mark.slow
def test_the_overview_states_the_closed_forms_figures(model):
    ax = plots.overview(model, frequency=1.05e9)
    panels = {each.get_title(): each for each in ax.figure.axes}
    assert set(panels) == {
        "Peak 4.8 dBi at θ = 0°", "E-plane, 131° at half power", "H-plane, 131° at half power",
        "1.05 GHz", "Spherical waves", "Peak over frequency",
    }  # fmt: skip
    angle, level = lines(panels["H-plane, 131° at half power"])["total"]
    wanted = 10 * np.log10(3) + np.maximum(db((1 + np.cos(angle)) / 2), -40)
    assert_levels(level, wanted, 1e-3)
    assert all(each.get_xlabel() and each.get_ylabel() for each in panels.values() if each.axison)


def test_the_overview_keeps_to_the_room_of_its_axes():
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert plots.overview(sampled(ALONG_Z, 30, radius=1.0), right) is right
    assert len(figure.axes) > 3
    assert all(ax.get_position().x0 > 0.5 for ax in figure.axes if ax is not left)


def test_the_nearest_frequency_stands_in_with_a_warning():
    samples = sampled(ALONG_Z, 30, frequency=[1e9, 2e9, 3e9])
    assert plots.cuts(samples).get_title() == "2 GHz"
    assert plots.cuts(samples, index=2).get_title() == "3 GHz"
    with pytest.warns(ff.FieldfoldWarning, match="no data at 1.2 GHz"):
        assert plots.cuts(samples, frequency=1.2e9).get_title() == "1 GHz"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"frequency": 2e9}, "outside its frequencies"),
        ({"frequency": [1e9, 1e9]}, "one frequency"),
        ({"index": 1}, "from 0 to 0"),
        ({"basis": "linear"}, "`basis` must be"),
        ({"basis": "circular", "component": "x"}, "has no component x"),
        ({"component": "z"}, "`component` must be"),
        ({"component": "total", "phase": True}, "no phase to show"),
        ({"phi": 90}, "radians"),
        ({"phi": 0, "theta": 1}, "give one of them"),
        ({"radius": 2.0}, "their own radius"),
        ({"dynamic_range": -3}, "`dynamic_range` must be"),
        ({"theta_max": 30}, "`theta_max` must be"),
        ({"incident": 2}, "is for `rcs`"),
    ],
    ids=str,
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(ff.InputError, match=cause):
        plots.cuts(sampled(ALONG_Z, 30), **options)


def test_data_with_no_such_picture_is_refused():
    theta, phi = grid(10)
    with pytest.raises(ff.InputError, match="is zero"):
        plots.overview(scaled(sampled(ALONG_Z, 30), 0))
    with pytest.raises(ff.InputError, match="only cuts or scattered"):
        plots.pattern_3d(ALONG_Z.sample(HERTZ, theta, phi[:1]))
    with pytest.raises(ff.InputError, match="part of the sphere"):
        plots.spectrum(ALONG_Z.sample(HERTZ, theta[:10], phi))
    with pytest.raises(ff.InputError, match="nearest is at 10°"):
        plots.cuts(sampled(ALONG_Z, radius=1.0), phi=np.radians(12))
    with pytest.raises(ff.InputError, match="projection='3d'"):
        plots.pattern_3d(sampled(ALONG_Z, 30), Figure().add_subplot())


@st.composite
def odd_samples(draw):
    angles = st.lists(st.integers(-12, 24), min_size=1, max_size=6)
    theta, phi = np.radians(15 * np.array(draw(angles))), np.radians(15 * np.array(draw(angles)))
    is_grid = draw(st.booleans())
    radius = draw(st.sampled_from([None, 2.0]))
    phi = phi if is_grid else np.resize(phi, len(theta))
    samples = HUYGENS.sample(
        [1e9, 2e9][: draw(st.integers(1, 2))], theta, phi, radius, grid=is_grid
    )
    for place in draw(st.lists(st.integers(0, samples.e_phi.size - 1), max_size=3)):
        samples.e_phi.flat[place] = np.nan
    return samples


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fieldfold.FieldfoldWarning")
@settings(max_examples=25)
@given(odd_samples(), st.sampled_from([plots.overview, plots.cuts, plots.pattern_map]))
def test_any_samples_are_drawn_with_units_or_refused(samples, draw):
    try:
        ax = draw(samples)
    except ff.InputError:
        return
    assert ax.has_data() and ax.get_xlabel().endswith(")") and ax.get_ylabel().endswith(")")
