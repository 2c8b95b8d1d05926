"""The noise and the aliasing in a fit on a grid whose quadrature is exact.

Such a grid has about twice as many values as modes. What the modes leave of the values is either
noise, which then fills the last degrees too, or waves beyond the grid's resolution.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ellipe

from fieldfold.arrays import RealArray
from fieldfold.fields.norms import weighted_squares
from fieldfold.fields.positions import Positions, solid_angles
from fieldfold.fields.samples import SphereSamples
from fieldfold.waves.fitting.fit import MOSTLY_ALIASED, Fit, white_noise
from fieldfold.waves.fitting.grid_fit import MIN_AZIMUTHS, MIN_TAIL_DEGREE, fills_grid_exactly
from fieldfold.waves.fitting.noise_filter import signal_power
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.modes import Modes

ALIASING_FACTOR = 2.0
"""A wave beyond the grid's resolution is missed, and is mistaken for another one as well."""
_QUIET_POLES = 0.3
"""Noise this much weaker round the poles than elsewhere is no noise. With the fewest values that
are used there, chance does that once in ten thousand times."""
_MIN_POLAR_VALUES = 12
_ALIASING_MARGIN = 1.3
"""In power. More makes the estimate too low less often, and too high in the median."""


@dataclass(frozen=True, eq=False)
class GridErrors:
    """Powers in the units of the squared coefficients.

    Attributes:
        noise, profile: (F,) and (modes,); their product is the variance of a coefficient's noise.
        aliasing: (F,) the squared error that the waves beyond the grid's resolution cause.
    """

    noise: RealArray
    profile: RealArray
    aliasing: RealArray


def grid_errors(fit: Fit, samples: SphereSamples) -> GridErrors:
    """The errors of `exact_fit`."""
    modes, scale = fit.modes, fit.area_level**2
    free_share, gain = _response_to_noise(fit, samples)
    # The mean of sin(theta) over a mode's power: high orders lie where the samples are sparse.
    profile = ellipe(1 - (modes.m / (modes.n + 0.5)) ** 2)
    profile /= profile.mean()
    unexplained = fit.area_residual**2 / free_share  # as a share of the field's power
    share, at_poles = _noise_at_poles(fit, samples, unexplained * scale / (8 * np.pi))
    noise = unexplained * share
    noise[fit.area_residual > MOSTLY_ALIASED] = 0

    # White noise cannot be stronger than the last degrees, which hold it as well. The
    # ceiling allows three standard deviations, and applies only if it halves the noise or more.
    in_degree = 2 * np.bincount(modes.n - 1, profile)
    spectrum = modes.sum_by_degree(fit.mode_power)
    last = spectrum[:, -2:].sum(axis=1) / in_degree[-2:].sum()
    per_mode = gain / (8 * np.pi)
    ceiling = last * (1 + 3 / np.sqrt(in_degree[-2:].sum())) / (per_mode * scale)
    noise = np.where(ceiling < noise / 2, ceiling, noise)
    variance = noise * scale * per_mode

    def beyond(power: RealArray, counts: np.ndarray) -> tuple[RealArray, RealArray]:
        return spectral_tail(signal_power(power, variance[:, None] * counts, counts))

    # Waves just beyond the last degree stay in the residual, and far higher ones fold back.
    decay = beyond(spectrum, in_degree)[1]
    folding = np.where(
        decay > 0, free_share + (2 - 2 * free_share) * np.sqrt(decay), 2 - free_share
    )
    aliasing = _ALIASING_MARGIN * folding * (unexplained - noise) * scale
    # Those of low orders have no rings to spare, and so leave no residual.
    low = Modes(modes.degree, min(modes.order, max(2, math.isqrt(modes.degree))))
    if modes.degree >= MIN_TAIL_DEGREE:
        places = slice(modes.span(-low.order).start, modes.span(low.order).stop)
        by_degree = low.sum_by_degree(fit.mode_power[:, places])
        counts = 2 * np.bincount(low.n - 1, profile[places]).astype(float)
        # Noise that goes with the level of a beam on the pole falls on these orders above all.
        stronger = np.maximum(at_poles / 2, 1)[:, None]
        hidden = spectral_tail(
            signal_power(by_degree, variance[:, None] * stronger * counts, counts)
        )
        aliasing += ALIASING_FACTOR * hidden[0] * ~fills_grid_exactly(fit)
    if MIN_AZIMUTHS // 2 <= modes.order < modes.degree:
        by_order = modes.sum_by_order(fit.mode_power)
        aliasing += ALIASING_FACTOR * beyond(by_order, 2 * np.bincount(abs(modes.m), profile))[0]
    return GridErrors(variance, profile, aliasing)


