"""The default sweep: set-valued AAA, with its error estimated by leaving solves out.

The fit is repeated without each solve in turn. Where most of those fits differ from the full one,
the solves do not decide the field, and the next solve goes there. A spurious pole is such a place,
since the other fits do not share it. The sweep stops when that spread is small everywhere and the
newest solves, made where it was largest, were also predicted from the others.

AAA is from Y. Nakatsukasa, O. Sete and L. N. Trefethen, "The AAA algorithm for rational
approximation", SIAM Journal on Scientific Computing 40(3), 2018.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray, spread_indices
from fieldfold.compression.coding_problem import CodingProblem, variants
from fieldfold.compression.default import default_model
from fieldfold.compression.frequency_fit import bulk_delay
from fieldfold.compression.tolerance import DEFAULT_TOLERANCE, budget_for
from fieldfold.compression.verification import Verified, verified
from fieldfold.model.frequency_factors import delay_phase
from fieldfold.numerics import aaa
from fieldfold.numerics.row_space import row_coordinates, row_norms
from fieldfold.sweeps.assessment import Assessment
from fieldfold.sweeps.lattice import Lattice

INTERPOLATION_SHARE = 0.7
"""Of the tolerance. Coding takes the rest, and the two add in power."""
_FIT_SHARE = 0.02
"""Of the tolerance. The fits follow the solves this closely, so their spread is not their
misfit."""
_MIN_SOLVES = 5
"""With fewer, the fits that leave a solve out may agree by chance."""
_MAX_LEFT_OUT = 24
"""Each solve that is left out costs a fit, and this many give a stable median."""
_MIN_DELAY_TURNS = 0.5
"""A delay that turns the phase by less across the band costs a rational fit almost nothing."""
_UNDECIDED = 0.3
"""Estimates above this mean only that a fit has not converged, and so do not rank the fits."""
_MIN_SHARE = 0.3
"""Interpolation keeps this share even if its estimate is lower. That costs coding under 5%."""
_FLOOR_MARGIN = 1.03
"""Coding needs a little more than the error that the spherical waves leave by themselves."""


@dataclass(frozen=True, eq=False)
class Trial:
    """A fit of some tables with one denominator, and the spread of its jackknife at `frequency`.

    Attributes:
        delays: the one that was taken out of each table.
        scale: the weight of each solve in the fit.
        resonances: the frequencies of the poles that lie close to the band.
        spread: that of the worst table.
        prediction_error: the worst error at the newest solves when each of them is left out.
    """

    delays: list[float]
    rational: aaa.Rational
    scale: RealArray
    resonances: RealArray
    frequency: RealArray
    spread: RealArray
    prediction_error: float

    @property
    def estimate(self) -> float:
        """The worst error of interpolation that is to be expected."""
        return max(float(self.spread.max()), self.prediction_error)

    def coding_tolerance(self, tolerance: float) -> float:
        """What the interpolation leaves of `tolerance`."""
        share = np.clip(self.spread.max() / tolerance, _MIN_SHARE, INTERPOLATION_SHARE)
        return float(tolerance * np.sqrt(1 - share**2))

    def mixing(self, x: RealArray, places: RealArray) -> ComplexArray:
        """The matrix that takes values at the solves `x` to the fit's values at `places`."""
        units = aaa.SampledCurves(x, np.eye(len(x), dtype=complex), self.scale)
        return self.rational.basis(x, places) @ units.fit_values(self.rational)


def assess(draft: CodingProblem, lattice: Lattice, history: list[float], jobs: int) -> Assessment:
    """Assess the solves, whose frequencies `history` lists oldest first."""
    draft = next(variants(draft))
    frequency, tolerance = draft.inputs.frequency, draft.asked or DEFAULT_TOLERANCE
    best = best_trial(frequency, [draft.fit.coefficients], lattice, history, jobs, tolerance)
    floor = _FLOOR_MARGIN * draft.fit.residual.max()
    goal = min(max(best.coding_tolerance(tolerance), floor), tolerance)
    draft = replace(draft, budget=budget_for(draft.fit, goal))

    def build() -> Verified:
        return verified(default_model(draft, (best.delays[0], best.rational)), draft)

    return assessment_of(best, frequency, jobs, tolerance, build)


def assessment_of(
    trial: Trial, solved: RealArray, jobs: int, tolerance: float, build: Callable[[], Any]
) -> Assessment:
    """Whether a trial meets the tolerance, and where to solve next if it does not."""
    if trial.estimate <= INTERPOLATION_SHARE * tolerance and len(solved) >= _MIN_SOLVES:
        return Assessment(float(trial.spread.max()), [], build)
    return Assessment(trial.estimate, _next_frequencies(trial, solved, jobs), build)


