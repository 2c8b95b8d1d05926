"""Every object has a short repr, and a summary with a plot in a notebook."""

import base64
import copy
import inspect
import io
import re
import warnings
from dataclasses import replace
from functools import cache
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.image import imread

import fieldfold as ff
from fieldfold import datasets
from fieldfold.display import Displayed
from fieldfold.notebooks import thumbnails


@cache
def model():
    return ff.compress(datasets.aperture())


def levels():
    with pytest.warns(ff.InputWarning, match="no phase"):
        return ff.compress(datasets.dipole(phase=False))


@cache
def currents():
    return ff.scatter("circle:0.1m", frequency="3GHz", angles="0,90", echo=True)


def surface_currents():
    x, y = (each.ravel() for each in np.meshgrid(*[np.linspace(-0.02, 0.02, 5)] * 2))
    points, j = np.column_stack([x, y, 0 * x]), np.tile([2.0 + 0j, 0, 0], (1, 25, 1))
    normals = np.tile([0, 0, 1.0], (25, 1))
    return ff.SurfaceCurrents(
        np.array([1e10]), points, normals, np.full(25, 1e-4), np.zeros(25, int), j, 0 * j
    )


# For each class, how to make one, and words that its summary must have.
DRAWN = {
    "FieldModel": (model, "5: 9 GHz to 11 GHz"),
    "ArrayModel": (lambda: ff.compress(datasets.dipole_array()), "4: P1, P2, P3"),
    "ScatterModel": (lambda: ff.compress(datasets.target()), "monostatic scattering"),
    "LevelModel": (levels, "far-field levels"),
    "Expansion": (lambda: ff.expand(datasets.dipole()), "0.5 W"),
    "SphereSamples": (datasets.aperture, "684 directions"),
    "SphereFields": (lambda: model().evaluate(radius=2, all_components=True), "at 2 m"),
    "ArraySamples": (datasets.dipole_array, "for 50 ohms"),
    "MonostaticSamples": (datasets.target, "200 MHz to 700 MHz"),
    "BistaticSamples": (lambda: datasets.target(bistatic=True), "84: "),
    "PlaneSamples": (lambda: datasets.planar_scan(fraction=0.2), "1,000 values"),
    "PointSamples": (lambda: ff.PointSamples.of_plane(datasets.planar_scan()), "625 points"),
    "FilledScan": (lambda: ff.fill(datasets.planar_scan(fraction=0.3), method="spline"), "625"),
    "FarField": (lambda: ff.propagate(datasets.planar_scan(), plain=True), "valid angle"),
    "Plan": (lambda: ff.plan(4, count=30), "positions  30"),
    "Basis": (lambda: ff.surface_basis("plane:20x20mm", "10GHz"), "modes"),
    "Currents": (currents, "3 GHz"),
    "EchoWidth": (lambda: currents().echo_width, "monostatic peak"),
    "SurfaceCurrents": (surface_currents, "2 A/m"),
    "SourceMap": (lambda: ff.SourceMap.of_dipoles([[0, 0, 0.1]], [1], 3e9), "(0, 0, 0.1) m"),
    "Figures": (lambda: ff.figures(datasets.dipole()), "1.76 dBi"),
    "Comparison": (lambda: ff.compare(model(), datasets.aperture()), "worst error"),
    "Accuracy": (lambda: model().accuracy, "solid angle"),
    "SParameters": (lambda: datasets.dipole_array().network, "4, for 50 ohms"),
}
NOT_DRAWN = {
    "Powers": (lambda: datasets.dipole().powers, "0.8 W"),
    "Coverage": (lambda: ff.Coverage(theta_gaps=((np.pi / 2, np.pi),)), "50.0% of the sphere"),
    "Sampler": (lambda: model().sampler("10GHz"), "10 GHz"),
    "Dipoles": (lambda: ff.Dipoles(np.eye(3).repeat(200, 0)), "600, within 1 x 1 x 1 m"),
}


def pictures(page):
    found = re.findall(r'src="data:image/png;base64,([^"]*)"', page)
    return [imread(io.BytesIO(base64.b64decode(each))) for each in found]


def test_every_class_that_holds_arrays_is_covered():
    classes = {name for name in ff.__all__ if inspect.isclass(getattr(ff, name))}
    others = {name for name in classes if not issubclass(getattr(ff, name), Displayed | Exception)}
    assert others == {"Kind", "Medium", "Modes", "Probe", "Quantity", "Surface"}
    shown = {name for name in classes if issubclass(getattr(ff, name), Displayed)}
    assert shown - DRAWN.keys() - NOT_DRAWN.keys() == {"BatchSummary"}


