"""From a `Band` to the integers of a code, within an error at each frequency.

The rows are weighted by their error budgets and factored by an SVD. One step quantises every mode
pattern, and the steps of the frequency factors are set so that each stored number adds the same
error. The weights then shift towards the worst frequencies, and the step is bisected.
All errors are found from small Gram matrices, so a trial costs no transform.
"""

import math
from dataclasses import dataclass

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.compression.band import Band
from fieldfold.model.frequency_factors import FrequencyFactors, as_complex, step_sizes
from fieldfold.model.low_rank import LowRankCode
from fieldfold.model.mode_basis import ModeBasis
from fieldfold.model.range_coder import LARGEST
from fieldfold.model.tensor_code import TensorCode
from fieldfold.numerics.compiled import lean_kernel
from fieldfold.numerics.row_space import row_norms
from fieldfold.waves.modes import Modes

_FACTOR_STEP = 0.75
"""The frequency factors are rounded without a dead zone, and so do best with a finer step."""
_NEAREST, _DEAD_ZONE = 0.5, 0.3
"""What is added before truncation. Corrections are mostly small, so a dead zone saves bits."""
_DAMPING, _WEIGHT_RANGE = 0.8, (0.3, 10)
"""Each round moves the weights only part of the way and within limits, so that they settle."""
_TIGHT, _AIM, _STEP_RESOLUTION = 0.995, 0.997, 1.004
"""The search aims just below the budget, and ends when a coarser step could gain under 0.5%."""
_USUAL_TRIALS, _MAX_TRIALS = 10, 60
"""The search for the step ends after so many trials: if one has met the budget, and if none has."""


@dataclass(frozen=True, eq=False)
class _Patterns:
    """Quantised mode patterns: those of unit norm are mixing @ basis + noise.

    Attributes:
        cross, gram: basis @ noise^H and noise @ noise^H.
        projector: takes a row's coordinates to its least-squares factors.
    """

    integers: IntArray
    mixing: ComplexArray
    cross: ComplexArray
    gram: ComplexArray
    projector: ComplexArray

    def errors(self, coordinates: ComplexArray, factors: ComplexArray) -> RealArray:
        """The norm of each row of coordinates @ basis - factors @ patterns."""
        inside = coordinates - factors @ self.mixing
        outside = ((factors @ self.gram - 2 * inside @ self.cross) * factors.conj()).real
        return np.sqrt(np.maximum(row_norms(inside) ** 2 + outside.sum(axis=1), 0))


class TensorQuantiser:
    """Codes one band, again and again as its error budgets are adjusted.

    Each of the band's rows is a table of the given `shape`. `basis` is the band's own, or a unitary
    transform of it in which the patterns are to be stored.
    """

    def __init__(
        self, band: Band, shape: tuple[int, int], basis: ComplexArray | None = None
    ) -> None:
        self._band, self._shape, self._step = band, shape, band.step
        self._basis = band.basis if basis is None else basis
        self._reweighting = np.ones(len(band.coordinates))

    def code(self, allowed: RealArray, *, rounds: int) -> tuple[TensorCode, RealArray]:
        """The coarsest code found within `allowed` after `rounds` of reweighting; its errors."""
        band = self._band
        budget = band.rounding_budget(allowed)
        for _ in range(rounds):
            weights = self._reweighting / budget
            shares = self._trial(band.principal(weights), weights, band.influence(weights))[1]
            shares = shares / budget + 1e-3
            mean = float(np.sqrt(np.average(shares**2, weights=self._reweighting**2)))
            self._reweighting = np.clip(
                self._reweighting * (shares / mean) ** _DAMPING, *_WEIGHT_RANGE
            )
            self._reweighting /= np.sqrt(np.mean(self._reweighting**2))
            self._step *= _step_change(mean)
        weights = self._reweighting / budget
        mixing, influence = band.principal(weights), band.influence(weights)
        found, fine, coarse = None, 0.0, np.inf
        for attempt in range(_MAX_TRIALS):
            code, errors = self._trial(mixing, weights, influence)
            worst = float((errors / budget).max())
            if worst <= 1:
                found, fine = (code, errors), self._step
            else:
                coarse = self._step
            is_tight = _TIGHT < worst <= 1
            if found and (is_tight or coarse < _STEP_RESOLUTION * fine or attempt >= _USUAL_TRIALS):
                break
            self._step *= _step_change(worst / _AIM) ** min(1 + attempt / 4, 3)
            if not fine < self._step < coarse:
                self._step = float(np.sqrt(fine * coarse))
        code, errors = found or (code, errors)
        self._step = fine or self._step
        return code, np.hypot(errors[: len(allowed)], band.leftover)

    def _patterns(self, mixing: ComplexArray) -> _Patterns:
        singular = row_norms(mixing)
        self._step = float(np.clip(self._step, 4 * singular[0] / LARGEST, singular[0] / 2))
        mixing = mixing[singular >= 2 * self._step] / self._step
        noise = mixing @ self._basis
        integers: IntArray = np.empty((len(noise), *self._shape, 2), np.int64)
        sizes = _round(noise.view(float).reshape(integers.shape), integers)
        # A pattern must take away more error than its frequency factor's bits are worth.
        useful = sizes**2 > len(self._band.node_values) / 2
        useful[0] = True
        if not useful.all():
            mixing, noise = mixing[useful], noise[useful]
            integers, sizes = integers[useful], sizes[useful]
        mixing = mixing / sizes[:, None]
        adjoint = noise.conj().T
        cross, gram = self._basis @ adjoint / sizes, noise @ adjoint / np.outer(sizes, sizes)
        overlap = mixing.conj().T + cross
        total = mixing @ overlap + (mixing @ cross).conj().T + gram
        projector = np.linalg.solve(total.T + 1e-13 * np.eye(len(total)), overlap.T).T
        return _Patterns(integers, mixing, cross, gram, projector.astype(complex))

    def _trial(
        self, mixing: ComplexArray, weights: RealArray, influence: RealArray
    ) -> tuple[TensorCode, RealArray]:
        band, patterns = self._band, self._patterns(mixing)
        count, steps = len(band.frequency), _FACTOR_STEP * self._step / influence
        exponents, values = _quantise(band.node_values @ patterns.projector, steps, _NEAREST)
        factors = band.cardinal[: len(weights)] @ _dequantise(exponents, values)
        rest = band.misfit @ patterns.projector
        rest_exponents, corrections = _quantise(rest, self._step / weights[:count], _DEAD_ZONE)
        # The table of corrections costs bits at every frequency. A few small ones do not repay it.
        shares = row_norms(rest) * (weights / self._reweighting)[:count]
        if np.square(corrections, dtype=float).sum() < 20 + count / 4 and shares.max() < 0.7:
            rest_exponents, corrections = rest_exponents[:0], corrections[:0]
        else:
            factors += band.with_probes(_dequantise(rest_exponents, corrections))
        stored = FrequencyFactors(
            band.frequency, band.delay, band.fit.rational.support, band.fit.weight_bits,
            band.fit.weight_changes, exponents, values, rest_exponents, corrections,
        )  # fmt: skip
        code = TensorCode(patterns.integers, stored)
        return code, patterns.errors(band.coordinates, factors)


