"""The powers of a beam, from those of the ports and from the S-parameters.

A port's pattern belongs to an incident wave of phase zero and of the port's incident power P. A
beam with the weights w thus has the incident waves a = w sqrt(P), and S a comes back.
"""

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.fields.powers import Powers
from fieldfold.model.arrays.network_code import allowed_errors

_SIGNIFICANCE = 3
"""An accepted power is given only if it is this many times the error that S leaves in it."""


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
