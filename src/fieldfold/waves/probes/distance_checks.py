"""When a probe correction cannot be trusted: the refusals and the warnings."""

import math

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import AccuracyWarning, InputError, warn
from fieldfold.fields.units import format_decibels, format_frequency
from fieldfold.waves.degree_spectrum import MAX_USABLE_ERROR
from fieldfold.waves.modes import Modes
from fieldfold.waves.probes.placement import RADIATING_MARGIN, PlacedProbe, least_radius

_NOTABLE_ERROR = 1e-3
"""-60 dB. A smaller error is below the noise of a good range, and draws no warning."""
_UNDECAYED = 0.03
"""About -30 dB. More signal than this in the last two degrees is unlikely to be noise."""
_AMPLIFIED, _LARGEST_STATED = 3, 0.01
"""A warning needs this many times the pattern's stated error, which is counted up to -40 dB."""
_BLIND, _DIM = 1e-3, 0.05
"""A probe is refused if separating TE from TM amplifies errors by 60 dB; 26 dB is a warning."""


def check_distance(
    placed: PlacedProbe, power: RealArray, weights: RealArray, separation: RealArray | float = 1.0
) -> None:
    """Refuse a probe too near to an antenna of `power` by degree, and warn if it nearly is.

    The error of the response constants is averaged over the degrees with `weights`.
    """
    if placed.radius is None or not placed.response.uncertainty.any():
        return
    antenna = least_radius(power, placed.frequency)
    remedy = "scan at a larger radius, or use a smaller probe or a more accurate pattern of it"
    if (touching := (placed.size > 0) & (antenna + placed.size >= placed.radius)).any():
        worst = int(np.argmax((antenna + placed.size) * touching))
        raise InputError(
            f"the probe's minimum sphere (radius {placed.size[worst]:.3g} m or more) reaches the "
            f"antenna's ({antenna[worst]:.3g} m or more) in a scan at {placed.radius:.4g} m; "
            "scan at a larger radius or use a smaller probe"
        )
    usable = np.maximum(placed.response.sizes * separation, 1e-150)
    relative = np.minimum(placed.response.uncertainty, usable) / usable
    errors = np.sqrt((weights * relative**2).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-300))
    worst = int(np.argmax(errors))
    effect = (
        f"at {format_frequency(placed.frequency[worst])} the error of the probe's pattern may "
        f"put the result off by {format_decibels(errors[worst])}"
    )
    if errors[worst] > MAX_USABLE_ERROR:
        raise InputError(
            f"the probe's minimum sphere reaches the antenna's, or is too near it: {effect}; "
            f"{remedy}"
        )
    # In degree 1 nothing is amplified, so what is left there is the pattern's stated error.
    stated = placed.response.uncertainty[worst, 0] / max(placed.response.sizes[worst, 0], 1e-150)
    if errors[worst] > max(_NOTABLE_ERROR, _AMPLIFIED * min(stated, _LARGEST_STATED)):
        warn(AccuracyWarning, f"{effect}; {remedy}")
    else:
        _warn_if_undecayed(placed, power, placed.radius)


def _warn_if_undecayed(placed: PlacedProbe, power: RealArray, radius: float) -> None:
    """Above kr a signal dies away with degree, unless the probe comes close to the sources."""
    degree = power.shape[1]
    received = power * placed.response.sizes**2 / (2 * np.arange(1, degree + 1) + 1)
    last = np.sqrt(received[:, -2:].sum(axis=1) / np.maximum(received.sum(axis=1), 1e-300))
    last *= degree > placed.wavenumber * radius + RADIATING_MARGIN
    if last.max() > _UNDECAYED:
        warn(
            AccuracyWarning,
            f"at {format_frequency(placed.frequency[np.argmax(last)])} the last two degrees still "
            f"hold {format_decibels(last.max())} of the signal: unless that is noise, the probe is "
            "in or near the antenna's minimum sphere; scan at a larger radius",
        )


def check_separation(placed: PlacedProbe, matrices: ComplexArray, whole: RealArray) -> RealArray:
    """(F, degree) the response to the weakest mix of TE and TM: 1 for a dipole, 0 if blind."""
    weakest = np.linalg.svd(matrices, compute_uv=False)[..., -1]
    separation = math.sqrt(2) * weakest / np.maximum(whole, 1e-300)
    radiated = np.where(placed.radiating, separation, 1)
    f, index = np.unravel_index(np.argmin(radiated), radiated.shape)
    if radiated[f, index] >= _DIM:
        return separation
    place = f"of degree {index + 1} at {format_frequency(placed.frequency[f])}"
    if radiated[f, index] < _BLIND:
        raise InputError(
            f"the probe cannot separate TE from TM waves {place}: it is circularly polarised, or "
            "has a null on its axis; use a linearly polarised probe that looks along its own +z"
        )
    warn(
        AccuracyWarning,
        f"the probe barely separates TE from TM waves {place}, so errors in the scan grow by "
        f"{format_decibels(1 / radiated[f, index])}; use a linearly polarised probe",
    )
    return separation


def warn_if_undetermined(errors: RealArray, modes: Modes, placed: PlacedProbe) -> None:
    """Warn if a random field came back from the samples with notable `errors` (F,)."""
    if errors.max() > _NOTABLE_ERROR:
        warn(
            AccuracyWarning,
            f"the samples do not determine all the waves up to degree {modes.degree}: at "
            f"{format_frequency(placed.frequency[np.argmax(errors)])} a random field comes back "
            f"with an error of {format_decibels(errors.max())}; lower the degree, or add samples "
            "where there are few",
        )
