"""Short dipoles whose complex gain is known in closed form, for the checks by other programs.

Each is off the origin, tilted, elliptically polarised, lossy and mismatched, and is fed with a
power that changes over the band. So no slip in a sign, an axis or a power goes unseen.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

import fieldfold as ff

FREQUENCY = np.linspace(2e9, 3e9, 5)
GRID = np.radians(np.arange(0, 181, 10)), np.radians(np.arange(0, 360, 10))
SPEED_OF_LIGHT, IMPEDANCE = 299_792_458.0, 376.730313
EFFICIENCY = {"directivity": 1.0, "gain": 0.8, "realised": 0.72}
TOLERANCE = 10 ** (0.01 / 20) - 1
"""0.01 dB, or 0.07 degrees of phase."""


def unit_vectors(theta, phi):
    """r-hat, theta-hat and phi-hat, each (..., 3)."""
    theta, phi = np.broadcast_arrays(theta, phi)
    outward = np.stack(
        [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], -1
    )
    east = np.stack([-np.sin(phi), np.cos(phi), 0 * phi], -1)
    return outward, np.cross(east, outward), east


@dataclass(frozen=True)
class Dipole:
    position: tuple
    moment: tuple

    def vector(self, frequency, outward, normalisation="realised"):
        """The root of the gain as a Cartesian vector. A short dipole's directivity is 1.5."""
        unit = np.array(self.moment) / np.linalg.norm(self.moment)
        across = unit - outward * (outward @ unit)[..., None]
        phase = np.exp(2j * np.pi * frequency / SPEED_OF_LIGHT * (outward @ self.position))
        return -1j * np.sqrt(1.5 * EFFICIENCY[normalisation]) * phase[..., None] * across

    def root_gain(self, frequency, theta, phi, normalisation="realised"):
        """(2, ...) along theta-hat and phi-hat, at one frequency."""
        outward, *axes = unit_vectors(theta, phi)
        return (self.vector(frequency, outward, normalisation) * axes).sum(axis=-1)

    def turned(self, matrix):
        return Dipole(tuple(matrix @ self.position), tuple(matrix @ self.moment))

    def samples(self, frequency=FREQUENCY, grid=GRID):
        samples = ff.Dipoles(self.position, 1e-3 * np.array(self.moment)).sample(frequency, *grid)
        moment = 2e-3 * np.pi * samples.frequency / SPEED_OF_LIGHT * np.linalg.norm(self.moment)
        radiated = IMPEDANCE * moment**2 / (12 * np.pi)
        fed = radiated / EFFICIENCY["realised"], radiated / EFFICIENCY["gain"]
        return replace(samples, powers=ff.Powers(samples.frequency, *fed))


DIPOLES = {
    "a-->b": Dipole((0.02, -0.01, 0.015), (1, 0.6j, 0.3 - 0.2j)),
    "B": Dipole((-0.04, 0.02, 0.0), (0.2, 1, -0.5j)),
    "Ç 3": Dipole((0.0, 0.05, -0.02), (0.7j, 0.1, 1)),
}
FIRST, SECOND, THIRD = DIPOLES.values()


@cache
def model_of(dipole):
    return ff.compress(dipole.samples(np.linspace(2e9, 3e9, 21)), tolerance="-90dB")


def array_samples(frequency=FREQUENCY):
    s = np.array([[0.3, 0.1j, 0.02], [0.05j, 0.3j, 0], [0.01, 0, -0.3]])
    network = ff.SParameters(frequency, s * np.exp(-1j * frequency / 1e9)[:, None, None], 75.0)
    return ff.ArraySamples(
        {name: dipole.samples(frequency) for name, dipole in DIPOLES.items()},
        port_position=[dipole.position for dipole in DIPOLES.values()],
        network=network,
    )


@cache
def array_model():
    return ff.compress(array_samples(np.linspace(2e9, 3e9, 21)), tolerance="-90dB")


def random_directions(count=200):
    """Both poles, and others with phi from -pi to pi."""
    random = np.random.default_rng(count)
    theta = np.append([0, np.pi], np.arccos(random.uniform(-1, 1, count - 2)))
    return theta, random.uniform(-np.pi, np.pi, count)


def assert_close(values, exact, tolerance=TOLERANCE):
    """In amplitude and phase, relative to the largest value."""
    assert np.shape(values) == np.shape(exact)
    assert abs(np.asarray(values) - exact).max() < tolerance * abs(np.asarray(exact)).max()
