"""The loop of a target's sweep: add incidences, and then frequencies, until both suffice.

The top of the band needs the most incidences, so their number is found there. The frequencies are
then chosen as for an antenna, from the fields of all the waves together. Each new frequency is
checked for its incidences too.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fieldfold.compression.targets.bistatic import fit_bistatic, scattered_patterns
from fieldfold.compression.targets.compress_target import (
    bistatic_model,
    checked_samples,
    out_of_reach,
)
from fieldfold.compression.targets.fitting import expanded
from fieldfold.compression.targets.t_matrix import errors_of
from fieldfold.compression.targets.target_warnings import cause_of_floor, warn_of_limitations
from fieldfold.compression.tolerance import DEFAULT_TOLERANCE
from fieldfold.errors import AccuracyError
from fieldfold.fields.targets.sample_order import coverage_of, sampled_areas
from fieldfold.fields.targets.scatter_samples import BistaticSamples
from fieldfold.fields.units import decibels, format_decibels, format_frequency
from fieldfold.model.targets.scatter_model import ScatterModel
from fieldfold.progress import report
from fieldfold.sweeps.adaptive import Goal, first_frequencies, out_of_solves
from fieldfold.sweeps.assessment import Assessment
from fieldfold.sweeps.jackknife import assessment_of, best_trial
from fieldfold.sweeps.targets.wave_store import WaveStore

FIRST_INCIDENCES = 6
"""Enough to show the target's size from all sides, and for a first estimate of the error."""
_INCIDENCE_SHARE, _RECHECK_SHARE = 0.3, 0.5
"""Of the tolerance: the error of the incidences that is aimed at, and the error at a later
frequency that adds more. It falls so fast that a small share costs only a few incidences."""
_ABOVE_NOISE = 2.0
"""More incidences gain little once their error is within this of the solver's noise. Interpolating
that noise in frequency needs the same allowance."""
_CONVERGING = 0.2
"""Below this error, each incidence gains about the same number of dB."""
_FASTEST_GROWTH, _LEAST_ADDED = 0.4, 2
"""Each run adds at most this share of the incidences, and at least so many."""
_FIRST_STEPS, _MOST_STEPS = 18, 360
"""The steps from pole to pole of the first grid that is tried, and of the finest."""
_GRID_SHARE = 0.1
"""Of the tolerance: the aliasing that a grid may have."""


@dataclass(frozen=True)
class _Check:
    """How well one frequency's incidences fix its T-matrix.

    Attributes:
        noise, noise_error: the solver's noise, and what the fit leaves of it in a monostatic value.
        echo_ratio: the monostatic level over the mean level of all directions, up to 1.
    """

    error: float
    noise: float
    noise_error: float
    echo_ratio: float


def sweep_target(goal: Goal, store: WaveStore, most_incidences: int) -> ScatterModel:
    """Add solves to those in the `store` until the `goal` is met.

    Raises:
        AccuracyError: if the solver's sampling or noise, or the limit on solves, prevents that.
    """
    top, history, estimate = goal.lattice.high, [], np.inf
    count = min(max(store.count(top), FIRST_INCIDENCES), most_incidences)
    count, check = _enough_incidences(goal, store, top, count, most_incidences)
    tolerance = max(
        goal.tolerance or DEFAULT_TOLERANCE, _ABOVE_NOISE * check.noise * (not goal.tolerance)
    )
    checks = {top: check}
    while True:
        solved = store.frequencies
        for hertz in [hertz for hertz in solved if hertz not in checks]:
            count, checks[hertz] = _enough_incidences(
                goal, store, hertz, count, most_incidences, _RECHECK_SHARE
            )
        if not (wanted := first_frequencies(goal, solved)):
            assessment = _assess(goal, _all_solves(store, count), solved, checks, tolerance)
            wanted, estimate = assessment.wanted, assessment.estimate
            history.append((len(solved), round(np.clip(decibels(estimate), -255, 0))))
            if not wanted:
                return replace(assessment.build(), sweep_history=tuple(history))
        if len(solved) >= goal.most_solves:
            raise out_of_solves(tolerance, len(solved), estimate)
        wanted = wanted[: goal.most_solves - len(solved)]
        so_far = f", estimated error {format_decibels(estimate)}" if estimate < 1 else ""
        places = ", ".join(map(format_frequency, wanted))
        report(f"solving {count} incidences at {places} ({len(solved)} done{so_far})")
        store.samples(wanted, count)


def _all_solves(store: WaveStore, count: int) -> BistaticSamples:
    samples = checked_samples(store.samples(store.frequencies, count))
    assert isinstance(samples, BistaticSamples)
    return samples


