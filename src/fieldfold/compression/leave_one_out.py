"""Leave-one-out cross-validation of a rational function of frequency, and the gaps that it shows.

A gap is a part of the band where the samples lie too far apart to fix the field between them.
Errors are scaled by `SampledCurves.scale`, except that `frequency_gaps` takes relative ones.
"""

import numpy as np

from fieldfold.arrays import RealArray
from fieldfold.model.contents import FrequencyGap, merged_gaps
from fieldfold.numerics import aaa
from fieldfold.numerics.aaa import Rational, SampledCurves
from fieldfold.numerics.barycentric import floater_hormann_weights
from fieldfold.numerics.row_space import row_norms

MAX_NODE_SHARE = 0.35
"""With nodes at half of the samples a rational function can follow any common factor, noise too.
With no more than this share, a good fit is evidence."""
_WIDE_GAP_RATIO, _MAX_WIDE_GAPS = 2.5, 20
"""A gap this much wider than its neighbours is tested by two more fits; so many are, at most."""
_GAP_TOLERANCE_RATIO = 5.0
"""Leaving a sample out doubles a gap, which costs far more accuracy than the gap itself does."""
_ALWAYS_A_GAP, _NEVER_A_GAP_RATIO = 0.2, 1.5
"""An error above -14 dB marks a gap at any tolerance, unless it is about the tolerance itself."""
_RESONANCE_LIMIT_SHARE = 0.6
"""The error at a narrow peak is only inferred from its tails, so it is held to a lower limit."""
_MAX_ERROR = 1.0
"""No larger error is reported, since a field of zero would have this one."""


def interpolant(curves: SampledCurves, blend: int) -> tuple[Rational, RealArray]:
    """The Floater-Hormann interpolant through every sample, and its leave-one-out errors."""
    everything, x = np.arange(len(curves.x)), curves.x
    x = (x - x[0]) / (np.ptp(x) or 1)
    errors = np.zeros(len(x))
    for index in range(len(x) if len(x) > 1 else 0):
        rest = np.delete(everything, index)
        without = Rational(rest, floater_hormann_weights(x[rest], min(blend, len(rest) - 1)))
        errors[index] = _error_at(curves, without, index)
    return Rational(everything, floater_hormann_weights(x, blend)), errors


def _error_at(curves: SampledCurves, rational: Rational, index: int) -> float:
    guess = rational.basis(curves.x, curves.x[[index]])[0] @ curves.values[rational.support]
    return float(np.linalg.norm(guess - curves.values[index]) * curves.scale[index])


def leave_one_out(curves: SampledCurves, rational: Rational) -> RealArray:
    """The error at each sample if the fit is made without it."""
    support, others = rational.support, curves.others(rational.support)
    if not len(others):
        return interpolant(curves, 1)[1]
    errors = row_norms(curves.misfits(rational)[0])
    if len(support) <= MAX_NODE_SHARE * len(errors):
        # So many samples fix the poles that one less changes only the linear part of the fit.
        return errors / np.maximum(1 - curves.leverage(rational), 1e-14)
    # A spare node stands in for the one that is left out, so that the order stays the same.
    spare = others[np.argsort(errors[others])[-1:]] if len(others) > 1 else others[:0]
    nodes = np.union1d(support, spare)
    factor = curves.loewner_factor(nodes, curves.others(nodes))
    for index in nodes:
        kept = nodes != index
        weights = aaa.null_vector(factor[:, kept]) * curves.scale[nodes[kept]]
        errors[index] = _error_at(curves, Rational(nodes[kept], weights), index)
    # The other samples decided the weights, so their misfit tests little.
    others = curves.others(nodes)
    inner = nodes[(nodes > 0) & (nodes < len(errors) - 1)]
    if len(others) < 4 and len(inner):
        errors[others] = np.interp(others, inner, errors[inner])
    return errors


def gap_errors(curves: SampledCurves, rational: Rational, errors: RealArray) -> RealArray:
    """From the leave-one-out `errors` at the samples (F,) to those between them (F - 1,)."""
    x, support = curves.x, rational.support
    if len(x) > 2:  # leaving an end out would test extrapolation, which is never asked for
        errors = np.pad(errors[1:-1], 1)
    errors, gaps = np.maximum(errors[1:], errors[:-1]), np.diff(x)
    # The samples beside a wide gap are easily predicted from their other side. There the test is
    # how far the middle of the gap moves without them.
    beside = np.maximum(np.append(gaps[1:], 0), np.append(0, gaps[:-1]))
    wide = np.flatnonzero(gaps > _WIDE_GAP_RATIO * beside) if len(x) > 2 else np.zeros(0, int)
    for gap in wide[np.argsort(-gaps[wide])][:_MAX_WIDE_GAPS]:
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
    frequency: RealArray, rational: Rational | None, errors: RealArray, tolerance: RealArray
) -> tuple[FrequencyGap, ...]:
    """The gaps, from `errors`: the relative error in each if a sample beside it is left out."""
    if len(frequency) < 2:
        return ()
    errors = np.minimum(errors, _MAX_ERROR)
    tolerance = np.maximum(tolerance[1:], tolerance[:-1])
    limit = np.minimum(
        _GAP_TOLERANCE_RATIO * tolerance, np.maximum(_ALWAYS_A_GAP, _NEVER_A_GAP_RATIO * tolerance)
    )
    edges = np.flatnonzero(np.diff(errors > limit, prepend=False, append=False)).reshape(-1, 2)
    gaps = [FrequencyGap(frequency[a], frequency[b], errors[a:b].max()) for a, b in edges]

    if rational is not None:
        gaps += _narrow_resonances(frequency, rational, errors, limit)
    return merged_gaps(gaps)


def _narrow_resonances(
    frequency: RealArray, rational: Rational, errors: RealArray, limits: RealArray
) -> list[FrequencyGap]:
    """The samples see such a resonance only by its tails, so the error grows towards its peak."""
    gaps = []
    span = np.ptp(frequency)
    for pole, width in zip(
        *aaa.near_poles((frequency - frequency[0]) / span, rational), strict=True
    ):
        centre = frequency[0] + pole.real * span
        above = int(np.clip(np.searchsorted(frequency, centre), 1, len(errors)))
        error, limit = errors[above - 1], limits[above - 1]
        peak = min(error * width / 2 / max(abs(pole.imag), 1e-12), _MAX_ERROR)
        if error <= limit and peak > _RESONANCE_LIMIT_SHARE * limit:
            half_width = span * width * error / limit
            low, high = np.clip(
                [centre - half_width, centre + half_width], *frequency[above - 1 : above + 1]
            )
            gaps.append(FrequencyGap(low, high, peak))
    return gaps
