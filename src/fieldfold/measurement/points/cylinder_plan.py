"""The positions of a cylindrical scan about the z axis.

Along z, the field at a height has as much detail as the antenna's extent spans direction cosines
from there. So the rings are half a wavelength apart only near a large antenna, and wider elsewhere.

Reference: Bucci, Gennarelli and Savarese, Representation of electromagnetic fields over arbitrary
surfaces by a finite and nonredundant number of samples, IEEE Trans. Antennas Propag. 46(3), 1998.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.integrate import cumulative_trapezoid

from fieldfold.arrays import RealArray
from fieldfold.errors import InputError
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.results.enclosing_surface import Surface
from fieldfold.measurement.surfaces.patches import Patches
from fieldfold.parameters import option
from fieldfold.waves.modes import checked_degree

_SPARE_DEGREES = 10
"""An antenna's degree is k a plus this. With half as many, a recovery that must also find the
antenna's size lost its weak outer sources."""
_MAX_POSITIONS = 10**6
_GOLDEN_ANGLE = np.pi * (3 - math.sqrt(5))


def cylinder_plan(
    cylinder: Surface,
    frequency: RealArray,
    *,
    degree: int | None,
    surfaces: Sequence[Surface],
    count: int | None,
) -> PointSamples:
    """Both polarisations on rings, or at `count` positions of a helix, in an order of short travel.

    The antenna is within the `surfaces`, or has this `degree` about the cylinder's centre.
    """
    (radius, height), k = cylinder.size, WAVENUMBER_PER_HERTZ * float(frequency.max())
    across, along, spare = _outline(cylinder, k, degree, surfaces)
    if (reach := float(across.max())) >= radius:
        raise InputError(
            f"the antenna reaches {reach:.3g} m from the axis, so the cylinder's radius of "
            f"{radius:.3g} m is inside it; take a wider {option('cylinder')}"
        )
    z = np.linspace(-height / 2, height / 2, 1001)
    offsets = z[:, None] - np.tile(along, 2)
    cosines = offsets / np.hypot(offsets, radius - np.append(across, -across))
    # The spare degrees count from the nearest part of a long antenna, and not from its middle.
    beyond = np.maximum(
        abs(z - (along.min() + along.max()) / 2) - max(np.ptp(along) / 2 - reach, 0), 0
    )
    density = k * np.ptp(cosines, axis=1) / 2 + spare * radius / (radius**2 + beyond**2)
    rings = cumulative_trapezoid(np.minimum(density, k) / np.pi, z, initial=0)
    ring_count, azimuths = math.ceil(rings[-1]) + 1, 2 * math.ceil(k * reach + spare - 1e-9) + 1
    if not 1 <= (size := ring_count * azimuths if count is None else count) <= _MAX_POSITIONS:
        raise InputError(
            f"a plan has from 1 to {_MAX_POSITIONS:,} positions, not {size:,}; check the units, "
            f"or give another {option('count')}"
        )
    phi: np.ndarray
    shares: np.ndarray
    if count is None:
        column, shares = np.divmod(np.arange(size), ring_count)
        phi, shares = 2 * np.pi * column / azimuths, shares / (ring_count - 1)
    else:
        phi, shares = _GOLDEN_ANGLE * np.arange(count) % (2 * np.pi), np.linspace(0, 1, count)
        column = phi * math.sqrt(count * azimuths / ring_count / 3) // (2 * np.pi)
    order = np.lexsort((shares * (-1.0) ** column, column))
    phi, z = phi[order].repeat(2), np.interp(shares[order] * rings[-1], rings, z).repeat(2)
    outward = np.column_stack([np.cos(phi), np.sin(phi), 0 * phi])
    polarisation = np.cross([0, 0, 1.0], outward)
    polarisation[::2] = 0, 0, 1
    position = cylinder.centre + radius * outward + np.outer(z, [0, 0, 1])
    note = _valid_angles(radius, height, across, along)
    return PointSamples.plan(position, polarisation + 0.0, 0.0 - outward, frequency, notes=(note,))


def _outline(
    cylinder: Surface, k: float, degree: int | None, surfaces: Sequence[Surface]
) -> tuple[RealArray, RealArray, float]:
    """Points of the antenna as distances from the axis and heights, and the degrees beyond k a."""
    if surfaces:
        step = max(surface.widths[0] for surface in surfaces) / 12
        x, y, z = (Patches.of(surfaces, step).points - cylinder.centre).T
        return np.hypot(x, y), z, _SPARE_DEGREES
    if degree is None:
        raise InputError(f"give the antenna's size, by {option('degree')} or {option('surface')}")
    size = max(checked_degree(degree) - _SPARE_DEGREES, degree / 3)
    theta = np.linspace(0, np.pi, 37)
    return size / k * np.sin(theta), size / k * np.cos(theta), degree - size


def _valid_angles(radius: float, height: float, across: RealArray, along: RealArray) -> str:
    """The angles at which every ray from the antenna crosses the cylinder."""
    sides = np.array([radius - across, radius + across])
    low = np.degrees(np.arctan2(sides, height / 2 - along).max())
    high = np.degrees(np.arctan2(sides, -height / 2 - along).min())
    if low >= high:
        raise InputError(
            f"the cylinder is no higher than the antenna, so no direction would be valid; take a "
            f"larger {option('height')}"
        )
    return f"every ray from the antenna crosses the scan for theta from {low:.0f} to {high:.0f} deg"
