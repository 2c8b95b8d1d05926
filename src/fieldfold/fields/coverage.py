"""Which directions the data covered, in few enough numbers to store with a model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import BoolArray, IntArray, RealArray
from fieldfold.display import Displayed
from fieldfold.fields.directions import list_spacing, unit_vectors

Gaps = tuple[tuple[float, float], ...]
Runs = list[tuple[float, float]]

MAP_SHAPE = (36, 72)
"""Cells of 5 degrees in theta and phi."""
FEW_CUTS = 8
"""Up to this many unevenly spread azimuths are separate cuts, not a sector."""
_LISTED_CUTS, _FEWEST_ON_A_CUT = 4, 6
"""A list with no more azimuths, and so many directions for each, is only one or two cuts."""
_DECIMALS = 8
"""Angles that agree to so many places of a radian differ only by rounding."""
GAP_STEPS = 2.5
"""In steps of a grid. One missing ring or azimuth is bridged, and two in a row are a gap."""
_GRID_HOLE_RADIUS = 1.5
"""In steps of a grid, so that the middle of a cell, or one missing value, is no hole."""
_HOLE_RADIUS = 3.0
"""In spacings of a list. The widest gap among a million random directions has about 2.3."""
EDGE = 1e-5
"""Angles this close to the data, in radians, are covered: a file keeps single precision."""


@dataclass(frozen=True)
class Coverage(Displayed):
    """The directions without data.

    Attributes:
        theta_gaps, phi_gaps: open intervals in radians. One in phi may run past 2 pi.
        holes: the cells of a map of `MAP_SHAPE`, counted with phi fastest, that hold no data.
        by_polarisation: the coverages of E_theta and E_phi, if they differ. The other attributes
            then describe the directions that lack either of the two.
    """

    theta_gaps: Gaps = ()
    phi_gaps: Gaps = ()
    holes: tuple[int, ...] = ()
    by_polarisation: tuple["Coverage", ...] = ()

    @property
    def polarisations(self) -> tuple["Coverage", ...]:
        """The coverages of E_theta and of E_phi."""
        return self.by_polarisation or (self, self)

    @property
    def unmeasured_component(self) -> str | None:
        """The name of the component that was measured nowhere, if there is one."""
        pairs = zip(("E_theta", "E_phi"), self.by_polarisation, strict=False)
        return next((name for name, coverage in pairs if coverage == NOTHING), None)

    @property
    def is_whole(self) -> bool:
        """Whether the data covered the whole sphere."""
        return not (self.theta_gaps or self.phi_gaps or self.holes)

    def misses(self, theta: RealArray, phi: RealArray) -> BoolArray:
        """Test which directions lie outside the data.

        Args:
            theta, phi: in radians. They are broadcast against each other.

        Returns:
            A Boolean for each direction, which is true where there is no data.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> upper_half = ff.Coverage(theta_gaps=((np.pi / 2, np.pi),))
            >>> upper_half.misses(np.radians([45, 135]), np.zeros(2))
            array([False,  True])
        """
        theta, phi = _wrap_angles(theta, phi)
        missed = np.zeros(phi.shape, bool)
        if self.holes:
            missed |= np.isin(_cells(theta, phi), self.holes)
        for low, high in self.theta_gaps:
            missed |= (theta > low + EDGE) & (theta < high - EDGE)
        for low, high in self.phi_gaps:
            beyond = (phi - low) % (2 * np.pi)
            missed |= (beyond > EDGE) & (beyond < high - low - EDGE) & (np.sin(theta) > 1e-9)
        return missed

    def along_cuts(self, phi: RealArray) -> "Coverage":
        """Restrict the coverage to cuts at certain azimuths.

        Args:
            phi: (P,) the ascending azimuths of the cuts, in radians.

        Returns:
            A `Coverage` that also leaves out every direction between the cuts.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> cuts = ff.Coverage().along_cuts(np.radians([0, 90]))
            >>> cuts.misses(np.radians([45, 45]), np.radians([90, 45]))
            array([False,  True])
        """
        between = _gaps(np.append(phi, phi[0] + 2 * np.pi), np.ones(len(phi), bool))
        return common_coverage([self, Coverage(phi_gaps=between)])

    def fraction(self) -> float:
        """Compute how much of the sphere the data covered.

        Returns:
            The covered solid angle over 4 pi, from 0 to 1.

        Examples:
            >>> import numpy as np
            >>> import fieldfold as ff
            >>> ff.Coverage(theta_gaps=((np.pi / 2, np.pi),)).fraction()
            0.5
        """
        theta = np.arccos(np.linspace(-1, 1, 401)[1::2])
        return float(1 - self.misses(theta[:, None], np.radians(np.arange(0.37, 360))).mean())


NOTHING = Coverage(((-1.0, float(np.float32(np.pi + 1))),))
UPPER_HALF = Coverage(((float(np.float32(np.pi / 2)), float(np.float32(np.pi + 1))),))


def common_coverage(coverages: Sequence[Coverage]) -> Coverage:
    """The directions that all of `coverages` hold."""
    common = Coverage(
        _merged([gap for each in coverages for gap in each.theta_gaps]),
        _merged([gap for each in coverages for gap in each.phi_gaps]),
        tuple(sorted({cell for each in coverages for cell in each.holes})),
    )
    if not any(each.by_polarisation for each in coverages):
        return common
    pairs = zip(*(each.polarisations for each in coverages), strict=True)
    return replace(common, by_polarisation=tuple(map(common_coverage, pairs)))


def _merged(gaps: list[tuple[float, float]]) -> Gaps:
    merged: list[tuple[float, float]] = []
    for low, high in sorted(gaps):
        if merged and low < merged[-1][1] - EDGE:
            low, high = merged[-1][0], max(high, merged.pop()[1])
        merged.append((low, high))
    return tuple(merged)


def measured_coverage(
    theta: RealArray, phi: RealArray, measured: BoolArray, *, has_ground: bool = False
) -> Coverage:
    """The coverage of canonical directions, from where each polarisation was `measured`.

    `measured` is (2, T, P) for a grid and (2, K) for a list.
    """
    if has_ground:
        # Samples and their mirror images leave a gap at the horizon only if they stop short of it.
        above = np.flatnonzero(np.cos(theta) > -EDGE)
        images = above[np.cos(theta[above]) > EDGE][::-1]
        rows = np.append(above, images)
        theta = np.append(theta[above], np.pi - theta[images])
        whole = measured_coverage(
            theta, phi if measured.ndim == 3 else phi[rows], measured[:, rows]
        )
        return upper_part(whole)
    first = _of_one_polarisation(theta, phi, measured[0])
    if np.array_equal(measured[0], measured[1]):
        return first
    pair = first, _of_one_polarisation(theta, phi, measured[1])
    return first if first == pair[1] else replace(common_coverage(pair), by_polarisation=pair)


def upper_part(coverage: Coverage) -> Coverage:
    """The part of `coverage` that lies above the horizon."""
    holes = tuple(cell for cell in coverage.holes if 2 * cell < np.prod(MAP_SHAPE))
    common = common_coverage([Coverage(coverage.theta_gaps, coverage.phi_gaps, holes), UPPER_HALF])
    return replace(common, by_polarisation=tuple(map(upper_part, coverage.by_polarisation)))


def _of_one_polarisation(theta: RealArray, phi: RealArray, measured: BoolArray) -> Coverage:
    if not measured.any():
        return NOTHING
    grid_step = 0.0
    if measured.ndim == 2:
        # A pole is one direction, so its row says nothing about the azimuths.
        rings, off_pole = measured.any(axis=1), measured[np.sin(theta) > 1e-9]
        columns = (off_pole if off_pole.any() else measured).any(axis=0)
        if measured[rings][:, columns].all():
            return grid_coverage(theta[rings], phi[columns])
        grid_step = max(np.median(np.diff(axis)) for axis in (theta, phi) if len(axis) > 1)
        theta, phi = np.broadcast_arrays(theta[:, None], phi)
    theta, phi = theta[measured], phi[measured]
    azimuths = np.unique(phi[np.sin(theta) > EDGE].round(_DECIMALS))
    if not grid_step and 0 < len(azimuths) <= min(_LISTED_CUTS, len(theta) / _FEWEST_ON_A_CUT):
        return grid_coverage(np.unique(theta.round(_DECIMALS)), azimuths).along_cuts(azimuths)
    radius = max(_HOLE_RADIUS * list_spacing(theta, phi), _GRID_HOLE_RADIUS * grid_step)
    return scattered_coverage(theta, phi, radius)


def grid_coverage(theta: RealArray, phi: RealArray) -> Coverage:
    """The coverage of a grid with theta ascending in [0, pi] and phi ascending over one turn."""
    step = float(np.median(np.diff(theta))) if len(theta) > 1 else 0.0
    edges = np.concatenate([[-1.0], theta, [np.pi + 1]])
    # The gap across a pole is twice the distance to it.
    widths = np.concatenate([[2 * theta[0]], np.diff(theta), [2 * (np.pi - theta[-1])]])
    around = np.append(phi, phi[0] + 2 * np.pi)
    steps = np.diff(around)
    cuts = len(phi) < 3 or (len(phi) <= FEW_CUTS and np.ptp(steps) > EDGE)
    return Coverage(
        _gaps(edges, widths > GAP_STEPS * step + EDGE),
        _gaps(around, steps > (0 if cuts else GAP_STEPS * np.median(steps))),
    )


def scattered_coverage(theta: RealArray, phi: RealArray, radius: float) -> Coverage:
    """The coverage of a list of directions, with a hole wherever none lies within `radius`."""
    from scipy.spatial import KDTree

    theta, phi = _wrap_angles(theta, phi)
    rows, columns = ((np.arange(size) + 0.5) * np.pi / MAP_SHAPE[0] for size in MAP_SHAPE)
    centres = unit_vectors(rows[:, None], columns)[0].reshape(-1, 3)
    chord = KDTree(unit_vectors(theta, phi)[0]).query(centres)[0]
    # A hole is a place further than `radius` from all data, widened back to the data's edge.
    distance = 2 * np.arcsin(np.minimum(chord / 2, 1))
    cores = distance > min(radius, 1.0)
    empty = np.zeros(len(centres), bool)
    for centre, size in zip(centres[cores], distance[cores], strict=True):
        empty |= centres @ centre >= np.cos(size)
    empty[_cells(theta, phi)] = False
    edges = np.array([-1.0, theta.min(), theta.max(), np.pi + 1])
    caps = _gaps(edges, np.array([edges[1] > radius, False, np.pi - edges[2] > radius]))
    return Coverage(caps, (), tuple(np.flatnonzero(empty).tolist()))


def holes_at(theta: RealArray, phi: RealArray) -> Coverage:
    """The coverage that lacks the cells in which these directions lie."""
    return Coverage(holes=tuple(np.unique(_cells(*_wrap_angles(theta, phi))).tolist()))


def _gaps(edges: RealArray, is_gap: BoolArray) -> Gaps:
    """Intervals between edges, in the single precision that a `.fold` file keeps."""
    edges = edges.astype(np.float32)
    return tuple((float(edges[i]), float(edges[i + 1])) for i in np.flatnonzero(is_gap))


def _wrap_angles(theta: RealArray, phi: RealArray) -> tuple[RealArray, RealArray]:
    """Like `ordinary`, but a direction that is past a pole only by rounding keeps its phi."""
    theta = (theta + 1e-12) % (2 * np.pi) - 1e-12
    beyond = theta > np.pi + 1e-12
    return np.where(beyond, 2 * np.pi - theta, theta), (phi + np.pi * beyond) % (2 * np.pi)


def _cells(theta: RealArray, phi: RealArray) -> IntArray:
    row, column = (np.floor(angle * MAP_SHAPE[0] / np.pi + 1e-6) for angle in (theta, phi))
    cell = np.clip(row, 0, MAP_SHAPE[0] - 1) * MAP_SHAPE[1] + column % MAP_SHAPE[1]
    return cell.astype(np.int64)


def theta_runs(coverage: Coverage) -> Runs:
    """The closed intervals of theta that hold data; that of a conical cut has no length."""
    ends = [0.0, *np.ravel(coverage.theta_gaps), math.pi]
    runs = zip(ends[::2], ends[1::2], strict=True)
    return [(_round_degrees(low), _round_degrees(high)) for low, high in runs if low <= high + EDGE]


def phi_runs(coverage: Coverage) -> Runs:
    """The same for phi, where the last may run past a full turn."""
    if not coverage.phi_gaps:
        return [(0.0, math.tau)]
    starts = [high for _, high in coverage.phi_gaps]
    stops = [low for low, _ in coverage.phi_gaps]
    runs = zip([starts[-1] - math.tau, *starts[:-1]], stops, strict=True)
    return [(_round_degrees(low), _round_degrees(high)) for low, high in runs]


def has_area(coverage: Coverage) -> bool:
    """Whether the data covered a solid angle, and not only cuts."""
    return all(
        any(high - low > EDGE for low, high in runs)
        for runs in (theta_runs(coverage), phi_runs(coverage))
    )


def is_upper_half(coverage: Coverage) -> bool:
    """Whether the data covered all that lies above the horizon, and no more."""
    return theta_runs(coverage) == [(0, math.pi / 2)] and not (coverage.phi_gaps or coverage.holes)


def ordinary(theta: RealArray, phi: RealArray) -> tuple[RealArray, RealArray, BoolArray]:
    """Theta in [0, pi] with its phi, and which directions were given past a pole."""
    signed = theta - math.tau * np.round(theta / math.tau)
    past = signed < 0
    return abs(signed), (phi + math.pi * past) % math.tau, past


def _round_degrees(angle: float) -> float:
    """A single-precision angle as the round number of degrees that it stands for, if any."""
    nearest = math.radians(round(math.degrees(angle), 3))
    return nearest if abs(nearest - angle) < 1e-6 else float(angle)
