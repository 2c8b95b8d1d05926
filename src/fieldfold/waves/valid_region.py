"""The refusals and warnings for a field that is asked for where its data does not hold."""

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.errors import AccuracyWarning, CoverageWarning, InputError, warn
from fieldfold.fields.coverage import Coverage, is_upper_half
from fieldfold.fields.meaning import Medium
from fieldfold.fields.positions import Positions
from fieldfold.fields.units import format_band, format_decibels, format_frequency
from fieldfold.waves.degree_spectrum import DegreeSpectrum
from fieldfold.waves.ground import is_underground

_WARNING_RATIO, _MIN_WARNING_ERROR = 3, 1e-3
"""An error at another radius is worth a warning if it has grown by 10 dB, to above -60 dB."""


def check_radius(
    spectrum: DegreeSpectrum, radius: float, source_radius: float | None, frequency: RealArray
) -> None:
    """Refuse a radius inside the sources, whose own radius may be known or not."""
    if radius < (source_radius or 1e-300) * (1 - 1e-6):
        raise InputError(
            f"the radius {radius:.4g} m is inside the sources, whose minimum sphere has a "
            f"radius of {source_radius or spectrum.minimum_radius():.4g} m; take a larger one"
        )
    if spectrum.refuses(radius, is_outside_sources=source_radius is not None):
        raise InputError(
            f"the radius {radius:.4g} m is inside the sources' minimum sphere, or too near it "
            f"for this data at {format_band(frequency)}; take a radius of "
            f"{spectrum.minimum_radius():.4g} m or more"
        )


def check_error(spectrum: DegreeSpectrum, radius: float | None, frequency: RealArray) -> None:
    """Warn if the error at `radius` is far above that at the samples."""
    error = spectrum.at(radius)[1]
    poor = error > np.maximum(_WARNING_RATIO * spectrum.reference_error, _MIN_WARNING_ERROR)
    if poor.any():
        worst = np.argmax(error * poor)
        place = "in the far field" if radius is None else f"at {radius:.4g} m"
        warn(
            AccuracyWarning,
            f"{place} the error may reach {format_decibels(error[worst])} "
            f"(at {format_frequency(frequency[worst])}): weak waves in the data "
            "matter more there; use data or a model of lower error",
        )


def is_enclosed(coverage: Coverage, medium: Medium) -> bool:
    """Whether the data surround the sources, as they must to give the field at another radius."""
    return coverage.is_whole or (medium is Medium.PERFECT_GROUND and is_upper_half(coverage))


def check_partial_sphere(
    coverage: Coverage, medium: Medium, radius: float | None, sample_radius: float | None
) -> None:
    """Warn if data on part of the sphere is carried to another radius."""
    if not is_enclosed(coverage, medium) and radius != sample_radius:
        warn(
            CoverageWarning,
            "the data covered only part of the sphere, so at another radius the field is "
            "uncertain, most of all towards the edge of the data",
        )


def check_coverage(
    coverage: Coverage, medium: Medium, positions: Positions, sample_radius: float | None
) -> None:
    """Warn of directions or a polarisation that had no data, or else of another radius."""
    if is_enclosed(coverage, medium):
        return
    theta, phi = positions.angles()
    exists = ~is_underground(theta) | (not medium.has_ground)
    if name := coverage.unmeasured_component:
        warn(CoverageWarning, f"{name} was never measured, so its values may be wholly wrong")
        coverage = coverage.polarisations[name == "E_theta"]
    if missed := int((coverage.misses(theta, phi) & exists).sum()):
        warn(
            CoverageWarning,
            f"{missed:,} of {positions.count:,} directions were never covered by data; "
            "the field there is an extrapolation and may be wholly wrong",
        )
    else:
        check_partial_sphere(coverage, medium, positions.radius, sample_radius)
