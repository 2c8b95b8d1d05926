"""Coefficients over a band, reduced to a few smooth functions of frequency before any rounding."""

import numpy as np
import scipy.linalg

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.compression.frequency_fit import (
    adopt_denominator,
    bulk_delay,
    fit_frequency,
    probe_points,
)
from fieldfold.model.frequency_factors import delay_phase
from fieldfold.numerics.aaa import Rational, SampledCurves
from fieldfold.numerics.row_space import row_norms, row_space

_NEGLIGIBLE, _MAX_NOISE_LEFT = 0.03, 0.85
"""The share of its budget that a row may have outside the basis: as a rule, and if it is noise."""
_PROBE_BUDGET_RATIO = 1.4
"""Between the samples the field is only predicted, and its coding error may be 3 dB higher."""
_SWEEP_PROBE_BUDGET_RATIO = 1.25
"""A sweep promises its tolerance between the solves too, so there it may be only 2 dB higher."""
_MAX_STORED_CURVES, _MAX_WEAK_CURVES = 64, 32
"""How many principal components place the poles. More make the rational fit slower."""
_AMBIGUOUS_TURNS = 0.1, 6
"""So few turns of phase over the band may come from resonances, so no delay is tried as well."""
_WATER_FILLING_VALUES = 30_000
"""The step is only a first guess, so it is found from about this many of the coefficients."""


class Band:
    """Coefficients (F, 2, modes) as coordinates @ basis, with a delay taken out.

    `budget` is the norm of the error allowed in each row.
    `known` is a delay to use, with a denominator or None; what is not given is found.

    Attributes:
        coordinates: a row for each sample, and then one for each probe: a frequency between the
            samples where the error may peak, so that the quantiser bounds it there too.
        leftover: (F,) the norm of what the basis leaves out.
        gap_errors: (F - 1,) the relative leave-one-out error between each two neighbouring samples.
        step: a first guess of the quantiser's step, in units of the budget.
        node_values: the coordinates at the nodes of `fit`.
        misfit: (F, rank) what the rational function leaves of them.
        cardinal: takes those to the rows of `coordinates`, and then to the middle of each gap.
    """

    def __init__(
        self,
        frequency: RealArray,
        coefficients: ComplexArray,
        budget: RealArray,
        known: tuple[float, Rational | None] | None = None,
    ) -> None:
        self.frequency = frequency
        rows = coefficients.reshape(len(frequency), -1) / budget[:, None]
        space = row_space(rows, atol=_NEGLIGIBLE, noise_atol=_MAX_NOISE_LEFT)
        self.basis, self.leftover = space.basis, space.leftover * budget
        # The rational function is fitted to the unscaled rows, as the scaling is not analytic.
        self.coordinates = space.coordinates * budget[:, None]

        scale = 1 / self._sample_budget(budget)
        mixing = self.principal(scale)
        self.step = _water_filling_step(mixing, self.basis, len(frequency))
        # Components too weak to store still help to place the poles, unless they are noise.
        singular = row_norms(mixing)
        count = max(1, int((singular[:_MAX_STORED_CURVES] > 4 * self.step).sum()))
        if space.leftover.max() <= _NEGLIGIBLE:
            count = max(count, int((singular[:_MAX_WEAK_CURVES] > 2 * _NEGLIGIBLE).sum()))
        x = (frequency - frequency[0]) / (np.ptp(frequency) or 1)
        leading = self.coordinates @ (mixing[:count].conj().T / singular[:count])

        def curves_of(rows: ComplexArray, delay: float) -> SampledCurves:
            phase = delay_phase(frequency, delay, frequency[0])
            return SampledCurves(x, rows / phase[:, None], scale)

        delay, denominator = known or (bulk_delay(frequency, leading), None)
        self._probe_ratio = _SWEEP_PROBE_BUDGET_RATIO if denominator else _PROBE_BUDGET_RATIO
        if denominator is not None:
            self.fit = adopt_denominator(curves_of(leading, delay), denominator)
            self.delay = delay
        else:
            fewest, many = _AMBIGUOUS_TURNS
            delays = [delay, 0.0] if fewest < abs(delay) * np.ptp(frequency) < many else [delay]
            best, self.fit = fit_frequency([curves_of(leading, each) for each in delays], self.step)
            self.delay = delays[best]
        self.coordinates = curves_of(self.coordinates, self.delay).values
        relative = 1 / (scale * row_norms(self.coordinates) + 1e-300)
        self.gap_errors = self.fit.gap_errors * np.maximum(relative[1:], relative[:-1])

        curves, rational = SampledCurves(x, self.coordinates, scale), self.fit.rational
        self.node_values = curves.fit_values(rational)
        self._probes, watched = probe_points(curves, rational)
        self._x, self._extra_x = x, self._probes[len(x) : watched]
        self.cardinal = rational.basis(x, self._probes)
        fitted = self.cardinal[:watched] @ self.node_values
        self.misfit = self.coordinates - fitted[: len(x)]
        self.coordinates = fitted + self.with_probes(self.misfit)

    def principal(self, weights: RealArray) -> ComplexArray:
        """Rows that mix the basis into the weighted rows' principal components, at full size."""
        weighted = self.coordinates * weights[:, None]
        _, singular, right = scipy.linalg.svd(weighted, full_matrices=False, lapack_driver="gesvd")
        return singular[:, None] * right

    def rounding_budget(self, budget: RealArray) -> RealArray:
        """The error left for rounding in each row of `coordinates`."""
        at_samples, sizes = self._sample_budget(budget), row_norms(self.coordinates) + 1e-300
        relative = np.interp(self._extra_x, self._x, at_samples / sizes[: len(budget)])
        return np.append(at_samples, self._probe_ratio * relative * sizes[len(budget) :])

    def with_probes(self, rows: ComplexArray) -> ComplexArray:
        """Rows at the samples, followed by their linear interpolation at the probes."""
        above = np.searchsorted(self._x, self._extra_x)
        share = (self._x[above] - self._extra_x) / (self._x[above] - self._x[above - 1])
        return np.vstack([rows, rows[above] + share[:, None] * (rows[above - 1] - rows[above])])

    def influence(self, weights: RealArray) -> RealArray:
        """The weighted error over the band for an error of 1 at each node."""
        between = np.interp(self._probes[len(weights) :], self._x, weights[: len(self._x)])
        spread = row_norms(self.cardinal.T * np.append(weights, between))
        spread *= np.sqrt(len(self._x) / len(self._probes))
        return np.maximum(spread, weights[self.fit.rational.support])

    def _sample_budget(self, budget: RealArray) -> RealArray:
        # A hundredth of the budget is always left, so that the weights stay finite.
        return np.sqrt(np.maximum(budget**2 - self.leftover**2, (0.01 * budget) ** 2))


def _water_filling_step(mixing: ComplexArray, basis: ComplexArray, total_budget: float) -> float:
    """The step at which reverse water-filling spends the whole squared `total_budget`.

    See Cover and Thomas, Elements of Information Theory, on parallel Gaussian sources.
    """
    stride = (len(mixing) * basis.shape[1] // _WATER_FILLING_VALUES) | 1
    power = np.sort(abs(mixing @ basis[:, ::stride]).ravel() ** 2)
    spent = stride * (np.cumsum(power) + power * np.arange(len(power))[::-1])
    below = int(np.searchsorted(spent, total_budget))
    level = (total_budget / stride - power[:below].sum()) / max(1, len(power) - below)
    return float(np.sqrt(4 * level))
