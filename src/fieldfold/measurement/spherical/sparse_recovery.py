"""The default recovery: a learnt prior, with its choices and its error made on held-out values."""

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
from fieldfold.measurement.spherical.hold_out import hold_outs, mean_square
from fieldfold.measurement.spherical.measurements import Measurements
from fieldfold.measurement.spherical.sparse_bayesian_fit import Solver, SparseBayesianFit
from fieldfold.progress import report
from fieldfold.waves.covered_power import covered_power
from fieldfold.waves.translation import move_sources, moved_modes, path_lengths, radiation_centre

_FIRST_RANK = 13
_MOST_RANK = 96
_CAUTION_POSITIONS = 50
"""From few positions the estimate scatters by several dB, and the prior is learnt too well. So it
is raised, by 3 dB for this many and by less for more."""
_BETTER = 0.8
"""A change is kept if the held-out mean square falls to this share."""


def recover_sparse(scan: Measurements, coverage: Coverage, seed: int) -> Estimate:
    """Learn on most of the values, judge on the rest, and then finish on all of them."""
    random = np.random.default_rng(seed)
    held, *other_folds = hold_outs(scan, random)
    report("learning the prior")
    if scan.is_shared:
        learner, scan, centre = _with_shared_positions(scan, held)
        drift, steps = 0.0, 60
    else:
        learner, drift = _with_own_positions(scan, held)
        centre, steps = np.zeros(3), 8
    report("estimating the error")
    missed, expected = _judged(learner, scan, held, random, steps)
    for fold in other_folds:
        other = _started(scan, fold)
        other.learn(2, steps)
        missed, expected = np.add((missed, expected), _judged(other, scan, fold, random, steps))
    learner.use(scan)
    # Each held-out position weighs so much that the prior must first learn from it. Single values
    # do not, and then the draws stay with the prior that was judged.
    if scan.is_shared:
        learner.learn(3, steps)
    solve = learner.solver(4 * steps, exactly=True)
    wrong = [draw.found(learner, solve) - draw.truth for draw in _Draw.several(learner, random)]
    variance = np.mean([_power(learner, each, coverage) for each in wrong], axis=0)
    variance *= missed / expected
    if scan.is_shared:
        variance *= 1 + _CAUTION_POSITIONS / (scan.measured[0].any(axis=0) & scan.is_original).sum()
    if not scan.is_shared:
        learner.learn(3, steps)
    if drift:
        # The draws have no drift. All that the held-out values missed beyond the noise is error.
        variance *= max(1, 8 * np.pi * (missed - learner.noise.item()) / variance.mean())
        learner.basis = learner.basis + learner.drift()(drift)
    coefficients, modes = learner.coefficients(), learner.modes
    power = _power(learner, learner.unknowns, coverage)
    if centre.any():
        # Seen from (0, 0, 0) again, the antenna has more modes than were fitted.
        k = WAVENUMBER_PER_HERTZ * scan.frequency
        accuracy = float(np.clip(0.01 * np.sqrt(variance / power).min(), 1e-10, 1e-4))
        fitted, modes = modes, moved_modes(modes, k[-1], centre, accuracy)
        coefficients = move_sources(coefficients, fitted, k, centre, modes, accuracy=accuracy)
    power += np.minimum(variance, power)
    held_out = np.sqrt(8 * np.pi * missed / (1 + len(other_folds)) / power.mean())
    return Estimate(coefficients, modes, coverage, np.sqrt(variance / power), power, held_out)


def _missed(learner: SparseBayesianFit, scan: Measurements, held: BoolArray) -> float:
    return mean_square(learner.values(learner.unknowns) - scan.values, held, scan.area)


def _judged(
    learner: SparseBayesianFit,
    scan: Measurements,
    held: BoolArray,
    random: np.random.Generator,
    steps: int,
) -> tuple[float, float]:
    """The mean square error at the held-out values, and what the learnt prior expects it to be."""
    solve = learner.solver(4 * steps, exactly=True)
    expected = [
        mean_square(learner.values(draw.found(learner, solve)) - draw.values, held, scan.area)
        for draw in _Draw.several(learner, random)
    ]
    return _missed(learner, scan, held), float(np.mean(expected))


def _started(scan: Measurements, held: BoolArray) -> SparseBayesianFit:
    learner = SparseBayesianFit(scan.only(~held), *principal_basis(scan))
    learner.learn(8, 12, is_early=True)
    learner.learn(2, 60)
    return learner


