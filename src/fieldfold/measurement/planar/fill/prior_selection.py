"""Which models suit a scan at one frequency. Lengths are in wavelengths, and the peak is near 1."""

from dataclasses import replace

import numpy as np

from fieldfold.measurement.planar.fill.component_samples import Samples
from fieldfold.measurement.planar.fill.prediction import Model
from fieldfold.measurement.planar.priors import beam_search, source_search
from fieldfold.measurement.planar.priors.beam import Beam
from fieldfold.measurement.planar.priors.compact import CompactSources
from fieldfold.measurement.planar.priors.emitters import Emitters
from fieldfold.measurement.planar.priors.focus import Focus
from fieldfold.measurement.planar.priors.focused_sources import Sources
from fieldfold.measurement.planar.priors.plane_waves import PlaneWaves
from fieldfold.measurement.planar.priors.round_aperture import Rings
from fieldfold.measurement.planar.priors.separable import Separable
from fieldfold.numerics.gaussian_process import Observed

MOST_DENSE = 1100
"""Up to this many samples, their whole covariance is worked with."""

_LEAST_FOR_COMPACT = 600
_SOURCE_SAMPLES, _RING_SAMPLES = 600, 220
_DECISIVE = 0.5
"""The lead in log evidence, per sample, at which the other kind of model is not fitted."""
_WELL_PREDICTED = 0.04
"""Where a model's held-out error is less, nothing that would replace it is tried."""
_MOSTLY_NOISE = 0.6
"""Where white noise is this part of the held-out power, a freer model would only fit that noise."""
_EXPLAINED = 0.2
"""Emitters with a larger held-out error stand in for something else, and flatter themselves."""
_CLEARLY_BETTER = 0.7
_ROUND = 0.3
"""Rings are learned if a rough fit of them has a held-out error below this."""
_WIDEST = 60.0
"""Rings and a separable prior cost more on a wider scan, and are tried up to this width."""


def learn(samples: Samples, height: float | None) -> dict[str, Model]:
    """The models that the evidence leaves in play. `height` is a hint at the sources' distance."""
    focus = Focus(samples.points, samples.values)
    hints = [focus.sharpest_distance(), *([height] if height else [])]
    beam = beam_search.refined(beam_search.first_guess(samples), samples, enough=1.5)[0]
    beam = beam_search.grown(beam, samples, enough=1.0)

    models: dict[str, Model] = {}
    if len(samples) >= _LEAST_FOR_COMPACT and (own := source_search.compact(samples, focus, hints)):
        models["compact sources"] = own
    if len(samples) > MOST_DENSE:
        return {"beam": _completed(beam, samples)} | models | _emitters(samples, hints[0])[0]
    if (error := _held_out_error(beam, samples)) < _WELL_PREDICTED:
        return _of_one_beam(_completed(beam, samples), samples, height, hints[0]) | models
    rival, lead = source_search.rival_of(beam, samples, focus, hints, _DECISIVE)
    if lead > -_DECISIVE:
        if beam.floor > _MOSTLY_NOISE * np.mean(abs(error * samples.values) ** 2):
            return {"beam": beam} | models
        beam = _completed(beam, samples)
        models |= _of_one_beam(beam, samples, height, hints[0])
    if lead < _DECISIVE:
        models |= _of_rival(rival, beam if "beam" in models else None, samples)
    return models


def _of_rival(rival: source_search.Rival, beam: Beam | None, samples: Samples) -> dict[str, Model]:
    few = samples.few(_SOURCE_SAMPLES)
    if isinstance(rival, PlaneWaves):
        return {"plane waves": rival.learned(few, 8)}
    models, error = _emitters(samples, rival.families[-1].profile.distance)
    if error > _WELL_PREDICTED:
        models["focused sources"] = source_search.learned(replace(rival, beam=beam), few)
    return models


def _emitters(samples: Samples, distance: float) -> tuple[dict[str, Model], float]:
    """Separate emitters, if they explain the samples, and their held-out error."""
    few = samples.few(_SOURCE_SAMPLES)
    if (emitters := Emitters.found(few, distance)) is None:
        return {}, 1.0
    error = _held_out_error(emitters, few)
    return {"emitters": emitters} if error < _EXPLAINED else {}, error


def _completed(beam: Beam, samples: Samples) -> Beam:
    return beam_search.grown(beam, samples) if len(beam.components) > 1 else beam


def _of_one_beam(
    beam: Beam, samples: Samples, height: float | None, distance: float
) -> dict[str, Model]:
    """The beam, and the models of an antenna that carry what is seen into a hole."""
    models: dict[str, Model] = {"beam": beam}
    if np.ptp(samples.points, axis=0).max() > _WIDEST:
        return models
    error = _held_out_error(beam, samples)
    rings, rough_error = Rings.found(
        beam, beam_search.core_curvature(beam, samples), samples, height
    )
    if rough_error < _ROUND:
        models["rings"] = rings.learned(_for_rings(samples), 10, afresh=True)
    else:
        emitters, own_error = _emitters(samples, distance)
        # A few emitters can pass for an array at its samples, and be far off between them.
        models |= emitters if own_error < _CLEARLY_BETTER * error else {}
    if min(error, rough_error / 2) > _WELL_PREDICTED:
        models["separable"] = _separable(beam, samples)
    return models


def _for_rings(samples: Samples) -> Samples:
    return samples.few(max(_RING_SAMPLES, len(samples) // 2))


def _held_out_error(prior: Beam | Emitters, samples: Samples) -> float:
    points = samples.points
    observed = Observed(prior.covariance(points, points), prior.noise(points), samples.values)
    return samples.relative(observed.left_out_error)


def _separable(beam: Beam, samples: Samples) -> Separable:
    return Separable.learned(beam, samples.few(_SOURCE_SAMPLES))


def carried(models: dict[str, Model], ratio: float, samples: Samples) -> dict[str, Model]:
    """Models learned at one frequency, brought up to date with samples at `ratio` times it."""
    known, beam = models.get("beam"), None
    if isinstance(known, Beam):
        beam = beam_search.refined(known.rescaled(ratio), samples, steps=3)[0]

    def moved(model: Model) -> Model:
        if isinstance(model, CompactSources):
            return source_search.refitted(model.sources.rescaled(ratio), samples)
        if isinstance(model, Sources):
            sources = replace(model.rescaled(ratio), beam=model.beam and beam)
            return sources.learned(samples.few(_SOURCE_SAMPLES), 2)
        if isinstance(model, Emitters):
            return model.rescaled(ratio).moved(samples.few(_SOURCE_SAMPLES), 3)[0]
        if isinstance(model, PlaneWaves):
            return model.learned(samples.few(_SOURCE_SAMPLES), 2)
        assert beam is not None
        if isinstance(model, Rings):
            return model.rescaled(ratio, beam).learned(_for_rings(samples), 2, afresh=False)
        return _separable(beam, samples) if isinstance(model, Separable) else beam

    return {name: moved(model) for name, model in models.items()}
