"""Which models suit a scan at one frequency. Lengths are in wavelengths, and the peak is near 1."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fieldfold.planar import beam as beams
from fieldfold.planar.beam import Beam
from fieldfold.planar.compact import CompactSources
from fieldfold.planar.estimate import Model, Samples
from fieldfold.planar.focus import Focus
from fieldfold.planar.separable import Separable
from fieldfold.planar.sources import LATTICES, Sources, lattice, plane_waves, rings, volume
from fieldfold.planar.waves import Family, Symmetry

MOST_DENSE = 1100
"""Up to this many samples, their whole covariance is worked with."""

_LEAST_FOR_COMPACT, _MOST_COMPACT, _COMPACT_UPDATES = 600, 1400, 5
_COMPACT_SEARCH_SAMPLES = 2500
_DEPTHS = np.array([-1.6, -0.8, 0, 0.8, 1.6])
_BEAM_SAMPLES = 200
_SOURCE_SAMPLES = 600
_SEARCH_SAMPLES = 160
_BEAM_STEPS = 12
_DECISIVE = 0.5
"""The lead in log evidence, per sample, at which the other kind of model is not fitted."""
_WORTH_A_SEARCH = 2.0
"""With a greater lead, the beam would win at any distance of the sources."""
_WELL_PREDICTED, _WIDEST_SEPARABLE = 0.04, 60.0
"""A separable prior is tried where the beam's held-out error is larger and the scan narrower."""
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


def learn(samples: Samples, height: float | None, *, quick: bool = False) -> dict[str, Model]:
    """The models that the evidence leaves in play. `height` is a hint at the sources' distance.

    With `quick`, those that add least for their cost are not tried.
    """
    focus = Focus(samples.points, samples.values)
    hints = [focus.sharpest_distance(), *([height] if height else [])]
    spacing = float(np.sqrt(np.prod(np.ptp(samples.points, axis=0)) / len(samples)))
    few = _few(samples, _BEAM_SAMPLES)
    beam = _refined(beams.first_guess(few.points, few.values, spacing), samples)
    beam = _refined(beams.grown(beam), samples)

    models: dict[str, Model] = {}
    if len(samples) >= _LEAST_FOR_COMPACT:
        models["compact sources"] = _compact(samples, focus, hints)
    if len(samples) > MOST_DENSE:
        return {"beam": _refined(beams.grown(beam), samples)} | models
    name, emitters, lead = _rival_of(beam, _few(samples, _SEARCH_SAMPLES), focus, hints)
    if lead > -_DECISIVE:
        models["beam"] = beam = _refined(beams.grown(beam), samples)
        if not quick:
            models |= _symmetric(beam, samples, focus, hints, height)
        if focus.width < _WIDEST_SEPARABLE and _held_out_error(beam, samples) > _WELL_PREDICTED:
            models["separable"] = _separable(beam, samples)
    if lead < _DECISIVE:
        emitters = replace(emitters, beam=beam if "beam" in models else None)
        models[name] = _learned(emitters, samples, 8)
    return models


def _held_out_error(beam: Beam, samples: Samples) -> float:
    error = beam.observe(samples.points, samples.values).left_out_error
    return float(np.linalg.norm(error) / np.linalg.norm(samples.values))


def _separable(beam: Beam, samples: Samples) -> Separable:
    few = _few(samples, _SOURCE_SAMPLES)
    return Separable.learned(beam, few.points, few.values, few.fold)


def _rival_of(
    beam: Beam, few: Samples, focus: Focus, hints: list[float]
) -> tuple[str, Sources, float]:
    """The likeliest sources with no symmetry, and the beam's lead in evidence per sample."""
    beam_evidence = beam.observe(few.points, few.values).evidence

    def screened(distance: float) -> float:
        family = lattice(focus, distance, _sharpest_blur(distance), 0.5, 500)
        return Sources([family], smoothing=1.5).evidence(few.points, few.values, 4)

    def contest(name: str, sources: Sources) -> tuple[str, Sources, float]:
        return (
            name,
            sources,
            (beam_evidence - sources.evidence(few.points, few.values, 5)) / len(few),
        )

    near = contest("focused sources", _emitters(focus, max(hints, key=screened)))
    if near[2] <= _WORTH_A_SEARCH:
        near = contest(near[0], _emitters(focus, _best_distance(screened, hints, focus)))
    far = contest("plane waves", Sources([plane_waves(focus)], smoothing=0.6))
    return min(near, far, key=lambda rival: rival[2])


