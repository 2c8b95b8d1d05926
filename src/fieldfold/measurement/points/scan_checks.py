"""What is wrong with a scan at any points: each fault is mended with a warning, or refused."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from fieldfold.arrays import BoolArray, RealArray
from fieldfold.errors import InputError, InputWarning, warn
from fieldfold.fields.constants import SPEED_OF_LIGHT
from fieldfold.fields.directions import spherical_coordinates, unit_vectors
from fieldfold.fields.dropouts import warn_of_dead_channel
from fieldfold.fields.point_samples import PointSamples
from fieldfold.fields.results.enclosing_surface import Surface
from fieldfold.fields.units import format_frequency
from fieldfold.measurement.points.location import Location
from fieldfold.measurement.points.source_regions import MAX_POINTS
from fieldfold.measurement.points.starts import Side, find_antenna, side_of
from fieldfold.measurement.surfaces.patches import Patches
from fieldfold.parameters import option
from fieldfold.waves.probes.probe import Probe

_LEAST_VALUES = 20
"""With fewer, the antenna's place and size alone would use up half of the values."""
_NARROWEST, _WIDEST, _SUSPICIOUS_WIDTH = 0.5, 1e6, 2000
"""A scan's width in wavelengths. A drone may fly a few hundred wavelengths from its antenna."""
_UNITS = {"mm": 1e-3, "cm": 1e-2, "in": 0.0254, "ft": 0.3048}
_CLEAR_GAIN = 0.5
"""Another reading must add this much to the log likelihood of each value: about 2 dB."""
_INSIDE, _MOST_INSIDE = 2.2, 0.1
"""A uniform ball's radius in standard deviations, and the share of values that may go."""
_OTHER_POLARISATION = 0.03
"""A probe that sways by 10 degrees sees this share of the other polarisation's power."""
_PARALLEL = math.cos(math.radians(10))


def usable(scan: PointSamples, probe: Probe | None) -> PointSamples:
    """The scan with ascending frequencies, and without repeats or what holds no values."""
    if np.isinf(scan.signal).any() or np.nanmax(abs(scan.signal), initial=0) > 1e100:
        raise InputError("it holds infinite or absurdly large values; mark a missing one with NaN")
    if len(np.unique(scan.frequency)) < len(scan.frequency):
        raise InputError("it holds several scans at one frequency; join them into one")
    if probe is not None and probe.waves is not None and scan.axis is None:
        raise InputError(
            f"{option('probe')} needs the direction in which the probe looks; add the axis of "
            "each position"
        )
    # A row that is listed twice would look like a measurement without noise.
    rows = np.column_stack([scan.position, scan.polarisation, np.nansum(scan.signal.real, axis=0)])
    first = np.sort(np.unique(rows, axis=0, return_index=True)[1])
    scan = (
        scan.at_placements(first[np.any(scan.measured[:, first], axis=0)])
        if scan.measured.any()
        else scan
    )
    has_values = (abs(scan.signal) > 1e-100).sum(axis=1) >= _LEAST_VALUES
    if not has_values.any():
        raise InputError(f"it needs at least {_LEAST_VALUES} values other than zero at a frequency")
    if not has_values.all():
        example = format_frequency(scan.frequency[~has_values][0])
        warn(
            InputWarning,
            f"{scan.source or 'the scan'}: frequencies with fewer than {_LEAST_VALUES} values are "
            f"left out: {(~has_values).sum()}, like {example}",
        )
    order = np.argsort(scan.frequency)
    scan = scan.at_frequencies(order[has_values[order]])
    if not _NARROWEST < (width := _width(scan)) < _WIDEST:
        raise InputError(
            f"it is {np.ptp(scan.position, axis=0).max():.3g} m wide, which is {width:.3g} "
            f"wavelengths at {format_frequency(scan.frequency[-1])}; check the units of the "
            "positions and the frequencies"
        )
    if scan.medium.has_ground and (scan.position[:, 2] < 0).any():
        raise InputError("it has positions below the ground, which is the plane z = 0")
    warn_of_dead_channel(scan.signal, scan.source or "the scan")
    return scan


def _width(scan: PointSamples) -> float:
    return float(np.ptp(scan.position, axis=0).max() * scan.frequency[-1] / SPEED_OF_LIGHT)


def check_conventions(scan: PointSamples, location: Location, side: Side | None) -> None:
    """Refuse a scan that is far likelier with another unit of length or time convention."""
    best, remedy = location.gain + _CLEAR_GAIN, ""
    for other, advice in _other_units(scan):
        if (gain := _gain(other)) > best:
            best, remedy = gain, advice
    # Seen from one side, the conjugate field is a converging beam, which a lens may well have. So
    # it is then named only in place of a unit that explains the scan less well.
    if (side is None or remedy) and _gain(replace(scan, signal=scan.signal.conj())) > best:
        remedy = f"its time factor is exp(-iwt); give {option('conjugate')}, or leave it out"
    if remedy:
        raise InputError(f"its phases fit an antenna far better if {remedy}")


def _gain(scan: PointSamples) -> float:
    return find_antenna(scan, side_of(scan, SPEED_OF_LIGHT / scan.frequency[-1])).gain


def warn_of_width(scan: PointSamples) -> None:
    """Warn of a scan so wide that a wrong unit is likely, though its phases do not show one."""
    if _width(scan) > _SUSPICIOUS_WIDTH:
        warn(
            InputWarning,
            f"{scan.source or 'the scan'}: it is {_width(scan):,.0f} wavelengths wide; if its "
            "positions are not in metres, the model's level and phase are wrong",
        )


