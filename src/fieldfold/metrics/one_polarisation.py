"""The figures of a far field of which only one polarisation was measured."""

import math
from dataclasses import replace

import numpy as np

from fieldfold.fields.levels import has_only_levels
from fieldfold.fields.meaning import Defect, Fault
from fieldfold.fields.positions import equiangular_grid, resolving_step
from fieldfold.fields.samples import SphereSamples
from fieldfold.metrics.pattern import wave_pattern
from fieldfold.waves.expansion import Expansion

_SAMPLES_A_DEGREE = 4
"""Levels need twice the samples of a field, and the splines through them twice as many again."""


def as_measurable(data: SphereSamples | Expansion) -> SphereSamples | Expansion:
    """`data`; or if it has one polarisation, the levels of that with zeros for the other.

    Their fault tells `sample_patterns` that the zeros are not known, so that it gives no power.
    """
    if isinstance(data, Expansion):
        if data.coverage.unmeasured_component is None:
            return data
        theta, phi = equiangular_grid(resolving_step(_SAMPLES_A_DEGREE * data.degree))
        each = [wave_pattern(data, n).on_grid(theta, phi) for n in range(len(data.frequency))]
        e_theta, e_phi = np.swapaxes(each, 0, 1)
        data = SphereSamples(data.frequency, theta, phi, e_theta, e_phi, **data.meaning)
    measured = [part for part in (data.e_theta, data.e_phi) if not np.isnan(part).all()]
    if len(measured) != 1 or data.radius is not None or (data.defect and not has_only_levels(data)):
        return data
    level = abs(measured[0]).astype(complex)
    defect = Defect("it has only one polarisation", Fault.ONE_COMPONENT)
    return replace(data, e_theta=level, e_phi=np.where(np.isnan(level), math.nan, 0), defect=defect)
