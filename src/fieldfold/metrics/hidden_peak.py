"""Whether the true peak may lie in a region that the data left out."""

import math
from enum import Enum, auto

import numpy as np

from fieldfold.arrays import BoolArray, RealArray
from fieldfold.fields.coverage import EDGE
from fieldfold.fields.directions import list_spacing, unit_vectors
from fieldfold.fields.samples import SphereSamples
from fieldfold.metrics.lobes import Lobes
from fieldfold.metrics.pattern import WIDEST_STEP
from fieldfold.metrics.survey import Survey

_AS_HIGH = 10**-0.1
"""An edge within 1 dB of the highest level needs almost no further rise to pass it."""
_HALF_POWER = 0.5
_COMPARABLE = 0.1
"""A main beam stands 13 dB above its side lobes, while those fall by 6 dB or less from one to the
next. So lobes within 10 dB of one another may all be side lobes."""
_BESIDE = 1.5
"""In half-power widths. A side lobe is two of them wide from null to null, so the level reaches
that of a top within this distance of any edge."""
_GRID_STEPS = 1.2
"""One missing node leaves a direction one step from the nearest sample, which is still no hole."""
_LIST_SPACINGS = 1.5
"""Among random directions, one place in a thousand is this far from the nearest."""


class PeakRisk(Enum):
    """How strongly the data points to a peak outside it."""

    NONE = auto()
    STRONG_EDGE = auto()
    """The field is strong at the edge of the data, but the peak that was found is plausible."""
    HIDDEN_PEAK = auto()


def peak_risk(lobes: Lobes, side_lobe: float, width: float) -> PeakRisk:
    """What the levels along the edge of the data say about the directions beyond it.

    Args:
        side_lobe: the squared magnitude of the highest other lobe; 0 if there is none.
        width: the least half-power width of the highest lobe, in radians; infinite if none.
    """
    survey, peak = lobes.survey, lobes.peak.level
    if lobes.pattern.is_whole:
        return PeakRisk.NONE
    edge, rising = (survey.level[nodes].max(initial=0) / peak for nodes in _edges(survey))
    is_on_edge = lobes.pattern.has_area and lobes.is_on_edge(lobes.peak)
    if is_on_edge or edge >= _AS_HIGH or rising >= _HALF_POWER:
        return PeakRisk.HIDDEN_PEAK
    if side_lobe >= _COMPARABLE * peak and _has_gap_beside_lobes(lobes, width):
        return PeakRisk.HIDDEN_PEAK
    return PeakRisk.STRONG_EDGE if edge >= _HALF_POWER or rising >= _COMPARABLE else PeakRisk.NONE


def _edges(survey: Survey) -> tuple[BoolArray, BoolArray]:
    """The nodes at which the data ends, and those of them towards which the level rises.

    A cut ends only along its own length. A pole and the horizon over ground are no edges.
    """
    level, theta = survey.level, survey.theta
    rings = np.pad(level, ((1, 1), (0, 0)), constant_values=-1)
    last = math.pi / 2 if survey.pattern.over_ground else math.pi
    for row, is_closed in ((0, theta[0] < EDGE), (-1, theta[-1] > last - EDGE)):
        if is_closed:
            rings[row] = math.nan
    edge, rising = np.zeros((2, *level.shape), bool)
    for pair in ((rings[:-2], rings[2:]), (np.roll(level, 1, 1), np.roll(level, -1, 1))):
        for outer, inner in (pair, pair[::-1]):
            ends = (level >= 0) & (outer < 0) & (inner >= 0)
            edge |= ends
            rising |= ends & (level > inner)
    return edge, rising


def _has_gap_beside_lobes(lobes: Lobes, width: float) -> bool:
    """Whether a gap that could hold a beam of this `width` lies beside the strong lobes.

    If a gap swallows the main beam down to a null, only its side lobes show where it is.
    """
    from scipy.spatial import KDTree

    survey, pattern = lobes.survey, lobes.pattern
    if not pattern.has_area or math.isinf(width):
        return False
    theta, phi = np.meshgrid(
        np.arange(0, math.pi + EDGE, WIDEST_STEP), np.arange(0, math.tau, WIDEST_STEP)
    )
    missed = pattern.coverage.misses(theta, phi) & ~pattern.is_underground(theta)
    probes = unit_vectors(theta[missed], phi[missed])[0]

    def distance_to(nodes: BoolArray) -> RealArray:
        places = unit_vectors(*survey.directions(np.flatnonzero(nodes)))[0]
        return 2 * np.arcsin(np.minimum(KDTree(places).query(probes)[0] / 2, 1))

    depth = distance_to(_edges(survey)[0])
    from_lobes = distance_to(survey.level >= _COMPARABLE * lobes.peak.level)
    return bool(((depth >= width / 2) & (from_lobes <= depth + _BESIDE * width)).any())


def is_in_small_hole(samples: SphereSamples, theta: float, phi: float) -> bool:
    """Whether a direction is unusually far from the nearest of canonical samples at one frequency.

    Such a hole is too small for a coverage to record, so a fit fills it in.
    """
    known = np.isfinite(samples.e_theta + samples.e_phi).ravel()
    measured = [angles[known] for angles in samples.directions()]
    if samples.is_grid:
        down, around = (np.median(np.diff(axis)) for axis in (samples.theta, samples.phi))
        usual = _GRID_STEPS * float(max(down, around * math.sin(theta)))
    else:
        usual = _LIST_SPACINGS * list_spacing(*measured)
    nearest = (unit_vectors(*measured)[0] @ unit_vectors(theta, phi)[0]).max(initial=-1)
    return bool(nearest < math.cos(min(usual, math.pi)))
