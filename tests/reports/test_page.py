"""The report, in a browser and as a file."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.dipoles import grid, noisy
from benchmarks.cases.low_lobes import panel
from fieldfold.fields.constants import IMPEDANCE, WAVENUMBER_PER_HERTZ
from fieldfold.fields.coverage import NOTHING, Coverage

pytestmark = pytest.mark.slow

BAND = np.linspace(1e9, 3e9, 9)
PAIR = ff.Dipoles([[-0.04, 0, 0], [0.04, 0, 0]], [1, 0, 0], [0, IMPEDANCE, 0])
HOSTILE = "</script><script>document.title='run'</script><img src=x> \"a\" 'b' &amp; <!-- {{data}}"

PAINTED = """
const canvas = document.getElementById("surface");
const above = Math.floor(canvas.height * 0.85);
const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, above).data;
let [count, x, y] = [0, 0, 0];
for (let i = 0; i < pixels.length / 4; i++) {
  const [red, green, blue, alpha] = pixels.subarray(4 * i, 4 * i + 4);
  if (alpha > 200 && Math.max(red, green, blue) - Math.min(red, green, blue) > 50) {
    [count, x, y] = [count + 1, x + i % canvas.width, y + Math.floor(i / canvas.width)];
  }
}
return [count / canvas.width ** 2, x / count / canvas.width, y / count / canvas.width];
"""


def e_plane(hertz, angle):
    """The pair's field in the plane of its axis, relative to the peak."""
    phase = WAVENUMBER_PER_HERTZ * hertz * 0.04 * np.sin(angle)
    return abs(np.cos(phase)) * (1 + np.cos(angle)) / 2


def visit(browser, path, width=1200):
    from selenium.webdriver.support.wait import WebDriverWait

    metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.get(path.as_uri())
    ready = "return document.body.dataset.ready"
    WebDriverWait(browser, 60, 0.02).until(lambda _: browser.execute_script(ready))


def text(browser, selector):
    return browser.find_element("css selector", selector).get_attribute("textContent")


def repainted(browser):
    browser.execute_async_script("requestAnimationFrame(() => requestAnimationFrame(arguments[0]))")
    return browser.execute_script(PAINTED)


def drawn_curve(browser, figure, style=""):
    """The first curve of a chart, read off the page by its own tick labels."""
    labels = browser.execute_script(
        "return [...document.querySelectorAll(arguments[0] + ' text[x]')].map((node) =>"
        "[node.textContent, ...['x', 'y', 'text-anchor'].map((a) => node.getAttribute(a))])",
        figure,
    )
    ticks = {"middle": [], "end": []}
    for words, x, y, anchor in labels:
        if re.fullmatch(r"-?[\d.]+", words := words.replace("\N{MINUS SIGN}", "-")):
            ticks[anchor].append((float(x) if anchor == "middle" else float(y) - 4, float(words)))
    path = browser.find_element("css selector", f"{figure} .curve{style}").get_attribute("d")
    points = np.array(re.findall(r"[ML]([\d.]+) ([\d.]+)", path), float).T
    scales = (np.polyfit(*np.transpose(pairs), 1) for pairs in ticks.values())
    return [np.polyval(scale, values) for scale, values in zip(scales, points, strict=True)]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder, samples = tmp_path_factory.mktemp("report"), PAIR.sample(BAND, *grid(10))
    model = ff.compress(PAIR.sample(np.linspace(1e9, 3e9, 17), *grid(10)), 1e-3)
    model.save(folder / "pair.fold")
    figures = ff.report(folder / "pair.fold", folder / "r.html", frequency=BAND, reference=samples)
    return folder / "r.html", figures, ff.compare(model, samples)


def test_the_slider_changes_the_figures_the_cuts_and_the_surface(browser, made):
    from selenium.webdriver import Keys

    path, figures, _ = made
    visit(browser, path)
    areas = []
    for key, index, place in (
        (Keys.HOME, 0, "1 GHz"),
        (Keys.RIGHT, 1, "1.25 GHz"),
        (Keys.END, 8, "3 GHz"),
    ):
        browser.find_element("id", "frequency").send_keys(key)
        assert text(browser, "#place") == place
        top = float(text(browser, "#directivity_dbi"))
        assert top == pytest.approx(figures.directivity_dbi[index], abs=0.006)
        half = np.radians(float(text(browser, "#beamwidth_e_deg"))) / 2
        assert e_plane(BAND[index], half) ** 2 == pytest.approx(0.5, abs=0.002)
        angles, levels = drawn_curve(browser, "#cuts figure:first-child")
        assert len(angles) > 200
        truth = e_plane(BAND[index], np.radians(angles))
        assert 10 ** ((levels - top) / 20) == pytest.approx(truth, abs=0.012)
        area, _, height = repainted(browser)
        assert height < 0.45  # the beam points up
        areas.append(area)
    assert min(areas) > 0.05
    assert len(set(areas)) == 3
    assert browser.get_log("browser") == []


