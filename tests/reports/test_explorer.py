"""What the report shows under the pointer and saves as CSV, in absolute level and phase."""

import io
import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from lossy_dipoles import DIPOLES, FIRST, array_samples, model_of
from reports.test_page import HOSTILE, text, visit

import fieldfold as ff
from benchmarks.accuracy.level_models import without_phase
from benchmarks.cases.dipoles import cloud, grid
from benchmarks.cases.targets import Scatterers, whole_sphere
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.polarisation import direction_angles

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::fieldfold.FieldfoldWarning")]

GOLDEN = Path(__file__).parents[1] / "model" / "golden"
TYPED = 2.3456789e9
"""No data and no stop of a slider lie at this frequency."""
NUMBER = r"-?\d+\.?\d*"


def choose(browser, prefix="", **values):
    """Set menus and boxes, and let the page redraw once for each."""
    browser.execute_script(
        "for (const [name, value] of arguments[1]) {"
        "const node = document.getElementById(arguments[0] + name);"
        "node.value = value; node.dispatchEvent(new Event('change')) }",
        prefix,
        list(values.items()),
    )


def opened(browser, tmp_path, source, **options):
    """A narrow page draws fewer pixels, which is quicker."""
    ff.report(source, tmp_path / "r.html", **options)
    visit(browser, tmp_path / "r.html", width=360)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 360


def saved(browser, tmp_path, prefix=""):
    """The columns of the first cut's table, and what fieldfold reads from it without a warning."""
    table = browser.execute_script(
        "let table; window.save = (text) => { table = text };"
        "document.querySelector(arguments[0]).click(); return table",
        f"#{prefix}cuts button",
    )
    assert browser.get_log("browser") == []
    (tmp_path / "cut.csv").write_text(table)
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", ".*one polarisation")
        samples = ff.read(tmp_path / "cut.csv")
    return np.genfromtxt(io.StringIO(table), delimiter=",", names=True), samples


def angles_of(columns):
    return np.radians(columns["theta_deg"]), np.radians(columns["phi_deg"])


def assert_field(samples, truth, tolerance):
    got, wanted = (np.array([each.e_theta, each.e_phi]) for each in (samples, truth))
    assert np.isfinite(got).sum() > 100
    assert np.nanmax(abs(got - wanted)) < tolerance * np.nanmax(abs(wanted))


def point_at(browser, selector, across, down):
    """Move the mouse to these shares of an element's width and height."""
    x, y = browser.execute_script(
        "const node = document.querySelector(arguments[0]); node.scrollIntoView({block: 'center'});"
        "const box = node.getBoundingClientRect();"
        "return [box.left + arguments[1] * box.width, box.top + arguments[2] * box.height]",
        selector,
        across,
        down,
    )
    browser.execute_cdp_cmd("Input.dispatchMouseEvent", {"type": "mouseMoved", "x": x, "y": y})


def reading(browser, selector):
    """Theta and phi in radians, and the values, of a readout."""
    words = text(browser, selector)
    direction = re.search(rf"Theta ({NUMBER})°, phi ({NUMBER})°", words).groups()
    return *np.radians(np.array(direction, float)), [
        float(value) for value in re.findall(rf"({NUMBER}) (?:dB|deg)", words)
    ]


def polarised(pair, phi):
    x, y = (
        pair[0] * np.cos(phi) - pair[1] * np.sin(phi),
        pair[0] * np.sin(phi) + pair[1] * np.cos(phi),
    )
    hands = {"rhcp": (x + 1j * y) / np.sqrt(2), "lhcp": (x - 1j * y) / np.sqrt(2)}
    return {"theta": pair[0], "phi": pair[1], "x": x, "y": y} | hands


def db(values):
    return 20 * np.log10(abs(values))


@pytest.fixture(scope="module")
def dipole_page(tmp_path_factory):
    path = tmp_path_factory.mktemp("dipole") / "r.html"
    ff.report(model_of(FIRST), path, frequency=[2e9, 2.5e9, 3e9], title="=1+1," + HOSTILE)
    return path


