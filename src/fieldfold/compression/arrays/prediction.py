"""The part of a coupled code that predicts the amplitudes: T, c and the ports' gains."""

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray, spread_indices
from fieldfold.compression.arrays.checked_band import checked_band
from fieldfold.compression.arrays.element_amplitudes import ElementAmplitudes, column_products
from fieldfold.compression.arrays.elements import PositionEquations
from fieldfold.compression.arrays.scattering_fit import ScatteringFit
from fieldfold.compression.arrays.smoothing import smoothed
from fieldfold.compression.band import Band
from fieldfold.compression.frequency_fit import bulk_delay
from fieldfold.compression.quantiser import TensorQuantiser
from fieldfold.model.arrays.coupled_code import GAIN_STEP, CoupledCode, Curves
from fieldfold.model.contents import FrequencyGap
from fieldfold.model.frequency_factors import delay_phase, step_sizes
from fieldfold.numerics.aaa import Rational
from fieldfold.numerics.row_space import row_norms
from fieldfold.progress import report

_MARGINS = (3, 7)
"""The cuts of the reactions that are tried. Too few degrees miss coupling, and too many diverge."""
_TRIAL_FREQUENCIES = 3
_FITTED_VALUES, _FEWEST_PORTS = 3000, 8
"""T and c are fitted to about so many amplitudes, which fix them well, or else to so few ports."""
_CURVE_SHARE = 0.3
"""Rounding T or c takes this share of the budget, or of what they cannot predict."""
_SMOOTHING_SHARE = 1.2
"""Smoothing them may add this multiple of the budget, or of what they cannot predict."""
_PLAIN_GAIN = 0.25
"""Coupling alone seldom changes the logarithm of a port's own amplitudes by this much."""
_GAIN_ROUNDS, _GAIN_SHARE = 4, 0.4
"""The ports get gains of their own if those explain this share of what the prediction misses."""


