"""How firmly the samples fix a rational function of frequency, by leaving each one out.

Errors here are in units of the error allowed at each frequency, so 1 is the whole allowance.
"""

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.model.contents import FrequencyGap
from fieldfold.numerics import aaa
from fieldfold.numerics.aaa import Rational, SampledCurves
from fieldfold.numerics.barycentric import floater_hormann_weights
from fieldfold.numerics.row_space import row_norms

TRUSTED = 0.35
"""With nodes at half of the samples a rational function can follow any common factor, noise too.
With no more than this share, a good fit is evidence."""
_MOST_WIDE_GAPS = 20
_DOUBTFUL = 5.0
"""Leaving a sample out doubles a gap, which costs far more accuracy than the gap itself does."""
_WORST = 1.0


def interpolant(curves: SampledCurves, blend: int) -> tuple[Rational, RealArray]:
    """Floater and Hormann's interpolant through every sample, and its leave-one-out errors."""
    everything, x = np.arange(len(curves.x)), curves.x
    x = (x - x[0]) / (np.ptp(x) or 1)
    doubt = np.zeros(len(x))
    for index in range(len(x) if len(x) > 1 else 0):
        rest = np.delete(everything, index)
        without = Rational(rest, floater_hormann_weights(x[rest], min(blend, len(rest) - 1)))
        doubt[index] = _error_at(curves, without, index)
    return Rational(everything, floater_hormann_weights(x, blend)), doubt


def _error_at(curves: SampledCurves, rational: Rational, index: int) -> float:
    guess = rational.basis(curves.x, curves.x[[index]])[0] @ curves.values[rational.support]
    return float(np.linalg.norm(guess - curves.values[index]) * curves.scale[index])


def leave_one_out(curves: SampledCurves, rational: Rational) -> RealArray:
    """The error at each sample if the fit is made without it."""
    support, others = rational.support, curves.others(rational.support)
    if not len(others):
        return interpolant(curves, 1)[1]
    doubt = row_norms(curves.misfit(rational, curves.fit_values(rational)))
    if len(support) <= TRUSTED * len(doubt):
        # So many samples fix the poles that one less changes only the linear part of the fit.
        return doubt / np.maximum(1 - curves.leverage(rational), 1e-14)
    # A spare node stands in for the one that is left out, so that the order stays the same.
    spare = others[np.argsort(doubt[others])[-1:]] if len(others) > 1 else others[:0]
    nodes = np.union1d(support, spare)
    factor = curves.loewner_factor(nodes, curves.others(nodes))
    for index in nodes:
        kept = nodes != index
        weights = aaa.null_vector(factor[:, kept]) * curves.scale[nodes[kept]]
        doubt[index] = _error_at(curves, Rational(nodes[kept], weights), index)
    # The other samples decided the weights, so their own misfit tests little.
    others = curves.others(nodes)
    inner = nodes[(nodes > 0) & (nodes < len(doubt) - 1)]
    if len(others) < 4 and len(inner):
        doubt[others] = np.interp(others, inner, doubt[inner])
    return doubt


def gap_doubt(curves: SampledCurves, rational: Rational, doubt: RealArray) -> RealArray:
    """From the doubt at each sample to that in each gap."""
    x, support = curves.x, rational.support
    if len(x) > 2:  # leaving an end out would test extrapolation, which is never asked for
        doubt = np.pad(doubt[1:-1], 1)
    errors, gaps = np.maximum(doubt[1:], doubt[:-1]), np.diff(x)
    # The samples beside a wide gap are easily predicted from their other side. There the test is
    # how far the middle of the gap moves without them.
    beside = np.maximum(np.append(gaps[1:], 0), np.append(0, gaps[:-1]))
    wide = np.flatnonzero(gaps > 2.5 * beside) if len(x) > 2 else np.zeros(0, int)
    for gap in wide[np.argsort(-gaps[wide])][:_MOST_WIDE_GAPS]:
        middle = x[[gap]] + gaps[gap] / 2
        whole = rational.basis(x, middle) @ curves.fit_values(rational)
        for index in {gap, gap + 1} - {0, len(x) - 1}:
            nodes, others = support[support != index], np.setdiff1d(curves.others(support), index)
            if len(nodes) and len(others):
                without = curves.rational_through(nodes, others)
            else:
                nodes = np.delete(np.arange(len(x)), index)
                without = Rational(nodes, floater_hormann_weights(x[nodes], min(3, len(nodes) - 1)))
            moved = np.linalg.norm(without.basis(x, middle) @ curves.values[nodes] - whole)
            errors[gap] = max(errors[gap], moved * curves.scale[index])
    return errors


def frequency_gaps(
    frequency: RealArray, rational: Rational | None, doubt: RealArray, tolerance: RealArray
) -> tuple[FrequencyGap, ...]:
    """The gaps, from `doubt`: the relative error in each if a sample beside it is left out."""
    if len(frequency) < 2:
        return ()
    errors = np.minimum(doubt, _WORST)
    tolerance = np.maximum(tolerance[1:], tolerance[:-1])
    limit = np.minimum(_DOUBTFUL * tolerance, np.maximum(0.2, 1.5 * tolerance))
    edges = np.flatnonzero(np.diff(errors > limit, prepend=False, append=False)).reshape(-1, 2)
    gaps = [FrequencyGap(frequency[a], frequency[b], errors[a:b].max()) for a, b in edges]

    if rational is not None:
        gaps += _narrow_resonances(frequency, rational, errors, limit)
    merged: list[FrequencyGap] = []
    for low, high, error in sorted((gap.low, gap.high, gap.error) for gap in gaps):
        if merged and low < merged[-1].high:
            last = merged.pop()
            low, high, error = last.low, max(high, last.high), max(error, last.error)
        merged.append(FrequencyGap(float(low), float(high), float(error)))
    return tuple(merged)


def _narrow_resonances(
    frequency: RealArray, rational: Rational, errors: RealArray, limits: RealArray
) -> list[FrequencyGap]:
    """The samples see such a resonance only by its tails, so their doubt grows towards its peak."""
    gaps = []
    span = np.ptp(frequency)
    for pole, width in zip(
        *aaa.near_poles((frequency - frequency[0]) / span, rational), strict=True
    ):
        centre = frequency[0] + pole.real * span
        above = int(np.clip(np.searchsorted(frequency, centre), 1, len(errors)))
        error, limit = errors[above - 1], limits[above - 1]
        peak = min(error * width / 2 / max(abs(pole.imag), 1e-12), _WORST)
        if error <= limit and peak > 0.6 * limit:
            reach = span * width * error / limit
            low, high = np.clip([centre - reach, centre + reach], *frequency[above - 1 : above + 1])
            gaps.append(FrequencyGap(low, high, peak))
    return gaps
