"""How large a model of some surfaces is, and whether it can be made at all."""

import math
from collections.abc import Sequence

import numpy as np

from fieldfold.errors import InputError
from fieldfold.fields.constants import SPEED_OF_LIGHT
from fieldfold.fields.results.enclosing_surface import Surface
from fieldfold.fields.units import format_frequency
from fieldfold.parameters import option
from fieldfold.waves.modes import MAX_DEGREE

_MESH_WAVELENGTHS = (1 / 30, 200)
"""A mesh whose width is outside this range is probably in the wrong unit."""
_FEW_POINTS = 600
"""So many patches take little time, so a small surface may as well have finer ones."""
_MANY_POINTS, _WIDEST_CELL = 1500, 0.4
"""A surface with more patches may have them this many wavelengths apart. The waves along so large a
surface are little shorter than a wavelength, so they are still sampled well."""


def enclosing_radius(surfaces: Sequence[Surface]) -> float:
    """The radius of the smallest sphere about the origin that holds them all."""
    return max(surface.radius for surface in surfaces)


def degree_for(radius: float, wavelength: float) -> int:
    """The degree beyond which sources within `radius` radiate less than about -120 dB."""
    size = 2 * math.pi * radius / wavelength
    return math.ceil(size + 5.5 * size ** (1 / 3) + 3)


def bucci_order(area: float, wavelength: float, *, oversampling: float = 1.2) -> int:
    """The paper's (7): the degrees of freedom of a large surface, by Bucci et al."""
    return round(2 * oversampling * area / (wavelength / 2) ** 2)


def patch_cell(surfaces: Sequence[Surface], wavelength: float) -> float:
    """A third of a wavelength: down to a sixth on a small surface, and a little more on a large."""
    area = sum(surface.area for surface in surfaces)
    widest = np.clip(math.sqrt(area / _MANY_POINTS), wavelength / 3, _WIDEST_CELL * wavelength)
    return float(np.clip(math.sqrt(area / _FEW_POINTS), wavelength / 6, widest))


def rooftop_cell(plane: Surface, wavelength: float) -> float:
    """The paper's quarter wavelength, and less on a plane so small that its edges matter."""
    return min(wavelength / 4, max(min(plane.size) / 6, max(plane.size) / 400))


def checked_cell(cell: float, frequency: float) -> float:
    """`cell`, if currents so far apart can stand for a continuous sheet."""
    half = SPEED_OF_LIGHT / frequency / 2
    if not 0 < cell <= half * (1 + 1e-3):
        raise InputError(
            f"{option('cell')} must be above zero and at most half a wavelength, {half:.4g} m"
        )
    return cell


def expected_modes(surfaces: Sequence[Surface], wavelength: float, *, one_side: bool) -> int:
    """Roughly how many modes of one polarisation are above -50 dB.

    That is pi for each square wavelength that radiates, with an allowance for the rim. The number
    only sizes the work and the memory.
    """
    total = 0.0
    for surface in surfaces:
        rim = 2.5 * surface.widths[: 2 if surface.kind in ("plane", "mesh") else 3].sum()
        area = surface.area / wavelength**2 + rim / wavelength + 4
        has_two_sides = surface.kind == "mesh" or (surface.kind == "plane" and not one_side)
        total += math.pi * area * (1 + has_two_sides)
    return math.ceil(min(total, degree_for(enclosing_radius(surfaces), wavelength) ** 2))


def expected_points(surfaces: Sequence[Surface], step: float) -> float:
    """Roughly how many patches `step` apart they have."""
    return sum(1.1 * each.area / step**2 + each.widths.sum() / step + 25 for each in surfaces)


def candidate_step(surfaces: Sequence[Surface], wavelength: float) -> float:
    """The angle between directions that sample the surfaces' fields about twice over."""
    first, second = (max(each.widths[axis] for each in surfaces) for axis in (0, 1))
    if len(surfaces) > 1:
        corners = np.concatenate([each.bounds for each in surfaces])
        first, second = np.maximum([first, second], np.sort(np.ptp(corners, axis=0))[:0:-1])
    first, second = first / wavelength + 3, second / wavelength + 3
    return min(max(2.2 * first * second, 1.2 * first**2) ** -0.5, math.radians(4))


def check_surfaces(surfaces: Sequence[Surface], frequency: float, radius: float | None) -> None:
    """Refuse surfaces of a size that makes no sense at the highest `frequency`, or for the scan."""
    wavelength, where = SPEED_OF_LIGHT / frequency, f"at {format_frequency(frequency)}"
    for surface in surfaces:
        remedy = "a length with no unit is in metres"
        if surface.kind == "mesh":
            example = option("mesh_unit", "mm")
            remedy = f"if the mesh is not in metres, give {option('mesh_unit')}, like {example}"
        width = surface.widths[0]
        size = f"{width:.4g} m or {width / wavelength:.3g} wavelengths wide {where}"
        if surface.kind == "mesh" and (
            width / wavelength > _MESH_WAVELENGTHS[1]
            or max(each.widths[0] for each in surfaces) / wavelength < _MESH_WAVELENGTHS[0]
        ):
            raise InputError(f"{surface.name}: it is {size}, so its unit is wrong; {remedy}")
        if radius is not None and surface.radius >= radius * (1 - 1e-9):
            raise InputError(
                f"{surface.name}: it reaches {surface.radius:.4g} m from the origin, so the sphere "
                f"of the samples, at {radius:.4g} m, is inside the surface or cuts it; check the "
                f"radius and the surface's size ({remedy})"
            )
        if degree_for(surface.radius + 4 * wavelength, wavelength) > MAX_DEGREE:
            raise InputError(
                f"{surface.name}: it is {size} and reaches {surface.radius:.4g} m from the origin, "
                f"which is beyond degree {MAX_DEGREE}; check its unit ({remedy})"
            )
