"""Which tolerance the data allows, and why no tighter one."""

import math

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import AccuracyError, AccuracyWarning, warn
from fieldfold.fields.units import decibels, format_decibels, format_frequency
from fieldfold.waves.fit import Fit

DEFAULT_TOLERANCE = 0.01
TIGHTEST_TOLERANCE = 1e-8
_HOPELESS = 0.3
_CODING_ROOM = 1.03


def rounded_up(error: float) -> float:
    """`error` rounded up to a tenth of a dB, so that the figure shown can be asked for."""
    return 10 ** (math.ceil(10 * decibels(error)) / 200)


def settle_tolerance(
    asked: float | None, fit: Fit, frequency: RealArray, name: str, degree: int | None
) -> float:
    """The tolerance to code to: the one asked for, or by default -40 dB or the data's floor.

    Raises:
        AccuracyError: if the one asked for is below the floor, or the floor is hopeless.
    """
    # The error between the samples is an estimate, so it has 6 dB of grace.
    floors = np.maximum(_CODING_ROOM * fit.residual, fit.between / 2)
    reachable = rounded_up(max(floors.max(), TIGHTEST_TOLERANCE / 1.001))
    wanted = asked or DEFAULT_TOLERANCE
    if wanted >= max(floors.max(), TIGHTEST_TOLERANCE * (1 - 1e-9)):
        return wanted
    cause = _cause(fit, frequency, int(np.argmax(floors)), degree)
    if asked is None and reachable < _HOPELESS:
        # As much noise lies within the waves as outside them, and coding it would only cost bytes.
        floor = rounded_up(1.5 * reachable)
        warn(
            AccuracyWarning,
            f"the tolerance is the data's own floor, {format_decibels(floor)}, not the default "
            f"{format_decibels(DEFAULT_TOLERANCE)}: {cause}",
        )
        return floor
    if reachable < 1:
        offer = f"{format_decibels(reachable)} is reachable: give --tol={decibels(reachable):.1f}dB"
    else:
        offer = "No tolerance is reachable"
    raise AccuracyError(
        f"{name or 'the input'}: {format_decibels(wanted)} is out of reach: {cause}. {offer}",
        reachable if reachable < 1 else None,
    )


def _cause(fit: Fit, frequency: RealArray, worst: int, degree: int | None) -> str:
    residual, between = fit.residual[worst], fit.between[worst]
    if max(residual, between) < TIGHTEST_TOLERANCE:
        return "that is beyond the precision of a .fold file"
    waves = f"degree {fit.modes.degree}"
    if fit.modes.order < fit.modes.degree:
        waves += f" and order {fit.modes.order}"
    place = f"at {format_frequency(frequency[worst])}"
    left = f"{place}, waves up to {waves} leave {format_decibels(residual)} of the field"
    if between / 2 > _CODING_ROOM * residual:
        left = (
            f"{place}, waves up to {waves} fit the samples but may be off by "
            f"{format_decibels(min(between, 1))} between them"
        )
    elif degree is not None:
        return f"{left}; raise --degree or leave it out"
    elif not fit.is_coarse:
        return f"{left}, which looks like noise or rounding in the data"
    return (
        f"the sampling is too coarse and the field is aliased ({left}); sample more finely, or "
        "give --origin for the far field of an antenna that sits away from the origin"
    )
