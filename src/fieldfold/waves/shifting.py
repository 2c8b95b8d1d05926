"""Shifting an antenna by moving the origin of its waves, and what that does to their validity."""

import math
from dataclasses import replace

import numpy as np

from fieldfold.errors import CoverageWarning, InputError, warn
from fieldfold.fields.meaning import Medium
from fieldfold.fields.samples import Vector
from fieldfold.waves.degree_spectrum import DegreeSpectrum
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.modes import MAX_DEGREE
from fieldfold.waves.translation import added_degree

_TRUNCATION_ERROR = 1e-13
"""A translation should be exact to about rounding error."""
_MAX_DISTANCE = 1e12
"""In metres. It is far beyond any degree that we allow, and keeps that degree finite."""


def shifted(waves: Expansion, offset: Vector) -> Expansion:
    """The same waves about a shifted origin."""
    if not any(offset):
        return waves
    x, y, z = map(float, np.add(waves.origin, offset))
    k, distance = waves.wavenumber, math.hypot(*offset)
    kr = k.max() * min(math.hypot(x, y, z), _MAX_DISTANCE)
    if waves.degree + added_degree(kr, _TRUNCATION_ERROR) > MAX_DEGREE:
        raise InputError(
            f"a shift of {distance:.4g} m needs waves above degree {MAX_DEGREE}; check its unit, "
            "or shift by less"
        )
    if waves.sample_radius is not None:
        # The samples' sphere is no longer about (0, 0, 0), so the error is restated far away.
        reach = DegreeSpectrum.of(
            waves.coefficients, waves.modes, k, waves.sample_radius, waves.error
        )
        waves = replace(waves, error=reach.at(None)[1], sample_radius=None)
        if not waves.coverage.is_whole:
            warn(
                CoverageWarning,
                "the near field covered only part of the sphere, so once shifted the field is "
                "uncertain, most of all towards the edge of the data",
            )
    if offset[2] and waves.medium is Medium.PERFECT_GROUND:
        # The ground moves too, so the images no longer give the field close to z = 0.
        waves = replace(waves, medium=Medium.REAL_GROUND)
    radius = None if waves.source_radius is None else waves.source_radius + distance
    return replace(waves, origin=(x, y, z), source_radius=radius)