def spectral_tail(power: RealArray) -> tuple[RealArray, RealArray]:
    """The power after the end of spectra (F, n), and the factor by which they fall in two steps.

    Two steps, since a symmetric antenna leaves every second one empty. A spectrum falls ever faster
    beyond k a, so the latest rate is taken. One that hardly falls goes on for half as long again.
    `extrapolated_tail` is the simpler rule by which a tolerance or a radius is refused.
    """
    power = np.pad(power, ((0, 0), (3, 0)), mode="edge")
    pairs = power[:, 1:] + power[:, :-1] + 1e-300
    latest = np.divide(power[:, -1], power[:, -3], out=np.ones(len(power)), where=power[:, -3] > 0)
    decay = pairs[:, -1] / np.maximum(pairs[:, -3], pairs[:, -1])
    # A last step 10 dB below the one before may be empty by symmetry, so its rate says nothing.
    decay = np.where(power[:, -1] > 0.1 * power[:, -2], np.minimum(decay, latest), decay)
    decay = np.minimum(decay, 1 - 4 / (power.shape[1] + 4)) * (pairs[:, -1] > 1e-300)
    return pairs[:, -1] * decay / (1 - decay), decay


def _response_to_noise(fit: Fit, samples: SphereSamples) -> tuple[float, float]:
    """Of white noise: the share left in the residual by solid angle, and a coefficient's power."""
    transform = GridTransform(fit.modes, samples.theta, samples.phi)
    noise = white_noise(samples.e_theta.shape[1:])
    coefficients = transform.analysis(noise[:, 0], noise[:, 1])
    e_theta, e_phi = transform.synthesis(coefficients)
    weights = solid_angles(Positions.of(samples))
    left = weighted_squares((e_theta - noise[:, 0], e_phi - noise[:, 1]), weights)[1].mean()
    return max(float(left / (2 * weights.sum())), 1e-3), float(np.mean(abs(coefficients) ** 2))


def _noise_at_poles(fit: Fit, samples: SphereSamples, unexplained: RealArray) -> RealArray:
    """The share of the `unexplained` power in a value that is noise, and the poles' noise over it.

    No wave of up to twice the grid's degree reaches the high orders of those rings, but noise does.
    """
    count = len(samples.phi)
    orders = abs(np.fft.fftfreq(count, 1 / count))
    shares = []
    for ring in {0, 1, len(samples.theta) - 2, len(samples.theta) - 1}:
        sine = np.sin(samples.theta[ring])
        is_empty = orders > 2 * fit.modes.degree * sine + 4 if sine > 1e-6 else orders != 1
        if 2 * is_empty.sum() >= _MIN_POLAR_VALUES:
            values = np.stack([samples.e_theta[:, ring], samples.e_phi[:, ring]], axis=1)
            power = abs(np.fft.fft(values, norm="ortho")) ** 2
            found = power[..., is_empty].mean(axis=(1, 2))
            # Noise that goes with the field's own level is absent from a null.
            local = power.mean(axis=(1, 2)) / (fit.area_level**2 / (8 * np.pi))
            is_noise = found >= _QUIET_POLES * unexplained * np.minimum(local, 1)
            ratio = found / np.maximum(unexplained, 1e-300)
            shares.append([np.where(is_noise, 1, ratio), ratio])
    return np.max(shares, axis=0) if shares else np.ones((2, len(unexplained)))
