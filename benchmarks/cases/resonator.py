"""A lossy, resonant dipole on a 50 ohm line: a closed form with all three powers."""

import numpy as np

from fieldfold import Powers, SphereSamples

IMPEDANCE, LINE, RESONANCE = 376.730313668, 50.0, 1e9


def port(frequency, quality=40.0):
    """The peak current for 1 W incident, and the radiation and the loss resistance."""
    ratio = np.asarray(frequency, float) / RESONANCE
    radiation, loss = 30 * ratio**2, 15 * np.sqrt(ratio)
    impedance = radiation + loss + 1j * quality * 45 * (ratio - 1 / ratio)
    return np.sqrt(8 * LINE) / (impedance + LINE), radiation, loss


def resonator(frequency, *, step=15, quality=40.0, per_accepted_watt=False):
    """Its far field for 1 W incident, or for 1 W accepted. The dipole lies along x."""
    frequency = np.atleast_1d(np.asarray(frequency, float))
    current, radiation, loss = port(frequency, quality)
    accepted = abs(current) ** 2 * (radiation + loss) / 2
    scale = 1 / accepted if per_accepted_watt else np.ones(len(frequency))
    peak = current * np.sqrt(scale * 1.5 * radiation * IMPEDANCE / (4 * np.pi))
    theta, phi = np.radians(np.arange(0, 180 + step, step)), np.radians(np.arange(0, 360, step))
    e_theta = peak[:, None, None] * np.cos(theta)[:, None] * np.cos(phi)
    e_phi = peak[:, None, None] * np.ones((len(theta), 1)) * -np.sin(phi)
    powers = Powers(frequency, incident=scale, accepted=scale * accepted)
    return SphereSamples(frequency, theta, phi, e_theta, e_phi, powers=powers)


def gains_dbi(frequency, quality=40.0):
    """Its peak gain and realised gain."""
    current, radiation, loss = port(frequency, quality)
    shares = radiation / (radiation + loss), abs(current) ** 2 * radiation / 2
    return tuple(10 * np.log10(1.5 * share) for share in shares)
