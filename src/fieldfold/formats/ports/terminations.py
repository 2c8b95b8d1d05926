"""Embedded patterns and S-parameters from N solutions of a circuit with N ports.

In solution n, port m has the current I[m, n] and the voltage V[m, n] at the antenna's terminals.
A source of U = V + R I behind the resistance R would have given the same solution. The fields are
linear in U, so the patterns for one source at a time are E U^-1. With a = U / (2 sqrt R) and
b = a - sqrt(R) I, the scattering matrix is S = 1 - 2 sqrt(R) I U^-1 sqrt(R), and a source of the
peak voltage U sends the incident power |U|^2 / (8 R).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.ports.s_parameters import SParameters
from fieldfold.fields.powers import Powers
from fieldfold.fields.samples import SphereSamples


def embedded_patterns(
    solutions: Sequence[SphereSamples],
    sources: ComplexArray,
    currents: ComplexArray,
    ohm: RealArray,
    volts: RealArray,
) -> ArraySamples:
    """The pattern of each port for a source of zero phase, with the other ports terminated.

    Args:
        sources: U, (F, port, solution), for the resistances `ohm`.
        currents: I, in the same shape; NaN where unknown, which leaves S unknown.
        ohm: (N,) the terminations. If one is zero, there are no waves and no S-parameters.
        volts: (F, N) the peak voltage of the source that each pattern is to be for.
    """
    try:
        inverse = np.linalg.inv(sources)
    except np.linalg.LinAlgError:
        raise InputError("its solutions do not tell the ports apart; drive one at a time") from None
    mixing = inverse * volts[:, None, :]
    admittance = np.nan_to_num(currents) @ inverse
    is_known, frequency = not np.isnan(currents).any(), solutions[0].frequency
    own = np.einsum("fnn->fn", admittance)
    has_waves = bool((ohm > 0).all())
    incident = volts**2 / (8 * ohm) if has_waves else np.full(volts.shape, np.nan)
    accepted = volts**2 / 2 * (own.real - ohm * abs(own) ** 2)
    accepted[~(accepted > 0)] = np.nan
    patterns = []
    for port, samples in enumerate(solutions):
        used = np.flatnonzero(mixing[:, :, port].any(axis=0)).tolist()
        parts = {
            name: sum((solutions[n].components[name].T * mixing[:, n, port]).T for n in used)
            for name in samples.components
        }
        powers = Powers(frequency, incident[:, port], accepted[:, port])
        patterns.append(replace(samples, powers=powers, **parts))  # type: ignore[arg-type]
    network = None
    if has_waves and is_known:
        s = np.eye(len(ohm)) - 2 * np.sqrt(np.outer(ohm, ohm)) * admittance
        network = SParameters(frequency, s, ohm)
    return ArraySamples(patterns, network=network, source=solutions[0].source)
