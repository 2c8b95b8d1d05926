"""Choosing the rational function of frequency.

Errors here are in units of the error allowed at each frequency, so 1 is the whole allowance.
"""

from dataclasses import dataclass, replace

import numpy as np

from fieldfold.arrays import ComplexArray, IntArray, RealArray
from fieldfold.compression.leave_one_out import TRUSTED, gap_doubt, interpolant, leave_one_out
from fieldfold.model.frequency_factors import decode_weights, encode_weights
from fieldfold.numerics import aaa
from fieldfold.numerics.aaa import Rational, SampledCurves
from fieldfold.numerics.row_space import row_norms

_MOST_NODES = 250
_CLOSE = 0.02
"""The fit goes on to this error while that helps: a resonance between two samples shows in them
far more weakly than at its peak."""
_FEW_SAMPLES = 48
_BLENDS = (0, 1, 2, 3, 5, 8)


@dataclass(frozen=True, eq=False)
class FrequencyFit:
    """A denominator as the file will hold it.

    Attributes:
        doubt: (F - 1,) for each gap, the error when a sample beside it is left out of the fit.
    """

    rational: Rational
    weight_bits: int
    weight_changes: IntArray
    doubt: RealArray

    @property
    def cost(self) -> tuple[float, int]:
        """To choose between fits: first the doubt, if there is any to speak of, then the nodes."""
        return max(float(self.doubt.sum() / max(1, len(self.doubt))), 0.1), len(
            self.rational.support
        )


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


def adopted(curves: SampledCurves, rational: Rational) -> FrequencyFit:
    """A denominator that was found and checked elsewhere."""
    fit = _quantised(curves, rational, np.zeros(len(curves.x)), 0.1)
    return replace(fit, doubt=0 * fit.doubt)


def fit_frequency(curves: SampledCurves, step: float) -> FrequencyFit:
    """Fit `curves`, whose scaled values will be quantised by `step`."""
    count, rank = curves.values.shape
    if count <= 3:
        return _quantised(curves, *interpolant(curves, count - 1), 0.1)
    target = float(np.clip(0.25 * step * np.sqrt(2 * rank), _CLOSE, 0.25))
    enough, closest, cheapest = _greedy(curves, step, target)
    choice = closest, leave_one_out(curves, closest)
    if enough is not None:
        if enough is not closest:
            # Noise can be fitted more closely too, but only a real feature can be predicted better.
            plain = enough, leave_one_out(curves, enough)
            choice = choice if _score(choice) < 0.5 * _score(plain) else plain
        if len(choice[0].support) <= TRUSTED * count or choice[1][1:-1].max() < 1:
            return _quantised(curves, *choice, target)
    choices = [(cheapest, leave_one_out(curves, cheapest)), choice]
    if count <= _FEW_SAMPLES:
        choices += [interpolant(curves, blend) for blend in _BLENDS if blend < count - 1]
    return _quantised(curves, *min(choices, key=_score), target)


def _score(choice: tuple[Rational, RealArray]) -> float:
    return float(choice[1][1:-1].mean())


def _greedy(
    curves: SampledCurves, step: float, target: float
) -> tuple[Rational | None, Rational, Rational]:
    """Of AAA's rationals: the first within `target`, the closest, and that of the fewest bits."""
    signal = float(np.median(row_norms(curves.values) * curves.scale))
    power = np.mean(abs(curves.values * curves.scale[:, None] / step) ** 2, axis=0)
    node_bits = 2 * np.log2(2 + signal) + np.log2(1 + 4 * power).sum()
    tried: list[tuple[Rational, float, float]] = []
    best = cheapest = 0
    # Beyond this there are nearly as many parameters as values.
    overdetermined = 0.8 * curves.values.size / (len(power) + 1)
    for rational, misfit in aaa.greedy_rationals(curves, min(len(curves.x) - 1, _MOST_NODES)):
        nodes, error = len(rational.support), float(row_norms(misfit).max())
        was_met = bool(tried) and tried[best][1] <= target
        if was_met and (nodes > overdetermined or len(tried) > best + 3):
            break
        tried.append(
            (rational, error, nodes * node_bits + np.log2(1 + 8 * abs(misfit / step) ** 2).sum())
        )
        if not was_met or error < 0.6 * tried[best][1]:
            best = len(tried) - 1
        if tried[-1][2] < tried[cheapest][2]:
            cheapest = len(tried) - 1
        # Until the error first falls, more nodes may yet help; after that, only noise is left.
        is_futile = (
            target < error < 0.2 * signal and nodes > 1.5 * len(tried[cheapest][0].support) + 8
        )
        if error <= _CLOSE or is_futile:
            break
    first = next((index for index, item in enumerate(tried) if item[1] <= target), None)
    if first is None and len(curves.x) > _FEW_SAMPLES:
        best = cheapest
    cleaned = {
        index: aaa.without_spurious_poles(curves, *tried[index][:2])
        for index in {first or 0, best, cheapest}
    }
    return None if first is None else cleaned[first], cleaned[best], cleaned[cheapest]


def probe_points(curves: SampledCurves, rational: Rational) -> tuple[RealArray, int]:
    """The samples, the peaks of resonances narrower than their gap, and the middle of every gap.

    Also how many of them the quantiser must watch. Among many samples, the middles need not be.
    """
    peaks = aaa.near_poles(curves.x, rational)[0].real
    probes = np.concatenate([curves.x, peaks, (curves.x[1:] + curves.x[:-1]) / 2])
    is_sparse = len(rational.support) > TRUSTED * len(curves.x) and len(curves.x) <= 200
    return probes, len(probes) if is_sparse else len(curves.x) + len(peaks)


def _quantised(
    curves: SampledCurves, rational: Rational, doubt: RealArray, target: float
) -> FrequencyFit:
    """Round the weights as coarsely as leaves the function unchanged within `target`."""
    probes = probe_points(curves, rational)[0]
    exact = rational.basis(curves.x, probes) @ curves.fit_values(rational)
    sizes = row_norms(curves.values)
    # At the peak of a resonance the field is stronger, and so may its error be.
    scale = np.interp(probes, curves.x, sizes * curves.scale) / np.maximum(
        row_norms(exact), np.interp(probes, curves.x, sizes) + 1e-300
    )
    first = int(np.clip(np.log2(1 + (sizes * curves.scale).max()) - 3, 1, 39))
    for bits in range(first, 41):
        changes = encode_weights(rational.weights, bits)
        rounded = replace(rational, weights=decode_weights(changes, bits))
        values = rounded.basis(curves.x, probes) @ curves.fit_values(rounded)
        if (row_norms(values - exact) * scale).max() <= target / 3:
            break
    return FrequencyFit(rounded, bits, changes, gap_doubt(curves, rational, doubt))