@pytest.mark.slow
@pytest.mark.parametrize("name", DRAWN | NOT_DRAWN)
def test_an_object_shows_a_few_lines_and_its_plot(name):
    make, words = (DRAWN | NOT_DRAWN)[name]
    subject = make()
    title, *lines = repr(subject).splitlines()
    assert title == f"<{name}>" and 1 <= len(lines) <= 9
    assert words in re.sub("  +", "  ", repr(subject))
    page = subject._repr_html_()
    assert page.count("<tr>") == len(lines) and "No plot" not in page
    assert [image[..., :3].std() > 0.05 for image in pictures(page)] == [True] * (name in DRAWN)


def tags(page):
    found, parser = set(), HTMLParser()
    parser.handle_starttag = lambda tag, _: found.add(tag)
    parser.feed(page)
    return found


def test_names_and_notes_stay_text():
    name, port = "<script>$\\frac{$", datasets.dipole("1GHz")
    port = replace(port, notes=("<a href=x>\x1b[2J\nnext" + "z" * 1000,))
    array = ff.ArraySamples({name: port, "b": port}, port_position=np.eye(2, 3))
    page = array._repr_html_()
    assert tags(page) == {"div", "b", "table", "tr", "th", "td", "img"}
    assert "&lt;script&gt;" in page and "&lt;a href=x&gt;" in page
    assert name in repr(array) and "\\x1b[2J\\nnext" in repr(array)
    assert all(line.isprintable() and len(line) < 200 for line in repr(array).split("\n"))


def test_many_notes_do_not_lengthen_the_repr():
    samples = replace(datasets.dipole(), notes=tuple(map(str, range(100))))
    assert len(repr(samples).splitlines()) == 10 and "more lines" in repr(samples)


def test_a_failure_to_draw_leaves_the_summary(monkeypatch):
    def fail(*_, **__):
        warnings.warn("unwanted", stacklevel=1)
        raise RuntimeError("<broken>")

    monkeypatch.setattr(thumbnails.plots, "cuts", fail)
    page = datasets.dipole()._repr_html_()
    assert "684 directions" in page and "No plot: &lt;broken&gt;" in page


def test_samples_with_no_values_and_unfinished_objects_still_show():
    samples = datasets.dipole()
    empty = replace(samples, e_theta=samples.e_theta * np.nan, e_phi=samples.e_phi * np.nan)
    assert "6,840 values" in repr(empty) and "no measured value" in empty._repr_html_()
    del vars(unfinished := copy.copy(samples))["theta"]
    assert "no summary" in repr(unfinished)


def test_showing_an_array_reads_no_port_from_the_disk():
    reads = []
    array = ff.ArraySamples([datasets.dipole(), lambda: reads.append(1)])
    assert "2: P1, P2" in repr(array) and pictures(array._repr_html_())
    assert not reads


def test_a_fine_grid_is_thinned_and_a_high_degree_is_not_drawn():
    theta, phi = np.linspace(0, np.pi, 901), np.radians(np.arange(0, 360, 0.4))
    values = np.ones((1, 901, 900), complex)
    thinned = thumbnails._reduced(ff.SphereSamples(1e9, theta, phi, values, values))
    assert thinned.e_theta.shape == (1, 301, 300)
    modes = ff.Modes(600, 1)
    waves = ff.Expansion(1e9, np.ones((1, 2, modes.count)), modes)
    assert "degree 600" in (page := waves._repr_html_()) and "too large to draw" in page


@pytest.mark.parametrize("grid", [False, True])
def test_scattered_or_missing_samples_are_drawn_without_a_fit(grid, monkeypatch):
    theta, phi = np.sort(np.random.default_rng(0).uniform(0, [[np.pi], [6.2]], (2, 40)))
    samples = ff.Dipoles([0, 0, 0], [0, 0, 1]).sample(1e9, theta, phi, grid=grid)
    samples.e_theta[0, 7] = np.nan
    monkeypatch.delattr("fieldfold.plots.sphere_field.patterns")
    assert len(pictures(samples._repr_html_())) == 1


def test_a_subclass_keeps_its_own_repr():
    class Mine(ff.SphereSamples):
        def __repr__(self):
            return "mine"

    assert repr(Mine(1e9, [0], [0], [[1]], [[0]])) == "mine"