def test_every_quantity_at_a_typed_frequency_is_that_of_the_closed_form(
    browser, dipole_page, tmp_path
):
    visit(browser, dipole_page, width=360)
    choose(browser, typed="2345.6789 MHz", plane="plane", angle=33.3)
    assert text(browser, "#place") == "2.3456789 GHz"
    assert "those at 2.5 GHz" in text(browser, "#tiles-place")
    for quantity, normalisation, pair in (
        ("directivity", "directivity", ("theta", "phi")),
        ("gain", "gain", ("y", "x")),
        ("realised_gain", "realised", ("lhcp", "rhcp")),
    ):
        choose(browser, quantity=quantity, component=pair[0])
        columns, samples = saved(browser, tmp_path)
        theta, phi = angles_of(columns)
        assert (theta.min(), len(theta), set(columns["phi_deg"])) == (-np.pi, 720, {33.3})
        root = FIRST.root_gain(TYPED, theta, phi, normalisation)
        assert columns[f"{quantity}_dbi"] == pytest.approx(db(np.hypot(*abs(root))), abs=0.004)
        for name in pair:
            level = 10 ** (columns[f"{quantity}_{name}_dbi"] / 20)
            assert level == pytest.approx(abs(polarised(root, phi)[name]), abs=5e-4)
        assert_field(samples, model_of(FIRST).evaluate(like=samples), 1e-7)
    assert samples.powers.incident == pytest.approx(FIRST.samples(TYPED).powers.incident, rel=1e-3)

    choose(browser, plane="cone", angle=71, quantity="phase")
    columns, _ = saved(browser, tmp_path)
    theta, phi = angles_of(columns)
    assert (set(columns["theta_deg"]), len(phi)) == ({71}, 720)
    parts = polarised(FIRST.root_gain(TYPED, theta, phi), phi)
    for name in ("lhcp", "rhcp"):
        found = abs(parts[name]) * np.exp(1j * np.radians(columns[f"phase_{name}_deg"]))
        assert found == pytest.approx(parts[name], abs=5e-4)
    choose(browser, quantity="axial_ratio")
    right, left = abs(parts["rhcp"]), abs(parts["lhcp"])
    minor = 10 ** (-saved(browser, tmp_path)[0]["axial_ratio_db"] / 20)
    assert minor == pytest.approx(abs(right - left) / (right + left), abs=5e-4)


def test_the_pointer_and_the_keyboard_read_values(browser, dipole_page):
    from selenium.webdriver import Keys

    visit(browser, dipole_page, width=500)
    choose(browser, component="theta", plane="plane", angle=40)

    def checked(selector):
        theta, phi, values = reading(browser, selector)
        assert values == pytest.approx(
            db(FIRST.root_gain(2.5e9, theta, phi, "directivity")), abs=0.011
        )
        return np.degrees([theta, phi])

    # The middle of the 3-D view is the direction that faces the reader.
    point_at(browser, "#surface", 0.5, 0.47)
    turn = browser.execute_script("return explorer.surface.turn")
    facing = np.degrees([np.pi / 2 - turn["elevation"], turn["azimuth"]]) % 360
    assert checked("#surface-readout") == pytest.approx(facing, abs=3)
    for chart, tick, axis in (("#cuts", "120", 0), ("#map", "180", 1)):
        share = browser.execute_script(
            "const svg = document.querySelector(arguments[0] + ' svg');"
            "const tick = [...svg.children].find((node) => node.textContent === arguments[1]);"
            "return tick.getAttribute('x') / svg.viewBox.baseVal.width",
            chart,
            tick,
        )
        point_at(browser, f"{chart} svg", share, 0.3)
        assert checked(f"{chart} .readout")[axis] == pytest.approx(float(tick), abs=1.5)
    browser.find_element("css selector", "#cuts svg").send_keys(Keys.HOME, Keys.RIGHT * 3)
    assert checked("#cuts .readout") == pytest.approx([-178.5, 40])
    browser.find_element("css selector", "#map svg").send_keys(
        Keys.HOME, Keys.RIGHT * 5, Keys.ENTER
    )
    assert f"Plane of phi = {checked('#map .readout')[1]:g} deg" in text(browser, "#cuts")
    browser.find_element("css selector", "#trends svg").send_keys(Keys.END, Keys.ENTER)
    assert text(browser, "#trends .readout") == "3 GHz: directivity 1.761 dBi"
    assert text(browser, "#place") == "3 GHz"
    assert browser.get_log("browser") == []


