"""Currents and echo widths against answers found another way, in absolute amplitude and phase."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import hankel2, jn_zeros, jnp_zeros

from benchmarks.cases.contours import (
    FREQUENCY,
    IMPEDANCE,
    WAVENUMBER,
    relative_error,
    series_current,
    series_echo_width,
)
from fieldfold.api.scatter import scatter

ANGLES = np.radians(np.arange(3.0, 360, 11))


def ring(radius, angles):
    return np.column_stack([radius * np.cos(angles), radius * np.sin(angles)])


def pulse_solution(corners, count, angles):
    """The electric equation alone, with `count` graded pulses a side: nodes, currents, echo."""
    corners = np.array(corners)
    grading = (1 - np.cos(np.linspace(0, np.pi, count + 1))) / 2
    ends = corners[:-1, None] + np.diff(corners)[:, None] * grading
    nodes, spans = (ends[:, 1:] + ends[:, :-1]).ravel() / 2, np.diff(ends).ravel()
    widths = abs(spans)
    # The logarithm in H0 is integrated exactly, and the rest by the midpoint rule.
    distance = abs(nodes[:, None] - nodes) + 1e-9
    smooth = hankel2(0, WAVENUMBER * distance) + 2j / np.pi * np.log(distance)
    local = (nodes[:, None] - nodes) * widths / spans

    def primitive(x, y):
        return x * np.log(np.hypot(x, y)) - x + abs(y) * np.arctan2(x, abs(y))

    logarithm = primitive(local.real + widths / 2, local.imag)
    logarithm -= primitive(local.real - widths / 2, local.imag)
    matrix = WAVENUMBER * IMPEDANCE / 4 * (smooth * widths - 2j / np.pi * logarithm)
    waves = np.exp(1j * WAVENUMBER * (nodes[:, None] * np.exp(-1j * angles)).real)
    current = np.linalg.solve(matrix, waves)
    return nodes, current, WAVENUMBER / 4 * abs(IMPEDANCE * (widths * waves.T) @ current) ** 2


@pytest.mark.parametrize(
    ("radius", "method"),
    [
        (1e-4, "default"),
        (0.3, "default"),
        *((5, method) for method in ("default", "direct", "dense")),
        (20, "default"),
        (20, "direct"),
        (100, "default"),
        # Interior resonances, of the electric equation and of the magnetic one.
        (jn_zeros(0, 10)[-1] / WAVENUMBER, "default"),
        (jnp_zeros(3, 9)[-1] / WAVENUMBER, "default"),
    ],
)
def test_a_cylinder_matches_its_series(radius, method):
    points = ring(radius, np.array([0, 2, 4.4]))
    result = scatter(f"circle:{radius}", frequency=FREQUENCY, at=points, method=method)
    exact = series_current(radius, result.x, result.y, np.radians(np.arange(360)))
    assert relative_error(result.current, exact) < 3e-4
    assert np.hypot(result.x - points[:, 0], result.y - points[:, 1]).max() <= 0.05


@pytest.mark.parametrize(("angles", "method"), [(ANGLES, "direct"), (ANGLES[:7], "fmm")])
def test_every_node_and_the_echo_width_match_the_series(angles, method):
    # At half the wavelength, the currents are the same and the echo widths halved.
    observe = np.radians(np.arange(0, 360, 7.0))
    result = scatter("circle:6", frequency=2 * FREQUENCY, angles=angles, observe=observe)
    assert (result.method, len(result.x)) == (method, result.segments)
    assert relative_error(result.current, series_current(12, result.x, result.y, angles)) < 3e-4
    assert result.widths.sum() == pytest.approx(12 * np.pi)
    echo = result.echo_width
    np.testing.assert_allclose(echo.monostatic, series_echo_width(12, 0.0) / 2, rtol=1e-3)
    exact = series_echo_width(12, observe[:, None] - angles) / 2
    np.testing.assert_allclose(echo.bistatic, exact, rtol=3e-3)


def test_the_lit_side_faces_the_source_and_carries_twice_the_incident_field():
    result = scatter("circle:20", frequency=FREQUENCY, at=(0, 20), angles=np.radians([90, 270]))
    lit, shadowed = result.current[0]
    assert lit == pytest.approx(2 / IMPEDANCE * np.exp(1j * WAVENUMBER * result.y[0]), rel=0.01)
    assert abs(shadowed) < 1e-3 * abs(lit)


def test_a_finely_sampled_circle_far_from_the_origin_keeps_the_phase_reference():
    centre = np.array([5e5 + 0.3, -4e6])
    vertices = centre + ring(3, np.linspace(0, 2 * np.pi, 1501))
    result = scatter(vertices, frequency=FREQUENCY, angles=ANGLES)
    exact = series_current(3, result.x - centre[0], result.y - centre[1], ANGLES)
    lead = np.exp(1j * WAVENUMBER * ring(1, ANGLES) @ centre)
    assert relative_error(result.current, exact * lead) < 3e-4


@pytest.mark.slow
def test_a_concave_polygon_matches_a_plain_method_of_moments():
    corners = np.array([0, 1.1, 1.1 + 0.4j, 0.5 + 0.5j, 0.3 + 1.2j, 0])
    nodes, current, echo = pulse_solution(corners, 160, ANGLES)
    vertices = np.column_stack([corners.real, corners.imag])
    result = scatter(vertices, frequency=FREQUENCY, angles=ANGLES, observe=ANGLES)
    assert relative_error(result.echo_width.bistatic, echo) < 1e-3
    along = np.flatnonzero((abs(result.y) < 1e-12) & ~result.at_corner)
    expected = [np.interp(result.x[along], nodes[:160].real, own) for own in current[:160].T]
    assert relative_error(result.current[along], np.transpose(expected)) < 2e-3


@pytest.mark.parametrize(
    "vertices", [[(0, 0), (2, 0), (2, 1e-5), (0, 1e-5)], [(0, 0), (2, 0), (1.23, 1e-5)]]
)
def test_a_wall_far_thinner_than_a_cell_scatters_like_a_strip(vertices):
    result = scatter(vertices, frequency=FREQUENCY, angles=ANGLES, observe=ANGLES)
    assert relative_error(result.echo_width.bistatic, pulse_solution([0, 2], 400, ANGLES)[2]) < 2e-3


def test_each_face_of_a_thin_wall_has_its_own_current():
    plate = [(0, 0), (8, 0), (7.9, 0.001), (0.33, 0.001)]
    result = scatter(
        plate, frequency=FREQUENCY, at=[(4, 0.001), (4, 0)], angles=[np.pi / 2, -np.pi / 2]
    )
    np.testing.assert_allclose(abs(result.current) * IMPEDANCE, 2 * np.eye(2), atol=0.05)


@settings(max_examples=10)
@given(st.lists(st.floats(0.5, 1.0), min_size=3, max_size=7), st.floats(0, 6))
def test_any_polygon_is_reciprocal_and_conserves_power(radii, turn):
    vertices = ring(np.array(radii), turn + 2 * np.pi * np.arange(len(radii)) / len(radii))
    circle = 2 * np.pi * np.arange(48) / 48
    result = scatter(vertices, frequency=FREQUENCY, angles=circle, observe=circle)
    bistatic = result.echo_width.bistatic
    assert relative_error(bistatic, bistatic.T) < 3e-3
    np.testing.assert_allclose(bistatic.diagonal(), result.echo_width.monostatic, rtol=1e-3)
    waves = np.exp(1j * WAVENUMBER * np.column_stack([result.x, result.y]) @ ring(1, circle).T)
    taken = IMPEDANCE * (result.widths @ (result.current * waves.conj())).real
    np.testing.assert_allclose(bistatic.mean(axis=0), taken, rtol=3e-3)
