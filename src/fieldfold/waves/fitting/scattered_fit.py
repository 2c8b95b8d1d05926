"""Fitting partial spheres and point lists: the choice of degree and regularisation."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray, spread_indices
from fieldfold.errors import InputError
from fieldfold.fields.coverage import FEW_CUTS, measured_coverage
from fieldfold.fields.directions import list_spacing
from fieldfold.fields.norms import norms
from fieldfold.fields.positions import Positions
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import format_frequency
from fieldfold.numerics.threads import blocks
from fieldfold.progress import report
from fieldfold.waves.covered_power import BATCH_VALUES
from fieldfold.waves.fitting.fit import COARSE_RESIDUAL, Fit, white_noise
from fieldfold.waves.fitting.least_squares import LeastSquaresSolver, solver_for
from fieldfold.waves.grid_transform import is_full_circle
from fieldfold.waves.modes import MAX_DEGREE, Modes, checked_degree
from fieldfold.waves.synthesis import transform_at

_TRIAL_FREQUENCIES = 5
"""The degree is searched at a few frequencies, and again with the worst if those do not suffice."""
_SMALLEST_RIDGE = 1e-10
"""Below this, rounding errors would outweigh the regularisation."""
_FIRST_RIDGE, _MAX_RIDGE_STEPS = 0.03, 12
"""The ridge falls from here to a third of the residual, for as long as that is clearly smaller."""
_DEGREE_GROWTH, _MAX_FAILURES = 1.2, 3
"""The search takes these steps until so many bring no gain. Finer or longer searches are slower."""
_CLEAR_GAIN = 0.97
"""A higher degree costs bytes, so it must lower the cross-validation error to this share."""
_RESOLVED_ERROR = 0.3
"""Above this error the degree may not have reached the field at all, so no step is a failure."""
_MIN_FREE_SHARE = 0.15
"""A fit that leaves less of the values free gives too erratic a residual to estimate the noise."""
_TRACE_VALUES = 4000
"""So many values of noise give Hutchinson's (1989) estimate of the fit's trace to a few percent."""


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """A fit, with all that it takes to repeat it for other values.

    Attributes:
        sparsest: (2, ...) what was measured at the frequency that has the fewest values.
        limit: the most that the samples' spacing resolves.
        free_share: the share of white noise that the fit leaves in its residual.
        noise_share: (F,) the share of the residual's power that no higher degree would explain.
    """

    samples: SphereSamples
    fit: Fit
    solver: LeastSquaresSolver
    ridge: float
    sparsest: BoolArray
    limit: Modes
    free_share: float
    noise_share: RealArray

    def values(self, index: slice | IntArray) -> ComplexArray:
        """The values (B, 2, ...) at some frequencies, with zero for what was not measured."""
        return _values(self.samples, index)

    def refit(self, values: ComplexArray) -> ComplexArray:
        """The coefficients of other values (B, 2, ...), which are zero except where `sparsest`."""
        return self.solver(values, self.sparsest[None], self.ridge)

    def solver_for(self, modes: Modes) -> LeastSquaresSolver:
        """A solver of the same kind for fewer `modes`."""
        shared = self.sparsest if self.solver.is_direct else None
        return solver_for(modes, Positions.of(self.samples), shared)


@dataclass(frozen=True, eq=False)
class _Trial:
    """A fit at a few frequencies, with its relative residual and cross-validation error there."""

    modes: Modes
    solver: LeastSquaresSolver
    ridge: float
    free_share: float
    residual: RealArray
    off_sample_error: RealArray

    @property
    def unexplained(self) -> RealArray:
        """The relative power of the noise and of the waves beyond these modes."""
        return self.residual**2 / self.free_share + 1e-300


class ScatteredFit:
    """Least squares on one set of samples, at a given degree or at the best one.

    A fit with nearly as many unknowns as values has a small residual whatever the field does
    between the samples. Degrees are therefore compared by generalised cross-validation
    (Golub, Heath and Wahba, 1979): the residual over the share of the values left free.
    """

    def __init__(self, samples: SphereSamples, target: float) -> None:
        self._samples, self._positions = samples, Positions.of(samples)
        self._target = max(target, _SMALLEST_RIDGE)
        self._measured = samples.measured
        self._counts = self._measured.reshape(len(self._measured), -1).sum(axis=1)
        if self._counts.min() < 6:
            place = samples.frequency[np.argmin(self._counts)]
            raise InputError(
                f"{samples.source or 'the input'}: only {self._counts.min()} values were measured "
                f"at {format_frequency(place)}, and the simplest fit needs 6; leave it out"
            )
        self._norm = np.maximum(norms((samples.e_theta, samples.e_phi)), 1e-300)
        self._everywhere = np.asarray(self._measured.any(axis=(0, 1)))
        self._sparsest = self._measured[np.argmin(self._counts)]
        self._is_shared = bool((self._measured == self._sparsest).all())
        self.limit = self._resolved_modes()

    def solved(self, degree: int | None, *, with_noise: bool = False) -> LeastSquares:
        """The fit up to `degree`; by default, the lowest that reaches the target, or else the best.

        Only `with_noise` are other degrees tried beside a given one, to tell noise from truncation.
        """
        order = np.argsort(self._samples.frequency)
        chosen = np.sort(order[spread_indices(len(order), _TRIAL_FREQUENCIES)])
        if degree is not None:
            best = self._trial(self._modes_up_to(checked_degree(degree)), chosen)
            is_above_target = with_noise and best.off_sample_error.max() > self._target
            tried = self._search(chosen)[1] if is_above_target else []
            return self._complete(best, tried, chosen)
        solved = self._complete(*(search := self._search(chosen)), chosen)
        residual = solved.fit.residual
        if residual.max() > max(self._target, 1.5 * search[0].residual.max()):
            chosen = np.union1d(chosen, np.argsort(residual)[-2:])
            solved = self._complete(*self._search(chosen), chosen)
        return solved

    def _modes_up_to(self, degree: int) -> Modes:
        determined = not self._positions.is_grid and 2 * degree * (degree + 2) <= self._counts.min()
        if degree > self.limit.degree and not determined:
            raise InputError(
                f"these samples resolve degree {self.limit.degree} at most, not {degree}; "
                "lower the degree or sample more finely"
            )
        return self.limit.limited(degree) if self._positions.is_grid else Modes(degree, degree)

    def _search(self, chosen: IntArray) -> tuple[_Trial, list[RealArray]]:
        """The best trial, and what each with values to spare left unexplained, by degree."""
        degree, failures = min(2, self.limit.degree), 0
        best = self._trial(self.limit.limited(degree), chosen)
        tried = [best.unexplained]
        while (
            best.off_sample_error.max() > self._target
            and degree < self.limit.degree
            and failures < _MAX_FAILURES
        ):
            degree = min(self.limit.degree, max(degree + 2, math.ceil(_DEGREE_GROWTH * degree)))
            trial = self._trial(self.limit.limited(degree), chosen)
            tried += [trial.unexplained] * (trial.free_share > _MIN_FREE_SHARE)
            error, best_error = trial.off_sample_error.max(), best.off_sample_error.max()
            if error < (_CLEAR_GAIN if best_error < _RESOLVED_ERROR else 1) * best_error:
                best, failures = trial, 0
            elif best_error < _RESOLVED_ERROR:
                failures += 1 if error < 2 * best_error else 2
        return best, tried

    def _trial(self, modes: Modes, chosen: IntArray) -> _Trial:
        report(f"fitting degree {modes.degree}")
        solver = solver_for(modes, self._positions, self._sparsest if self._is_shared else None)
        values, measured = _values(self._samples, chosen), self._measured[chosen]
        transform = transform_at(modes, self._positions)
        # A ridge near the residual keeps the field outside the data as weak as the field inside.
        ridge = _FIRST_RIDGE if solver.is_direct else self._target / 3
        for _ in range(_MAX_RIDGE_STEPS):
            fitted = np.stack(transform.synthesis(solver(values, measured, ridge)), axis=1)
            residual = norms(((fitted - values) * measured,)) / self._norm[chosen]
            smaller = max(residual.max() / 3, self._target / 4)
            if not solver.is_direct or smaller > 0.7 * ridge:
                break
            ridge = smaller
        free = self._free_share(modes, solver, ridge)
        # A list's gaps are uneven, and the widest of them add about as much again.
        off_sample_error = residual / free ** (1 if self._positions.is_grid else 2)
        return _Trial(modes, solver, ridge, free, residual, off_sample_error)

    def _free_share(self, modes: Modes, solver: LeastSquaresSolver, ridge: float) -> float:
        """The share of white noise that the fit would leave in its residual."""
        measured, count = self._sparsest[None], self._counts.min()
        if 2 * modes.count < 0.1 * count:
            return float(1 - 2 * modes.count / count)
        probes = int(np.clip(_TRACE_VALUES // count, 1, 16))
        noise = white_noise(measured.shape[2:], rows=probes) * measured
        fitted = transform_at(modes, self._positions).synthesis(solver(noise, measured, ridge))
        taken = np.vdot(noise, np.stack(fitted, axis=1)).real / (probes * count)
        return float(max(1 - taken, 1e-9))

    def _complete(self, best: _Trial, tried: list[RealArray], chosen: IntArray) -> LeastSquares:
        samples, modes = self._samples, best.modes
        coefficients = np.empty((len(self._norm), 2, modes.count), complex)
        for batch in blocks(len(coefficients), BATCH_VALUES // self._positions.count):
            values = _values(samples, batch)
            coefficients[batch] = best.solver(values, self._measured[batch], best.ridge)
        fit = Fit.of(samples, modes, coefficients)
        is_at_limit = best.free_share < 0.5 or modes.degree >= self.limit.degree
        fit = replace(
            fit,
            off_sample_error=fit.residual
            * best.off_sample_error.max()
            / max(best.residual.max(), 1e-300),
            is_coarse=bool(is_at_limit or fit.residual.max() > COARSE_RESIDUAL),
            # A direction counts if every frequency has data near it; the sparsest stands for all.
            coverage=measured_coverage(
                samples.theta, samples.phi, self._sparsest, has_ground=samples.medium.has_ground
            ),
        )
        order = np.argsort(frequency := samples.frequency[chosen])
        share = _noise_share(best, tried, self._counts.min())
        share = np.interp(samples.frequency, frequency[order], share[order])
        return LeastSquares(
            samples,
            fit,
            best.solver,
            best.ridge,
            self._sparsest,
            self.limit,
            best.free_share,
            share,
        )

    def _resolved_modes(self) -> Modes:
        """The most that samples of this spacing resolve."""
        theta, phi = self._positions.theta, self._positions.phi
        if not self._positions.is_grid:
            share = self._sparsest.sum(axis=1).max() / self._everywhere.sum()
            spacing = list_spacing(theta[self._everywhere], phi[self._everywhere])
            degree = int(np.clip(np.pi * np.sqrt(share) / spacing, 1, MAX_DEGREE))
            return Modes(degree, degree)
        return grid_modes(theta[self._everywhere.any(axis=1)], phi[self._everywhere.any(axis=0)])


def _values(samples: SphereSamples, index: slice | IntArray) -> ComplexArray:
    values = np.stack([samples.e_theta[index], samples.e_phi[index]], axis=1)
    return np.where(np.isnan(values), 0, values)


def _noise_share(best: _Trial, tried: list[RealArray], values: int) -> RealArray:
    """Noise is what stays as the degree rises. While the residual still falls, it is signal."""
    if len(tried) < 2:
        return 0 * best.residual
    before, last = tried[-2:]
    share = np.minimum(last / best.unexplained, 1) * np.minimum(last / before, 1)
    # Among few values, noise alone makes the residual fall by two standard deviations at times.
    return np.where(share > 1 - 2 / np.sqrt(values * best.free_share + 16), 1, share)


def grid_modes(theta: RealArray, phi: RealArray) -> Modes:
    """The most that the steps of a grid resolve, whatever part of the sphere it covers."""
    order = max(1, (len(phi) - 1) // 2)
    if len(phi) > FEW_CUTS and not is_full_circle(phi):
        order = max(order, _resolved(phi))
    degree = int(np.clip(_resolved(theta) if len(theta) > 1 else order, 1, MAX_DEGREE))
    return Modes(degree, min(order, degree))


def _resolved(angles: RealArray) -> int:
    return math.ceil(np.pi / np.median(np.diff(angles)) - 1e-3) - 1