def _with_shared_positions(
    scan: Measurements, held: BoolArray
) -> tuple[SparseBayesianFit, Measurements, RealArray]:
    """The fit, the scan about the origin that suits it better, and that origin."""
    learner, k = _started(scan, held), WAVENUMBER_PER_HERTZ * scan.frequency
    picks = spread_indices(len(k), 4)
    centre = radiation_centre(learner.coefficients()[picks], learner.modes, k[picks])
    # Seen from its own centre an antenna has fewer modes. The far field's phase serves at any
    # radius, since it is put back exactly.
    if 0.5 < k[-1] * np.linalg.norm(centre) < learner.modes.degree:
        path = path_lengths(*scan.positions.angles(), centre).ravel()
        moved = replace(scan, values=scan.values * np.exp(-1j * np.outer(k, path))[:, None])
        other = _started(moved, held)
        if _missed(other, moved, held) < _BETTER * _missed(learner, scan, held):
            other.learn(2, 60)
            return other, moved, centre
    learner.learn(2, 60)
    return learner, scan, np.zeros(3)


def _with_own_positions(scan: Measurements, held: BoolArray) -> tuple[SparseBayesianFit, float]:
    """The fit, and the variance of the drift from one frequency to the next."""
    delay, most = cable_delay(scan), min(len(scan.frequency), _MOST_RANK)
    rank = min(_FIRST_RANK, most)
    basis = slepian_basis(scan.frequency, rank, delay)
    learner = SparseBayesianFit(scan.only(~held), basis)
    learner.learn(17, 9)
    least, choices = _missed(learner, scan, held), [_with_drift(learner, scan, held)]
    while rank < most and _fills_basis(learner, basis):
        rank, wider = min(most, rank * 5 // 3), copy.copy(learner)
        report(f"trying {rank} functions of frequency")
        basis = slepian_basis(scan.frequency, rank, delay)
        wider.widen(basis)
        wider.learn(2, 8)
        if _missed(wider, scan, held) > least:
            break
        wider.learn(5, 8)
        if (missed := _missed(wider, scan, held)) > _BETTER * least:
            break
        learner, least = wider, missed
        choices.append(_with_drift(learner, scan, held))
    return min(choices, key=lambda choice: _missed(choice[0], scan, held))


def _with_drift(
    learner: SparseBayesianFit, scan: Measurements, held: BoolArray
) -> tuple[SparseBayesianFit, float]:
    """The fit with each frequency set free as far as that helps, and the variance of that."""
    least, drift = _missed(learner, scan, held), 0.0
    for _ in range(6):
        change, trials = learner.drift(), []
        for variance in (1e-5, 1e-4, 1e-3, 1e-2, 1e-1):
            trial = copy.copy(learner)
            trial.basis = learner.basis + change(variance)
            trials.append((_missed(trial, scan, held), variance, trial))
        missed, variance, trial = min(trials, key=lambda found: found[0])
        if missed > (1 if drift else _BETTER) * least:
            break
        trial.learn(2, 10)
        learner, least, drift = trial, _missed(trial, scan, held), variance
    return learner, drift


def _fills_basis(learner: SparseBayesianFit, basis: ComplexArray) -> bool:
    """Whether the last two functions of `basis` hold enough for further ones to matter."""
    last = np.tensordot(basis[:, -2:].conj().T @ learner.basis / len(basis), learner.unknowns, 1)
    return bool(np.linalg.norm(last) ** 2 > 0.7 * learner.posterior_variance().sum())


def _power(learner: SparseBayesianFit, unknowns: ComplexArray, coverage: Coverage) -> RealArray:
    """The `covered_power` of the field of `unknowns`, at each frequency."""
    plain = learner.mode_basis.apply(unknowns, learner.modes)
    return covered_power(np.tensordot(learner.basis, plain, 1), learner.modes, coverage)


@dataclass(frozen=True, eq=False)
class _Draw:
    """A field drawn from the learnt prior, and its values with noise.

    The error at held-out values is not the error wanted: it includes their noise, and the final
    fit has no gap there. Fitting such a field shows how the two relate for these very positions.
    """

    truth: ComplexArray
    values: ComplexArray

    @classmethod
    def of(cls, learner: SparseBayesianFit, random: np.random.Generator) -> "_Draw":
        def normal(shape: tuple[int, ...]) -> ComplexArray:
            return random.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)

        truth, shape = (
            np.sqrt(learner.variances) * normal(learner.variances.shape),
            learner.scan.values.shape,
        )
        values = learner.values(truth) + np.sqrt(learner.noise.min()) * normal(shape)
        if learner.noise.size > 1:
            own = np.sqrt((learner.noise - learner.noise.min()) / shape[0])
            values += np.tensordot(learner.basis, own * normal((len(own), *shape[1:])), 1)
        return cls(truth, values)

    @classmethod
    def several(cls, learner: SparseBayesianFit, random: np.random.Generator) -> Iterator["_Draw"]:
        """Enough draws for a steady mean. With many held-out values, one is."""
        return (cls.of(learner, random) for _ in range(4 if learner.scan.is_shared else 1))

    def found(self, learner: SparseBayesianFit, solve: Solver) -> ComplexArray:
        """What the fit makes of the values that `learner` now uses."""
        # From the truth, an iterative solver has only the error to find.
        return solve(self.values * learner.scan.measured, self.truth)
