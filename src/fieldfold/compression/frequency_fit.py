"""Choosing the rational function of frequency.

The candidates come from the AAA algorithm (Nakatsukasa, Sete and Trefethen, 2018), without their
Froissart doublets. Few samples are also tried with the interpolants of Floater and Hormann (2007).
Leave-one-out cross-validation chooses among them.

Errors here are in units of the error allowed at each frequency, so 1 is the whole budget.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.compression.leave_one_out import (
    MAX_NODE_SHARE,
    gap_errors,
    interpolant,
    leave_one_out,
)
from fieldfold.model.frequency_factors import decode_weights, encode_weights
from fieldfold.numerics import aaa
from fieldfold.numerics.aaa import Rational, SampledCurves
from fieldfold.numerics.row_space import row_norms

_MAX_NODES = 250
"""AAA takes an SVD for each node that it adds, so this bounds its time."""
_FINEST_ERROR = 0.02
"""The fit goes on to this error while that helps: a resonance between two samples shows in them
far more weakly than at its peak."""
_FIT_SHARE = 0.25
"""The fit aims at this share of the quantiser's error, or of the budget, so that it adds little."""
_NEGLIGIBLE = 0.1
"""An error this small takes 1% of the budget's power, so it does not decide between fits."""
_FEW_SAMPLES, _BLENDING_DEGREES = 48, (0, 1, 2, 3, 5, 8)
"""So few samples may not fix the poles, so such Floater-Hormann interpolants compete."""
_CLEAR_GAIN = 0.5
"""A fit with more nodes than the target needs must cut the leave-one-out error to this share."""
_PROGRESS, _PATIENCE = 0.6, 3
"""Once the target is met, nodes are added while the error falls to this share within so many."""
_MAX_PARAMETER_SHARE = 0.8
"""With more parameters than this for each value, a smaller misfit does not show a better fit."""
_MAX_PROBED_SAMPLES = 200
"""With more samples the middles of the gaps are not probed, as that doubles the coding time."""
_FEWEST_FOR_AAA = 4
"""Fewer samples are joined by their polynomial."""
_MAX_WEIGHT_BITS = 40
"""The most that a `.fold` file can hold."""


@dataclass(frozen=True, eq=False)
class FrequencyFit:
    """A denominator as the file will hold it.

    Attributes:
        gap_errors: (F - 1,) for each gap, the error when a sample beside it is left out of the fit.
    """

    rational: Rational
    weight_bits: int
    weight_changes: IntArray
    gap_errors: RealArray


def bulk_delay(frequency: RealArray, values: ComplexArray) -> float:
    """The delay in seconds that best explains how the rows of `values` turn with frequency."""
    if len(frequency) < 2:
        return 0.0
    unit = values / np.maximum(row_norms(values)[:, None], 1e-300)
    overlap, steps = (unit[1:] * unit[:-1].conj()).sum(axis=1), np.diff(frequency)
    # The short steps cannot have wrapped round as often, so they give the first guess.
    short = steps <= 1.01 * np.median(steps)
    slope = np.angle(overlap[short].sum()) / steps[short].mean()
    weight = abs(overlap) ** 2 + 1e-12
    slope += weight @ np.angle(overlap * np.exp(-1j * slope * steps)) / (weight @ steps)
    return float(-slope / (2 * np.pi))


def adopt_denominator(curves: SampledCurves, rational: Rational) -> FrequencyFit:
    """A denominator that was found and checked elsewhere."""
    return _round_weights(curves, rational, np.zeros(len(curves.x) - 1), _NEGLIGIBLE)


def fit_frequency(rivals: Sequence[SampledCurves], step: float) -> tuple[int, FrequencyFit]:
    """Which of the `rivals` fits best, and its fit. The scaled values will be quantised by `step`.

    The leave-one-out error decides, and then the number of nodes.
    """
    count, rank = rivals[0].values.shape
    target = float(np.clip(_FIT_SHARE * step * np.sqrt(2 * rank), _FINEST_ERROR, _FIT_SHARE))
    found = []
    for index, curves in enumerate(rivals):
        rational, errors = _best_rational(curves, step, target)
        errors = gap_errors(curves, rational, errors)
        mean = max(float(errors.sum() / max(1, len(errors))), _NEGLIGIBLE)
        found.append((mean, len(rational.support), index, rational, errors))
    *_, index, rational, errors = min(found)
    target = target if count >= _FEWEST_FOR_AAA else _NEGLIGIBLE
    return index, _round_weights(rivals[index], rational, errors, target)


