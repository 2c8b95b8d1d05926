"""The loop of a sweep: solve, estimate the error, and choose where to solve next."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fieldfold.compression.causes import cause_of_error
from fieldfold.compression.coding_problem import CodingProblem
from fieldfold.compression.compress import verified_model
from fieldfold.compression.inputs import Inputs, Part
from fieldfold.compression.model_warnings import warn_of_limitations
from fieldfold.compression.tolerance import DEFAULT_TOLERANCE, floors, rounded_up
from fieldfold.compression.verification import with_errors
from fieldfold.errors import AccuracyError, AccuracyWarning, warn
from fieldfold.fields.joining import joined_arrays
from fieldfold.fields.ports.array_samples import ArraySamples
from fieldfold.fields.samples import Vector
from fieldfold.fields.units import decibels, format_decibels, format_frequency
from fieldfold.model.arrays.array_model import ArrayModel
from fieldfold.model.field_model import FieldModel
from fieldfold.numerics.threads import serial_blas
from fieldfold.parameters import option
from fieldfold.progress import listening, report
from fieldfold.sweeps import jackknife, shared_solves, yuan_bisection
from fieldfold.sweeps.assessment import Assessment
from fieldfold.sweeps.lattice import Lattice

_NO_MODEL = 0.5
"""An estimate above this, -6 dB, says only that the solves do not decide the field."""
_ABOVE_FLOOR = 2.0
"""The floor differs from solve to solve, and interpolating their noise needs an allowance too."""
_MARGIN = 1.05
"""A suggested tolerance has 5% to spare, since the estimate changes a little with it."""


@dataclass(frozen=True)
class Goal:
    """What a sweep is to reach, and its limits."""

    lattice: Lattice
    tolerance: float | None
    method: str
    jobs: int
    most_solves: int
    degree: int | None
    origin: Vector | None


def run_sweep(
    goal: Goal, solve: Callable[[list[float]], list[Any]], earlier: list[Any]
) -> FieldModel | ArrayModel:
    """Add solves, each of one frequency in the band, to the `earlier` ones until `goal` is met.

    A solve is one port's samples or coefficients, or the `ArraySamples` of all ports.

    Raises:
        AccuracyError: if the solver's sampling or noise, or the limit on solves, prevents that.
    """
    lattice, solves = goal.lattice, list(earlier)
    assess = yuan_bisection.assess if goal.method == "loewner" else jackknife.assess
    history: list[tuple[int, int]] = []
    tolerance = goal.tolerance or DEFAULT_TOLERANCE
    while True:
        solved = [float(part.frequency[0]) for part in solves]
        wanted, estimate = first_frequencies(goal, solved), np.inf
        if solves:
            # Even the first solve shows a grid that is too coarse, as it is at the top of the band.
            with serial_blas():
                has_ports = isinstance(solves[0], ArraySamples)
                drafts = (_port_problems if has_ports else _one_problem)(goal, solves, tolerance)
                draft = max(drafts, key=lambda each: each.asked or 0)
                tolerance = draft.asked or tolerance
                if not wanted:
                    assessment = (
                        shared_solves.assess(drafts, solves, lattice, goal.jobs, goal.origin)
                        if has_ports
                        else assess(draft, lattice, solved, goal.jobs)
                    )
                    wanted, estimate = assessment.wanted, assessment.estimate
                    history.append((len(solves), round(np.clip(decibels(estimate), -255, 0))))
                if not wanted:
                    _warn_if_loosened(goal, draft)
                    if has_ports:
                        model = replace(assessment.build(), sweep_history=tuple(history))
                        return ArrayModel.from_bytes(model.to_bytes())
                    return _final_model(draft, assessment, goal.method, tuple(history))
        if len(solves) >= goal.most_solves:
            raise out_of_solves(tolerance, len(solves), estimate)
        wanted = wanted[: goal.most_solves - len(solves)]
        so_far = f", estimated error {format_decibels(estimate)}" if estimate < 1 else ""
        report(f"solving {', '.join(map(format_frequency, wanted))} ({len(solves)} done{so_far})")
        solves += solve(wanted)


def _one_problem(goal: Goal, solves: list[Part], tolerance: float) -> list[CodingProblem]:
    return [_problem(goal, Inputs.of(solves), tolerance)]


def _port_problems(goal: Goal, solves: list[ArraySamples], tolerance: float) -> list[CodingProblem]:
    samples, problems = joined_arrays(solves), []
    for name, port in zip(samples.port, samples, strict=True):
        with listening(lambda stage: None):
            inputs = Inputs.of(replace(port, source=f"port {name} of the solver's field"))
            problems.append(_problem(goal, inputs, tolerance))
    return problems


def _problem(goal: Goal, inputs: Inputs, tolerance: float) -> CodingProblem:
    """The solves at `tolerance`; or, if none was asked for, at one that their floor allows."""
    try:
        return CodingProblem.of(inputs, tolerance, goal.degree, goal.origin, _ABOVE_FLOOR)
    except AccuracyError as refusal:
        if goal.tolerance is not None or not (refusal.reachable or 1) < _NO_MODEL:
            raise
        return CodingProblem.of(inputs, refusal.reachable, goal.degree, goal.origin)


def _warn_if_loosened(goal: Goal, draft: CodingProblem) -> None:
    if goal.tolerance is None and draft.asked and draft.asked > DEFAULT_TOLERANCE:
        worst = int(np.argmax(floors(draft.fit)))
        warn(
            AccuracyWarning,
            f"the tolerance is {format_decibels(draft.asked)}, as the solves allow, and not the "
            f"default {format_decibels(DEFAULT_TOLERANCE)}: "
            f"{cause_of_error(draft.fit, draft.inputs, worst, goal.degree)}",
        )


def _final_model(
    draft: CodingProblem, assessment: Assessment, method: str, history: tuple[tuple[int, int], ...]
) -> FieldModel:
    """The model of the solves, with the error between them added to its estimate."""
    # The sweep codes more finely than its tolerance, but only that is promised.
    first = assessment.build()
    first = replace(first, problem=replace(first.problem, budget=draft.budget))
    result = verified_model(draft, method, first)
    model = replace(result.model, gaps=(), sweep_history=history)
    warn_of_limitations(replace(result, model=model), is_sweep=True)
    assert model.estimated_errors is not None
    return with_errors(
        model, result.by_samples, np.hypot(model.estimated_errors, assessment.estimate)
    )


def first_frequencies(goal: Goal, solved: list[float]) -> list[float]:
    """What is missing of the first solves: the top of the band, the bottom and the middle."""
    low, high = goal.lattice.low, goal.lattice.high
    wanted = [hertz for hertz in (high, low) if hertz not in solved]
    if not any(low < hertz < high for hertz in solved):
        count = max(1, goal.jobs - 2) if goal.method == "default" else 1
        wanted += goal.lattice.snapped(np.linspace(low, high, count + 2)[1:-1]).tolist()
    return wanted[: goal.jobs]


def out_of_solves(tolerance: float, count: int, estimate: float) -> AccuracyError:
    """The refusal of a sweep that has reached its limit, with a tolerance that it would meet."""
    message = f"{format_decibels(tolerance)} was not reached in {count} solves"
    limit = option("max_solves")
    if not estimate < _NO_MODEL:
        return AccuracyError(f"{message}, and no model can be trusted yet; raise {limit}")
    reachable = rounded_up(_MARGIN * estimate / jackknife.INTERPOLATION_SHARE)
    looser = option("tolerance", f"{decibels(reachable):.1f}dB")
    return AccuracyError(
        f"{message}: the estimated error is {format_decibels(estimate)}. Raise {limit}, or give "
        f"{looser}, which these solves should meet",
        reachable,
    )
