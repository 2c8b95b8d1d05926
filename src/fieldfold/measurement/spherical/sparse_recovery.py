"""The default recovery of a sparse scan, by sparse Bayesian learning (Tipping, 2001).

Held-out values choose the origin and the functions of frequency, and calibrate the error estimate.
The schedules and thresholds trade time against error, and were chosen by trial on the benchmarks.
"""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, RealArray, spread_indices
from fieldfold.fields.constants import WAVENUMBER_PER_HERTZ
from fieldfold.fields.coverage import Coverage
from fieldfold.measurement.spherical.estimate import Estimate
from fieldfold.measurement.spherical.frequency_basis import (
    cable_delay,
    principal_basis,
    slepian_basis,
)
from fieldfold.measurement.spherical.hold_out import hold_outs, mean_square, small_scan_margin
from fieldfold.measurement.spherical.measurements import Measurements
from fieldfold.measurement.spherical.sparse_bayesian_fit import SparseBayesianFit
from fieldfold.progress import report
from fieldfold.waves.covered_power import covered_power
from fieldfold.waves.translation import move_sources, moved_modes, path_lengths, radiation_centre

_FIRST_RANK, _MAX_RANK = 13, 96
"""The number of functions of frequency grows by two thirds at a time, while that helps."""
_FEW_POSITIONS = 50
"""See `small_scan_margin`."""
_MAX_GAP_RATIO = 12
"""In power. The error in the gaps that held-out positions leave is seldom further above the error
of the final fit. A prior that says so has been learnt too well."""
_CLEAR_GAIN = 0.8
"""A change is kept if the held-out mean square falls to this share."""
_SHARED_STEPS, _VARYING_STEPS = 60, 8
"""The conjugate-gradient steps of each update of the prior, with the same positions at every
frequency and with varying ones. A solve from which an error is read takes four times as many."""
_SHARED_START, _VARYING_START, _DRIFT_REFIT = (8, 12), (17, 9), (2, 10)
"""Pairs of updates and steps. A prior that is still far off needs many updates but rough solves."""
_REFINING_UPDATES, _WIDENING_UPDATES, _FINAL_UPDATES = 2, 5, 3
"""Updates of a prior that is nearly right, has new functions, or has the held-out values back."""
_DRIFT_VARIANCES, _MAX_DRIFT_ROUNDS = (1e-5, 1e-4, 1e-3, 1e-2, 1e-1), 6
"""Drifts from -50 to -10 dB are tried in each round, until the held-out error stops falling."""
_MIN_SHIFT = 0.5
"""In radians of phase. A smaller move of the origin saves too few modes to repay another fit."""
_FULL_BASIS = 0.7
"""The basis is widened if its last functions hold this much of the whole posterior variance."""
_SHARED_DRAWS = 4
"""Draws for a steady mean. Where the positions vary, so many values are held out that one does."""


def recover_sparse(scan: Measurements, coverage: Coverage, seed: int) -> Estimate:
    """Learn on most of the values, validate on the rest, and then finish on all of them."""
    return completed_fit(first_fit(scan, seed), coverage)


@dataclass(frozen=True, eq=False)
class FirstFit:
    """A fit without the first of the `folds`, to the `scan` as it is seen from `centre`."""

    fit: SparseBayesianFit
    scan: Measurements
    folds: list[BoolArray]
    centre: RealArray
    drift: float
    random: np.random.Generator

    @property
    def held_out(self) -> float:
        """The root mean square error at that fold, over that of all the values."""
        values, errors = self.scan.values, self.fit.values(self.fit.unknowns) - self.scan.values
        error, level = abs(errors[self.folds[0]]) ** 2, abs(values[self.scan.measured]) ** 2
        return float(np.sqrt(error.mean() / level.mean()))


def first_fit(scan: Measurements, seed: int) -> FirstFit:
    """Enough of `recover_sparse` to show whether another method is far better."""
    random = np.random.default_rng(seed)
    folds = hold_outs(scan, random)
    report("learning the prior")
    if scan.is_shared:
        fit, scan, centre = _with_shared_positions(scan, folds[0])
        return FirstFit(fit, scan, folds, centre, 0.0, random)
    fit, drift = _with_varying_positions(scan, folds[0])
    return FirstFit(fit, scan, folds, np.zeros(3), drift, random)


