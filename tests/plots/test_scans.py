"""The pictures of planar scans, of positions and of a model's accuracy."""

from dataclasses import replace

import numpy as np
import pytest
from drawn import assert_levels, bar_label, db, lines, mesh

import fieldfold as ff
from benchmarks.cases.dipoles import grid, scaled
from fieldfold import plots

X, Y = np.linspace(-0.1, 0.1, 21), np.linspace(-0.05, 0.07, 13)
DIPOLE = ff.Dipoles([[0, 0, 0.05]], [1, 0, 0])


def beam(x, y):
    """3 V/m at (20, -10) mm, with a phase of 1 degree a millimetre along x."""
    return 3 * np.exp(-(((x - 20) / 60) ** 2) - ((y + 10) / 40) ** 2 + 1j * np.radians(x))


@pytest.fixture
def scan():
    field = beam(1e3 * X, 1e3 * Y[:, None])[None]
    return ff.PlaneSamples(1e10, X, Y, 0.75 * field, field, z=0.2)


def test_a_map_shows_the_strongest_component_in_place(scan):
    ax = plots.scan_map(scan)
    x, y, level = mesh(ax)
    assert_levels(level, db(beam(x, y)))
    assert (ax.get_xlabel(), ax.get_title()) == ("x (mm)", "10 GHz, z = 200 mm")
    assert bar_label(ax) == "|Ey| (dBV/m)"
    np.testing.assert_allclose(mesh(plots.scan_map(scan, phase=True))[2], x, atol=1e-9)
    assert_levels(mesh(plots.scan_map(scan, component="total"))[2], db(1.25 * beam(x, y)))
    assert_levels(mesh(plots.scan_map(scan, component="x", relative=True))[2], db(beam(x, y) / 4))


def test_the_error_band_spans_what_the_bars_allow(scan):
    filled = replace(scan, e_y_error=np.full(scan.e_y.shape, 0.3))
    ax = plots.scan_cuts(filled)
    x, level = lines(ax)["along x, at y = -10 mm"]
    assert_levels(level, db(beam(x, -10)))
    y, level = lines(ax)["along y, at x = 20 mm"]
    assert_levels(level, db(beam(20, y)))
    edge = ax.collections[0].get_paths()[0].vertices
    at_peak = np.unique(edge[abs(edge[:, 0] - 20) < 1e-6, 1])
    assert at_peak == pytest.approx(db(np.array([2.7, 3.3])))
    assert_levels(mesh(plots.error_bars(filled))[2], db(0.3))


def test_a_scan_gets_a_panel_for_each_thing_that_it_holds(scan):
    assert len(plots.scan(scan).figure.axes) == 4
    assert len(plots.scan(replace(scan, e_x=1e-4 * scan.e_x)).figure.axes) == 2
    one = replace(scan, e_x=None, e_y_error=abs(scan.e_y) / 10)
    labels = [bar_label(ax) for ax in plots.scan(one).figure.axes if ax.child_axes]
    assert labels == ["|Ey| (dBV/m)", "Phase of Ey (deg)", "95% error bar of Ey (dBV/m)"]


def test_a_scan_of_one_line_is_a_line_and_a_list_is_dots(scan):
    row = ff.PlaneSamples(1e10, X, Y[4:5], scan.e_y[:, 4:5])
    ((x, level),) = lines(plots.scan(row)).values()
    assert_levels(level, db(beam(x, -10)))
    points = ff.PlaneSamples(1e10, X[:13], Y, beam(1e3 * X[:13], 1e3 * Y)[None])
    (dots,) = plots.scan_map(points).collections
    assert_levels(dots.get_array(), db(beam(*dots.get_offsets().T)))


def test_what_a_scan_lacks_is_refused(scan):
    with pytest.raises(ff.InputError, match="no error bars"):
        plots.error_bars(scan)
    with pytest.raises(ff.InputError, match="must be y or total"):
        plots.scan_map(replace(scan, e_x=None), component="x")
    with pytest.raises(ff.InputError, match="no measured value"):
        plots.scan(replace(scan, e_x=None, e_y=np.nan * scan.e_y))


def test_positions_tell_the_measured_from_the_rest(scan):
    scan.e_x[0, 2, 3] = np.nan
    ax = plots.positions(scan)
    np.testing.assert_allclose(ax.collections[1].get_offsets(), [[-70, -30]])
    assert ax.get_title() == "10 GHz, 272 of 273 positions measured"


def test_a_plan_is_drawn_along_its_route():
    plan = ff.plan(6, density=0.3, frequency=[1e9, 2e9, 3e9])
    places = np.column_stack([plan.phi_deg, plan.theta_deg])
    ax = plots.positions(plan)
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), places)
    np.testing.assert_array_equal(ax.collections[0].get_array(), plan.measure.sum(axis=0))
    chosen = plots.positions(plan, frequency=3e9).collections[0].get_offsets()
    np.testing.assert_array_equal(chosen, places[plan.measure[2]])


def test_the_error_is_that_which_was_put_in():
    truth = DIPOLE.sample([3e8, 1e8, 2e8], *grid(30))
    wrong = scaled(truth, 1 + np.array([0.1, 0.001, 0.01])[:, None, None])
    ax = plots.error(ff.compare(wrong, truth), tolerance="-30dB")
    np.testing.assert_allclose(lines(ax)["error"], [[100, 200, 300], [-60, -40, -20]])
    np.testing.assert_allclose(lines(ax)["tolerance, -30.0 dB"][1], -30)
    assert (ax.get_xlabel(), ax.get_title()) == ("Frequency (MHz)", "Worst error: -20.0 dB")
    assert plots.error(ff.compare(truth, truth)).get_title() == "No difference"


def test_convergence_is_the_sweeps_record():
    model = ff.sweep(lambda hertz: DIPOLE.sample(hertz, *grid(15)), band=(1e9, 2e9))
    solves, estimates = lines(plots.convergence(model))["estimate"]
    np.testing.assert_array_equal(np.column_stack([solves, estimates]), model.sweep_history)
    assert solves[-1] == len(model.frequency) and estimates[-1] <= -40
    with pytest.raises(ff.InputError, match="not a model made by sweep"):
        plots.convergence(replace(model, sweep_history=()))
