"""Refusing samples that lie too far apart, and finding a step that would do.

An echo travels to the target and back. So a monostatic pattern has degree 2ka, which is twice that
of an antenna of the same size, and it needs half the step.
"""

import math

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.compression.targets.target_fit import Patterns, TargetFit, is_smooth_in_frequency
from fieldfold.compression.tolerance import rounded_up
from fieldfold.errors import AccuracyError
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.directions import list_spacing
from fieldfold.fields.units import format_decibels, format_frequency
from fieldfold.parameters import option

WORST_ALIASING = 0.03
"""Unless a tolerance allows it, samples whose aliasing is above -30 dB make no model."""
_EXCESS_DEGREE = 3.0
"""Times the cube root of the degree: how far beyond it a spectrum takes to fall by 50 dB."""
_STEPS = (
    30,
    20,
    15,
    12,
    10,
    9,
    7.5,
    6,
    5,
    4,
    3,
    2.5,
    2,
    1.5,
    1.25,
    1,
    0.9,
    0.75,
    0.6,
    0.5,
    0.4,
    0.3,
)
"""Round steps in degrees, which divide 180. Smaller ones are these over 10, 100 and so on."""
_FAINT = 0.01
"""Echoes that together hold less than this share of the power do not count for a target's size."""


def aliasing_error(
    fit: TargetFit, patterns: Patterns, frequency: RealArray, limit: float, name: str
) -> AccuracyError:
    """The refusal of a `fit` whose `unresolved` error is above `limit`."""
    is_monostatic, positions = patterns.values.shape[2] == 4, patterns.positions
    if positions.is_grid:
        axes = [axis for axis in (positions.theta, positions.phi) if len(axis) > 2]
        step = max(float(np.median(np.diff(axis))) for axis in axes)
    else:
        step = list_spacing(positions.theta, positions.phi)
    first, worst = int(np.argmax(fit.unresolved > limit)), float(fit.unresolved.max())
    if first:
        # The degree grows no faster than the frequency.
        needed = step * frequency[first - 1] / frequency[-1]
        band = f"{format_frequency(frequency[0])}:{format_frequency(frequency[first - 1])}"
        remedy = (
            f"A step of {_round_step(needed)} would do; or keep the frequencies that "
            f"this step holds, with {option('band', band.replace(' ', ''))}"
        )
    else:
        degree = max(_degree_by_rings(patterns), _degree_by_range(patterns, frequency))
        needed = np.pi / (degree + _EXCESS_DEGREE * degree ** (1 / 3) + 2)
        remedy = (
            f"By the size that the data show, a step of {_round_step(min(needed, step / 2))} "
            "would do"
        )
    rule = "2ka, twice that of an antenna of its size" if is_monostatic else "ka"
    return AccuracyError(
        f"{name}: the samples are aliased, with an error of about {format_decibels(min(worst, 1))} "
        f"between them: their step of {math.degrees(step):.3g} degrees is too wide"
        f"{f' from {format_frequency(frequency[first])}' * bool(first)}. A target of radius a has "
        f"a {'monostatic' if is_monostatic else 'scattered'} pattern of degree {rule}, and the "
        f"step must be somewhat below 180 degrees over that. {remedy}",
        rounded_up(worst) if worst < 0.5 else None,
    )


def _round_step(radians: float) -> str:
    steps = (step / 10**power for power in range(6) for step in _STEPS)
    step = next((step for step in steps if step <= math.degrees(radians) + 1e-9), 1e-6)
    return f"{step:g} degree{'s' * (step != 1)}"


def _degree_by_rings(patterns: Patterns) -> float:
    """A ring at theta holds the orders up to the degree times sin(theta), so small ones resolve."""
    positions = patterns.positions
    if not positions.is_grid or np.ptp(positions.phi) < 1.5 * np.pi:
        return 0.0
    count, degrees = len(positions.phi), [0.0]
    orders = np.rint(abs(np.fft.fftfreq(count, 1 / count))).astype(int)
    power = (abs(np.fft.fft(np.nan_to_num(patterns.values[-1]))) ** 2).sum(axis=(0, 1))
    for sine, spectrum in zip(np.sin(positions.theta), power, strict=True):
        tail = np.bincount(orders, spectrum)[::-1].cumsum()[::-1]
        order = int((tail > _FAINT * tail[0]).sum()) - 1
        if sine > 1e-6 and order < count // 2 - 1:
            # The unit vectors turn once round the ring for each side of the matrix.
            degrees.append((order - patterns.values.shape[2] // 2) / sine)
    return max(degrees)


def _degree_by_range(patterns: Patterns, frequency: RealArray) -> float:
    """The earliest echo comes from the point nearest the radar. Ringing only adds later ones."""
    values = np.nan_to_num(patterns.values.reshape(len(frequency), -1))
    values = values[:, :: 1 + values.shape[1] // 4000]
    if not is_smooth_in_frequency(values):
        return 0.0
    wavenumber = WAVENUMBER_PER_HERTZ * frequency
    resolution = 2 * np.pi / np.ptp(wavenumber)
    paths = np.arange(-2 * len(frequency), 2 * len(frequency)) * resolution / 4
    window = np.hanning(len(frequency) + 2)[1:-1]
    power = (abs(np.exp(1j * np.outer(paths, wavenumber)) * window @ values) ** 2).sum(axis=1)
    earliest = paths[np.argmax(power.cumsum() > _FAINT * power.sum())]
    # The window widens each echo by about one cell on either side, and widths add in squares.
    return math.sqrt(max(min(earliest, 0) ** 2 - resolution**2, 0)) * float(wavenumber[-1])
