"""Which priors suit a scan at one frequency. Lengths are in wavelengths, and the peak is near 1."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fieldfold.planar import beam as beams
from fieldfold.planar.beam import Beam
from fieldfold.planar.estimate import Prior, Samples
from fieldfold.planar.focus import Focus
from fieldfold.planar.sources import LATTICES, Sources, lattice, rings
from fieldfold.planar.waves import Family, Symmetry

_BEAM_SAMPLES = 200
_SOURCE_SAMPLES = 600
_SEARCH_SAMPLES = 160
_BEAM_STEPS = 12
_DECISIVE = 0.5
"""The lead in log evidence, per sample, at which the other kind of model is not fitted."""
_WORTH_A_SEARCH = 2.0
"""With a greater lead, the beam would win at any distance of the sources."""
_DEEPER = 1.6
"""Sources have depth, so a second set lies this many times as far behind the scan."""


def _few(samples: Samples, count: int) -> Samples:
    return samples[beams.strong_and_random(samples.values, count)]


def _refined(beam: Beam, samples: Samples, steps: int = _BEAM_STEPS) -> Beam:
    few = _few(samples, _BEAM_SAMPLES)
    return beams.refined(beam, few.points, few.values, steps=steps)[0]


def _learned(sources: Sources, samples: Samples, updates: int) -> Sources:
    few = _few(samples, _SOURCE_SAMPLES)
    return sources.learned(few.points, few.values, few.fold, updates)


def learn(samples: Samples, height: float | None) -> dict[str, Prior]:
    """The priors that the evidence leaves in play. `height` is a hint at the sources' distance."""
    focus = Focus(samples.points, samples.values)
    spacing = float(np.sqrt(np.prod(np.ptp(samples.points, axis=0)) / len(samples)))
    few = _few(samples, _BEAM_SAMPLES)
    beam = _refined(beams.first_guess(few.points, few.values, spacing), samples)
    beam = _refined(beams.grown(beam), samples)

    few = _few(samples, _SEARCH_SAMPLES)
    hints = [focus.sharpest_distance(), *([height] if height else [])]
    beam_evidence = beam.observe(few.points, few.values).evidence

    def plain(distance: float) -> float:
        family = lattice(focus, distance, _sharpest_blur(distance), 0.5, 500)
        return Sources([family], smoothing=1.5).evidence(few.points, few.values, 4)

    def lead_over(distance: float) -> float:
        evidence = _emitters(focus, distance).evidence(few.points, few.values, 5)
        return (beam_evidence - evidence) / len(few)

    priors: dict[str, Prior] = {}
    distance = max(hints, key=plain)
    if (lead := lead_over(distance)) < _WORTH_A_SEARCH:
        distance = _best_distance(plain, hints, focus.width)
        lead = lead_over(distance)
    if lead > -_DECISIVE:
        priors["beam"] = beam = _refined(beams.grown(beam), samples)
        symmetry = Symmetry(beam.centre, beam.tilt, beam.parity)

        def mirrored(distance: float) -> float:
            family = lattice(focus, distance, 0.25, 0.7, 200, symmetry)
            return Sources([family], smoothing=2.0).evidence(few.points, few.values, 4)

        near = _best_distance(mirrored, hints, focus.width)
        deep = max(_DEEPER * near, 2.0) if near > -1 else _DEEPER * near
        with_beam = Sources(_mirrored(focus, near, symmetry), beam)
        priors["beam and mirrored sources"] = _learned(with_beam, samples, 6)
        priors["mirrored sources"] = _learned(Sources(_mirrored(focus, deep, symmetry)), samples, 6)
    if lead < _DECISIVE:
        emitters = replace(_emitters(focus, distance), beam=beam if priors else None)
        priors["focused sources"] = _learned(emitters, samples, 8)
    return priors


def _best_distance(evidence: Callable[[float], float], hints: list[float], width: float) -> float:
    """The signed distance of the highest evidence: from a ladder and the hints, then refined."""
    ladder = max(width, 4.0) * np.array([-0.8, -0.3, 0.08, 0.2, 0.36, 0.6, 1, 1.7])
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
    """Sources with no symmetry, of which the sharpest lie at two depths."""
    sharpest = _sharpest_blur(distance)
    families = [lattice(focus, distance + offset, sharpest, 0.5, 700) for offset in (-0.6, 0.6)]
    families += [lattice(focus, distance, blur, pitch, 400) for blur, pitch in LATTICES[1:]]
    return Sources(families, smoothing=0.6)


def _mirrored(focus: Focus, distance: float, symmetry: Symmetry) -> list[Family]:
    points = [lattice(focus, distance, blur, pitch, 500, symmetry) for blur, pitch in LATTICES]
    return [*points, *rings(focus, distance, symmetry)]


def carried(priors: dict[str, Prior], ratio: float, samples: Samples) -> dict[str, Prior]:
    """Priors learned at one frequency, brought up to date with samples at `ratio` times it."""
    moved = {name: prior.rescaled(ratio) for name, prior in priors.items()}
    beam = next((prior for prior in moved.values() if isinstance(prior, Beam)), None)
    beam = beam and _refined(beam, samples, steps=3)
    for name, prior in moved.items():
        if isinstance(prior, Sources):
            prior = replace(prior, beam=beam) if prior.beam and beam else prior
            moved[name] = _learned(prior, samples, 2)
        elif beam is not None:
            moved[name] = beam
    return moved