def best_trial(
    frequency: RealArray,
    tables: list[ComplexArray],
    lattice: Lattice,
    history: list[float],
    jobs: int,
    tolerance: float,
) -> Trial:
    """The better fit of `tables` (solves, ...): with their delays taken out, or left in."""
    blocks = []
    for table in tables:
        rows = table.reshape(len(frequency), -1)
        sizes = row_norms(rows)[:, None]
        level = float(np.exp(np.log(sizes).mean())) if len(tables) > 1 else 1.0
        blocks.append(row_coordinates(rows / sizes, _FIT_SHARE * tolerance / 3) * sizes / level)
    inner = [hertz for hertz in history if lattice.low < hertz < lattice.high]
    newest = np.searchsorted(frequency, inner[-jobs:])
    # A resonance turns the phase as a delay does, and is best left in; a cable's is best taken out.
    delays = [bulk_delay(frequency, block) for block in blocks]
    delays = [each if abs(each) * np.ptp(frequency) > _MIN_DELAY_TURNS else 0.0 for each in delays]
    choices = [[0.0] * len(blocks), delays][: 1 + any(delays)]
    trials = [_trial(frequency, blocks, each, newest, lattice, tolerance) for each in choices]
    # The delay is taken out only if that halves the estimate.
    return min(
        trials, key=lambda trial: min(trial.estimate, _UNDECIDED) * (2 if any(trial.delays) else 1)
    )


def _fit(x: RealArray, values: ComplexArray, tolerance: float) -> tuple[aaa.Rational, ComplexArray]:
    curves = aaa.SampledCurves(x, values, 1 / row_norms(values))
    floor = _FIT_SHARE * tolerance
    for found in aaa.greedy_rationals(curves, len(x) - 1):
        if (error := row_norms(found[1]).max()) <= floor:
            break
    rational = aaa.without_spurious_poles(curves, found[0], max(error, floor))
    return rational, curves.fit_values(rational)


def _trial(
    frequency: RealArray,
    blocks: list[ComplexArray],
    delays: list[float],
    newest: IntArray,
    lattice: Lattice,
    tolerance: float,
) -> Trial:
    x = lattice.position(frequency)
    phases = (delay_phase(frequency, delay, lattice.low)[:, None] for delay in delays)
    values = np.hstack([block / phase for block, phase in zip(blocks, phases, strict=True)])
    starts = np.cumsum([0, *(block.shape[1] for block in blocks[:-1])])

    def sizes(rows: ComplexArray) -> RealArray:
        """The norm of each table's part of each row."""
        return np.sqrt(np.add.reduceat(abs(rows) ** 2, starts, axis=-1))

    rational, node_values = _fit(x, values, tolerance)
    peaks = lattice.low + aaa.near_poles(x, rational)[0].real * (lattice.high - lattice.low)
    probes = np.setdiff1d(np.append(lattice.candidates(), lattice.snapped(peaks)), frequency)
    places = lattice.position(probes)
    whole = rational.basis(x, places) @ node_values

    left_out = 1 + spread_indices(len(x) - 2, _MAX_LEFT_OUT)
    differences, prediction_error = [], 0.0
    for index in np.union1d(left_out, newest):
        rest = np.delete(x, index)
        other, other_values = _fit(rest, np.delete(values, index, axis=0), tolerance)
        predicted = other.basis(rest, np.append(places, x[index])) @ other_values
        differences.append(sizes(predicted[:-1] - whole))
        if index in newest:
            missed = sizes(predicted[-1] - values[index]) / sizes(values[index])
            prediction_error = max(prediction_error, float(missed.max()))
    # What the fit leaves at the solves, it leaves between them too.
    misfit = (sizes(rational.basis(x) @ node_values - values) / sizes(values)).max(axis=1)
    spread = (np.median(differences, axis=0) / (sizes(whole) + 1e-300)).max(axis=1)
    spread = np.hypot(spread, np.interp(places, x, misfit))
    scale = 1 / row_norms(values)
    return Trial(delays, rational, scale, lattice.snapped(peaks), probes, spread, prediction_error)


def _next_frequencies(trial: Trial, solved: RealArray, count: int) -> list[float]:
    """The next frequencies. Distance from the solves counts too, so that no gap is forgotten."""
    distance = abs(trial.frequency[:, None] - solved).min(axis=1)
    wanted = []
    for _ in range(min(count, len(distance))):
        score = np.minimum(trial.spread + 1e-30, 1) * distance**0.5
        wanted.append(float(trial.frequency[np.argmax(score)]))
        distance = np.minimum(distance, abs(trial.frequency - wanted[-1]))
    return wanted
