"""Captions and numbers that could be taken for something else."""

import numpy as np
import pytest
from formats.closed_form import dipole_grid, misfit
from formats.tables.test_layouts import POLAR, at, block, cuts, line, long_form, text

import fieldfold as ff
from fieldfold.adapters import quadriga_arrayant
from fieldfold.errors import InputError, InputWarning

TITLES = f"Theta (deg),Phi (deg),{POLAR}"
PARTS = "Etheta re,Etheta im,Ephi re,Ephi im"


def with_gap(marker, cells=at, titles=POLAR):
    return long_form(lambda t, p, f: [marker] * 4 if (t, p) == (60, 90) else cells(t, p, f), titles)


def ripple(t, p, f):
    return [np.sin(np.radians(t)), 0, 0, np.sin(np.radians(t)) * np.cos(np.radians(p))]


@pytest.mark.parametrize("marker", ["-99", "-99.99", "-200", "-1000", "-32768", "500", "1e38"])
@pytest.mark.parametrize("form", [(at, POLAR), (ripple, PARTS)])
def test_any_number_that_fills_both_parts_is_not_measured(marker, form, load):
    with pytest.warns(InputWarning, match="8 of its cells hold the fill value"):
        samples = load(with_gap(marker, *form))
    for values in (samples.e_theta, samples.e_phi):
        assert np.argwhere(np.isnan(values)).tolist() == [[0, 2, 2], [1, 2, 2]]


def test_a_floor_and_a_peak_at_45_degrees_stay(load):
    floor = text("Theta,Phi,Gain 1GHz (dBi),Gain 2GHz (dBi)", "0,0,-300,-300", "20,0,2,3")
    assert np.isfinite(load(floor).e_theta).all()
    peak = text(f"Theta,Phi,{PARTS}", "10,0,200,200,1,1", "20,0,90,7,1,1")
    assert load(peak).e_theta[0, 0, 0] == 200 + 200j


@pytest.mark.parametrize("caption", ["Missing value: -70", "# NODATA -70", "Fill = -70 dB"])
def test_a_caption_states_the_fill_value_and_the_option_beats_it(caption, load):
    table = text(caption, "Theta,Phi,Gain (dBi)", "10,0,-70", "20,0,2")
    samples = load(table)
    assert np.isnan(samples.e_theta).ravel().tolist() == [True, False]
    assert "missing -70" in str(samples.interpretations[0])
    assert np.isfinite(load(table, missing="none").e_theta).all()


def test_a_count_of_missing_values_is_no_fill_value(load):
    table = text("Missing values: 0", "Theta,Phi,Gain (dBi)", "10,0,0", "20,0,2")
    assert np.isfinite(load(table).e_theta).all()


def test_rows_of_zeros_far_above_the_readings_are_pointed_out(load):
    def scan(level):
        rows = (line(t, 0, *([0, 0] if t > 30 else [level - t, t])) for t in range(10, 60, 10))
        return text("X (mm),Y (mm),S21 (dB),S21 (deg)", rows)

    with pytest.warns(InputWarning, match="2 of its rows hold only zeros"):
        assert load(scan(-30)).e_x[0, 0, -1] == 1
    assert np.isnan(load(scan(-30), missing=0).e_x).sum() == 2
    assert load(scan(9)).e_x[0, 0, -1] == 1


@pytest.mark.parametrize(
    "captions",
    [
        ("IF bandwidth", "1 kHz"),
        ("[Receiver IF]", "Frequency: 20 MHz"),
        ("# LO settings:", "# Frequency = 980 MHz"),
        ("Minimum sphere", "Radius: 100 mm"),
        ("AUT dimensions,,,", "Radius (mm),100"),
    ],
)
def test_the_line_above_qualifies_a_caption(captions, load):
    samples = load(text(*captions, TITLES, block(1)))
    assert np.isnan(samples.frequency).all() and samples.radius is None
    assert load(text(*captions, "Frequency: 1 GHz", TITLES, block(1))).frequency == [1e9]


def test_other_lines_above_leave_a_caption_alone(load):
    captions = "Reference antenna", "Frequency: 1 GHz", "Probe: horn antenna", "Radius: 2 m"
    with pytest.warns(InputWarning, match="line 4 states a radius 2 m, .* near field"):
        samples = load(text(*captions, TITLES, block(1)))
    assert samples.frequency == [1e9] and samples.radius == 2


@pytest.mark.parametrize(
    ("captions", "options"),
    [
        (["Radius: 2 m"], {"radius": 2.0}),
        (["Scan radius: 2 m"], {}),
        (["Spherical near-field scan", "Radius (mm),2000"], {}),
    ],
)
def test_a_radius_that_is_plainly_the_scans_draws_no_warning(captions, options, load):
    assert load(text(*captions, TITLES, block(1)), **options).radius == 2


def test_the_remedy_for_a_bare_radius_gives_a_far_field(load):
    with pytest.warns(InputWarning, match="caption states a radius of 0.1 m"):
        assert load(text("Radius: 0.1 m", TITLES, block(1)), radius=np.inf).radius is None


@pytest.mark.parametrize("factor", ["exp(-iwt)", "e^{-j\\omega t}", "exp(-i*w*t)", "e^-jωt"])
def test_a_caption_with_the_other_time_factor_names_the_option(factor, load):
    table = f"Time convention: {factor}\n{long_form()}"
    with pytest.warns(InputWarning, match="line 1 names the time factor.*conjugate"):
        plain = load(table)
    np.testing.assert_allclose(load(table, conjugate=True).e_phi, plain.e_phi.conj())
    assert misfit(load(table.replace("-", "+", 1)), dipole_grid()) < 1e-9


def test_numbered_cuts(load):
    table = cuts(lambda f, p: f"Cut {p // 45 + 1}: Phi = {p} deg, CW frequency {f} GHz")
    assert misfit(load(table), dipole_grid()) < 1e-9


def test_titles_of_scripts_and_radios(load):
    samples = load(text("Theta,Phi,RSSI_dBm_2p45GHz,RSSI_dBm_5GHz", "10,0,-40,-60", "20,0,-41,-61"))
    assert samples.frequency.tolist() == [2.45e9, 5e9]
    np.testing.assert_allclose(samples.e_theta[:, 0, 0], [1e-2, 1e-3])


def test_a_missing_coordinate_names_the_titles_that_were_not_used(load):
    with pytest.raises(InputError, match=r"no x .*'X \(steps\)'"):
        load(text("X (steps),Y (mm),Ex (dB),Phase (deg)", "0,0,-3,10", "1,0,-4,20"))


def test_an_adapter_says_that_levels_lack_a_phase(load):
    levels = load(long_form(lambda t, p, f: at(t, p, f)[:1], "Gain (dBi)"))
    with pytest.warns(ff.FieldfoldWarning):
        model = ff.compress(levels, "-20dB")
    with pytest.raises(InputError, match="no phase"):
        quadriga_arrayant(model, "1GHz")