def _enough_incidences(
    goal: Goal,
    store: WaveStore,
    frequency: float,
    count: int,
    most: int,
    share: float = _INCIDENCE_SHARE,
) -> tuple[int, _Check]:
    """From `count` up, the number of incidences that fix the T-matrix at this frequency."""
    tolerance, earlier = goal.tolerance or DEFAULT_TOLERANCE, None
    while True:
        so_far = f" (estimated error {format_decibels(earlier[1])})" if earlier else ""
        report(f"solving {count} incidences at {format_frequency(frequency)}{so_far}")
        check = _checked(goal, store.samples([frequency], count)[0])
        floor = _ABOVE_NOISE * check.noise_error
        if check.error <= max(share * tolerance, floor) or count >= most:
            return count, check
        share, added = _INCIDENCE_SHARE, _FASTEST_GROWTH * count
        if earlier and check.error < min(_CONVERGING, earlier[1]):
            gain = np.log(earlier[1] / check.error) / (count - earlier[0])
            added = min(added, np.log(check.error / max(share * tolerance, floor)) / gain)
        earlier = count, check.error
        count = min(count + max(int(np.ceil(added)), _LEAST_ADDED), most)


def _checked(goal: Goal, solve: BistaticSamples) -> _Check:
    samples = checked_samples([solve])
    assert isinstance(samples, BistaticSamples)
    fit = fit_bistatic(samples, goal.tolerance, goal.degree)
    noise, patterns = float(fit.fields.noise[0]), scattered_patterns(samples)
    if goal.tolerance is not None and _ABOVE_NOISE * noise > goal.tolerance:
        cause = cause_of_floor(fit.fields, 0)
        raise out_of_reach(samples, goal.tolerance, _ABOVE_NOISE * noise, cause)
    power = (
        patterns.powers(patterns.values)[1, 0]
        * patterns.values.shape[1]
        / len(samples.incidence_theta)
    )
    ratio = min(float(np.sqrt(fit.matrices[0].monostatic_power / power)), 1.0)
    ratio = max(ratio, min(fit.matrices[0].bistatic_error, 1.0))
    return _Check(fit.matrices[0].error, noise, float(fit.fields.error[0]) / ratio, ratio)


def _assess(
    goal: Goal,
    samples: BistaticSamples,
    history: list[float],
    checks: dict[float, _Check],
    tolerance: float,
) -> Assessment:
    """The fields are interpolated, but the tolerance is for the echoes, which may be weaker."""
    ratio = min(check.echo_ratio for check in checks.values())
    floor = _ABOVE_NOISE * max(check.noise for check in checks.values())
    tolerance = min(max(tolerance * ratio, floor), tolerance)
    table = np.nan_to_num(samples.entries * np.sqrt(sampled_areas(samples.positions)))
    trial = best_trial(samples.frequency, [table], goal.lattice, history, goal.jobs, tolerance)

    def build() -> ScatterModel:
        fit = fit_bistatic(samples, goal.tolerance, goal.degree)
        model = bistatic_model(
            samples, fit, goal.tolerance, denominator=(trial.delays[0], trial.rational),
            other_error=float(trial.spread.max()) / ratio,
        )  # fmt: skip
        model = replace(model, gaps=())
        warn_of_limitations(model, fit.fields, goal.tolerance, errors_of(fit.matrices))
        return model

    assessment = assessment_of(trial, samples.frequency, goal.jobs, tolerance, build)
    return replace(assessment, estimate=assessment.estimate / ratio)


def resolving_steps(goal: Goal, store_for: Callable[[int], WaveStore], *, has_ground: bool) -> int:
    """The steps from pole to pole of a grid that holds the scattered fields.

    The first waves are solved at the top of the band, on ever finer grids until one does.
    """
    steps, limit = _FIRST_STEPS, _GRID_SHARE * min(goal.tolerance or 1, DEFAULT_TOLERANCE)
    while True:
        report(f"finding the target's size at {format_frequency(goal.lattice.high)}")
        samples = store_for(steps).samples([goal.lattice.high], FIRST_INCIDENCES)[0]
        checked_samples([samples])
        try:
            patterns, coverage = scattered_patterns(samples), coverage_of(samples)
            fit = expanded(patterns, samples.frequency, coverage, limit, None, samples.source)
        except AccuracyError:
            if steps >= _MOST_STEPS:
                raise
            steps = min(2 * steps, _MOST_STEPS)
        else:
            # An arc needs samples to spare at its ends, and a sphere's grid needs one ring.
            return steps if has_ground else min(steps, max(fit.basis.degree + 1, _FIRST_STEPS // 2))
