"""Probes made of dipoles, and their signals from closed forms alone. The tests use them too."""

import numpy as np

import fieldfold as ff
from benchmarks.cases.dipoles import cloud, directions, grid, noisy
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.directions import unit_vectors
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.modes import Modes
from fieldfold.waves.probes.probe import Probe

FREQUENCY = np.array([2e9, 3e9])
RADIUS = 0.4
MODES = Modes(17, 17)
ANTENNA = cloud(seed=3, radius=0.1)
HERTZIAN = ff.Dipoles([[0, 0, 0]], [1, 0, 0])
# Transverse dipoles on the axis have only mu = +-1, whatever their polarisation.
FIRST_ORDER = ff.Dipoles(
    [[0, 0, 0], [0, 0, -0.025], [0, 0, 0.02]],
    [[1, 0.1j, 0], [0.6j, 0, 0], [-0.3j, 0.1, 0]],
    [[0, 300, 0], [40j, 0, 0], [0, 90, 0]],
)
HIGHER_ORDER = ff.Dipoles(
    [[0.03, 0.01, 0], [-0.025, 0.02, -0.01], [0, -0.035, 0.015]],
    [[1, 0, 0.3], [0.8, 0.2j, 0], [0.7j, 0, -0.2]],
    [[0, 300, 0], [0, 200, 80j], [30, 0, 0]],
)


def pattern_of(dipoles, frequency=FREQUENCY):
    return ff.expand(dipoles.sample(frequency, *grid(6)))


def probe_of(dipoles):
    return Probe.from_waves(pattern_of(dipoles))


def couplings(probe, theta, phi, chi, radius=RADIUS, antenna=ANTENNA):
    """The sum over the probe's dipoles of E . I l - H . K l, from the closed-form fields."""
    outward, theta_hat, phi_hat = unit_vectors(theta, phi)
    x = np.cos(chi)[:, None] * theta_hat + np.sin(chi)[:, None] * phi_hat
    axes = np.stack([x, np.cross(-outward, x), -outward], axis=1)
    places = np.asarray(probe.positions, float)
    electric, magnetic = (
        np.broadcast_to(moments, places.shape) @ axes
        for moments in (probe.electric, probe.magnetic)
    )
    points = radius * outward[:, None] + places @ axes
    fields = [antenna.fields_at(points, hertz) for hertz in FREQUENCY]
    return np.array([(e * electric - h * magnetic).sum(axis=(1, 2)) for e, h in fields])


def grid_triples(step_deg):
    chi, theta, phi = np.meshgrid([0, np.pi / 2], *grid(step_deg), indexing="ij")
    return theta.ravel(), phi.ravel(), chi.ravel()


def random_triples(count, seed=0):
    return *directions(count, seed), np.random.default_rng(seed + 99).uniform(-3, 3, count)


def spectrum_of(signals, step_deg, modes=MODES, radius=RADIUS):
    theta, phi = grid(step_deg)
    signals = signals * radius * np.exp(1j * WAVENUMBER_PER_HERTZ * FREQUENCY * radius)[:, None]
    pair = signals.reshape(-1, 2, len(theta), len(phi)).swapaxes(0, 1)
    return GridTransform(modes, theta, phi).analysis(*pair)


def difference_db(got, wanted):
    got, wanted = (values.reshape(len(values), -1) for values in (got, wanted))
    ratios = np.linalg.norm(got - wanted, axis=1) / np.linalg.norm(wanted, axis=1)
    return 20 * np.log10(ratios.max() + 1e-300)


def both(samples):
    return np.stack([samples.e_theta, samples.e_phi], axis=1)


def far_field_db(coefficients, modes=MODES):
    truth = ANTENNA.sample(FREQUENCY, *directions(500, seed=8), grid=False)
    got = ff.Expansion(FREQUENCY, coefficients, modes).evaluate(like=truth)
    return difference_db(both(got), both(truth))


def noisy_pattern(dipoles, level_db):
    return ff.expand(noisy(dipoles.sample(FREQUENCY, *grid(6)), level_db))
