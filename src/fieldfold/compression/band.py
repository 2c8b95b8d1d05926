"""Coefficients over a band, reduced to a few smooth functions of frequency before any rounding."""

import numpy as np
import scipy.linalg

from fieldfold.arrays import ComplexArray, RealArray
from fieldfold.compression.frequency_fit import adopted, bulk_delay, fit_frequency, probe_points
from fieldfold.model.frequency_factors import delay_phase
from fieldfold.numerics.aaa import Rational, SampledCurves
from fieldfold.numerics.row_space import row_norms, row_space

_NEGLIGIBLE = 0.03
_GRACE = 1.4
"""Between the samples the field is only predicted, and its coding error may be 3 dB higher."""


class Band:
    """Coefficients (F, 2, modes) as coordinates @ basis, with a delay taken out.

    `allowed` is the norm of the error allowed in each row.
    `known` is a delay to use, with a denominator or None; what is not given is found.

    Attributes:
        coordinates: a row for each sample, and then one for each place between them that is at
            risk, so that the quantiser looks after those too.
        leftover: (F,) the norm of what the basis leaves out.
        doubt: (F - 1,) the relative error in each gap when a sample beside it is left out.
        step: a first guess of the quantiser's step, in allowances.
        node_values: the coordinates at the nodes of `fit`.
        misfit: (F, rank) what the rational function leaves of them.
        cardinal: takes those to the rows of `coordinates`, and then to the middle of each gap.
    """

    def __init__(
        self,
        frequency: RealArray,
        coefficients: ComplexArray,
        allowed: RealArray,
        known: tuple[float, Rational | None] | None = None,
    ) -> None:
        self.frequency = frequency
        rows = coefficients.reshape(len(frequency), -1) / allowed[:, None]
        space = row_space(rows, atol=_NEGLIGIBLE, noise_atol=0.85)
        self.basis, self.leftover = space.basis, space.leftover * allowed
        # The rational function is fitted to the unscaled rows, as the scaling is not analytic.
        self.coordinates = space.coordinates * allowed[:, None]

        scale = 1 / self._sample_room(allowed)
        mixing = self.principal(scale)
        self.step = _water_filling_step(mixing, self.basis, len(frequency))
        # Components too weak to store still help to place the poles, unless they are noise.
        singular = row_norms(mixing)
        count = max(1, int((singular[:64] > 4 * self.step).sum()))
        if space.leftover.max() <= _NEGLIGIBLE:
            count = max(count, int((singular[:32] > 2 * _NEGLIGIBLE).sum()))
        x = (frequency - frequency[0]) / (np.ptp(frequency) or 1)
        leading = self.coordinates @ (mixing[:count].conj().T / singular[:count])

        def undelayed(rows: ComplexArray, delay: float) -> SampledCurves:
            return SampledCurves(
                x, rows / delay_phase(frequency, delay, frequency[0])[:, None], scale
            )

        if known is not None and known[1] is not None:
            self.delay, self.fit = known[0], adopted(undelayed(leading, known[0]), known[1])
        else:
            delay = known[0] if known else bulk_delay(frequency, leading)
            # A few turns of phase may come from resonances, which need no taking out.
            delays = [delay, 0.0] if 0.1 < abs(delay) * np.ptp(frequency) < 6 else [delay]
            fits = [(each, fit_frequency(undelayed(leading, each), self.step)) for each in delays]
            self.delay, self.fit = min(fits, key=lambda pair: pair[1].cost)
        self.coordinates = undelayed(self.coordinates, self.delay).values
        relative = 1 / (scale * row_norms(self.coordinates) + 1e-300)
        self.doubt = self.fit.doubt * np.maximum(relative[1:], relative[:-1])

        curves, rational = SampledCurves(x, self.coordinates, scale), self.fit.rational
        self.node_values = curves.fit_values(rational)
        self._probes, watched = probe_points(curves, rational)
        self._x, self._between = x, self._probes[len(x) : watched]
        self.cardinal = rational.basis(x, self._probes)
        fitted = self.cardinal[:watched] @ self.node_values
        self.misfit = self.coordinates - fitted[: len(x)]
        self.coordinates = fitted + self.with_between(self.misfit)

    def principal(self, weights: RealArray) -> ComplexArray:
        """Rows that mix the basis into the weighted rows' principal components, at full size."""
        weighted = self.coordinates * weights[:, None]
        _, singular, right = scipy.linalg.svd(weighted, full_matrices=False, lapack_driver="gesvd")
        return singular[:, None] * right

    def room(self, allowed: RealArray) -> RealArray:
        """The error left for rounding in each row of `coordinates`."""
        room, sizes = self._sample_room(allowed), row_norms(self.coordinates) + 1e-300
        relative = np.interp(self._between, self._x, room / sizes[: len(room)])
        return np.append(room, _GRACE * relative * sizes[len(room) :])

    def with_between(self, rows: ComplexArray) -> ComplexArray:
        """Rows at the samples, followed by their linear interpolation at the places between."""
        above = np.searchsorted(self._x, self._between)
        share = (self._x[above] - self._between) / (self._x[above] - self._x[above - 1])
        return np.vstack([rows, rows[above] + share[:, None] * (rows[above - 1] - rows[above])])

    def influence(self, weights: RealArray) -> RealArray:
        """The weighted error over the band for an error of 1 at each node."""
        between = np.interp(self._probes[len(weights) :], self._x, weights[: len(self._x)])
        spread = row_norms(self.cardinal.T * np.append(weights, between))
        spread *= np.sqrt(len(self._x) / len(self._probes))
        return np.maximum(spread, weights[self.fit.rational.support])

    def _sample_room(self, allowed: RealArray) -> RealArray:
        return np.sqrt(np.maximum(allowed**2 - self.leftover**2, (0.01 * allowed) ** 2))


def _water_filling_step(mixing: ComplexArray, basis: ComplexArray, allowance: float) -> float:
    """The step at which reverse water-filling spends the whole squared `allowance`."""
    stride = (len(mixing) * basis.shape[1] // 30_000) | 1
    power = np.sort(abs(mixing @ basis[:, ::stride]).ravel() ** 2)
    spent = stride * (np.cumsum(power) + power * np.arange(len(power))[::-1])
    below = int(np.searchsorted(spent, allowance))
    level = (allowance / stride - power[:below].sum()) / max(1, len(power) - below)
    return float(np.sqrt(4 * level))
