"""What TICRA's .cut and .grd share: component codes and units."""

import math
from dataclasses import replace

import numpy as np

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.errors import InputError, OutputWarning, warn
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.meaning import Defect, Fault
from fieldfold.fields.plane import PlaneSamples
from fieldfold.fields.polarisation import from_ludwig3, to_ludwig3
from fieldfold.fields.samples import SphereFields, SphereSamples, require_frequency
from fieldfold.fields.units import LENGTH_UNITS
from fieldfold.formats.assembly import (
    VOLTS_PER_ROOT_WATT,
    Components,
    plane_samples,
    sphere_samples,
)
from fieldfold.formats.blocks import Pattern
from fieldfold.formats.interface import Request, Samples
from fieldfold.formats.text.cursor import Text
from fieldfold.formats.vendors.even_grids import RegularGrid
from fieldfold.parameters import option

_BASES = {1: Components.THETA_PHI, 2: Components.CIRCULAR_LUDWIG3, 3: Components.LUDWIG3}
_ELLIPSE_AXES, _TOTAL_POWER = 4, 9


def check_codes(text: Text, icomp: float, ncomp: float) -> None:
    """Refuse component codes, from the last line, that TICRA does not define."""
    if abs(icomp) not in range(1, 10) or ncomp not in (2, 3):
        raise text.error(
            f"ICOMP must be from 1 to 9 and NCOMP 2 or 3, not {icomp:g} and {ncomp:g}; "
            "export the electric field with theta-phi, circular or linear polarisation"
        )


def _scale(frequency: RealArray, *, near: bool) -> RealArray:
    """Volts, or V/m in a near field, for one unit of the file at each frequency."""
    return VOLTS_PER_ROOT_WATT * (WAVENUMBER_PER_HERTZ * frequency if near else np.ones(1))


def _to_absolute(request: Request, pattern: Pattern, icomp: int, *, near: bool) -> str | None:
    """Scale the pattern in place, and say why it is no usable field if it is not."""
    frequency, values = request.settle_frequency(pattern.frequency), pattern.values
    scale = _scale(frequency, near=near)
    if known := not np.isnan(scale).any():
        values *= scale.reshape(-1, *[1] * (values.ndim - 1))
    if near:
        request.note("its third component is not kept")
    remedy = "export it again with theta-phi, circular or linear polarisation"
    if abs(icomp) not in _BASES:
        if abs(icomp) == _TOTAL_POWER:
            values[..., 1] = 0
        elif abs(icomp) != _ELLIPSE_AXES:
            values[...] = math.nan
            return (
                f"it holds ratios of components (ICOMP {icomp}), with no level or phase; {remedy}"
            )
        return Defect(
            f"it holds magnitudes (ICOMP {icomp}) with no phase; {remedy}", Fault.TOTAL_LEVEL_ONLY
        )
    if icomp < 0:
        return (
            f"its components refer to another coordinate system (ICOMP {icomp}); "
            "export it again without polarisation modification"
        )
    if not known:
        example = option(
            "frequency", "10GHz" if len(frequency) == 1 else f"1GHz:2GHz:{len(frequency)}"
        )
        cause = "it is a near field, whose scale depends on a frequency that it does not state"
        return Defect(f"{cause}; give it, like {example}", Fault.UNKNOWN_SCALE)
    return None


def turn_pole_samples(request: Request, pattern: Pattern) -> None:
    """GRASP gives some samples at theta = 0 in the basis of phi = 0, whatever their own phi."""
    phi = np.radians(pattern.second)
    at_zero = np.flatnonzero(abs(np.sin(phi / 2)) < 1e-9)
    for ring in np.flatnonzero(abs(np.sin(np.radians(pattern.first) / 2)) < 1e-9):
        for row in pattern.values[:, ring]:
            if not (size := np.nanmax(abs(row), initial=0)) > 0:
                continue
            # Without a sample at phi = 0, a value that repeats can only be in that basis.
            _, where, repeats = np.unique(
                np.round(row / size, 7) + 0.0, axis=0, return_index=True, return_counts=True
            )
            if not len(at_zero) and repeats.max() < 2:
                continue
            reference = row[at_zero[0] if len(at_zero) else where[repeats.argmax()]].copy()
            rebuilt = np.column_stack(from_ludwig3(reference[:1], reference[1:], phi))
            copied = abs(row - reference).max(axis=1) < 1e-6 * size
            if (copied & (abs(row - rebuilt).max(axis=1) > 1e-6 * size)).any():
                row[copied] = rebuilt[copied]
                request.note("samples at theta = 0 were turned from the basis of phi = 0")


def spherical(
    request: Request, pattern: Pattern, icomp: int, radius: float | None, past_pole: str
) -> SphereSamples:
    """Samples from two components in the file's units; `radius` is None in the far field."""
    defect = _to_absolute(request, pattern, icomp, near=radius is not None)
    basis = _BASES.get(icomp, Components.THETA_PHI)
    return sphere_samples(
        request, pattern, basis=basis, radius=radius, past_pole=past_pole, defect=defect
    )


def planar(
    request: Request,
    pattern: Pattern,
    icomp: int,
    azimuth: RealArray,
    unit: str | None = None,
    z: float | None = None,
) -> PlaneSamples:
    """Samples from a pattern over (y, x) in the file's units, at `azimuth` about the centre."""
    defect = _to_absolute(request, pattern, icomp, near=True)
    first, second = pattern.values[..., 0], pattern.values[..., 1]
    if icomp == 1:
        first[...], second[...] = to_ludwig3(first, second, azimuth)
    elif icomp == 2:
        pattern.to_linear(is_conjugated_later=request.conjugate)
    if unit and request.length_unit not in (None, unit):
        raise InputError(f"its lengths are in {unit}, which contradicts {option('length_unit')}")
    if not (unit := unit or request.length_unit):
        request.warn(
            "it does not state the unit of its lengths, which were read as metres; "
            f"give the unit, like {option('length_unit', 'mm')}"
        )
    metres = float(LENGTH_UNITS[unit or "m"])
    in_metres = replace(pattern, first=pattern.first * metres, second=pattern.second * metres)
    return plane_samples(request, in_metres, z=z, defect=defect)


def near_scale(samples: Samples) -> RealArray:
    """V/m for one unit of a near-field file, at each frequency."""
    require_frequency(samples.frequency, samples.source)
    return _scale(samples.frequency, near=True)


def prepare_writing(samples: SphereSamples) -> RealArray:
    """The scale of each frequency, after a warning about what the file will lack."""
    if samples.radius is None:
        return np.full(len(samples.frequency), VOLTS_PER_ROOT_WATT)
    scale = near_scale(samples)
    if not isinstance(samples, SphereFields):
        warn(OutputWarning, "these samples have no radial component, so the file holds zeros")
    return scale


def components(grid: RegularGrid, index: int, scale: float) -> list[ComplexArray]:
    """The two or three components of one frequency in the file's units, each (theta, phi)."""
    parts = grid.fields(index)
    if grid.samples.radius is not None:
        parts.append(grid.radial(index))
    return [part / scale for part in parts]