def completed_fit(first: FirstFit, coverage: Coverage) -> Estimate:
    """The rest of `recover_sparse`. It changes the fit of `first`."""
    fit, scan, centre, drift, random = (
        first.fit,
        first.scan,
        first.centre,
        first.drift,
        first.random,
    )
    held, *other_folds = first.folds
    steps = _SHARED_STEPS if scan.is_shared else _VARYING_STEPS
    report("estimating the error")
    error, expected = _validate(fit, scan, held, random, steps)
    for fold in other_folds:
        other = _initial_fit(scan, fold)
        other.learn(_REFINING_UPDATES, steps)
        error, expected = np.add((error, expected), _validate(other, scan, fold, random, steps))
    fit.use(scan)
    # Each held-out position weighs so much that the prior must first learn from it. Single values
    # do not, and then the draws stay with the prior that was validated.
    if scan.is_shared:
        fit.learn(_FINAL_UPDATES, steps)
    deviations = [found - truth for truth, _, found in _bootstrap(fit, random, steps)]
    variance = np.mean([_power(fit, each, coverage) for each in deviations], axis=0)
    variance *= error / expected
    if scan.is_shared:
        variance *= small_scan_margin(scan, _FEW_POSITIONS)
        beyond_noise = error / (1 + len(other_folds)) - 2 * fit.noise.min()
        variance *= max(1, 8 * np.pi * beyond_noise / _MAX_GAP_RATIO / variance.mean())
    else:
        fit.learn(_FINAL_UPDATES, steps)
    if drift:
        # The draws have no drift. All that the held-out values missed beyond the noise is error.
        variance *= max(1, 8 * np.pi * (error - fit.noise.item()) / variance.mean())
        fit.basis = fit.basis + fit.drift()(drift)
    coefficients, modes = fit.coefficients(), fit.modes
    power = _power(fit, fit.unknowns, coverage)
    if centre.any():
        # Seen from (0, 0, 0) again, the antenna has more modes than were fitted.
        k = WAVENUMBER_PER_HERTZ * scan.frequency
        accuracy = float(np.clip(0.01 * np.sqrt(variance / power).min(), 1e-10, 1e-4))
        fitted, modes = modes, moved_modes(modes, k[-1], centre, accuracy)
        coefficients = move_sources(coefficients, fitted, k, centre, modes, accuracy=accuracy)
    power += np.minimum(variance, power)
    held_out = np.sqrt(8 * np.pi * error / (1 + len(other_folds)) / power.mean())
    return Estimate(coefficients, modes, coverage, np.sqrt(variance / power), power, held_out)


def _held_out_error(fit: SparseBayesianFit, scan: Measurements, held: BoolArray) -> float:
    return mean_square(fit.values(fit.unknowns) - scan.values, held, scan.area)


def _validate(
    fit: SparseBayesianFit,
    scan: Measurements,
    held: BoolArray,
    random: np.random.Generator,
    steps: int,
) -> tuple[float, float]:
    """The mean square error at the held-out values, and what the learnt prior expects it to be."""
    expected = [
        mean_square(fit.values(found) - values, held, scan.area)
        for _, values, found in _bootstrap(fit, random, steps)
    ]
    return _held_out_error(fit, scan, held), float(np.mean(expected))


def _initial_fit(scan: Measurements, held: BoolArray) -> SparseBayesianFit:
    fit = SparseBayesianFit(scan.only(~held), *principal_basis(scan))
    fit.learn(*_SHARED_START, is_early=True)
    fit.learn(_REFINING_UPDATES, _SHARED_STEPS)
    return fit


def _with_shared_positions(
    scan: Measurements, held: BoolArray
) -> tuple[SparseBayesianFit, Measurements, RealArray]:
    """The fit, the scan about the origin that suits it better, and that origin."""
    fit, k = _initial_fit(scan, held), WAVENUMBER_PER_HERTZ * scan.frequency
    picks = spread_indices(len(k), 4)
    centre = radiation_centre(fit.coefficients()[picks], fit.modes, k[picks])
    # Seen from its own centre an antenna has fewer modes. The far field's phase serves at any
    # radius, since it is put back exactly.
    if _MIN_SHIFT < k[-1] * np.linalg.norm(centre) < fit.modes.degree:
        path = path_lengths(*scan.positions.angles(), centre).ravel()
        moved = replace(scan, values=scan.values * np.exp(-1j * np.outer(k, path))[:, None])
        other = _initial_fit(moved, held)
        if _held_out_error(other, moved, held) < _CLEAR_GAIN * _held_out_error(fit, scan, held):
            other.learn(_REFINING_UPDATES, _SHARED_STEPS)
            return other, moved, centre
    fit.learn(_REFINING_UPDATES, _SHARED_STEPS)
    return fit, scan, np.zeros(3)