def test_the_surface_turns_and_the_menus_redraw(browser, made):
    from selenium.webdriver import ActionChains, Keys
    from selenium.webdriver.support.select import Select

    visit(browser, made[0])
    canvas, first = browser.find_element("id", "surface"), repainted(browser)
    ActionChains(browser, duration=0).drag_and_drop_by_offset(canvas, 0, 150).perform()
    assert repainted(browser)[2] > first[2] + 0.05  # seen from above, the beam is in the middle
    ActionChains(browser, duration=0).double_click(canvas).perform()
    assert repainted(browser) == first
    canvas.send_keys(Keys.LEFT * 4)
    turned = repainted(browser)
    assert turned != first
    Select(browser.find_element("id", "range")).select_by_value("20")
    assert repainted(browser)[0] < 0.9 * turned[0]
    Select(browser.find_element("id", "span")).select_by_value("polar")
    assert "rings: Directivity (dBi)" in text(browser, "#cuts")
    assert browser.get_log("browser") == []


def test_the_charts_show_the_figures_and_the_error_over_frequency(browser, made):
    path, figures, comparison = made
    visit(browser, path)
    for chart, values in (
        ("#trends figure:first-child", figures.directivity_dbi),
        ("#accuracy figure", 20 * np.log10(comparison.errors)),
    ):
        frequency, drawn = drawn_curve(browser, chart)
        assert frequency == pytest.approx(BAND / 1e9, abs=0.002)
        assert drawn == pytest.approx(values, abs=0.03)
        assert "Frequency (GHz)" in text(browser, chart)
    assert "in every direction, at radii from" in text(browser, "#facts")
    assert "-60.0 dB" in text(browser, "#facts")


def test_a_narrow_screen_needs_no_sideways_scrolling(browser, tmp_path):
    cut = PAIR.sample(BAND[:2], grid(5)[0], np.array([0, np.pi]))
    ff.report(replace(cut, frequency=[np.nan] * 2), tmp_path / "r.html", title="long" * 40)
    visit(browser, tmp_path / "r.html", width=340)
    root = "document.documentElement"
    assert browser.execute_script(f"return {root}.scrollWidth <= {root}.clientWidth")
    assert text(browser, "#place") == "pattern 2"
    assert "cuts do not tell the power" in text(browser, "#remarks")
    assert len(browser.find_elements("css selector", "#cuts figure")) == 1
    assert repainted(browser)[0] > 0.002
    assert browser.get_log("browser") == []


def test_names_and_comments_stay_text(browser, tmp_path):
    name = "<img src=x onerror=alert(1)>\"'&lt;{{style}}.fold"
    samples = replace(PAIR.sample(2e9, *grid(10)), source=HOSTILE, notes=(HOSTILE,))
    ff.compress(samples).save(tmp_path / name)
    for source, title in ((tmp_path / name, name), (samples, HOSTILE)):
        ff.report(source, tmp_path / "r.html")
        visit(browser, tmp_path / "r.html")
        assert browser.title == text(browser, "h1") == title
        assert HOSTILE in text(browser, "#facts")
        assert browser.execute_script(
            "return [document.scripts.length, document.images.length]"
        ) == [2, 0]
        assert browser.get_log("browser") == []


def test_a_frequency_with_no_field_says_so(browser, tmp_path):
    samples = PAIR.sample(BAND[:2], *grid(10))
    samples.e_theta[1] = samples.e_phi[1] = 0
    ff.report(samples, tmp_path / "r.html")
    visit(browser, tmp_path / "r.html")
    assert "no pattern" in text(browser, "#alert")
    assert "the field is zero" in text(browser, "#remarks")
    assert browser.get_log("browser") == []


def test_the_page_is_small_and_refers_to_nothing_else(made):
    page = made[0].read_text(encoding="utf-8")
    assert len(page) < 100_000
    assert not re.search(r"\b(src|href)=|url\(|@import", page.partition('<script id="data"')[0])
    assert re.findall(r"https?://[^\"]+", page) == ["http://www.w3.org/2000/svg"]
    assert str(made[0].parent) not in page


