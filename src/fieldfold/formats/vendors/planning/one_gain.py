"""The one pattern of gain that a planning tool's file holds."""

import math
from dataclasses import replace

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.canonical import canonical
from fieldfold.fields.meaning import Kind
from fieldfold.fields.powers import root_gain_factor
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import format_band, format_frequency
from fieldfold.formats.simulators.root_gain import best_normalisation
from fieldfold.formats.vendors.even_grids import whole_sphere_power
from fieldfold.parameters import option


def root_gain(samples: SphereSamples) -> SphereSamples:
    """Canonical samples whose squared magnitude is the best gain that their powers fix."""
    if samples.radius is not None:
        raise InputError("this format holds only far fields; compress this one and evaluate that")
    if samples.quantity.kind is Kind.SCATTERING_AMPLITUDE:
        raise InputError("this format holds a gain, which a scattered field does not have")
    if len(samples.frequency) > 1:
        one = "1GHz" if math.isnan(first := samples.frequency[0]) else format_frequency(first)
        one = one.replace(" ", "")
        raise InputError(
            f"this format holds one frequency, and there are {len(samples.frequency)} "
            f"({format_band(samples.frequency)}); keep one with {option('band', f'{one}:{one}')}, "
            f"or evaluate a model with {option('frequency', one)}"
        )
    samples = canonical(samples)
    normalisation = best_normalisation([samples])
    radiated = whole_sphere_power(samples) if normalisation == "directivity" else np.full(1, np.nan)
    (factor,) = root_gain_factor(
        samples, normalisation, None if np.isnan(radiated[0]) else radiated
    )
    return replace(samples, e_theta=factor * samples.e_theta, e_phi=factor * samples.e_phi)