def _with_varying_positions(scan: Measurements, held: BoolArray) -> tuple[SparseBayesianFit, float]:
    """The fit, and the variance of the drift from one frequency to the next."""
    delay, max_rank = cable_delay(scan), min(len(scan.frequency), _MAX_RANK)
    rank = min(_FIRST_RANK, max_rank)
    basis = slepian_basis(scan.frequency, rank, delay)
    fit = SparseBayesianFit(scan.only(~held), basis)
    fit.learn(*_VARYING_START)
    best_error, choices = _held_out_error(fit, scan, held), [_with_drift(fit, scan, held)]
    while rank < max_rank and _fills_basis(fit, basis):
        rank, wider = min(max_rank, rank * 5 // 3), copy.copy(fit)
        report(f"trying {rank} functions of frequency")
        basis = slepian_basis(scan.frequency, rank, delay)
        wider.widen(basis)
        wider.learn(_REFINING_UPDATES, _VARYING_STEPS)
        if _held_out_error(wider, scan, held) > best_error:
            break
        wider.learn(_WIDENING_UPDATES, _VARYING_STEPS)
        if (error := _held_out_error(wider, scan, held)) > _CLEAR_GAIN * best_error:
            break
        fit, best_error = wider, error
        choices.append(_with_drift(fit, scan, held))
    return min(choices, key=lambda choice: _held_out_error(choice[0], scan, held))


def _with_drift(
    fit: SparseBayesianFit, scan: Measurements, held: BoolArray
) -> tuple[SparseBayesianFit, float]:
    """The fit with each frequency set free as far as that helps, and the variance of that."""
    best_error, drift = _held_out_error(fit, scan, held), 0.0
    for _ in range(_MAX_DRIFT_ROUNDS):
        change, trials = fit.drift(), []
        for variance in _DRIFT_VARIANCES:
            trial = copy.copy(fit)
            trial.basis = fit.basis + change(variance)
            trials.append((_held_out_error(trial, scan, held), variance, trial))
        error, variance, trial = min(trials, key=lambda found: found[0])
        if error > (1 if drift else _CLEAR_GAIN) * best_error:
            break
        trial.learn(*_DRIFT_REFIT)
        fit, best_error, drift = trial, _held_out_error(trial, scan, held), variance
    return fit, drift


def _fills_basis(fit: SparseBayesianFit, basis: ComplexArray) -> bool:
    """Whether the last two functions of `basis` hold enough for further ones to matter."""
    last = np.tensordot(basis[:, -2:].conj().T @ fit.basis / len(basis), fit.unknowns, 1)
    return bool(np.linalg.norm(last) ** 2 > _FULL_BASIS * fit.posterior_variance().sum())


def _power(fit: SparseBayesianFit, unknowns: ComplexArray, coverage: Coverage) -> RealArray:
    """The `covered_power` of the field of `unknowns`, at each frequency."""
    plain = fit.mode_basis.apply(unknowns, fit.modes)
    return covered_power(np.tensordot(fit.basis, plain, 1), fit.modes, coverage)


def _bootstrap(
    fit: SparseBayesianFit, random: np.random.Generator, steps: int
) -> Iterator[tuple[ComplexArray, ComplexArray, ComplexArray]]:
    """Unknowns drawn from the learnt prior, their noisy values, and what the fit makes of those.

    The error at held-out values is not the error wanted: it includes their noise, and the final
    fit has no gap there. This parametric bootstrap shows how the two relate for these positions.
    """

    def normal(shape: tuple[int, ...]) -> ComplexArray:
        return random.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)

    solve, shape = fit.solver(4 * steps, exactly=True), fit.scan.values.shape
    for _ in range(_SHARED_DRAWS if fit.scan.is_shared else 1):
        truth = np.sqrt(fit.variances) * normal(fit.variances.shape)
        values = fit.values(truth) + np.sqrt(fit.noise.min()) * normal(shape)
        if fit.noise.size > 1:
            spread = np.sqrt((fit.noise - fit.noise.min()) / shape[0])
            values += np.tensordot(fit.basis, spread * normal((len(spread), *shape[1:])), 1)
        # From the truth, an iterative solver has only the error to find.
        yield truth, values, solve(values * fit.scan.measured, truth)