def test_bad_input_is_refused_and_a_cut_is_saved_under_a_safe_name(browser, dipole_page, tmp_path):
    from selenium.webdriver import Keys
    from selenium.webdriver.support.wait import WebDriverWait

    visit(browser, dipole_page, width=360)
    browser.find_element("id", "typed").send_keys("2.2", Keys.ENTER)
    for typed, message in (
        ("2.2 MHz", "2.2 MHz is outside the band, which runs from 2 GHz to 3 GHz"),
        ("2,400 MHz", "not a frequency"),
        ("<b>", "not a frequency"),
    ):
        choose(browser, typed=typed)
        assert message in text(browser, "#answer") and text(browser, "#place") == "2.2 GHz"
    choose(browser, plane="cone", angle=181)
    assert text(browser, "#cuts") == "Theta must be a number from 0 to 180 degrees."
    choose(browser, angle=20)
    download = {"behavior": "allow", "downloadPath": str(tmp_path)}
    browser.execute_cdp_cmd("Browser.setDownloadBehavior", download)
    browser.find_element("css selector", "#cuts button").send_keys(Keys.ENTER)
    (path,) = WebDriverWait(browser, 60, 0.02).until(lambda _: list(tmp_path.glob("*.csv")))
    assert re.fullmatch(r"1_1_[\w.-]+_2\.2GHz_theta_20\.csv", path.name)
    titles, *rows = path.read_text().splitlines()
    assert re.fullmatch(r"[a-z_,]+", titles) and re.fullmatch(r"[-+\d.,e]+", "".join(rows))
    assert ff.read(path).frequency == [2.2e9]


@pytest.mark.parametrize("name", ["v1_near", "v1_loewner", "v1_errors"])
def test_each_code_of_a_model_is_followed_between_its_frequencies(browser, tmp_path, name):
    """A partial near field with drift, a thresholded sweep, and one polarisation over ground."""
    model = ff.load(GOLDEN / f"{name}.fold")
    opened(browser, tmp_path, model, frequency=2.1e9)
    choose(browser, typed=f"{TYPED}", plane="plane", angle=-20)
    columns, samples = saved(browser, tmp_path)
    assert_field(samples, model.evaluate(like=samples), 4e-4 if name == "v1_loewner" else 1e-7)
    reach = {"v1_near": 120, "v1_loewner": 180, "v1_errors": 90}[name]
    assert columns["theta_deg"].min() == -reach
    assert ("e_phi_re" in columns.dtype.names) == (name != "v1_errors")


@pytest.mark.parametrize("is_backward", [False, True])
def test_the_cuts_through_the_peak_have_its_co_and_cross_polar_parts(
    browser, tmp_path, is_backward
):
    turn = np.diag([1, -1, -1]) if is_backward else np.eye(3)
    source = ff.Dipoles([0.01, 0.02, 0], turn @ [1, 0.3 + 0.1j, 0], turn @ [-80, 377, 0])
    opened(browser, tmp_path, source.sample(2e9, *grid(10)), co_polar="x")
    columns, samples = saved(browser, tmp_path)
    theta, phi = angles_of(columns)
    # Ludwig-3 is taken about the beam's own axis, so the truth is that of the antenna turned back.
    upright = direction_angles(unit_vectors(theta, phi)[0] @ turn)
    truth = ff.Dipoles(turn @ [0.01, 0.02, 0], [1, 0.3 + 0.1j, 0], [-80, 377, 0])
    truth = truth.sample(2e9, *upright, grid=False)
    parts, is_front = polarised([truth.e_theta[0], truth.e_phi[0]], upright[1]), upright[0] < 2
    total = np.hypot(abs(parts["x"]), abs(parts["y"]))
    for role, name in (("co", "x"), ("cross", "y")):
        share = 10 ** ((columns[f"directivity_{role}_dbi"] - columns["directivity_dbi"]) / 20)
        assert share[is_front] == pytest.approx((abs(parts[name]) / total)[is_front], abs=2e-3)
    assert columns["from_peak_deg"][columns["directivity_dbi"].argmax()] == pytest.approx(0, abs=2)
    assert samples.e_theta.size >= 720


def test_samples_on_part_of_the_sphere_show_only_what_they_hold(browser, tmp_path):
    source, (theta, phi) = cloud(radius=0.05), grid(1.5)
    opened(browser, tmp_path, source.sample([2e9, 3e9], theta[:61], phi))
    choose(browser, typed="2.2GHz", plane="plane", angle=12.3)
    assert "no data at 2.2 GHz, so it shows the nearest: 2 GHz" in text(browser, "#answer")
    columns, samples = saved(browser, tmp_path)
    assert columns["theta_deg"][[0, -1]].tolist() == [-90, 90]
    assert_field(samples, source.sample(2e9, samples.theta, samples.phi), 1e-3)
    assert "Directivity" not in text(browser, "#quantity")
    choose(browser, plane="cone", angle=120)
    assert "does not lie in the data" in text(browser, "#cuts")


