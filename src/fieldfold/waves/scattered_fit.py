"""Fitting partial spheres and point lists: the choice of degree and regularisation."""

import math
from dataclasses import replace

import numpy as np

from fieldfold.arrays import BoolArray, ComplexArray, IntArray, RealArray, spread_indices
from fieldfold.errors import InputError
from fieldfold.fields.coverage import FEW_CUTS, Coverage, measured_coverage
from fieldfold.fields.directions import list_spacing
from fieldfold.fields.metrics import norms
from fieldfold.fields.positions import Positions
from fieldfold.fields.samples import SphereSamples
from fieldfold.fields.units import format_frequency
from fieldfold.numerics.threads import blocks
from fieldfold.progress import report
from fieldfold.waves.fit import Fit, misfits
from fieldfold.waves.grid_transform import is_full_circle
from fieldfold.waves.least_squares import Solver, solver_for
from fieldfold.waves.modes import MAX_DEGREE, Modes
from fieldfold.waves.synthesis import transform_at

_TRIAL_FREQUENCIES = 5
_SMALLEST_RIDGE = 1e-10


class ScatteredFit:
    """Least squares on one set of samples, at a given degree or at the best one.

    A fit with nearly as many unknowns as values has a small residual whatever the field does
    between the samples. Degrees are therefore compared by generalised cross-validation: the
    residual over the share of the values that the fit left free.

    With `denoise`, the frequencies of a partial sphere share their components, as a model's will.
    """

    def __init__(self, samples: SphereSamples, target: float, *, denoise: bool = False) -> None:
        self._denoise = denoise
        self._samples, self._positions = samples, Positions.of(samples)
        self._target = max(target, _SMALLEST_RIDGE)
        self._measured = np.stack([~np.isnan(samples.e_theta), ~np.isnan(samples.e_phi)], axis=1)
        self._counts = self._measured.reshape(len(self._measured), -1).sum(axis=1)
        if self._counts.min() < 6:
            place = samples.frequency[np.argmin(self._counts)]
            raise InputError(
                f"{samples.source or 'the input'}: only {self._counts.min()} values were measured "
                f"at {format_frequency(place)}, and the simplest fit needs 6; leave it out"
            )
        self._norm = np.maximum(norms((samples.e_theta, samples.e_phi)), 1e-300)
        self._everywhere = np.asarray(self._measured.any(axis=(0, 1)))
        self._is_shared = bool((self._measured == self._everywhere).all())
        self.limit = self._resolved_modes()

    def at_degree(self, degree: int) -> Fit:
        """The fit up to `degree`, which the samples must resolve."""
        determined = not self._positions.is_grid and 2 * degree * (degree + 2) <= self._counts.min()
        if degree > self.limit.degree and not determined:
            raise InputError(
                f"these samples resolve degree {self.limit.degree} at most, not {degree}; "
                "lower the degree or sample more finely"
            )
        modes = self.limit.limited(degree) if self._positions.is_grid else Modes(degree, degree)
        return self._complete(*self._trial(modes, self._spread()))

    def best(self) -> Fit:
        """The fit of the lowest degree that reaches the target, or else the most accurate one."""
        chosen = self._spread()
        trial = self._search(chosen)
        fit = self._complete(*trial)
        worst = np.argsort(fit.residual)[-2:]
        if fit.residual.max() > max(self._target, 1.5 * trial[0].residual.max()):
            fit = self._complete(*self._search(np.union1d(chosen, worst)))
        return fit

    def _spread(self) -> IntArray:
        order = np.argsort(self._samples.frequency)
        return np.sort(order[spread_indices(len(order), _TRIAL_FREQUENCIES)])

    def _search(self, chosen: IntArray) -> tuple[Fit, Solver, float]:
        degree, failures = min(2, self.limit.degree), 0
        best = self._trial(self.limit.limited(degree), chosen)
        while best[0].between.max() > self._target and degree < self.limit.degree and failures < 3:
            degree = min(self.limit.degree, max(degree + 2, math.ceil(1.2 * degree)))
            trial = self._trial(self.limit.limited(degree), chosen)
            error, least = trial[0].between.max(), best[0].between.max()
            if error < (0.97 if least < 0.3 else 1) * least:
                best, failures = trial, 0
            elif least < 0.3:  # before that, the degree may not have reached the field at all
                failures += 1 if error < 2 * least else 2
        return best

    def _trial(self, modes: Modes, chosen: IntArray) -> tuple[Fit, Solver, float]:
        """The fit at the `chosen` frequencies, with its solver and ridge."""
        report(f"fitting degree {modes.degree}")
        solver = solver_for(modes, self._positions, self._everywhere if self._is_shared else None)
        part, norm = self._samples.at_frequencies(chosen), self._norm[chosen]
        values, measured = self._values(chosen)
        # A ridge near the residual keeps the field outside the data as weak as the field inside.
        ridge = 0.03 if solver.is_direct else self._target / 3
        for _ in range(12):
            coefficients = solver(values, measured, ridge)
            residual = misfits(coefficients, modes, part) / norm
            smaller = max(residual.max() / 3, self._target / 4)
            if not solver.is_direct or smaller > 0.7 * ridge:
                break
            ridge = smaller
        free = self._free_share(modes, solver, ridge)
        level = norm * np.sqrt(8 * np.pi / self._counts[chosen])
        # A list's gaps are uneven, and the widest of them add about as much again.
        between = residual / free ** (1 if self._positions.is_grid else 2)
        return Fit(modes, coefficients, level, residual, between, free < 0.5), solver, ridge

    def _free_share(self, modes: Modes, solver: Solver, ridge: float) -> float:
        """The share of white noise that the fit would leave in its residual."""
        measured = self._measured[[np.argmin(self._counts)]]
        count = self._counts.min()
        if 2 * modes.count < 0.1 * count:
            return float(1 - 2 * modes.count / count)
        probes = int(np.clip(4000 // count, 1, 16))
        random = np.random.default_rng(0).random((probes, *measured.shape[1:]))
        noise = np.exp(2j * np.pi * random) * measured
        fitted = transform_at(modes, self._positions).synthesis(solver(noise, measured, ridge))
        taken = np.vdot(noise, np.stack(fitted, axis=1)).real / (probes * count)
        return float(max(1 - taken, 1e-9))

    def _complete(self, trial: Fit, solver: Solver, ridge: float) -> Fit:
        count, modes = len(self._norm), trial.modes
        coefficients = np.empty((count, 2, modes.count), complex)
        for batch in blocks(count, 2**19 // self._positions.count):
            coefficients[batch] = solver(*self._values(batch), ridge)
        residual = misfits(coefficients, modes, self._samples) / self._norm
        inflation = trial.between.max() / max(trial.residual.max(), 1e-300)
        coverage = self._coverage()
        if self._denoise and not coverage.is_whole and 1 < inflation < 2 and 2 < count <= 2000:
            # As much noise as this was fitted along with the field.
            noise = 1.3 * residual * np.sqrt(inflation - 1)
            coefficients = self._leading_part(coefficients, modes, noise)
            residual = misfits(coefficients, modes, self._samples) / self._norm
        return replace(
            trial,
            coefficients=coefficients,
            level=self._norm * np.sqrt(8 * np.pi / self._counts),
            residual=residual,
            between=residual * inflation,
            is_coarse=trial.is_coarse or modes.degree >= self.limit.degree or residual.max() > 0.25,
            coverage=coverage,
        )

    def _leading_part(self, rows: ComplexArray, modes: Modes, noise: RealArray) -> ComplexArray:
        """The rows without the components across frequency that are mere `noise` at the samples.

        Outside the data such noise is amplified many times, and would look like signal.
        """
        transform, scale = transform_at(modes, self._positions), 1 / self._norm[:, None, None]
        images = np.empty_like(rows)
        for batch in blocks(len(rows), 2**19 // self._positions.count):
            field = transform.synthesis(rows[batch] * scale[batch])
            images[batch] = transform.adjoint(*(part * self._everywhere for part in field))
        gram = (rows * scale).reshape(len(rows), -1) @ images.reshape(len(rows), -1).conj().T
        powers, vectors = np.linalg.eigh(gram)
        lost = np.cumsum(abs(vectors) ** 2 * (abs(powers) + 1e-15), axis=1)
        kept = vectors[
            :, min(int((lost <= noise[:, None] ** 2).all(axis=0).sum()), len(rows) - 1) :
        ]
        return np.tensordot(kept, np.tensordot(kept.conj().T, rows * scale, 1), 1) / scale

    def _values(self, index: slice | IntArray) -> tuple[ComplexArray, BoolArray]:
        values = np.stack([self._samples.e_theta[index], self._samples.e_phi[index]], axis=1)
        return np.where(self._measured[index], values, 0), self._measured[index]

    def _coverage(self) -> Coverage:
        """A direction counts if every frequency has data near it; the sparsest stands for all."""
        sparsest = self._measured[np.argmin(self._counts)]
        return measured_coverage(self._positions.theta, self._positions.phi, sparsest)

    def _resolved_modes(self) -> Modes:
        """The most that samples of this spacing resolve."""
        theta, phi = self._positions.theta, self._positions.phi
        if not self._positions.is_grid:
            share = self._counts.min() / (2 * self._everywhere.sum())
            spacing = list_spacing(theta[self._everywhere], phi[self._everywhere])
            degree = int(np.clip(np.pi * np.sqrt(share) / spacing, 1, MAX_DEGREE))
            return Modes(degree, degree)
        return grid_modes(theta[self._everywhere.any(axis=1)], phi[self._everywhere.any(axis=0)])


def grid_modes(theta: RealArray, phi: RealArray) -> Modes:
    """The most that the steps of a grid resolve, whatever part of the sphere it covers."""
    order = max(1, (len(phi) - 1) // 2)
    if len(phi) > FEW_CUTS and not is_full_circle(phi):
        order = max(order, _resolved(phi))
    degree = int(np.clip(_resolved(theta) if len(theta) > 1 else order, 1, MAX_DEGREE))
    return Modes(degree, min(order, degree))


def _resolved(angles: RealArray) -> int:
    return math.ceil(np.pi / np.median(np.diff(angles)) - 1e-3) - 1
