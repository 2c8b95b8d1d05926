"""The part of a report that picks a port or steers, in a browser, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from reports.test_page import HOSTILE, drawn_curve, text, visit

import fieldfold as ff
from benchmarks.cases.coupled_dipoles import INCIDENT_W, crossed
from fieldfold.fields.constants import IMPEDANCE, WAVENUMBER_PER_HERTZ
from fieldfold.fields.directions import unit_vectors

pytestmark = pytest.mark.slow

ARRAY, BAND = crossed(3), np.linspace(280e6, 320e6, 5)
SAMPLES = ARRAY.sample(BAND, np.radians(np.arange(0, 91, 10)), np.radians(np.arange(0, 360, 10)))


def steered(taper, hertz, *degrees):
    path = ARRAY.positions @ unit_vectors(*np.radians(degrees))[0]
    return taper * np.exp(-1j * WAVENUMBER_PER_HERTZ * hertz * path)


def gain(weights, hertz, theta, phi):
    fields = ARRAY.fields(hertz, np.radians(np.atleast_1d(theta)), np.radians([phi]))[..., 0]
    power = np.sum(abs(np.tensordot(fields, weights, (1, 0))) ** 2, axis=0)
    return 10 * np.log10(2 * np.pi * power / (IMPEDANCE * INCIDENT_W * sum(abs(weights) ** 2)))


def choose(browser, **values):
    for name, value in values.items():
        browser.execute_script(
            "const node = document.getElementById('array-' + arguments[0]);"
            "node.value = arguments[1]; node.dispatchEvent(new Event('change'))",
            name,
            value,
        )


def shown(browser, key):
    return float(text(browser, f"#array-{key}"))


@pytest.mark.parametrize("as_model", [True, False])
def test_the_page_steers_and_picks_ports(browser, tmp_path, as_model):
    taper = np.array([1, 1j, 0.5, 0.5j, 0.8, -0.8j])
    source = ff.compress(SAMPLES, "-55dB") if as_model else SAMPLES
    ff.report(source, tmp_path / "a.html", weights=taper, steer="30,120")
    visit(browser, tmp_path / "a.html")
    weights = steered(taper, 300e6, 30, 120)
    assert shown(browser, "gain") == pytest.approx(gain(weights, 300e6, 30, 120)[0], abs=0.1)
    assert "steered to theta 30 deg, phi 120 deg" in text(browser, "#array-subject")

    choose(browser, choice="feed 1", frequency=4, theta=50, phi=200)
    taper[::2] = 0
    weights = steered(taper, 320e6, 50, 200)
    loss = gain(steered(taper, 320e6, 0, 0), 320e6, 0, 0) - gain(weights, 320e6, 50, 200)
    assert shown(browser, "loss") == pytest.approx(loss[0], abs=0.15)
    active = abs((ARRAY.s([320e6])[0] @ weights)[1::2] / weights[1::2]).max()
    assert shown(browser, "reflection") == pytest.approx(20 * np.log10(active), abs=0.1)
    angles, levels = drawn_curve(browser, "#array-cuts")
    exact = gain(weights, 320e6, angles, 200)
    assert np.ptp(angles) > 150 and abs(levels - exact)[exact > exact.max() - 10].max() < 0.3

    browser.find_elements("css selector", "#array-layout circle")[2].click()
    assert shown(browser, "gain") == pytest.approx(gain(np.eye(6)[2], 320e6, 50, 200)[0], abs=0.1)
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert browser.get_log("browser") == []


def test_a_ports_name_stays_text_and_a_narrow_screen_holds_the_page(browser, tmp_path):
    bare = SAMPLES.at_frequencies([2]).map_ports(
        lambda port: replace(port, powers=None), port=(HOSTILE, *"BCDEF"), network=None
    )
    ff.report(bare, tmp_path / "a.html", title="An array")
    visit(browser, tmp_path / "a.html", width=380)
    assert text(browser, "#array-subject") == f"In full: port {HOSTILE}"
    assert text(browser, "#array-choice option:checked") == f"Port {HOSTILE}"
    assert "Relative level" in text(browser, "#array-tiles")
    assert browser.title == "An array" and browser.get_log("browser") == []
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 380
