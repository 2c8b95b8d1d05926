"""The default method: learned models at every frequency of one component."""

from dataclasses import dataclass, field

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.fields.constants import SPEED_OF_LIGHT
from fieldfold.fields.units import format_frequency
from fieldfold.measurement.planar.fill.calibration import SQUARED_BAR, error_bars
from fieldfold.measurement.planar.fill.component_samples import FOLDS, Samples
from fieldfold.measurement.planar.fill.next_points import Uncertainty
from fieldfold.measurement.planar.fill.outliers import wild_sample
from fieldfold.measurement.planar.fill.prediction import Estimate, Model
from fieldfold.measurement.planar.fill.prior_selection import carried, learn
from fieldfold.measurement.planar.fill.tiling import Patch, assembled, patches
from fieldfold.progress import report

_CARRY_RATIO = 1.25
"""Models are carried down the band by this ratio at most before they are learned afresh."""
_SETBACK = 2.0
"""A carried model whose held-out error grows by this factor in one step is learned afresh."""
_KEPT_UNCERTAINTIES = 3


@dataclass(frozen=True, eq=False)
class Job:
    """What the components of a scan share. Lengths are in metres.

    Attributes:
        points: (K, 2) where the scan has values, in a random order.
        targets: (T, 2) the output's positions.
        places: (K,) the index of each point among the targets, or -1.
        noise: the RMS noise over the peak magnitude; with 0, measured values are kept as they are.
    """

    frequency: RealArray
    points: RealArray
    targets: RealArray
    places: IntArray
    height: float | None
    noise: float


@dataclass(frozen=True, eq=False)
class Filled:
    """One component: `values` and `bars` (F, T), and the norm of the `held_out` errors (F,).

    `suspects` maps the index of a frequency that has a wild sample to the index of its point.
    """

    values: ComplexArray
    bars: RealArray
    held_out: RealArray
    models: list[str] = field(default_factory=list)
    uncertainties: list[Uncertainty] = field(default_factory=list)
    suspects: dict[int, int] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class _Lesson:
    """Models, where they were first learned, where last used, and their held-out error there."""

    models: dict[str, Model]
    first_frequency: float
    frequency: float
    error: float


def fill_component(job: Job, name: str, values: ComplexArray) -> Filled:
    """Fill `values` (F, K), from the top of the band down, each frequency teaching the next."""
    shape = len(job.frequency), len(job.targets)
    filled = Filled(np.zeros(shape, complex), np.zeros(shape), np.zeros(shape[0]))
    lesson = None
    for index in np.argsort(job.frequency)[::-1]:
        if np.nanmax(abs(values[index])) > 0:
            stage = f"filling {name} at {format_frequency(job.frequency[index], digits=5)}"
            lesson = _fill_one(job, values[index], index, lesson, filled, stage)
    return filled


def _fill_one(
    job: Job, values: ComplexArray, index: int, lesson: _Lesson | None, filled: Filled, stage: str
) -> _Lesson:
    report(stage)
    frequency = float(job.frequency[index])
    wavelength, seen = SPEED_OF_LIGHT / frequency, np.flatnonzero(~np.isnan(values))
    peak, places = abs(values[seen]).max(), job.places[seen]
    samples = Samples(job.points[seen] / wavelength, values[seen] / peak, seen % FOLDS)
    unseen = np.setdiff1d(np.arange(len(job.targets)), places)
    targets, height = job.targets[unseen] / wavelength, job.height and job.height / wavelength

    def attempt(models: dict[str, Model], first: float) -> tuple[_Lesson, list[Patch], Estimate]:
        found = patches(samples, targets, models, stage)
        estimate = assembled(found, samples, len(targets))
        error = samples.relative(estimate.held_out_error)
        return _Lesson(models, first, frequency, error), found, estimate

    attempts = []
    if lesson is not None and lesson.first_frequency <= _CARRY_RATIO * frequency:
        models = carried(lesson.models, frequency / lesson.frequency, samples)
        attempts.append(attempt(models, lesson.first_frequency))
    if lesson is None or not attempts or attempts[0][0].error > _SETBACK * lesson.error:
        attempts.append(attempt(learn(samples, height), frequency))
    lesson, found, estimate = min(attempts, key=lambda each: each[0].error)

    if (wild := wild_sample(estimate)) is not None:
        filled.suspects[index] = int(seen[wild])
    estimate = _shrunk(estimate, samples.values)
    filled.values[index, unseen] = peak * estimate.mean
    filled.bars[index, unseen] = peak * error_bars(
        estimate, samples.values, has_beam="beam" in lesson.models
    )
    # A measurement moves towards its prediction as far as its stated noise explains the difference.
    trust = np.minimum(job.noise**2 / estimate.held_out_variance, 1)
    kept, on_target = values[seen] - peak * trust * estimate.held_out_error, places >= 0
    filled.values[index, places[on_target]] = kept[on_target]
    filled.bars[index, places[on_target]] = peak * job.noise * np.sqrt(SQUARED_BAR)
    filled.held_out[index] = peak * np.linalg.norm(estimate.held_out_error)

    filled.models.extend(name for patch in found for name in patch.models)
    bars = filled.bars[index].copy()
    filled.uncertainties.append(Uncertainty(samples, targets, unseen, found, index, bars))
    filled.uncertainties.sort(
        key=lambda u: -np.linalg.norm(u.bars) / np.linalg.norm(filled.values[u.index])
    )
    del filled.uncertainties[_KEPT_UNCERTAINTIES:]
    return lesson


def _shrunk(estimate: Estimate, values: ComplexArray) -> Estimate:
    """Where the held-out predictions are mostly error, less of them is better than all."""
    predicted = values - estimate.held_out_error
    if np.linalg.norm(estimate.held_out_error) < 0.6 * np.linalg.norm(values):
        return estimate
    share = np.vdot(predicted, values).real / (np.vdot(predicted, predicted).real + 1e-300)
    share = np.clip(share, 0.3, 1)
    error = values - share * predicted
    return Estimate(share * estimate.mean, estimate.variance, error, estimate.held_out_variance)
