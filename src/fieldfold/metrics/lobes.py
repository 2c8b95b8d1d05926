"""The main beam and the highest side lobe."""

import math
from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import BoolArray, IntArray, RealArray
from fieldfold.fields.coverage import EDGE
from fieldfold.fields.directions import unit_vectors
from fieldfold.metrics.bounds import LIMIT_DB, peak_error
from fieldfold.metrics.maxima import climb, offset_directions
from fieldfold.metrics.survey import Survey

EQUAL_RATIO = 10**-0.01
"""Levels within this ratio, 0.1 dB, count as equal."""
FAINTEST_RATIO = 10 ** (-LIMIT_DB / 10)
"""Levels this far below the peak, 100 dB, count as nothing."""
_BATCH = 12
"""Maxima are refined this many at a time, since one evaluation of the field serves them all."""
_SIGMAS = 3
"""A lobe or a dip is real if it exceeds this many times the field's RMS error."""
_CONTENDER = 0.7
"""A maximum within 1.5 dB of the highest on the survey's grid may be the peak once refined."""
_RING_MARGIN = 1.02
"""Once a side lobe is found, only maxima that promise 0.09 dB more are refined."""


@dataclass(frozen=True)
class Peak:
    """The top of a lobe: its direction, its squared magnitude, and the node that led to it."""

    theta: float
    phi: float
    level: float
    node: int


