"""The search for sources that suit some samples. Lengths are in wavelengths."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fieldfold.measurement.planar.fill.component_samples import Samples
from fieldfold.measurement.planar.priors.beam import Beam
from fieldfold.measurement.planar.priors.compact import CompactSources
from fieldfold.measurement.planar.priors.focus import Focus
from fieldfold.measurement.planar.priors.focused_sources import Sources
from fieldfold.measurement.planar.priors.placing import lattice, volume
from fieldfold.measurement.planar.priors.plane_waves import PlaneWaves

_BLURRED = ((0.5, 0.8), (1.2, 1.6))
"""The blur and the pitch of each lattice of broad sources."""
_DEPTHS = np.array([-1.6, -0.8, 0, 0.8, 1.6])
_SEARCH_SAMPLES = 160
_WORTH_A_CONTEST, _WORTH_A_SEARCH = 3.5, 0.8
"""With a greater lead, the beam would win against more sources, and at any distance of them."""
_SHORTLIST = 500
_MOST_COMPACT, _COMPACT_UPDATES, _COMPACT_SEARCH_SAMPLES = 1400, 5, 2500
_TOO_LARGE = 0.5
"""If half the sources miss this part of the field, all of them would not hold it."""


Rival = Sources | PlaneWaves


def rival_of(
    beam: Beam, samples: Samples, focus: Focus, hints: list[float], decisive: float
) -> tuple[Rival, float]:
    """The likeliest sources, and the lead of `beam` over them in evidence per sample.

    If those at a hinted distance lead by more than `decisive`, no other distance is tried.
    """
    few = samples.few(_SEARCH_SAMPLES)
    beam_evidence = beam.observe(few.points, few.values).evidence
    screenings: dict[float, float] = {}

    def screened(distance: float) -> float:
        if distance not in screenings:
            family = lattice(focus, distance, _sharpest_blur(distance), 0.5, 500)
            screenings[distance] = Sources([family], smoothing=1.5).evidence(few, 3)
        return screenings[distance]

    def contest(rival: Rival) -> tuple[Rival, float]:
        return rival, (beam_evidence - rival.evidence(few, 4)) / len(few)

    far = contest(PlaneWaves.even(samples))
    hint = max(hints, key=screened)
    if beam_evidence - screened(hint) > _WORTH_A_CONTEST * len(few):
        return far
    near = contest(_emitters(focus, hint))
    if -decisive < near[1] <= _WORTH_A_SEARCH:
        distance = _best_distance(screened, hints, focus)
        near = near if distance == hint else contest(_emitters(focus, distance))
    return min(near, far, key=lambda rival: rival[1])


def learned(sources: Sources, samples: Samples) -> Sources:
    """`sources` with their variances learned, after most of them are ruled out."""
    few = samples.few(max(_SEARCH_SAMPLES, 3 * len(samples) // 4))
    return sources.shortlisted(few, 4, max(_SHORTLIST, 3 * len(samples) // 2)).learned(samples, 6)


def compact(samples: Samples, focus: Focus, hints: list[float]) -> CompactSources | None:
    """Fewer sources than samples, fitted to them all; None if the antenna is too large for that."""
    few = samples[:_COMPACT_SEARCH_SAMPLES]

    def screened(distance: float) -> float:
        family = lattice(focus, distance, _sharpest_blur(distance), 0.5, min(len(few) // 3, 350))
        return CompactSources.fitted(Sources([family]), few.points, few.values, 2).evidence

    distance = _best_distance(screened, hints, focus)
    depths, blur = distance + _DEPTHS, _sharpest_blur(distance + _DEPTHS[1])
    most = min(len(samples) * 2 // 3, _MOST_COMPACT)
    first = volume(focus, depths, blur, most // 2)
    fit = CompactSources.fitted(Sources(first), samples.points, samples.values, 1)
    missed = samples.values - fit.mean(samples.points)
    if samples.relative(missed) > _TOO_LARGE:
        return None
    # Weak sources show only in the image of what the strong ones leave unexplained.
    rest = Focus(samples.points, missed)
    families = [
        replace(own, members=own.members | more.members)
        for own, more in zip(first, volume(rest, depths, blur, most // 2), strict=True)
    ]
    return refitted(Sources(families, smoothing=0.6), samples)


def refitted(sources: Sources, samples: Samples) -> CompactSources:
    """Compact `sources`, fitted to all the samples."""
    return CompactSources.fitted(sources, samples.points, samples.values, _COMPACT_UPDATES)


def _best_distance(evidence: Callable[[float], float], hints: list[float], focus: Focus) -> float:
    """The signed distance of the highest evidence: from a ladder and the hints, then refined."""
    ladder = max(focus.width, 4.0) * np.array([-0.8, -0.3, 0.08, 0.2, 0.36, 0.6, 1, 1.7])
    found = {float(distance): evidence(distance) for distance in [*ladder, *hints]}
    for share in (0.16, 0.07):
        best = max(found, key=found.__getitem__)
        for distance in best + share * (abs(best) + 2) * np.array([-1, 1]):
            found[distance] = evidence(distance)
    return max(found, key=found.__getitem__)


def _sharpest_blur(distance: float) -> float | None:
    """Isotropic sources, which reach the widest angles, unless they would touch the scan."""
    return None if distance > 1.5 else 0.0


def _emitters(focus: Focus, distance: float) -> Sources:
    """Sources of which the sharpest lie at three depths."""
    families = volume(focus, distance + _DEPTHS[1:-1], _sharpest_blur(distance), 1700)
    families += [lattice(focus, distance, blur, pitch, 300) for blur, pitch in _BLURRED]
    return Sources(families, smoothing=0.6)
