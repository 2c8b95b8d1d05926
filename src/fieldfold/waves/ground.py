"""Antennas over ground, whose field exists only above the horizon.

Over a perfect conductor in z = 0, the field above is that of the antenna and its image in free
space. That field has E_theta even and E_phi odd about the horizon, at any radius.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import erfc

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray
from fieldfold.errors import InputError, InputWarning, warn
from fieldfold.fields.canonical import canonical
from fieldfold.fields.coverage import upper_part
from fieldfold.fields.meaning import Medium
from fieldfold.fields.samples import SphereSamples
from fieldfold.numerics.threads import pattern_blocks
from fieldfold.waves.fitting.fit import Fit
from fieldfold.waves.grid_transform import GridTransform
from fieldfold.waves.modes import MAX_DEGREE, Modes
from fieldfold.waves.quadrature import gauss_legendre_grid

_ON_HORIZON = 1e-6
"""In radians: directions this close to the horizon lie on it, and so are not below it."""
_ROUNDING = 1e-3
"""Solvers print as few as four digits, so a smaller field says nothing against a perfect ground."""
_MIN_CORRELATION = 0.5
"""The squared correlation of neighbouring rings that tells a field from noise."""
FADE = np.radians(1.0)
"""The standard deviation of the step that stands for the horizon in free-space waves. A sharper
one needs more degrees, and an abrupt one would ring, overshooting by 0.7 dB."""
_FADE_DEGREES = 200
"""The step's spectrum, exp(-(n FADE)^2 / 2) / n, has fallen below -80 dB by this degree."""


def is_underground(theta: RealArray) -> BoolArray:
    """Which directions lie below the horizon."""
    return np.asarray(np.cos(theta) < -_ON_HORIZON)


def fitted_over_ground(
    samples: SphereSamples, fits: Callable[[SphereSamples], list[Fit]]
) -> list[Fit]:
    """The `fits` of canonical samples in their medium. Over ground they hold above the horizon.

    Real ground has no exact images, so there the upper half is fitted alone.
    """
    if not samples.medium.has_ground:
        return fits(samples)
    samples = above_ground(samples)
    if samples.medium is Medium.REAL_GROUND:
        return fits(samples)
    return [
        replace(
            fit.refitted(samples, fit.modes, fit.coefficients, error=fit.error),
            coverage=upper_part(fit.coverage),
        )
        for fit in fits(with_images(samples))
    ]


def _has_field_along_ground(samples: SphereSamples) -> bool:
    """Whether E_phi on the horizon is a smooth field, and not the noise of a vanishing one."""
    on_horizon = np.flatnonzero(abs(np.cos(samples.theta)) <= _ON_HORIZON)
    if not (samples.is_grid and len(on_horizon) and len(samples.theta) > 1):
        return False
    ring, above = (np.nan_to_num(samples.e_phi[:, on_horizon[0] - step]) for step in (0, 1))
    power = np.vdot(ring, ring).real
    mean = np.nanmean(abs(np.array([samples.e_theta, samples.e_phi])) ** 2)
    alike = abs(np.vdot(above, ring)) ** 2 > _MIN_CORRELATION * power * np.vdot(above, above).real
    return bool(alike and power > _ROUNDING**2 * mean * ring.size)


def with_evident_ground(samples: SphereSamples) -> SphereSamples:
    """The samples, with the ground that their values prove.

    Solvers export the lower half as exact zeros, and a field in free space cannot end so abruptly.
    A ground that was said to be perfect is not, if there is a field along it.
    """
    if samples.medium is Medium.PERFECT_GROUND and _has_field_along_ground(canonical(samples)):
        warn(
            InputWarning,
            f"{samples.source or 'the input'}: E_phi does not vanish at the horizon, so the ground "
            f"is not perfect and was taken as a real one",
        )
        return replace(samples, medium=Medium.REAL_GROUND)
    below = is_underground(samples.theta)
    if samples.medium.has_ground or below.all() or not below.any():
        return samples
    first = np.argmax(below)  # spares most data the look at all their lower half
    for rows in (first, below):
        if samples.e_theta[:, rows].any() or samples.e_phi[:, rows].any():
            return samples
    return replace(samples, medium=Medium.REAL_GROUND)


def above_ground(samples: SphereSamples) -> SphereSamples:
    """Canonical samples without the directions below the horizon."""
    above = np.flatnonzero(~is_underground(samples.theta))
    if not len(above):
        raise InputError(
            f"{samples.source or 'the input'}: the antenna is over ground, but every sample lies "
            "below the horizon; theta is counted from the zenith"
        )
    return samples if len(above) == len(samples.theta) else _rows(samples, above)


def with_images(samples: SphereSamples) -> SphereSamples:
    """Canonical samples above perfect ground, followed by their mirror images in reverse order."""
    count = len(samples.theta)
    whole = _rows(samples, np.append(np.arange(count), _mirrored_rows(samples.theta)))
    whole.theta[count:] = np.pi - whole.theta[count:]
    whole.e_phi[:, count:] *= -1
    return whole


def image_of_each_row(theta: RealArray) -> IntArray:
    """For each theta of `with_images`, the index of its mirror image; on the horizon, itself."""
    count = int((~is_underground(theta)).sum())
    image, originals = np.arange(len(theta)), _mirrored_rows(theta[:count])
    image[count:], image[originals] = originals, np.arange(count, len(theta))
    return image


def _mirrored_rows(theta: RealArray) -> IntArray:
    return np.flatnonzero(np.cos(theta) > _ON_HORIZON)[::-1]


def _rows(samples: SphereSamples, index: IntArray) -> SphereSamples:
    phi = samples.phi if samples.is_grid else samples.phi[index]
    return SphereSamples(
        samples.frequency, samples.theta[index], phi,
        samples.e_theta[:, index], samples.e_phi[:, index], samples.radius, frame=samples.frame,
        source=samples.source, **samples.meaning,
    )  # fmt: skip


def faded_below_horizon(coefficients: ComplexArray, modes: Modes) -> tuple[ComplexArray, Modes]:
    """Free-space waves whose far field is the given one above the horizon, and zero below it."""
    target = Modes(min(modes.degree + _FADE_DEGREES, MAX_DEGREE), modes.order)
    theta = gauss_legendre_grid(target.degree)[0]
    phi = np.linspace(0, 2 * np.pi, 2 * modes.order + 4)[:-1]
    # Centred FADE / sqrt(pi) below the horizon, the step leaves the power as it is.
    step = erfc((theta[:, None] - np.pi / 2 - FADE / np.sqrt(np.pi)) / (np.sqrt(2) * FADE)) / 2
    source, result = GridTransform(modes, theta, phi), GridTransform(target, theta, phi)
    faded = np.empty((len(coefficients), 2, target.count), complex)
    for batch in pattern_blocks(len(coefficients), len(theta) * len(phi)):
        e_theta, e_phi = source.synthesis(coefficients[batch])
        faded[batch] = result.analysis(e_theta * step, e_phi * step)
    return faded, target