def test_the_command_writes_whole_pages_and_replaces_only_with_force(command, made, tmp_path):
    model, page = made[0].with_name("pair.fold"), tmp_path / "r.html"
    words = "report", model, "-o", page, "--frequency", "1.7GHz", "--co-polar", "y"
    status, out, _ = command(*words, "--json")
    facts = json.loads(out)
    assert (status, facts["bytes"], facts["figures"]["co_polar"]) == (0, page.stat().st_size, ["y"])
    assert "--force" in command(*words)[2]
    assert command(*words, "--force")[0] == 0
    assert "must end in .html" in command("report", model, "-o", tmp_path / "r.pdf")[2]
    status, _, err = command("report", model, "-o", tmp_path / "s.html", "--frequency", "9GHz")
    assert status == 2 and "outside the model's band" in err
    assert [path.name for path in tmp_path.iterdir()] == ["r.html"]


def test_the_demo_leaves_a_model_a_picture_and_a_page(tmp_path):
    files = {path.suffix: path.read_bytes() for path in ff.demo(tmp_path).files}
    assert list(files) == [".npz", ".fold", ".png", ".html"]
    assert files[".png"].startswith(b"\x89PNG")
    assert b"<h1>yagi.fold</h1>" in files[".html"]
    # The Yagi is linear, so any axial ratio of its model is only the model's error.
    assert b"There is no axial ratio curve" in files[".html"]
    assert b"Axial ratio (dB)" not in files[".html"]


def test_bounds_are_marked_and_no_line_runs_through_them(browser, tmp_path):
    minor = np.array([0.3, 0.2, 0.1, 1e-4, 1e-4])
    along, across = (
        panel(1, electric=axis, back=0.2).sample(BAND[:5], *grid(15)) for axis in np.eye(3)[:2]
    )
    parts = {
        name: values + 1j * minor[:, None, None] * across.components[name]
        for name, values in along.components.items()
    }
    ff.report(noisy(replace(along, **parts), -50), tmp_path / "r.html")
    visit(browser, tmp_path / "r.html")
    figures = browser.find_elements("css selector", "#trends figure")
    place = next(n for n, one in enumerate(figures, 1) if "Axial ratio" in one.text)
    chart = f"#trends figure:nth-child({place})"
    assert drawn_curve(browser, chart)[1] == pytest.approx(-20 * np.log10(minor[:3]), abs=0.3)
    assert len(browser.find_elements("css selector", f"{chart} .bound")) == 2
    assert "at least" in text(browser, chart)
    browser.find_element("id", "frequency").send_keys("\ue010")  # the End key
    assert re.fullmatch(r"> [34]\d", text(browser, "#axial_ratio_db"))
    assert "within the error" not in text(browser, "#cuts")
    browser.find_element("id", "range").send_keys("60")
    assert "within the error" in text(browser, "#cuts")
    assert browser.get_log("browser") == []


def test_a_models_own_errors_need_no_reference(browser, made, tmp_path, monkeypatch):
    from fieldfold.api.arguments.sources import file_facts

    measured, estimated = np.linspace(-66, -61, 17), np.linspace(-50, -58, 17)
    stated = {"errors_db": measured.tolist(), "estimated_errors_db": estimated.tolist()}
    monkeypatch.setattr("fieldfold.api.report.file_facts", lambda *args: file_facts(*args) | stated)
    ff.report(made[0].with_name("pair.fold"), tmp_path / "r.html", frequency=BAND[::4])
    visit(browser, tmp_path / "r.html")
    for style, wanted in ((".c0", measured), (".c1", estimated), (".limit", [-60, -60])):
        assert drawn_curve(browser, "#accuracy", style)[1] == pytest.approx(wanted, abs=0.03)
    legend = text(browser, "#accuracy figcaption")
    assert "measured against the input" in legend and "estimated against the true field" in legend
    assert "reference" not in legend
    assert browser.get_log("browser") == []


def test_a_model_of_one_polarisation_gets_a_page_that_says_so(browser, made, tmp_path):
    coverage = replace(NOTHING, by_polarisation=(Coverage(), NOTHING))
    model = replace(ff.load(made[0].with_name("pair.fold")), coverage=coverage)
    ff.report(model, tmp_path / "r.html")
    visit(browser, tmp_path / "r.html")
    assert "the one polarisation that was measured" in text(browser, "#remarks")
    assert "the power in the other polarisation is not known" in text(browser, "#remarks")
    assert browser.get_log("browser") == []
