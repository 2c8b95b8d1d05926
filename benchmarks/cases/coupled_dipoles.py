"""Lossless arrays of short dipoles, whose coupling, patterns and S-parameters have closed forms."""

from dataclasses import dataclass

import numpy as np

import fieldfold as ff
from fieldfold.fields.constants import IMPEDANCE, WAVENUMBER_PER_HERTZ
from fieldfold.fields.directions import unit_vectors

CENTRE_HZ, PORT_OHM = 300e6, 50.0
LENGTH = 0.25
"""The effective length in metres, for a radiation resistance of 49 ohms at the centre frequency."""
REACTANCE = 120.0
"""That of the series coil and capacitor, which resonate at the centre frequency."""
INCIDENT_W = 1 / (8 * PORT_OHM)
"""A port is driven by 1 V behind its reference impedance."""


@dataclass(frozen=True)
class CoupledDipoles:
    """A port on each dipole at `positions` (N, 3), along the unit `axes` (N, 3)."""

    positions: np.ndarray
    axes: np.ndarray
    over_ground: bool = False

    def _images(self):
        yield self.positions, self.axes
        if self.over_ground:
            yield self.positions * [1, 1, -1], self.axes * [-1, -1, 1]

    def currents(self, hertz):
        """(dipoles, ports), from the mutual impedances of Hertzian dipoles."""
        k, count = WAVENUMBER_PER_HERTZ * hertz, len(self.positions)
        resistance = IMPEDANCE * (k * LENGTH) ** 2 / (6 * np.pi)
        detuning = hertz / CENTRE_HZ - CENTRE_HZ / hertz
        impedance = (PORT_OHM + resistance + 1j * REACTANCE * detuning) * np.eye(count)
        for positions, axes in self._images():
            offsets = self.positions[:, None] - positions
            distance = np.linalg.norm(offsets, axis=-1)
            is_apart, distance = distance > 0, np.where(distance > 0, distance, 1)
            along = (offsets * self.axes[:, None]).sum(-1) * (offsets * axes).sum(-1) / distance**2
            x = 1 / (1j * k * distance)
            shape = (1 + x + x * x) * (self.axes @ axes.T) - (1 + 3 * x + 3 * x * x) * along
            impedance -= 1.5 * resistance * x * np.exp(-1j * k * distance) * shape * is_apart
        return np.linalg.inv(impedance)

    def fields(self, hertz, theta, phi):
        """The far fields (2, ports, T, P)."""
        k, vectors = WAVENUMBER_PER_HERTZ * hertz, unit_vectors(theta[:, None], phi)
        outward, tangents = (
            vectors[0].reshape(-1, 3).T,
            vectors[1:].reshape(2, -1, 3).swapaxes(1, 2),
        )
        each = sum(axes @ tangents * np.exp(1j * k * at @ outward) for at, axes in self._images())
        moments = -1j * k * IMPEDANCE * LENGTH / (4 * np.pi) * self.currents(hertz)
        return (moments.T @ each).reshape(2, -1, len(theta), len(phi))

    def s(self, frequency):
        """The S-parameters (F, N, N)."""
        return np.eye(len(self.positions)) - 2 * PORT_OHM * np.array(
            [*map(self.currents, frequency)]
        )

    def sample(self, frequency, theta, phi):
        """`ArraySamples` on a grid, with positions, incident powers and S-parameters."""
        frequency = np.atleast_1d(frequency)
        e_theta, e_phi = np.stack([self.fields(hertz, theta, phi) for hertz in frequency], axis=2)
        return ff.ArraySamples.from_arrays(
            frequency, theta, phi, e_theta, e_phi, port_position=self.positions,
            s=self.s(frequency), powers=ff.Powers(frequency, INCIDENT_W),
            medium=ff.Medium.PERFECT_GROUND if self.over_ground else ff.Medium.FREE_SPACE,
        )  # fmt: skip


def square(side, pitch=0.42, height=0.0):
    """A square of dipoles along x. With a `height` they are over perfect ground."""
    x, y = (np.indices((side, side)).reshape(2, -1) - (side - 1) / 2) * pitch
    positions = np.column_stack([x, y, np.full(side**2, height)])
    return CoupledDipoles(positions, np.tile([1.0, 0, 0], (side**2, 1)), height > 0)


def crossed(count, seed=0, height=0.25):
    """Crossed pairs over perfect ground, on a spiral with random offsets."""
    radius, angle = 0.38 * np.sqrt(np.arange(count) + 0.5), 2.4 * np.arange(count)
    positions = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), [height] * count])
    positions[:, :2] += np.random.default_rng(seed).uniform(-0.06, 0.06, (count, 2)).round(3)
    return CoupledDipoles(positions.repeat(2, axis=0), np.tile(np.eye(3)[:2], (count, 1)), True)


def tumbled(count, seed=0):
    """Dipoles that all point in different directions, as on a handset or a conformal array."""
    random = np.random.default_rng(seed)
    axes = random.normal(size=(count, 3))
    positions = crossed(count, seed).positions[::2] * [1, 1, 0] + random.uniform(
        -0.1, 0.1, (count, 3)
    )
    return CoupledDipoles(positions, axes / np.linalg.norm(axes, axis=1, keepdims=True))