def _best_rational(curves: SampledCurves, step: float, target: float) -> tuple[Rational, RealArray]:
    """A rational function for `curves`, with its leave-one-out errors."""
    count = len(curves.x)
    if count < _FEWEST_FOR_AAA:
        return interpolant(curves, count - 1)
    sufficient, closest, cheapest = _aaa_candidates(curves, step, target)
    choice = closest, leave_one_out(curves, closest)
    if sufficient is not None:
        if sufficient is not closest:
            # Noise can be fitted more closely too, but only a real feature can be predicted better.
            plain = sufficient, leave_one_out(curves, sufficient)
            if not _mean_inner_error(choice) < _CLEAR_GAIN * _mean_inner_error(plain):
                choice = plain
        if len(choice[0].support) <= MAX_NODE_SHARE * count or choice[1][1:-1].max() < 1:
            return choice
    rational = cheapest()
    choices = [(rational, leave_one_out(curves, rational)), choice]
    if count <= _FEW_SAMPLES:
        choices += [interpolant(curves, blend) for blend in _BLENDING_DEGREES if blend < count - 1]
    return min(choices, key=_mean_inner_error)


def _mean_inner_error(choice: tuple[Rational, RealArray]) -> float:
    return float(choice[1][1:-1].mean())


def _aaa_candidates(
    curves: SampledCurves, step: float, target: float
) -> tuple[Rational | None, Rational, Callable[[], Rational]]:
    """Of AAA's rationals: the first within `target`, the closest, and that of the fewest bits.

    The last is seldom needed, so its spurious poles are removed only when it is called for.
    """
    signal = float(np.median(row_norms(curves.values) * curves.scale))
    power = np.mean(abs(curves.values * curves.scale[:, None] / step) ** 2, axis=0)
    # A rough count of the bits of a weight and of its values, which serves only to rank the fits.
    node_bits = 2 * np.log2(2 + signal) + np.log2(1 + 4 * power).sum()
    tried: list[tuple[Rational, float, float]] = []
    best = cheapest = 0
    max_nodes = _MAX_PARAMETER_SHARE * curves.values.size / (len(power) + 1)
    for rational, misfit in aaa.greedy_rationals(curves, min(len(curves.x) - 1, _MAX_NODES)):
        nodes, error = len(rational.support), float(row_norms(misfit).max())
        was_met = bool(tried) and tried[best][1] <= target
        if was_met and (nodes > max_nodes or len(tried) > best + _PATIENCE):
            break
        bits = nodes * node_bits + np.log2(1 + 8 * abs(misfit / step) ** 2).sum()
        tried.append((rational, error, bits))
        if not was_met or error < _PROGRESS * tried[best][1]:
            best = len(tried) - 1
        if bits < tried[cheapest][2]:
            cheapest = len(tried) - 1
        # Once the fit holds most of the signal, and is well past its cheapest, only noise is left.
        is_past_cheapest = nodes > 1.5 * len(tried[cheapest][0].support) + 8
        if error <= _FINEST_ERROR or (is_past_cheapest and target < error < 0.2 * signal):
            break
    first = next((index for index, item in enumerate(tried) if item[1] <= target), None)
    if first is None and len(curves.x) > _FEW_SAMPLES:
        best = cheapest

    @cache
    def cleaned(index: int) -> Rational:
        return aaa.without_spurious_poles(curves, *tried[index][:2])

    return None if first is None else cleaned(first), cleaned(best), partial(cleaned, cheapest)


def probe_points(curves: SampledCurves, rational: Rational) -> tuple[RealArray, int]:
    """The samples, the peaks of resonances narrower than their gap, and the middle of every gap.

    Also gives how many of them the quantiser must bound. Among many samples it skips the middles.
    """
    peaks = aaa.near_poles(curves.x, rational)[0].real
    probes = np.concatenate([curves.x, peaks, (curves.x[1:] + curves.x[:-1]) / 2])
    is_sparse = (
        len(rational.support) > MAX_NODE_SHARE * len(curves.x)
        and len(curves.x) <= _MAX_PROBED_SAMPLES
    )
    return probes, len(probes) if is_sparse else len(curves.x) + len(peaks)


def _round_weights(
    curves: SampledCurves, rational: Rational, errors: RealArray, target: float
) -> FrequencyFit:
    """Round the weights as coarsely as leaves the function unchanged within `target`.

    `errors` are its `gap_errors`.
    """
    probes = probe_points(curves, rational)[0]
    exact = rational.basis(curves.x, probes) @ curves.fit_values(rational)
    sizes = row_norms(curves.values)
    # At the peak of a resonance the field is stronger, and so may its error be.
    scale = np.interp(probes, curves.x, sizes * curves.scale) / np.maximum(
        row_norms(exact), np.interp(probes, curves.x, sizes) + 1e-300
    )
    first = int(np.clip(np.log2(1 + (sizes * curves.scale).max()) - 3, 1, _MAX_WEIGHT_BITS - 1))
    for bits in range(first, _MAX_WEIGHT_BITS + 1):
        changes = encode_weights(rational.weights, bits)
        rounded = replace(rational, weights=decode_weights(changes, bits))
        values = rounded.basis(curves.x, probes) @ curves.fit_values(rounded)
        if (row_norms(values - exact) * scale).max() <= target / 3:
            break
    return FrequencyFit(rounded, bits, changes, errors)
