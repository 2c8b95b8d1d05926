"""The pictures of a recovery's sources, and of scans and plans at any points."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from drawn import bar_label, db, mesh

import fieldfold as ff
from benchmarks.cases import point_scans

GOLDEN = Path(__file__).parents[1] / "model" / "golden"
PLACES = dict(zip("xyz", np.transpose([[0.08, -0.03, 0.05], [-0.06, 0.04, -0.02]]), strict=True))
"""The two dipoles of v1_sources.fold. The second is 6 dB weaker."""


def test_each_view_shows_the_dipoles_in_their_places_and_at_their_levels():
    model = ff.load(GOLDEN / "v1_sources.fold")
    figure = ff.plot(model, "sources").figure
    assert len(figure.axes) == 3
    for panel in figure.axes:
        x, y, level = mesh(panel)
        across, up = PLACES[panel.get_xlabel()[0]], PLACES[panel.get_ylabel()[0]]
        for a, b, wanted in zip(across, up, (0, -6), strict=True):
            distance = np.hypot(x - a, y - b)
            near = np.where(distance < 0.03, level, -np.inf)
            assert distance.flat[near.argmax()] < 0.006
            assert near.max() == pytest.approx(wanted, abs=1.5)
        assert panel.patches[0].radius == model.minimum_radius
    words = " ".join(figure.get_supxlabel().split())
    assert "not the true currents" in words and "resolution is about 0.05 m" in words


def test_the_map_of_a_poor_recovery_says_so():
    model = replace(ff.load(GOLDEN / "v1_sources.fold"), estimated_error=0.5)
    assert "may be wrong" in " ".join(ff.plot(model, "sources").figure.get_supxlabel().split())


def test_info_mentions_a_map_and_a_model_without_one_is_refused(command, tmp_path):
    assert "source map" in command("info", GOLDEN / "v1_sources.fold", "--figures", "none")[1]
    assert ff.info(GOLDEN / "v1_far.fold", figures="none")["source_map"] is None
    words = "plot", GOLDEN / "v1_far.fold", "--kind", "sources", "-o", tmp_path / "a.png"
    status, _, err = command(*words)
    assert status == 2 and "v1_far.fold: it holds no source map" in err


def test_a_scan_at_any_points_shows_the_tangential_field_at_each(tmp_path):
    dipole = ff.Dipoles([[0.05, 0, 0.02]], [0.3, 0, 1])
    scan = point_scans.measure(dipole, point_scans.cylinder(0.3, 0.4, 8, 0.1), 3e9)
    ff.write(scan, tmp_path / "scan.csv")
    ax = ff.plot(tmp_path / "scan.csv")
    points = np.transpose(ax.collections[0]._offsets3d) / 1e3
    field, outward = dipole.fields_at(points, 3e9)[0], points * [1, 1, 0] / 0.3
    tangential = np.linalg.norm(np.cross(field, outward), axis=1)
    assert 2 * len(points) == len(scan.position)
    assert np.asarray(ax.collections[0].get_array()) == pytest.approx(db(tangential))
    assert "dBV/m" in bar_label(ax)
    scan.signal[0, :3] = np.nan
    assert f"{len(points) - 3} of {len(points)}" in ff.plot(scan, "positions").get_title()


def test_a_cylindrical_plan_is_drawn_in_its_order():
    plan = ff.plan(cylinder=0.3, height=0.8, degree=6, frequency=3e9)
    route = np.transpose(ff.plot(plan).lines[0].get_data_3d()) / 1e3
    assert route == pytest.approx(np.array(list(dict.fromkeys(map(tuple, plan.position)))))
    with pytest.raises(ff.InputError, match=r"it holds a plan, so .* must be positions"):
        ff.plot(plan, "scan")
