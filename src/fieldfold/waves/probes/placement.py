"""A probe placed in a scan: its response and size at the scan's frequencies and radius."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from fieldfold.arrays import BoolArray, ComplexArray, RealArray
from fieldfold.errors import CoverageWarning, InputError, warn
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.units import format_band, format_frequency
from fieldfold.waves.expansion import Expansion
from fieldfold.waves.probes.response import Response
from fieldfold.waves.synthesis import spreading

RADIATING_MARGIN = 3
"""Degrees up to kr plus this count as radiated; above it the radial factors grow steeply."""
_MOST_POWER = 0.9
"""The degree below which this fraction of the power lies gives a radius that is safely low."""


@runtime_checkable
class Waves(Protocol):
    """Anything that has spherical wave coefficients, such as an `Expansion` or a `FieldModel`."""

    def expansion(self, frequency: ArrayLike | None = None) -> Expansion:
        """The coefficients at `frequency`."""


@dataclass(frozen=True, eq=False)
class PlacedProbe:
    """A probe at the frequencies and radius of a scan.

    Attributes:
        size: (F,) in metres, a low estimate of the radius of the probe's minimum sphere.
    """

    frequency: RealArray
    radius: float | None
    response: Response
    size: RealArray

    @classmethod
    def of_dipole(cls, degree: int, frequency: RealArray, radius: float | None) -> "PlacedProbe":
        """The ideal probe, for an antenna of that `degree`."""
        response = Response.of_dipole(degree, WAVENUMBER_PER_HERTZ * frequency, radius)
        return cls(frequency, radius, response, np.zeros(len(frequency)))

    @classmethod
    def of_waves(
        cls, waves: Waves, degree: int, frequency: RealArray, radius: float | None
    ) -> "PlacedProbe":
        """The probe that transmits `waves`, for an antenna of that `degree`."""
        pattern = probe_pattern(waves, frequency)
        if not pattern.coverage.is_whole:
            warn(
                CoverageWarning,
                "the probe's pattern covers only part of the sphere; the correction holds only if "
                "that part includes, with a margin, every direction from the probe to the antenna",
            )
        pattern = pattern.recentred()
        size = least_radius(pattern.modes.power_by_degree(pattern.coefficients), frequency)
        if radius is not None and size.max() >= radius:
            raise InputError(
                f"the probe's minimum sphere, of radius {size.max():.3g} m or more, reaches "
                f"the antenna at the centre of this {radius:.4g} m scan; check the radius, and "
                "that the origin of the probe's pattern is on the probe"
            )
        response = Response.of_pattern(pattern, degree, radius)
        return cls(frequency.copy(), radius, response, size)

    @property
    def wavenumber(self) -> RealArray:
        """(F,) in radians per metre."""
        return WAVENUMBER_PER_HERTZ * self.frequency

    @property
    def radiating(self) -> BoolArray:
        """(F, degree) the degrees that an antenna inside the scan's sphere radiates well."""
        n = np.arange(1, self.response.constants.shape[-1] + 1)
        return ~(n > self.wavenumber[:, None] * (self.radius or np.inf) + RADIATING_MARGIN)

    def constants(self) -> ComplexArray:
        """The response constants with the factor exp(-jkr) / r."""
        if self.radius is None:
            return self.response.constants
        return self.response.constants * spreading(self.wavenumber, self.radius)[..., None]


def probe_pattern(waves: Waves, frequency: RealArray) -> Expansion:
    """The probe's coefficients at the scan's frequencies, if it has usable ones at all of them."""
    try:
        pattern = waves.expansion(frequency)
    except InputError as error:
        raise InputError(
            f"the probe's band does not cover the scan ({format_band(frequency)}), so give a "
            f"pattern that does, or scan fewer frequencies. For the probe, {error}"
        ) from None
    usable = np.isfinite(pattern.coefficients).all(axis=(1, 2))
    if not (usable := usable & pattern.coefficients.any(axis=(1, 2))).all():
        raise InputError(
            "the probe's pattern is zero or not finite at "
            f"{format_frequency(frequency[~usable][0])}; export it again"
        )
    return pattern


def least_radius(power: RealArray, frequency: RealArray) -> RealArray:
    """(F,) a low estimate of the sources' radius, from the degree that holds most power."""
    total = np.cumsum(power, axis=1)
    return (total < _MOST_POWER * total[:, -1:]).sum(axis=1) / (WAVENUMBER_PER_HERTZ * frequency)