def _symmetric(
    beam: Beam, samples: Samples, focus: Focus, hints: list[float], height: float | None
) -> dict[str, Model]:
    """Sources that share the beam's mirror planes. They carry what is seen into a hole."""
    few, symmetry = (
        _few(samples, _SEARCH_SAMPLES),
        Symmetry(beam.centre, beam.tilt, np.copysign(1, beam.symmetry)),
    )

    def screened(distance: float) -> float:
        family = lattice(focus, distance, 0.25, 0.7, 200, symmetry)
        return Sources([family], smoothing=2.0).evidence(few.points, few.values, 4)

    # The evidence likes deep sources, which explain the skirts with few waves. The detail in the
    # main beam comes from the aperture, in front of them.
    likeliest = _best_distance(screened, hints, focus)
    is_credible = height is not None and height > 1 and 0.3 < abs(likeliest) / height < 3
    near = height if height and is_credible else likeliest / _DEEPER
    deep = max(_DEEPER * near, 2.0) if near > -1 else _DEEPER * near
    with_beam = Sources(_mirrored(focus, near, symmetry), beam)
    return {
        "beam with mirrored sources": _learned(with_beam, samples, 6),
        "mirrored sources": _learned(Sources(_mirrored(focus, deep, symmetry)), samples, 6),
    }


def _compact(samples: Samples, focus: Focus, hints: list[float]) -> CompactSources:
    few = samples[:_COMPACT_SEARCH_SAMPLES]

    def screened(distance: float) -> float:
        family = lattice(focus, distance, _sharpest_blur(distance), 0.5, min(len(few) // 3, 350))
        return CompactSources.fitted(Sources([family]), few.points, few.values, 2).evidence

    distance = _best_distance(screened, hints, focus)
    depths, blur = distance + _DEPTHS, _sharpest_blur(distance + _DEPTHS[1])
    most = min(len(samples) * 2 // 3, _MOST_COMPACT)
    first = volume(focus, depths, blur, most // 2)
    fit = CompactSources.fitted(Sources(first), samples.points, samples.values, 1)
    # Weak sources show only in the image of what the strong ones leave unexplained.
    rest = Focus(samples.points, samples.values - fit.mean(samples.points))
    families = [
        replace(own, members=own.members | more.members)
        for own, more in zip(first, volume(rest, depths, blur, most // 2), strict=True)
    ]
    sources = Sources(families, smoothing=0.6)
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
    """Sources with no symmetry, of which the sharpest lie at three depths."""
    families = volume(focus, distance + _DEPTHS[1:-1], _sharpest_blur(distance), 1700)
    families += [lattice(focus, distance, blur, pitch, 300) for blur, pitch in LATTICES[1:]]
    return Sources(families, smoothing=0.6)


def _mirrored(focus: Focus, distance: float, symmetry: Symmetry) -> list[Family]:
    points = [lattice(focus, distance, blur, pitch, 500, symmetry) for blur, pitch in LATTICES]
    return [*points, *rings(focus, distance, symmetry)]


def carried(models: dict[str, Model], ratio: float, samples: Samples) -> dict[str, Model]:
    """Models learned at one frequency, brought up to date with samples at `ratio` times it."""
    known = models.get("beam")
    beam = _refined(known.rescaled(ratio), samples, steps=3) if isinstance(known, Beam) else None

    def moved(model: Model) -> Model:
        if isinstance(model, CompactSources):
            sources = model.sources.rescaled(ratio)
            return CompactSources.fitted(sources, samples.points, samples.values, _COMPACT_UPDATES)
        if isinstance(model, Sources):
            return _learned(replace(model.rescaled(ratio), beam=model.beam and beam), samples, 2)
        assert beam is not None
        return _separable(beam, samples) if isinstance(model, Separable) else beam

    return {name: moved(model) for name, model in models.items()}
