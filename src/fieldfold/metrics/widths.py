"""The planes through a beam's peak, and its half-power width in each."""

import math
from dataclasses import dataclass
from enum import Enum

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.fields.region import EDGE, phi_runs
from fieldfold.metrics.lobes import EQUAL, Lobes
from fieldfold.metrics.pattern import great_circle

_SNAP = math.radians(5)


class NoWidth(Enum):
    """Why a cut has no half-power width."""

    ALL_ROUND = "the pattern stays above half power all the way round"
    CUT_SHORT = "the data does not follow that plane down to half power on both sides"


@dataclass(frozen=True)
class Cut:
    """The great circle from (theta, phi) at `heading`, or with none, the cone of that theta."""

    theta: float
    phi: float
    heading: float | None

    def directions(self, angles: RealArray) -> tuple[RealArray, RealArray]:
        """Theta and phi at `angles` along it; on a cone, those are steps in phi."""
        if self.heading is None:
            return np.full(np.shape(angles), self.theta), self.phi + angles
        return great_circle(self.theta, self.phi, self.heading, angles)


def principal_cuts(lobes: Lobes, tilt: float | None) -> dict[str, Cut]:
    """The cuts "theta" and "phi", and given the `tilt` of E from theta_hat, "e" and "h"."""
    pattern, theta, phi = lobes.pattern, lobes.peak.theta, lobes.peak.phi
    # Seen from outside, headings and azimuths turn the same way at +z and opposite ways at -z.
    pole, turn, row = (0.0, 1, 0) if theta <= math.pi / 2 else (math.pi, -1, -1)
    holds_pole = abs(lobes.survey.theta[row] - pole) < EDGE and lobes.beam[row, 0]
    on_axis = holds_pole and lobes.survey.level[row, 0] >= lobes.peak.level * EQUAL
    first, planes = (-turn * phi if on_axis else 0.0), np.array([0, math.pi / 2])
    if on_axis and not pattern.has_area:
        # The cuts meet at the pole, and only there.
        theta, azimuths = pole, np.array([start for start, _ in phi_runs(pattern.coverage)])
        planes = turn * (azimuths - phi)
        first = float(planes[np.argmin(abs(np.sin(azimuths)))])
    cuts = {
        "theta": Cut(theta, phi, first),
        "phi": Cut(theta, phi, first + math.pi / 2 if holds_pole else None),
    }
    for name, heading in () if tilt is None else (("e", tilt), ("h", tilt + math.pi / 2)):
        apart = abs(np.sin(planes - heading))
        if not pattern.has_area and apart.min() < _SNAP:
            heading = float(planes[apart.argmin()])
        cuts[name] = Cut(theta, phi, heading)
    return cuts


def _width_or_reason(width: float) -> float | NoWidth:
    return NoWidth.CUT_SHORT if math.isnan(width) else width


def half_power_widths(lobes: Lobes, cuts: dict[str, Cut]) -> dict[str, float | NoWidth]:
    """For each cut, the angle between the half-power points nearest the peak, or why none."""
    half, sides = lobes.peak.level / 2, np.array([[1.0], [-1.0]])

    def levels(angles: RealArray) -> RealArray:
        places = [
            cut.directions(sides * own) for cut, own in zip(cuts.values(), angles, strict=True)
        ]
        return lobes.pattern.level(*np.stack(places, axis=1))

    reach = lobes.reach()
    on_cone = any(cut.heading is None for cut in cuts.values())
    span = math.tau
    if reach < 1 and not (on_cone and math.sin(reach) > 0.9 * math.sin(lobes.peak.theta)):
        span = 1.1 * math.asin(math.sin(reach) / math.sin(lobes.peak.theta) if on_cone else reach)
    count = 2 + math.ceil(span / lobes.survey.step)
    angles = np.tile(np.linspace(0, span, count), (len(cuts), 2, 1))
    for attempt in range(3):
        found = levels(angles)
        ended = ~(found >= half)
        if attempt == 0:
            never = ~np.asarray(np.all(ended.any(axis=2), axis=1))
        after = np.maximum(ended.argmax(axis=2), 1)[..., None]
        low, high, above, below = (
            np.take_along_axis(values, index, 2)
            for values in (angles, found)
            for index in (after - 1, after)
        )
        angles = low + (high - low) * np.linspace(0, 1, 21)
    crossing = low + (high - low) * (above - half) / np.maximum(
        above - below, 1e-300 + 1e-15 * half
    )
    return {
        name: NoWidth.ALL_ROUND if is_round else _width_or_reason(float(width))
        for name, is_round, width in zip(cuts, never, crossing.sum(axis=(1, 2)), strict=True)
    }
