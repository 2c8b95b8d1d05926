"""The part of a coupled code that predicts the amplitudes: T, c and the ports' gains."""

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray, spread_indices
from fieldfold.compression.arrays.balancing import checked_gaps
from fieldfold.compression.arrays.element_amplitudes import ElementAmplitudes, column_products
from fieldfold.compression.arrays.scattering_fit import ScatteringFit
from fieldfold.compression.band import Band
from fieldfold.compression.quantiser import TensorQuantiser
from fieldfold.model.arrays.coupled_code import GAIN_STEP, CoupledCode, Curves
from fieldfold.model.contents import FrequencyGap
from fieldfold.model.frequency_factors import step_sizes
from fieldfold.numerics.row_space import row_norms
from fieldfold.progress import report

_MARGINS = (3, 7)
"""The cuts of the reactions that are tried. Too few degrees miss coupling, and too many diverge."""
_TRIAL_FREQUENCIES = 3
_FITTED_VALUES, _FEWEST_PORTS = 3000, 8
"""T and c are fitted to about so many amplitudes, which fix them well, or else to so few ports."""
_CURVE_SHARE = 0.3
"""Rounding T, and rounding c, each take this share of the budget, or of what they cannot predict."""
_PLAIN_GAIN = 0.25
"""Coupling alone seldom changes the logarithm of a port's own amplitudes by this much."""
_GAIN_SHARE = 0.4
"""The ports get gains of their own if those explain this share of what the prediction misses."""


class Predictor:
    """Fits the prediction of some `amplitudes`.

    Attributes:
        code: the code, which has no rest yet.
        gaps: where the frequencies lie too far apart for T or c.
        hardest: the index of the frequency that is predicted worst.
    """

    def __init__(self, amplitudes: ElementAmplitudes) -> None:
        report("fitting the coupling between the elements")
        self._amplitudes, self._ports = amplitudes, amplitudes.ports
        elements, rows = amplitudes.elements, len(self._ports.frequency)
        each = max(_FEWEST_PORTS, _FITTED_VALUES // amplitudes.size) // elements.feed_count
        alike = [np.flatnonzero(elements.feed_of_port == i) for i in range(elements.feed_count)]
        self._chosen = np.concatenate([some[spread_indices(len(some), each)] for some in alike])
        self._picks = spread_indices(rows, _TRIAL_FREQUENCIES)
        self._gains = self._first_gains(alike)
        self.gaps: list[FrequencyGap] = []

        def cost(margin: int) -> float:
            misfits = [self._fit(row, margin).solve().misfit for row in self._picks]
            return float(np.log(_CURVE_SHARE + np.array(misfits)).sum())

        margin = min(_MARGINS, key=cost)
        self._refine_gains(margin)
        fits, guess = [], None
        for row in range(rows):
            fits.append(self._fit(row, margin).solve(guess))
            guess = fits[-1].values
        values, normals = np.array([fit.values for fit in fits]), np.array([fit.normal for fit in fits])
        misfits = np.array([fit.misfit for fit in fits])
        print("margin", margin, np.round(misfits[::5],2), abs(self._gains).max())
        self.hardest = int(misfits.argmax())
        budget = _CURVE_SHARE * np.maximum(1, _CURVE_SHARE * misfits)
        split = len(amplitudes.local) * (len(amplitudes.local) + 1) // 2
        scattering = self._curves(values[:, :split], normals[:, :split, :split], budget)
        # c makes up for what it can of the rounding of T.
        rounding = np.array([*map(scattering.at, self._ports.frequency)]) - values[:, :split]
        own, cross = normals[:, split:, split:], normals[:, split:, :split]
        change = (np.linalg.pinv(own, 1e-6, hermitian=True) @ cross @ rounding[..., None])[..., 0]
        feeds = self._curves(values[:, split:] - change, own, budget)
        gains = np.rint(self._gains[:, None].view(float) / GAIN_STEP).astype(np.int64)
        self.code = CoupledCode(
            elements, amplitudes.local, margin, scattering, feeds, gains, 0 * elements.of_port
        )

    def _fit(self, row: int, margin: int) -> ScatteringFit:
        ports, chosen, factors = self._ports, self._chosen, np.exp(self._gains[self._chosen])
        patterns = self._amplitudes.local.at(ports.frequency[row])
        limit = np.array([margin, ports.wavenumber[-1]])
        reactions = self._amplitudes.places.coupling.reactions(patterns, ports.wavenumber[row], limit)
        factor, amplitudes = self._amplitudes.plain(row, chosen)
        allowed = ports.allowed[row, chosen] / abs(factors)
        return ScatteringFit(
            self._amplitudes.elements, chosen, reactions, factor, amplitudes / factors, allowed
        )

    def _first_gains(self, alike: list[IntArray]) -> ComplexArray:
        """The logarithms (N,) of the ports' gains, where they plainly differ in sign or level."""
        elements, every, own = self._amplitudes.elements, np.arange(len(self._ports)), []
        for row in self._picks:
            amplitudes = self._amplitudes.plain(row, every)[1].reshape(len(elements), -1, len(every))
            own.append(amplitudes[elements.of_port, :, every] / np.median(self._ports.levels[row]))
        logarithms = np.zeros(len(every), complex)
        for some in alike:
            factors = np.linalg.svd(np.hstack(own)[some], full_matrices=False)[0][:, 0]
            factors += 1e-9 * abs(factors).max()
            usual = factors[np.argmin(abs(factors[:, None] - factors).sum(axis=1))]
            logarithms[some] = np.log(factors / usual)
        return logarithms * (abs(logarithms).max() > _PLAIN_GAIN)

    def _refine_gains(self, margin: int) -> None:
        """Match each port's prediction to its field, as long as that helps much."""
        amplitudes, ports = self._amplitudes, self._ports
        for _ in range(4):
            match, power, missed = np.zeros(len(ports), complex), np.zeros(len(ports)), 0.0
            for row in self._picks:
                fit = self._fit(row, margin)
                predicted = fit.predicted(fit.solve().values) * np.exp(self._gains)
                radiated, weights = amplitudes.gram(row) @ predicted, ports.allowed[row] ** -2
                match += weights * (predicted.conj() * (amplitudes.projected(row) - radiated)).sum(axis=0)
                power += weights * column_products(predicted, radiated)
                missed += weights @ amplitudes.rest(row, predicted, np.ones(amplitudes.size))[2] ** 2
            explained = (abs(match) ** 2 / (power + 1e-300)).sum()
            if explained < _GAIN_SHARE * max(missed, len(ports) * len(self._picks) / 4):
                return
            self._gains += np.log(1 + 1e-9 + match / (power + 1e-300))

    def _curves(self, values: ComplexArray, normals: ComplexArray, budget: RealArray) -> Curves:
        """Values (F, P) to an error `budget` (F,), which is weighed by `normals` (F, P, P)."""
        squares = np.einsum("fii->fi", normals).real / budget[:, None] ** 2
        allowed = squares.mean(axis=1) ** -0.5
        exponents = np.rint(-2 * np.log2((squares * allowed[:, None] ** 2).mean(axis=0)))
        table = values / step_sizes(exponents)
        if (row_norms(table) < allowed).all():
            return Curves(np.zeros(len(exponents), np.int64), None)
        band = Band(self._ports.frequency, table, allowed)
        self.gaps += checked_gaps(band, budget * self._ports.tolerance, self._ports.tolerance)
        code = TensorQuantiser(band, (1, table.shape[1])).code(allowed, rounds=4)[0]
        return Curves(exponents.astype(np.int64), code)