class Quantiser:
    """A `TensorQuantiser` for spherical waves, which chooses the basis of the modes."""

    def __init__(self, band: Band, modes: Modes, allowed: RealArray) -> None:
        # The four strongest patterns stand for all in the choice of the basis with the fewest bits.
        leading = band.principal(1 / band.rounding_budget(allowed))[:4] @ band.basis / band.step
        self._modes = modes
        self._mode_basis = cheapest_mode_basis(leading.reshape(-1, 2, modes.count), modes)
        shaped = band.basis.reshape(len(band.basis), 2, -1)
        basis = self._mode_basis.apply(shaped, modes).reshape(len(shaped), -1)
        self._quantiser = TensorQuantiser(band, (2, modes.count), basis)

    def code(self, allowed: RealArray, *, rounds: int) -> tuple[LowRankCode, RealArray]:
        """The coarsest code found within `allowed` after `rounds` of reweighting; its errors."""
        code, errors = self._quantiser.code(allowed, rounds=rounds)
        return LowRankCode(self._modes, self._mode_basis, code.patterns, code.factors), errors


def cheapest_mode_basis(coefficients: ComplexArray, modes: Modes) -> ModeBasis:
    """The basis in which coefficients (..., 2, modes), in units of the step, take fewest bits."""
    return min(
        map(ModeBasis, range(4)),
        key=lambda basis: np.log1p(4 * abs(basis.apply(coefficients, modes)) ** 2).sum(),
    )


def _step_change(error: float) -> float:
    """The factor on the step that should bring `error` to 1, limited to keep the search stable.

    The error grows a little more slowly than the step, since values that round to zero stay zero.
    """
    return float(np.clip(max(error, 1e-9) ** -1.1, 0.25, 2))


def _quantise(values: ComplexArray, steps: RealArray, rounding: float) -> tuple[IntArray, IntArray]:
    """Each row's exponent of its step, and its real and imaginary parts in such steps."""
    steps = np.maximum(steps, 2 * abs(values).max(axis=1) / LARGEST)
    exponents = np.rint(4 * np.log2(steps)).astype(np.int64)
    scaled = np.ascontiguousarray(values / step_sizes(exponents)[:, None]).view(float)
    return exponents, np.trunc(scaled + np.copysign(rounding, scaled)).astype(np.int64)


def _dequantise(exponents: IntArray, integers: IntArray) -> ComplexArray:
    return as_complex(integers) * step_sizes(exponents)[:, None]


def _round(values: RealArray, integers: IntArray) -> RealArray:
    """Round patterns (R, rows, modes, 2), leave the errors in `values`, and give their norms.

    Among small neighbours a value costs many bits, so it must be larger to be rounded up. The dead
    zone thus widens as the `mean` of five neighbouring modes falls, until values below 0.95 vanish.
    """
    rank, rows, count, _ = values.shape
    powers = np.empty(rank * rows)
    shape = len(powers), 2 * count
    _round_rows(values.reshape(shape), integers.reshape(shape), np.zeros(count + 4), powers)
    powers = powers.reshape(rank, rows).sum(axis=1)
    integers[powers == 0, 0, 0, 0] = 1
    values[powers == 0, 0, 0, 0] += 1
    return np.sqrt(np.maximum(powers, 1))


@lean_kernel
def _round_rows(
    values: RealArray, integers: IntArray, nearby: RealArray, powers: RealArray
) -> None:
    count = len(nearby) - 4
    for row in range(len(values)):
        for i in range(count):
            nearby[i + 2] = abs(values[row, 2 * i]) + abs(values[row, 2 * i + 1])
        total = 0.0
        for i in range(count):
            mean = (nearby[i] + nearby[i + 1] + nearby[i + 2] + nearby[i + 3] + nearby[i + 4]) / 10
            rounding = 0.5 - min(0.06 / (mean + 0.13), 0.45)
            for part in range(2):
                value = values[row, 2 * i + part]
                whole = np.trunc(value + math.copysign(rounding, value))
                integers[row, 2 * i + part], values[row, 2 * i + part] = int(whole), whole - value
                total += whole * whole
        powers[row] = total