def _other_units(scan: PointSamples) -> Iterator[tuple[PointSamples, str]]:
    for unit, metres in _UNITS.items():
        if _width(scan) * metres > _NARROWEST:
            yield (
                replace(scan, position=scan.position * metres),
                f"the positions are in {unit}, not metres; correct the unit in a table's titles, "
                f"or else give {option('length_unit', unit)}",
            )
    for factor, size in ((10.0, "larger"), (0.1, "smaller")):
        if _width(scan) * factor > _NARROWEST:
            advice = f"the positions are 10 times {size}; check whether they are in mm or cm"
            yield replace(scan, position=scan.position * factor), advice


def outside_antenna(scan: PointSamples, location: Location) -> PointSamples:
    """The scan without a few positions that lie within the antenna."""
    deviations, directions = location.axes()
    wavelength = SPEED_OF_LIGHT / scan.frequency[-1]
    offsets = (scan.position - location.centre) @ directions.T
    is_inside = np.linalg.norm(offsets / (_INSIDE * deviations + wavelength / 4), axis=1) < 1
    if not is_inside.any():
        return scan
    if location.gain < _CLEAR_GAIN and is_inside.mean() > _MOST_INSIDE:
        raise InputError(
            "neighbouring values have almost nothing in common, so it does not show where the "
            "antenna is; check the positions and polarisations, and that the scan lies outside the "
            f"antenna; or measure more densely, or give {option('surface')}"
        )
    size = " x ".join(f"{2 * _INSIDE * each:.2g}" for each in deviations)
    cause = f"{_count(scan, is_inside)} inside the antenna, which seems to measure {size} m"
    if is_inside.mean() > _MOST_INSIDE or (~is_inside).sum() < _LEAST_VALUES:
        raise InputError(
            f"{cause}; check the positions and their unit. If the antenna is smaller, the scan is "
            f"too sparse to show it: measure more, or give {option('surface')}"
        )
    warn(InputWarning, f"{scan.source or 'the scan'}: {cause}; those values are left out")
    return scan.at_placements(~is_inside)


def _count(scan: PointSamples, is_faulty: BoolArray) -> str:
    x, y, z = scan.position[np.argmax(is_faulty)]
    example = f"like ({x:.4g}, {y:.4g}, {z:.4g}) m"
    return f"{is_faulty.sum():,} of its {len(is_faulty):,} positions, {example}, lie"


def check_surfaces(scan: PointSamples, surfaces: Sequence[Surface], pitch: float) -> None:
    """Refuse surfaces that need too many sources, or that the scan reaches into."""
    if (count := sum(surface.area for surface in surfaces) / pitch**2) > MAX_POINTS:
        raise InputError(
            f"the surfaces need {count:,.0f} source points, and a scan at any points may have "
            f"{MAX_POINTS:,}; check their unit, or give a larger {option('cell')}"
        )
    for surface in surfaces:
        patches = Patches.of([surface], pitch)
        distance, nearest = KDTree(patches.points).query(scan.position)
        is_inside = distance < np.sqrt(np.median(patches.area))
        if surface.kind == "mesh":
            is_inside |= (
                abs(_winding_numbers(scan.position - surface.centre, surface.triangles)) > 0.9
            )
        elif surface.kind != "plane":
            is_inside |= ((scan.position - patches.points[nearest]) * patches.normals[nearest]).sum(
                axis=1
            ) < -0.7 * distance
        if is_inside.any():
            raise InputError(
                f"{_count(scan, is_inside)} inside or on {surface.name}; leave them out, or check "
                "the surface's size and the positions' unit"
            )


def _winding_numbers(points: RealArray, triangles: RealArray) -> RealArray:
    """The solid angle of a mesh over 4 pi, by the formula of Van Oosterom and Strackee (1983)."""
    corners, numbers = triangles.reshape(-1, 3), np.zeros(len(points))
    is_near = ((points > corners.min(axis=0)) & (points < corners.max(axis=0))).all(axis=1)
    for index in np.flatnonzero(is_near):
        rays = triangles - points[index]
        a, b, c = (rays / (np.linalg.norm(rays, axis=-1, keepdims=True) + 1e-300)).transpose(
            1, 0, 2
        )
        angles = np.arctan2(
            (a * np.cross(b, c)).sum(axis=1), 1 + (a * b + b * c + c * a).sum(axis=1)
        )
        numbers[index] = angles.sum() / (2 * np.pi)
    return numbers


def only_polarisation(scan: PointSamples) -> RealArray | None:
    """The probe's polarisation, if it is about the same everywhere."""
    main = np.linalg.svd(scan.polarisation, full_matrices=False)[2][0]
    return main if (abs(scan.polarisation @ main) > _PARALLEL).all() else None


def has_one_polarisation(scan: PointSamples, centre: RealArray) -> bool:
    """Whether the probe sees only E_theta or only E_phi of an antenna at `centre`."""
    tangents = unit_vectors(*spherical_coordinates(scan.position - centre)[1:])[1:]
    powers = ((tangents * scan.polarisation).sum(axis=-1) ** 2).sum(axis=-1)
    return bool(powers.min() < _OTHER_POLARISATION * powers.max())


def check_probe_faces(scan: PointSamples, centre: RealArray, probe: Probe | None) -> None:
    """Refuse a probe with a pattern that looks away from the antenna at most positions."""
    if probe is None or probe.waves is None or scan.axis is None:
        return
    if (((centre - scan.position) * scan.axis).sum(axis=1) < 0).mean() > 0.5:
        raise InputError(
            "at most positions the probe's axis points away from the antenna; it must be the "
            "direction in which the probe looks, so change its sign"
        )
