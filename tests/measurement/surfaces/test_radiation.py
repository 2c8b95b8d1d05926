import numpy as np
import pytest

import fieldfold as ff
from benchmarks.cases.dipoles import complex_normal, directions
from benchmarks.cases.surfaces import FREQUENCY
from fieldfold.fields.constants import IMPEDANCE
from fieldfold.fields.directions import unit_vectors
from fieldfold.fields.polarisation import CIRCULAR
from fieldfold.fields.positions import Positions
from fieldfold.measurement.surfaces import channel_matrix, channels, gram_matrices
from fieldfold.measurement.surfaces.channel_matrix import ChannelMatrix
from fieldfold.measurement.surfaces.channels import Channel, hand_leakage
from fieldfold.measurement.surfaces.patches import Patches
from fieldfold.measurement.surfaces.radiation_matrix import (
    LINEAR,
    SourcePoints,
    field_scale,
    radiation_matrix,
)
from fieldfold.measurement.surfaces.rooftops import Rooftops

K = 2 * np.pi
PLANE = ff.Surface.parse("plane:1.2x0.9@0.1,-0.2,0.3")
BOX = Patches.of([ff.Surface.parse("box:0.6x0.4x0.5@0.2,0,0.1")], 0.3).emitters()
RADII = pytest.mark.parametrize("radius", [None, 2.0])


def somewhere(radius, count=30):
    return Positions(*directions(count), False, radius)


@RADII
@pytest.mark.parametrize("weights", [LINEAR, CIRCULAR], ids=["linear", "circular"])
def test_the_matrix_gives_the_field_of_dipoles(radius, weights):
    at, unknowns = somewhere(radius), complex_normal(np.random.default_rng(0), 4 * len(BOX))
    electric, magnetic = BOX.moments(unknowns, weights)
    source = ff.Dipoles(BOX.points, electric / IMPEDANCE, magnetic)
    truth = source.sample(FREQUENCY, at.theta, at.phi, radius, grid=False)
    got = field_scale(K, radius) * radiation_matrix(BOX, K, at, weights, weights) @ unknowns
    assert np.allclose(got, (weights @ np.vstack([truth.e_theta, truth.e_phi])).ravel(), rtol=1e-9)


def test_far_away_the_two_hands_do_not_mix():
    matrix = radiation_matrix(BOX, K, somewhere(None), CIRCULAR[:1], CIRCULAR)
    own, other = np.moveaxis(matrix.reshape(30, -1, 2, 2), 2, 0)
    assert np.linalg.norm(other) < 1e-14 * np.linalg.norm(own)


