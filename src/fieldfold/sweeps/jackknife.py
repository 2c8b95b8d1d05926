"""The default sweep: set-valued AAA, with its error estimated by leaving solves out.

The fit is repeated without each solve in turn. Where most of those fits differ from the full one,
the solves do not decide the field, and the next solve goes there. A spurious pole is such a place,
since the other fits do not share it. The sweep stops when that spread is small everywhere and the
newest solves, made where it was largest, were also predicted from the others.

AAA is from Y. Nakatsukasa, O. Sete and L. N. Trefethen, "The AAA algorithm for rational
approximation", SIAM Journal on Scientific Computing 40(3), 2018.
"""

from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray, spread_indices
from fieldfold.compression.coding_problem import CodingProblem, variants
from fieldfold.compression.default import default_model
from fieldfold.compression.frequency_fit import bulk_delay
from fieldfold.compression.tolerance import DEFAULT_TOLERANCE, budget_for
from fieldfold.compression.verification import verified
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
class _Trial:
    """A fit with one delay taken out, and the spread of its jackknife at `frequency`.

    `prediction_error` is the worst error at the newest solves when each of them is left out.
    """

    delay: float
    rational: aaa.Rational
    frequency: RealArray
    spread: RealArray
    prediction_error: float

    @property
    def estimate(self) -> float:
        return max(float(self.spread.max()), self.prediction_error)


def assess(draft: CodingProblem, lattice: Lattice, history: list[float], jobs: int) -> Assessment:
    """Assess the solves, whose frequencies `history` lists oldest first."""
    draft = next(variants(draft))
    frequency, tolerance = draft.inputs.frequency, draft.asked or DEFAULT_TOLERANCE
    rows = draft.fit.coefficients.reshape(len(frequency), -1)
    sizes = row_norms(rows)[:, None]
    values = row_coordinates(rows / sizes, _FIT_SHARE * tolerance / 3) * sizes
    inner = [hertz for hertz in history if lattice.low < hertz < lattice.high]
    newest = np.searchsorted(frequency, inner[-jobs:])
    # A resonance turns the phase as a delay does, and is best left in; a cable's is best taken out.
    delays = [0.0]
    if abs(delay := bulk_delay(frequency, values)) * np.ptp(frequency) > _MIN_DELAY_TURNS:
        delays.append(delay)
    trials = [_trial(frequency, values, delay, newest, lattice, tolerance) for delay in delays]
    # The delay is taken out only if that halves the estimate.
    best = min(
        trials, key=lambda trial: min(trial.estimate, _UNDECIDED) * (2 if trial.delay else 1)
    )

    is_done = best.estimate <= INTERPOLATION_SHARE * tolerance and len(frequency) >= _MIN_SOLVES
    spread = float(best.spread.max())
    share = np.clip(spread / tolerance, _MIN_SHARE, INTERPOLATION_SHARE)
    floor = _FLOOR_MARGIN * draft.fit.residual.max()
    goal = min(max(tolerance * np.sqrt(1 - share**2), floor), tolerance)
    draft = replace(draft, budget=budget_for(draft.fit, goal))
    return Assessment(
        spread if is_done else best.estimate,
        [] if is_done else _next_frequencies(best, frequency, jobs),
        lambda: verified(default_model(draft, (best.delay, best.rational)), draft),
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
    values: ComplexArray,
    delay: float,
    newest: IntArray,
    lattice: Lattice,
    tolerance: float,
) -> _Trial:
    x = lattice.position(frequency)
    values = values / delay_phase(frequency, delay, lattice.low)[:, None]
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
        differences.append(row_norms(predicted[:-1] - whole))
        if index in newest:
            missed = np.linalg.norm(predicted[-1] - values[index]) / np.linalg.norm(values[index])
            prediction_error = max(prediction_error, float(missed))
    # What the fit leaves at the solves, it leaves between them too.
    misfit = row_norms(rational.basis(x) @ node_values - values) / row_norms(values)
    spread = np.median(differences, axis=0) / (row_norms(whole) + 1e-300)
    return _Trial(
        delay, rational, probes, np.hypot(spread, np.interp(places, x, misfit)), prediction_error
    )


def _next_frequencies(trial: _Trial, solved: RealArray, count: int) -> list[float]:
    """The next frequencies. Distance from the solves counts too, so that no gap is forgotten."""
    distance = abs(trial.frequency[:, None] - solved).min(axis=1)
    wanted = []
    for _ in range(min(count, len(distance))):
        score = np.minimum(trial.spread + 1e-30, 1) * distance**0.5
        wanted.append(float(trial.frequency[np.argmax(score)]))
        distance = np.minimum(distance, abs(trial.frequency - wanted[-1]))
    return wanted
