"""What counts as covered when a ground fills the lower half space."""

import math
from dataclasses import replace

from fieldfold.fields.coverage import MAP_SHAPE, UPPER_HALF, Coverage, common_coverage
from fieldfold.fields.meaning import Medium
from fieldfold.fields.region import is_upper_half
from fieldfold.waves.expansion import Expansion

_SLIVER = math.radians(0.9)
"""A list of directions ends just above the horizon. A grid that lacks a ring ends 1° or more."""


def coverage_above_ground(coverage: Coverage) -> Coverage:
    """`coverage` with one gap below the horizon, whatever it said about those directions."""
    rows, columns = MAP_SHAPE
    holes = {cell for cell in coverage.holes if cell // columns < rows // 2}
    # In a list, the empty space below ground reaches up between the lowest samples.
    holes -= {c for c in holes if c // columns == rows // 2 - 1 and c - columns not in holes}
    own = replace(
        coverage,
        theta_gaps=tuple(gap for gap in coverage.theta_gaps if gap[0] < math.pi / 2 - _SLIVER),
        holes=tuple(sorted(holes)),
        by_polarisation=(),
    )
    parts = tuple(map(coverage_above_ground, coverage.by_polarisation))
    return replace(common_coverage([own, UPPER_HALF]), by_polarisation=parts)


def coverage_of(waves: Expansion) -> Coverage:
    """The directions in which `waves` stand for data."""
    return coverage_above_ground(waves.coverage) if waves.medium.has_ground else waves.coverage


def holds_at_any_radius(waves: Expansion) -> bool:
    """Whether the data closed a sphere: by itself, or with its image in a perfect ground."""
    if waves.medium is Medium.PERFECT_GROUND:
        return is_upper_half(coverage_of(waves))
    return coverage_of(waves).is_whole
