"""The pictures of currents on a contour and on a surface, and of echo width."""

from dataclasses import replace

import numpy as np
import pytest
from drawn import assert_levels, bar_label, db, lines, mesh
from scipy.special import hankel2, jv

import fieldfold as ff
from fieldfold import plots
from fieldfold.fields.constants import IMPEDANCE, WAVENUMBER_PER_HERTZ

RADIUS, HERTZ = 0.2, 1e9
KA, ORDERS = WAVENUMBER_PER_HERTZ * HERTZ * RADIUS, np.arange(-30, 31)


def series(degrees, terms):
    return np.exp(1j * np.radians(degrees)[..., None] * ORDERS) @ terms


def current(degrees):
    """On a circle, this far round from where the wave strikes."""
    return 2 / (np.pi * KA * IMPEDANCE) * series(degrees, 1j**ORDERS / hankel2(ORDERS, KA))


def echo_db(degrees):
    """The same for the echo width, this far from the source."""
    terms = (-1.0) ** ORDERS * jv(ORDERS, KA) / hankel2(ORDERS, KA)
    return 10 * np.log10(4 * RADIUS / KA) + db(series(degrees, terms))


@pytest.fixture(scope="module")
def circle():
    angles = np.radians(np.arange(0, 360, 15))
    return ff.scatter(f"circle:{RADIUS}", frequency=HERTZ, angles=angles, observe=angles[::2])


def test_the_map_of_a_circles_current_is_the_series(circle):
    ax = plots.currents(circle)
    incidence, node, level = mesh(ax)
    place = np.degrees(np.arctan2(circle.y, circle.x))[np.rint(node).astype(int) - 1]
    assert_levels(level, db(current(place - incidence)), 5e-3)
    assert (ax.get_xlabel(), bar_label(ax)) == ("Angle of incidence (deg)", "|J| (dBA/m)")


def test_a_point_or_an_angle_picks_a_line(circle):
    places = np.degrees(np.arctan2(circle.y, circle.x))
    ((incidence, level),) = lines(plots.currents(circle, at=[(0, RADIUS)])).values()
    assert_levels(level, db(current(places[np.argmax(circle.y)] - incidence)), 5e-3)
    _, level = lines(plots.currents(circle, angles=np.radians(-90)))["from 270°"]
    assert_levels(level, db(current(places - 270)), 5e-3)
    with pytest.raises(ff.InputError, match="no wave from 20 degrees; the nearest is from 15"):
        plots.currents(circle, angles=np.radians(20))


def test_a_corner_does_not_take_the_colours(circle):
    spiked = circle.current.copy()
    spiked[3] *= 100
    top = plots.currents(replace(circle, current=spiked)).collections[0].norm.vmax
    assert top == pytest.approx(db(current(0.0)) + 3, abs=0.5)


def test_echo_width_is_the_series(circle):
    ax = plots.echo_width(circle.echo_width)
    incidence, observation, level = mesh(ax)
    assert_levels(level, echo_db(observation - incidence), 5e-3)
    assert_levels(ax.figure.axes[1].lines[0].get_ydata(), echo_db(0.0), 5e-3)
    observation, level = lines(plots.echo_width(circle.echo_width, angles=np.pi / 2))["from 90°"]
    assert_levels(level, echo_db(observation - 90), 5e-3)


def array_currents(turn):
    """A 6 x 4 array of 10 mm cells with 2 A/m and 1.5 Z0 V/m, whose cell (15, -5) is dead."""
    x, y = (a.ravel() for a in np.meshgrid(np.arange(-25, 26, 10), np.arange(-15, 16, 10)))
    feed = np.where((x == 15) & (y == -5), 0.1, 1)[None, :, None] * np.exp(0.5j)
    points, normals = 1e-3 * np.column_stack([x, y, 0 * x + 7]), np.tile([0, 0, 1.0], (24, 1))
    return ff.SurfaceCurrents(
        np.array([HERTZ]), points @ turn, normals @ turn, np.full(24, 1e-4), np.zeros(24, int),
        feed * 2 * turn[0], feed * 1.5 * IMPEDANCE * turn[1],
    )  # fmt: skip


@pytest.mark.parametrize(("order", "names"), [([0, 1, 2], "xyz"), ([1, 2, 0], "yzx")], ids=str)
def test_a_dead_element_is_a_dark_cell_of_a_flat_map(order, names):
    ax = plots.surface_currents(array_currents(np.eye(3)[order]))
    x, y, level = mesh(ax)
    away = np.maximum(abs(x - 15), abs(y + 5))
    assert_levels(level[away < 4.9], db(0.25))
    assert_levels(level[away > 5.1], db(2.5))
    assert (ax.get_xlabel(), ax.get_ylabel()) == (f"{names[0]} (mm)", f"{names[1]} (mm)")
    assert ax.get_title() == f"1 GHz, {names[2]} = 7 mm"


def test_one_component_and_its_phase():
    flat = array_currents(np.eye(3))
    ax = plots.surface_currents(flat, component="m_y")
    assert mesh(ax)[2].max() == pytest.approx(db(1.5 * IMPEDANCE))
    assert bar_label(ax) == "|My| (dBV/m)"
    ax = plots.surface_currents(flat, phase=True)
    np.testing.assert_allclose(mesh(ax)[2], np.degrees(0.5))
    assert bar_label(ax) == "Phase of Jx (deg)"
    with pytest.raises(ff.InputError, match="is zero"):
        plots.surface_currents(flat, component="j_z")


def test_a_bent_surface_is_drawn_in_space():
    flat = array_currents(np.eye(3))
    bent = replace(flat, points=flat.points + abs(flat.points[:, :1]) * [0, 0, 0.3])
    ax = plots.surface_currents(bent, component="j")
    assert (ax.name, ax.get_zlabel()) == ("3d", "z (mm)")
    assert_levels(ax.collections[0].get_array(), db(bent.j[0, :, 0]))


def test_a_map_keeps_the_wave_that_radiates_and_drops_the_one_that_does_not():
    k, side = WAVENUMBER_PER_HERTZ * HERTZ, 0.06
    x, y = side * np.mgrid[-25:26, -25:26].reshape(2, -1)
    j = (2 * np.exp(0.3j * k * x) + 5 * np.exp(2j * k * y))[None, :, None] * [1, 0, 0]
    points, normals = np.column_stack([x, y, 0 * x]), np.tile([0, 0, 1.0], (len(x), 1))
    waves = ff.SurfaceCurrents(
        np.array([HERTZ]), points, normals, 0 * x + side**2, np.zeros(len(x), int), j, 0 * j
    )
    ax = plots.surface_currents(waves)
    across, up, level = mesh(ax)
    inside = np.hypot(across, up) < 0.45
    assert_levels(level[inside], db(2), 5e-3)
    assert ax.get_title() == "1 GHz, z = 0 m, the radiating part"
    phase = mesh(plots.surface_currents(waves, phase=True))[2]
    np.testing.assert_allclose(phase[inside], np.degrees(0.3 * k * across[inside]), atol=0.3)
    assert mesh(plots.surface_currents(waves, raw=True))[2].max() == pytest.approx(db(7))