def test_a_beam_on_a_grid_in_u_and_v_is_cut_in_any_plane(browser, tmp_path):
    u, v = (each.ravel() for each in np.meshgrid(*[np.linspace(-0.3, 0.3, 21)] * 2))
    source = cloud(radius=0.1)
    directions = np.arcsin(np.hypot(u, v)), np.arctan2(v, u)
    opened(browser, tmp_path, source.sample(3e9, *directions, grid=False))
    choose(browser, plane="plane", angle=30)
    samples = saved(browser, tmp_path)[1]
    assert samples.theta_deg.max() == pytest.approx(
        np.degrees(np.arcsin(0.3 / np.cos(np.pi / 6))), abs=0.1
    )
    truth = source.sample(3e9, samples.theta, samples.phi)
    assert samples.e_phi == pytest.approx(truth.e_phi, abs=1e-3 * abs(truth.e_phi).max())


def test_a_model_with_no_phase_offers_only_levels(browser, tmp_path):
    band = np.linspace(2e9, 2.4e9, 5)
    model = ff.compress(without_phase(FIRST.samples(band)), "-60dB")
    opened(browser, tmp_path, model, frequency=2e9)
    choose(browser, typed=f"{TYPED}", plane="plane", angle=77)
    assert not re.search(
        "Phase|Axial|RHCP", text(browser, "#quantity") + text(browser, "#component")
    )
    columns, samples = saved(browser, tmp_path)
    levels = model.evaluate(TYPED, *angles_of(columns), grid=False)
    assert columns["e_phi_mag"] == pytest.approx(abs(levels.e_phi[0]), abs=5e-4)
    assert not samples.quantity.has_phase
    for name, normalisation in (("directivity", "directivity"), ("realised_gain", "realised")):
        root = FIRST.root_gain(TYPED, *angles_of(columns), normalisation)
        assert columns[f"{name}_dbi"] == pytest.approx(db(np.hypot(*abs(root))), abs=0.03)


@pytest.mark.parametrize("is_model", [False, True])
def test_missing_levels_are_gaps_in_a_cut(browser, tmp_path, is_model):
    exact = without_phase(cloud().sample(2e9, *grid(5)))
    gaps = np.ones(exact.e_theta.shape)
    gaps[:, 6, 0] = gaps[:, 20:24, :3] = gaps[:, 20:24, -3:] = np.nan
    source = replace(exact, e_theta=exact.e_theta * gaps, e_phi=exact.e_phi * gaps)
    opened(browser, tmp_path, ff.compress(source, "-60dB") if is_model else source)
    choose(browser, plane="plane", angle=0)
    columns, _ = saved(browser, tmp_path)
    drawn = columns[np.isfinite(columns["e_phi_mag"])]
    theta = drawn["theta_deg"][drawn["phi_deg"] == 0]
    assert not ((abs(theta - 30) < 4) | (abs(theta - 107.5) < 11)).any() and len(drawn) > 100
    truth = cloud().sample(2e9, *angles_of(drawn), grid=False)
    assert abs(drawn["e_phi_mag"] - abs(truth.e_phi[0])).max() < 0.05 * abs(truth.e_phi).max()


@pytest.mark.parametrize("has_phase", [True, False])
def test_a_model_too_large_for_a_page_is_kept_at_the_stops(
    browser, tmp_path, monkeypatch, has_phase
):
    samples = FIRST.samples(np.linspace(2e9, 2.4e9, 5))
    model = ff.compress(samples if has_phase else without_phase(samples), "-60dB")
    monkeypatch.setattr("fieldfold.reports.model_band.MAX_NUMBERS", 1)
    opened(browser, tmp_path, model)
    assert re.search(r'"band": ?null', (tmp_path / "r.html").read_text(encoding="utf-8"))
    choose(browser, plane="plane", angle=77)
    _, cut = saved(browser, tmp_path)
    assert_field(cut, model.evaluate(like=cut), 5e-3)
    assert cut.frequency == pytest.approx(2.2e9)


