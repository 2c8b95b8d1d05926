"""The first lattice of a scan: where the antenna seems to be, and from which side it is seen."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls
from scipy.spatial import KDTree

from fieldfold.arrays import BoolArray, RealArray
from fieldfold.fields.point_samples import PointSamples
from fieldfold.measurement.points.location import Location, locate
from fieldfold.measurement.points.source_regions import Lattice

Start = tuple[Lattice, Callable[[RealArray], BoolArray] | None]
"""A lattice, and the test of where it may grow if that is limited."""

_CLEARANCE = 0.5
"""In wavelengths. A source nearer to a probe could explain that probe's noise."""
_INTERIOR_SHARE = 0.3
"""Of the positions' standard deviations. The lattice then reaches about halfway to the probes."""
_FLAT = 0.02
"""A scan is one plane if its thickness is below this share of its width."""
_IN_PLANE = 0.25
"""In wavelengths. An origin this near a scan's plane cannot be where the antenna is."""


@dataclass(frozen=True, eq=False)
class Side:
    """For a scan that sees one side only: a point of the antenna, and the way to the scan."""

    point: RealArray
    normal: RealArray
    distance: float
    is_plane: bool


def _way_to_hull(positions: RealArray, point: RealArray) -> RealArray:
    """The vector from `point` to the nearest point of the convex hull of `positions`."""
    offsets = positions - point
    size = abs(offsets).max()
    # This is Lawson and Hanson's least distance problem, whose solution needs only normalising.
    weights = nnls(np.vstack([offsets.T / size, np.ones(len(offsets))]), [0, 0, 0, 1])[0]
    return weights @ offsets / weights.sum()


def side_of(scan: PointSamples, wavelength: float) -> Side | None:
    """Where an antenna at the origin sees the scan; None if the scan surrounds the origin.

    Many scanners call their own plane z = 0. The antenna is then where the probe looks, or at
    lower coordinates, at a distance that the values must show.
    """
    middle = scan.position.mean(axis=0)
    _, widths, directions = np.linalg.svd(scan.position - middle, full_matrices=False)
    if widths[2] > _FLAT * widths[0]:
        way = _way_to_hull(scan.position, np.zeros(3))
        distance, width = float(np.linalg.norm(way)), np.ptp(scan.position, axis=0).max()
        # A robot's own origin may lie far from the scan, and then says nothing of the antenna.
        is_beside = _IN_PLANE * wavelength < distance < width
        return Side(np.zeros(3), way / distance, distance, False) if is_beside else None
    normal = directions[2] * np.sign(directions[2, np.argmax(abs(directions[2]))])
    height = float(middle @ normal)
    if scan.axis is not None:
        sign = -np.sign(scan.axis.mean(axis=0) @ normal) or 1.0
    else:
        sign = -1.0 if height < -_IN_PLANE * wavelength else 1.0
    normal, height = sign * normal, sign * height
    if height > _IN_PLANE * wavelength:
        return Side(np.zeros(3), normal, height, True)
    width = float(widths[0]) * math.sqrt(12 / len(scan.position))
    centre = locate(scan, middle - np.outer([0.1, 0.3, 1], width * normal)).centre
    depth = float(
        np.clip((middle - centre) @ normal, 2 * wavelength, max(width / 2, 2 * wavelength))
    )
    return Side(middle - depth * normal, normal, depth, True)


def find_antenna(scan: PointSamples, side: Side | None) -> Location:
    """The cloud of sources, searched from the origin and from places within the scan."""
    low, high = scan.position.min(axis=0), scan.position.max(axis=0)
    middle, half = (low + high) / 2, np.diag(high - low) / 2
    starts = np.vstack([middle, middle + 0.4 * half, middle - 0.4 * half, middle - half[2]])
    starts = np.vstack([np.zeros(3) if side is None else side.point, starts])
    if side is not None and side.is_plane:
        # A plane cannot tell the antenna from its mirror image, so only one side is searched.
        depths = np.minimum(side.distance, np.array([np.inf, 0.6, 0.2]) * half.max())
        starts = np.vstack([side.point, middle - np.outer(depths, side.normal)])
    return locate(scan, starts)


def interior(scan: PointSamples) -> Location:
    """A cloud in the middle of a scan and of its shape, for a long antenna in a narrow cylinder.

    The field there is a cylindrical wave, which comes from no centre.
    """
    variances, directions = np.linalg.eigh(np.cov(scan.position.T))
    factor = _INTERIOR_SHARE * directions * np.sqrt(np.maximum(variances, 0))
    return Location(scan.position.mean(axis=0), factor)


def free_space(
    positions: RealArray, centre: RealArray, wavelength: float
) -> Callable[[RealArray], BoolArray]:
    """Tests whether points are clear of the probes, and on the same side of them as `centre`."""
    tree = KDTree(positions)
    clearance = min(_CLEARANCE * wavelength, tree.query(centre)[0] / 3)

    def is_allowed(points: RealArray) -> BoolArray:
        distance, index = tree.query(points)
        nearest = positions[index]
        return (distance > clearance) & (((nearest - points) * (nearest - centre)).sum(axis=1) > 0)

    return is_allowed


def first_lattices(
    scan: PointSamples, location: Location, side: Side | None, wavelength: float
) -> Sequence[Start]:
    """The lattices that are worth trying.

    A plane says little about depth: a collimated beam seems to come from far behind the antenna.
    So a scan of one side also gets a sheet through the origin.
    """
    found: list[Start] = []
    is_allowed = free_space(scan.position, location.centre, wavelength)
    is_beyond = (
        side and side.is_plane and (location.centre - side.point) @ side.normal > side.distance
    )
    volume = None if is_beyond else Lattice.in_volume(location, wavelength)
    if volume is not None and (is_clear := is_allowed(volume.points)).any():
        found.append((volume.only(is_clear), is_allowed))
    if side is not None:
        sheet = Lattice.on_sheet(side.point, side.normal, scan.position, wavelength)
        found.append((sheet, None))
    return found