class Predictor:
    """Fits the prediction of some `amplitudes`.

    Attributes:
        misfit: the ports' usual error in the prediction at a few frequencies, over that allowed.
        gaps: where the frequencies lie too far apart for T or c, once there is a `code`.
        hardest: the index of the frequency that is predicted worst, likewise.
    """

    def __init__(self, amplitudes: ElementAmplitudes) -> None:
        self.amplitudes, self._ports = amplitudes, amplitudes.ports
        elements, rows = amplitudes.elements, len(self._ports.frequency)
        each = max(_FEWEST_PORTS, _FITTED_VALUES // amplitudes.size) // elements.feed_count
        alike = [np.flatnonzero(elements.feed_of_port == i) for i in range(elements.feed_count)]
        self._chosen = np.concatenate([some[spread_indices(len(some), each)] for some in alike])
        self._picks = spread_indices(rows, _TRIAL_FREQUENCIES)
        self._gains = self._first_gains(alike)
        self.gaps: list[FrequencyGap] = []
        self.hardest = 0

        def cost(margin: int) -> float:
            misfits = [self._fit(row, margin).solve().misfit for row in self._picks]
            return float(np.log(_CURVE_SHARE + np.array(misfits)).sum())

        self._margin = min(_MARGINS, key=cost)
        self._refine_gains()

    def code(self) -> CoupledCode:
        """The code at all frequencies, which has no rest yet."""
        amplitudes, margin, rows = self.amplitudes, self._margin, len(self._ports.frequency)
        fits, guess, elements = [], None, amplitudes.elements
        for row in range(rows):
            report(f"fitting the coupling between the elements at frequency {row + 1} of {rows}")
            fits.append(self._fit(row, margin).solve(guess))
            guess = fits[-1].values
        values, normals = (
            np.array([fit.values for fit in fits]),
            np.array([fit.normal for fit in fits]),
        )
        misfits = np.array([fit.misfit for fit in fits])
        self.hardest = int(misfits.argmax())
        budget = _CURVE_SHARE * np.maximum(1, _CURVE_SHARE * misfits)
        split = len(amplitudes.local) * (len(amplitudes.local) + 1) // 2
        # A delay in the feeds, as of a cable, is no part of the element's resonances.
        frequency, delay = (
            self._ports.frequency,
            bulk_delay(self._ports.frequency, values[:, split:]),
        )
        turns = np.ones_like(values)
        turns[:, split:] = delay_phase(frequency, delay, frequency[0])[:, None]
        turned = turns.conj()[:, :, None] * normals * turns[:, None]
        limit = _SMOOTHING_SHARE * np.maximum(1, misfits)
        denominator = None
        if smooth := smoothed(frequency, values / turns, turned, limit):
            values, denominator = smooth[0] * turns, smooth[1]
        scattering = self._curves(
            values[:, :split], normals[:, :split, :split], budget, 0.0, denominator
        )
        # c makes up for what it can of the rounding of T.
        rounding = np.array([*map(scattering.at, self._ports.frequency)]) - values[:, :split]
        own, cross = normals[:, split:, split:], normals[:, split:, :split]
        change = (np.linalg.pinv(own, 1e-6, hermitian=True) @ cross @ rounding[..., None])[..., 0]
        feeds = self._curves(values[:, split:] - change, own, budget, delay, denominator)
        gains = np.rint(self._gains[:, None].view(float) / GAIN_STEP).astype(np.int64)
        return CoupledCode(
            elements, amplitudes.local, margin, scattering, feeds, gains, 0 * elements.of_port
        )

    def _fit(self, row: int, margin: int) -> ScatteringFit:
        ports, chosen, factors = self._ports, self._chosen, np.exp(self._gains[self._chosen])
        patterns = self.amplitudes.local.at(ports.frequency[row])
        limit = np.array([margin, ports.wavenumber[-1]])
        reactions = self.amplitudes.places.coupling.reactions(
            patterns, ports.wavenumber[row], limit
        )
        factor, amplitudes = self.amplitudes.plain(row, chosen)
        allowed = ports.allowed[row, chosen] / abs(factors)
        return ScatteringFit(
            self.amplitudes.elements, chosen, reactions, factor, amplitudes / factors, allowed
        )

    def _first_gains(self, alike: list[IntArray]) -> ComplexArray:
        """The logarithms (N,) of the ports' gains, where they plainly differ in sign or level."""
        elements, every, own = self.amplitudes.elements, np.arange(len(self._ports)), []
        for row in self._picks:
            amplitudes = self.amplitudes.plain(row, every)[1].reshape(len(elements), -1, len(every))
            own.append(amplitudes[elements.of_port, :, every] / np.median(self._ports.levels[row]))
        logarithms = np.zeros(len(every), complex)
        for some in alike:
            factors = np.linalg.svd(np.hstack(own)[some], full_matrices=False)[0][:, 0]
            factors += 1e-9 * abs(factors).max()
            usual = factors[np.argmin(abs(factors[:, None] - factors).sum(axis=1))]
            logarithms[some] = np.log(factors / usual)
        return logarithms * (abs(logarithms).max() > _PLAIN_GAIN)

    def _refine_gains(self) -> None:
        """Match each port's prediction to its field, as long as that helps much."""
        amplitudes, ports, count = self.amplitudes, self._ports, len(self._ports) * len(self._picks)
        for remaining in reversed(range(_GAIN_ROUNDS)):
            match, power, missed = np.zeros(len(ports), complex), np.full(len(ports), 1e-300), 0.0
            self._predicted = {}
            for row in self._picks:
                fit, weights = self._fit(row, self._margin), ports.allowed[row] ** -2
                self._predicted[row] = each = fit.predicted(fit.solve().values) * np.exp(
                    self._gains
                )
                radiated = amplitudes.gram(row) @ each
                match += weights * (each.conj() * (amplitudes.projected(row) - radiated)).sum(
                    axis=0
                )
                power += weights * column_products(each, radiated)
                missed += weights @ amplitudes.errors(row, each) ** 2
            self.misfit, explained = float(np.sqrt(missed / count)), abs(match) ** 2 / power
            if not remaining or explained.sum() < _GAIN_SHARE * max(missed, count / 4):
                return
            self._gains += np.log(1 + 1e-9 + match / power)

    def better_positions(self) -> RealArray:
        """The elements' positions (E, 3) at which the prediction would fit better.

        Free amplitudes can hide a small shift in the higher modes. Predicted ones cannot.
        """
        equations = PositionEquations(self.amplitudes.elements.of_port, self._ports.medium)
        for row, predicted in self._predicted.items():
            (fields, target), allowed = self.amplitudes.fields(row), self._ports.allowed[row]
            residual = target - fields.forward(fields.array_factors(predicted))
            equations.add(fields, predicted / allowed, residual / allowed[:, None, None])
        return self.amplitudes.places.positions + equations.steps()

    def _curves(
        self,
        values: ComplexArray,
        normals: ComplexArray,
        budget: RealArray,
        delay: float,
        denominator: Rational | None,
    ) -> Curves:
        """Values (F, P) to an error `budget` (F,), which is weighed by `normals` (F, P, P).

        Without a `denominator`, one is found for them, and so is their delay.
        """
        squares = np.einsum("fii->fi", normals).real / budget[:, None] ** 2
        allowed = squares.mean(axis=1) ** -0.5
        exponents = np.rint(-2 * np.log2((squares * allowed[:, None] ** 2).mean(axis=0)))
        table = values / step_sizes(exponents)
        if (row_norms(table) < allowed).all():
            return Curves(np.zeros(len(exponents), np.int64), None)
        frequency, tolerance = self._ports.frequency, self._ports.tolerance
        if denominator is not None:
            band = Band(frequency, table, allowed, (delay, denominator))
        else:
            band, gaps = checked_band(frequency, table, allowed, tolerance, budget)
            self.gaps += gaps
        code = TensorQuantiser(band, (1, table.shape[1])).code(allowed, rounds=4)[0]
        return Curves(exponents.astype(np.int64), code)