class Lobes:
    """The lobes of a surveyed pattern.

    Attributes:
        peak: the highest top. Of equal ones, it is that of least theta, then of least phi.
        beam: the survey's nodes in the half-power beam about the peak.
        has_equal_peak: whether the beam has another top that is as high, within the field's error.
        rms_error: the RMS error of the field, in the field's units.
        peak_error: the most by which the field may be wrong in one direction, in the same units.
    """

    def __init__(self, survey: Survey) -> None:
        self.survey, self.pattern = survey, survey.pattern
        self.rms_error = self.pattern.error * math.sqrt(survey.mean_level())
        self.peak_error = peak_error(survey)
        self._nodes, self._heights = survey.maxima()
        near = self._heights[:_BATCH] > _CONTENDER * self._heights[0]
        tops = self._refine(self._nodes[:_BATCH][near])
        highest = max(top.level for top in tops)
        equal = [top for top in tops if top.level >= highest * (1 - 1e-6)]
        self.peak = min(equal, key=lambda top: (round(top.theta, 3), top.phi))
        self.beam = survey.connected(self.peak.node, self.peak.level / 2)
        self._near_beam = survey.dilated(self.beam).ravel()
        axis = unit_vectors(self.peak.theta, self.peak.phi)[0]
        self.has_equal_peak = any(
            top.level >= self._clearly_below(highest)
            and self.beam.flat[top.node]
            and unit_vectors(top.theta, top.phi)[0] @ axis < math.cos(2 * survey.step)
            for top in tops
        )

    @property
    def holds_pole(self) -> bool:
        """Whether the half-power beam covers either end of the z axis."""
        return any(self.beam[row, 0] for row in self.survey.poles)

    def in_beam(self, theta: RealArray, phi: RealArray, level: RealArray) -> BoolArray:
        """Which directions, whose levels are given, lie in the half-power beam."""
        return self._near_beam[self.survey.nearest(theta, phi)] & (level >= self.peak.level / 2)

    def is_on_edge(self, top: Peak) -> bool:
        """Whether the data ends beside a top, so that its lobe may rise further."""
        if self.pattern.is_whole:
            return False
        size = max(self.survey.step / 20, 5 * EDGE)
        u, v = size * np.array([[1.0, -1, 0, 0], [0, 0, 1, -1]])
        places = offset_directions(
            np.array(top.theta), np.array(top.phi), u, v, not self.pattern.has_area
        )
        lost = np.asarray(np.isnan(self.pattern.level(*places)).reshape(2, 2).any(axis=1))
        if self.pattern.has_area:
            return bool(lost.any())
        return bool(lost[0] if math.sin(top.theta) < EDGE else lost.all())

    def side_lobe(self) -> tuple[Peak | None, bool]:
        """The highest other lobe, if any, and whether the main beam has a twin straight behind.

        Such a twin is no side lobe. A top counts only if a dip parts it from the main beam that
        falls below half power and is deeper than the field's error could make it.
        """
        excluded = self.beam | self._disconnected()
        top = self._highest_outside(excluded, [self.peak.node])
        if top is None or top.level < self.peak.level * EQUAL_RATIO:
            return top, False
        back = np.array(math.pi - self.peak.theta), np.array(self.peak.phi + math.pi)
        node = int(self.survey.nearest(*back))
        if not self.pattern.level(*back) >= self.peak.level * EQUAL_RATIO or self.beam.flat[node]:
            return top, False
        twin = self.survey.connected(node, self.peak.level / 2)
        return self._highest_outside(excluded | twin, [self.peak.node, node]), True

    def highest_ripple(self) -> float:
        """The level of the highest top below half power, whether or not it is a lobe; or 0."""
        is_ripple = (self._heights < self.peak.level / 2) & ~self._disconnected().flat[self._nodes]
        return float(self._heights[is_ripple].max(initial=0))

    def reach(self) -> float:
        """An angle from the peak within which the whole half-power beam lies."""
        nodes = np.flatnonzero(self._near_beam)
        theta, phi = self.survey.directions(nodes)
        cosine = unit_vectors(theta, phi)[0] @ unit_vectors(self.peak.theta, self.peak.phi)[0]
        return math.acos(max(-1.0, min(cosine.min(), 1.0)))

    def _clearly_below(self, level: float) -> float:
        """The highest level that differs from `level` by more than the error can explain."""
        return max(0.0, math.sqrt(level * EQUAL_RATIO) - _SIGMAS * self.rms_error) ** 2

    def _disconnected(self) -> BoolArray:
        """The nodes that the data cannot tell from the main beam's own flank."""
        if self.pattern.is_whole:
            return np.zeros_like(self.beam)
        unseen = ~self.survey.connected(self.peak.node, 0)
        if not (self.pattern.has_area or self.holds_pole or len(self.survey.theta) == 1):
            is_polar = bool(self.pattern.coverage.phi_gaps)
            unseen |= is_polar & (abs(np.sin(self.survey.phi - self.peak.phi)) > 1e-3)
        return unseen

    def _highest_outside(self, beams: BoolArray, mains: list[int]) -> Peak | None:
        floor = max(self.peak.level * FAINTEST_RATIO, (_SIGMAS * self.rms_error) ** 2)
        is_candidate = ~beams.ravel()[self._nodes] & (self._heights > floor)
        best: Peak | None = None
        while (chosen := np.flatnonzero(is_candidate)[:_BATCH]).size:
            if best is not None and self._heights[chosen[0]] < best.level:
                break
            is_candidate[chosen] = False
            skirt = np.zeros_like(beams)
            for top in sorted(self._refine(self._nodes[chosen]), key=lambda top: -top.level):
                if best is not None and top.level <= best.level * (1 + 1e-6):
                    break
                node = int(self.survey.nearest(np.array(top.theta), np.array(top.phi)))
                if beams.flat[node] or skirt.flat[node]:
                    continue
                dip = min(self._clearly_below(top.level), self.peak.level / 2)
                around = self.survey.connected(node, dip)
                if around.ravel()[mains].any():
                    skirt = around
                    is_candidate &= ~skirt.ravel()[self._nodes]
                else:
                    best = top
            if best is not None:  # a ring of equal tops need not be climbed all the way round
                is_candidate &= self._heights > _RING_MARGIN * best.level
        return best

    def _refine(self, nodes: IntArray) -> list[Peak]:
        theta, phi, level = climb(
            self.pattern.level,
            *self.survey.directions(nodes),
            self.survey.step,
            on_cuts=not self.pattern.has_area,
        )
        phi = np.where(abs(np.sin(phi / 2)) < 1e-7, 0, phi % math.tau)
        if self.pattern.has_area:
            on_axis = np.sin(theta) < EDGE
            theta, phi = np.where(on_axis, np.round(theta / np.pi) * np.pi, theta), phi * ~on_axis
        return [
            Peak(*row)
            for row in zip(*(a.tolist() for a in (theta, phi, level, nodes)), strict=True)
        ]
