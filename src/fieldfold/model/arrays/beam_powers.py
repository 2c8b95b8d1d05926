"""The powers of a beam, from those of the ports and from the S-parameters.

A port's pattern belongs to an incident wave of phase zero and of the port's incident power P. A
beam with the weights w thus has the incident waves a = w sqrt(P), and S a comes back.
"""

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputWarning, warn
from fieldfold.fields.powers import Powers
from fieldfold.model.arrays.network_code import allowed_errors

_SIGNIFICANCE = 3
"""An accepted power is given only if it is this many times the error that S leaves in it."""
_UNEQUAL_POWERS = 1.5
"""Solvers differ in whether coupled power counts as accepted, which explains smaller ratios."""


def relative_incident_powers(
    ports: list[Powers], weights: ComplexArray, s: ComplexArray
) -> RealArray:
    """(F, N) the incident powers over that of the first driven port, and 1 for an idle port.

    Where a driven port states none, all are taken to be equal. That draws a warning if the powers
    that are stated, with the S-parameters (F, N, N), show otherwise.
    """
    driven = np.flatnonzero(weights)
    incident, accepted = (
        np.transpose([ports[index].watts(name) for index in driven])
        for name in ("incident", "accepted")
    )
    is_stated = ~np.isnan(incident).any(axis=1)
    share = 1 - abs(s[:, driven, driven]) ** 2
    implied = np.where(np.isnan(incident), accepted / np.where(share > 0, share, np.nan), incident)
    ratio = np.fmax.reduce(implied, axis=1) / np.fmin.reduce(implied, axis=1)
    if (ratio[~is_stated] > _UNEQUAL_POWERS).any():
        warn(
            InputWarning,
            "not every port states its incident power, so for the active reflection they were "
            "taken to be equal, but the stated powers show that they are not; state each port's",
        )
    relative = np.ones((len(incident), len(ports)))
    relative[:, driven] = np.where(is_stated[:, None], incident / incident[:, :1], 1)
    return relative


def incident_waves(weights: ComplexArray, incident: RealArray) -> ComplexArray:
    """The waves (F, N) for weights and incident powers (F, N). An idle port needs no power."""
    return weights * np.sqrt(np.where(weights == 0, 0, incident))


def accepted_power(waves: ComplexArray, s: ComplexArray, tolerance: float) -> RealArray:
    """(F,) what goes in less what comes back at all ports; NaN if S is too coarse to tell."""
    returned = np.linalg.norm(s @ waves[..., None], axis=(1, 2))
    accepted = np.linalg.norm(waves, axis=1) ** 2 - returned**2
    # The error of S a is spread over N ports, and only its part along S a changes the power.
    error = np.linalg.norm(waves * allowed_errors(s, tolerance), axis=1) / np.sqrt(s.shape[1])
    return np.where(accepted > _SIGNIFICANCE * returned * error, accepted, np.nan)


def beam_powers(
    frequency: RealArray,
    weights: ComplexArray,
    ports: list[Powers],
    s: ComplexArray | None,
    tolerance: float,
) -> Powers:
    """The powers of the beam with `weights` (F, N). What one port states stands for it alone."""
    waves = incident_waves(weights, np.transpose([port.watts("incident") for port in ports]))
    accepted = np.full(len(frequency), np.nan) if s is None else accepted_power(waves, s, tolerance)
    if len(driven := np.flatnonzero(weights.any(axis=0))) > 1:
        return Powers(frequency, np.linalg.norm(waves, axis=1) ** 2, accepted)
    own = ports[driven[0]].scaled(abs(weights[:, driven[0]]) ** 2)
    accepted = np.where(np.isnan(own.watts("accepted")), accepted, own.watts("accepted"))
    return Powers(frequency, own.incident, accepted, own.radiated)