def test_a_rooftop_radiates_its_fourier_transform():
    rooftops, at = Rooftops.of(PLANE, 0.1), somewhere(None)
    outward, e_theta, e_phi = unit_vectors(at.theta, at.phi)
    x, y = rooftops.centres(0)
    place = np.add(PLANE.centre, [x[0], y[1], 0])
    pattern = np.sinc(0.1 * outward[:, 0]) ** 2 * np.sinc(0.1 * outward[:, 1])
    pattern = 0.01 * pattern * np.exp(1j * K * outward @ place)
    matrix = rooftops.matrix(K, at)
    electric, magnetic = (np.tile(pattern, 2) * np.concatenate(parts)[:, 0] for parts in
                          ((e_theta, e_phi), (e_phi, -e_theta)))  # fmt: skip
    assert np.allclose(matrix[:, 1], electric, atol=1e-5)
    assert np.allclose(matrix[:, rooftops.count // 2 + 1], magnetic, atol=1e-5)


def test_a_rooftop_near_field_is_the_paper_s_mixed_potential_integral():
    """Equation (1), with the charge of the rooftop, by a fine midpoint rule."""
    rooftops, at = Rooftops.of(PLANE, 0.1), somewhere(1.5, 5)
    x, y = rooftops.centres(0)
    u, v = np.meshgrid((np.arange(200) + 0.5) / 100 - 1, (np.arange(40) + 0.5) / 40 - 0.5)
    u, v = u.ravel(), v.ravel()
    sources = np.column_stack([x[0] + 0.1 * u, y[0] + 0.1 * v, 0 * u]) + PLANE.centre
    frames = unit_vectors(at.theta, at.phi)
    offsets = 1.5 * frames[0][:, None] - sources
    distance = np.linalg.norm(offsets, axis=2)
    green = np.exp(-1j * K * distance) / (4 * np.pi * distance) * 0.02 / len(u)
    gradient = offsets * (-(1j * K + 1 / distance) * green / distance)[..., None]
    field = np.outer(-1j * K * green @ (1 - abs(u)), [1, 0, 0])
    field += np.einsum("pqx,q->px", gradient, -np.sign(u) / 0.1) / (1j * K)
    got = field_scale(K, 1.5) * rooftops.matrix(K, at)[:, 0]
    wanted = (frames[1:] * field).sum(axis=-1).ravel()
    assert np.linalg.norm(got - wanted) < 1e-3 * np.linalg.norm(wanted)


def test_the_paper_s_matrix_has_9024_columns():
    assert Rooftops.of(ff.Surface.parse("plane:12x12"), 0.25).count == 9024


def test_every_rooftop_has_the_moment_of_one_cell_along_its_own_axis():
    rooftops = Rooftops.of(PLANE, 0.3)
    emitters, (x, y) = rooftops.emitters(), rooftops.cells
    moments = [emitters.moments(each, LINEAR).sum(axis=1) for each in rooftops.shapes().T.toarray()]
    wanted = np.repeat(np.eye(6)[[0, 1, 3, 4]], [(x - 1) * y, x * (y - 1)] * 2, axis=0)
    assert np.reshape(moments, (-1, 6)) == pytest.approx(wanted * rooftops.steps.prod())


@pytest.mark.parametrize("cell", [0.3, 0.23])
def test_the_plane_s_gram_matrix_is_that_of_its_rooftops(cell):
    rooftops, at, rows = Rooftops.of(PLANE, cell), somewhere(None), np.array([3, 7, 20])
    hand = np.kron(CIRCULAR[:1], np.eye(30)) @ rooftops.matrix(K, at)
    gram, wanted = gram_matrices.PlaneGram(rooftops, K, at), hand @ hand.conj().T
    assert np.allclose(gram.entries(rows), wanted[rows])
    assert np.allclose(gram.entries(rows, rows[:2]), wanted[rows][:, rows[:2]])
    assert np.allclose(gram.diagonal(), wanted.diagonal())


@pytest.mark.parametrize("stored", [0, 1e9])
def test_a_surface_s_gram_matrix_is_the_same_stored_or_not(monkeypatch, stored):
    monkeypatch.setattr(gram_matrices, "STORED_BYTES", stored)
    at, rows = somewhere(2.0), np.array([3, 7, 20])
    hand = radiation_matrix(BOX, K, at, CIRCULAR[1:], CIRCULAR[1:])
    gram = gram_matrices.SurfaceGram(BOX, K, at, 1)
    assert np.allclose(gram.entries(rows), hand[rows] @ hand.conj().T)
    assert np.allclose(gram.diagonal(), (abs(hand) ** 2).sum(axis=1))


@RADII
@pytest.mark.parametrize("stored", [0, 1e9])
def test_a_channel_passes_the_dot_test(monkeypatch, radius, stored):
    monkeypatch.setattr(channel_matrix, "_PART_ENTRIES", 1)
    monkeypatch.setattr(channel_matrix, "_LEAST_POINTS", 16)
    random, table = np.random.default_rng(2), np.zeros((2, 30), complex)
    table[0, 4] = table[1, 9] = np.nan
    channel = Channel(FREQUENCY, somewhere(radius), LINEAR, table, None)
    variances = random.random(len(BOX)) * (np.arange(len(BOX)) >= 21)
    parts = ChannelMatrix(channel, BOX, split=21, max_bytes=stored)
    operator = parts.operator(variances)
    unknowns, values = complex_normal(random, 4 * len(BOX)), complex_normal(random, 58)
    back = operator.adjoint(values)
    assert np.vdot(values, operator.forward(unknowns)) == pytest.approx(np.vdot(back, unknowns))
    matrix = channel.matrix(BOX) * np.sqrt(variances).repeat(4)
    assert np.allclose(operator.forward(unknowns), matrix @ unknowns)
    for rough in (False, True):
        gram = parts.gram(variances, rough=rough)
        assert np.allclose(gram, np.tril(matrix @ matrix.conj().T), atol=1e-6 * rough + 1e-12)


def test_the_hands_mix_as_the_square_of_the_tangent_of_half_the_angle_off_the_axis():
    point = SourcePoints(np.array([[3.0, 0, 0]]), np.eye(3)[None, :2])
    leakage = hand_leakage(point, 1e3 * FREQUENCY, Positions(np.zeros(1), np.zeros(1), False, 4.0))
    assert leakage == pytest.approx(np.tan(np.arctan(3 / 4) / 2) ** 4, rel=1e-3)


@RADII
@pytest.mark.parametrize("is_large", [False, True])
def test_an_ideal_probe_gives_the_same_matrix_through_waves(radius, is_large, monkeypatch):
    if is_large:
        monkeypatch.setattr(channels, "_MAX_PROBE_ENTRIES", 0)
    table, few = np.zeros((2, 30), complex), BOX[:40]
    plain, probed = (
        Channel(FREQUENCY, somewhere(radius), LINEAR, table, probe).matrix(few)
        for probe in (None, ff.Probe.dipole())
    )
    assert np.linalg.norm(probed - plain) < 1e-5 * np.linalg.norm(plain)