def test_both_parts_of_an_arrays_page_give_a_beam(browser, tmp_path):
    weights, band = np.array([1, 0.5j, -0.7]), np.linspace(2e9, 2.4e9, 9)
    model = ff.compress(array_samples(band).map_ports(lambda port: port, network=None), "-70dB")
    opened(browser, tmp_path, model, weights=weights, frequency=2.2e9)
    choose(browser, typed=f"{TYPED}")
    choose(browser, "array-", choice=1, plane="cone", angle=50)
    for prefix, hertz, driven in (("", TYPED, weights), ("array-", 2.2e9, np.eye(3)[1])):
        columns, _ = saved(browser, tmp_path, prefix)
        fields = [
            ff.Dipoles(each.position, 1e-3 * np.array(each.moment)).sample(
                hertz, *angles_of(columns), grid=False
            )
            for each in DIPOLES.values()
        ]
        wanted = driven @ np.array([each.e_theta[0] for each in fields])
        got = columns["e_theta_re"] + 1j * columns["e_theta_im"]
        assert got == pytest.approx(wanted, abs=3e-3 * abs(wanted).max())
    root = DIPOLES["B"].root_gain(2.2e9, *angles_of(columns))
    assert columns["realised_gain_dbi"] == pytest.approx(db(np.hypot(*abs(root))), abs=0.03)


@pytest.mark.parametrize(
    ("name", "entry", "cut"),
    [
        ("t_matrix", "lr", {"plane": "plane", "angle": 21}),
        ("sector", "pt", {"plane": "cone", "angle": 71.3}),
    ],
)
def test_a_targets_cuts_are_those_of_its_model(browser, tmp_path, name, entry, cut):
    model = ff.load(GOLDEN / f"v2_{name}.fold")
    opened(browser, tmp_path, model)
    choose(browser, typed="151.234 MHz", component=entry, **cut)
    columns, samples = saved(browser, tmp_path)
    truth = model.evaluate(like=samples).scattering
    assert len(columns) > 100 and samples.frequency == [151.234e6]
    assert np.nanmax(abs(samples.scattering - truth)) < 3e-3 * np.nanmax(abs(truth))
    point_at(browser, "#cuts svg", 0.7, 0.5)
    theta, phi, values = reading(browser, "#cuts .readout")
    levels = model.evaluate(151.234e6, theta, phi, basis=samples.basis).rcs_dbsm
    assert values[0] == pytest.approx(levels[0, 1, 0].item(), abs=0.05)


def test_a_targets_samples_are_shown_only_where_they_lie(browser, tmp_path):
    band, target = np.linspace(140e6, 160e6, 6), Scatterers.random(3, radius=0.4, skew=0.1)
    samples = target.monostatic(band, *whole_sphere(20))
    opened(browser, tmp_path, samples, frequency=band[1])
    choose(browser, plane="cone", angle=65)
    assert "Cone of theta = 60 deg, the nearest in the data" in text(browser, "#cuts")
    cut = saved(browser, tmp_path)[1].scattering[0, :, :, 0]
    assert cut == pytest.approx(samples.scattering[1, :, :, 3], abs=1e-3 * abs(cut).max())
    point_at(browser, "#cards svg", 0.99, 0.5)
    ring = np.degrees(samples.theta).round().tolist().index(80)
    assert "θ = 80°, φ = 0°" in text(browser, "#cards figcaption")
    words = text(browser, "#cards .readout")
    assert words.startswith("Frequency 160 MHz")
    levels = [float(each) for each in re.findall(rf"({NUMBER}) dBsm", words)]
    assert levels == pytest.approx(samples.rcs_dbsm[-1, :, :, ring, 0].ravel(), abs=0.006)


def test_the_map_of_the_sources_is_brightest_at_the_stronger_dipole(browser, tmp_path):
    opened(browser, tmp_path, GOLDEN / "v1_sources.fold", frequency=2e9)
    assert "not the true currents" in text(browser, "#cards")
    shares = browser.execute_script(
        "const svg = document.querySelector('#cards svg'), box = svg.querySelector('svg');"
        "const [cx, cy, r] = ['cx', 'cy', 'r'].map((a) => Number(box.firstChild.getAttribute(a)));"
        "const { width, height } = svg.viewBox.baseVal, unit = r / arguments[0];"
        "return [(box.x.baseVal.value + cx + 0.08 * unit) / width,"
        "(box.y.baseVal.value + cy + 0.03 * unit) / height]",
        ff.load(GOLDEN / "v1_sources.fold").minimum_radius,
    )
    point_at(browser, "#cards svg", *shares)
    x, y, level = map(float, re.findall(NUMBER, text(browser, "#cards .readout")))
    assert (x, y) == pytest.approx((0.08, -0.03), abs=0.003) and level > -1
    assert browser.get_log("browser") == []
